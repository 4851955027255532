"""Delimited text: finding the delimiter and the header, and keeping each row's line number."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from statistics import median_low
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
SHEET, WHOLE_LINES = "", "\x1f"  # in place of a delimiter
MOST_TITLE_ROWS = 30
FILL_IT_IN = "fill it in or remove the row."  # the remedy for an empty cell
NUMERIC = re.compile(r"\A[\d+-]+(\n|\Z)|(?<![\d.])\d+[.,]\d+(?![\d.])|\n\d{5}")
HXL_TAG = re.compile(r"#[a-z]\w*( ?\+[a-z]\w*)*", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    origin: str
    delimiter: str
    header: list[str]
    rows: list[Row]  # none empty, and each as wide as the header
    tags: list[str] = field(default_factory=list)  # of the Humanitarian Exchange Language

    def first_filled(self, column: int) -> Row | None:
        """The first row whose cell in this column is not empty."""
        return next((row for row in self.rows if row.cells[column]), None)

    def error(self, row: Row, column: int, problem: str) -> ScenarioError:
        value = row.cells[column]
        found = f"{shown(value)} " if value else "the cell is empty; "
        return ScenarioError(
            f"{self.origin}, row {row.line}, column {shown(self.header[column])}: {found}{problem}"
        )


def plain(heading: str) -> str:
    """A heading without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", heading.casefold())


class Cut(NamedTuple):
    """One way of cutting a file into cells."""

    origin: str
    delimiter: str
    leading: list[Row]  # the first few, among which the header is
    rows: Callable[[], Iterable[Row]]

    @property
    def by_spaces(self) -> bool:
        return DELIMITERS.get(self.delimiter) == "spaces"

    @property
    def start(self) -> int:
        """The first of the leading rows that is as wide as most: those above it are titles."""
        widths = [len(row.cells) for row in self.leading]
        usual = median_low(widths[len(widths) // 2 :] or [0])
        return next((place for place, width in enumerate(widths) if width >= usual), 0)

    @property
    def first(self) -> Row:
        """The first row below any titles: the header, or the first row of data."""
        return self.leading[self.start]

    def under(self, place: int) -> Table:
        """The table whose header is this one of the leading rows."""
        header = self.leading[place].cells
        body = [row for row in islice(self.rows(), place + 1, None) if row.cells != header]
        tags = body.pop(0).cells if body and _is_hxl(body[0].cells) else []
        if self.delimiter == SHEET:  # a note beside a table shifts no cell
            header = _padded(header, max((len(row.cells) for row in body), default=0))
        return Table(self.origin, self.delimiter, header, self._fitted(body, len(header)), tags)

    def numbered(self, width: int | None = None) -> Table:
        """The table, if it has no header. Its columns are headed by their numbers."""
        # A short row with numbers in it is data, and no title.
        numeric = (p for p, row in enumerate(self.leading) if NUMERIC.search("\n".join(row.cells)))
        body = list(islice(self.rows(), min(self.start, next(numeric, self.start)), None))
        width = width or max(len(row.cells) for row in body)
        header = [str(number) for number in range(1, width + 1)]
        return Table(self.origin, self.delimiter, header, self._fitted(body, width))

    def _fitted(self, rows: list[Row], width: int) -> list[Row]:
        for row in rows:
            if len(row.cells) > width or (self.by_spaces and len(row.cells) < width):
                raise ScenarioError(
                    f"{self.origin}, row {row.line}: {len(row.cells)} cells under {width} "
                    f"headings: {shown(row.cells)}. Give each column a heading and a value, and "
                    f"put quotes round any cell that holds {DELIMITERS.get(self.delimiter)}."
                )
        return [Row(row.line, _padded(row.cells, width)) for row in rows]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _is_hxl(cells: list[str]) -> bool:
    """Not every column need have a tag, but a site may be called #a."""
    return sum(bool(HXL_TAG.fullmatch(cell)) for cell in cells) >= min(2, sum(map(bool, cells)))


def cut(text: str, origin: str, delimiter: str) -> Cut:
    leading = islice(_rows(text[:1_000_000], delimiter, "", strict=False), MOST_TITLE_ROWS)
    return Cut(origin, delimiter, list(leading), partial(_rows, text, delimiter, origin, True))


def cuts(text: str, origin: str) -> list[Cut]:
    return [cut(text, origin, delimiter) for delimiter in DELIMITERS]


def find_table(ways: Iterable[Cut], is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first row that `is_header` accepts, in any of the cuts."""
    for way in ways:
        for place, header in enumerate(way.leading):
            if is_header(header.cells):
                return way.under(place)
    return None


def likeliest(ways: Iterable[Cut]) -> Cut | None:
    """The cut with the most rows of one width. Spaces count for less, as any text has some."""

    def evenness(way: Cut) -> float:
        widths = [len(row.cells) for row in way.leading[way.start :]]
        if widths[0] == 1:
            return 0.0
        even = widths.count(widths[0]) + sum(1 < width < widths[0] for width in widths) / 2
        return even * (0.45 if way.by_spaces else 1)

    return max((way for way in ways if way.leading), key=evenness, default=None)


def row_of(line: int, raw: Iterable[str]) -> Row | None:
    """The row of these cells, tidied; None for an empty row, or a comment."""
    cells = [tidy(cell) for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    is_comment = len(cells) == 1 and cells[0].startswith("#")
    return Row(line, cells) if cells and not is_comment else None


def _rows(text: str, delimiter: str, origin: str, strict: bool) -> Iterator[Row]:
    if delimiter == "  ":  # aligned columns, whose cells may hold single spaces
        text, delimiter = re.sub(r"(?m)(?<=\S) {2,}(?=\S)", "\x1f", text), "\x1f"
    # Space after a closing quote is an error to the strict reader, and is harmless.
    cell_end = "$" if delimiter == " " else f"{re.escape(delimiter)}|$"
    text = re.sub(rf'(?m)" +(?={cell_end})', '"', text)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a cell may hold a whole polygon
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for raw in reader:
            if row := row_of(line, raw):
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            problem = f"{origin}, row {line}: {error}. Check the row's quotation marks."
            raise ScenarioError(problem) from None
