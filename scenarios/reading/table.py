"""Delimited text: finding the delimiter and the header, and keeping each row's line number."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from scenarios.errors import ScenarioError, shown
from scenarios.reading.text import tidy

DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    "  ": "spaces",
    " ": "spaces",
}
MOST_TITLE_ROWS = 30


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    origin: str
    delimiter: str
    header: list[str]
    rows: list[Row]  # none empty, and each as wide as the header

    def error(self, row: Row, column: int, problem: str) -> ScenarioError:
        value = row.cells[column]
        found = f"{shown(value)} " if value else "the cell is empty; "
        return ScenarioError(
            f"{self.origin}, row {row.line}, column {shown(self.header[column])}: {found}{problem}"
        )


def plain(heading: str) -> str:
    """A heading without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", heading.casefold())


def read_table(text: str, origin: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first row that `is_header` accepts, with any delimiter."""
    for delimiter in DELIMITERS:
        for skipped, header in enumerate(_leading_rows(text, delimiter), 1):
            if is_header(header.cells):
                rows = _rows(text, delimiter, origin, strict=True)
                body = [row for row in islice(rows, skipped, None) if row.cells != header.cells]
                fitted = [_fit(row, len(header.cells), delimiter, origin) for row in body]
                return Table(origin, delimiter, header.cells, fitted)
    return None


def likely_header(text: str) -> list[str]:
    """For error messages: the first row that is as wide as the one below it."""
    for delimiter in DELIMITERS:
        rows = _leading_rows(text, delimiter)
        for row, below in zip(rows, rows[1:] or rows, strict=False):
            if len(row.cells) == len(below.cells) > 1:
                return row.cells
    return []


def _leading_rows(text: str, delimiter: str) -> list[Row]:
    return list(islice(_rows(text[:100_000], delimiter, "", strict=False), MOST_TITLE_ROWS))


def _rows(text: str, delimiter: str, origin: str, strict: bool) -> Iterator[Row]:
    if delimiter == "  ":  # aligned columns, whose cells may hold single spaces
        text, delimiter = re.sub(r"(?m)(?<=\S) {2,}(?=\S)", "\x1f", text), "\x1f"
    # Space after a closing quote is an error to the strict reader, and is harmless.
    text = re.sub(
        rf'(?m)" +(?={re.escape(delimiter)}|$)' if delimiter != " " else r'(?m)" +$', '"', text
    )
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for raw in reader:
            cells = [tidy(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (cells[0].startswith("#") and len(cells) == 1):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ScenarioError(
                f"{origin}, row {line}: {error}. Check the row's quotation marks."
            ) from None


def _fit(row: Row, width: int, delimiter: str, origin: str) -> Row:
    by_spaces = DELIMITERS[delimiter] == "spaces"
    if len(row.cells) > width or (by_spaces and len(row.cells) < width):
        raise ScenarioError(
            f"{origin}, row {row.line}: {len(row.cells)} cells under {width} headings: "
            f"{shown(row.cells)}. "
            "Give each column a heading and a value, "
            f"and put quotes round any cell that holds {DELIMITERS[delimiter]}."
        )
    return Row(row.line, row.cells + [""] * (width - len(row.cells)))
