"""What a raster's values mean: their unit, whether they are depths, and which mark no data."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyproj

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError, shown
from scenarios.reading.numbers import FOOT_M, US_FOOT_M

METRE = "(met(er|re)s?|m)"
UNITS_M = {
    rf"{METRE}(a?m?sl)?": 1.0,
    rf"(deci|d){METRE}": 0.1,
    rf"(centi|c){METRE}": 0.01,
    rf"(milli|m){METRE}": 0.001,
    rf"(kilo|k){METRE}": 1000.0,
    r"(us|survey)+(ft|foot|feet)|(ft|foot|feet)(us|survey)+": US_FOOT_M,
    r"[a-z]*(foot|feet)[a-z]*|(intl?)?ft(i|intl?|a?m?sl)?": FOOT_M,
}
# What follows a unit to say where the heights start: "m above sea level", "ft NAVD88".
DATUM = re.compile(r"[\s_(,]+(above|below|relative|egm|navd|ngvd|wgs|ahd|nap|nhn|aod).*")
NO_UNIT = ("", "unknown", "unspecified", "undefined", "none", "no", "n/a")
UNIT_KEY = re.compile(
    r"((geospatial)?vert(ical)?|z|elev(ation)?|height|altitude|depth|band|data|value)?"
    r"(units?(type|name|ofmeasure)?|uom)"
)
# Used by files that do not declare them.
NO_DATA_MARKS = (9999, 32767, 65535, 99999, -999, -9999, -32767, -32768, -99999)


class Statement(NamedTuple):
    """A unit that a file names."""

    place: str  # for messages
    name: str
    unit_m: float | None  # None if it is not known


def unit_m(name: str) -> float | None:
    letters = re.sub(r"[\s_.'()\[\]-]", "", DATUM.sub("", name.lower()))
    return next((size_m for unit, size_m in UNITS_M.items() if re.fullmatch(unit, letters)), None)


def unit_in(heading: str) -> str:
    """What is in brackets, as in "Height (ft)", or else a known unit at the end, as in "z_cm"."""
    if bracketed := re.search(r"[(\[](.+)[)\]]", heading):
        return bracketed[1]
    last = re.split(r"[\s_]", heading)[-1]
    return last if unit_m(last) else ""


def upward_unit_m(
    label: str, raster: Any, crs: pyproj.CRS, headers: str, given: str | None
) -> tuple[float, list[str]]:
    """The height that a value of 1 stands for, which is negative for depths. And warnings.

    `headers` is the text of the .prj and the .hdr, and `given` is terrain.vertical_unit.
    """
    stated, warnings = _statements(raster, crs, headers), []
    known = [statement for statement in stated if statement.unit_m]
    if given:
        known.insert(0, Statement("terrain.vertical_unit", given, unit_m(given)))
    if stated and not known:
        raise ScenarioError(
            f"{label}: its {stated[0].place} gives its heights in {shown(stated[0].name)}, which "
            "is not m, dm, cm, mm, km or ft. If they are metres or feet, set terrain.vertical_unit "
            'to "m" or "ft". Otherwise export its heights in metres.'
        )
    size_m = (known and known[0].unit_m) or 1.0
    # The two kinds of foot differ by less than this.
    if other := next((s for s in stated if abs((s.unit_m or 0) / size_m - 1) > 1e-4), None):
        warnings.append(
            f"{label} gives its heights in {shown(other.name)} in its {other.place}. That is not "
            f"used: they are taken to be in {shown(known[0].name)}, as "
            f"{known[0].place if given else 'its ' + known[0].place} says."
        )
    if not known and "foot" in crs.axis_info[0].unit_name:
        warnings.append(
            f"{label} has its coordinates in feet, and does not say what its heights are "
            'in. They are taken as metres: set terrain.vertical_unit to "ft" or "m".'
        )
    if not _holds_depths(raster, crs, stated):
        return size_m, warnings
    return -size_m, [*warnings, f"{label} says that it holds depths, so 10 is a height of -10."]


def _tags(raster: Any, band: int) -> dict[str, str]:
    """Band 0 is the whole file. The attributes of a netCDF's other variables keep their names."""
    tags = raster.tags(band).items()
    return {re.sub(r"^nc_global#|[\s_-]", "", key.lower()): value for key, value in tags}


def _statements(raster: Any, crs: pyproj.CRS, headers: str) -> list[Statement]:
    """The units that a file names, with those nearest to its values first."""

    def tagged(band: int) -> list[tuple[str, str]]:
        tags = _tags(raster, band)
        return [("tags", name) for key, name in tags.items() if UNIT_KEY.fullmatch(key)]

    axes_m = {axis.unit_name: axis.unit_conversion_factor for axis in crs.axis_info[2:]}
    in_headers = re.findall(r"(?im)^\s*(?:z|data)[ _]?units\b[ \t=]*(.*)", headers)
    described = unit_in(raster.descriptions[0] or "")
    named = [
        ("band", raster.units[0] or ""),
        *tagged(1),
        *(("coordinate system", name) for name in axes_m),
        *(("header", name) for name in in_headers),
        # A tag of the whole file may be about its coordinates.
        *(tag for tag in tagged(0) if not re.match("(?i)deg|decimal|dd|arc", tag[1])),
        ("band's name", described if unit_m(described) else ""),
    ]
    return [
        Statement(place, name.strip(), axes_m.get(name) or unit_m(name))
        for place, name in named
        if name.strip().lower() not in NO_UNIT
    ]


def _holds_depths(raster: Any, crs: pyproj.CRS, stated: list[Statement]) -> bool:
    tags = _tags(raster, 0) | _tags(raster, 1)
    if direction := tags.get("positive") or tags.get("geospatialverticalpositive"):
        return direction.strip().lower() == "down"
    return (
        any(axis.direction == "down" for axis in crs.axis_info)
        or "depth" in tags.get("standardname", "")
        or any("below" in statement.name.lower() for statement in stated)
    )


def lone_marks(values: Floats) -> list[int]:
    """The usual marks for no data that are among the values, with no other value near them.

    In feet or centimetres a mark can be a true height, but then the ground leads up to it.
    """
    present = [mark for mark in NO_DATA_MARKS if (values == mark).any()]
    others = values[~np.isin(values, present)] if present else values
    return [mark for mark in present if not (np.abs(others - mark) < abs(mark) / 100).any()]
