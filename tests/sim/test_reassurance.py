"""Each sentence that reassures, in a world where it holds and in one where it must turn."""

import pytest

import optimizer
import scenarios
import sim
from sim.plots.search import fleet_sizes
from tests import terrains
from tests.cases import QUICK, SHORT, best_plan, chain, changed

DOES_ITS_JOB = "The network does its job"


def network(scenario, plan):
    return sim.simulate(changed(scenario, SHORT), plan).summary()["headline"]["network"]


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


@pytest.mark.parametrize(("error_m", "holds"), [(1, True), (9, False)])
def test_nor_is_a_plan_that_breaks_on_many_maps(error_m, holds):
    plan = terrains.ridge_plan(10)
    keys = {"terrain.error_m": error_m, "simulation.slots": 1000, "simulation.replications": 40}
    summary = sim.simulate(changed(plan.scenario, keys), plan).summary()
    assert (summary["map_error"]["all_at_once"]["empirical"] >= 0.9) == holds
    assert (summary["network_finding"] == "delivers") == holds


@pytest.mark.parametrize(("error_m", "arrives"), [(0, True), (15, False)])
def test_size_confirms_only_a_target_that_arrived(error_m, arrives):
    fixed = {f"U{n}": at.tolist() for n, at in enumerate(terrains.ridge_plan().positions_m, 1)}
    keys = {"terrain.margin_m": 0, "terrain.error_m": error_m, "uavs.fixed": fixed}
    found = sim.size(scenarios.load("ridge", QUICK | keys), 3e6, max_uavs=3)
    assert (found.uavs, found.run.verdict) == (3, "agrees")
    assert found.confirmed == arrives == (found.summary()["measured_bps"] >= 3e6)
    assert ("confirms it" in found.describe()) == ("can deliver" in found.describe()) == arrives
    assert ("suffice" in fleet_sizes("", found.summary()).get_suptitle()) == arrives
