"""GPX 1.0 and 1.1. GDAL reads a missing latitude as 0, and 46,5 as 46."""

from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from scenarios.importers.layers.features import Coordinates, Feature, Kind, Layer, Shape, points_of
from scenarios.importers.layers.markup import bare, parse_xml, within

KINDS = {"wpt": ("waypoint", "wpt"), "rte": ("route", "rtept"), "trk": ("track", "trkpt")}


def read_gpx(text: str, origin: str) -> Layer:
    """A route or a track is one line, whatever breaks its recording has."""
    features, counts = [], Counter[str]()
    for element in parse_xml(text, origin):
        if (tag := bare(element.tag)) not in KINDS:
            continue
        counts[tag] += 1
        kind, point_tag = KINDS[tag]
        properties = {bare(child.tag): child.text for child in element if not len(child)}
        features.append(feature := Feature(f"{kind} {counts[tag]}", properties))
        feature.take(_shapes(element, point_tag))
    return Layer(origin, "GPX", features, Coordinates.WGS84)


def _shapes(element: Element, point_tag: str) -> Iterator[Shape]:
    places = [
        [point.get(axis, "").replace(",", ".") for axis in ("lon", "lat")]
        + [child.text or "" for child in point if bare(child.tag) == "ele" and point is not element]
        for point in within(element, point_tag)
        if point.attrib
    ]
    if places:
        kind: Kind = "point" if point_tag == "wpt" else "line"
        yield Shape.of(kind, [points_of(places)], is_geodesic=True)
