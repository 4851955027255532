import csv
import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
import shapely
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink

from scenarios.loading import with_overrides
from scenarios.place.geography import LatLon
from sim.outputs.export import layers
from tests.cases import chain

NAMES = ['=HYPERLINK("x")', "<b>&]]>\x07 Žďár"]


@pytest.fixture
def export(cli, valley_plan):
    named = with_overrides(
        valley_plan.scenario, {"pairs.1.source_name": NAMES[0], "pairs.2.source_name": NAMES[1]}
    )
    replace(valley_plan, scenario=named).save("plan.json")

    def run(kind, *arguments):
        outcome = cli("export", "plan.json", "--format", kind, "--json", *arguments).json()
        return [Path(path) for path in outcome["files"]], outcome["warnings"]

    return run


def test_geojson(export, valley_plan):
    (path,), _ = export("geojson")
    features = json.loads(path.read_text())["features"]
    shapes = {each["properties"]["id"]: shapely.from_geojson(json.dumps(each)) for each in features}
    assert shapes["S1"].coords[0] == pytest.approx((11.3822, 47.2061))
    assert len(shapes) == 3 + 12 + len(valley_plan.links)
    link = valley_plan.links[0]
    assert list(shapes[f"{link.label} pair 1"].coords) == [
        shapes[node].coords[0] for node in link[:2]
    ]
    assert set(NAMES) < {each["properties"]["name"] for each in features}


def test_a_line_is_cut_at_the_antimeridian():
    features = json.loads(layers.geojson(chain()[1], LatLon(lat=-17, lon=179.999)))["features"]
    west, east = features[-1]["geometry"]["coordinates"]
    assert (west[1][0], east[0][0], west[1][1]) == (180, -180, east[0][1])


def test_kml(export, valley_plan):
    (path,), _ = export("kml")
    marks = ElementTree.parse(path).findall(".//{http://www.opengis.net/kml/2.2}Placemark")
    assert [marks[place].findtext("{*}name") for place in (3, 5)] == [
        NAMES[0],
        NAMES[1].replace("\x07", "\ufffd"),
    ]
    uav = valley_plan.to_dict()["uavs"][0]
    position = [float(part) for part in marks[0].findtext(".//{*}coordinates").split(",")]
    assert position == pytest.approx(
        [uav["lon"], uav["lat"], round(uav["position_m"][2], 2)], abs=1e-7
    )


def test_csv_keeps_formulas_as_text(export):
    (path,), _ = export("csv")
    with path.open(encoding="utf-8-sig") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    assert (rows["S1"]["name"], rows["S2"]["name"]) == (f"'{NAMES[0]}", NAMES[1])
    assert float(rows["S1"]["x_m"]) < 0


def test_both_missions_read_back_with_pymavlink(export, valley_plan):
    (waypoints, _), (plans, warnings) = (
        export(kind, "--home", "47.19,11.39,610") for kind in ("waypoints", "qgc")
    )
    assert "above home" in " ".join(warnings)
    for text_file, plan_file, uav in zip(
        waypoints, plans, valley_plan.to_dict()["uavs"], strict=True
    ):
        loader = mavwp.MAVWPLoader()
        assert loader.load(str(text_file)) >= 4
        assert {len(line.split("\t")) for line in text_file.read_text().splitlines()[1:]} == {12}
        home, *items = loader.wpoints
        assert (home.frame, home.x, home.y, home.z) == (mavlink.MAV_FRAME_GLOBAL, 47.19, 11.39, 610)
        commands = [
            mavlink.MAV_CMD_NAV_TAKEOFF,
            *[mavlink.MAV_CMD_NAV_WAYPOINT] * (len(items) - 2),
            mavlink.MAV_CMD_NAV_LOITER_UNLIM,
        ]
        assert [(item.command, item.frame) for item in items] == [
            (each, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT) for each in commands
        ]
        assert (items[-1].x, items[-1].y, items[-1].z) == pytest.approx(
            (uav["lat"], uav["lon"], round(uav["position_m"][2], 2)), abs=1e-7
        )

        plan = json.loads(plan_file.read_text())
        assert (plan["fileType"], plan["geoFence"]["version"], plan["rallyPoints"]["points"]) == (
            "Plan",
            2,
            [],
        )
        stated = [
            (each["command"], each["frame"], *each["params"][4:])
            for each in plan["mission"]["items"]
        ]
        assert stated == [(item.command, item.frame, item.x, item.y, item.z) for item in items]
