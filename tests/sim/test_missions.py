import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mavsdk.plugins.mission_raw import MissionRawError

import optimizer
import scenarios
from optimizer.placement.airspace import Airspace
from scenarios.place.geography import LatLon
from tests import autopilots
from tests.autopilots import ardupilot_faults, px4_faults

ORIGIN = LatLon(lat=60, lon=10)
WALL = {"name": "Wall", "polygon": [[900, -300], [1100, -300], [1100, 500], [900, 500]]}


@pytest.fixture
def fly(cli):
    def run(zones, *options, points_m=((2000, 0, 80),), home_m=(0, 0), kind="qgc", **keys):
        data = {
            "origin": ORIGIN.model_dump(),
            "uavs": {"count": len(points_m), "altitude_m": [1, 150]},
            "pairs": [{"source": [0, 0], "destination": [2000, 0]}],
            "no_fly_zones": zones,
        }
        run.scenario = scenarios.from_dict(data, keys)
        optimizer.allocate(run.scenario, points_m).save("p.json")
        home = "{:.9f},{:.9f}".format(*ORIGIN.to_degrees(home_m))
        flags = ["--format", kind, "--home", home, "--out", "out", "--force", *options]
        outcome = cli("export", "p.json", *flags)
        first = Path("out/U1.plan" if kind == "qgc" else "out/U1.waypoints")
        return outcome, autopilots.load(first) if outcome.status == 0 else None

    return run


def track(mission):
    return shapely.LineString([ORIGIN.to_metres(item.lat, item.lon) for item in mission.items])


def fenced(mission):
    """The fence's polygons, in metres."""
    whole = shapely.union_all(mission.polygons).segmentize(1e-3)
    return shapely.transform(whole, lambda points: ORIGIN.to_metres(*points.T[::-1]))


def blob(x_m, y_m, radius_m, corners, rng):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    radii_m = radius_m * rng.uniform(0.5 if corners < 20 else 0.97, 1, corners)
    return {
        "polygon": np.c_[x_m + radii_m * np.cos(angles), y_m + radii_m * np.sin(angles)].tolist()
    }


@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
@pytest.mark.parametrize("hold", [(), ("--hold-s", 600)])
def test_each_autopilot_accepts_its_own_and_the_default(fly, kind, hold):
    default, ardupilot, px4 = (
        fly([WALL], *hold, *firmware, kind=kind)[1]
        for firmware in ((), ("--firmware", "ardupilot"), ("--firmware", "px4"))
    )
    assert [*ardupilot_faults(default), *ardupilot_faults(ardupilot)] == []
    assert [*px4_faults(default, bool(hold)), *px4_faults(px4, bool(hold))] == []
    assert all(math.isnan(item.params[3]) for item in px4.items) and list(ardupilot_faults(px4))
    assert hold or "no landing" in px4_faults(px4, must_land=True)
    assert kind != "qgc" or (default.firmware, ardupilot.firmware, px4.firmware) == (0, 3, 12)


def test_it_holds_then_returns_the_way_it_came_and_lands(fly):
    items = fly([WALL], "--hold-s", 600)[1].items
    hold = [item.command for item in items].index(autopilots.LOITER_FOR)
    assert (items[hold].params[0], items[hold][2:]) == (600, items[hold - 1][2:])
    assert [item[2:] for item in items[hold:-1]] == [item[2:] for item in items[hold - 1 :: -1]]
    assert (items[-1].command, *items[-1][2:]) == (autopilots.LAND, 60, 10, 0)


def test_the_way_round_a_circle_is_as_long_as_geometry_says(fly):
    _, mission = fly([{"center": [1000, 0], "radius_m": 500}], **{"uavs.zone_margin_m": 20})

    def round_m(radius_m):
        return 2 * math.sqrt(1000**2 - radius_m**2) + 2 * radius_m * math.asin(radius_m / 1000)

    assert round_m(525) < track(mission).length < round_m(535)
    assert track(mission).distance(shapely.Point(1000, 0)) > 525
    assert mission.circles == [pytest.approx((*ORIGIN.to_degrees((1000, 0)), 500))]


def shortest_m(obstacles, ends_m):
    """By the whole visibility graph."""
    nodes_m = np.vstack([ends_m, shapely.get_coordinates(obstacles)])
    one, other = np.triu_indices(len(nodes_m), 1)
    lines = shapely.linestrings(np.stack([nodes_m[one], nodes_m[other]], axis=1))
    is_clear = ~shapely.intersects(obstacles.buffer(-0.01), lines)
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        zip(one[is_clear], other[is_clear], shapely.length(lines[is_clear]), strict=True)
    )
    return nx.shortest_path_length(graph, 0, 1, "weight")


@pytest.mark.slow
@settings(max_examples=15)
@given(seed=st.integers(0, 9999), margin_m=st.sampled_from([0, 25]))
def test_routes_among_random_zones_are_clear_and_short(fly, seed, margin_m):
    rng = np.random.default_rng(seed)
    zones = [blob(*rng.uniform((300, -600), (1700, 600)), 260, 6, rng) for _ in range(9)]
    closed = shapely.union_all([shapely.Polygon(zone["polygon"]) for zone in zones])
    assume(closed.distance(shapely.MultiPoint([(0, 0), (2000, 0)])) > margin_m + 25)
    _, mission = fly(zones, **{"uavs.zone_margin_m": margin_m})
    roomy = closed.buffer(margin_m + 20, quad_segs=2)
    assert track(mission).distance(closed) > margin_m + 4.9
    assert track(mission).length <= shortest_m(roomy, [(0, 0), (2000, 0)]) + 0.01
    assert list(px4_faults(mission)) == [] and fenced(mission).buffer(0.02).covers(closed)


@pytest.mark.parametrize(
    "zone",
    [
        {"center": [1000, 50], "radius_m": 900},
        {"polygon": [[500, -9000], [1500, -9000], [1500, 9000], [500, 9000]]},
        blob(1000, 50, 900, 700, np.random.default_rng(0)),
    ],
    ids=["circle", "long edges", "ragged"],
)
@pytest.mark.parametrize("margin_m", [0, 10])
def test_a_uav_on_the_far_edge_of_a_zone_is_outside_its_fence(fly, zone, margin_m):
    fly([zone], **{"uavs.zone_margin_m": margin_m})
    on_edge_m = Airspace(fly.scenario).nearest_allowed([[1400, 0, 80]])
    outcome, mission = fly([zone], points_m=on_edge_m, **{"uavs.zone_margin_m": margin_m})
    shape = fly.scenario.no_fly_zones[0].shape()
    assert list(px4_faults(mission)) == [] and track(mission).distance(shape) > margin_m
    assert ("may drift in" in outcome.err) == (margin_m == 0)
    assert mission.circles or fenced(mission).buffer(0.02).covers(
        shape & track(mission).buffer(5000)
    )


def test_a_narrow_gap_is_used_if_there_is_no_other_way(fly):
    pen = shapely.box(1500, -500, 2500, 500) - shapely.box(1600, -400, 2400, 400)
    gap = shapely.box(1400, 100, 1700, 103)
    outcome, mission = fly([{"polygon": list((pen - gap).exterior.coords)}])
    assert track(mission).intersects(gap) and not track(mission).intersects(pen - gap)
    assert "may drift in" in outcome.err


RING = {
    "name": "Ring",
    "polygon": [[1500, -500], [2500, -500], [2500, 500], [1500, 500]],
    "holes": [[[1600, -400], [2400, -400], [2400, 400], [1600, 400]]],
}


def test_a_fence_round_a_hole(fly):
    _, mission = fly([RING], home_m=(1700, 0))
    assert list(px4_faults(mission)) == []
    assert fenced(mission).area == pytest.approx(1000**2 - 800**2, rel=1e-3)


def test_a_full_fence_keeps_the_nearest_zones_and_says_so(fly):
    rng = np.random.default_rng(0)
    zones = [blob(1000, 300 * row, 100, 40, rng) for row in range(16, -17, -1)]
    outcome, mission = fly([*zones, {"center": [0, 9000], "radius_m": 50}])
    nearest = shapely.union_all([shapely.Polygon(zone["polygon"]) for zone in zones[15:18]])
    assert list(px4_faults(mission)) == [] and fenced(mission).buffer(0.02).covers(nearest)
    assert "geofence is full" in outcome.err and not mission.circles


def test_a_low_hover_still_takes_off_high_enough(fly):
    assert list(px4_faults(fly([], points_m=[[0, 0, 1.5]])[1])) == []


@pytest.mark.parametrize(
    ("zones", "options", "keys", "words"),
    [
        ([WALL], (), {"home_m": (1000, 0)}, "is inside no_fly_zones[1] (Wall)"),
        ([RING], (), {"points_m": [[500, 0, 80], [2000, 0, 80]]}, "leave U2 no way"),
        ([RING | {"floor": "FL 95"}], (), {}, "(Ring; its floor of FL 95 is ignored)"),
        ([], ("--hold-s", 9), {"home_m": (-250e3, 0)}, "may hold only 500"),
        ([], (), {"home_m": (-2000e3, 0)}, "latitude, then longitude"),
        ([], ("--hold-s", 70_000), {}, "--hold-s 70000"),
    ],
)
def test_nothing_is_written_unless_every_mission_can_be(fly, zones, options, keys, words):
    outcome, _ = fly(zones, *options, **keys)
    assert outcome.status == 2 and words in outcome.err and not Path("out").exists()


def test_a_folder_is_replaced_whole_or_not_at_all(fly):
    two = [[500, 0, 80], [2000, 0, 80]]
    fly([], points_m=two)
    assert "also holds U2.plan" in fly([])[0].err
    before = Path("out/U1.plan").read_text()
    Path("out/U2.plan").unlink()
    Path("out/U2.plan").mkdir()
    assert (fly([], points_m=two)[0].status, Path("out/U1.plan").read_text()) == (2, before)


def test_a_route_outside_the_imported_airspace_is_warned_of(fly):
    known = {"center": [1000, 0], "radius_m": 1500}
    assert "zones_known_within" not in fly([WALL], zones_known_within=known)[0].err
    assert "zones_known_within" in fly([WALL], home_m=(-900, 0), zones_known_within=known)[0].err


@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
@pytest.mark.parametrize("firmware", [(), ("--firmware", "px4"), ("--firmware", "ardupilot")])
def test_mavsdk_imports_the_missions(fly, kind, firmware):
    zones = [WALL, {"center": [500, 900], "radius_m": 200}]
    _, mission = fly(zones, "--hold-s", 600, *firmware, kind=kind)
    found = autopilots.imported_by_mavsdk(next(Path("out").iterdir()))
    items = found.mission_items[kind == "waypoints" :]  # it takes the row of home for a waypoint
    assert [(each.command, each.frame, each.param1) for each in items] == [
        (each.command, 3, each.params[0]) for each in mission.items
    ]
    read = np.array([(each.x / 1e7, each.y / 1e7, each.z / 1e3) for each in items])
    wanted = [(each.lat, each.lon, each.height_m / 1e3) for each in mission.items]
    assert read == pytest.approx(np.array(wanted), abs=2e-7)
    corner, circle = 5002, 5004  # MAV_CMD_NAV_FENCE_..._EXCLUSION
    corners = sum(len(each.exterior.coords) - 1 for each in mission.polygons)
    fence = sorted(each.command for each in found.geofence_items)
    assert fence == ([corner] * corners + [circle] if kind == "qgc" else [])


def test_mavsdk_refuses_a_damaged_mission(fly):
    fly([])
    path = Path("out/U1.plan")
    path.write_text(path.read_text().replace('"params"', '"parameters"'))
    with pytest.raises(MissionRawError):
        autopilots.imported_by_mavsdk(path)


@pytest.mark.parametrize(("firmware", "out_s"), [("px4", 80 / 3 + 400), ("ardupilot", 32 + 200)])
def test_distance_climb_and_time_are_those_of_a_hand_calculation(fly, firmware, out_s):
    outcome, _ = fly([], "--firmware", firmware, "--hold-s", 600, "--json")
    back_s = out_s - 80 / {"px4": 3, "ardupilot": 2.5}[firmware] + 80 / 1.5
    assert outcome.json()["missions"] == [
        {
            "uav": "U1",
            "distance_m": pytest.approx(2000, abs=0.1),
            "climb_m": 80,
            "out_min": pytest.approx(out_s / 60, abs=0.01),
            "total_min": pytest.approx((out_s + 600 + back_s) / 60, abs=0.01),
            "return_height_m": 30,
        }
    ]


def test_how_long_all_are_in_place(fly):
    two = {"points_m": [[500, 0, 80], [2000, 0, 80]]}  # five minutes apart, at 5 m/s
    outcome, _ = fly([], "--hold-s", 900, **two)
    assert "all 2 are in place for 10.0 of the 15 minutes" in outcome.out
    assert "never all in place" not in outcome.err
    assert "in place for 12.5" in fly([], "--hold-s", 900, "--firmware", "ardupilot", **two)[0].out
    outcome, _ = fly([], "--hold-s", 290, "--json", **two)
    assert outcome.json()["all_in_place_min"] == 0 and "never all in place" in outcome.err
    assert fly([], "--json", **two)[0].json()["all_in_place_min"] is None


def test_a_return_across_a_zone_is_warned_of(fly):
    assert "take U1 across no_fly_zones[1] (Wall)" in fly([WALL])[0].err
    assert "across" not in fly([WALL], points_m=[[2000, 1500, 80]])[0].err
    assert "across" not in fly([WALL], points_m=[[900, 0, 80]])[0].err  # on its near edge


def test_each_firmware_is_told_its_own_fence_settings(fly):
    px4, copter = (fly([WALL], "--firmware", each)[0] for each in ("px4", "ardupilot"))
    assert "GF_ACTION" in px4.out and "FENCE_TYPE" not in px4.out + px4.err
    assert "FENCE_TYPE = 4 and FENCE_ENABLE = 1" in copter.out and "GF_" not in copter.out
    assert "would abort the mission of U1" in copter.err
    assert "abort" in fly([WALL], points_m=[[200, 0, 101]])[0].err
    assert "abort" not in fly([WALL], points_m=[[200, 0, 80]])[0].err


def test_a_uav_right_over_its_home_has_a_fence_too(fly):
    outcome, mission = fly([WALL], points_m=((0, 0, 80),))
    assert outcome.status == 0 and len(mission.polygons) == 1
