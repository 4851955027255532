"""Which columns or properties hold the antennas' heights, by the words of their headings."""

import re
from collections.abc import Iterable
from functools import lru_cache

from scenarios.importers.layers.tables.headings import ENDS, LENGTH_UNITS_M, word_set
from scenarios.reading.table import plain

ANTENNA = word_set("antenna antennas ant antenne antennen antena aerial tx rx антенны 天线")
SUPPORT = word_set("mast masts pole tower mât mastil torre")
# A Shapefile cuts antenna_height to antenna_he, and mast_height to mast_heigh.
HEIGHT = word_set(
    "height heights heigh heig hei he hgt ht h höhe hoehe hauteur altura altezza высота 高度"
)
ABOVE_GROUND = word_set("agl hag")
OTHER_LEVEL = word_set(
    "elevation elev ele altitude alt altitud z asl masl amsl msl sea ellipsoid ellipsoidal hae haat"
)
UNIT, REFERENCE = word_set("unit units uom"), word_set("ref reference datum type")
FILLER = word_set("of the in de la site value radio centre center indicator")
UNITS = frozenset(LENGTH_UNITS_M)
USABLE = ANTENNA | SUPPORT | HEIGHT | ABOVE_GROUND | UNITS | ENDS[0] | ENDS[1]
KNOWN = USABLE | OTHER_LEVEL | UNIT | FILLER
JOINED = re.compile("|".join(sorted((w for w in KNOWN if w[1:]), key=len, reverse=True)) + "|m$")


@lru_cache(maxsize=4096)
def words_of(key: str) -> frozenset[str]:
    """Words that are run together, as in antennaheight, are parted. Filler is dropped."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])| \(column \d+\)$", " ", key[:200]).casefold()
    text = re.sub(r"(above|over)[\W_]*(the[\W_]*)?ground([\W_]*level)?|über grund", " agl ", text)
    words = set()
    for token in re.findall(r"[^\W\d_]+|\d+", text):
        parts = JOINED.findall(token)
        words |= set(parts) if "".join(parts) == token and token not in KNOWN else {token}
    return frozenset(words) - FILLER


@lru_cache(maxsize=4096)
def is_height(key: str) -> bool:
    """Whether a key names a height of any kind: an antenna's, the ground's or a building's."""
    words = words_of(key)
    if words & (HEIGHT | ABOVE_GROUND | OTHER_LEVEL):
        return True
    # mast_m is one, but tower_km and to_tower_m are distances.
    is_short = any(LENGTH_UNITS_M[unit] <= 1 for unit in words & UNITS)
    return is_short and bool(words & (ANTENNA | SUPPORT)) and words <= USABLE - {"to", "from"}


def best_keys(keys: Iterable[str], end: int | None) -> list[str]:
    """Of these heights, those most surely the antenna's: of a site, or of this end of a line."""
    ranks = {}
    for key in keys:
        words = words_of(key)
        if words & ABOVE_GROUND:
            words -= {"altitude", "alt", "z"}
        is_own = end is not None and bool(words & ENDS[end])
        is_of_other_end = end is not None and not is_own and words & ENDS[1 - end]
        is_antennas = is_own or words & (ANTENNA | SUPPORT | ABOVE_GROUND)
        if words <= USABLE and is_antennas and not is_of_other_end:
            ranks[key] = is_own, bool(words & ANTENNA)
    return [key for key, rank in ranks.items() if rank == max(ranks.values())]


def key_beside(keys: Iterable[str], key: str, kind: frozenset[str]) -> str | None:
    """The key that gives this one's UNIT or its REFERENCE, such as height_unit."""
    own = words_of(key) | HEIGHT
    rests = {each: words_of(each) - kind for each in keys if words_of(each) & kind}
    # An antenna's type, or a coordinate system's datum, says nothing of a height.
    fitting = [k for k, rest in rests.items() if rest <= own and (kind is UNIT or rest & HEIGHT)]
    return max(fitting, key=lambda each: len(rests[each]), default=None)


def named_key(keys: Iterable[str], wanted: str) -> str | None:
    """The key of the column that the user names, by its heading or its number."""
    found = [
        key
        for key in keys
        if plain(wanted) in (plain(key), plain(key.partition(" #")[0]))
        or key.endswith(f" (column {wanted})")
    ]
    return min(found, key=lambda key: key != wanted, default=None)
