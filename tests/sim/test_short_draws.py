import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import sim
from scenarios.loading import with_overrides
from sim.simulation import prepare
from sim.simulator.fades import papers
from sim.simulator.fades.base import Trial
from sim.simulator.fades.papers import short_draws
from sim.simulator.fades.papers.fading import Scatter, fading_power
from sim.simulator.fades.papers.short_draws import chosen_slots
from sim.simulator.fades.papers.squares import OutageRegion
from tests.cases import assert_same, chain, seeds

HOVER = {"simulation.hover_sigma_m": 4, "simulation.hover_time_s": 0.001}
WORLDS = {
    "the paper's": {},
    "Rayleigh": {"channel.rician_k_db": [-30, -30], "channel.outage": 0.1},
    "rare": {"channel.outage": 2e-3},
    "too common to cut short": {"channel.quantile": "none"},
    "blocked": {"channel.environment": "urban", "channel.outage": 0.05},
    "shadowed": {"channel.shadowing_db": 1, "channel.availability": 0.5},
    "hovering": HOVER,
    "hovering, with the factor falling": HOVER | {"channel.rician_k_db": [25, 0]},
}


def outage_counts(overrides, draws):
    """(window, link), of 250 slots each."""
    size = {"slots": 500_000, "replications": 1, "windows": 2000, "draws": draws}
    return sim.simulate(*chain({"simulation": size} | overrides)).log.outage_slots[0]


def p_value(one, other):
    """That each link's counts, window by window, follow one law in both runs."""
    return min(
        min(stats.ttest_ind(a, b).pvalue, stats.levene(a, b).pvalue, stats.ks_2samp(a, b).pvalue)
        for a, b in zip(one.T, other.T, strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", WORLDS)
def test_short_draws_have_the_law_of_full_ones(name):
    short, full = (outage_counts(WORLDS[name], draws) for draws in ("short", "full"))
    assert p_value(short, full) > 1e-4


def test_that_comparison_catches_a_region_that_is_too_small(monkeypatch):
    true = OutageRegion.of
    monkeypatch.setattr(OutageRegion, "of", lambda scatter, fade: true(scatter, 0.97 * fade))
    assert p_value(outage_counts({}, "short"), outage_counts({}, "full")) < 1e-6


@pytest.mark.parametrize("chance", [2e-5, 1 / 256, 0.0123, 0.29])
def test_slots_are_chosen_independently_with_their_chance(chance):
    slots = int(min(4000 / chance, 5e7))
    chosen = chosen_slots(chance, slots, np.random.default_rng(0))
    assert stats.binomtest(len(chosen), slots, chance).pvalue > 1e-3
    assert stats.binomtest(len(chosen), slots, 1.2 * chance).pvalue < 1e-6
    assert stats.chisquare(np.bincount(chosen % 8)).pvalue > 1e-3
    gaps = np.diff(chosen) - np.random.default_rng(1).random(len(chosen) - 1)
    waits = stats.kstest(
        gaps, lambda gap: 1 - (1 - chance) ** (gap // 1) * (1 - chance * (gap % 1))
    )
    assert waits.pvalue > 1e-3


def test_fades_below_the_threshold_follow_scipys_rice_distribution():
    scatter = Scatter.at(chain()[0].channel, np.radians(30))
    draws = OutageRegion.of(scatter, np.array(0.2)).draw(50_000, np.random.default_rng(0))
    amplitudes = np.sqrt(fading_power(scatter, draws))
    for kappa, fits in ((10, True), (11, False)):
        law, level = stats.rice(np.sqrt(2 * kappa), scale=np.sqrt(0.5 / (kappa + 1))), 0.2**0.5
        ranks = law.cdf(amplitudes[amplitudes < level]) / law.cdf(level)
        assert (stats.kstest(ranks, "uniform").pvalue > 1e-3) == fits


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_the_region_for_hover_error_holds_that_of_each_point_within_reach(seed):
    rng = np.random.default_rng(seed)
    channel = {"rician_k_db": rng.uniform(-10, 40, 2), "path_loss_exponent": rng.uniform(2, 5)}
    made = prepare(*chain({"channel": channel}))
    fades = made.access.fades
    for link in made.links:
        ends_m = list(made.world.ends_m(link))
        uav = int(link.receiver == "U1")
        reach_m, ways = 10 ** rng.uniform(-1, 2.3), rng.normal(size=(300, 3))
        ways *= (
            np.minimum(rng.uniform(0, 3, 300), 1)[:, None] / np.linalg.norm(ways, axis=1)[:, None]
        )
        ends_m[uav] = ends_m[uav] + reach_m * ways
        draws = fades.draws(Trial(link, rng, None, 1.0))
        whole = draws._region_within(reach_m).clear
        each = OutageRegion.of(*fades.conditions(link, *ends_m)).clear
        assert (whole.low <= each.low * (1 + 1e-12)).all()
        assert (whole.low + whole.width >= (each.low + each.width) * (1 - 1e-12)).all()


@pytest.mark.parametrize("overrides", [{}, HOVER])
def test_both_engines_give_the_same_bits_across_batches(monkeypatch, overrides):
    monkeypatch.setattr(papers, "LEAST_BATCH_SLOTS", 70)
    monkeypatch.setattr(papers, "MOST_BATCH_SLOTS", 70)
    size = {"simulation.slots": 500, "simulation.replications": 2, "channel.outage": 0.1}
    scenario, plan = chain(size | overrides)
    slot = sim.simulate(with_overrides(scenario, {"simulation.engine": "slot"}), plan)
    assert_same(slot, sim.simulate(scenario, plan))


def test_a_run_repeats_with_the_draws_that_it_was_made_with(tmp_path, monkeypatch):
    runs = [sim.simulate(*chain({"simulation.draws": draws})) for draws in ("short", "full")]
    assert not np.array_equal(*(run.log.outage_slots for run in runs))
    for run in runs:
        run.save(tmp_path / "run.h5")
        assert_same(run, sim.load_run(tmp_path / "run.h5").repeat())
    monkeypatch.setattr(short_draws, "chosen_slots", None)
    assert_same(runs[1], runs[1].repeat())
