"""Recognising a table's columns by their usual names."""

import re
from typing import NamedTuple

from scenarios.errors import ScenarioError, shown
from scenarios.reading.table import plain
from scenarios.sites.survey import Columns

WORDS = {
    "lat": "lat|latitude|latitud|latitudine|breite|breitengrad|широта|纬度|緯度|위도",
    "lon": "lon|lng|long|longitude|longitud|longitudine|länge|längengrad|долгота|经度|経度|경도",
    "x": "x|pointx|xcoord|coordx|east|easting",
    "y": "y|pointy|ycoord|coordy|north|northing",
    "name": "name|site|sitename|label|title|nom|nombre|nome|naam|nazwa|"
    "название|имя|名称|名前|location|place|station|id",
}
UNITS = "(?:wgs84)?(?:deg|degrees|dd|dms|m|metres|meters)?"
ENDS = ("source|src|from|tx|start|origin|1|a", "destination|dst|dest|to|rx|end|target|2|b")


class End(NamedTuple):
    """The columns of one site in a row."""

    x: int
    y: int
    name: int | None


class Found(NamedTuple):
    ends: list[End]  # one, or a source and a destination
    in_degrees: bool
    name: int | None  # of the whole row
    weight: int | None


def _matching(header: list[str], kind: str, end: str | None) -> list[int]:
    word = f"(?:gps)?(?:{WORDS[kind]})"
    pattern = f"{word}{UNITS}" if end is None else f"(?:(?:{end}){word}|{word}(?:{end})){UNITS}"
    if kind == "name" and end:
        pattern += f"|(?:{end})(?<=..)"
    return [place for place, heading in enumerate(header) if re.fullmatch(pattern, plain(heading))]


def named(header: list[str], heading: str) -> list[int]:
    exact = [place for place, each in enumerate(header) if each == heading.strip()]
    return exact or [
        place for place, each in enumerate(header) if plain(each) and plain(each) == plain(heading)
    ]


def _coordinates(header: list[str], given: Columns) -> tuple[list[list[list[int]]], bool] | None:
    """For each end, the candidates for its x and its y column; and whether they are degrees."""
    kinds = [("lon", "lat"), ("x", "y")]
    if given.lat or given.lon or given.x or given.y:
        kinds = kinds[:1] if given.lat or given.lon else kinds[1:]
    for kind in kinds:
        headings = [getattr(given, axis) for axis in kind]
        most = max(map(len, headings))
        for ends in [ENDS] if most > 1 else [(None,)] if most else [ENDS, (None,)]:
            found = [
                [
                    named(header, each[place])
                    if place < len(each)
                    else _matching(header, axis, end)
                    for axis, each in zip(kind, headings, strict=True)
                ]
                for place, end in enumerate(ends)
            ]
            if all(x and y for x, y in found):
                return found, kind[0] == "lon"
    return None


def has_coordinates(header: list[str], given: Columns) -> bool:
    return _coordinates(header, given) is not None


def find_columns(header: list[str], given: Columns, origin: str) -> Found:
    found, in_degrees = _coordinates(header, given) or ([], False)
    for candidates in (each for end in found for each in end):
        if len(candidates) > 1:
            raise ScenarioError(
                f"{origin}: the columns {shown([header[place] for place in candidates])} hold "
                "the same kind of "
                "coordinate. Choose one with --lat and --lon, or --x and --y, or remove the others."
            )
    names = named(header, given.name) if given.name else _matching(header, "name", None)
    if given.name and not names:
        raise ScenarioError(
            f"{origin}: --name {shown(given.name)} is no column. Use one of {', '.join(header)}."
        )
    order = WORDS["name"].split("|")
    name = min(
        names,
        key=lambda place: [*order, plain(header[place])].index(plain(header[place])),
        default=None,
    )
    end_names = (
        [next(iter(_matching(header, "name", end)), None) for end in ENDS]
        if len(found) == 2
        else [name]
    )
    ends = [End(x[0], y[0], end_name) for (x, y), end_name in zip(found, end_names, strict=True)]
    return Found(ends, in_degrees, name, next(iter(named(header, "weight")), None))


def says_metres(heading: str) -> bool:
    return bool(re.search(r"(m|metres|meters|easting|northing)$", plain(heading)))
