import numpy as np
import pytest
from scipy import stats

import optimizer
import sim
from sim.evidence.statistics import binomial_tails
from sim.evidence.wording import rate_text
from tests.cases import SHORT, best_plan, chain, changed, from_ends


def plan_of(name):
    if name != "split":
        return best_plan(name)
    weak_fleet = from_ends([[[0, 0], [900, 0]]], 4, {"uavs.power_w": 0.003})
    return optimizer.allocate(
        weak_fleet, [[100, 30, 80], [120, -40, 80], [800, 0, 90], [850, 60, 70]]
    )


def simulated(name, overrides=None, **options):
    plan = plan_of(name)
    return sim.simulate(changed(plan.scenario, overrides), plan, **options).summary()


def shares(summary, key):
    return np.array([pair[key] / pair["planned_bps"] for pair in summary["pairs"]])


def test_the_cases_have_hops_and_splits():
    assert not all(link.on_ground for link in best_plan("corridor").links)
    leaving = [(link.sender, link.pair) for link in plan_of("split").links]
    assert len(set(leaving)) < len(leaving)


@pytest.mark.parametrize("name", ["paper", "corridor", "split"])
def test_without_retries_two_faded_hops_arrive(name):
    summary = simulated(name)
    assert (
        summary["verdict"],
        summary["meets_outage_target"],
        summary["conservation_error_bits"],
    ) == ("agrees", True, 0)
    assert shares(summary, "predicted_bps") == pytest.approx(0.99**2, rel=1e-7)
    assert shares(summary, "empirical_bps") == pytest.approx(0.99**2, rel=1.5e-3)
    for link in summary["links"]:
        outage = 0 if link["elevation_deg"] is None else 0.01
        assert link["predicted_outage"] == pytest.approx(outage, rel=1e-6)
        assert link["empirical_outage"] == pytest.approx(outage, rel=0.1)


@pytest.mark.parametrize("name", ["paper", "corridor", "split"])
def test_with_retries_one_outage_is_lost_in_the_long_run(name):
    summary = simulated(
        name,
        {
            "simulation.max_retries": "unlimited",
            "simulation.slots": 300_000,
            "simulation.replications": 4,
        },
    )
    assert summary["verdict"] == "agrees"
    assert shares(summary, "predicted_bps") == pytest.approx(0.99, rel=1e-7)
    assert shares(summary, "empirical_bps") == pytest.approx(0.99, rel=6e-4)
    assert "at or past their service rate" in summary["warnings"][0]


def test_the_shortfall_of_a_critical_queue_is_allowed_for():
    settings = {"max_retries": "unlimited", "slots": 3000, "replications": 400, "warmup_slots": 2}
    scenario, plan = chain({"simulation": settings})
    summary = sim.simulate(scenario, plan).summary()
    (pair,) = summary["pairs"]
    assert pair["ci_bps"][1] < pair["predicted_bps"]
    assert 0.99 - shares(summary, "empirical_bps")[0] == pytest.approx(
        np.sqrt(4 * 0.0099 / (np.pi * 3000)), rel=0.2
    )
    assert summary["verdict"] == "agrees"


def test_a_logistic_plan_agrees_and_misses_the_target():
    summary = simulated("paper-logistic")
    assert (summary["verdict"], summary["meets_outage_target"]) == ("agrees", False)
    assert "miss the 1% outage target" in summary["explanation"]


def test_a_plan_that_ignores_fading_delivers_about_a_quarter():
    scenario, plan = chain({"channel.quantile": "none", "simulation.slots": 100_000})
    summary = sim.simulate(scenario, plan).summary()
    assert (summary["verdict"], summary["meets_outage_target"]) == ("agrees", False)
    assert 0.2 < shares(summary, "empirical_bps")[0] < 0.25


WORLDS = [
    {},
    {"simulation.max_retries": "unlimited"},
    {"simulation.max_retries": 1, "traffic.model": "poisson"},
    {"simulation.max_retries": "unlimited", "traffic.model": "on-off", "traffic.load": 0.4},
    {"traffic.model": "constant", "traffic.load": 1.4, "simulation.buffer_bytes": 40_000},
    {"simulation.doppler_hz": 15},
    {"simulation.hover_sigma_m": 2, "simulation.hover_time_s": 0.05},
    {"channel.environment": "suburban"},
    {"channel.outage": 1e-4},
]


@pytest.mark.parametrize("world", WORLDS, ids=str)
def test_a_channel_1_db_weaker_than_predicted_disagrees(world):
    planned = changed(best_plan("paper").scenario, SHORT | world)
    plan = optimizer.allocate(planned, best_plan("paper").positions_m)
    weaker = changed(planned, {"channel.reference_gain_db": -31})
    assert sim.simulate(weaker, plan, predict_from=planned).verdict == "disagrees"
    assert sim.simulate(weaker, plan).verdict != "disagrees"


@pytest.mark.parametrize("world", WORLDS, ids=str)
def test_no_false_alarms(world):
    scenario, plan = chain({"simulation.slots": 2000, "simulation.replications": 8} | world)
    verdicts = {
        sim.simulate(scenario.model_copy(update={"seed": seed}), plan).verdict for seed in range(50)
    }
    assert "disagrees" not in verdicts


@pytest.mark.parametrize("retries", [0, "unlimited"])
def test_throughput_alone_can_disagree(monkeypatch, retries):
    from sim.network import queues

    true = queues.Route.of
    monkeypatch.setattr(queues.Route, "of", lambda graph, quanta: true(graph, 0.988 * quanta))
    summary = simulated("paper", {"simulation.max_retries": retries})
    assert summary["verdict"] == "disagrees"
    assert all(link["agrees"] for link in summary["links"])


@pytest.mark.parametrize(
    "settings", [{"slots": 50, "replications": 3}, {"replications": 1}, {"slots": 1}]
)
def test_a_very_short_run_is_inconclusive(settings):
    assert simulated("paper", {"simulation": settings})["verdict"] == "inconclusive"


def test_no_number_is_invented_for_retries_in_correlated_fading():
    summary = simulated("paper", SHORT | {"simulation.max_retries": 2, "simulation.doppler_hz": 10})
    assert summary["verdict"] == "inconclusive"
    assert {pair["predicted_bps"] for pair in summary["pairs"]} == {None}


def test_overflow_is_not_held_against_the_channel():
    summary = simulated(
        "paper", SHORT | {"traffic.model": "poisson", "simulation.buffer_bytes": 4000}
    )
    assert summary["verdict"] == "inconclusive"
    assert "full buffers" in summary["explanation"]


def test_each_period_of_a_failure_has_its_own_prediction():
    events = [{"at_s": 3, "fail": "U2", "replan_after_s": 3}]
    plan, summary = best_plan("paper"), simulated("paper", {"events": events})
    assert [(p["start_s"], p["failed"], p["verdict"]) for p in summary["periods"]] == [
        (0, [], "agrees"),
        (3, ["U2"], "agrees"),
        (6, ["U2"], "agrees"),
    ]
    cut = {link.pair for link in plan.links if link.sender == "U2"}
    survivors = optimizer.allocate(
        changed(plan.scenario, {"uavs.count": 2}), plan.positions_m[[0, 2]]
    )
    for during, after in zip(*(period["pairs"] for period in summary["periods"][1:]), strict=True):
        assert (during["empirical_bps"] == 0) == (during["pair"] in cut)
        assert after["empirical_bps"] == pytest.approx(0.99**2 * survivors.planned_bps[0], rel=4e-3)


@pytest.mark.parametrize(
    ("count", "trials", "chance"),
    [(0, 50, 0.1), (7, 50, 0.1), (50, 50, 0.9), (2100, 200_000, 0.01)],
)
def test_binomial_tails_against_scipy(count, trials, chance):
    law = stats.binom(trials, chance)
    assert binomial_tails(count, trials, chance) == pytest.approx(
        (law.cdf(count), law.sf(count - 1))
    )


def test_rates_in_words():
    assert [rate_text(bps) for bps in (6_282_000, 618_400, 0.25)] == [
        "6.282 Mbit/s",
        "618.4 kbit/s",
        "0.25 bit/s",
    ]
