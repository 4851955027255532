"""The models of 3GPP TR 36.777, and the law that they share with blockage."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import optimizer
import sim
from optimizer.channel.ends import Ends
from optimizer.channel.kinds import model_for
from optimizer.channel.models.mixture import Mixture
from optimizer.channel.models.rician import exact_quantile, fading_law
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from scenarios.schema import Channel
from tests.cases import QUICK, from_ends, seeds


def aerial(kind, length_m=600, overrides=None):
    settings = {"channel.model": f"3gpp-{kind}-av", "channel.carrier_hz": 2e9}
    return from_ends([[[0, 0], [length_m, 0]]], 1, settings | (overrides or {}))


def from_the_tables(kind, h, across, d, ghz):
    """The chance of being in sight, and the losses in dB in and out of sight."""
    lg = math.log10
    free_space = 20 * lg(40 * math.pi * d * ghz / 3)
    if kind == "rma":
        d1, p1 = max(1350.8 * lg(h) - 1602, 18), max(15021 * lg(h) - 16053, 1000)
        clear = max(23.9 - 1.8 * lg(h), 20) * lg(d) + free_space - 20 * lg(d)
        blocked = max(clear, -12 + (15 - 5.3 * lg(h)) * lg(d) + free_space)
    elif kind == "uma":
        d1, p1 = max(460 * lg(h) - 700, 18), 4300 * lg(h) - 3800
        clear = 28 + 22 * lg(d) + 20 * lg(ghz)
        blocked = -17.5 + (26 - 7 * lg(h)) * lg(d) + free_space
    else:
        d1, p1 = max(294.05 * lg(h) - 432.94, 18), 233.98 * lg(h) - 0.95
        clear = max(free_space, 30.9 + (22.25 - 0.5 * lg(h)) * lg(d) + 20 * lg(ghz))
        blocked = max(clear, 32.4 + (43.2 - 7.6 * lg(h)) * lg(d) + 20 * lg(ghz))
    if across <= d1 or h > {"rma": 40, "uma": 100, "umi": 300}[kind]:
        return 1, clear, blocked
    return d1 / across + math.exp(-across / p1) * (1 - d1 / across), clear, blocked


@pytest.mark.parametrize("kind", ["rma", "uma", "umi"])
@given(st.floats(22.6, 300), st.floats(0, 4000), st.floats(0.7, 6), st.booleans())
def test_the_formulas(kind, h, across_m, ghz, downward):
    model = model_for(aerial(kind, overrides={"channel.carrier_hz": ghz * 1e9}))
    ends_m = np.array([0, 0, 10.0]), np.array([0, across_m, h])
    ends = Ends(*(ends_m[::-1] if downward else ends_m), air=False, downward=downward)
    chance, clear_db, blocked_db = from_the_tables(kind, h, across_m, math.dist(*ends_m), ghz)
    assert -10 * model.log_gain(ends) / np.log(10) == pytest.approx(clear_db)
    kappa, power = 1000 ** (math.atan2(h - 10, across_m) / (np.pi / 2)), np.array([1e-4, 0.1, 0.9])
    in_sight = stats.rice.cdf(np.sqrt(2 * (kappa + 1) * power), np.sqrt(2 * kappa))
    blocked = stats.expon.cdf(power * 10 ** ((blocked_db - clear_db) / 10))
    assert model.fading(ends).cdf(power) == pytest.approx(
        chance * in_sight + (1 - chance) * blocked
    )


def test_links_between_uavs_are_in_free_space():
    model, ends = (
        model_for(aerial("umi")),
        Ends(np.array([0, 0, 50.0]), np.array([1000, 0, 50.0]), True),
    )
    assert -10 * model.log_gain(ends) / np.log(10) == pytest.approx(98.47, abs=0.01)
    assert model.fading(ends) is None


@given(seeds)
def test_the_quantile_inverts_the_distribution(seed):
    rng = np.random.default_rng(seed)
    kappa, loss, chance = (
        10 ** rng.uniform(*each, 200) for each in ((-4, 5), (-1, 6), (-14, -0.01))
    )
    clear = rng.choice([0, 1, 1e-3, 0.5, 0.99, 1 - 1e-6], 200)
    law = Mixture(kappa, clear, 1.3, loss)
    assert law.cdf(law.ppf(chance)) == pytest.approx(chance, rel=1e-7)


def test_the_quantile_against_scipys_root_finder():
    channel, angles = Channel(environment="urban", outage=1e-3), np.linspace(0, np.pi / 2, 500)
    assert fading_law(channel, angles).ppf(1e-3) == pytest.approx(exact_quantile(channel, angles))


def test_the_draws_follow_the_distribution():
    law = Mixture(8, 0.7, 1.2, 40)
    drawn = law.rvs(40_000, np.random.default_rng(0))
    assert stats.kstest(drawn, law.cdf).pvalue > 1e-3
    assert stats.kstest(drawn, law._replace(clear=0.73).cdf).pvalue < 1e-6


@pytest.mark.parametrize("kind", ["rma", "uma", "umi"])
def test_a_plan_is_simulated_and_judged(kind):
    plan = optimizer.optimize(aerial(kind, overrides=QUICK))
    summary = sim.simulate(plan.scenario, plan).summary()
    assert (summary["verdict"], summary["outage_finding"], summary["warnings"]) == (
        "agrees",
        "met",
        [],
    )
    assert summary["channel_model"] == f"3gpp-{kind}-av"


def test_the_search_finds_the_height_above_which_a_link_is_always_in_sight():
    plan = optimizer.optimize(aerial("uma", 3000, {"optimizer.effort": 0.3}))
    assert plan.positions_m[0, 2] > 100
    assert plan.bound is None


@pytest.mark.parametrize(
    ("kind", "length_m", "height_m", "words"),
    [
        ("uma", 600, 20, "22.5 to 300 m"),
        ("rma", 600, 310, "10 to 300 m"),
        ("umi", 4100, 100, "ends at 4 km"),
    ],
)
def test_a_link_outside_the_range_is_warned_of(kind, length_m, height_m, words):
    scenario = aerial(kind, length_m, {"uavs.altitude_m": height_m})
    assert words in " ".join(optimizer.allocate(scenario, [[0, 0, height_m]]).warnings)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"channel.carrier_hz": None}, "carrier_hz"),
        ({"channel.environment": "urban"}, "environment"),
        ({"channel.quantile": "logistic"}, "logistic"),
        ({"channel.model": "os:system"}, "3gpp-rma-av"),
        ({"optimizer.method": "bcd"}, "channel.model"),
    ],
)
def test_what_does_not_suit_the_model_is_refused(setting, words):
    with pytest.raises(ScenarioError, match=words):
        optimizer.optimize(with_overrides(aerial("uma"), setting))
