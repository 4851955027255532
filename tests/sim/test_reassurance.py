"""Each sentence that reassures, in a world where it holds and in one where it must turn."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import optimizer
import scenarios
import sim
from scenarios.loading import with_overrides
from sim.outputs.plots.search import fleet_sizes
from sim.outputs.reports.run import pair_table, plan_notes
from sim.outputs.reports.sweep import write_sweep_report
from tests import terrains
from tests.cases import QUICK, SHORT, best_plan, chain
from tests.channels import Nakagami

DOES_ITS_JOB = "The network does its job"


def network(scenario, plan):
    return sim.simulate(with_overrides(scenario, SHORT), plan).summary()["headline"]["network"]


@pytest.mark.parametrize("traffic", ["saturated", "poisson"])
def test_a_quarter_of_the_planned_rate_is_not_doing_the_job(traffic):
    lax = {"channel.shadowing_db": 20, "channel.availability": 0.5, "traffic.model": traffic}
    scenario = scenarios.load("paper", lax)
    plan = optimizer.allocate(scenario, best_plan("paper").positions_m)
    said = network(scenario, plan)
    assert "falls short" in said and ("of its 6.4" in said or "packets are lost" in said)


def test_a_shortfall_that_the_targets_allow_is_still_stated():
    said = network(*chain({"channel.outage": 0.1}))
    assert DOES_ITS_JOB in said and "pair 1 is 19% short of its planned" in said
    assert "short of" not in network(*chain())


@pytest.mark.parametrize("traffic", ["saturated", "constant"])
def test_a_useless_rate_is_not_doing_the_job(traffic):
    keys = {"traffic.model": traffic, "traffic.packet_bytes": 1}
    said = network(*chain(keys | {"radio.source_power_dbm": -55}))
    assert "falls short: the rate of pair 1 is too low to be of use" in said
    assert "too low" not in network(*chain(keys | {"radio.source_power_dbm": -20}))


def test_nor_is_one_that_outage_makes_useless():
    keys = {"radio.max_efficiency_bps_hz": 1, "channel.outage": 0.05}
    assert "too low to be of use (9" in network(*chain(keys | {"radio.bandwidth_hz": 2100}))
    assert DOES_ITS_JOB in network(*chain(keys | {"radio.bandwidth_hz": 2400}))


@pytest.mark.slow
@pytest.mark.parametrize(("error_m", "holds"), [(1, True), (9, False)])
def test_nor_is_a_plan_that_breaks_on_many_maps(error_m, holds):
    plan = terrains.ridge_plan(10)
    keys = {"terrain.error_m": error_m, "simulation.slots": 1000, "simulation.replications": 40}
    summary = sim.simulate(with_overrides(plan.scenario, keys), plan).summary()
    assert (summary["map_error"]["all_at_once"]["empirical"] >= 0.9) == holds
    assert (summary["network_finding"] == "delivers") == holds


@pytest.mark.slow
@pytest.mark.parametrize(("error_m", "arrives"), [(0, True), (15, False)])
def test_size_confirms_only_a_target_that_arrived(error_m, arrives):
    fixed = {f"U{n}": at.tolist() for n, at in enumerate(terrains.ridge_plan().positions_m, 1)}
    keys = {"terrain.margin_m": 0, "terrain.error_m": error_m, "uavs.fixed": fixed}
    found = sim.size(scenarios.load("ridge", QUICK | keys), 3e6, max_uavs=3)
    assert (found.uavs, found.run.verdict) == (3, "agrees")
    assert found.confirmed == arrives == (found.summary()["measured_bps"] >= 3e6)
    assert ("confirms it" in found.describe()) == ("can deliver" in found.describe()) == arrives
    assert ("suffice" in fleet_sizes("", found.summary()).get_suptitle()) == arrives


@pytest.mark.parametrize("model", ["rician", "3gpp-rma-av", "own"])
@pytest.mark.parametrize("carrier_hz", [9e9, 60e9])
def test_gas_and_rain_are_warned_of_in_every_model(model, carrier_hz):
    keys = {"channel.carrier_hz": carrier_hz} | ({} if model == "own" else {"channel.model": model})
    channel = Nakagami() if model == "own" else None
    plan = optimizer.allocate(chain(keys)[0], [[60, 0, 70]], channel=channel)
    assert any("gases and rain" in each for each in plan.warnings) == (carrier_hz > 10e9)


def test_and_in_a_run_or_a_sweep_at_another_carrier():
    scenario, plan = chain(SHORT | QUICK | {"channel.carrier_hz": 2e9})
    run = sim.simulate(with_overrides(scenario, {"channel.carrier_hz": 28e9}), plan)
    assert any("At 28 GHz" in each for each in run.summary()["warnings"])
    with pytest.warns(UserWarning, match="At 28 GHz"):
        sim.sweep(scenario, {"channel.carrier_hz": [2e9, 28e9]}, simulate=False)


@pytest.mark.parametrize(("x_m", "is_blocked"), [(0, False), (1400, True)])
def test_a_link_in_a_mountains_shadow_is_doubted(tmp_path, x_m, is_blocked):
    scenario = terrains.over(terrains.raster_of(terrains.wall, tmp_path / "a.tif"))
    said = " ".join(optimizer.allocate(scenario, [[x_m, 0, 120]]).warnings)
    assert ("blocks S1->U1" in said) == ("10 to 21 dB more loss" in said) == is_blocked


@pytest.mark.slow
def test_a_plan_on_other_ground_loses_its_findings(cli):
    def ridged(x_m, y_m):  # the same under the nodes
        return terrains.wall(x_m, y_m) + 600 * (abs(x_m + 700) < 150)

    scenario = terrains.over(terrains.raster_of(terrains.wall, "a.tif"), overrides=SHORT)
    run = sim.simulate(scenario, optimizer.allocate(scenario, [[0, 0, 120]]))
    run.save("run.h5")
    run.plan.save("plan.json")
    for landscape, change in (
        (terrains.wall, None),
        (ridged, "a link loses"),
        (terrains.hills, "the ground under"),
    ):
        flags = ["--terrain", terrains.raster_of(landscape, "b.tif"), "--force"]
        said = cli("export", ".", "--format", "kml", *flags).err
        assert (change in said) if change else (said == "")
        cli("map", ".", "--points", 0, "--out", "map.html", *flags)
        assert (DOES_ITS_JOB in Path("map.html").read_text(encoding="utf-8")) == (change is None)


@pytest.mark.parametrize(("slots", "word"), [(20_000, "yes"), (50, "not shown")])
def test_a_pair_agrees_only_if_an_error_could_have_shown(slots, word):
    summary = sim.simulate(*chain({"simulation.slots": slots})).summary()
    assert pair_table(summary).rows[0][-1] == word


def test_a_sweep_is_not_green_where_the_network_is_not_shown_to_work(tmp_path):
    found = sim.sweep(chain(QUICK)[0], {"seed": [0]}, out=tmp_path)
    assert 'class="verdict good"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    found.data["network_finding"][0] = "not shown"
    write_sweep_report(found, tmp_path)
    assert 'class="verdict doubtful"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "not shown to do its job at 1" in found.describe()


def test_a_pair_that_gets_nothing_keeps_no_rate(tmp_path):
    keys = {"terrain.error_m": 1, "simulation.slots": 500, "simulation.replications": 4}
    scenario = terrains.over(terrains.raster_of(terrains.wall, tmp_path / "a.tif"), overrides=keys)
    flat = with_overrides(scenario, {"terrain": None})
    for planned, x_m, share in ((scenario, 0, "100%"), (flat, 1400, "0%")):
        run = sim.simulate(scenario, optimizer.allocate(planned, [[x_m, 0, 120]]))
        assert f"all pairs keep their rates in {share} " in run.summary()["headline"]["network"]


def test_no_packet_is_lost_only_if_no_data_is():
    keys = {"traffic.model": "constant", "simulation.slots": 1000, "simulation.warmup_slots": 0}
    assert "no packet is lost" in network(*chain(keys | {"simulation.max_retries": "unlimited"}))
    assert "no packet is lost" not in network(*chain(keys))


def test_more_power_adds_no_more_than_is_said_and_may_add_far_less():
    def plan_with(uav_dbm):
        return chain({"uavs.power_dbm": uav_dbm, "radio.source_power_dbm": -40})[1]

    ratios = []
    for uav_dbm in np.arange(-36, -26, 0.5):
        plan = plan_with(uav_dbm)
        if (said := plan.prices.gains()["uav_power_1_db"]) > 0.05:
            ratios.append((plan_with(uav_dbm + 1).rate_bps_hz / plan.rate_bps_hz - 1) / said)
    assert min(ratios) < 0.6 and max(ratios) < 1.02
    assert "would add up to about" in " ".join(plan_notes(plan))


def test_a_plan_that_was_edited_past_its_bound_claims_none():
    plan = optimizer.optimize(chain({"optimizer.effort": 0.1})[0])
    assert "can exceed" in plan.describe()
    assert "can exceed" not in replace(plan, rate_bps_hz=2 * plan.rate_bps_hz).describe()
