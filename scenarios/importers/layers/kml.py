"""KML (OGC 2.2). GDAL's reader gives no word of a link, and reads a damaged position as 0."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from posixpath import basename
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from scenarios.errors import shown
from scenarios.importers.layers.features import Coordinates, Feature, Kind, Layer, Shape, points_of
from scenarios.importers.layers.formats import Damaged
from scenarios.importers.layers.markup import bare, parse_xml, text_in, within
from scenarios.place.outlines import Points

FEATURES = {"Placemark": "placemark", "NetworkLink": "link", "GroundOverlay": "overlay"}
ABOVE = {
    "absolute": "sea level",
    "relativeToGround": "the ground",
    "relativeToSeaFloor": "the sea floor",
}


def read_kml(text: str, origin: str, beside: Collection[str] = ()) -> Layer:
    """`beside` has the names of the other layers in its archive, which are read in any case."""
    counts = dict.fromkeys(FEATURES, 0)
    features = []
    for element in parse_xml(text, origin).iter():
        if (tag := bare(element.tag)) not in counts:
            continue
        counts[tag] += 1
        feature = Feature(f"{FEATURES[tag]} {counts[tag]}", _properties(element))
        if tag == "Placemark":
            feature.take(_shapes(element))
        elif tag == "GroundOverlay":
            feature.absence = "is a picture"
        else:
            href = text_in(element, "href")
            if "://" not in href and basename(unquote(href).replace("\\", "/")) in beside:
                continue
            feature.absence = (
                f"links to {shown(href)}, outside the file. Links are never followed: "
                "save what it leads to, and import that"
            )
        features.append(feature)
    return Layer(origin, "KML", features, Coordinates.WGS84)


def _properties(element: Element) -> dict[str, str | None]:
    properties: dict[str, str | None] = {}
    for child in element:
        if bare(child.tag) == "description":
            properties["description"] = " ".join(child.itertext())
        elif bare(child.tag) == "ExtendedData":
            for each in within(child, "SimpleData"):
                properties[each.get("name", "")] = each.text
            for each in within(child, "Data"):
                properties[each.get("name", "")] = text_in(each, "value")
    titles = ((child.text or "").strip() for child in element if bare(child.tag) == "name")
    return properties | ({"name": title} if (title := next(titles, "")) else {})


def _shapes(holder: Element) -> Iterator[Shape]:
    """By section 6.3, only a polygon that is clamped to the ground is straight in degrees."""
    waiting = list(holder)[::-1]
    while waiting:
        tag = bare((element := waiting.pop()).tag)
        if tag in ("MultiGeometry", "MultiTrack"):
            waiting += list(element)[::-1]
        elif tag == "Polygon":
            edges = sorted(element, key=lambda edge: bare(edge.tag) == "innerBoundaryIs")
            texts = [each.text for edge in edges for each in within(edge, "coordinates")]
            if rings := [_points(text) for text in texts if text and text.strip()]:
                facts = _vertical(element)
                yield Shape.of("polygon", rings, is_geodesic=bool(facts["z_above"]), **facts)
        elif tag in ("Point", "LineString", "LinearRing"):
            if not (text := text_in(element, "coordinates")):
                continue
            points = _points(text)
            if tag == "Point" and len(points) > 1:
                raise Damaged(f"has {shown(text)} in place of one longitude,latitude")
            if tag == "LinearRing":
                points = np.vstack([points, points[:1]])
            kind: Kind = "point" if tag == "Point" else "line"
            yield Shape.of(kind, [points], is_geodesic=True, **_vertical(element))
        elif tag == "Track" and (stops := list(within(element, "coord"))):
            points = points_of([each.text.split() for each in stops if each.text])
            yield Shape.of("line", [points], is_geodesic=True, **_vertical(element))
        elif tag == "Model":
            place = [text_in(element, axis) for axis in ("longitude", "latitude", "altitude")]
            yield Shape.of("point", [points_of([place])])


def _vertical(element: Element) -> dict[str, Any]:
    """What a geometry's heights mean. Without a mode, it is clamped to the ground."""
    above = ABOVE.get(text_in(element, "altitudeMode"), "")
    reaches_ground = not above or text_in(element, "extrude") in ("1", "true")
    return {"z_above": above, "reaches_ground": reaches_ground}


def _points(text: str) -> Points:
    tuples = text.split()
    if any(each[0] == "," or each[-1] == "," for each in tuples):
        tuples = re.sub(r"\s*,\s*", ",", text).split()
    commas = {each.count(",") for each in tuples}
    if commas <= {1, 2}:
        with suppress(ValueError):
            if len(commas) > 1:
                return points_of([each.split(",") for each in tuples])
            return np.array(",".join(tuples).split(","), float).reshape(len(tuples), -1)
    raise Damaged(f"has {shown(text.strip())} in place of longitude,latitude with decimal points")
