"""The floor that a zone's file states. It is only reported: each zone counts from the ground."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.importers.layers.features import Feature, Shape
from scenarios.importers.layers.names import text_of, unpacked
from scenarios.reading.numbers import FOOT_M, ungrouped
from scenarios.reading.table import plain

GROUND = "GND"
MOST_NESTED = 4
LOWER = (
    "floor|lower(?:ceiling)?|base|bottom|plancher|untergrenze|"
    "(?:min|minimum|low)(?=alt|h)|(?<=[te])min"  # min_alt and alt_min, but not admin
)
VERTICAL = "(?:limit|lim|altitude|alt|height|level|value|val|dist|vertical|vert|ver)*"
UNITS = "m|meters|metres|ft|feet|fl"
REFERENCES = "agl|amsl|msl|asl"
# These three match keys without their case and punctuation.
FLOOR_KEY = re.compile(f"{VERTICAL}(?:{LOWER}){VERTICAL}(?:in)?({UNITS})?({REFERENCES})?({UNITS})?")
UNIT_KEY = re.compile(f"(?=.*(?:{LOWER})).*(?:unit|uom).*|{VERTICAL}(?:units?|uom(?:dim.*)?)")
REFERENCE_KEY = re.compile(
    f"(?=.*(?:{LOWER})).*(?:ref|datum|code|verti$).*|(?!ref$){VERTICAL}ref(?:erence)?(?:datum)?"
)
UNIT = re.compile(f"(?<![a-z])({UNITS}|f|km)(?![a-z])|(?<=\\d)(m|ft?|')", re.IGNORECASE)
NUMBER = re.compile(r"(?!gnd|sfc|surf|ground)[^\d-]{0,12}(\d{1,9}(?:[ ,.']\d+)*)", re.IGNORECASE)
IN_PROSE = re.compile(
    rf"\b(?:floor|lower[ _]?limit|(?:lower|base) ?[:=])[ :=]*"
    rf"(sfc|gnd|surface|fl ?\d+|\d[\d,. ]*(?:{UNITS})\b(?: (?:{REFERENCES}|alt|sfc|gnd)\b)?)",
    re.IGNORECASE,
)
OPENAIP_UNITS = {"0": "m", "1": "ft", "6": "FL"}
OPENAIP_REFERENCES = {"0": "AGL", "1": "AMSL", "2": "STD"}


def floor_of(feature: Feature) -> str:
    """A zone's floor in its file's unit and reference; empty if it states none, or the ground."""
    properties = feature.properties
    floor = _stated(properties) or _described(properties) or _drawn(feature.shapes)
    return floor[:80].strip() if _rough_m(floor) > 0 else ""


def _rough_m(floor: str) -> float:
    """A floor's rough height, to tell which of two is lower. Words such as SFC count as 0."""
    if not (number := NUMBER.match(floor)):
        return 0.0
    value = float(".".join(re.split(r"[ ,.']", ungrouped(number[1]))[:2]))
    if re.search("fl", floor, re.IGNORECASE):
        return 100 * value * FOOT_M
    return value * FOOT_M if re.search(r"(?i)ft|feet|[\d ]f\b", floor) else value


def _stated(value: Any, depth: int = 0) -> str:
    """The floor among a table's keys, at any depth, or nothing. Of several volumes, the lowest."""
    value = unpacked(value)
    if depth > MOST_NESTED:
        return ""
    if isinstance(value, list):
        floors = [_stated(each, depth + 1) for each in value if isinstance(each, dict)]
        return min((each or GROUND for each in floors), key=_rough_m) if any(floors) else ""
    if not isinstance(value, dict):
        return ""
    inner = (_stated(each, depth + 1) for each in value.values())
    return _worded(_fields(value)) or next(filter(None, inner), "")


def _fields(table: Mapping[str, Any]) -> dict[str, str]:
    """A table's filled values. A nested floor's parts become keys such as `lowerlimitunit`."""
    fields: dict[str, str] = {}
    for key, value in table.items():
        value = unpacked(value)
        if isinstance(value, dict) and FLOOR_KEY.fullmatch(plain(key)):
            fields |= {plain(key + part): text_of(each) for part, each in value.items()}
        elif not isinstance(value, dict | list):
            fields[plain(key)] = text_of(value)
    return {key: text for key, text in fields.items() if text and len(key) < 60}


def _worded(fields: Mapping[str, str]) -> str:
    """The floor with its unit and reference, whether those are in its key or beside it."""
    keys = [match for key in fields if (match := FLOOR_KEY.fullmatch(key))]
    if not re.match(r"(?i)\d|fl ?\d", fields.get("base", "0")):  # it is a name
        keys = [match for match in keys if match[0] != "base"]
    if not keys:
        return ""
    key = keys[0]
    floor, reference_key = fields[key[0]], _beside(fields, REFERENCE_KEY)
    unit = key[1] or key[3] or fields.get(_beside(fields, UNIT_KEY), "")
    reference = (key[2] or "").upper() or fields.get(reference_key, "")
    if reference_key.endswith("referencedatum"):
        unit = OPENAIP_UNITS.get(unit, unit)
        reference = OPENAIP_REFERENCES.get(reference, reference)
    if not UNIT.search(floor):
        floor += f" {unit}" if unit and not unit.isdecimal() else " (no unit)"
    return floor if reference.casefold() in floor.casefold() else f"{floor} {reference}"


def _beside(fields: Mapping[str, str], pattern: re.Pattern[str]) -> str:
    """The key that fits; the floor's own before one that the ceiling shares."""
    keys = filter(pattern.fullmatch, fields)
    return max(keys, key=lambda key: bool(re.search(LOWER, key)), default="")


def _described(properties: Mapping[str, Any]) -> str:
    """The floor in the text of a pop-up, as in "Lower limit: 2400 ft AMSL". Many have no other."""
    prose = " ".join(str(text) for key, text in properties.items() if plain(key) == "description")
    found = IN_PROSE.search(" ".join(re.sub(r"<[^<>]*>|&nbsp;", " ", prose).split()))
    return found[1] if found else ""


def _drawn(shapes: list[Shape]) -> str:
    """The height of the lowest corner. A flat shape may as well be drawn at its ceiling."""
    heights = [shape.z for shape in shapes if shape.z is not None and not shape.reaches_ground]
    outlines = [shape for shape in shapes if shape.kind != "point"]  # a point may be its label
    if outlines and len(outlines) < len(shapes):
        return _drawn(outlines)
    if len(heights) < len(shapes) or not np.isfinite(z := np.concatenate(heights)).all():
        return ""
    is_solid = z.min() < z.max()
    if above := shapes[int(np.argmin([each.min() for each in heights]))].z_above:
        return f"{'' if is_solid else 'perhaps '}{z.min():,.0f} m above {above}"
    # Outside KML, the Z of a lone outline is usually that of the ground under it.
    return f"{z.min():,.0f} (its lowest Z)" if is_solid and len(shapes) > 1 else ""
