"""Where a flight log puts the UAV and the ground station."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError, listed, shown
from scenarios.importers.flight_logs.columns import Columns, angle_deg

MOST_DISTANCE_M = 500e3
HEIGHT_RANGE_M = (-500, 40_000)


class Places(NamedTuple):
    """Each row as the log gives it, with NaN where it has no position."""

    span_m: Floats
    role: str | None  # of the spans' column; None if they run along the ground between positions
    height_m: Floats | None
    station_m: Floats | None  # the height of its antenna


def read_places(columns: Columns, station: str | None) -> Places:
    """`station` is LAT,LON[,HEIGHT] or X,Y[,HEIGHT]."""
    headings, role = columns.headings, None
    height_m = _heights_m(columns, "height") if headings.has("height") else None
    axes = next((axes for axes in (("lat", "lon"), ("x", "y")) if headings.has(*axes)), None)
    place, given_m = (None, None) if station is None else _station(station, axes or ("x", "y"))
    if "distance" in headings.given or (headings.has("distance") and not (axes and place)):
        role = "distance"
    elif axes and (place or headings.has(*(f"station-{axis}" for axis in axes))):
        span_m = _across_m(columns, axes, place)
    elif headings.has("across"):
        role = "across"
    else:
        remedy = (
            f"Say where the ground station was, with --station {','.join(axes).upper()},HEIGHT"
            if axes
            else f"The headings are {listed(map(shown, headings.header), most=40)}. Name one with "
            "--distance, or positions with --lat and --lon"
        )
        raise ScenarioError(f"{columns.origin}: the distances are not known. {remedy}.")
    if role:
        span_m = columns.metres(role)
        span_m[span_m < 0] = np.nan
        if place:
            columns.assumed.append("The log gives the distances, so --station's place is not used.")
    if (far := span_m > MOST_DISTANCE_M).any():
        raise ScenarioError(
            f"{columns.origin}, row {columns.table.rows[far.argmax()].line}: the distance is "
            f"{span_m[far.argmax()] / 1e3:,.0f} km, past the limit of "
            f"{MOST_DISTANCE_M / 1e3:g} km. Check the units, and the station's coordinates."
        )
    station_m: Floats | None = None
    if height_m is not None and headings.datum("height") == "antenna":
        station_m = np.zeros(len(span_m))
        note = "The heights are above the station's antenna, so its own is not used."
        columns.assumed.append(note)
    elif height_m is not None and given_m is not None:
        station_m = np.full(len(span_m), given_m)
        columns.assumed.append(f"The station's antenna is at {given_m:g} m, from --station.")
    elif height_m is not None and headings.has("station-height"):
        station_m = _station_heights_m(columns)
    return Places(span_m, role, height_m, station_m)


def _heights_m(columns: Columns, role: str) -> Floats:
    height_m = columns.metres(role)
    is_impossible = (height_m < HEIGHT_RANGE_M[0]) | (height_m > HEIGHT_RANGE_M[1])
    if is_impossible.sum() > len(height_m) / 2:
        problem = "is no height that a UAV flies at. End the heading with its unit, such as mm."
        raise columns.error(role, int(is_impossible.argmax()), problem)
    return np.where(is_impossible, np.nan, height_m)


def _station_heights_m(columns: Columns) -> Floats:
    uav, station = map(columns.headings.datum, ("height", "station-height"))
    if uav and station and uav != station:
        raise ScenarioError(
            f"{columns.origin}: {columns.name('height')} is above the {uav}, and "
            f"{columns.name('station-height')} above the {station}. Give the antenna's height "
            f"above the {uav} as the third number of --station."
        )
    return _heights_m(columns, "station-height")


def _across_m(columns: Columns, axes: tuple[str, str], place: list[float] | None) -> Floats:
    read = columns.degrees if axes[0] == "lat" else columns.metres
    first, second = map(read, axes)
    if place:
        station_first, station_second = (np.full(len(first), each) for each in place)
    else:
        station_first, station_second = (read(f"station-{axis}") for axis in axes)
    if axes[0] == "x":
        if place and any(place):
            columns.assumed.append("The X and Y of --station are in metres.")
        return np.hypot(first - station_first, second - station_second)
    from pyproj import Geod

    no_fix = (first == 0) & (second == 0)
    if not place:
        no_fix |= (station_first == 0) & (station_second == 0)
    could_be_radians = not ((np.abs(first) > np.pi / 2) | (np.abs(second) > np.pi)).any()
    if could_be_radians and not no_fix.all() and not columns.headings.unit("lat"):
        columns.warnings.append(
            "In degrees, every position is in the sea near 0° N, 0° E. If they are in radians, "
            "end their headings with (rad)."
        )
    across_m = Geod(ellps="WGS84").inv(second, first, station_second, station_first)[2]
    return np.where(no_fix, np.nan, across_m)


def _station(text: str, axes: tuple[str, str]) -> tuple[list[float], float | None]:
    """The place that --station gives, and its antenna's height if that is given too."""
    with suppress(ValueError):
        first, second, *rest = text.split(",")
        if axes[0] == "lat":
            place = [angle_deg(first, "NS"), angle_deg(second, "EW")]
        else:
            place = [float(first), float(second)]
        heights_m = [float(each) for each in rest]
        if len(heights_m) <= 1 and np.isfinite(place + heights_m).all():
            return place, heights_m[0] if heights_m else None
    raise ScenarioError(
        f"--station {shown(text)}: give {','.join(axes).upper()},HEIGHT with decimal points, "
        "and the antenna's height in metres as the log measures heights."
    )
