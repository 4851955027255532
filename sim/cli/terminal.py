"""What the verbs print. Results go to standard output; progress and warnings to standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

from rich import box, progress
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

if TYPE_CHECKING:
    from sim.reports.page import Table

FAILED, BAD_INPUT, DISAGREES, INTERRUPTED = 1, 2, 3, 130
MOST_ROWS = 12


def _inert(text: str) -> str:
    """Without the control characters by which a name could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def fail(message: str, status: int) -> NoReturn:
    print(f"error: {_inert(message)}", file=sys.stderr)
    raise SystemExit(status)


class Terminal:
    def __init__(self, as_json: bool, quiet: bool) -> None:
        self._as_json, self._quiet = as_json, quiet
        self._told_of_compiling = False

    def say(self, *lines: str) -> None:
        if not (self._as_json or self._quiet):
            print(*map(_inert, lines), sep="\n")

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            print(f"warning: {_inert(warning)}", file=sys.stderr)

    def result(self, data: Any) -> None:
        if self._as_json:
            print(json.dumps(data, allow_nan=False))

    def table(self, table: "Table", most_rows: int = MOST_ROWS) -> None:
        if self._as_json or self._quiet:
            return
        shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for place, heading in enumerate(table.headings):
            justify = "left" if place in table.text_columns else "right"
            shown.add_column(Text(heading.replace(" (", "\n(")), justify=justify, overflow="fold")  # type: ignore[arg-type]
        for row in table.rows[:most_rows]:
            shown.add_row(*(Text(_inert(cell)) for cell in row))
        print()
        Console(width=None if sys.stdout.isatty() else 160).print(shown)
        print(
            f"... and {len(table.rows) - most_rows} more\n" if len(table.rows) > most_rows else ""
        )

    @contextmanager
    def working(self, label: str) -> Iterator[Callable[[int, int | None], None]]:
        """A progress bar on a terminal, and a word about the wait if code has to be compiled."""
        from optimizer.compiled import on_compile

        columns = (
            progress.TextColumn(label),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
        )
        hidden = self._quiet or not sys.stderr.isatty()
        bars = progress.Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            disable=hidden,
            refresh_per_second=5,
        )
        with bars, on_compile(self._compiling):
            task = bars.add_task(label, total=None)
            yield lambda done, total: bars.update(task, completed=done, total=total)

    def _compiling(self) -> None:
        if not (self._quiet or self._told_of_compiling):
            print(
                "Compiling numerical code. This takes up to 20 s, once; then it is cached.",
                file=sys.stderr,
            )
        self._told_of_compiling = True
