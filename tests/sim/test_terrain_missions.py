"""Exported legs, sampled against the raster by other means than the product's."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import optimizer
from tests import autopilots
from tests.autopilots import px4_faults
from tests.missions import home, over_ground_m, route
from tests.terrains import PLANE, grid, heights, hills, over, raster_of, sampled_m, write

HOVERING_M = [[1900, 1500, 120], [-2400, 2000, 30], [-1500, -300, 75]]


def of_the_legs(outcome):
    """Every warning but those on a failsafe and the barometer, which these hills rightly get."""
    expected = ("warning: A failsafe", "warning: ArduCopter takes its height")
    return [line for line in outcome.err.splitlines() if not line.startswith(expected)]


def exported(cli, path, *options, kind="waypoints", positions_m=HOVERING_M):
    optimizer.allocate(over(path, uavs=len(positions_m)), positions_m).save("plan.json")
    return cli("export", "plan.json", "--format", kind, "--out", "out", "--force", *options)


@pytest.mark.parametrize("kind", ["waypoints", "qgc"])
@pytest.mark.parametrize("start_m", [(-1500, -300), (3400, -5000)])
def test_every_leg_clears_the_ground_and_keeps_under_the_ceiling(cli, kind, start_m):
    path = raster_of(hills, "hills.tif")
    outcome = exported(cli, path, "--home", home(*start_m), kind=kind)
    assert (outcome.status, of_the_legs(outcome)) == (0, [])
    for file, (x_m, y_m, height_m) in zip(sorted(Path("out").iterdir()), HOVERING_M, strict=True):
        items = route(file)
        flown_m = over_ground_m(path, items)
        assert flown_m.min() > 30 - 0.01 and flown_m.max() < 120 + 0.01 and len(items) < 60
        assert flown_m[-1] == pytest.approx(height_m, abs=0.01)
        assert PLANE(items[-1, 1], items[-1, 0]) == pytest.approx((x_m, y_m), abs=0.01)


def test_the_flat_plans_mission_would_hit_the_ground(cli):
    path = raster_of(hills, "hills.tif")
    optimizer.allocate(over(path, overrides={"terrain": None}), HOVERING_M[:1]).save("plan.json")
    outcome = cli("export", "plan.json", "--format", "qgc", "--home", home(-450, 0), "--out", "out")
    items = route(Path("out/U1.plan"))
    lat, lon, height_m = np.linspace(items[0], items[-1], 500).T
    ground_m = sampled_m(path, lat, lon)
    assert (ground_m[0] + height_m < ground_m).any() and "the ground is unknown" in outcome.err


@pytest.mark.slow
def test_at_a_cliff_the_clearance_wins_and_the_export_says_so(cli):
    transform = grid("EPSG:32632", 5, cells=900)
    cliff = heights(lambda x, y: 500 + 300.0 * (x > 0), transform, (900, 900), "EPSG:32632")
    path = write("cliff.tif", cliff.astype("f4"), transform, "EPSG:32632")
    outcome = exported(cli, path, "--home", home(), "--clearance-m", 50, positions_m=[[900, 0, 40]])
    flown_m = over_ground_m(path, route(Path("out/U1.waypoints")))
    assert flown_m[:-5].min() > 50 and flown_m.max() > 300 and (flown_m > 120).mean() < 0.02
    assert "over the ceiling of 120 m" in outcome.err and "U1 hovers 40 m" in outcome.err


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--home", home(0, 9000)), "outside the elevation data"),
        (("--home", "8.5,46.5"), "latitude, then longitude"),
        (("--home", home(), "--clearance-m", -1), "--clearance-m -1"),
        (("--home", home(), "--clearance-m", "nan"), "--clearance-m nan"),
    ],
)
def test_no_mission_is_written_if_one_cannot_be(cli, options, said):
    outcome = exported(cli, raster_of(hills, "hills.tif"), *options)
    assert outcome.status == 2 and said in outcome.err and not Path("out").exists()


def test_the_height_of_home_comes_from_the_map(cli):
    path = raster_of(hills, "hills.tif")
    assert "--home is at 20 m" in exported(cli, path, "--home", home() + ",20").err
    assert over_ground_m(path, route(Path("out/U1.waypoints"))).min() > 30


def test_kml_has_the_true_heights(cli):
    path = raster_of(hills, "hills.tif")
    exported(cli, path, kind="kml")
    point = ElementTree.parse("out/plan.kml").find(".//{*}Point")
    lon, lat, height_m = map(float, point.findtext("{*}coordinates").split(","))
    assert point.findtext("{*}altitudeMode") == "absolute"
    assert height_m == pytest.approx(120 + sampled_m(path, lat, lon).item(), abs=0.01)


def test_the_way_round_a_zone_and_back_clears_the_ground(cli):
    path, zone = raster_of(hills, "hills.tif"), {"center": [200, 600], "radius_m": 900}
    scenario = over(path, uavs=1, overrides={"no_fly_zones": [zone]})
    optimizer.allocate(scenario, HOVERING_M[:1]).save("plan.json")
    flags = ["--firmware", "px4", "--hold-s", 60, "--home", home(), "--out", "out"]
    assert of_the_legs(cli("export", "plan.json", *flags)) == []
    items = route(Path("out/U1.plan"))
    flown_m = over_ground_m(path, items[:-1])
    assert flown_m.min() > 30 - 0.01 and flown_m.max() < 120 + 0.01
    track = shapely.LineString(np.c_[PLANE(items[:, 1], items[:, 0])])
    assert 905 < track.distance(shapely.Point(200, 600)) < 915
    assert list(px4_faults(autopilots.load(Path("out/U1.plan")), must_land=True)) == []
