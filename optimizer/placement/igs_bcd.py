"""The outer loop of IGS-BCD, and the Gibbs sampler. Every variant shares these two."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from optimizer.placement.objective import Objective, Placement
from scenarios.arrays import Floats

LocalPhase = Callable[[Floats], Placement]
GibbsPhase = Callable[[Placement], Floats | None]


def alternate(start_m: Floats, local_phase: LocalPhase, gibbs_phase: GibbsPhase) -> None:
    """Climb to a local optimum, sample a way out of it, and repeat until there is none."""
    optimum = local_phase(start_m)
    while (way_out_m := gibbs_phase(optimum)) is not None:
        optimum = local_phase(way_out_m)


def gibbs_choice(
    candidates: int, utility: Callable[[int, float], float], rng: np.random.Generator
) -> tuple[int, float]:
    """Draw a candidate with probability proportional to exp(utility); return it and its utility.

    The largest of utility + Gumbel noise has that distribution. The noise is drawn first, so
    `utility(candidate, floor)` knows what it must beat, and may return -inf once it cannot.
    """
    noise = rng.gumbel(size=candidates)
    order = np.argsort(-noise).tolist()
    chosen, chosen_utility = order[0], -math.inf
    for candidate in order:
        floor = chosen_utility + noise[chosen] - noise[candidate]
        if (value := utility(candidate, floor)) > floor:
            chosen, chosen_utility = candidate, value
    return chosen, chosen_utility


def draw_by_rate(
    objective: Objective,
    candidates_m: Floats | Sequence[Floats],
    temperature: float,
    rng: np.random.Generator,
) -> Floats:
    """One of the placements, by its exact rate. `temperature` is a share of the rate."""

    def utility(candidate: int, floor: float) -> float:
        floor_bps_hz = math.exp(temperature * floor)
        rate_bps_hz = objective.rate_bps_hz(candidates_m[candidate], floor_bps_hz, 1e-3)
        return math.log(rate_bps_hz) / temperature if rate_bps_hz else -math.inf

    chosen, value = gibbs_choice(len(candidates_m), utility, rng)
    objective.log("gibbs", math.exp(temperature * value))
    return candidates_m[chosen]
