import numpy as np
import pytest
from hypothesis import given, settings

import sim
from sim.network import flow, setup
from tests.cases import assert_same, best_plan, chain, changed, random_world, seeds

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


@settings(max_examples=120)
@given(seeds)
def test_conservation_and_both_engines_on_random_networks(seed):
    scenario, plan = random_world(seed)
    block, slot = (
        sim.simulate(changed(scenario, {"simulation.engine": name}), plan)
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


def test_engines_blocks_and_jobs_with_every_feature_on(monkeypatch):
    plan = best_plan("corridor")
    scenario = changed(plan.scenario, EVERYTHING)
    run = sim.simulate(scenario, plan)
    assert run.log.dropped_bits.sum(axis=(0, 1, 2)).all()
    assert_same(run, sim.simulate(changed(scenario, {"simulation.engine": "slot"}), plan))
    assert_same(run, sim.simulate(scenario, plan, jobs=2))
    monkeypatch.setattr(setup, "BLOCK_SLOTS", 13)
    assert_same(run, sim.simulate(scenario, plan))
    with pytest.raises(AssertionError):
        assert_same(run, sim.simulate(changed(scenario, {"seed": 1}), plan))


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
