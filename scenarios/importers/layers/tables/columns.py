"""Which of a table's columns hold its coordinates, by their headings or as the user says."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import Columns
from scenarios.importers.layers.names import USUAL
from scenarios.importers.layers.tables.headings import DEGREES, ENDS, parse, part_of_angle
from scenarios.reading.table import plain

ANGLES, LENGTHS = ("lon", "lat"), ("x", "y")
Candidates = list[list[list[int]]]  # for each end and axis, the columns that fit


class Found(NamedTuple):
    ends: list[tuple[int, ...]]  # of one site or two: its x and y columns, or one for both
    axes: tuple[str, ...] = ()  # ANGLES or LENGTHS, unless one column holds both


def named(header: list[str], heading: str, by_number: bool = False) -> list[int]:
    """The columns with this heading, or failing that and if allowed, with this number from 1."""
    wanted = heading.strip()
    exact = [place for place, each in enumerate(header) if each == wanted]
    alike = [place for place, each in enumerate(header) if plain(each) == plain(wanted) != ""]
    numbers = [str(place) for place in range(1, len(header) + 1)] if by_number else []
    return exact or alike or [place for place, each in enumerate(numbers) if each == wanted]


def asked_for(given: Columns) -> list[str]:
    return [*given.lat, *given.lon, *given.x, *given.y, *given.position]


def _fitting(header: list[str], axis: str, end: frozenset[str], loosely: bool) -> list[int]:
    """The columns headed as this axis. Loosely, with other words too, as in "GPS fix latitude"."""
    found = []
    for place, heading in enumerate(map(parse, header)):
        if heading.axes != (axis,):
            continue
        stem = heading.stem(axis)
        if axis in ANGLES and part_of_angle(header, place, axis) != "degrees":
            continue
        if "min" in heading.words and not heading.words & DEGREES:  # the least of a range
            continue
        if (not end or stem & end) and (loosely or not stem - end):
            found.append(place)
    return found


def _candidates(
    header: list[str], given: Columns, axes: tuple[str, str], loosely: bool
) -> Iterator[Candidates]:
    """The columns that fit a source and a destination, and then those that fit one site."""
    headings = [getattr(given, axis) for axis in axes]
    most, one = max(map(len, headings)), (frozenset[str](),)
    for ends in [ENDS] if most > 1 else [one] if most else [ENDS, one]:
        found = [
            [
                named(header, each[place], by_number=loosely)
                if place < len(each)
                else _fitting(header, axis, end, loosely)
                for axis, each in zip(axes, headings, strict=True)
            ]
            for place, end in enumerate(ends)
        ]
        yield [_matched(header, axes, *end) for end in found] if loosely and not most else found


def _matched(
    header: list[str], axes: tuple[str, str], x: list[int], y: list[int]
) -> list[list[int]]:
    """The columns whose other words are the same on both axes: "long name" has no "lat name"."""
    stems = [
        {place: parse(header[place]).stem(axis) for place in places}
        for axis, places in zip(axes, (x, y), strict=True)
    ]
    shared = set(stems[0].values()) & set(stems[1].values())
    return [[place for place, stem in each.items() if stem in shared] for each in stems]


def by_headings(
    header: list[str], given: Columns, axes: tuple[str, str], loosely: bool
) -> Candidates | None:
    for found in _candidates(header, given, axes, loosely):
        if all(x and y for x, y in found):
            return found
    return None


def settled(header: list[str], found: Candidates, axes: tuple[str, ...], origin: str) -> Found:
    for end in found:
        for axis, places in zip(axes, end, strict=True):
            if len(places) > 1:
                raise ScenarioError(
                    f"{origin}: the columns {shown([header[place] for place in places])} hold the "
                    f"same kind of coordinate. Choose one by its heading or its number with "
                    f"--{axis}, as in --{axis} {places[0] + 1}, or remove the others."
                )
    ends = [tuple(dict.fromkeys(places[0] for places in end)) for end in found]
    return Found(ends, axes if len(ends[0]) == 2 else ())


def end_name_columns(header: list[str]) -> list[int | None]:
    """The columns that name a row's source and its destination, such as "src_name" and "To"."""
    columns = []
    for words in ENDS:
        end, name = "|".join(words), f"(?:{USUAL}|id)"
        pattern = re.compile(f"(?:{end}){name}|{name}(?:{end})|(?:{end})(?<=..)")
        places = (place for place, each in enumerate(header) if pattern.fullmatch(plain(each)))
        columns.append(next(places, None))
    return columns
