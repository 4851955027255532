"""Recognising a flight log's columns, and their units, by their usual names."""

import re
from collections.abc import Mapping

from scenarios.errors import ScenarioError, shown
from scenarios.layers.tables.columns import named
from scenarios.layers.tables.headings import AXES
from scenarios.reading.numbers import FOOT_M
from scenarios.reading.table import plain

WORDS = {axis: "|".join(sorted(words)) for axis, words in AXES.items()}
WORDS |= {axis: f"{WORDS[axis]}|point{axis}|{axis}coord|coord{axis}" for axis in "xy"}
UNITS = "(?:wgs84)?(?:deg|degrees|dd|dms|m|metres|meters)?"
METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": FOOT_M, "feet": FOOT_M}
LENGTH = f"(?:{'|'.join(METRES)})?"
ABOVE_SEA = "a?msl|asl|abovesea(?:level)?|ellipsoid"
UAV, STATION = (
    "(?:uav|drone|rx|ue)?(?:gps)?",
    "(?:gs|bs|gcs|tx|tower|base|home|(?:ground|base)?station)",
)
DATUM = f"(?:agl|rel|{ABOVE_SEA})?"
HEIGHT = f"(?:rel|relative)?(?:height|altitude|alt|agl|z|h){DATUM}{LENGTH}{DATUM}"
SPAN = "(?:distance|dist|range|d)"
PATTERNS = {
    "path-loss": "(?:measured)?(?:pathloss|pl|loss|attenuation)(?:db)?",
    "power": "(?:rx|received|recv|avg|mean|lte)?(?:power|pwr|rsrp|rssi|rss|rsl|prx|"
    "signal(?:power|strength|level)?|(?<=.)level)(?:dbm|dbw|db|mw|w)?",
    "tx-power": "(?:(?:tx|transmit|transmitted)(?:power|pwr)|ptx|eirp)(?:dbm|dbw|mw|w)?",
    "distance": f"(?:3d|slant|link)?{SPAN}(?:3d)?{LENGTH}",
    "across": f"(?:(?:2d|horizontal|ground){SPAN}|{SPAN}(?:2d|horizontal)){LENGTH}",
    "height": UAV + HEIGHT,
    "station-height": STATION + HEIGHT,
    "flight": "(?:flight|sortie|mission|run|session|trial)(?:id|no|number|name)?",
    **{axis: f"{UAV}(?:{WORDS[axis]}){UNITS}" for axis in ("lat", "lon", "x", "y")},
    **{
        f"station-{axis}": f"{STATION}(?:{WORDS[axis]}){UNITS}" for axis in ("lat", "lon", "x", "y")
    },
}
HAS_OPTION = ("path-loss", "power", "distance", "height", "flight", "lat", "lon")


class Headings:
    """`given` has the headings that the user named, by their role: a key of `PATTERNS`."""

    def __init__(self, header: list[str], given: Mapping[str, str], origin: str) -> None:
        self.header, self.given, self._origin = header, given, origin

    def candidates(self, role: str) -> list[int]:
        if role in self.given:
            return named(self.header, self.given[role])
        taken = {place for heading in self.given.values() for place in named(self.header, heading)}
        return [
            place
            for place, heading in enumerate(self.header)
            if place not in taken and re.fullmatch(PATTERNS[role], plain(heading))
        ]

    def has(self, *roles: str) -> bool:
        return all(self.candidates(role) for role in roles)

    def column(self, role: str) -> int:
        found = self.candidates(role)
        if len(found) > 1:
            remedy = (
                f"Choose one with --{role}" if role in HAS_OPTION else "Remove or rename the others"
            )
            raise ScenarioError(
                f"{self._origin}: the columns {shown([self.header[place] for place in found])} "
                f"could each be the {role.replace('-', ' ')}. {remedy}."
            )
        return found[0]

    def unit(self, role: str) -> str:
        """The unit that the heading ends with, in small letters; or nothing."""
        heading = re.sub(f"(?:agl|{ABOVE_SEA})$", "", plain(self.header[self.column(role)]))
        units = (
            "dbm|dbw|db|mw|w"
            if "power" in role
            else "|".join(sorted(METRES, key=len, reverse=True))
        )
        words = re.findall(r"[^\W_]+", self.header[self.column(role)].casefold())
        # In a heading of the user's own, only a word by itself is a unit: "row" is not in watts.
        if not re.fullmatch(PATTERNS[role], plain(self.header[self.column(role)])):
            return next((word for word in words[::-1] if re.fullmatch(units, word)), "")
        return match[0] if (match := re.search(f"(?:{units})$", heading)) else ""

    def is_above_sea(self, role: str) -> bool:
        return bool(re.search(ABOVE_SEA, plain(self.header[self.column(role)])))
