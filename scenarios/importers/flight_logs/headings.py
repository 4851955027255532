"""Recognising a flight log's columns by their usual names, and what else a heading says."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

from scenarios.errors import ScenarioError, shown
from scenarios.importers.flight_logs import units
from scenarios.importers.flight_logs.units import ANGLE, LENGTH, LOSS, POWER, Kind, words
from scenarios.importers.layers.tables.columns import named
from scenarios.importers.layers.tables.headings import AXES
from scenarios.reading.table import plain

WORDS = {axis: "|".join(sorted(names)) for axis, names in AXES.items()}
WORDS |= {axis: f"{WORDS[axis]}|point{axis}|{axis}coord|coord{axis}" for axis in "xy"}
ABOVE_SEA = "a?msl|asl|hae|above(?:mean)?sea(?:level)?|ellipsoid(?:al)?"
ABOVE_GROUND = "agl|ato|rel(?:ative)?|above(?:ground(?:level)?|takeoff|home|launch)"
ABOVE_ANTENNA = "above(?:the)?(?:(?:ground|base)?station|antenna|gs|bs|gcs)"
DATUM = f"(?:{ABOVE_ANTENNA}|{ABOVE_GROUND}|{ABOVE_SEA})?"
UAV = "(?:uav|drone|rx|ue)?(?:gps)?"
STATION = "(?:gs|bs|gcs|tx|tower|base|home|(?:ground|base)?station)"
HEIGHT = f"{DATUM}(?:height|altitude|alt|agl|z|h){DATUM}"
SPAN = "(?:distance|dist|range|d)"
SLANT, FLAT = "3d|slant", "2d|horizontal|horiz|hor|ground|gnd|lateral|planar|xy"
AXIS_KINDS = {"lat": ANGLE, "lon": ANGLE, "x": LENGTH, "y": LENGTH}
ROLES: dict[str, tuple[str, Kind]] = {
    "path-loss": ("(?:measured)?(?:pathloss|pl|loss|attenuation)", LOSS),
    "power": (
        "(?:rx|received|recv|avg|mean|lte)?(?:power|pwr|rsrp|rssi|rss|rsl|prx|"
        "signal(?:power|strength|level)?|(?<=.)level)",
        POWER,
    ),
    "tx-power": ("(?:tx|transmit|transmitted)(?:power|pwr)|ptx|eirp", POWER),
    "distance": (f"(?:{SLANT}|link)?{SPAN}(?:{SLANT})?", LENGTH),
    "across": (f"(?:{FLAT}){SPAN}|{SPAN}(?:{FLAT})", LENGTH),
    "height": (UAV + HEIGHT, LENGTH),
    "station-height": (STATION + HEIGHT, LENGTH),
    **{axis: (f"{UAV}(?:{WORDS[axis]})", kind) for axis, kind in AXIS_KINDS.items()},
    **{f"station-{a}": (f"{STATION}(?:{WORDS[a]})", kind) for a, kind in AXIS_KINDS.items()},
}
# Each matches a heading's words, joined.
PATTERNS = {
    role: f"(?P<name>{name})(?:deg(?=e[5-7]))?(?P<unit>{'|'.join(kind.units)})?(?P<datum>{DATUM})"
    for role, (name, kind) in ROLES.items()
} | {"flight": "(?P<name>flight|sortie|mission|run|session|trial)(?P<unit>)(?:id|no|number|name)?"}
NOT_A_READING = "noise|background|bg|min|max|std|var|threshold|target|predicted|model|expected"
HAS_OPTION = ("path-loss", "power", "distance", "height", "flight", "lat", "lon")
Datum = Literal["sea", "ground", "antenna"] | None


class Headings:
    """`given` has the headings that the user named, by their role: a key of `PATTERNS`.

    `notes` has what a row of units or of tags says of each column.
    """

    def __init__(
        self, header: list[str], given: Mapping[str, str], origin: str, notes: Sequence[str] = ()
    ) -> None:
        self.header, self.given, self._origin = header, given, origin
        self._notes = dict(enumerate(notes))

    def candidates(self, role: str) -> list[int]:
        if role in self.given:
            return named(self.header, self.given[role])
        taken = {place for heading in self.given.values() for place in named(self.header, heading)}
        free = [place for place in range(len(self.header)) if place not in taken]
        found = {place: match for place in free if (match := self._match(role, place))}
        if role == "power" and not found:
            return [place for place in free if _names_a_reading(self.header[place])]
        names = {match["name"] + match.groupdict().get("datum", "") for match in found.values()}
        stated = {match["unit"] for match in found.values() if match["unit"]}
        is_one_quantity = len(names) == 1 and len(stated) == len(found)  # as in m and in ft
        return list(found)[:1] if is_one_quantity else list(found)

    def has(self, *roles: str) -> bool:
        return all(self.candidates(role) for role in roles)

    def column(self, role: str) -> int:
        found = self.candidates(role)
        if len(found) > 1:
            choose = f"Choose one with --{role}"
            remedy = choose if role in HAS_OPTION else "Remove or rename the others"
            raise ScenarioError(
                f"{self._origin}: the columns {shown([self.header[place] for place in found])} "
                f"could each be the {role.replace('-', ' ')}. {remedy}."
            )
        return found[0]

    def label(self, role: str) -> str:
        """The role's heading, with its note."""
        place = self.column(role)
        return f"{self.header[place]} {self._notes.get(place, '')}".strip()

    def unit(self, role: str) -> str | None:
        """The unit that the file states, as it is spelt in the role's `Kind`."""
        kind, label = ROLES[role][1], self.label(role)
        match = self._match(role, self.column(role))
        try:
            # Only a usual name is parted from a unit that touches it: "row" is not in watts.
            if match and match["unit"] and match["unit"] not in words(label):
                label += f" {match['unit']}"
            return units.stated_unit(label, kind)
        except ValueError as unit:
            raise ScenarioError(
                f"{self._origin}, column {shown(self.label(role))}: {shown(str(unit))} cannot be "
                f"read as a unit of {role.replace('-', ' ')}. Give the values in {kind.choices}, "
                "and end the heading with that unit."
            ) from None

    def unknown_ending(self, role: str) -> str | None:
        """The one word after a usual name, which may be a unit, as in "range_versts"."""
        *name, last = words(self.header[self.column(role)]) or ("",)
        is_usual = re.fullmatch(ROLES[role][0], "".join(name))
        is_known = self._match(role, self.column(role)) or units.REMARK.fullmatch(last)
        return last if is_usual and not is_known else None

    def datum(self, role: str) -> Datum:
        """What the heading says that the heights are above."""
        label = self.label(role)
        if re.search(f"{ABOVE_SEA}|wgs84|egm|geoid|sealevel|absolute", plain(label)):
            return "sea"
        if re.search(ABOVE_ANTENNA, plain(label)):
            return "antenna"
        match = self._match(role, self.column(role))
        text = " ".join(words(label)).replace("above ", "above")
        is_ground = re.search(rf"\b({ABOVE_GROUND})\b", text)
        return "ground" if is_ground or (match and re.search(ABOVE_GROUND, match[0])) else None

    def direction(self, role: str) -> Literal["slant", "ground"] | None:
        """Which way the heading says that the distances run."""
        text = re.sub("(ground|gnd) (control )?station", "", " ".join(words(self.label(role))))
        if re.search(f"{SLANT}|3 d|\\blos\\b|line of sight", text):
            return "slant"
        is_flat = role == "across" or re.search(f"\\b({FLAT}|2 d|h(?= ?dist)){SPAN}?\\b", text)
        return "ground" if is_flat else None

    def _match(self, role: str, place: int) -> re.Match[str] | None:
        return re.fullmatch(PATTERNS[role], "".join(words(self.header[place])))


def _names_a_reading(heading: str) -> bool:
    """Whether a heading has a reading's name among other words, as "Node RSSI" does."""
    own = words(heading)
    is_other = any(re.fullmatch(NOT_A_READING, word) for word in own)
    return bool({"rssi", "rsrp"} & set(own)) and not is_other
