"""A point with a radius among its properties, which is how most formats hold a circle."""

import re
from functools import lru_cache

from scenarios.errors import shown
from scenarios.layers.features import Feature, Layer
from scenarios.layers.names import text_of
from scenarios.layers.tables.headings import LENGTH_UNITS_M, length_unit_m
from scenarios.reading.numbers import EITHER
from scenarios.reading.table import plain

RADIUS = re.compile(r"(?:circle|buffer)?(?:radius|rayon|radio|raggio)(?:in)?([a-z]*)")
UNIT_KEYS = ("radiusunit", "radiusunits", "radiusuom", "unit", "units", "uom")
LENGTH = re.compile(r"(\d*[.,]?\d+) ?([a-z]*)")


@lru_cache(maxsize=4096)
def _unit_in(key: str) -> str | None:
    """None unless the key is a radius; empty if it names no unit."""
    if not (match := RADIUS.fullmatch(plain(key))):
        return None
    unit_m = length_unit_m(key) or LENGTH_UNITS_M.get(match[1])
    units = (unit for unit, length_m in LENGTH_UNITS_M.items() if length_m == unit_m)
    return next(units, None if match[1] else "")


def add_radii(layer: Layer) -> None:
    bare = 0
    for feature in layer.features:
        if feature.shapes and all(s.kind == "point" and s.radius_m is None for s in feature.shapes):
            bare += _add_radius(feature)
    if bare:
        layer.warnings.append(f"{layer.origin}: a radius with no unit is taken as metres.")


def _add_radius(feature: Feature) -> bool:
    """Whether it has a radius that names no unit."""
    keys = (
        key
        for key, value in feature.properties.items()
        if _unit_in(key) is not None and text_of(value)
    )
    if (key := next(keys, None)) is None:
        return False
    value = feature.properties[key]
    length = LENGTH.fullmatch(text_of(value).casefold())
    beside = (text_of(v) for k, v in feature.properties.items() if plain(k) in UNIT_KEYS)
    unit = (length and length[2]) or _unit_in(key) or next(beside, "").casefold()
    is_ambiguous = (
        isinstance(value, str) and length and "," in value and EITHER.fullmatch(length[1])
    )
    if not length or is_ambiguous or (unit and unit not in LENGTH_UNITS_M):
        feature.shapes = []
        feature.absence = f"has the radius {shown(value)}, not a plain length such as 1500 m"
        return False
    radius_m = float(length[1].replace(",", ".")) * LENGTH_UNITS_M.get(unit, 1)
    feature.shapes = [shape._replace(radius_m=radius_m) for shape in feature.shapes]
    return not unit
