import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import optimizer
import sim
from optimizer.channel import CheckedLaw
from optimizer.channel.hover_mean import hover_means
from scenarios.loading import with_overrides
from sim.evidence.link_model import predict_link
from sim.evidence.sampling import sample_outage
from sim.simulation import prepare
from tests.cases import best_plan, chain, from_ends, seeds


def far_pair(target):
    scenario = from_ends(
        [[[0, 0], [1000, 0]]], 1, {"channel.rician_k_db": [0, 10], "channel.outage": target}
    )
    return scenario, optimizer.allocate(scenario, [[300, 0, 150]])


@pytest.mark.slow
@given(
    st.floats(-9, -1),
    st.floats(-40, 50),
    st.sampled_from([None, "suburban", "high-rise"]),
    seeds,
)
def test_any_target_is_measured_to_about_two_per_cent(log_target, kappa_db, environment, seed):
    target = 10**log_target
    channel = {"outage": target, "rician_k_db": [kappa_db] * 2}
    setup = prepare(*chain({"channel": channel, "channel.environment": environment, "seed": seed}))
    for index in range(2):
        sample = sample_outage(setup, index)
        low, high = sample.interval(1e-5)
        assert 0.85 * target < low < target < high < 1.15 * target
        assert np.ptp(sample.interval(0.05)) / 2 < 0.025 * target


def test_sampling_needs_no_distribution_function(monkeypatch):
    setup = prepare(*chain({"channel.outage": 1e-9}))
    monkeypatch.setattr("optimizer.channel.models.mixture.rician_cdf", None)
    with pytest.raises(ValueError, match="cdf raised TypeError"):
        predict_link(setup.access, 0)
    assert sample_outage(setup, 0).outage == pytest.approx(1e-9, rel=0.04)


def test_the_interval_covers_95_times_in_100():
    scenario, plan = chain({"channel.outage": 1e-6})
    intervals = np.array(
        [
            sample_outage(prepare(scenario.model_copy(update={"seed": seed}), plan), 0).interval(
                0.05
            )
            for seed in range(300)
        ]
    )

    def coverage(outage):
        return np.mean((intervals[:, 0] <= outage) & (outage <= intervals[:, 1]))

    assert 0.91 < coverage(1e-6) < 0.99
    assert coverage(1.03e-6) < 0.1


@pytest.mark.parametrize("distance", [0, 2, 6])
def test_the_mean_over_hover_against_closed_forms(distance):
    def mean(function):
        return hover_means(function, np.random.default_rng(0)).mean()

    slope = np.array([0.6, 0, -0.8])
    assert mean(lambda errors: stats.norm.cdf(errors @ slope - distance * np.sqrt(2))) == (
        pytest.approx(stats.norm.sf(distance), rel=0.01)
    )
    assert mean(lambda errors: 1.0 * (np.hypot(*errors.T[:2]) > distance)) == pytest.approx(
        np.exp(-(distance**2) / 2), rel=0.1
    )


def test_hover_between_uavs_against_the_noncentral_chi_square():
    plan = best_plan("corridor")
    world = with_overrides(
        plan.scenario, {"simulation.hover_sigma_m": 5, "channel.reference_gain_db": -29.9}
    )
    setup = prepare(world, plan)
    index, link = next((i, link) for i, link in enumerate(plan.links) if not link.on_ground)
    apart = np.linalg.norm(np.subtract(*setup.world.ends_m(link))) / (5 * 2**0.5)
    exact = stats.ncx2.sf(apart**2 * 10**0.01, 3, apart**2)
    assert 1e-10 < exact < 1e-2
    assert sample_outage(setup, index).outage == pytest.approx(exact, rel=0.06)
    assert predict_link(setup.access, index).mean == pytest.approx(exact, rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("environment", [None, "urban"])
def test_under_hover_the_sample_is_what_the_slots_count(environment):
    settings = {"hover_sigma_m": 15, "hover_time_s": 0.001, "slots": 20_000}
    run = sim.simulate(*chain({"simulation": settings, "channel.environment": environment}))
    for link in run.summary()["links"]:
        assert link["sampled_outage"] == pytest.approx(link["empirical_outage"], rel=0.06)
        assert link["sampled_outage"] > 0.0105


@pytest.mark.parametrize("target", [1e-7, 1e-9])
def test_a_rare_target_is_met_and_a_weaker_channel_is_caught(target):
    scenario, plan = far_pair(target)
    right = sim.simulate(scenario, plan).summary()
    assert (right["verdict"], right["outage_finding"]) == ("agrees", "met")
    assert 0.003 < right["outage_precision"] < 0.02

    weaker = with_overrides(scenario, {"channel.reference_gain_db": -40})
    surprised = sim.simulate(weaker, plan, predict_from=scenario).summary()
    assert (surprised["verdict"], surprised["outage_finding"]) == ("disagrees", "missed")
    for link in surprised["links"]:
        low, high = link["ci_sampled_outage"]
        assert 9.5 * target < low < link["sampled_outage"] < high < 10.5 * target
        assert not link["agrees"]
    known = sim.simulate(weaker, plan).summary()
    assert (known["verdict"], known["outage_finding"]) == ("agrees", "missed")


def test_a_stronger_channel_than_predicted_disagrees_and_meets():
    scenario, plan = far_pair(1e-7)
    stronger = with_overrides(scenario, {"channel.reference_gain_db": -29.5})
    summary = sim.simulate(stronger, plan, predict_from=scenario).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("disagrees", "met")


def test_a_wrong_distribution_function_is_caught(monkeypatch):
    true = CheckedLaw.cdf
    monkeypatch.setattr(CheckedLaw, "cdf", lambda *arguments: 0.93 * true(*arguments))
    summary = sim.simulate(*far_pair(1e-8)).summary()
    assert not any(link["agrees"] for link in summary["links"])


def test_one_replication_in_slow_fading_shows_a_weaker_channel():
    plan = best_plan("paper")
    world = {"simulation.doppler_hz": 10, "simulation.replications": 1}
    weaker = with_overrides(plan.scenario, world | {"channel.reference_gain_db": -40})
    summary = sim.simulate(weaker, plan, predict_from=plan.scenario).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("disagrees", "missed")
    assert not any(link["meets_target"] or link["agrees"] for link in summary["links"])
    assert "every link meets" not in summary["explanation"].lower()


def test_with_no_live_link_nothing_is_shown():
    summary = sim.simulate(*chain({"events": [{"at_s": 0, "fail": "U1"}]})).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("inconclusive", "not shown")
    assert (summary["meets_outage_target"], summary["outage_precision"]) == (False, None)
    assert summary["resolution"] is None
    assert "every link meets" not in summary["explanation"].lower()


def test_an_excess_too_small_to_measure_is_neither_met_nor_missed():
    scenario, plan = far_pair(1e-7)
    summary = sim.simulate(
        with_overrides(scenario, {"channel.reference_gain_db": -30.02}), plan
    ).summary()
    assert (summary["outage_finding"], summary["meets_outage_target"]) == ("not shown", False)


def test_the_slots_own_count_can_miss_the_target(monkeypatch):
    """The law is right, so the prediction and the sample are on target; the engine is not."""
    from sim.simulator.fades.papers.fading import Fading

    true = Fading.power
    monkeypatch.setattr(Fading, "power", lambda *arguments: 0.8 * true(*arguments))
    summary = sim.simulate(*chain({"simulation.draws": "full"})).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("disagrees", "missed")
    for link in summary["links"]:
        assert link["sampled_outage"] == pytest.approx(0.01, rel=0.04)
        assert not (link["meets_target"] or link["agrees"])


def test_a_link_that_does_not_fade_is_judged_by_its_slots():
    plan = best_plan("corridor")
    for gain_db, finding in ((-30, "met"), (-30.01, "missed")):
        world = with_overrides(
            plan.scenario, {"channel.reference_gain_db": gain_db, "simulation.slots": 1}
        )
        air = [
            link
            for link in sim.simulate(world, plan).summary()["links"]
            if link["elevation_deg"] is None
        ]
        assert {(link["outage_finding"], link["sampled_outage"]) for link in air} == {
            (finding, None)
        }
