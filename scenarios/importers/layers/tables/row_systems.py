"""Columns that say which coordinate system a row is in: an EPSG code, a datum or a UTM zone."""

import re
from functools import lru_cache

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import WGS84
from scenarios.importers.layers.systems import is_projected, system
from scenarios.importers.layers.tables.angles import is_side_heading, side_letter
from scenarios.reading.table import Row, Table, plain

CRS_HEADING = re.compile(
    r"(epsg|srid|crs|srs|wkid)(code|id)?|(geodetic|horizontal|map|coordinate)?datum|projection|"
    r"coord(inate)?(ref(erence)?)?sys(tem)?"
)
ZONE_HEADING = re.compile(r"(utm|grid)?(zone|zona|huso|fuso)(number|no|utm)?")
BAND_HEADING = re.compile(r"(utm|lat|latitude)?band|zoneletter")
ZONE = re.compile(r"(?:utm\W*)?(?:zone\W*)?0?([1-9]|[1-5]\d|60)\W*([c-hj-np-x]|north|south)?", re.I)
SOUTHERN_BANDS = "CDEFGHJKLM"
UTM_NORTH, UTM_SOUTH = 32600, 32700  # a zone's EPSG code is one of these plus its number
UTM_EASTING = re.compile(r"[1-8]\d\d\W?\d{3}([.,]\d*)?")
UNSTATED = ("", "unknown", "notrecorded", "na", "utm", "local")


def _utm_zone(crs: str | None) -> str:
    """A system's UTM zone, such as "32N"; empty for any other system."""
    return (system(crs).utm_zone if crs else None) or ""


@lru_cache(maxsize=256)
def _datum(crs: str | None) -> str:
    return str(system(crs).datum.name).removesuffix(" ensemble") if crs and system(crs) else ""


def utm_crs(zone: str, side: str = "", asked: str | None = None) -> str:
    """The system of a zone such as "32T". `side` is N or S, if known. May raise ValueError."""
    if not (match := ZONE.fullmatch(zone)):
        raise ValueError("is no UTM zone. Write it like 32T or 32 north.")
    number, letter = int(match[1]), (match[2] or "").upper()
    if letter != "S" and letter and not side:  # S is a band in the north, and short for south
        side = "S" if letter in SOUTHERN_BANDS or letter == "SOUTH" else "N"
    asked_zone = _utm_zone(asked)
    side = side or asked_zone[-1:]
    if not side:
        raise ValueError(
            f"does not say its hemisphere for certain. Pass --crs EPSG:{UTM_NORTH + number} for "
            f"the north, or --crs EPSG:{UTM_SOUTH + number} for the south. If it is no UTM zone, "
            "rename its column."
        )
    if asked and asked_zone == f"{number}{side}":
        return asked  # which may have another datum
    return f"EPSG:{(UTM_NORTH if side == 'N' else UTM_SOUTH) + number}"


class RowSystems:
    def __init__(self, table: Table, are_lengths: bool, asked: str | None) -> None:
        self.table, self.are_lengths, self.asked = table, are_lengths, asked
        self._asked_zone = _utm_zone(asked)
        self.crs = self._filled(CRS_HEADING)
        # A projection may be of a population, and in German a Datum is a date.
        if self.crs is not None and re.search("datum|projection", plain(table.header[self.crs])):
            cells = (row.cells[self.crs] for row in table.rows)
            is_other = all(cell[:1].isdecimal() for cell in cells if cell)
            self.crs = None if is_other else self.crs
        self.zone = self._zone_column() if are_lengths else None
        self.band = self._filled(BAND_HEADING) if self.zone is not None else None
        sides = (place for place, each in enumerate(table.header) if is_side_heading(each))
        self.side = next(sides, None) if are_lengths else None

    @property
    def columns(self) -> list[int]:
        return [each for each in (self.crs, self.zone, self.band, self.side) if each is not None]

    def of(self, row: Row) -> str | None:
        stated = self.stated(row)
        if not self.are_lengths:  # a table of degrees may name the grid that they came from
            return None if is_projected(stated) else stated
        if is_projected(stated):
            return stated
        column = self.zone if self.zone is not None else self.side
        if column is None or (self.zone is None and not self._asked_zone):
            return None
        zone = self._asked_zone[:-1] if self.zone is None else row.cells[self.zone]
        band = "" if self.band is None or not zone.isdecimal() else row.cells[self.band]
        side = "" if self.side is None else side_letter(row.cells[self.side], "lat")
        if stated not in (None, WGS84) and not self.asked and self.crs is not None:
            raise self.table.error(row, self.crs, "is not WGS 84. Name its UTM zone with --crs.")
        try:
            return utm_crs(zone + band, side, self.asked)
        except ValueError as problem:
            raise self.table.error(row, column, str(problem)) from None

    def doubt(self, row: Row, crs: str | None) -> str:
        """A warning if the row names a datum other than that of `crs`, in which it is read."""
        if self.crs is None or plain(cell := row.cells[self.crs]) in UNSTATED:
            return ""
        used = [crs] if crs else [self.asked, None if self.are_lengths else WGS84]
        if (stated := self.stated(row)) and _datum(stated) in map(_datum, used):
            return ""
        return (
            f"{self.table.origin}, row {row.line}: {shown(cell)} in the column "
            f"{shown(self.table.header[self.crs])} is not used. Check the system of the positions, "
            "and name it with its EPSG code."
        )

    def _filled(self, heading: re.Pattern[str]) -> int | None:
        places = (c for c, each in enumerate(self.table.header) if heading.fullmatch(plain(each)))
        return next((column for column in places if self.table.first_filled(column)), None)

    def _zone_column(self) -> int | None:
        """A bare "zone" may be a district, unless it holds neighbouring UTM zones."""
        if (column := self._filled(ZONE_HEADING)) is None:
            return None
        asked_zone = self._asked_zone
        if self.asked and not asked_zone:
            return None
        zones = [ZONE.fullmatch(row.cells[column]) for row in self.table.rows if row.cells[column]]
        numbers = {int(zone[1]) for zone in zones if zone}
        is_utm = all(zones) and (max(numbers) - min(numbers) < 2 or numbers == {1, 60})
        if asked_zone:
            is_utm &= any(zone and zone[2] for zone in zones) or int(asked_zone[:-1]) in numbers
        else:
            cells = (cell for row in self.table.rows for cell in row.cells)
            is_utm &= len(numbers) > 1 or any(zone and zone[2] for zone in zones)
            is_utm &= any(map(UTM_EASTING.fullmatch, cells))
        return column if is_utm or "utm" in plain(self.table.header[column]) else None

    def stated(self, row: Row) -> str | None:
        if self.crs is None or not (cell := row.cells[self.crs]):
            return None
        if plain(cell) in ("wgs84", "wgs1984", "gcswgs1984", "4326", "epsg4326"):
            return WGS84
        crs = f"EPSG:{cell}" if cell.isdecimal() else cell
        # PROJ takes part of a name for the first system that has it.
        if system(crs) and (re.search(r"[:=\[]", crs) or plain(system(crs).name) == plain(crs)):
            return crs
        if self.asked or plain(cell) in UNSTATED:
            return None
        raise ScenarioError(
            f"{self.table.origin}, row {row.line}: the system {shown(cell)} is not known. Name it "
            "with --crs, as in --crs EPSG:4326 for WGS 84."
        )
