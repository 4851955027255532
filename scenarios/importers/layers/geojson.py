"""GeoJSON (RFC 7946), and the two European formats for UAS zones: ED-318, which adds circles
to it, and the older ED-269. GDAL reads the first as bare points and the second not at all."""

import json
import re
from collections.abc import Iterator
from typing import Any

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import Coordinates, Feature, Layer, Shape, points_of
from scenarios.importers.layers.formats import Damaged, not_read
from scenarios.reading.numbers import FOOT_M

LISTS = ("features", "UASZoneList", "zones")


def read_json(text: str, origin: str) -> Layer:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        if str(error).startswith("Extra data"):
            raise not_read(origin, "JSON with several documents, such as GeoJSONSeq") from None
        raise ScenarioError(f"{origin}: not valid JSON: {error}. Export the layer again.") from None
    entries = _entries(data, origin)
    # RFC 7946 dropped "crs", but GDAL still writes it for projected layers.
    stated = _table(_table(_table(data).get("crs")).get("properties"))
    crs = str(stated.get("name") or (f"EPSG:{stated['code']}" if "code" in stated else ""))
    named_crs = crs if crs and not re.search(r"CRS84$|:4326$", crs) else None
    features = [
        _feature(_table(entry), f"feature {number}", named_crs)
        for number, entry in enumerate(entries, 1)
    ]
    volumes = [volume for feature in features for volume in _volumes(feature.properties)]
    layer = Layer(origin, "ED-269" if volumes else "GeoJSON", features, Coordinates.WGS84)
    if any(_in_feet(each) and "radius" in _table(each["horizontalProjection"]) for each in volumes):
        layer.warnings.append(
            f"{origin}: a radius is taken as feet where uomDimensions is FT. Some publishers give "
            "metres even then: check radius_m in the scenario against what they publish."
        )
    return layer


def _feature(entry: dict[str, Any], where: str, crs: str | None) -> Feature:
    is_ed269 = "properties" not in entry and entry.get("type") != "Feature"
    feature = Feature(where, entry if is_ed269 else _table(entry.get("properties")), crs=crs)
    # Some publishers of ED-269 wrap each zone in a point.
    volumes = _volumes(feature.properties)
    geometry = entry.get("geometry", entry)
    if volumes and not is_ed269:
        geometry = [geometry, *volumes]
    feature.take(_shapes(geometry))
    if layers := _layers(_table(geometry)):
        feature.properties = {"vertical limits": layers} | feature.properties
    return feature


def _layers(geometry: dict[str, Any]) -> list[dict[str, Any]]:
    """The floor and the ceiling of each of a zone's volumes, if its geometry holds them."""
    if "horizontalProjection" in geometry:
        return [geometry]
    parts = geometry.get("geometries")
    parts = parts if isinstance(parts, list) else [geometry]
    layers = [_table(_table(part).get("layer") or geometry.get("layer")) for part in parts]
    return layers if any(layers) else []


def _table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _volumes(entry: Any) -> list[dict[str, Any]]:
    """The volumes of an ED-269 zone; none for any other entry."""
    geometry = _table(entry).get("geometry")
    parts = geometry if isinstance(geometry, list) else [geometry]
    return [_table(part) for part in parts if "horizontalProjection" in _table(part)]


def _in_feet(volume: dict[str, Any]) -> bool:
    return str(volume.get("uomDimensions")).upper() == "FT"


def _entries(data: Any, origin: str) -> list[Any]:
    table = _table(data)
    if table.get("type") == "Topology":
        raise not_read(origin, "TopoJSON")
    if "spatialReference" in table or "geometryType" in table:
        raise not_read(origin, "Esri JSON", "Ask its server for f=geojson.")
    if table.get("fileType") == "Plan":
        raise not_read(origin, "a QGroundControl plan")
    entries = next((table[key] for key in LISTS if isinstance(table.get(key), list)), data)
    if isinstance(entries, list) and (table or any("geometry" in _table(e) for e in entries)):
        return entries
    if {"geometry", "coordinates", "geometries"} & set(table):
        return [data]
    raise not_read(origin, "JSON, but neither GeoJSON nor ED-269")


def _shapes(geometry: Any, unit_m: float = 1.0) -> Iterator[Shape]:
    if not geometry:
        return
    if isinstance(geometry, list):
        for part in geometry:
            yield from _shapes(part)
        return
    geometry = _table(geometry)
    kind, positions = str(geometry.get("type")), geometry.get("coordinates")
    if "horizontalProjection" in geometry:
        yield from _shapes(geometry["horizontalProjection"], FOOT_M if _in_feet(geometry) else 1)
    elif kind == "GeometryCollection":
        yield from _shapes(geometry.get("geometries"))
    elif positions == [] or kind == "Feature":
        return
    elif kind.startswith("Multi") and isinstance(positions, list):
        for part in positions:
            yield from _shapes(geometry | {"type": kind[5:], "coordinates": part}, unit_m)
    elif kind in ("Point", "Circle"):
        radius = _table(geometry.get("extent")).get("radius", geometry.get("radius"))
        is_circle = radius is not None or kind == "Circle" or "extent" in geometry
        center = points_of([geometry.get("center") or positions])
        yield Shape.of("point", [center], radius_m=_radius(radius) * unit_m if is_circle else None)
    elif kind in ("LineString", "LinearRing"):
        yield Shape.of("line", [points_of(positions)])
    elif kind == "Polygon" and isinstance(positions, list):
        if rings := [points_of(ring) for ring in positions if ring != []]:
            yield Shape.of("polygon", rings)
    else:
        raise Damaged(f"has a geometry of type {shown(kind)} with {shown(positions)}")


def _radius(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise Damaged(f"is a circle with the radius {shown(value)}") from None
