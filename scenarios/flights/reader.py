"""From a table to the distance and the received level of each sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError, shown
from scenarios.files import StrPath
from scenarios.flights.headings import METRES, Headings
from scenarios.reading.degrees import parse_degrees
from scenarios.reading.numbers import Numbers, normalise
from scenarios.reading.table import DELIMITERS, Row, Table, likely_header, read_table
from scenarios.reading.text import read_text

MAX_FILE_BYTES = 50_000_000
MOST_DISTANCE_M = 500e3
MOST_LEVEL_DB = 250  # beyond it, a number such as -999 stands for no reading
MISSING = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf"}
READINGS, PLACES = ("path-loss", "power"), ("distance", "across", "lat", "x")
Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class FlightLog:
    """Each array has an entry for each usable row, in the file's order."""

    origin: str
    distance_m: Floats
    gain_db: Floats  # minus the path loss; or the power in dBm, if the sender's is not known
    is_calibrated: bool
    height_m: Floats | None  # of the UAV, above where it took off
    flight: NDArray[np.str_] | None
    understood: list[str]
    warnings: list[str]


def read_flight_log(
    path: StrPath,
    given: Mapping[str, str],
    station: str | None = None,
    tx_power_dbm: float | None = None,
    encoding: str | None = None,
) -> FlightLog:
    """`given` names columns by their role. `station` is LAT,LON[,HEIGHT] or X,Y[,HEIGHT]."""
    columns = _Columns(
        _table(read_text(path, "flight log", MAX_FILE_BYTES, encoding).content, str(path), given),
        given,
    )
    gain_db, is_calibrated = _gain_db(columns, tx_power_dbm)
    distance_m, height_m = _geometry_m(columns, station)
    flight = columns.texts("flight") if columns.headings.has("flight") else None

    placed = (distance_m >= 1) & (True if height_m is None else np.isfinite(height_m))
    usable, warnings = placed & np.isfinite(gain_db), []
    if unplaced := int((~placed).sum()):
        warnings.append(
            f"{unplaced:,} row(s) have no position, or are within 1 m, and are left out."
        )
    if unread := int((placed & ~usable).sum()):
        warnings.append(
            f"{unread:,} row(s) have no reading, and are left out. If the signal was too weak to "
            "read there, the fit is too hopeful."
        )
    return FlightLog(
        str(path),
        distance_m[usable],
        gain_db[usable],
        is_calibrated,
        None if height_m is None else height_m[usable],
        None if flight is None else flight[usable],
        [columns.describe(), *columns.assumed],
        warnings,
    )


def _table(text: str, origin: str, given: Mapping[str, str]) -> Table:
    def has_reading(header: list[str]) -> bool:
        headings = Headings(header, given, origin)
        return len(header) > 1 and headings.has(*given) and any(map(headings.has, READINGS))

    def has_all(header: list[str]) -> bool:
        return has_reading(header) and any(map(Headings(header, given, origin).has, PLACES))

    # A title may name the reading too. A table with no places is still read, to say what it lacks.
    if table := read_table(text, origin, has_all) or read_table(text, origin, has_reading):
        return table
    asked = " and ".join(f"--{role} {shown(heading)}" for role, heading in given.items())
    raise ScenarioError(
        f"{origin}: no row has a heading for the received power or the path loss"
        f"{f', with {asked}' * bool(asked)}. The likely headings are "
        f"{', '.join(map(shown, likely_header(text)[:40])) or 'missing'}. "
        "Name the column with --power or --path-loss."
    )


class _Columns:
    """Reads a column by its role, with NaN where a cell is empty, and notes which were read."""

    def __init__(self, table: Table, given: Mapping[str, str]) -> None:
        self.table, self.headings = table, Headings(table.header, given, table.origin)
        self.assumed: list[str] = []
        self._read: dict[str, str] = {}
        roles = (*READINGS, *PLACES, "height", "y", "lon")
        self._numbers = Numbers(
            table, [each for role in roles for each in self.headings.candidates(role)]
        )

    def describe(self) -> str:
        read = ", ".join(
            f"{role.replace('-', ' ')} from {heading}" for role, heading in self._read.items()
        )
        return f"Columns, separated by {DELIMITERS[self.table.delimiter]}: {read}."

    def _column(self, role: str, unit: str = "") -> int:
        column = self.headings.column(role)
        self._read[role] = shown(self.table.header[column]) + f" in {unit}" * bool(unit)
        return column

    def texts(self, role: str) -> NDArray[np.str_]:
        column = self._column(role)
        return np.array([row.cells[column][:200] for row in self.table.rows], str)

    def numbers(self, role: str, unit: str = "") -> Floats:
        column = self._column(role, unit)
        hemispheres = {"lat": "NS", "lon": "EW"}.get(role.removeprefix("station-"))

        def read(row: Row) -> float:
            if normalise(row.cells[column]).casefold() in MISSING:
                return np.nan
            if not hemispheres:
                return self._numbers.read(row, column)
            try:
                return _angle(row.cells[column], hemispheres)
            except ValueError as problem:
                raise self.table.error(row, column, str(problem)) from None

        return np.array([read(row) for row in self.table.rows], float)

    def metres(self, role: str) -> Floats:
        unit = self.headings.unit(role) or "m"
        return METRES[unit] * self.numbers(role, unit)

    def dbm(self, role: str) -> Floats:
        unit = self.headings.unit(role)
        values = self.numbers(role, {"w": "W", "mw": "mW", "dbw": "dBW"}.get(unit, "dBm"))
        if unit in ("w", "mw"):
            values = 10 * np.log10(np.where(values > 0, values, np.nan))
        return np.where(
            np.abs(values) < MOST_LEVEL_DB, values + 30 * (unit in ("w", "dbw")), np.nan
        )


def _angle(text: str, hemispheres: str) -> float:
    value, most = parse_degrees(text, hemispheres), 90 if hemispheres == "NS" else 360
    if abs(value) > most:
        raise ValueError(
            f"is past {most} degrees. Give plain degrees, and check for swapped columns."
        )
    return value


def _gain_db(columns: _Columns, tx_power_dbm: float | None) -> tuple[Floats, bool]:
    headings, origin = columns.headings, columns.table.origin
    if headings.has("path-loss") and "power" not in headings.given:
        if tx_power_dbm is not None:
            raise ScenarioError(
                f"--tx-power-dbm {tx_power_dbm:g}: {origin} has the path loss itself. "
                "Leave it out, or name a column of received power with --power."
            )
        loss_db = columns.numbers("path-loss", "dB")
        loss_db[np.abs(loss_db) >= MOST_LEVEL_DB] = np.nan
        if (loss_db < 0).sum() > (loss_db > 0).sum():
            columns.assumed.append("The path losses are negative, and are taken as gains.")
            return loss_db, True
        return -loss_db, True
    power_dbm = columns.dbm("power")
    if tx_power_dbm is not None:
        return power_dbm - tx_power_dbm, True
    if headings.has("tx-power"):
        return power_dbm - columns.dbm("tx-power"), True
    return power_dbm, False


def _geometry_m(columns: _Columns, station: str | None) -> tuple[Floats, Floats | None]:
    """Each row's 3D distance, and the UAV's height if the log has it."""
    headings = columns.headings
    height_m = columns.metres("height") if headings.has("height") else None
    if headings.has("distance") and (station is None or "distance" in headings.given):
        distance_m = columns.metres("distance")
    else:
        across_m, station_m = _across_m(columns, station)
        if height_m is None:
            raise ScenarioError(
                f"{columns.table.origin}: no column holds the UAV's height, so the distance is not "
                "known. Name it with --height, or a 3D distance with --distance."
            )
        distance_m = np.hypot(across_m, height_m - _station_height_m(columns, station_m))
    if (far := distance_m > MOST_DISTANCE_M).any():
        raise ScenarioError(
            f"{columns.table.origin}, row {columns.table.rows[far.argmax()].line}: the distance is "
            f"{distance_m[far.argmax()] / 1e3:,.0f} km, past the limit of "
            f"{MOST_DISTANCE_M / 1e3:g} km. Check the units, and the station's coordinates."
        )
    if height_m is not None and headings.is_above_sea("height"):
        height_m = height_m - np.fmin.reduce(height_m, initial=np.inf)
    return distance_m, height_m


def _across_m(columns: _Columns, station: str | None) -> tuple[Floats, float | None]:
    """Each row's horizontal distance, and the height that `station` gives, if any."""
    headings = columns.headings
    axes = next((axes for axes in (("lat", "lon"), ("x", "y")) if headings.has(*axes)), None)
    height_m, theirs = None, [f"station-{axis}" for axis in axes or ()]
    if axes and station is not None:
        *place, height_m = _station(station, axes)
    elif axes and headings.has(*theirs):
        place = [columns.numbers(role) for role in theirs]
    elif headings.has("across") and station is None:
        return columns.metres("across"), None
    else:
        remedy = (
            f"Say where the ground station was, with --station {','.join(axes).upper()},HEIGHT"
            if axes
            else f"The headings are {shown(headings.header)}. Name one with --distance, or "
            "positions with --lat and --lon"
        )
        raise ScenarioError(f"{columns.table.origin}: the distances are not known. {remedy}.")
    first, second, *place = np.broadcast_arrays(*map(columns.numbers, axes), *place)
    if axes == ("x", "y"):
        return np.hypot(first - place[0], second - place[1]), height_m
    from pyproj import Geod

    across_m = np.array(Geod(ellps="WGS84").inv(second, first, place[1], place[0])[2], float)
    return np.where((first == 0) & (second == 0), np.nan, across_m), height_m  # no fix


def _station(text: str, axes: tuple[str, str]) -> list[Any]:
    try:
        first, second, *height = text.split(",")
        numbers = (
            [_angle(first, "NS"), _angle(second, "EW")]
            if axes[0] == "lat"
            else [float(first), float(second)]
        )
        numbers += map(float, height)
        if len(numbers) <= 3 and np.isfinite(numbers).all():
            return [*numbers, None][:3]
    except ValueError:
        pass
    raise ScenarioError(
        f"--station {shown(text)}: give {','.join(axes).upper()},HEIGHT with decimal points, "
        "and the antenna's height in metres as the log measures heights."
    )


def _station_height_m(columns: _Columns, given_m: float | None) -> Floats | float:
    if given_m is not None:
        return given_m
    if columns.headings.has("station-height"):
        return columns.metres("station-height")
    if columns.headings.is_above_sea("height"):
        raise ScenarioError(
            f"{columns.table.origin}: its heights are above the sea, and the station's is not "
            "known. Give it as the third number of --station."
        )
    columns.assumed.append("The station's antenna is taken to be at height 0.")
    return 0.0
