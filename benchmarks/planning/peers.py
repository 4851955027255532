"""Two general optimisers, given the native allocator and the time that the default search took."""

import math
from collections.abc import Callable
from contextlib import suppress

import cma
import numpy as np
from scipy.optimize import differential_evolution

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.measure import heading, row
from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts import layout_for
from optimizer.placement.airspace import Airspace
from optimizer.placement.initial import initial_placement
from optimizer.placement.objective import Objective, OutOfTime, Placement
from scenarios import Scenario
from scenarios.arrays import Floats

Loss = Callable[[Floats], float]
SEEDS = 3


def cma_es(loss: Loss, start: Floats, seed: int) -> None:
    """Restarted, with a growing population, whenever it converges."""
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0, "tolfun": 1e-6}
    cma.fmin2(loss, start, 0.2, options, restarts=20)


def evolution(loss: Loss, start: Floats, seed: int) -> None:
    differential_evolution(
        loss, [(0, 1)] * len(start), x0=start, rng=seed, maxiter=10**6, tol=0, polish=False
    )


def best_rate(
    scenario: Scenario, peer: Callable[[Loss, Floats, int], None], budget_s: float
) -> float:
    """From the same start, in the unit cube, and free of the separation limit."""
    layout, airspace = layout_for(scenario, model_for(scenario)).for_search(), Airspace(scenario)
    objective = Objective(
        layout, NativeAllocator(layout.weights, scenario.uavs.count), 1e-5, budget_s
    )
    span_m = airspace.high_m - airspace.low_m
    start_m = initial_placement(layout, airspace, np.random.default_rng(scenario.seed))

    def loss(point: Floats) -> float:
        positions_m = airspace.low_m + np.reshape(point, (-1, 3)) * span_m
        rate_bps_hz = objective.rate_bps_hz(positions_m)
        objective.offer(Placement(positions_m, rate_bps_hz))
        return -math.log(max(rate_bps_hz, 1e-300))

    with suppress(OutOfTime):
        peer(loss, ((start_m - airspace.low_m) / span_m).clip(0.001, 0.999).ravel(), scenario.seed)
    return objective.best.rate_bps_hz if objective.best else 0.0


def main() -> None:
    heading("Case", "igs-bcd", "CMA-ES", "Differential evolution")
    for case, known in BEST_KNOWN.items():
        rates = []
        for seed in range(SEEDS):
            scenario = load_case(case, {"seed": seed, "optimizer.bound_effort": 0})
            plan = optimizer.optimize(scenario)
            rates.append(
                [
                    plan.rate_bps_hz,
                    *(
                        best_rate(scenario, peer, plan.search.seconds)
                        for peer in (cma_es, evolution)
                    ),
                ]
            )
        row(case, *(f"{100 * mean / known['rate_bps_hz']:.2f}" for mean in np.mean(rates, axis=0)))
