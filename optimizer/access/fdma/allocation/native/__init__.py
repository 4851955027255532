"""The native allocator: an interior-point method on the dual, compiled with Numba."""

import math
from itertools import pairwise

import numpy as np

from optimizer.access.fdma.allocation.base import Routing, SliceAllocator
from optimizer.access.fdma.allocation.link_cost import cost_table, efficiency_nats
from optimizer.access.fdma.allocation.native import interior_point
from optimizer.access.fdma.allocation.native.state import Point, new_point, new_scratch
from optimizer.channel.per_link import PerLink
from optimizer.placement.allocator import Solution
from scenarios.arrays import Floats

COLD_GAP, WARM_GAP = 0.5, 1e-3
SURE_GAP = 1e-6
IDLE_SHARE = 1e-4
TIDY_LOSS = 2e-7


class NativeAllocator(SliceAllocator):
    """Each solve starts from the prices and routes of the one before."""

    def __init__(self, weights: Floats, uavs: int, most_nats: float = math.inf) -> None:
        super().__init__(weights, uavs, most_nats)
        self._table = cost_table(most_nats)
        self._point = new_point(len(weights), uavs)
        self._work = new_scratch(len(weights), uavs)
        self.reset()

    def reset(self) -> None:
        price, uavs = self._point.price, self.uavs
        price[0], price[1 : 1 + uavs] = 0.5, 0.25 / uavs
        price[1 + uavs :] = 0.25 / len(self.weights)
        self._point.routes[:] = 0
        self._start_gap = COLD_GAP

    def solve(self, gains: PerLink, tolerance: float, cutoff: float = 0.0) -> Solution:
        self._gains = gains
        solution = self._improve(tolerance, cutoff, IDLE_SHARE, new_routes=True)
        if not (solution.gap <= 2 * tolerance or solution.bound <= cutoff):
            self.reset()
            solution = self._improve(tolerance, cutoff, IDLE_SHARE, new_routes=True)
        if tolerance < SURE_GAP and not (solution.gap <= 2 * SURE_GAP or solution.bound <= cutoff):
            self.reset()  # under a cap, the last digits can lead the prices astray
            solution = self._improve(SURE_GAP, cutoff, IDLE_SHARE, new_routes=True)
        self._start_gap = WARM_GAP
        self._solution = solution
        return solution

    def _improve(
        self, tolerance: float, cutoff: float, least_share: float, new_routes: bool
    ) -> Solution:
        arguments = (tolerance, cutoff, self._start_gap, least_share, new_routes)
        table, gains, point, work = self._table, self._gains, self._point, self._work
        return Solution(*interior_point.solve(table, gains, self.weights, point, work, *arguments))

    def prices(self) -> Floats:
        return self._point.price.copy()

    def elasticity(self) -> PerLink:
        shares = PerLink.zeros(len(self.weights), self.uavs)
        interior_point.fill_elasticity(self._point, self._work.spend, *shares)
        return shares

    def routing(self) -> Routing:
        """The flows of the last solve, without the minor routes that the rate does not need."""
        solved = self._point
        for least_share in (3e-3, 1e-4, 1e-6):
            self._point = Point._make(array.copy() for array in solved)
            tidy = self._improve(TIDY_LOSS / 20, 0.0, least_share, new_routes=False)
            point, self._point = self._point, solved
            if tidy.rate >= self._solution.rate * (1 - TIDY_LOSS):
                break
        else:
            point = solved
        flows: list[dict[tuple[int, int], float]] = []
        for pair, count in enumerate(point.routes):
            flows.append({})
            for index in range(count):
                stops = point.route[index, pair].tolist()
                for hop in pairwise(
                    [Routing.SOURCE, *stops[: stops.index(-1)], Routing.DESTINATION]
                ):
                    flows[-1][hop] = flows[-1].get(hop, 0.0) + float(point.flow[index, pair])
        log_price, gains = np.log(point.price), self._gains
        uav, source = np.split(log_price[0] - log_price[1:], [self.uavs])
        levels = (gains.up + source[:, None], gains.down + uav, gains.air + uav[:, None])
        efficiencies = PerLink(*(efficiency_nats(level, self.most_nats) for level in levels))
        return Routing(flows, efficiencies)
