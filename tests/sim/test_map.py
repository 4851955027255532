"""The map's figures, against the plan and against first principles."""

import json
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings

import optimizer
import scenarios
from optimizer.checks.budget_lines import budgets, rounded
from optimizer.planning import Mover
from scenarios.loading import with_overrides
from sim.outputs.maps.contours import drawn
from sim.outputs.maps.elsewhere import Elsewhere, survey
from sim.outputs.maps.quadtree import sample
from sim.simulator.world import World
from tests import terrains
from tests.cases import QUICK, best_plan, chain, random_instance, real_radios, seeds
from tests.channels import Nakagami
from tests.first_principles import fade_quantile

STORED = Path(__file__).parents[1] / "stored" / "format-1"


def data_of(path):
    page = Path(path).read_text(encoding="utf-8")
    return json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', page)[1])


def of_links(plan):
    return [budget.lines for budget in budgets(plan, World.planned(plan).channel)]


def assert_adds_up_to_the_plan(plan):
    for link, lines in zip(plan.links, of_links(plan), strict=True):
        assert not [line for line in lines if line.label.startswith(("Spare", "Missing"))]
        total = 0
        for line, exact in zip(rounded(lines), lines, strict=True):
            total += 0 if line.is_total else line.value_db
            assert line.value_db == pytest.approx(exact.value_db, abs=0.025)
            assert not line.is_total or line.value_db == pytest.approx(total, abs=1e-9)
        assert lines[0].value_db == pytest.approx(10 * math.log10(1e3 * link.power_w))
        capacity = link.bandwidth_fraction * math.log1p(10 ** (total / 10)) / math.log(2)
        assert capacity == pytest.approx(link.rate_bps_hz, rel=2e-3)


def test_a_budget_is_the_one_worked_by_hand():
    _, plan = chain({"channel.margin_db": 3, "channel.shadowing_db": 4})
    link, found = plan.links[0], {line.label: line.value_db for line in of_links(plan)[0]}
    fade = fade_quantile(plan.scenario.channel, math.atan2(70, 60))
    expected = {
        "Power sent": 15,
        "Path loss": -30 - 25 * math.log10(math.hypot(60, 70)),
        "Less the noise in its slice": 169 - 10 * math.log10(10e6 * link.bandwidth_fraction),
        "Fading margin": 10 * math.log10(fade),
        "Shadowing margin": -4 * 1.64485,
        "Your margin": -3,
        "SNR gap": -8.2,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert found["Effective SNR"] == pytest.approx(sum(expected.values()), abs=1e-3)


@settings(max_examples=25)
@given(seeds)
def test_every_budget_adds_up_to_its_links_rate(seed):
    scenario, positions_m = random_instance(seed, most_pairs=3)
    others = [{}, {"channel.environment": "urban"}, {"uavs.position_error_m": 2}]
    others += [
        {"channel.quantile": "logistic"},
        {"channel.model": "3gpp-rma-av", "channel.carrier_hz": 2e9},
    ]
    scenario = with_overrides(scenario, real_radios(seed, len(scenario.pairs)) | others[seed % 5])
    assert_adds_up_to_the_plan(optimizer.allocate(scenario, positions_m))


@pytest.mark.slow
def test_budgets_add_up_behind_a_ridge_and_in_a_users_channel():
    best = terrains.ridge_plan(10)
    plan = optimizer.allocate(best.scenario, best.positions_m - [0, 0, 60])
    assert_adds_up_to_the_plan(plan)
    stored, found = (
        plan.to_dict()["links"],
        [{line.label: -line.value_db for line in each} for each in of_links(plan)],
    )
    assert max(link["diffraction_db"] for link in stored) > 10
    for link, losses in zip(stored, found, strict=True):
        assert losses["Diffraction"] == link["diffraction_db"]
        assert losses.get("Terrain margin", 0) == pytest.approx(
            link["terrain_margin_db"], abs=0.005
        )
    paper = best_plan("paper")
    own = optimizer.allocate(paper.scenario, paper.positions_m, channel=Nakagami())
    assert_adds_up_to_the_plan(own)


@pytest.mark.parametrize(("factor", "label"), [(0.5, "Missing"), (2, "Spare")])
def test_a_link_with_the_wrong_power_shows_the_difference(factor, label):
    _, plan = chain()
    first = plan.links[0]._replace(power_w=factor * plan.links[0].power_w)
    odd = of_links(replace(plan, links=(first, plan.links[1])))[0][-2]
    assert odd.label.startswith(label)
    assert odd.value_db == pytest.approx(-10 * math.log10(factor), abs=1e-3)


@pytest.mark.parametrize("case", ["corridor", "ridge"])
def test_the_rate_elsewhere_is_that_of_a_fresh_allocation(case):
    plan = terrains.ridge_plan(10) if case == "ridge" else best_plan(case)
    box_m = plan.positions_m[1, :2] + np.array([[-900], [900]])
    mover = Mover(plan, World.planned(plan).channel)
    found = list(survey(mover, box_m, 150, lambda *_: None))[1]
    for point in np.argsort(found.shares)[:: len(found.shares) // 12]:
        positions_m = plan.positions_m.copy()
        positions_m[1, :2] = found.points_m[point]
        fresh = optimizer.allocate(plan.scenario, positions_m).planned_bps.min()
        assert found.shares[point] * mover.slowest_bps == pytest.approx(
            fresh, abs=2e-3 * mover.slowest_bps
        )
    assert found.shares.min() < 0.95


def test_the_contours_of_a_narrow_hill_are_its_circles():
    """A Gaussian hill 40 m wide, which the first grid, of 500 m, would step over."""
    peak_m = np.array([1234.0, 7777.0])

    def hill(x_m, y_m):
        return math.exp(-(math.dist((x_m, y_m), peak_m) ** 2) / 40**2 / 2)

    points_m, shares = sample(hill, np.array([[0, 0], [1e4, 1e4]]), peak_m, (0.8, 0.95, 0.99), 1000)
    assert len(shares) < 1010
    lines = drawn(Elsewhere(0, points_m, shares, shares > 0))["contours"]
    for level, xs, ys in zip((0.8, 0.95, 0.99), lines["xs"][1:], lines["ys"][1:], strict=True):
        radius_m = 40 * math.sqrt(-2 * math.log(level))
        assert np.hypot(*(np.c_[xs, ys] - peak_m).T) == pytest.approx(radius_m, abs=1)


@pytest.mark.slow
def test_points_in_a_zone_or_beside_another_uav_are_barred_and_a_mast_stays(cli):
    keys = {"no_fly_zones": [{"center": [60, 60], "radius_m": 50}], "uavs.min_separation_m": 70}
    plan = optimizer.optimize(
        scenarios.load("paper", QUICK | keys | {"uavs.masts.U3": [250, 250, 20]})
    )
    plan.save("plan.json")
    assert cli("map", "plan.json", "--points", 400, "--out", "map.html").status == 0
    data = data_of("map.html")
    assert ["elsewhere" in uav for uav in data["uavs"]] == [True, True, False]
    points = data["uavs"][0]["elsewhere"]["points"]
    for x_m, y_m, allowed in zip(points["x"], points["y"], points["allowed"], strict=True):
        moved_m = [[x_m, y_m, data["held"][0][2]], *data["held"][1:]]
        on_edge = abs(shapely.Point(x_m, y_m).distance(shapely.Point(60, 60)) - 50) < 0.05
        assert on_edge or allowed == (not plan.scenario.breaches(moved_m))
    assert 0 < sum(points["allowed"]) < len(points["x"])


def test_what_a_decibel_on_a_link_is_worth(cli):
    plan = best_plan("sparse")
    plan.save("plan.json")
    cli("map", "plan.json", "--points", 0, "--out", "map.html")
    data = data_of("map.html")
    weakest = data["links"][data["weakest"][0]]
    assert plan.links[data["weakest"][0]] == min(
        plan.links, key=lambda link: link.efficiency_bps_hz
    )
    said = (
        float(dict(weakest["facts"])["1 dB less loss here would add to every rate, at best"][:-1])
        / 100
    )
    louder = with_overrides(
        plan.scenario, {f"pairs.{weakest['pair'] + 1}.source_power_dbm": 15 + 1e-4}
    )
    slope = (
        math.log(optimizer.allocate(louder, plan.positions_m).rate_bps_hz / plan.rate_bps_hz) / 1e-4
    )
    assert math.log1p(said) == pytest.approx(slope, rel=0.1)


@pytest.mark.parametrize("name", ["", "plan.json", "run.h5"])
def test_what_the_first_release_stored_has_a_map(cli, name):
    path = cli("map", STORED / name, "--points", 30, "--json").json()["path"]
    plan = optimizer.load_plan(STORED / "plan.json")
    assert len(data_of(path)["links"]) == len(plan.links)
    assert "Arrived in the run" in dict(data_of(path)["pairs"][0]["facts"])


def test_a_run_of_another_plan_is_not_shown(cli):
    shutil.copy(STORED / "run.h5", "run.h5")
    best_plan("paper").save("plan.json")
    path = cli("map", ".", "--points", 0, "--json").json()["path"]
    assert list(dict(data_of(path)["pairs"][0]["facts"])) == ["Planned"]


@pytest.mark.slow
def test_without_its_model_or_its_ground_a_plan_still_has_a_map(cli, tmp_path):
    paper = best_plan("paper")
    optimizer.allocate(paper.scenario, paper.positions_m, channel=Nakagami()).save("own.json")
    ground = terrains.raster_of(terrains.wall, tmp_path / "wall.tif")
    optimizer.allocate(terrains.over(ground), [[0, 0, 100]]).save("wall.json")
    ground.rename("moved.tif")
    for name, remedy in (
        ("own", ("--channel", "tests.channels:Nakagami")),
        ("wall", ("--terrain", "moved.tif")),
    ):
        outcome = cli("map", f"{name}.json", "--json")
        assert remedy[0] in outcome.err
        without = data_of(outcome.json()["path"])
        whole = data_of(
            cli("map", f"{name}.json", *remedy, "--points", 30, "--json").json()["path"]
        )
        assert ("held" in without, "held" in whole) == (False, True)
        assert without["links"][0]["budget"][-1] == whole["links"][0]["budget"][-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--points", 5), "--points 5: use 0, or"),
        (("--points", -1), "--points -1"),
        (("--out", "plan.json", "--force"), "the map is a web page"),
        (("--out", "old.html"), "Pass --force"),
        (("--channel", "tests.channels:Nakagami"), "made with a built-in channel"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    best_plan("paper").save("plan.json")
    Path("old.html").touch()
    outcome = cli("map", "plan.json", *arguments)
    assert (outcome.status, message in outcome.err) == (2, True)


@pytest.mark.parametrize("name", ["paper", STORED / "scenario.toml"])
def test_a_scenario_in_place_of_a_plan_gets_the_command_that_makes_one(cli, name):
    assert f"uavrelay plan {name} --out" in cli("map", name).err


@pytest.mark.slow
def test_the_map_of_a_run_in_another_channel_says_so(cli):
    best_plan("paper").save("plan.json")
    brief = ("--set", "simulation.slots=100", "--no-plots", "--out", "run")
    cli("run", "--plan", "plan.json", "--channel", "tests.channels:Nakagami", *brief)
    cli("map", "run", "--points", 0, "--out", "map.html")
    assert "simulated in the channel model Nakagami" in Path("map.html").read_text(encoding="utf-8")
