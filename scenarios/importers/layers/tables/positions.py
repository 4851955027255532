"""A whole position in one cell: two angles, WKT, MGRS or UTM."""

import re
import warnings
from contextlib import suppress
from typing import NamedTuple

from scenarios.importers.layers.features import WGS84, Shape, point_at, shapes_of
from scenarios.importers.layers.tables.row_systems import utm_crs
from scenarios.reading.degrees import parse_degrees
from scenarios.reading.numbers import PLAIN

WKT = re.compile(
    r"(?:srid=(\d+); ?)?((?:multi|geometrycollection|point|line|polygon|curve|circular|compound)"
    r"\w*(?: [zm]+)? ?(?:\(.*|empty))",
    re.IGNORECASE,
)
MGRS = re.compile(r"\d\d? ?[C-X] ?[A-Z] ?[A-V] ?(\d[\d ]*)", re.IGNORECASE)
UTM = re.compile(r"(\d\d? ?[C-X])\W+(\d{6}(?:\.\d*)?) ?m?E?\W+(\d{1,8}(?:\.\d*)?) ?m?N?", re.I)
LETTERED = [
    re.compile(pattern)
    for pattern in (
        r"(?P<lat>\d[^NSEW]*[NS])[\s,;/]*(?P<lon>\d[^NSEW]*[EW])",
        r"(?P<lon>\d[^NSEW]*[EW])[\s,;/]*(?P<lat>\d[^NSEW]*[NS])",
        r"(?P<lat>[NS] ?\d[^NSEW]*?)[\s,;/]*(?P<lon>[EW] ?\d[^NSEW]*)",
        r"(?P<lon>[EW] ?\d[^NSEW]*?)[\s,;/]*(?P<lat>[NS] ?\d[^NSEW]*)",
    )
]
SEPARATORS = (r" ?[;/|] ?", r" ?, ", " ", ",")
DECIMAL = re.compile(r"[+−-]?\d+[.,]\d+°?")
LONGEST_PAIR = 200  # characters, of two angles or two numbers
FINE_SQUARE_M = 10  # an MGRS square up to this size is as good as a point


class Position(NamedTuple):
    shapes: list[Shape]
    crs: str | None = None
    doubt: str = ""


def notation(cell: str) -> str | None:
    """What a cell looks like; "numbers" for two that do not say which is which."""
    for name, pattern in (("WKT", WKT), ("UTM", UTM), ("MGRS", MGRS)):
        if pattern.fullmatch(cell):
            return name
    if len(cell) > LONGEST_PAIR:
        return None
    if any(pattern.fullmatch(_bare(cell)) for pattern in LETTERED):
        return "angles"
    parts = _parts(cell)[:2]
    return "numbers" if parts and all(DECIMAL.fullmatch(p) or "°" in p for p in parts) else None


def is_in_gis_style(cell: str) -> bool:
    """[9.2, 46.5] and 9.2,46.5,0 are how GeoJSON and KML put the longitude first."""
    return cell.startswith("[") or (cell.count(",") == 2 and " " not in cell)


def read_position(cell: str, lon_first: bool, asked_crs: str | None) -> Position:
    """The position in a cell of any notation. Raises ValueError with what is wrong."""
    if match := WKT.fullmatch(cell):
        return Position(_wkt(match[2]), match[1] and f"EPSG:{match[1]}")
    if match := UTM.fullmatch(cell):
        crs = utm_crs(match[1], asked=asked_crs)
        return Position(point_at(float(match[2]), float(match[3])), crs)
    if match := MGRS.fullmatch(cell):
        return _mgrs(cell.replace(" ", "").upper(), len(match[1].replace(" ", "")))
    for pattern in LETTERED:
        if match := pattern.fullmatch(_bare(cell)):
            lon, lat = parse_degrees(match["lon"], "EW"), parse_degrees(match["lat"], "NS")
            return Position(point_at(lon, lat))
    with suppress(ValueError):
        parts = _parts(cell)
        first, second = (parse_degrees(part, "  ") for part in parts[:2])
        z = [float(part) for part in parts[2:3] if PLAIN.fullmatch(part)]
        return Position(point_at(first, second, *z) if lon_first else point_at(second, first, *z))
    raise ValueError("is not a position. Write it like '46.5, 9.2' or 'POINT (9.2 46.5)'.")


def _bare(cell: str) -> str:
    if after_address := re.fullmatch(r".*[^\W\d].* \(([^()]*\d)\)", cell):
        return after_address[1]
    return cell.removeprefix("geo:").strip("()[] ")


def _parts(cell: str) -> list[str]:
    for separator in SEPARATORS:
        parts = re.split(separator, _bare(cell))
        if len(parts) == 2 and not (separator == "," and "." not in cell):
            return parts
        # A phone's form adds the height and the accuracy.
        if len(parts) in (3, 4) and all(re.fullmatch(r"-?\d+\.\d+", each) for each in parts[:2]):
            return parts
    return []


def _wkt(text: str) -> list[Shape]:
    import shapely

    try:
        return list(shapes_of(shapely.from_wkt(text)))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        reason = str(error).strip().rstrip(".")
        raise ValueError(f"is not read as WKT: {reason}. Correct it or remove the row.") from None


def _mgrs(reference: str, digits: int) -> Position:
    from mgrs import MGRS as Converter
    from mgrs.core import MGRSError

    try:
        with warnings.catch_warnings(action="error"):  # of a square that is not in its band
            lat, lon = Converter().toLatLon(reference)
    except (MGRSError, RuntimeWarning):
        raise ValueError("is no MGRS reference. Check its letters and its digits.") from None
    side_m = 10 ** (5 - digits // 2)
    doubt = f"An MGRS square of {side_m:,} m is taken as its south-west corner."
    return Position(point_at(lon, lat), WGS84, doubt if side_m > FINE_SQUARE_M else "")
