"""What the test of throughput allows for, and what it does not."""

from dataclasses import replace

import numpy as np
import pytest

import optimizer
import sim
from scenarios.loading import with_overrides
from sim.evidence import validation
from sim.evidence.service import Service
from sim.simulation import prepare
from sim.simulator.measure.log import ARRIVED, NOT_FOLLOWED, TURNED_AWAY
from tests.cases import SHORT, best_plan, chain, from_ends


def judged(scenario, plan, **log_fields):
    log = replace(sim.simulate(scenario, plan).log, **log_fields)
    setup = prepare(scenario, plan)
    return validation.Validation(setup, setup.world, plan, log)


def test_a_buffer_smaller_than_a_slot_limits_the_rate():
    summary = sim.simulate(*chain(SHORT | {"simulation.buffer_bytes": 100})).summary()
    (pair,) = summary["pairs"]
    assert pair["predicted_bps"] == pytest.approx(0.99**2 * 800 / 1e-3)
    assert pair["empirical_bps"] == pytest.approx(pair["predicted_bps"], rel=3e-3)


def test_no_number_is_invented_for_retries_under_hover_error():
    world = {"simulation.max_retries": 2, "simulation.hover_sigma_m": 5}
    assert sim.simulate(*chain(SHORT | world)).summary()["pairs"][0]["predicted_bps"] is None


def test_one_brief_period_makes_the_run_inconclusive_and_counts_for_little():
    plan = best_plan("paper")
    scenario = with_overrides(plan.scenario, {"events": [{"at_s": 9.9, "fail": "U2"}]})
    summary = sim.simulate(scenario, plan).summary()
    assert [period["verdict"] for period in summary["periods"]] == ["agrees", "inconclusive"]
    assert summary["verdict"] == "inconclusive"
    for pair in summary["pairs"]:
        share_of_run = 0.99 if pair["cut_off"] else 1
        assert pair["predicted_bps"] == pytest.approx(0.99**2 * share_of_run * pair["planned_bps"])


def test_overflow_explains_no_more_than_overflowed():
    packets = {"traffic.model": "poisson", "traffic.packet_bytes": 20_000}
    planned, plan = chain(SHORT | packets | {"simulation.buffer_bytes": 200_000})
    weaker = with_overrides(planned, {"channel.reference_gain_db": -33})
    (pair,) = sim.simulate(weaker, plan, predict_from=planned).summary()["pairs"]
    assert 0 < pair["dropped_bps"]["buffer"] < pair["dropped_bps"]["outage"] / 5
    assert not pair["agrees"]


def test_a_queue_that_empties_while_another_fills_raises_no_alarm():
    """A new plan shares a backlog between two routes. Then one fails, and the other drains."""
    scenario = from_ends([[[0, 0], [200, 0]]], 3, {"uavs.power_w": 1e-4})
    plan = optimizer.allocate(scenario, [[100, 30, 80], [100, -30, 80], [100, 0, 85]])
    world = {
        "simulation": {"slots": 3000, "max_retries": "unlimited"},
        "traffic": {"model": "constant", "load": 0.4, "packet_bytes": 100},
        "events": [{"at_s": 0, "fail": "U3", "replan_after_s": 2}, {"at_s": 2.01, "fail": "U1"}],
    }
    summary = sim.simulate(with_overrides(scenario, world), plan).summary()
    (last,) = summary["periods"][-1]["pairs"]
    assert last["empirical_bps"] > 1.2 * last["predicted_bps"]
    assert summary["verdict"] == "inconclusive"


def test_a_coarse_prediction_raises_no_alarm(monkeypatch):
    monkeypatch.setattr(validation, "placements_for", lambda *_: 8)
    hover = {"simulation.hover_sigma_m": 10, "simulation.hover_time_s": 0.001}
    summary = sim.simulate(*chain(hover)).summary()
    (pair,) = summary["pairs"]
    assert abs(pair["empirical_bps"] - pair["predicted_bps"]) > 3 * np.ptp(pair["ci_bps"])
    assert summary["verdict"] == "inconclusive"


def test_a_full_queue_varies_as_a_saturated_source_does():
    settings = {"slots": 1000, "replications": 200, "max_retries": "unlimited", "windows": 1}
    scenario, plan = chain({"simulation": settings, "traffic": {"model": "constant", "load": 0.6}})
    (pair,) = (
        judged(with_overrides(scenario, {"channel.reference_gain_db": -32.5}), plan)
        .findings[0]
        .pairs
    )
    assert pair.overloaded
    assert pair.deliveries.variance(pair.predicted_bps) == pytest.approx(
        pair.empirical_bps.var() / 200, rel=0.3
    )


@pytest.mark.parametrize(("turned_away", "lossy"), [(500, []), (1500, [1])])
def test_packets_that_were_not_followed_count_towards_the_share_lost(turned_away, lossy):
    scenario, plan = chain({"traffic.model": "poisson", "simulation": {"replications": 1}})
    packets = np.zeros((1, 1, 6), int)
    packets[..., [ARRIVED, NOT_FOLLOWED, TURNED_AWAY]] = 10_000, 90_000, turned_away
    assert Service(judged(scenario, plan, packets=packets), "met", None).lossy == lossy
