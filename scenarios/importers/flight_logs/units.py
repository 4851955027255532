"""The units that a flight log may state, and finding one among a heading's words."""

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from scenarios.importers.layers.tables.headings import ANGLE_UNITS_DEG, LENGTH_UNITS_M, SPELLINGS


class Level(NamedTuple):
    name: str
    offset_db: float  # to dBm
    is_linear: bool = False


ACROSS_50_OHMS_DB = 10 * math.log10(50)
LEVELS = {
    spelling: level
    for spellings, level in (
        ("dbm dbmw", Level("dBm", 0)),
        ("db decibel decibels", Level("dBm", 0)),  # as many loggers write it
        ("dbfs", Level("dBFS", 0)),
        ("dbw", Level("dBW", 30)),
        ("dbuv", Level("dBµV across 50 Ω", -90 - ACROSS_50_OHMS_DB)),
        ("dbmv", Level("dBmV across 50 Ω", -30 - ACROSS_50_OHMS_DB)),
        ("kw", Level("kW", 60, True)),
        ("w watt watts", Level("W", 30, True)),
        ("mw milliwatt milliwatts", Level("mW", 0, True)),
        ("uw microwatt microwatts", Level("µW", -30, True)),
        ("nw", Level("nW", -60, True)),
        ("pw", Level("pW", -90, True)),
    )
    for spelling in spellings.split()
}
DEGREES = dict.fromkeys(("deg", "degs", "degree", "degrees", "dd", "dms"), 1.0) | ANGLE_UNITS_DEG


class Kind(NamedTuple):
    """A kind of quantity."""

    units: Mapping[str, object]  # by their spelling
    usual: str
    choices: str


LENGTH = Kind(LENGTH_UNITS_M, "m", "m, km, cm, mm, ft, yd, mi or nmi")
POWER = Kind(LEVELS, "dbm", "dBm, dBW, dBµV, mW or W")
LOSS = Kind(dict.fromkeys(("db", "decibel", "decibels", "dbm")), "db", "dB")
ANGLE = Kind(DEGREES, "deg", "deg, rad or e7")
UNUSABLE = re.compile(
    r"percent(age)?|pct|perc|counts?|adc|lsb|asu|csq|bars|lin(ear)?|ratio|db[a-z]+|[mu]?v|volts?|hz"
    r"|[mun]s|s|furlongs?|chains?|fathoms?|rods?|leagues?|px|pixels|kft|fl|nmea|d?ddmm(ss)?|x10+"
)
SCALED = re.compile(r"(?i)[(\[] *[x×*/]? *(0[.,]0*1|1/10+|10+) *[a-zµμ]* *[)\]]")  # (0.1 dBm)
# What brackets may hold beside a unit.
REMARK = re.compile(
    r".*\d.*|gps|gnss|rtk|baro|avg|average|mean|median|measured|filtered|raw|est|calc|local|remote"
    r"|uplink|downlink|[ud]l|[rt]x|uav|drone|lte|rssi|rsrp|los|slant|ground|horizontal|decimal"
    r"|agl|ato|rel|relative|a?msl|m?asl|hae|ellipsoid|[ne]|north|east|home|station"
)


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """A heading's words in small letters, with each unit as one word."""
    text = unicodedata.normalize("NFKC", heading[:200].replace("º", "°")).replace("μ", "u")
    text = re.sub(r"['’]s\b", "", text)
    text = re.sub(r"(?i)db[ (_-]*(m[wv]?|w|uv)(?![a-z])", lambda m: f" db{m[1].lower()} ", text)
    text = re.sub(r"dB[A-Za-z]*|(?<![a-z])[munpk]W|[mu]W\b", lambda m: f" {m[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().replace("%", " percent ")
    for pattern, spelling in (*SPELLINGS, (r"\bn\.? ?mi?\b", "nmi"), (r"\bin\W*$|_in$", " inch")):
        text = re.sub(pattern, spelling, text)
    return tuple(word for word in re.findall(r"[^\W_]+", text) if word != "in")


def stated_unit(heading: str, kind: Kind) -> str | None:
    """The word of the heading that is its unit. Raises ValueError with one that cannot be used."""
    if scaled := SCALED.search(heading):
        raise ValueError(scaled[0][1:-1])
    own = [word for word in words(heading) if word in kind.units]
    for word in words(heading):
        is_other = any(word in other.units for other in (LENGTH, POWER, ANGLE))
        # Beside a unit, as in "w_ant_dbm", such a word is a label; but not in "dBµV/m".
        is_label = own and not re.search(rf"(?i)(/ *|per.){word}\b|x10", heading)
        if word not in own and not is_label and (is_other or UNUSABLE.fullmatch(word)):
            raise ValueError(word)
    if len({kind.units[word] for word in own}) > 1 and kind is not ANGLE:
        raise ValueError(" and ".join(own))
    if own:  # of "deg e7", the scale is the unit
        return next((word for word in own if word in ANGLE_UNITS_DEG), own[-1])
    for place in re.findall(r"(?:[(\[{]|(?<![^\W_])in[ _])([^()\[\]{}]*)", heading):
        if len(inside := words(place)) == 1 and not REMARK.fullmatch(inside[0]):
            raise ValueError(inside[0])
    return None
