"""Of equally good routings, one with few links.

Under a cap on efficiency many routes cost the same, and an interior-point solver spreads a pair
over them all. With each link's efficiency held, the rest is a linear programme, whose corners
split few pairs.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from optimizer.access.fdma.allocation.base import Hop, Routing
from optimizer.access.fdma.allocation.flows import Budget
from scenarios.arrays import Floats

RATE_LOSS = 5e-8  # room for the solver's tolerance


def least_power(routing: Routing, budget: Budget, weights: Floats) -> Routing:
    """Over the budget's links, the flows that reach its rate with the least power."""
    pair, start, end = np.array([(pair, *hop) for pair, hop in budget.links]).T
    pairs, uavs, link = len(weights), len(routing.efficiency_nats.air), np.arange(len(pair))
    # The unknowns are each link's share of its pair's rate.
    whole = (1 - RATE_LOSS) * budget.rate * weights[pair] / budget.flow
    band, power = budget.band * whole, budget.power * whole

    def rows(values: Floats, row: np.ndarray, count: int) -> sparse.csr_array:
        return sparse.csr_array((values, (row, link)), shape=(count, len(link)))

    def at_node(node: np.ndarray) -> sparse.csr_array:
        """A row for each pair's UAVs, then one for its source and its destination together."""
        place = pair * (uavs + 1) + np.where(node < 0, uavs, node)
        return rows(1.0 * (node != Routing.DESTINATION), place, pairs * (uavs + 1))

    sender = np.where(start == Routing.SOURCE, uavs + pair, start)
    found = linprog(
        power / power.max(),
        A_ub=sparse.vstack([band[None], rows(power, sender, uavs + pairs)]),
        b_ub=np.ones(1 + uavs + pairs),
        A_eq=at_node(start) - at_node(end),
        b_eq=np.tile([0] * uavs + [1], pairs),
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-9},
    )
    if not found.success:
        return routing
    flows: dict[int, dict[Hop, float]] = defaultdict(dict)
    for (each, hop), share in zip(budget.links, found.x.tolist(), strict=True):
        if share > 0:
            flows[each][hop] = share
    return Routing([flows[each] for each in range(pairs)], routing.efficiency_nats)
