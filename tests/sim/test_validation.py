import numpy as np
import pytest

import optimizer
import sim
from scenarios.loading import with_overrides
from tests.cases import SHORT, best_plan, chain, from_ends


def plan_of(name):
    if name != "split":
        return best_plan(name)
    weak_fleet = from_ends([[[0, 0], [900, 0]]], 4, {"uavs.power_w": 0.003})
    return optimizer.allocate(
        weak_fleet, [[100, 30, 80], [120, -40, 80], [800, 0, 90], [850, 60, 70]]
    )


def simulated(name, overrides=None, **options):
    plan = plan_of(name)
    return sim.simulate(with_overrides(plan.scenario, overrides), plan, **options).summary()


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
            "simulation.replications": 8,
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


@pytest.mark.slow
@pytest.mark.parametrize("world", WORLDS, ids=str)
def test_a_channel_1_db_weaker_than_predicted_disagrees(world):
    planned = with_overrides(best_plan("paper").scenario, SHORT | world)
    plan = optimizer.allocate(planned, best_plan("paper").positions_m)
    weaker = with_overrides(planned, {"channel.reference_gain_db": -31})
    assert sim.simulate(weaker, plan, predict_from=planned).verdict == "disagrees"
    assert sim.simulate(weaker, plan).verdict != "disagrees"


@pytest.mark.slow
@pytest.mark.parametrize("world", WORLDS, ids=str)
def test_no_false_alarms(world):
    scenario, plan = chain({"simulation.slots": 2000, "simulation.replications": 8} | world)
    verdicts = {
        sim.simulate(scenario.model_copy(update={"seed": seed}), plan).verdict for seed in range(50)
    }
    assert "disagrees" not in verdicts


@pytest.mark.parametrize("retries", [0, "unlimited"])
def test_throughput_alone_can_disagree(monkeypatch, retries):
    from sim.simulator.network import queues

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
        with_overrides(plan.scenario, {"uavs.count": 2}), plan.positions_m[[0, 2]]
    )
    for during, after in zip(*(period["pairs"] for period in summary["periods"][1:]), strict=True):
        assert (during["empirical_bps"] == 0) == (during["pair"] in cut)
        assert after["empirical_bps"] == pytest.approx(0.99**2 * survivors.planned_bps[0], rel=4e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "planned", "world"),
    [
        ("paper", {}, {"channel.reference_gain_db": -33}),
        ("paper", {"channel.environment": "urban", "channel.quantile": "none"}, {}),
        ("paper", {}, {"simulation.hover_sigma_m": 200}),
        ("corridor", {}, {"simulation.hover_sigma_m": 50}),
        ("paper", {}, {"traffic.model": "poisson", "traffic.load": 1e-4}),
    ],
    ids=str,
)
def test_few_expected_events_raise_no_alarm(name, planned, world):
    plan = optimizer.allocate(
        with_overrides(best_plan(name).scenario, SHORT | planned), best_plan(name).positions_m
    )
    for seed in range(3):
        summary = sim.simulate(
            with_overrides(plan.scenario, world | {"seed": seed}), plan
        ).summary()
        assert summary["verdict"] == "inconclusive"
        assert all(0 <= pair["ci_bps"][0] <= pair["ci_bps"][1] for pair in summary["pairs"])


def test_a_pair_that_receives_nothing_has_an_interval_that_holds_its_prediction():
    summary = simulated("paper", {"channel.reference_gain_db": -33})
    starved = min(summary["pairs"], key=lambda pair: pair["predicted_bps"])
    assert starved["empirical_bps"] == 0 < starved["predicted_bps"] < starved["ci_bps"][1]
    # None in 200,000 slots: at most 3.7 of them were to be expected.
    assert starved["ci_bps"][1] == pytest.approx(3.689 * starved["planned_bps"] / 200_000, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("retries", [0, "unlimited"])
def test_one_packet_is_inconclusive(tmp_path, retries):
    (tmp_path / "one.csv").write_text("time,pair,bytes\n0.5,1,1000\n")
    traffic = {"model": "trace", "trace": tmp_path / "one.csv"}
    for seed in range(4):
        world = {"traffic": traffic, "seed": seed, "simulation.slots": 1000}
        summary = simulated("paper", world | {"simulation.max_retries": retries})
        assert summary["verdict"] == "inconclusive"


@pytest.mark.slow
def test_a_uav_moves_between_receiving_and_sending():
    """Both hops hang on one UAV's height, so they fail together only if it moves slowly."""
    scenario = from_ends([[[0, 0], [1, 0]]], 1, SHORT | {"channel.rician_k_db": [40, 40]})
    plan = optimizer.allocate(scenario, [[0, 0, 100]])
    for hover_time_s, least, most in ((0.001, 0.97, 1.3), (0.005, 1.5, 2.1)):
        hover = {"simulation.hover_sigma_m": 20, "simulation.hover_time_s": hover_time_s}
        summary = sim.simulate(with_overrides(scenario, hover), plan).summary()
        assert summary["verdict"] != "disagrees"
        assert shares(summary, "predicted_bps") == pytest.approx(
            shares(summary, "empirical_bps"), rel=0.03
        )
        if_independent = np.prod([1 - link["predicted_outage"] for link in summary["links"]])
        assert least < shares(summary, "predicted_bps")[0] / if_independent < most


def test_queues_that_feed_a_quiet_replication_raise_no_alarm():
    settings = {"slots": 30, "replications": 200, "warmup_slots": 2000}
    traffic = {"model": "poisson", "load": 0.95, "packet_bytes": 100_000}
    assert (
        sim.simulate(*chain({"simulation": settings, "traffic": traffic})).verdict == "inconclusive"
    )


@pytest.mark.slow
def test_two_equal_replications_raise_no_alarm():
    scenario, plan = chain({"simulation.slots": 1000, "simulation.replications": 2})
    runs = [sim.simulate(scenario.model_copy(update={"seed": seed}), plan) for seed in range(100)]
    totals = [run.log.delivered_bits.sum(axis=(1, 2)) for run in runs]
    assert sum(one == pytest.approx(other) for one, other in totals) >= 3
    assert {run.verdict for run in runs} == {"inconclusive"}


def test_few_expected_events_can_still_disagree(monkeypatch):
    """A hundred packets are no test of 1%, but the loss of all of them shows."""
    from sim.simulator.network import queues

    true = queues.Route.of
    traffic = {"model": "constant", "packet_bytes": 100}
    scenario, plan = chain({"traffic": traffic, "pairs.1.rate_bps": 800, "simulation.slots": 5000})
    monkeypatch.setattr(queues.Route, "of", lambda graph, quanta: true(graph, 1e-7 * quanta))
    assert sim.simulate(scenario, plan).verdict == "disagrees"


@pytest.mark.slow
def test_an_error_of_1_per_cent_does_not_pass_as_agreement(monkeypatch):
    from sim.simulator.network import queues

    def verdicts():
        return [
            sim.simulate(
                with_overrides(scenario, {"seed": seed, "simulation.slots": slots}), plan
            ).verdict
            for seed in range(15)
            for slots in (500, 900, 1500, 2500)
        ]

    scenario, plan = chain({"simulation.windows": 1, "simulation.replications": 12})
    assert "agrees" in verdicts()
    true = queues.Route.of
    monkeypatch.setattr(queues.Route, "of", lambda graph, quanta: true(graph, 0.99 * quanta))
    wrong = verdicts()
    assert wrong.count("agrees") <= 1 < wrong.count("disagrees")
