"""Sites, lines and areas from map layers: GeoJSON (RFC 7946) and KML (OGC 2.2)."""

import json
import re
from typing import Any
from xml.etree import ElementTree

from scenarios.errors import ScenarioError, shown
from scenarios.layers.tables.columns import WORDS
from scenarios.reading.table import plain
from scenarios.reading.text import tidy
from scenarios.sites.survey import Area, Site, Survey


def _name(properties: dict[str, Any], key: str | None, where: str) -> str:
    by_key = {plain(str(each)): value for each, value in properties.items()}
    if key and plain(key) not in by_key:
        raise ScenarioError(
            f"{where} has no property {shown(key)} for --name. "
            f"It has {', '.join(properties) or 'none'}."
        )
    values = (by_key.get(each) for each in ([plain(key)] if key else WORDS["name"].split("|")))
    return tidy(next((str(value) for value in values if value not in (None, "")), ""))


def _point(position: Any, name: str, where: str) -> Site:
    try:
        if isinstance(position, str) or any(isinstance(part, bool) for part in position):
            raise TypeError
        x, y, *_ = map(float, position)
    except (TypeError, ValueError, OverflowError):
        raise ScenarioError(
            f"{where}: {shown(position)} is not a position. Give the longitude, then the latitude."
        ) from None
    return Site(name, x, y, where)


def _add(survey: Survey, kind: Any, positions: Any, name: str, where: str) -> None:
    if kind == "Point":
        survey.sites.append(_point(positions, name, where))
    elif kind == "LineString" and isinstance(positions, list) and len(positions) > 1:
        survey.add_line(name, [_point(position, name, where) for position in positions])
    elif (
        kind == "Polygon"
        and isinstance(positions, list)
        and positions
        and isinstance(positions[0], list)
    ):
        survey.areas.append(Area(name, [_point(position, "", where) for position in positions[0]]))
        if len(positions) > 1:
            survey.warnings.append(f"{where}: the polygon's holes are taken as part of it.")
    else:
        raise ScenarioError(
            f"{where} has no point, line or polygon with coordinates. Give it one or remove it."
        )


def read_geojson(text: str, origin: str, name_key: str | None) -> Survey:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"{origin}: not valid JSON: {error}. Export the layer again.") from None
    if not isinstance(data, dict) or "type" not in data:
        raise ScenarioError(
            f'{origin}: JSON, but with no "type", so not GeoJSON. Export the layer as GeoJSON.'
        )
    survey = Survey(understood=["GeoJSON"])
    # RFC 7946 dropped "crs", but GDAL still writes it for projected layers.
    crs = _table(_table(data.get("crs")).get("properties")).get("name")
    if crs and not re.search(r"CRS84$|:4326$", str(crs)):
        survey.crs = str(crs)
    features = data.get("features") if data["type"] == "FeatureCollection" else [data]
    for number, feature in enumerate(
        map(_table, features if isinstance(features, list) else []), 1
    ):
        where = f"feature {number}"
        name = _name(_table(feature.get("properties")), name_key, f"{origin}, {where}")
        try:
            _add_geometry(survey, _table(feature.get("geometry", feature)), name, where)
        except ScenarioError as error:
            raise ScenarioError(f"{origin}, {error}") from None
    return survey


def _table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _add_geometry(survey: Survey, geometry: dict[str, Any], name: str, where: str) -> None:
    kind, positions, members = (
        str(geometry.get("type")),
        geometry.get("coordinates"),
        geometry.get("geometries"),
    )
    if kind == "GeometryCollection" and isinstance(members, list) and members:
        for member in members:
            _add_geometry(survey, _table(member), name, where)
    elif kind.startswith("Multi") and isinstance(positions, list) and positions:
        for part in positions:
            _add(survey, kind.removeprefix("Multi"), part, name, where)
    else:
        _add(survey, kind, positions, name, where)


def read_kml(text: str, origin: str, name_key: str | None) -> Survey:
    if "<!ENTITY" in text:
        raise ScenarioError(
            f"{origin}: declares XML entities, which KML has no use for. Export the layer again."
        )
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ScenarioError(
            f"{origin}: not valid XML: {error}. Export the layer again as KML."
        ) from None
    survey = Survey(understood=["KML"])
    for number, placemark in enumerate(root.iterfind(".//{*}Placemark"), 1):
        properties = {
            each.get("name", ""): each.text for each in placemark.iterfind(".//{*}SimpleData")
        }
        properties |= {
            each.get("name", ""): each.findtext("{*}value")
            for each in placemark.iterfind(".//{*}Data")
        }
        if title := (placemark.findtext("{*}name") or "").strip():
            properties["name"] = title
        where = f"placemark {number}"
        name = _name(properties, name_key, f"{origin}, {where}")
        shapes = [
            (kind, shape)
            for kind in ("Point", "LineString", "Polygon")
            for shape in placemark.iterfind(f".//{{*}}{kind}")
        ]
        try:
            for kind, shape in shapes or [("", placemark)]:
                _add(survey, kind, _kml_positions(kind, shape, where), name, where)
        except ScenarioError as error:
            raise ScenarioError(f"{origin}, {error}") from None
    return survey


def _kml_positions(kind: str, shape: ElementTree.Element, where: str) -> Any:
    """Nested as GeoJSON nests them."""
    outer_first = [
        *shape.iterfind("{*}coordinates"),
        *shape.iterfind("{*}outerBoundaryIs//{*}coordinates"),
    ]
    rings = []
    for element in [*outer_first, *shape.iterfind("{*}innerBoundaryIs//{*}coordinates")]:
        rings.append(
            [each.split(",") for each in re.sub(r"\s*,\s*", ",", element.text or "").split()]
        )
        if any(len(position) > 3 for position in rings[-1]):
            raise ScenarioError(
                f"{where}: {shown(element.text)} is not longitude,latitude. Use decimal points."
            )
    if kind == "Polygon" or not rings:
        return rings
    return rings[0][0] if kind == "Point" and len(rings[0]) == 1 else rings[0]
