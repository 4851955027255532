from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from optimizer.access.fdma.allocation import make_allocator
from optimizer.access.fdma.allocation.flows import make_feasible
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.placement.airspace import Airspace
from optimizer.placement.objective import Objective, Placement
from optimizer.published import placement_step
from optimizer.published.cell_gibbs import CellGibbs
from optimizer.published.frozen import Frozen
from optimizer.published.placement_step import PlacementStep
from scenarios.loading import with_overrides
from tests.cases import best_plan, from_ends, random_instance, seeds
from tests.first_principles import assert_feasible

LOGISTIC = {"channel.quantile": "logistic", "optimizer.bound_effort": 0}


@pytest.mark.parametrize("name", ["paper", "corridor", "inter-cluster"])
def test_p2c_rises_to_the_convex_optimum(name):
    plan = optimizer.allocate(load_case(name), BEST_KNOWN[name]["positions_m"], "sca")
    assert plan.rate_bps_hz == pytest.approx(BEST_KNOWN[name]["rate_bps_hz"], rel=1e-5)
    assert_feasible(plan)
    layout = RicianLayout(plan.scenario)
    sca = make_allocator("sca", layout.weights, len(plan.positions_m))
    sca.set_gains(layout.gains(plan.positions_m))
    optima = [sca.step() for _ in range(5)]
    assert np.diff(optima).min() > 0


def test_the_tangents_of_p2c_are_tight_and_lie_above():
    plan, rng = best_plan("corridor"), np.random.default_rng(0)
    layout = RicianLayout(plan.scenario)
    sca = make_allocator("sca", layout.weights, 4)
    sca.set_gains(layout.gains(plan.positions_m))
    for tangent in sca.tangents:
        bands = tangent.bands
        tangent.ratio = 10 ** rng.uniform(-2, 2, bands.band.shape)
        tangent.expand()
        for off in (1, 0.3, 5):
            bands.band.value = band = rng.uniform(0.01, 1, bands.band.shape)
            bands.power.value = power = off * tangent.ratio * band
            true = band * np.log1p(np.exp(bands.gain) * power / band)
            assert bands.capacity.value == pytest.approx(true)
            assert (
                tangent.bound.value == pytest.approx(true)
                if off == 1
                else (tangent.bound.value > true).all()
            )


def frozen_at(scenario, positions_m):
    layout = RicianLayout(scenario)
    allocator, gains = (
        make_allocator("native", layout.weights, len(positions_m)),
        layout.gains(positions_m),
    )
    allocator.solve(gains, 1e-8)
    return layout, Frozen.of(
        make_feasible(allocator.routing(), gains, layout.weights, 1e-4),
        len(layout.weights),
        len(positions_m),
    )


@pytest.mark.parametrize("constants", [None, [-3, 5, 0.1, 0.9]])
@pytest.mark.parametrize("spread_m", [0, 1, 15])
def test_the_placement_surrogates_are_tight_and_bounds(spread_m, constants):
    scenario, start_m = (
        load_case("corridor", LOGISTIC | {"channel.logistic": constants}),
        best_plan("corridor").positions_m,
    )
    layout, frozen = frozen_at(scenario, start_m)
    step = PlacementStep(scenario, layout, vertical=True)
    step.expand(start_m, frozen)
    moved_m = start_m + spread_m * np.random.default_rng(0).uniform(-1, 1, start_m.shape)
    before, after = ((each - step.origin_m) / step.unit_m for each in (start_m, moved_m))
    step.position.value = after
    efficiency = np.log1p(frozen.snr(layout.gains(moved_m)))
    true = frozen.band * efficiency / frozen.rate

    def assert_below(floor, value):
        assert (floor <= value + 1e-7).all()
        assert spread_m > 0 or np.allclose(floor, value, atol=1e-6)

    for links, columns in ((step.up, slice(4)), (step.down, slice(4, 8))):
        b1, b2, _, _ = links.logistic
        squares = [
            np.square(p[:, :2] - links.nodes[:, None]).sum(axis=2) + p[:, 2] ** 2
            for p in (before, after)
        ]
        sines = [
            p[:, 2] / np.sqrt(square) for p, square in zip((before, after), squares, strict=True)
        ]
        links.sine.value, links.distance_sq.value = sines[1], squares[1] / squares[0]
        links.denominator.value = (1 + np.exp(-b1 - b2 * sines[1])) / (
            1 + np.exp(-b1 - b2 * sines[0])
        )
        assert_below(links.rate_floor.value, true[:, columns])
        assert_below(links.angle_floor.value, (after[:, 2] + 1) ** 2 / (4 * sines[1]))
        used = frozen.flow[:, columns] > 0
        assert links.efficiency().value[used] == pytest.approx(
            efficiency[:, columns][used], rel=1e-6
        )
    air = step.air
    stretch = np.divide(
        *(np.square(air.incidence @ p).sum(axis=1, keepdims=True) for p in (after, before))
    )
    air.longer.value = air.shorter.value = stretch
    assert_below(air.rate_floor.value, true[:, 8:])
    assert_below(air.distance_floor.value, stretch)
    used = frozen.flow[:, 8:] > 0
    assert air.efficiency.value[used] == pytest.approx(efficiency[:, 8:][used], rel=1e-6)


@settings(max_examples=8)
@given(seeds)
def test_a_placement_step_delivers_what_its_surrogate_promises(seed):
    scenario, start_m = random_instance(seed, most_pairs=3, most_uavs=3)
    scenario, vertical = with_overrides(scenario, LOGISTIC), bool(seed % 2)
    layout, frozen = frozen_at(scenario, start_m)
    step = PlacementStep(scenario, layout, vertical)
    moved_m = step(start_m, frozen)
    held = slice(0, 2) if vertical else 2
    assert (moved_m[:, held] == start_m[:, held]).all()
    assert (
        1 - 1e-5
        <= step.problem.value
        <= frozen.moved(layout.gains(moved_m), layout.weights).rate / frozen.rate + 1e-5
    )


@pytest.mark.slow
def test_bcd_never_falls():
    plan = optimizer.optimize(load_case("inter-cluster", LOGISTIC | {"optimizer.method": "bcd"}))
    rates = [step.rate_bps_hz for step in plan.search.trace]
    assert np.diff(rates).min() >= 0
    assert rates[-1] > 1.01 * rates[0]


def test_a_failed_solve_keeps_the_last_good_point(monkeypatch):
    monkeypatch.setattr(placement_step, "run_clarabel", lambda *_, **__: False)
    plan = optimizer.optimize(load_case("inter-cluster", LOGISTIC | {"optimizer.method": "bcd"}))
    assert plan.search.failed_solves >= 2
    assert plan.search.trace[-1].failed_solves == plan.search.failed_solves
    assert (plan.positions_m[:, 2] == 50).all()


def gibbs(overrides):
    scenario = from_ends([[[0, 0], [300, 300]], [[0, 300], [300, 0]]], 1, overrides)
    layout = RicianLayout(scenario)
    objective = Objective(layout, make_allocator("native", layout.weights, 1), 1e-7)
    return CellGibbs(
        scenario.optimizer, objective, Airspace(scenario), np.random.default_rng(0)
    ), objective


def test_the_candidates_are_the_neighbours_and_three_others():
    phase, _ = gibbs({})
    assert phase.shape.tolist() == [60, 60, 24]
    assert phase.centre_m(phase.nearest(np.array([11, 299, 30]))).tolist() == [12.5, 297.5, 32.5]
    steps = [np.abs(np.subtract(cell, 9)).sum() for cell in phase.candidates((9, 9, 9))]
    assert (steps[:6], len(steps), min(steps[6:]) > 1) == ([1] * 6, 9, True)
    assert len(phase.candidates((0, 0, 0))) == 6


@pytest.mark.slow
def test_the_gibbs_step_draws_from_the_stated_distribution():
    phase, objective = gibbs({"optimizer.gibbs_random_cells": 0})
    cells = [(9, 9, 9), *phase.candidates((9, 9, 9))]
    rates = np.array([objective.rate_bps_hz(phase.centre_m(cell)[None]) for cell in cells])
    state = Placement(phase.centre_m(cells[0])[None], rates[0])
    drawn = Counter(phase.nearest(phase.step(state, 0).positions_m[0]) for _ in range(3000))
    for mu, fits in ((30, True), (15, False)):
        odds = np.exp(mu * (rates - rates.max()))
        assert (
            stats.chisquare([drawn[cell] for cell in cells], 3000 * odds / odds.sum()).pvalue > 1e-3
        ) == fits


@pytest.mark.parametrize(("rule", "stops_early"), [("first", True), ("best", False)])
def test_the_gibbs_phase_returns_on_the_first_improvement(rule, stops_early):
    phase, objective = gibbs({"optimizer.gibbs_return": rule})
    poor_m = np.array([[2.5, 2.5, 32.5]])
    poor = objective.record("local", Placement(poor_m, objective.rate_bps_hz(poor_m)))
    assert objective.rate_bps_hz(phase(poor)) > poor.rate_bps_hz
    assert (len(objective.summary("").trace) < 10) == stops_early
