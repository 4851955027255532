"""What the verbs print. Results go to standard output; progress and warnings to standard error."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from sim.cli.compiling import COMPILING, Dots, Helper, features_of

if TYPE_CHECKING:
    from scenarios import Scenario
    from sim.outputs.tables import Table

FAILED, BAD_INPUT, DISAGREES, INTERRUPTED = 1, 2, 3, 130
MOST_ROWS = 12


def _inert(text: str) -> str:
    """The text without the control characters by which a name could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _print(text: str) -> None:
    """Print at once. If the reader has gone, as `head` does, the files must still be written."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def fail(message: str, status: int) -> NoReturn:
    print(f"error: {_inert(message)}", file=sys.stderr)
    raise SystemExit(status)


class Terminal:
    def __init__(self, as_json: bool, quiet: bool, command: str | None = None) -> None:
        self.as_json, self._quiet = as_json, quiet
        self.command = command  # as it was typed
        self._helper = Helper()

    def expect(self, scenario: "Scenario") -> None:
        """Say what the work to come is for, in case it has to be compiled."""
        self._helper.features = features_of(scenario)

    def say(self, *lines: str) -> None:
        if not (self.as_json or self._quiet):
            _print("\n".join(map(_inert, lines)))

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            print(f"warning: {_inert(warning)}", file=sys.stderr)

    def result(self, data: Any) -> None:
        if self.as_json:
            _print(json.dumps(data, allow_nan=False))

    def table(self, table: "Table", most_rows: int = MOST_ROWS) -> None:
        if self.as_json or self._quiet:
            return
        shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for place, heading in enumerate(table.headings):
            justify = "left" if place in table.text_columns else "right"
            shown.add_column(Text(heading.replace(" (", "\n(")), justify=justify, overflow="fold")  # type: ignore[arg-type]
        for row in table.rows[:most_rows]:
            shown.add_row(*(Text(_inert(cell)) for cell in row))
        console = Console(width=None if sys.stdout.isatty() else 160, color_system=None)
        with console.capture() as drawn:
            console.print(shown)
        more = len(table.rows) - most_rows
        _print(f"\n{drawn.get()}" + (f"... and {more} more\n" if more > 0 else ""))

    @contextmanager
    def working(
        self, label: str, logged: bool = False
    ) -> Iterator[Callable[[int, int | None], None]]:
        """A progress bar on a terminal. If code has to be compiled, that shows its progress too.
        Work that is `logged` prints a line for each step where there is no terminal."""
        from optimizer.compiled import on_compile

        with on_compile(self._helper.start):
            if self._quiet:
                yield lambda done, total: None
            elif sys.stderr.isatty():
                with _bars(label) as (progress, compiled), on_compile(compiled):
                    yield progress
            elif logged:
                yield lambda done, total: print(f"{label}: {done} of {total}", file=sys.stderr)
            else:
                with Dots() as dots, on_compile(dots.add):
                    yield lambda done, total: None


@contextmanager
def _bars(label: str) -> Iterator[tuple[Callable[[int, int | None], None], Callable[[], None]]]:
    """What to call with the work's progress, and what to call for each function compiled."""
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bars:
        work = bars.add_task(label, total=None)
        compiling = bars.add_task(f"{COMPILING} (functions)", total=None, visible=False)

        def report(done: int, total: int | None) -> None:
            bars.update(work, completed=done, total=total)
            bars.update(compiling, visible=False)

        yield report, lambda: bars.update(compiling, advance=1, visible=True)
