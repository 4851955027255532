import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sim.evidence.statistics import (
    Bursts,
    Deliveries,
    OutageCount,
    ThroughputTest,
    binomial_interval,
    binomial_tails,
    count_margin,
)

LEVEL = 2e-5


@pytest.mark.parametrize(
    ("count", "trials", "chance"),
    [(0, 50, 0.1), (7, 50, 0.1), (50, 50, 0.9), (2100, 200_000, 0.01)],
)
def test_the_binomial_against_scipy(count, trials, chance):
    law = stats.binom(trials, chance)
    assert binomial_tails(count, trials, chance) == pytest.approx(
        (law.cdf(count), law.sf(count - 1))
    )
    exact = stats.binomtest(count, trials).proportion_ci(0.95)
    assert binomial_interval(count, trials, 0.05) == pytest.approx(tuple(exact))


@given(st.integers(1, 10**7), st.floats(-9, -0.01))
def test_the_margin_of_a_count_holds_however_few_events_are_expected(trials, log_chance):
    law = stats.binom(trials, 10**log_chance)
    margin = count_margin(law.var(), 1, LEVEL)
    assert law.cdf(law.mean() - margin) + law.sf(law.mean() + margin) <= LEVEL
    assert margin <= 5 * law.std() + 8


@pytest.mark.parametrize("replications", [5, 20, 400])
def test_the_detectable_error_has_95_per_cent_power(replications):
    errors = np.random.default_rng(0).normal(size=replications)
    detectable = ThroughputTest(errors, 0, 0, 0, 0).detectable_bps(LEVEL)
    law = stats.nct(replications - 1, detectable / stats.sem(errors))
    assert 0.949 < law.sf(stats.t.isf(LEVEL / 2, replications - 1)) < 0.99


def test_the_detectable_error_allows_for_the_count_and_both_allowances():
    errors = np.zeros(20)
    by_count = ThroughputTest(errors, 1e4, 1, 0, 0).detectable_bps(LEVEL)
    assert stats.norm.cdf(by_count - count_margin(1e4, 1, LEVEL), scale=100) == pytest.approx(0.95)
    assert ThroughputTest(errors, 1e4, 1, 3, 4).detectable_bps(LEVEL) == pytest.approx(by_count + 7)


@pytest.mark.parametrize(
    ("error", "agrees"), [(-2.9, True), (-3.1, False), (3.9, True), (4.1, False)]
)
def test_each_allowance_has_its_side(error, agrees):
    assert ThroughputTest(np.full(5, error), 0, 0, 3, 4).agrees(LEVEL) == agrees


@pytest.mark.parametrize("expected", [0.01, 1, 5, 30])
def test_intervals_cover_few_deliveries(expected):
    rng, deliveries = np.random.default_rng(1), Deliveries(1e6, 1 / 20)
    intervals = [deliveries.interval(rng.poisson(expected / 20, 20) * 1.0) for _ in range(400)]
    assert np.mean([low <= expected / 20 <= high for low, high in intervals]) >= 0.95
    assert np.mean([low <= expected / 20 + 3 <= high for low, high in intervals]) < 0.05


def test_bursts_fool_neither_the_test_nor_the_interval():
    def count(outages, burst_slots):
        return OutageCount(np.array(outages), 10_000, Bursts(burst_slots, burst_slots))

    assert count([0] * 20, 1).deviation((2e-4, 2e-4), LEVEL) == -1
    assert count([0] * 20, 50).deviation((2e-4, 2e-4), LEVEL) == 0
    assert count([0] * 20, 50).interval()[1] == pytest.approx(-np.log(0.025) / 4000, rel=1e-3)
    # One replication has no spread, yet this is plain.
    assert count([5700], 50).deviation((0.01, 0.01), LEVEL) == 1
    assert count([250], 50).deviation((0.01, 0.01), LEVEL) == 0


def test_under_slow_hover_the_replications_and_the_bursts_must_concur():
    def deviation(outages):
        return OutageCount(np.array(outages), 10_000, Bursts(2, 2000)).deviation(
            (0.01, 0.01), LEVEL
        )

    assert deviation([145, 155] * 10) == 1
    assert deviation([100] * 19 + [1100]) == 0
    assert deviation([101] * 20) == 0
