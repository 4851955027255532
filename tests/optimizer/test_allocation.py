import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize_scalar
from scipy.special import lambertw

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from optimizer.access.fdma.allocation import conic, make_allocator
from optimizer.access.fdma.allocation.base import Routing
from optimizer.access.fdma.allocation.flows import balanced, price_bound
from optimizer.access.fdma.allocation.link_cost import cost_table, efficiency_nats, spending
from optimizer.channel.layouts.compiled_rician import RicianLayout
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.cases import best_plan, chain, from_ends, random_instance, seeds
from tests.first_principles import assert_feasible


@pytest.mark.parametrize("allocator", ["native", "cvxpy"])
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_each_recorded_rate_is_reproduced(name, allocator):
    plan = optimizer.allocate(load_case(name), BEST_KNOWN[name]["positions_m"], allocator)
    assert plan.rate_bps_hz == pytest.approx(BEST_KNOWN[name]["rate_bps_hz"], rel=1e-5)
    assert plan.allocation_gap < 1e-5
    assert_feasible(plan)


def test_one_pair_against_a_search_over_its_one_free_share():
    scenario, plan = chain()
    up, down, _ = (np.exp(gain[0, 0]) for gain in RicianLayout(scenario).gains(plan.positions_m))

    def loss(share):
        return -min(share * np.log2(1 + up / share), (1 - share) * np.log2(1 + down / (1 - share)))

    best = minimize_scalar(loss, bounds=(0.01, 0.99), options={"xatol": 1e-12})
    assert plan.rate_bps_hz == pytest.approx(-best.fun, rel=1e-6)


def test_the_best_efficiency_against_lamberts_function():
    level = np.linspace(-8, 130, 500)
    assert efficiency_nats(level) == pytest.approx(
        1 + lambertw(np.expm1(level) / np.e).real, rel=1e-9
    )


@pytest.mark.parametrize("level", [-90, -60.001, -33.3, -0.01, 7.77, 139.9])
def test_the_table_of_costs(level):
    x = efficiency_nats(np.array(level))
    assert spending.py_func(cost_table(), level) == pytest.approx(
        (1 / x, np.expm1(x) / x / np.exp(level)), rel=1e-9
    )


@pytest.mark.slow
@given(seeds)
def test_the_two_allocators_agree(seed):
    scenario, positions_m = random_instance(seed)
    native, reference = (
        optimizer.allocate(scenario, positions_m, name) for name in ("native", "cvxpy")
    )
    assert native.rate_bps_hz == pytest.approx(reference.rate_bps_hz, rel=1e-5)
    assert_feasible(reference)


@pytest.mark.slow
@settings(max_examples=250)
@given(seeds)
def test_the_gap_closes_over_the_whole_range(seed):
    scenario, positions_m = random_instance(seed, extreme=True, most_pairs=12, most_uavs=9)
    plan, layout = optimizer.allocate(scenario, positions_m), RicianLayout(scenario)
    assert_feasible(plan)
    prices = np.hstack([plan.prices.bandwidth, plan.prices.uav_power, plan.prices.source_power])
    bound_bps_hz = price_bound(prices, layout.gains(positions_m), layout.weights) / np.log(2)
    assert plan.allocation_gap <= 1e-6
    assert -1e-7 <= bound_bps_hz / plan.rate_bps_hz - 1 <= 1e-6


@given(seeds)
def test_a_warm_start_changes_nothing(seed):
    scenario, positions_m = random_instance(seed, extreme=True)
    layout = RicianLayout(scenario)
    warm, cold = (make_allocator("native", layout.weights, len(positions_m)) for _ in range(2))
    warm.solve(layout.gains(positions_m[::-1] * [0.7, 1.1, 1]), 1e-7)
    gains = layout.gains(positions_m)
    assert warm.solve(gains, 1e-7).rate == pytest.approx(cold.solve(gains, 1e-7).rate, rel=3e-7)


@pytest.mark.slow
@given(seeds)
def test_more_power_never_hurts(seed):
    scenario, positions_m = random_instance(seed, extreme=True)
    more = {
        "uavs.power_w": [1.5 * scenario.uavs.powers_w[0], *scenario.uavs.powers_w[1:]],
        "pairs.1.source_power_w": 2 * scenario.source_powers_w[0],
    }
    before, after = (
        optimizer.allocate(each, positions_m).rate_bps_hz
        for each in (scenario, with_overrides(scenario, more))
    )
    assert after >= before * (1 - 1e-6)


@pytest.mark.slow
@given(seeds)
def test_a_rigid_motion_changes_nothing(seed):
    scenario, positions_m = random_instance(seed, extreme=True)
    cos, sin = np.cos(seed), np.sin(seed)

    def moved(points_m):
        return 0.7 * np.asarray(points_m) @ [[cos, sin], [-sin, cos]] + [5e5, -4e6]

    def rate(motion):
        ends = {
            f"pairs.{k}.{end}": motion(getattr(pair, end))
            for k, pair in enumerate(scenario.pairs, 1)
            for end in ("source", "destination")
        }
        return optimizer.allocate(
            with_overrides(scenario, ends), np.c_[motion(positions_m[:, :2]), positions_m[:, 2]]
        ).rate_bps_hz

    assert rate(moved) == pytest.approx(rate(lambda points_m: 0.7 * np.asarray(points_m)), rel=2e-6)


@pytest.mark.parametrize("allocator", ["native", "cvxpy"])
@pytest.mark.parametrize("name", ["paper", "corridor"])
def test_the_price_gradient_against_finite_differences(name, allocator):
    layout, rng = RicianLayout(load_case(name)), np.random.default_rng(1)
    positions_m = best_plan(name).positions_m + rng.normal(0, 8, best_plan(name).positions_m.shape)
    solver = make_allocator(allocator, layout.weights, len(positions_m))
    step_m = rng.normal(0, 0.05, positions_m.shape)
    ahead, behind, _ = (
        solver.solve(layout.gains(positions_m + sign * step_m), 1e-9).rate for sign in (1, -1, 0)
    )
    gradient = layout.slopes(positions_m, solver.elasticity())[:, :3]
    assert (gradient * step_m).sum() == pytest.approx(np.log(ahead / behind) / 2, rel=2e-3)


def test_sensitivities_against_solving_again():
    plan = best_plan("corridor")
    changes = [
        {"uavs.power_w": 2 * 10**0.1},
        {"radio.source_power_dbm": 16},
        {"radio.bandwidth_hz": 11e6},
    ]
    for change, gain in zip(changes, plan.prices.gains().values(), strict=True):
        better = optimizer.allocate(with_overrides(plan.scenario, change), plan.positions_m)
        assert better.planned_bps[0] / plan.planned_bps[0] - 1 == pytest.approx(gain, rel=0.03)


def test_a_uav_that_is_too_far_carries_nothing():
    scenario, alone = chain({"channel.path_loss_exponent": 2})
    plan = optimizer.allocate(
        with_overrides(scenario, {"uavs.count": 2}), [[60, 0, 70], [9e4, 0, 70]]
    )
    assert [link.label for link in plan.links] == ["S1->U1", "U1->D1"]
    assert plan.rate_bps_hz == pytest.approx(alone.rate_bps_hz, rel=1e-6)


def test_cycles_dust_and_dead_ends_are_removed():
    source, sink = Routing.SOURCE, Routing.DESTINATION
    flows = {
        (source, 0): 2.0,
        (0, 1): 1.5,
        (1, 0): 1.0,
        (0, sink): 1.5,
        (1, sink): 0.5,
        (0, 2): 0.1,
        (source, 1): 1e-12,
    }
    assert balanced(flows) == pytest.approx(
        {(source, 0): 1, (0, 1): 0.25, (0, sink): 0.75, (1, sink): 0.25}
    )


def test_a_solver_failure_is_never_an_answer(monkeypatch):
    hopeless = from_ends(
        [[[0, 0], [9e4, 0]], [[0, 9e4], [5, 5]]], 2, {"channel.path_loss_exponent": 6}
    )
    with pytest.raises(optimizer.SolverError, match="native"):
        optimizer.allocate(hopeless, [[4e4, 0, 50], [0, 4e4, 50]], "cvxpy")
    monkeypatch.setattr(conic, "run_clarabel", lambda *_, **__: False)
    with pytest.raises(optimizer.SolverError):
        optimizer.allocate(chain()[0], [[0, 0, 50]], "cvxpy")


def test_a_useless_rate_comes_with_the_weakest_link():
    scenario = from_ends(
        [[[0, 0], [50, 0]], [[8e4, 0], [0, 50]]], 1, {"channel.path_loss_exponent": 4}
    )
    warning, _beyond_the_horizon = optimizer.allocate(scenario, [[0, 0, 100]]).warnings
    assert "S2->U1" in warning


@pytest.mark.parametrize(
    "positions_m", [[[0, 0]], [[0, 0, np.nan]], [[0, 0, 50]] * 2, "high", [[0, 0, -5]]]
)
def test_bad_positions(positions_m):
    with pytest.raises(ScenarioError, match="positions_m"):
        optimizer.allocate(chain()[0], positions_m)
