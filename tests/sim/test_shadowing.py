import numpy as np
import pytest
from scipy import stats

import optimizer
import sim
from scenarios.loading import with_overrides
from sim.evidence.prediction import saturated_bps
from sim.simulation import prepare
from sim.simulator.network.setup import Setup
from sim.simulator.world import World
from tests.cases import SHORT, best_plan, chain, from_ends
from tests.channels import Nakagami

SHADOWED = {"channel.shadowing_db": 4}


def planned(overrides=None, channel=None, name="paper"):
    plan = best_plan(name)
    scenario = with_overrides(plan.scenario, SHADOWED | (overrides or {}))
    return scenario, optimizer.allocate(scenario, plan.positions_m, channel=channel)


def test_a_shadow_belongs_to_a_place_and_a_uav():
    ends_m = [[[0, 0], [2000, 0]], [[2000, 0], [0, 0]], [[50, 50], [2000, 0]]]
    scenario = from_ends(ends_m, 2, SHADOWED)
    setup = prepare(scenario, optimizer.allocate(scenario, [[0, 0, 80], [2000, 0, 80]]))
    drawn = np.array([setup.shadows_db(number) for number in range(3000)])
    of = {link.label: column for link, column in zip(setup.links, drawn.T, strict=True)}
    assert (of["S1->U1"] == of["U1->D2"]).all()
    assert (of["U2->D1"] == of["U2->D3"]).all()
    assert not of["U1->U2"].any()
    apart = [of["S1->U1"], of["S3->U1"], of["U2->D1"]]
    assert np.corrcoef(apart) == pytest.approx(np.eye(3), abs=0.06)
    assert stats.kstest(np.ravel(apart), stats.norm(0, 4).cdf).pvalue > 1e-3
    assert stats.kstest(np.ravel(apart), stats.norm(0, 4.6).cdf).pvalue < 1e-6


@pytest.mark.slow
def test_each_replication_has_the_outage_of_its_own_shadow():
    """In Rayleigh fading the outage is 1 - 0.99^x, for a loss x beyond the planned one."""
    run = sim.simulate(*planned(channel=Nakagami(m=1)))
    outage = 1 - 0.99 ** (10 ** ((run.log.shadow_db - 4 * 1.644854) / 10))
    counts = run.log.outage_slots.sum(axis=1)
    assert stats.binom.sf(counts - 1, 10_000, outage).min() > 1e-5
    assert stats.binom.cdf(counts, 10_000, outage).min() > 1e-5
    assert stats.binom.cdf(counts, 10_000, outage[::-1]).min() < 1e-20
    summary = run.summary()
    assert [link["predicted_outage"] for link in summary["links"]] == pytest.approx(
        outage.mean(axis=0), rel=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("availability", [0.5, 0.9, 0.99])
def test_links_meet_the_target_as_often_as_planned(availability):
    settings = {"simulation": {"slots": 200, "replications": 400, "windows": 1}}
    run = sim.simulate(*planned(settings | {"channel.availability": availability}, name="corridor"))
    summary = run.summary()
    found, shadows_db = summary["availability"], run.log.shadow_db
    assert (summary["verdict"] != "disagrees", summary["outage_finding"]) == (True, "met")
    assert found["predicted"] == pytest.approx(availability, abs=1e-4)
    assert found["all_at_once"]["predicted"] == pytest.approx(availability**12, rel=2e-3)
    meets = shadows_db[:, shadows_db.any(axis=0)] <= 4 * stats.norm.ppf(availability)
    assert found["empirical"] == pytest.approx(meets.mean(), abs=2e-3)
    assert found["all_at_once"]["empirical"] == pytest.approx(meets.all(axis=1).mean(), abs=0.01)
    assert "of replications" in summary["headline"]["network"]


def test_links_that_share_a_shadow_count_once():
    scenario = from_ends([[[0, 0], [100, 0]], [[100, 0], [0, 0]]], 1, SHORT | SHADOWED)
    summary = sim.simulate(scenario, optimizer.allocate(scenario, [[50, 0, 60]])).summary()
    assert summary["availability"]["all_at_once"]["predicted"] == pytest.approx(0.95**2, abs=1e-4)


def test_a_plan_that_ignores_shadowing_misses_the_target():
    plan = best_plan("paper")
    shadowed = with_overrides(plan.scenario, SHORT | SHADOWED)
    summary = sim.simulate(shadowed, plan).summary()
    assert (summary["verdict"] != "disagrees", summary["outage_finding"]) == (True, "missed")
    assert summary["availability"]["predicted"] == pytest.approx(0.5, abs=1e-4)
    assert sim.simulate(shadowed, plan, predict_from=plan.scenario).verdict == "disagrees"
    assert "availability" not in sim.simulate(with_overrides(plan.scenario, SHORT), plan).summary()


@pytest.mark.parametrize(
    "world",
    [
        {},
        {"simulation.doppler_hz": 150},
        {"simulation.max_retries": "unlimited", "traffic.model": "poisson"},
        {"uavs.position_error_m": 1, "simulation.hover_time_s": 0.05},
    ],
    ids=str,
)
def test_the_verdict_keeps_its_power(monkeypatch, world):
    from sim.simulator.network import queues

    scenario, plan = chain(SHADOWED | world)
    summary = sim.simulate(scenario, plan).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("agrees", "met")
    true = queues.Route.of
    monkeypatch.setattr(queues.Route, "of", lambda graph, quanta: true(graph, 0.99 * quanta))
    if "traffic.model" not in world:  # spare capacity would hide it
        assert sim.simulate(scenario, plan).verdict == "disagrees"


def test_shadows_that_are_simulated_too_lightly_disagree(monkeypatch):
    true = Setup.shadows_db
    monkeypatch.setattr(Setup, "shadows_db", lambda *arguments: 0.95 * true(*arguments))
    assert sim.simulate(*planned()).verdict == "disagrees"


def test_the_mean_rate_over_all_shadows():
    """Links that do not fade arrive whole in 90% of shadows, and not at all in the rest."""
    _, plan = planned({"channel.availability": 0.9}, Nakagami(m=0))
    assert saturated_bps(World.planned(plan), plan) == pytest.approx(
        0.81 * plan.planned_bps, rel=0.012
    )


def test_bursty_traffic_that_happens_to_meet_deep_shadows_raises_no_alarm():
    world = {
        "channel.availability": 0.5,
        "traffic": {"model": "on-off", "load": 0.3, "on_s": 1, "off_s": 1},
    }
    scenario, plan = chain(SHADOWED | SHORT | world)
    for seed in range(5):
        assert sim.simulate(with_overrides(scenario, {"seed": seed}), plan).verdict != "disagrees"
