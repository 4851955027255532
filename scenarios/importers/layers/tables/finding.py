"""Finding the table in a file, and the coordinates in the table."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from scenarios.errors import ScenarioError, listed, shown
from scenarios.importers.layers.features import Columns, Layer, Options
from scenarios.importers.layers.formats import NotRead
from scenarios.importers.layers.systems import is_projected
from scenarios.importers.layers.tables.columns import (
    ANGLES,
    LENGTHS,
    Found,
    asked_for,
    by_headings,
    named,
    settled,
)
from scenarios.importers.layers.tables.headings import ENDS, parse
from scenarios.importers.layers.tables.positions import notation
from scenarios.importers.layers.tables.rows import read_rows
from scenarios.importers.layers.tables.tags import by_tags
from scenarios.reading.degrees import parse_degrees
from scenarios.reading.table import WHOLE_LINES, Cut, Table, cut, cuts, find_table, likeliest
from scenarios.reading.workbook import Sheet

Finding = tuple[Table, Found]
# The options that name columns are for the sites, so advice to use them is no help with zones.
COLUMN_ADVICE = re.compile(r"(?<=\.) [A-Z][^.]*--(lat|lon|x|y|position|order)\b")
OF_ZONES = (
    "A table of zones needs a column of WKT; or radius_m, with one lat and one lon, or one "
    "easting and one northing."
)


class NoCoordinates(NotRead):
    """A table with no coordinates. In a workbook or an archive, it is passed over and reported."""


def read_delimited(text: str, origin: str, options: Options) -> Layer:
    return _read(cuts(text, origin), cut(text, origin, WHOLE_LINES), options)


def read_sheet(sheet: Sheet, options: Options) -> Layer:
    layer = _read([sheet.cells], sheet.cells, options)
    layer.title = sheet.name
    return layer


def _read(ways: list[Cut], whole: Cut, options: Options) -> Layer:
    try:
        return read_rows(*_find(ways, whole, options), options)
    except ScenarioError as error:
        if not (options.of_zones and (advice := COLUMN_ADVICE.search(str(error)))):
            raise
        raise type(error)(f"{str(error)[: advice.start()]} {OF_ZONES}") from None


def _find(ways: list[Cut], whole: Cut, options: Options) -> Finding:
    """Headings that say it plainly may be in any leading row. Any others must head the table."""
    given, likely = options.columns, likeliest(ways)
    if likely is None:
        raise NoCoordinates(f"{whole.origin}: the file is empty. Check that it is the right one.")
    kinds = [LENGTHS, ANGLES] if is_projected(options.crs) else [ANGLES, LENGTHS]
    if asked_for(given):
        kinds = [axes for axes in kinds if any(getattr(given, axis) for axis in axes)]
    in_one_column = partial(_in_one_column, [likely, whole], given)
    attempts: list[Callable[[], Finding | None]] = [
        *([partial(in_one_column, ("WKT",))] if options.of_zones else []),  # not the zones' centres
        *([partial(by_tags, likely)] if not asked_for(given) and kinds[0] == ANGLES else []),
        partial(_by_number, likely, given, kinds),
        partial(_plainly, [way for way in ways if not way.by_spaces], given, kinds),
        partial(_loosely, likely, given, [axes for axes in kinds if axes == ANGLES]),
        *([in_one_column] if given.position or not asked_for(given) else []),
        partial(_loosely, likely, given, kinds),
        partial(_plainly, ways, given, kinds),
    ]
    for attempt in attempts:
        if finding := attempt():
            return finding
    raise NoCoordinates(_advice(likely, options))


def _plainly(ways: list[Cut], given: Columns, kinds: list[tuple[str, str]]) -> Finding | None:
    table = find_table(ways, lambda row: any(by_headings(row, given, k, False) for k in kinds))
    if table is None:
        return None
    # Eastings of any heading come before degrees, if the user names their system.
    for axes, loosely in [(kinds[0], False), (kinds[0], kinds[0] == LENGTHS), (kinds[-1], False)]:
        if found := by_headings(table.header, given, axes, loosely):
            return table, settled(table.header, found, axes, table.origin)
    return None


def _loosely(way: Cut, given: Columns, kinds: list[tuple[str, str]]) -> Finding | None:
    header = way.first.cells
    for axes in kinds:
        if found := by_headings(header, given, axes, loosely=True):
            return way.under(way.start), settled(header, found, axes, way.origin)
    return None


def _is_coordinate(cell: str) -> bool:
    for hemispheres in ("NS", "EW"):
        with suppress(ValueError):
            parse_degrees(cell, hemispheres)
            return True
    return notation(cell) is not None


def _by_number(way: Cut, given: Columns, kinds: list[tuple[str, str]]) -> Finding | None:
    """The first row is a header only if it has text where the coordinates are."""
    asked, first = asked_for(given), way.first.cells
    if not asked or not all(each.strip().isdecimal() for each in asked):
        return None
    cells = ["".join(first[int(each) - 1 : int(each)]) for each in asked]
    is_numbered = first == [str(number) for number in range(1, len(first) + 1)]
    has_header = is_numbered or (any(cells) and not any(map(_is_coordinate, cells)))
    table = way.under(way.start) if has_header else way.numbered()
    numbers = [str(number) for number in range(1, len(table.header) + 1)]
    if given.position:
        places = [named(numbers, each) for each in given.position]
        return (table, Found([(place[0],) for place in places])) if all(places) else None
    found = by_headings(numbers, given, kinds[0], loosely=False)
    return (table, settled(table.header, found, kinds[0], way.origin)) if found else None


def _in_one_column(ways: list[Cut], given: Columns, wanted: tuple[str, ...] = ()) -> Finding | None:
    """Positions are known by their looks. Bare numbers also need a heading, or the user's word."""
    for way in ways:
        first, *below = (row.cells for row in way.leading[way.start :])
        if way.delimiter == WHOLE_LINES and _splits(ways[0]):
            continue
        if given.position:
            if all(places := [named(first, each) for each in given.position]):
                return way.under(way.start), Found([(each[0],) for each in places])
            continue
        looks = {
            column: look
            for column in range(len(first))
            if (look := _look([cells[column] for cells in below if len(cells) > column]))
            and (not wanted or look in wanted)
        }
        has_header = not any(notation(first[column]) for column in looks)
        if not has_header and given.lon_first is None:
            looks = {column: look for column, look in looks.items() if look != "numbers"}
        if looks:
            table = way.under(way.start) if has_header else way.numbered()
            return table, _one_or_both_ends(table, list(looks))
    return None


def _splits(way: Cut) -> bool:
    return len(way.first.cells) > 1 and not way.by_spaces and way.start == 0


def _look(cells: list[str]) -> str | None:
    """The notation of a column's cells, if at least half of those that are filled have one."""
    looks = [notation(cell) for cell in cells if cell]
    found = [look for look in looks if look]
    return found[0] if 2 * len(found) >= len(looks) and found else None


def _one_or_both_ends(table: Table, columns: list[int]) -> Found:
    ends = [[c for c in columns if parse(table.header[c]).words & end] for end in ENDS]
    if len(columns) == 1:
        return Found([(columns[0],)])
    if [len(each) for each in ends] == [1, 1] and ends[0] != ends[1]:
        return Found([(each[0],) for each in ends])
    raise ScenarioError(
        f"{table.origin}: the columns {shown([table.header[c] for c in columns])} all hold "
        "positions. Choose one with --position, or give it twice for a source and a destination."
    )


def _advice(way: Cut, options: Options) -> str:
    asked, first = asked_for(options.columns), way.first
    cells = listed((f"{place} {shown(cell)}" for place, cell in enumerate(first.cells, 1)), most=40)
    start = (
        f"{way.origin}: no row has headings for "
        f"{' and '.join(map(shown, asked)) or 'the coordinates'}. Row {first.line} has {cells}."
    )
    if not asked and not any(_is_coordinate(cell) for row in way.leading for cell in row.cells):
        remedy = "No cell looks like a coordinate, and addresses are not looked up: add some."
        return f"{start} {remedy}"
    return (
        f"{start} Name the columns, by heading or by number, with --lat and --lon (degrees), "
        "--x and --y (lengths), or --position (both in one column)."
    )
