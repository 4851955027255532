"""The outer loop of IGS-BCD, and the Gibbs sampler. Every variant shares these two."""

import math
from collections.abc import Callable

import numpy as np

from optimizer.compiled import Floats
from optimizer.placement.objective import Placement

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
