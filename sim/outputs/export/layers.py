"""The UAVs, sites and links of a plan as GeoJSON, KML or CSV."""

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from optimizer import Plan
from optimizer.plan import node_positions_m
from optimizer.schedule import turns_by_link
from scenarios.files import json_text
from scenarios.modes import BUILT_IN
from scenarios.nodes import Kind
from scenarios.place.geography import LatLon
from sim.outputs.tables import csv_text
from sim.outputs.turns import Timetable

KML_NAMESPACE = "http://www.opengis.net/kml/2.2"
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Feature(NamedTuple):
    properties: dict[str, Any]
    # One for a node; the sender's and the receiver's for a link. With terrain, above sea level.
    points_m: list[list[float]]


def _features(plan: Plan) -> Iterator[Feature]:
    scenario, relief, nodes_m = plan.scenario, plan.relief, {}
    names = {name: node.site or name for name, node in scenario.nodes.items()}
    of_turns = _of_turns(plan) if plan.schedule else [{}] * len(plan.links)
    for node, point_m in node_positions_m(scenario, plan.positions_m).items():
        nodes_m[node] = relief.above_sea_m(node, point_m).tolist()
        properties = {
            "kind": scenario.nodes[node].kind.value,
            "id": node,
            "name": names[node],
            "height_m": point_m[2].item(),
        }
        if plan.schedule and scenario.nodes[node].kind in (Kind.SOURCE, Kind.DESTINATION):
            properties["served"] = scenario.nodes[node].index + 1 not in plan.unserved
        yield Feature(properties | relief.of_node(node), [nodes_m[node]])
    for index, link in enumerate(plan.links):
        properties = {
            "kind": "link",
            "id": f"{link.label} pair {link.pair}",
            "name": f"{names[link.sender]} to {names[link.receiver]}",
            "from": link.sender,
            "to": link.receiver,
            "pair": link.pair,
            "rate_bps": link.rate_bps_hz * scenario.radio.bandwidth_hz,
            "bandwidth_hz": link.bandwidth_fraction * scenario.radio.bandwidth_hz,
            "power_w": link.power_w,
        }
        ends_m = [nodes_m[link.sender], nodes_m[link.receiver]]
        yield Feature(properties | of_turns[index] | relief.of_link(index), ends_m)
    for hop in plan.coverage.chain if plan.coverage else ():
        properties = {
            "kind": "chain",
            "id": f"{hop.relay}->{hop.to}",
            "name": f"{names[hop.relay]} to {names[hop.to]}",
            "from": hop.relay,
            "to": hop.to,
            "rate_bps": hop.rate_bps,
            "margin_db": hop.margin_db,
        }
        yield Feature(properties, [nodes_m[hop.relay], nodes_m[hop.to]])


def _of_turns(plan: Plan) -> list[dict[str, Any]]:
    """For each link: it has the whole channel for a time. Its main turn's mode comes first."""
    radio, modes, turns = plan.scenario.radio, Timetable(plan).modes, turns_by_link(plan.schedule)
    channel = BUILT_IN[radio.modes] if isinstance(radio.modes, str) else radio
    return [
        {
            "bandwidth_hz": channel.bandwidth_hz,
            "airtime": link.bandwidth_fraction,
            "mode": "; ".join(
                dict.fromkeys(modes[each.rate_bps] for turn, each in turns[link.key] if turn.slots)
            ),
        }
        for link in plan.links
    ]


def _lon_lat(origin: LatLon, point_m: list[float]) -> list[float]:
    lat, lon = origin.to_degrees(point_m)
    return [round(lon, 8), round(lat, 8)]


def geojson(plan: Plan, origin: LatLon) -> str:
    """Heights are properties: a third coordinate would mean height above the ellipsoid."""
    features = [
        {
            "type": "Feature",
            "geometry": _geometry([_lon_lat(origin, point) for point in points_m]),
            "properties": properties,
        }
        for properties, points_m in _features(plan)
    ]
    return json_text({"type": "FeatureCollection", "features": features})


def _geometry(points: list[list[float]]) -> dict[str, Any]:
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    (lon, lat), (end_lon, end_lat) = points
    if abs(end_lon - lon) <= 180:
        return {"type": "LineString", "coordinates": points}
    # RFC 7946, section 3.1.9: cut a line at the antimeridian.
    seam = 180.0 if lon > 0 else -180.0
    crossing = lat + (end_lat - lat) * (seam - lon) / ((end_lon + 2 * seam - lon) or 1)
    return {
        "type": "MultiLineString",
        "coordinates": [[points[0], [seam, crossing]], [[-seam, crossing], points[1]]],
    }


def add(
    parent: ElementTree.Element, tag: str, text: object = None, **attributes: str
) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag, attributes)
    element.text = None if text is None else NOT_XML.sub("\ufffd", str(text))
    return element


def kml(plan: Plan, origin: LatLon) -> str:
    return kml_text(kml_document(plan, origin))


def kml_document(plan: Plan, origin: LatLon) -> ElementTree.Element:
    root = ElementTree.Element("kml", xmlns=KML_NAMESPACE)
    document = add(root, "Document")
    add(document, "name", plan.scenario.name)
    # Names go in <name> alone: viewers render descriptions and data values as HTML.
    for properties, points_m in _features(plan):
        placemark = add(document, "Placemark")
        add(placemark, "name", properties.pop("name"))
        data = add(placemark, "ExtendedData")
        for key, value in properties.items():
            add(
                add(data, "Data", name=key), "value", html.escape(value) if key == "mode" else value
            )
        shape = add(placemark, "Point" if len(points_m) == 1 else "LineString")
        add(shape, "altitudeMode", "absolute" if plan.relief else "relativeToGround")
        positions = (
            "{:.8f},{:.8f},{:.2f}".format(*_lon_lat(origin, point), point[2]) for point in points_m
        )
        add(shape, "coordinates", " ".join(positions))
    return root


def kml_text(root: ElementTree.Element) -> str:
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def csv(plan: Plan, origin: LatLon | None) -> str:
    """A row for each node, then one for each link. The byte-order mark tells Excel it is UTF-8."""
    rows = []
    for properties, points_m in _features(plan):
        if len(points_m) == 1:
            properties |= {"x_m": points_m[0][0], "y_m": points_m[0][1]}
            if origin:
                properties["lon"], properties["lat"] = _lon_lat(origin, points_m[0])
        rows.append(properties)
    columns = ["kind", "id", "name", "x_m", "y_m", "height_m", *(["lat", "lon"] if origin else [])]
    columns += ["from", "to", "pair", "rate_bps", "bandwidth_hz", "power_w"]
    columns += ["airtime", "mode", "served"] if plan.schedule else []
    columns += ["margin_db"] if plan.coverage else []
    columns += ["ground_m"] if plan.relief else []
    columns += plan.relief.of_link(0) if plan.links else []
    return "\ufeff" + csv_text(columns, rows)
