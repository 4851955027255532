"""The words of a heading: which coordinate it names, and what else it says of it."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from scenarios.errors import ScenarioError, shown
from scenarios.reading.numbers import FOOT_M, US_FOOT_M

LONGEST_HEADING = 200  # characters; a longer cell in a header's place is prose


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


AXES = {
    "lat": word_set("lat latitude latitud latitudine breite breitengrad широта 纬度 緯度 위도"),
    "lon": word_set(
        "lon lng long longitude longitud longitudine länge längengrad долгота 经度 経度 경도"
    ),
    "x": word_set("x east easting eastings rechtswert ostwert"),
    "y": word_set("y north northing northings hochwert nordwert"),
}
ENDS = (
    word_set("source src from tx start origin 1 a"),
    word_set("destination dst dest to rx end target 2 b"),
)
FILLER = word_set("gps geo point coord coords coordinate coordinates decimal dec in utm local grid")
DEGREES = word_set("deg degs degree degrees d dg dd dms ddm grad grados degrés")
MINUTES = word_set("min mins mn minute minutes minuten minutos mm arcmin")
SECONDS = word_set("sec secs sc second seconds sek sekunden seg segundos secondes ss arcsec")
SIDE = word_set("hem hemi hemis hemisphere hemisferio dir direction ref sign ns ew")
NEAR_SIDE = {"lat": word_set("n north"), "lon": word_set("e east")}
FAR_SIDE = {"lat": word_set("s south"), "lon": word_set("w west")}
NEGATIVE = word_set("negative neg minus")
ANGLE_UNITS_DEG = {
    **dict.fromkeys(word_set("rad rads radian radians"), 180 / math.pi),
    **dict.fromkeys(word_set("gon gons grads gradians"), 0.9),
    **dict.fromkeys(word_set("e6 udeg microdeg microdegrees"), 1e-6),
    "e5": 1e-5,
    "e7": 1e-7,
    "semicircles": 180 / 2**31,
    "mas": 1 / 3.6e6,
}
PACKED = word_set("nmea ddmm dddmm ddmmss dddmmss")
LENGTH_UNITS_M = {
    unit: length_m
    for units, length_m in (
        ("m metre metres meter meters metros м 米", 1.0),
        ("km kms kilometre kilometres kilometer kilometers км 公里 千米", 1e3),
        ("hm", 100.0),
        ("dm", 0.1),
        ("cm centimetres centimeters", 0.01),
        ("mm millimetres millimeters", 0.001),
        ("ft foot feet", FOOT_M),
        ("inch inches", 0.0254),
        ("usft ftus", US_FOOT_M),
        ("yd yds yard yards", 0.9144),
        ("mi mile miles", 1609.344),
        ("nm nmi", 1852.0),
    )
    for unit in units.split()
}
OF_ANGLES = DEGREES | MINUTES | SECONDS | SIDE | NEGATIVE | PACKED | set(ANGLE_UNITS_DEG)
OF_ANGLES |= word_set("m n north s south e east w west positive x y")
OF_LENGTHS = DEGREES | set(LENGTH_UNITS_M)
SPELLINGS = (
    (r"wgs[\W_]*(19)?84", " "),
    (r"[°º˚]", " deg "),
    (r"(''|[\"″”])(?!\w)", " sec "),
    (r"['′’](?!\w)", " min "),
    (r"(?:x ?)?(?:1e|10\^)-?([5-7])(?!\d)|e([5-7])(?!\d)", r" e\1\2 "),
    (r"nautical[\W_]*miles?", " nmi "),
    (r"us[\W_]*(survey[\W_]*)?(ft|feet|foot)", " usft "),
)


def _any_of(*groups: frozenset[str]) -> str:
    return "|".join(sorted(frozenset().union(*groups), key=lambda word: (-len(word), word)))


# Words with nothing between them, as in srclat, xcoord, latmin and latlng.
JOINED = re.compile(
    f"({_any_of(*ENDS)})?({_any_of(FILLER | {'dd'})})?({_any_of(*AXES.values())})"
    f"({_any_of(*AXES.values(), FILLER)})?({_any_of(*ENDS)})?({_any_of(OF_ANGLES, OF_LENGTHS)})?"
)

ENDING = re.compile(r"(..+?)(latitude|longitude|lat|lon|lng|long)")  # as in sitelat


class Heading(NamedTuple):
    axes: tuple[str, ...]  # in the order in which it names them
    words: frozenset[str]  # the rest, without filler

    def stem(self, axis: str) -> frozenset[str]:
        """The words that tell it from other columns of the same axis, such as "src" or "fix"."""
        return self.words - (OF_ANGLES if axis in NEAR_SIDE else OF_LENGTHS)


@lru_cache(maxsize=4096)
def parse(heading: str) -> Heading:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:LONGEST_HEADING]).casefold()
    for pattern, words in SPELLINGS:
        text = re.sub(pattern, words, text)
    tokens = [
        part for token in re.findall(r"\be[5-7]\b|[^\W\d_]+|\d+", text) for part in _split(token)
    ]
    # Beside "latitude", "north" is a hemisphere.
    for kinds in (("lat", "lon"), ("x", "y")):
        named = {token: axis for token in tokens for axis in kinds if token in AXES[axis]}
        if named:
            break
    return Heading(tuple(dict.fromkeys(named.values())), frozenset(tokens) - set(named) - FILLER)


def _split(token: str) -> list[str]:
    is_a_word = token in OF_ANGLES | OF_LENGTHS or any(token in each for each in AXES.values())
    joined = None if is_a_word else JOINED.fullmatch(token) or ENDING.fullmatch(token)
    return [part for part in joined.groups() if part] if joined else [token]


def unit_word(heading: str, sizes: dict[str, float]) -> str:
    """The word of a heading that is one of these units; empty if it has none."""
    named = sorted(parse(heading).words & set(sizes))
    if len({sizes[word] for word in named}) > 1:
        raise ScenarioError(
            f"The heading {shown(heading)} names more than one unit: {' and '.join(named)}. "
            "Keep only the one that its values are in."
        )
    return named[0] if named else ""


def length_unit_m(heading: str) -> float | None:
    return LENGTH_UNITS_M.get(unit_word(heading, LENGTH_UNITS_M))


def part_of_angle(header: list[str], column: int, axis: str) -> str:
    """Whether a column is "degrees", "minutes", "seconds" or "side". A lone letter needs kin."""
    own = parse(header[column])
    others = [parse(each) for place, each in enumerate(header) if place != column]
    kin = [each for each in others if each.axes == own.axes]
    if own.words & DEGREES or ("min" in own.words and any("max" in each.words for each in kin)):
        return "degrees"
    if kin and own.words & {"ns", "ew"}:
        return "side"
    kin = [each for each in kin if each.stem(axis) == own.stem(axis)]
    if own.words & MINUTES or (kin and "m" in own.words):
        return "minutes"
    both_sides = own.words & NEAR_SIDE[axis] and own.words & FAR_SIDE[axis]
    if kin and (own.words & SIDE or both_sides):
        return "side"
    has_minutes = any(each.words & (MINUTES | {"m"}) for each in kin)
    return "seconds" if own.words & SECONDS or (has_minutes and "s" in own.words) else "degrees"
