import numpy as np
import pytest
from scipy import stats

import sim
from optimizer import Link
from optimizer.channel.models.rician import fading_cdf
from scenarios.loading import with_overrides
from sim.simulator.access import access_for
from sim.simulator.fades.papers.fading import Fading, Scatter
from sim.simulator.world import World, fading_memory_slots
from sim.simulator.world.hover import Hover
from sim.simulator.world.streams import normals
from tests.cases import SHORT, best_plan, chain


def powers(overrides, degrees, slots):
    scenario, _ = chain(overrides)
    return Fading(scenario, np.random.default_rng(1)).power(
        Scatter.at(scenario.channel, np.radians(degrees)), slots
    )


def rice(kappa):
    return stats.rice(np.sqrt(2 * kappa), scale=np.sqrt(0.5 / (kappa + 1)))


@pytest.mark.parametrize("doppler_hz", [None, 100])
@pytest.mark.parametrize(("degrees", "kappa"), [(0, 1), (30, 10), (60, 100)])
def test_amplitudes_follow_scipys_rice_distribution(degrees, kappa, doppler_hz):
    # Thinned, so that the samples are independent with Doppler too.
    amplitudes = np.sqrt(powers({"simulation.doppler_hz": doppler_hz}, degrees, 600_000)[::13])
    assert stats.kstest(amplitudes, rice(kappa).cdf).pvalue > 1e-3
    assert stats.kstest(amplitudes, rice(1.5 * kappa).cdf).pvalue < 1e-6


def test_blocked_fading_follows_its_mixture():
    drawn = powers({"channel.environment": "urban"}, 25, 40_000)
    clear = 1 / (1 + 9.61 * np.exp(-0.16 * (25 - 9.61)))

    def mixture(power, clear=clear):
        return clear * rice(10 ** (25 / 30)).cdf(np.sqrt(power * 10**0.1)) + (
            1 - clear
        ) * stats.expon.cdf(100 * power)

    assert stats.kstest(drawn, mixture).pvalue > 1e-3
    assert stats.kstest(drawn, lambda power: mixture(power, clear + 0.03)).pvalue < 1e-6
    channel = chain({"channel.environment": "urban"})[0].channel
    assert fading_cdf(channel, np.radians(25), drawn[:50]) == pytest.approx(mixture(drawn[:50]))


@pytest.mark.parametrize("doppler_hz", [10, 60, 400])
def test_the_autocorrelation_is_the_stated_one(doppler_hz):
    memory = fading_memory_slots(chain({"simulation.doppler_hz": doppler_hz})[0])
    field = normals(np.random.default_rng(2), 2, memory).take(1_000_000)
    lags = np.unique(np.ceil(memory * np.array([0.3, 0.7, 1.2, 3])).astype(int))
    measured = np.array([np.mean(field[lag:] * field[:-lag]) for lag in lags])
    assert np.abs(measured - np.exp(-((np.pi * doppler_hz * lags * 1e-3) ** 2))).max() < 0.02
    assert np.abs(measured - np.exp(-((np.pi * 1.3 * doppler_hz * lags * 1e-3) ** 2))).max() > 0.05
    assert abs(np.mean(field[:, 0] * field[:, 1])) < 0.02


@pytest.mark.parametrize("memory", [0, 0.5, 40])
def test_draws_do_not_depend_on_how_time_is_cut(memory):
    whole, pieces = (normals(np.random.default_rng(3), 3, memory) for _ in range(2))
    assert np.array_equal(
        whole.take(500), np.vstack([pieces.take(slots) for slots in (1, 1, 7, 290, 1, 200)])
    )


def test_outages_last_as_long_as_rices_crossing_rate_says():
    scenario, plan = chain(
        {"simulation.doppler_hz": 10, "channel.outage": 0.1, "simulation.slots": 50_000}
    )
    for link, record in zip(
        plan.links, sim.simulate(scenario, plan).summary()["links"], strict=True
    ):
        world = World.of(scenario, plan.positions_m)
        elevation_rad, level = access_for(world, [link]).fades.geometry(link, *world.ends_m(link))
        kappa = 10 ** (3 * elevation_rad / (np.pi / 2))
        # Each scattered component's derivative has the variance σ²·2(πf)².
        crossings_per_s = rice(kappa).pdf(np.sqrt(level)) * 10 * np.sqrt(np.pi / (2 * (kappa + 1)))
        assert record["mean_outage_s"] == pytest.approx(0.1 / crossings_per_s, rel=0.05)


def test_hover_error_has_its_spread():
    scenario, _ = chain({"simulation.hover_sigma_m": 3, "simulation.hover_time_s": 0.01})
    hover = Hover(scenario, {"U1": np.array([1.0, 2, 70])}, 0)
    hover.advance(0, 200_000)
    path_m = hover.position_m("U1", 0, 200_000)
    assert path_m.mean(axis=0) == pytest.approx([1, 2, 70], abs=0.1)
    assert path_m.std(axis=0) == pytest.approx([3, 3, 3], rel=0.03)


def test_each_uav_hovers_on_its_own_in_each_replication():
    settings = {"uavs.count": 2, "simulation.hover_sigma_m": 3, "simulation.hover_time_s": 0.001}
    scenario, paths_m = with_overrides(chain()[0], settings), []
    for replication in range(2):
        hover = Hover(scenario, {"U1": np.zeros(3), "U2": np.zeros(3)}, replication)
        hover.advance(0, 20_000)
        paths_m += [hover.position_m(uav, 0, 20_000) for uav in ("U1", "U2")]
    assert np.corrcoef(np.hstack(paths_m).T) == pytest.approx(np.eye(12), abs=0.04)


@pytest.mark.slow
def test_hover_error_fails_a_link_between_uavs_half_the_time():
    plan = best_plan("corridor")
    hover = {"simulation.hover_sigma_m": 1, "simulation.hover_time_s": 0.002}
    summary = sim.simulate(with_overrides(plan.scenario, SHORT | hover), plan).summary()
    air = [link for link in summary["links"] if link["elevation_deg"] is None]
    assert len(air) == 6
    for kind in ("predicted", "empirical", "sampled"):
        assert [link[f"{kind}_outage"] for link in air] == pytest.approx([0.5] * 6, abs=0.025)
    assert summary["verdict"] != "disagrees"


def test_the_link_budget_by_hand():
    """A tenth of 10 MHz at -169 dBm/Hz, with a gap of 8.2 dB, is -100.8 dBm. 10 mW at -30 dB is
    -20 dBm at 1 m. 4 bit/s/Hz needs an SNR of 15."""
    scenario, start_m, end_m = chain()[0], np.array([0, 0, 20.0]), np.array([0, 80, 80.0])
    for sender, loss_db in (("S1", 50), ("U2", 40)):
        link = Link(sender, "U1", 1, 0.1, 0.01, 0.4)
        fades = access_for(World.of(scenario, np.array([end_m])), [link]).fades
        found = fades.geometry(link, start_m, end_m)
        assert found.least_fade == pytest.approx(15 / 10 ** ((100.8 - 20 - loss_db) / 10), rel=1e-5)
        assert found.elevation_rad == pytest.approx(np.arcsin(0.6))
