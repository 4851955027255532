from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import sim
from scenarios.loading import with_overrides
from sim.simulation import prepare
from sim.simulator.engines.replication import replicate
from sim.simulator.measure import packets, recorder
from sim.simulator.network import flow, setup
from tests.cases import assert_same, best_plan, chain, random_world, seeds

EVERYTHING = {
    "simulation": {
        "slots": 400,
        "replications": 2,
        "warmup_slots": 30,
        "max_retries": 2,
        "buffer_bytes": 9000,
        "doppler_hz": 40,
        "hover_sigma_m": 1,
        "hover_time_s": 0.1,
    },
    "traffic": {"model": "on-off", "load": 0.9, "packet_bytes": 400, "on_s": 0.02, "off_s": 0.01},
    "channel.environment": "suburban",
    "events": [{"at_s": 0.1, "fail": "U1", "replan_after_s": 0.05}, {"at_s": 0.3, "fail": "U4"}],
}


@pytest.mark.parametrize("examples", [8, pytest.param(90, marks=pytest.mark.slow)])
def test_conservation_and_both_engines_on_random_networks(examples):
    settings(max_examples=examples)(given(seeds)(conserves_alike_in_both_engines))()


def conserves_alike_in_both_engines(seed):
    scenario, plan = random_world(seed)
    block, slot = (
        sim.simulate(with_overrides(scenario, {"simulation.engine": name}), plan)
        for name in ("block", "slot")
    )
    assert_same(block, slot)
    log = block.log
    assert not log.conservation_error_bits.any()
    gone = log.delivered_bits.sum(axis=1) + log.dropped_bits.sum(axis=(1, 3))
    assert log.first_backlog_bits + log.offered_bits.sum(axis=1) == pytest.approx(
        gone + log.backlog_bits[:, -1]
    )
    assert log.backlog_bits.min() >= 0
    if scenario.traffic.model != "saturated" and scenario.simulation.warmup_slots == 0:
        # The packets, which are followed apart from the bits, must tell the same story.
        bits = 8 * scenario.traffic.packet_bytes
        assert (log.packets[0, :, 3] * bits <= log.delivered_bits[0].sum(axis=0) + 1e-6).all()
        unfinished = np.round(log.offered_bits[0].sum(axis=0) / bits) - log.packets[0].sum(axis=1)
        assert (unfinished >= 0).all()
        assert (unfinished[log.backlog_bits[0, -1] == 0] == 0).all()


@pytest.mark.slow
def test_engines_blocks_and_jobs_with_every_feature_on(monkeypatch):
    plan = best_plan("corridor")
    scenario = with_overrides(plan.scenario, EVERYTHING)
    run = sim.simulate(scenario, plan)
    assert run.log.dropped_bits.sum(axis=(0, 1, 2)).all()
    assert_same(run, sim.simulate(with_overrides(scenario, {"simulation.engine": "slot"}), plan))
    assert_same(run, sim.simulate(scenario, plan, jobs=2))
    monkeypatch.setattr(setup, "BLOCK_SLOTS", 13)
    assert_same(run, sim.simulate(scenario, plan))
    with pytest.raises(AssertionError):
        assert_same(run, sim.simulate(with_overrides(scenario, {"seed": 1}), plan))


def test_a_leak_breaks_the_conservation_check(monkeypatch):
    true = flow.Flow.fail
    monkeypatch.setattr(flow.Flow, "fail", lambda self, uav: true(self, uav) - 1)
    run = sim.simulate(
        *chain({"events": [{"at_s": 1, "fail": "U1"}], "simulation.replications": 2})
    )
    assert run.summary()["conservation_error_bits"] > 0
    assert run.verdict == "disagrees"


@pytest.mark.parametrize("exponent", [2.5, 6])
def test_rounding_stays_below_a_millionth(exponent):
    scenario, plan = chain(
        {"channel.path_loss_exponent": exponent, "channel.outage": 1e-9, "simulation.slots": 200}
    )
    (pair,) = sim.simulate(scenario, plan).summary()["pairs"]
    assert pair["empirical_bps"] == pytest.approx(pair["planned_bps"], rel=1e-8)


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_packets_followed_in_runs_fare_as_they_do_slot_by_slot(seed):
    scenario, plan = random_world(seed)
    scenario = with_overrides(scenario, {"traffic.model": "poisson", "simulation.slots": 1500})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recorder, "followed_limit", lambda pairs: [4, 40, 4000][seed % 3])
        in_runs = sim.simulate(scenario, plan)
        patch.setattr(packets, "RUN_SLOTS", 0)
        assert_same(in_runs, sim.simulate(scenario, plan))


@pytest.mark.parametrize("retries", [0, "unlimited"])
def test_spans_end_where_a_queue_fills_or_runs_dry(retries):
    """The relay is given a little less rate than its source, or a little more."""
    limits = {"slots": 1500, "replications": 1, "buffer_bytes": 30_000, "max_retries": retries}
    scenario, plan = chain({"simulation": limits})
    for share in (0.97, 1.03):
        links = (plan.links[0], plan.links[1]._replace(rate_bps_hz=share * plan.rate_bps_hz))
        made = prepare(scenario, replace(plan, links=links))
        block = replicate(made, 0)
        made.scenario = with_overrides(scenario, {"simulation.engine": "slot"})
        for name, values in vars(replicate(made, 0)).items():
            assert np.array_equal(values, getattr(block, name)), name
        assert block.dropped_bits[..., 1].any() == (share < 1)
