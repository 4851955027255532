"""Runs over terrain, with a map that is true and one that is not; their files; and studies."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy import stats

import optimizer
import scenarios
import sim
from optimizer.channel.ends import Ends, Flies
from optimizer.terrain.obstacles import Obstacles
from scenarios.loading import with_overrides
from sim.evidence.link_model import predict_link
from sim.simulator.access import access_for
from sim.simulator.world import World
from sim.simulator.world.ground_error import CORRELATION_M, drawn_error
from tests.cases import SHORT, assert_same
from tests.terrains import LAT, LON, PLANE, hills, over, raster_of, ridge_plan, wall

ACROSS = [((-1500, -300), (1500, 200))]
BRIEF = {"simulation.slots": 300, "simulation.replications": 3}
QUICK = {"optimizer.effort": 0.05}


@pytest.fixture
def walled(tmp_path):
    return raster_of(wall, tmp_path / "wall.tif")


@pytest.mark.slow
def test_ridge_agrees_and_its_flat_plan_delivers_nothing(cli):
    outcome = cli("run", "ridge", "--out", "run")
    summary = json.loads(Path("run/summary.json").read_text())
    assert (outcome.status, summary["verdict"], summary["network_finding"]) == (
        0,
        "agrees",
        "delivers",
    )
    assert "Ground: from 278 to 1,040 m" in outcome.out and Path("run/profiles.png").exists()

    flat = optimizer.optimize(scenarios.load("ridge", {"terrain": False}))
    there = sim.simulate(scenarios.load("ridge", BRIEF), flat).summary()
    assert [pair["empirical_bps"] for pair in there["pairs"]] == [0] * 6
    assert any("made for flat ground" in warning for warning in there["warnings"])
    hoped = sim.simulate(scenarios.load("ridge", BRIEF), flat, predict_from=flat.scenario)
    assert hoped.verdict == "disagrees"


def test_a_blocked_link_is_drawn_as_rayleigh(walled):
    """With twice the planned power, Rayleigh fails half as often; these κ would never fail."""
    scenario = over(
        walled, ACROSS, 1, SHORT | {"channel.rician_k_db": [20, 20], "channel.outage": 0.1}
    )
    plan = optimizer.allocate(scenario, [[-900, 0, 50]])
    summary = sim.simulate(
        with_overrides(scenario, {"radio.snr_gap_db": 8.2 - 10 * np.log10(2)}), plan
    ).summary()
    clear, blocked = summary["links"]
    assert blocked["empirical_outage"] == pytest.approx(1 - 0.9**0.5, rel=0.1)
    assert clear["empirical_outage"] < 1e-3 and summary["verdict"] != "disagrees"


def test_the_error_of_the_map_has_its_variance_and_its_length():
    from scipy.ndimage import map_coordinates

    box_m, rng = np.array([[0, 0], [30_000, 20_000.0]]), np.random.default_rng(0)
    field, cells = drawn_error(box_m, 0, 0), rng.uniform(0, [[195], [295]], (2, 50_000))
    here, there = (
        map_coordinates(field, [cells[0], cells[1] + lag], order=1)
        for lag in (0, CORRELATION_M / 100)
    )
    assert here.std() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(np.exp(-1), abs=0.05)
    assert abs(np.corrcoef(field.ravel(), drawn_error(box_m, 0, 1).ravel())[0, 1]) < 0.05


def test_an_antenna_rises_with_the_ground_and_a_uav_does_not(walled):
    mapped = Obstacles.of(over(walled))
    ends_m, raised = (
        mapped.ground.above_sea_m([[-1500, 0, 2], [0, 0, 100]]),
        mapped.with_error(np.full((2, 2), 30)),
    )
    view, true = (each.side_view(*ends_m, False) for each in (mapped, raised))
    assert true.ground_m - view.ground_m == pytest.approx(30)
    assert (true.ray_m - view.ray_m)[[0, -1]] == pytest.approx([30, 0])


@pytest.mark.slow
def test_a_wrong_map_is_predicted_replication_by_replication_and_a_margin_helps():
    wrong = {"terrain.error_m": 5, "simulation.slots": 2000, "simulation.replications": 40}
    runs = [
        sim.simulate(with_overrides(plan.scenario, wrong), plan)
        for plan in (ridge_plan(0), ridge_plan(15))
    ]
    bare, careful = (run.summary() for run in runs)
    assert (
        "disagrees" not in (bare["verdict"], careful["verdict"]) and bare["outage_finding"] == "met"
    )
    kept = [each["map_error"]["all_at_once"]["empirical"] for each in (bare, careful)]
    assert kept[0] < 0.7 and kept[1] > 0.9 and "a ground error of 5 m" in bare["explanation"]
    shares = runs[0].log.delivered_bits.sum(axis=1) / 2 / (0.99**2 * ridge_plan(0).planned_bps)
    for pair, counted in zip(bare["pairs"], (shares >= 0.9).mean(axis=0), strict=True):
        assert pair["keeps_rate"]["empirical"] == counted
        assert pair["keeps_rate"]["predicted"] == pytest.approx(counted, abs=0.06)

    plan = ridge_plan(0)
    assert sim.simulate(runs[0].scenario, plan, predict_from=plan.scenario).verdict == "disagrees"


def test_hover_error_over_a_ridge_depends_on_which_uav_sinks(walled):
    """The edge is by the sender, so the difference of the two errors would miss its effect."""
    scenario = over(walled, ACROSS, 2, {"uavs.position_error_m": 3, "channel.outage": 0.1})
    plan = optimizer.allocate(scenario, [[-150, 0, 104], [1500, 300, 120]])
    world, link = World.planned(plan), next(link for link in plan.links if not link.on_ground)
    errors_m = 3 * np.random.default_rng(0).standard_normal((40_000, 6))
    ends = Ends(*world.ends_m(link), True)
    plain, lopsided = (
        access_for(world, [link]).outage(link, *ends.moved(each, Flies(True, True))[:2]).sum()
        for each in (errors_m, errors_m[:, :3])
    )
    predicted = predict_link(access_for(world, [link]), 0).mean
    assert 0.007 < predicted <= 0.01
    assert stats.binomtest(int(plain), 40_000, predicted).pvalue > 0.001
    assert stats.binomtest(int(lopsided), 40_000, predicted).pvalue < 1e-9


@pytest.mark.slow
def test_the_engines_give_the_same_bits_with_hover_error_a_wrong_map_and_a_failure(walled):
    world = {
        "simulation": {
            "slots": 60,
            "replications": 1,
            "warmup_slots": 0,
            "hover_sigma_m": 5,
            "hover_time_s": 0.01,
        },
        "terrain.error_m": 4,
        "events": [{"at_s": 0.02, "fail": "U1", "replan_after_s": 0.01}],
    }
    scenario = over(walled, ACROSS, 2, world)
    plan = optimizer.allocate(scenario, [[-150, 0, 104], [0, 1200, 60]])
    block, slot = (
        sim.simulate(with_overrides(scenario, {"simulation.engine": e}), plan)
        for e in ("block", "slot")
    )
    assert_same(block, slot)
    assert block.log.delivered_bits[0, -10:].any() and len(block.summary()["periods"]) == 3


@pytest.mark.slow
def test_a_run_holds_its_ground(cli, walled):
    other = raster_of(lambda x, y: wall(x, y) + hills(x, y) / 50, "other.tif")
    scenario = over(
        walled, ACROSS, 2, BRIEF | {"events": [{"at_s": 0.1, "fail": "U1", "replan_after_s": 0}]}
    )
    plan = optimizer.allocate(scenario, [[0, 0, 100], [0, 1200, 60]])
    true = with_overrides(scenario, {"terrain.file": other, "terrain.error_m": 3})
    run = sim.simulate(true, plan, predict_from=scenario)
    Path("run").mkdir()
    run.save("run/run.h5"), plan.save("run/plan.json"), walled.unlink(), Path(other).unlink()

    again = sim.load_run("run/run.h5").repeat()
    assert_same(run, again)
    assert again.summary() == run.summary()
    assert cli("plot", "run", "--out", "plots").status == 0 and Path("plots/profiles.png").exists()
    assert cli("export", "run", "--format", "qgc", "--home", f"{LAT},{LON}").status == 0
    with xarray.open_dataset("run/run.h5", group="terrain", engine="h5netcdf") as ground:
        assert np.array_equal(ground.heights_m, true.ground.heights_m)


def test_a_plan_whose_map_has_moved(cli, walled):
    optimizer.allocate(over(walled, ACROSS, 1, BRIEF), [[0, 0, 100]]).save("plan.json")
    walled.rename("moved.tif")
    mission = ("export", "plan.json", "--format", "qgc", "--home", f"{LAT},{LON}")
    assert (
        "--terrain FILE" in cli(*mission).err
        and cli(*mission, "--terrain", "moved.tif").status == 0
    )
    plan = optimizer.load_plan("plan.json")
    summary = sim.simulate(
        with_overrides(plan.scenario, {"terrain.file": "moved.tif"}), plan
    ).summary()
    assert summary["outage_finding"] == "met" and summary["warnings"] == []


def test_a_sweep_knows_a_map_by_its_heights(tmp_path, walled):
    def computed(file):
        scenario = over(file, ACROSS, 1, {"uavs.positions_m": [[0, 0, 100]]})
        vary = {"terrain.margin_m": [0, 20]}
        return sim.sweep(scenario, vary, simulate=False, out=tmp_path / "sweep").computed

    assert computed(walled) == 2
    assert computed(renamed := walled.rename(tmp_path / "renamed.tif")) == 0
    assert computed(raster_of(hills, renamed)) == 2


@pytest.mark.slow
def test_workers_need_no_copy_of_the_map(walled):
    from distributed import LocalCluster

    scenario = over(walled, ACROSS, 1, BRIEF | QUICK)
    here = sim.sweep(scenario, {"terrain.error_m": [0, 5]})
    walled.unlink()
    with LocalCluster(
        n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    ) as cluster:
        there = sim.sweep(
            scenario, {"terrain.error_m": [0, 5]}, scheduler=cluster.scheduler_address
        )
    assert there.failed == 0 and list(there.rows()) == list(here.rows())


@pytest.mark.slow
def test_size_and_compare(tmp_path, walled):
    zoned = {"no_fly_zones": [{"polygon": [[-9e3, 0], [0, -9e3], [9e3, 0], [0, 9e3]]}]}
    scenario = over(walled, ACROSS, 1, BRIEF | QUICK | {"optimizer.random_placements": 5})
    one = optimizer.optimize(scenario)
    sizing = sim.size(scenario, 1.05 * one.planned_bps[0], max_uavs=4)
    assert sizing.uavs > 1 and not sizing.fewer_is_impossible
    assert "provably" not in sizing.describe()
    comparison = sim.compare(scenario, custom={"crest": lambda scenario, rng: [[0, 0, 120]]})
    rates = {entry.method: entry.plan.rate_bps_hz for entry in comparison.entries}
    assert list(rates) == ["igs-bcd", "random", "crest"] and max(rates, key=rates.get) == "igs-bcd"
    comparison.save(tmp_path / "compared")
    with pytest.raises(scenarios.ScenarioError, match="no room for UAV 1 over the elevation data"):
        optimizer.optimize(with_overrides(scenario, zoned))


@pytest.mark.slow
def test_compare_says_whose_plan_cuts_sites_off(cli):
    outcome = cli("compare", "ridge", "--set", "optimizer.effort=0.2")
    cut_off = [line for line in outcome.err.splitlines() if "cut off" in line]
    assert cut_off and all(line.startswith("warning: random: ") for line in cut_off)


def test_import_ties_the_sites_to_the_map(cli, walled):
    rows = [(name, *PLANE(x, 0, inverse=True)) for name, x in (("West", -1500), ("East", 1500))]
    Path("sites.csv").write_text(
        "name,lon,lat\n" + "\n".join(",".join(map(str, row)) for row in rows)
    )
    command = ("import", "sites.csv", "--hub", "East", "--uavs", 1, "--out", "project/s.toml")
    assert "--carrier-mhz 900" in cli(*command, "--terrain", "wall.tif").err
    refused = cli(*command, "--terrain", "sites.csv", "--carrier-mhz", 900)
    assert refused.status == 2 and not Path("project").exists()
    outcome = cli(*command, "--terrain", "wall.tif", "--carrier-mhz", 868)
    assert "Ground: from 500 to 900 m" in outcome.out
    assert 'file = "../wall.tif"' in Path("project/s.toml").read_text()
    scenario = scenarios.load("project/s.toml")
    assert (scenario.terrain.margin_m, scenario.channel.carrier_hz) == (10, 868e6)
