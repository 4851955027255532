"""Finding a flight log's table, in a text file or a workbook."""

from collections.abc import Mapping
from typing import NamedTuple

from scenarios.errors import ScenarioError, listed, shown
from scenarios.files import StrPath, read_bytes
from scenarios.importers.flight_logs.columns import PLACES, READINGS
from scenarios.importers.flight_logs.headings import Headings
from scenarios.importers.layers.archives import Allowance, unzipped
from scenarios.reading import formats
from scenarios.reading.table import Cut, Table, cuts, likeliest
from scenarios.reading.text import decode
from scenarios.reading.workbook import WORKBOOK_PARTS, read_sheets

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000


class Opened(NamedTuple):
    table: Table
    titles: list[str]  # the lines above the headings
    warnings: list[str]


def open_log(
    path: StrPath, given: Mapping[str, str], encoding: str | None, sheet: str | None
) -> Opened:
    data, origin = read_bytes(path, "flight log", MAX_FILE_BYTES), str(path)
    if _is_workbook(data, origin):
        return _of_workbook(data, origin, given, sheet)
    if sheet is not None:
        raise ScenarioError(f"--sheet {shown(sheet)}: {origin} is not a workbook. Leave it out.")
    text = decode(data, origin, encoding).content
    way, place = _header(cuts(text, origin), given, origin)
    above = text.split("\n", way.leading[place].line - 1)[:-1]
    return Opened(way.under(place), [line.strip() for line in above if line.strip(" \t,;")], [])


def _is_workbook(data: bytes, origin: str) -> bool:
    kind = formats.binary_format(data)
    if kind == formats.ZIP:
        return bool(WORKBOOK_PARTS & set(unzipped(data, origin, Allowance(MAX_UNPACKED_BYTES))))
    return kind == formats.OLD_OFFICE


def _of_workbook(data: bytes, origin: str, given: Mapping[str, str], wanted: str | None) -> Opened:
    sheets = read_sheets(data, origin)
    if wanted is None:
        chosen = [each.cells for each in sheets if not each.is_hidden]
    elif not (chosen := [s.cells for s in sheets if s.name.casefold() == wanted.casefold()]):
        names = listed(shown(each.name) for each in sheets)
        raise ScenarioError(f"--sheet {shown(wanted)}: {origin} has no such sheet. Use {names}.")
    way, place = _header(chosen, given, origin)
    warnings = []
    if wanted is None and (others := [shown(each.name) for each in sheets if each.cells != way]):
        warnings.append(f"{origin}: sheets not read: {listed(others)}. Choose one with --sheet.")
    titles = [" ".join(row.cells).strip() for row in way.leading[:place]]
    return Opened(way.under(place), titles, warnings)


def _header(ways: list[Cut], given: Mapping[str, str], origin: str) -> tuple[Cut, int]:
    """The cut, and which of its leading rows holds the headings."""
    with_readings = []
    for way in ways:
        for place, row in enumerate(way.leading):
            headings = Headings(row.cells, given, origin)
            if _heads(way, place) and headings.has(*given) and any(map(headings.has, READINGS)):
                if any(map(headings.has, PLACES)):
                    return way, place
                with_readings.append((way, place))
    # A title may name the reading too. A table with no places is still read, to say what it lacks.
    if with_readings:
        return with_readings[0]
    asked = " and ".join(f"--{role} {shown(heading)}" for role, heading in given.items())
    likely = likeliest(ways)
    raise ScenarioError(
        f"{origin}: no row has a heading for the received power or the path loss"
        f"{f', with {asked}' if asked else ''}. The likely headings are "
        f"{listed(map(shown, likely.first.cells), most=40) if likely else 'missing'}. "
        "Name the column with --power or --path-loss."
    )


def _heads(way: Cut, place: int) -> bool:
    """Whether the row could be the header. Any heading of two words can be cut at its space."""
    cells = way.leading[place].cells
    if not way.by_spaces:
        return len(cells) > 1
    fits = any(len(row.cells) == len(cells) for row in way.leading[place + 1 :])
    return len(cells) > 1 and fits and not set(",;|") & set("".join(cells))
