"""The sites and the lines of a file, in WGS 84 or in plain metres."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.errors import ScenarioError, listed
from scenarios.files import StrPath
from scenarios.importers.layers.features import WGS84, Columns, Feature, Layer, Options, is_closed
from scenarios.importers.layers.names import IDS, label, name_keys, namer
from scenarios.importers.layers.opening import read_layers
from scenarios.importers.layers.systems import by_system, system, to_wgs84
from scenarios.importers.sites.heights import Height, Heights
from scenarios.place.outlines import Points
from scenarios.reading.datums import rough_datum_warning
from scenarios.reading.table import plain

MAX_FILE_BYTES = 50_000_000


class Site(NamedTuple):
    name: str
    x: float  # longitude, or east
    y: float  # latitude, or north
    where: str  # in the file, for errors
    identifier: str = ""
    height: Height | None = None  # of its antenna

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y


class Connection(NamedTuple):
    source: Site
    destination: Site
    name: str = ""
    weight: float = 1.0

    @property
    def ends(self) -> tuple[Site, Site]:
        return self.source, self.destination


@dataclass
class Survey:
    path: Path
    in_degrees: bool
    understood: list[str]
    warnings: list[str]
    sites: list[Site] = field(default_factory=list)
    connections: list[Connection] = field(default_factory=list)
    areas: int = 0  # features that are polygons or closed lines
    unplaced: list[str] = field(default_factory=list)  # a sentence for each feature with no place


def read_sites(path: StrPath, options: Options) -> Survey:
    contents = read_layers(path, "sites", MAX_FILE_BYTES, options)
    placed = {bool(f.crs): layer for layer in contents.layers for f in layer.features if f.shapes}
    if len(placed) > 1:
        raise ScenarioError(
            f"{placed[False].origin}: some sites have no latitude and longitude, and others do. "
            "Name their system with --crs, or choose one layer with --layer."
        )
    survey = Survey(Path(path), False not in placed, contents.understood, contents.warnings)
    for layer in contents.layers:
        _add_layer(survey, layer, options.columns, len(contents.layers) > 1)
    filled = sum(any(each.shapes for each in layer.features) for layer in contents.layers)
    if filled > 1 and not options.layers:
        together = f"{path}: {filled} layers are read together. To choose, use --layer."
        survey.warnings.append(together)
    if unplaced := survey.unplaced:
        survey.warnings.append(f"{path}: {len(unplaced)} feature(s) left out: {listed(unplaced)}.")
    return survey


def _add_layer(survey: Survey, layer: Layer, given: Columns, is_one_of_many: bool) -> None:
    keys, heights = name_keys(layer, given.name), Heights(layer, given.height)
    name_of, identifier_of = namer(keys), namer([key for key in keys if plain(key) in IDS])
    for feature in layer.features:
        name, place = name_of(feature), f"{layer.origin}, {feature.where}"
        if feature.is_damaged:
            raise ScenarioError(f"{place} {feature.absence}. Correct it or remove it.")
        if is_one_of_many:
            feature.where += f" of {layer.title}"
        if not feature.shapes:
            survey.unplaced.append(f"{label(feature, name)} {feature.absence}")
        for shape in (each for each in feature.shapes if each.kind == "point"):
            ((x, y),) = _placed(shape.rings[0], feature, place).tolist()
            site = Site(name, x, y, feature.where, identifier_of(feature), heights.of(feature))
            survey.sites.append(site)
        lines = [shape.rings[0] for shape in feature.shapes if shape.kind == "line"]
        if any(map(is_closed, lines)) or any(shape.kind == "polygon" for shape in feature.shapes):
            survey.areas += 1
        ends = [_placed(line[[0, -1]], feature, place) for line in lines if not is_closed(line)]
        for pair in _joined(ends):
            source, destination = (
                Site(feature.end_names[end], x, y, feature.where, height=heights.of(feature, end))
                for end, (x, y) in enumerate(pair.tolist())
            )
            survey.connections.append(Connection(source, destination, name, feature.weight))
    survey.warnings += heights.warnings()
    for crs, features in by_system(layer.features).items():
        if crs and crs != WGS84:
            ((lon, lat),) = to_wgs84(crs, features[0].shapes[0].rings[0][:1])
            if warning := rough_datum_warning(system(crs), lat, lon):
                survey.warnings.append(f"{layer.origin}: {warning}")


def _placed(points: Points, feature: Feature, place: str) -> Points:
    """The points in WGS 84 or metres, rounded so that one site in two formats is one point."""
    if feature.crs is None:
        return points.round(3) + 0.0
    degrees = to_wgs84(feature.crs, points)
    for lon, lat in degrees:
        if not (-180 <= lon <= 360 and abs(lat) <= 90):
            raise ScenarioError(
                f"{place}: longitude {lon:g}, latitude {lat:g} is not on the Earth. "
                "Check the order of the two; for projected coordinates pass the right --crs."
            )
    return (degrees - np.outer(degrees[:, 0] > 180, (360, 0))).round(7) + 0.0


def _joined(lines: list[Points]) -> Iterator[Points]:
    """The ends of each line. One that goes on from another, as across ±180°, is part of it."""

    def key(point: Points) -> tuple[float, float]:
        return 180.0 if point[0] == -180 else point[0], point[1]

    starts, ends = ([key(line[end]) for line in lines] for end in (0, 1))
    leaving, arriving = Counter(starts), Counter(ends)
    # Where three meet, they are spokes.
    onward = {each: i for i, each in enumerate(starts) if leaving[each] == arriving[each] == 1}
    unused = set(range(len(lines)))
    for first in (place for place, start in enumerate(starts) if start not in onward):
        unused.remove(last := first)
        while ends[last] in onward:
            unused.remove(last := onward[ends[last]])
        yield np.array([lines[first][0], lines[last][1]])
    yield from (lines[place] for place in sorted(unused))  # there and back again
