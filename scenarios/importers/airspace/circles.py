"""A point with a radius among its properties, which is how most formats hold a circle."""

import re
from functools import lru_cache

from scenarios.errors import shown
from scenarios.importers.layers.features import Feature, Layer
from scenarios.importers.layers.names import text_of
from scenarios.importers.layers.tables.headings import LENGTH_UNITS_M, length_unit_m
from scenarios.reading.numbers import EITHER, PLAIN, normalise, ungrouped
from scenarios.reading.table import plain

RADIUS = re.compile(r"(?:circle|buffer)?(?:radius|rayon|radio(?=k?m$)|raggio)(?:in)?([a-z]*)")
UNIT_KEYS = ("radiusunit", "radiusunits", "radiusuom", "unit", "units", "uom")
NO_UNIT = "a radius with no unit is taken as metres"
THOUSANDS = "a radius such as 1.500 or 1,500, in metres or feet, is taken as 1500"


@lru_cache(maxsize=4096)
def _unit_in(key: str) -> str | None:
    """The unit in a radius's key; empty if it names none, and None if the key is no radius."""
    if not (match := RADIUS.fullmatch(plain(key))):
        return None
    unit_m = length_unit_m(key) or LENGTH_UNITS_M.get(match[1])
    units = (unit for unit, length_m in LENGTH_UNITS_M.items() if length_m == unit_m)
    return next(units, None if match[1] else "")


def add_radii(layer: Layer) -> list[str]:
    """Make circles of the points that have a radius among their properties. Returns warnings."""
    doubts = set()
    for feature in layer.features:
        if feature.shapes and all(s.kind == "point" and s.radius_m is None for s in feature.shapes):
            doubts |= _add_radius(feature)
    return [f"{layer.origin}: {doubt}." for doubt in sorted(doubts)]


def _add_radius(feature: Feature) -> set[str]:
    """Make a feature's points circles, if it has a radius. Returns what had to be assumed."""
    properties = feature.properties
    keys = (key for key in properties if _unit_in(key) is not None and text_of(properties[key]))
    if (key := next(keys, None)) is None:
        return set()
    text = normalise(text_of(properties[key])).lower()
    number, unit = re.split(r" ?(?=[a-z]*$)", text, maxsplit=1)
    beside = (text_of(value) for name, value in properties.items() if plain(name) in UNIT_KEYS)
    unit = unit or _unit_in(key) or next(beside, "").lower()
    unit_m, doubts = LENGTH_UNITS_M.get(unit or "m", 0), set() if unit else {NO_UNIT}
    if not EITHER.fullmatch(number):
        number = ungrouped(number)
    elif isinstance(properties[key], str) and unit_m <= 1:
        number, doubts = ungrouped(number), doubts | {THOUSANDS}
    if not (unit_m and PLAIN.fullmatch(number := number.replace(",", "."))):
        feature.shapes = []
        feature.absence = f"has the radius {shown(properties[key])}, and not one such as 1500 m"
        return set()
    feature.shapes = [shape._replace(radius_m=float(number) * unit_m) for shape in feature.shapes]
    return doubts
