"""GPX 1.0 and 1.1. GDAL reads a missing latitude as 0, and 46,5 as 46."""

from collections import Counter
from xml.etree.ElementTree import Element

from scenarios.layers.features import Coordinates, Damaged, Feature, Layer, Shape, points_of
from scenarios.layers.markup import bare, parse_xml, within

KINDS = {"wpt": ("waypoint", "wpt"), "rte": ("route", "rtept"), "trk": ("track", "trkpt")}


def read_gpx(text: str, origin: str) -> Layer:
    """A route or a track is one line, whatever gaps its recording has."""
    features, counts = [], Counter[str]()
    for element in parse_xml(text, origin):
        if (tag := bare(element.tag)) not in KINDS:
            continue
        counts[tag] += 1
        kind, point_tag = KINDS[tag]
        properties = {bare(child.tag): child.text for child in element if not len(child)}
        features.append(feature := Feature(f"{kind} {counts[tag]}", properties))
        try:
            if places := [_place(each) for each in within(element, point_tag) if each.attrib]:
                points = points_of(places)
                feature.shapes = [
                    Shape("point" if tag == "wpt" else "line", [points], is_geodesic=True)
                ]
        except Damaged as problem:
            feature.absence, feature.is_damaged = str(problem), True
    return Layer(origin, "GPX", features, Coordinates.WGS84)


def _place(point: Element) -> list[str]:
    return [point.get(axis, "").replace(",", ".") for axis in ("lon", "lat")]
