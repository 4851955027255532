"""Some UAVs stay where the scenario puts them, and the search places the rest."""

import itertools
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings

import optimizer
import scenarios
import sim
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests import terrains
from tests.cases import QUICK, SHORT, best_plan, random_instance, seeds

ZONE = [{"center": [150, 150], "radius_m": 60}]


def paper(overrides):
    return scenarios.load("paper", QUICK | overrides)


@pytest.mark.slow
def test_the_one_free_uav_beats_every_point_of_a_grid():
    scenario = paper({"uavs.fixed": {"U1": [0, 0, 40], "U3": [300, 20, 140]}})
    plan = optimizer.optimize(scenario)
    grid_m = itertools.product(range(30, 300, 45), range(30, 300, 45), (30, 70, 110))
    rates = [optimizer.allocate(scenario, [[0, 0, 40], at, [300, 20, 140]]) for at in grid_m]
    assert plan.positions_m[[0, 2]].tolist() == [[0, 0, 40], [300, 20, 140]]
    assert 1 <= plan.rate_bps_hz / max(each.rate_bps_hz for each in rates) < 1.01


@pytest.mark.parametrize("case", ["paper", "corridor", "sparse"])
def test_fixing_a_uav_of_the_best_plan_loses_nothing(case):
    best = best_plan(case)
    fixing = {"uavs.fixed.U2": best.positions_m[0], "optimizer.bound_effort": 0}
    plan = optimizer.optimize(with_overrides(best.scenario, fixing))
    assert plan.rate_bps_hz == pytest.approx(best.rate_bps_hz, rel=1e-4)


@settings(max_examples=20)
@given(seeds)
def test_any_plan_keeps_its_fixed_uavs_and_every_limit(seed):
    scenario, positions_m = random_instance(seed, most_uavs=5)
    rng = np.random.default_rng(seed)
    roles = rng.choice(["free", "fixed", "masts"], len(positions_m))
    positions_m[:, 0] += 60 * np.argsort(np.argsort(positions_m[:, 0]))
    positions_m[roles == "masts", 2] = 8
    settings = QUICK | {"uavs.min_separation_m": 55}
    for uav, role in enumerate(roles):
        if role != "free":
            settings[f"uavs.{role}.U{uav + 1}"] = positions_m[uav]
    plan = optimizer.optimize(with_overrides(scenario, settings))
    assert (plan.positions_m == positions_m)[roles != "free"].all()
    assert (plan.positions_m[roles == "free", 2] >= 30).all()
    for one, other in itertools.combinations(plan.positions_m, 2):
        assert np.linalg.norm(one - other) >= 55


@pytest.mark.parametrize(
    "more",
    [
        {"optimizer.method": "bcd"},
        {"optimizer.method": "gibbs", "optimizer.allocator": "native"},
        {"optimizer.method": "random", "optimizer.allocator": "native"},
        {"uavs.count": 22, "optimizer.effort": 0},
    ],
)
def test_every_method_keeps_a_low_mast_inside_a_zone(more):
    short = {"optimizer.gibbs_iterations": 3, "optimizer.random_placements": 20}
    mast = {"uavs.masts.U2": [150, 150, 12], "no_fly_zones": ZONE}
    plan = optimizer.optimize(paper(short | mast | more))
    assert plan.positions_m[1].tolist() == [150, 150, 12]
    assert np.hypot(*(np.delete(plan.positions_m, 1, axis=0)[:, :2] - 150).T).min() >= 60
    assert plan.search.trace[-1].best_bps_hz > plan.search.trace[0].rate_bps_hz
    assert plan.search.failed_solves == 0


def test_the_bound_is_that_of_a_free_fleet_and_a_mast_has_none():
    fixed = optimizer.optimize(scenarios.load("paper", {"uavs.fixed.U1": [-900, 0, 30]}))
    assert fixed.rate_bps_hz < best_plan("paper").rate_bps_hz <= fixed.upper_bound_bps_hz
    mast = {"uavs.masts.U1": [0, 0, 9], "optimizer.bound_effort": 1}
    assert optimizer.optimize(paper(mast)).bound is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"uavs.fixed.U4": [0, 0, 50]}, "fixed names U4 but count = 3"),
        ({"uavs.fixed": [[0, 0, 50]]}, r"such as \{U1 = "),
        ({"uavs.fixed.S1": [0, 0, 50]}, "'S1' is not the name of a relay"),
        ({"uavs.fixed.U1": [0, 0]}, r"uavs.fixed.U1 = \[0, 0\]: write it as \[x, y, z\]"),
        ({"uavs.fixed.U2": [0, 0, 12]}, "U2 is at 12 m.*belongs under uavs.masts"),
        ({"uavs.fixed.U3": [150, 140, 50], "no_fly_zones": ZONE}, "U3 is inside no_fly_zones"),
        ({"uavs.fixed.U3": [0, 0, 31], "uavs.masts.U1": [0, 0, 25]}, "U1 and U3 are 6 m apart"),
        ({"uavs.fixed.U1": [0, 0, 50], "uavs.masts.U1": [0, 0, 50]}, "U1 is in both"),
        ({"uavs.masts.U1": [0, 0, 0]}, "the mast U1 is 0 m high"),
        ({"uavs.masts.U1": [2e5, 0, 9]}, "pairs and uavs.masts span 200 km"),
        ({"uavs.masts.U1": {"lat": 1, "lon": 2}}, "with the height above the ground"),
        ({"uavs.masts.U1": [0, 0, 900]}, "only 1 to 700 m above the ground"),
        ({"uavs.masts.U1": {"lat": 1, "lon": 2, "height_m": 9}}, "the pairs are in metres"),
        ({"uavs.positions_m": [[0, 0, 50]]}, "name only some under uavs.fixed"),
    ],
)
def test_a_wrong_position_is_explained(keys, message):
    with pytest.raises(ScenarioError, match=message):
        paper(keys)


@pytest.mark.slow
def test_a_mast_in_degrees_survives_the_files_and_gets_no_mission(cli):
    mast = "uavs.masts.U2={lat = 36.603, lon = -84.27, height_m = 15}"
    arguments = ("--set", mast, "--set", "optimizer.effort=0.1", "--out", "p.json")
    outcome = cli("plan", "ridge", *arguments)
    assert "U2 (mast)" in outcome.out
    saved = optimizer.load_plan("p.json").to_dict()["uavs"][1]
    assert pyproj.Geod(ellps="WGS84").inv(saved["lon"], saved["lat"], -84.27, 36.603)[2] < 0.001
    assert saved["position_m"][2] == 15
    missions = ("--firmware", "px4", "--home", "Base", "--json")
    files = cli("export", "p.json", *missions).json()["files"]
    assert [name[-7:] for name in files] == ["U1.plan", "U3.plan"]
    layer = cli("export", "p.json", "--format", "geojson", "--json").json()["files"][0]
    features = json.loads(Path(layer).read_text(encoding="utf-8"))["features"]
    assert [each["properties"]["kind"] for each in features[:3]] == ["uav", "mast", "uav"]
    refused = cli("run", "--plan", "p.json", "--set", "uavs.masts.U2=[0, 0, 15]")
    assert "U2 is not at uavs.masts.U2" in refused.err


@pytest.mark.slow
def test_over_terrain_a_fixed_uav_of_the_best_plan_loses_next_to_nothing():
    free = terrains.ridge_plan()
    plan = optimizer.optimize(with_overrides(free.scenario, {"uavs.fixed.U1": free.positions_m[2]}))
    assert (plan.positions_m[0] == free.positions_m[2]).all()
    assert plan.rate_bps_hz > 0.99 * free.rate_bps_hz


@pytest.mark.parametrize("error_m", [0, 0.3])
def test_the_terrain_margin_does_not_bury_a_mast(tmp_path, error_m):
    plain = terrains.raster_of(lambda x_m, y_m: 0 * x_m + 100, tmp_path / "plain.tif")
    keys = {"terrain.margin_m": 22, "radio.antenna_height_m": 20, "uavs.altitude_m": 20}
    keys["uavs.position_error_m"] = error_m
    plans = {}
    for kind in ("masts", "fixed"):
        at = {f"uavs.{kind}.U1": [0, 0, 20]}
        scenario = terrains.over(plain, [((-400, 0), (400, 0))], overrides=keys | at)
        plans[kind] = optimizer.optimize(scenario)
    margins_db = {
        kind: plan.to_dict()["links"][0]["terrain_margin_db"] for kind, plan in plans.items()
    }
    assert margins_db["masts"] < 1 < 15 < margins_db["fixed"]
    no_margin = optimizer.optimize(with_overrides(plans["masts"].scenario, {"terrain.margin_m": 0}))
    assert plans["masts"].rate_bps_hz > 0.98 * no_margin.rate_bps_hz


def test_a_fleet_is_sized_from_its_fixed_uavs_up():
    found = sim.size(paper(SHORT | {"uavs.masts.U2": [100, 100, 20]}), 1e6)
    assert sorted(found.plans) == [2]
    assert found.describe().startswith("1 UAV and 1 mast can deliver")
    assert "No smaller fleet was tried, since the scenario places U2" in found.describe()


def test_a_new_plan_after_a_failure_keeps_the_mast():
    failure = {"events": [{"at_s": 1, "fail": "U1", "replan_after_s": 0}]}
    fixing = {"uavs.masts.U3": [150, 150, 12], "uavs.fixed.U1": [60, 60, 60]}
    scenario = paper(SHORT | failure | fixing)
    summary = sim.simulate(scenario, optimizer.optimize(scenario)).summary()
    later = {link["to"] for link in summary["links"] if link["allocation"] == 1}
    assert {"U2", "U3"} <= later
    assert summary["verdict"] != "disagrees"


def test_the_fleets_limits_take_a_plain_placement():
    uavs = paper({"uavs.count": 2}).uavs
    assert uavs.breaches([[0, 0, 50], [90, 0, 50]]) == []
    assert uavs.breaches(np.array([[0, 0, 50], [90, 0, 9]]))[0].startswith("U2 is at 9 m")
