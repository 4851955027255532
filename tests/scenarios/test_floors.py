"""A zone's floor, in each way that files state one."""

import json

import pytest
import shapely

from scenarios.importers.airspace import reader
from tests.importing import INPUTS, collection, feature, gis_file, kml, run_import, saved

SITES = INPUTS / "zone_sites.csv"
BOX = (INPUTS / "raised_box.kml").read_text()
SQUARE = shapely.box(-1.02, 51.98, -0.97, 52.02)
OUTLINE = SQUARE.__geo_interface__
SOLID = shapely.MultiPolygon([shapely.force_3d(SQUARE, z) for z in (4500, 2400)])
OPENAIP = {"value": 2400, "unit": 1, "referenceDatum": 1}


def imported(cli, zones):
    outcome, scenario = run_import(cli, SITES, "--hub", 1, "--no-fly", saved(zones, "z"))
    assert outcome.status == 0, outcome.err
    return outcome, scenario


def placemark(about="", mode=""):
    corners = " ".join(f"{x},{y},900" for x, y in SQUARE.exterior.coords)
    ring = f"<outerBoundaryIs><coordinates>{corners}</coordinates></outerBoundaryIs>"
    return kml(f"<Placemark>{about}<Polygon>{mode}{ring}</Polygon></Placemark>")


def extended(key, value):
    data = f'<Data name="{key}"><value>{json.dumps(value)}</value></Data>'
    return placemark(f"<ExtendedData>{data}</ExtendedData>")


def volumes(*limits):
    shared = {"lowerVerticalReference": "AGL", "horizontalProjection": OUTLINE}
    return [shared | {"lowerLimit": low, "uomDimensions": unit} for low, unit in limits]


def layered(*lows):
    parts = [OUTLINE | {"layer": {"lower": low, "upper": 999, "uom": "m"}} for low in lows]
    return feature({"type": "GeometryCollection", "geometries": parts})


ABSOLUTE = "<altitudeMode>absolute</altitudeMode>"
POPUP = "<![CDATA[<td>Upper limit</td><td>FL 95</td><td>Lower limit:</td><td>2400 ft AMSL</td>]]>"
FLOORS = [
    (BOX, "2,400 m above the ground"),
    (BOX.replace("relativeToGround", "absolute"), "2,400 m above sea level"),
    (BOX.replace("relativeToGround", "clampToGround"), None),
    (BOX.replace("<Polygon>", "<Polygon><extrude>1</extrude>"), None),
    (BOX.replace(",2400", ",0"), None),
    (
        BOX.replace("</Multi", "<Point><coordinates>-1,52</coordinates></Point></Multi"),
        "2,400 m above the ground",
    ),
    (placemark(mode=ABSOLUTE), "perhaps 900 m above sea level"),
    (placemark(f"<description>{POPUP}</description>"), "2400 ft AMSL"),
    (placemark("<description>Floor: SFC</description>", ABSOLUTE), None),
    (extended("lowerLimit", OPENAIP), "2400 ft AMSL"),
    (extended("geometry", volumes((120, "M"))), "120 M AGL"),
    (feature(SOLID.__geo_interface__), "2,400 (its lowest Z)"),
    (feature(shapely.force_3d(SQUARE, 80).__geo_interface__), None),
    ([{"geometry": volumes((200, "M"), (400, "FT"))}], "400 FT AGL"),
    ([{"geometry": volumes((200, "M"), ("0", "M"))}], None),
    (layered(300, 150), "150 m"),
    (layered(300, 0), None),
    (f'shape,Floor (ft AGL)\n"{SQUARE.wkt}",400\n', "400 ft AGL"),
]
PROPERTIES = [
    ({"lowerLimit": OPENAIP, "upperLimit": OPENAIP | {"unit": 0}}, "2400 ft AMSL"),
    ({"lowerLimit": {"unit": 6, "referenceDatum": 2, "value": 65}}, "65 FL STD"),
    ({"lowerLimit": {"unit": 1, "referenceDatum": 1, "value": 0}}, None),
    ({"lowerLimit.value": 90, "lowerLimit.unit": 0, "lowerLimit.referenceDatum": 0}, "90 m AGL"),
    ({"limits": {"lower": {"altitude": 500, "uom": "ft", "ref": "AGL"}}}, "500 ft AGL"),
    ({"UPPER_UOM": "FL", "LOWER_VAL": 1200, "LOWER_UOM": "FT", "LOWER_CODE": "MSL"}, "1200 FT MSL"),
    ({"valDistVerLower": 50, "uomDistVerLower": "M"}, "50 M"),
    ({"Base": "Fort 29", "floor": 400, "units": "ft", "ref": "EG-R12"}, "400 ft"),
    ({"min_alt_m": 150.0}, "150 m"),
    ({"floor": "2,400ft AMSL", "unit": "ft"}, "2,400ft AMSL"),
    ({"floor": "0,5 km"}, "0,5 km"),
    ({"floor": "AGL 120m"}, "AGL 120m"),
    ({"floor": "GND - 400 ft"}, None),
    ({"Base": "Fort 29", "description": "The lower 50 m of the valley"}, None),
    ({"lowerLimit": 90, "lowerVerti": "AGL", "uomDimensi": "M"}, "90 M AGL"),
    ({"lowerCeiling": {"value": 900, "unit": "FT", "referenceDatum": "MSL"}}, "900 FT MSL"),
    ({"floor": 2400}, "2400 (no unit)"),
    ({"floor": '300 m\x1b[31m "\n[x] <b>'}, '300 m " [x] <b>'),
    ({"lower": 0, "lowerReference": "WGS84_ELLIPSOID"}, None),
    ({"floor": -9998}, None),
    ({"admin": 3, "flowers": 12, "database": 7, "upperLimit": OPENAIP}, None),
]


@pytest.mark.parametrize(
    ("zones", "floor"),
    FLOORS + [(feature(OUTLINE, **properties), floor) for properties, floor in PROPERTIES],
    ids=lambda value: str(value)[-24:],
)
def test_a_floor_is_listed_and_kept(cli, zones, floor):
    outcome, scenario = imported(cli, zones)
    assert {zone.floor for zone in scenario.no_fly_zones} == {floor}
    assert (f"({floor})\n" in outcome.out) == ("state a floor" in outcome.out) == bool(floor)


def test_the_floor_of_a_solid_in_a_geopackage(cli):
    solid = gis_file("z.gpkg", {"Box": SOLID}, geometry_type="MultiPolygon Z")
    assert "Box (2,400 (its lowest Z))" in imported(cli, solid)[0].out


def test_a_raised_zone_counts_from_the_ground_and_its_errors_give_its_floor(cli):
    outcome, scenario = imported(cli, BOX)
    assert "over them: High Box (floor 2,400 m above the ground)" in outcome.err
    assert scenario.breaches([(*scenario.pairs[0].destination, 50)]) == [
        "U1 is inside no_fly_zones[1] (High Box; its floor of 2,400 m above the ground is ignored)"
    ]


def test_a_simplified_zone_keeps_its_floor(cli, monkeypatch):
    monkeypatch.setattr(reader, "MOST_CORNERS", 50)
    disc = shapely.Point(-1, 52).buffer(0.01, quad_segs=64).__geo_interface__
    outcome, scenario = imported(cli, collection(feature(disc, floor="FL65")))
    assert "simplified" in outcome.err and scenario.no_fly_zones[0].floor == "FL65"
