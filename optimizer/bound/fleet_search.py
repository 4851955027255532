"""Branch and bound over whole placements, for small fleets.

A node gives each UAV a box. The allocation with every link at its best case bounds all placements
in the node, and each node has its own prices. Tolls cannot do that, and it matters where a few
weak links set the rate.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.allocation.native import COLD_GAP, IDLE_SHARE
from optimizer.allocation.native.interior_point import fill_elasticity, solve
from optimizer.allocation.native.link_cost import CostTable, cost_table
from optimizer.allocation.native.state import Point, Scratch, new_point, new_scratch
from optimizer.bound import best_case
from optimizer.bound.best_case import best_ground_gain
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.compiled import Floats, Ints, inner, kernel
from optimizer.per_link import PerLink
from scenarios import Scenario


class Sky(NamedTuple):
    """What the kernels need of a `RicianLayout`, and of the airspace."""

    sources_m: Floats
    destinations_m: Floats
    weights: Floats
    source_gain: Floats
    uav_gain: Floats
    air_gain: Floats
    exponent: float
    envelope: Floats
    separation_m: float


@inner
def _fill_best_gains(sky: Sky, boxes: Floats, gains: PerLink) -> None:
    for uav in range(len(boxes)):
        for pair in range(len(sky.weights)):
            gains.up[pair, uav] = sky.source_gain[pair] + best_ground_gain(
                sky.envelope, sky.exponent, boxes[uav], sky.sources_m[pair]
            )
            gains.down[pair, uav] = sky.uav_gain[uav] + best_ground_gain(
                sky.envelope, sky.exponent, boxes[uav], sky.destinations_m[pair]
            )
        for other in range(len(boxes)):
            apart_sq = 0.0
            for axis in range(3):
                gap = max(
                    boxes[uav, 0, axis] - boxes[other, 1, axis],
                    boxes[other, 0, axis] - boxes[uav, 1, axis],
                    0.0,
                )
                apart_sq += gap * gap
            gains.air[uav, other] = sky.air_gain[uav] - math.log(
                max(apart_sq, sky.separation_m * sky.separation_m, 1.0)
            )


@inner
def _fill_optimism(best: PerLink, middle: PerLink, elasticity: PerLink, optimism: Floats) -> None:
    """By what share the rate is higher with each UAV's best case than with its box's middle."""
    for uav in range(len(best.air)):
        loss = 0.0
        for pair in range(len(best.up)):
            loss += elasticity.up[pair, uav] * math.expm1(best.up[pair, uav] - middle.up[pair, uav])
            loss += elasticity.down[pair, uav] * math.expm1(
                best.down[pair, uav] - middle.down[pair, uav]
            )
            elasticity.up[pair, uav] = elasticity.down[pair, uav] = 0.0
        for other in range(len(best.air)):
            share = (elasticity.air[uav, other] + elasticity.air[other, uav]) / 2
            loss += share * (best.air[uav, other] - middle.air[uav, other])
        optimism[uav] = loss
    for uav in range(len(best.air)):
        for other in range(len(best.air)):
            elasticity.air[uav, other] = 0.0


@kernel
def _bound_nodes(
    table: CostTable,
    sky: Sky,
    nodes: Floats,
    middles: Floats,
    links: tuple[PerLink, PerLink, PerLink],
    point: Point,
    work: Scratch,
    tolerance: float,
    cutoff: float,
    start_gap: float,
    bounds: Floats,
    optimism: Floats,
) -> int:
    best, middle, elasticity = links
    # Not literals, for which Numba would compile the solver a second time.
    least_share, new_routes = 100 * IDLE_SHARE, len(nodes) > 0
    iterations = 0
    for node in range(len(nodes)):
        _fill_best_gains(sky, nodes[node], best)
        _, bounds[node], steps = solve(
            table,
            best,
            sky.weights,
            point,
            work,
            tolerance,
            cutoff,
            start_gap,
            least_share,
            new_routes,
        )
        iterations += steps
        if bounds[node] > cutoff:
            _fill_best_gains(sky, middles[node], middle)
            fill_elasticity(point, work.spend, elasticity.up, elasticity.down, elasticity.air)
            _fill_optimism(best, middle, elasticity, optimism[node])
    return iterations


class FleetSearch:
    def __init__(self, scenario: Scenario, layout: RicianLayout) -> None:
        pairs, uavs = len(layout.weights), scenario.uavs.count
        self._nodes_m, self._table = layout.nodes_m, cost_table(layout.most_nats)
        self.sky = Sky(
            layout.sources_m,
            layout.destinations_m,
            layout.weights,
            layout.source_gain,
            layout.uav_gain,
            layout.air_gain,
            layout.exponent,
            best_case.envelopes(scenario.channel),
            scenario.uavs.min_separation_m,
        )
        self.nodes = np.tile(best_case.whole_space(*scenario.uavs.altitude_m), (1, uavs, 1, 1))
        self.bounds, self._loosest = np.array([math.inf]), np.zeros(1, np.int64)
        self._links = (
            PerLink.zeros(pairs, uavs),
            PerLink.zeros(pairs, uavs),
            PerLink.zeros(pairs, uavs),
        )
        self._point, self._scratch = new_point(pairs, uavs), new_scratch(pairs, uavs)
        self._point.price[:] = 1 / len(self._point.price)
        self._alike = np.flatnonzero(np.diff(layout.uav_gain) == 0)
        # Links much longer than a UAV is high all want its greatest height: no need to cut that.
        reach_m = np.ptp(layout.nodes_m, axis=0).max() / 3 / uavs + 1
        self._axis_weights = np.array([1, 1, 0.6 * min(1, scenario.uavs.altitude_m[1] / reach_m)])
        self.explored, self.work = 0, 0.0

    def run(self, rate: float, enough_rate: float, budget: float) -> float:
        """A bound on the rate in nats, given one that is attained. It stops at `enough_rate`."""
        closed = rate
        while len(self.bounds) and self.work < budget:
            count = int(min(max(0.2 * len(self.bounds), 8), len(self.bounds), 2000))
            chosen = np.sort(np.argpartition(-self.bounds, count - 1)[:count])
            children, ceilings = self._children(chosen)
            tolerance = min(0.1 * (ceilings.min() / rate - 1), 0.05)
            bounds, loosest = self._bound(children, tolerance, enough_rate)
            bounds = np.fmin(bounds, ceilings)
            still_open = bounds > enough_rate
            closed = bounds[~still_open].max(initial=closed)
            kept = np.ones(len(self.bounds), bool)
            kept[chosen] = False
            self.nodes = np.concatenate([self.nodes[kept], children[still_open]])
            self.bounds = np.concatenate([self.bounds[kept], bounds[still_open]])
            self._loosest = np.concatenate([self._loosest[kept], loosest[still_open]])
        return float(self.bounds.max(initial=closed))

    def _children(self, chosen: np.ndarray) -> tuple[Floats, Floats]:
        """Each node twice, with its loosest box halved; and each child's parent's bound."""
        nodes_m = self._nodes_m
        children, each, uav = (
            np.repeat(self.nodes[chosen], 2, axis=0),
            np.arange(len(chosen)),
            self._loosest[chosen],
        )
        boxes = self.nodes[chosen, uav]
        middles = best_case.middles_m(boxes, nodes_m)
        sides_m = (boxes[:, 1] - boxes[:, 0]) * self._axis_weights
        children[2 * each, uav], children[2 * each + 1, uav] = best_case.halves(
            boxes, middles, sides_m.argmax(axis=1)
        )
        # UAVs of equal power can be renamed, so take them in order from west to east.
        ordered = (children[:, self._alike, 0, 0] <= children[:, self._alike + 1, 1, 0]).all(axis=1)
        return children[ordered], np.repeat(self.bounds[chosen], 2)[ordered]

    def _bound(self, nodes: Floats, tolerance: float, cutoff: float) -> tuple[Floats, Ints]:
        middles = best_case.middles_m(nodes, self._nodes_m)
        bounds, optimism = np.empty(len(nodes)), np.zeros(nodes.shape[:2])
        settings = (tolerance, cutoff, min(3 * tolerance, COLD_GAP))
        state = (self._links, self._point, self._scratch)
        points = np.stack([middles, middles], axis=2)
        steps = _bound_nodes(
            self._table, self.sky, nodes, points, *state, *settings, bounds, optimism
        )
        pairs, uavs = self._links[0].up.shape
        self.explored += len(nodes)
        self.work += (
            3000
            + 0.5 * len(self.bounds)
            + len(nodes) * (10 + 2.5 * pairs * uavs)
            + steps * (4 + pairs * (1.5 + 0.5 * uavs))
        )
        # Size counts too: a large box may hide weak links that the prices do not yet show.
        nodes_m = self._nodes_m
        span_m = np.ptp(nodes_m, axis=0).max() + 100
        outside_m = np.maximum(
            nodes[:, :, 0, :2] - nodes_m.max(axis=0), nodes_m.min(axis=0) - nodes[:, :, 1, :2]
        )
        nearness = span_m / (span_m + 2 * outside_m.max(axis=2).clip(0))
        size_m = (
            np.minimum(nodes[:, :, 1] - nodes[:, :, 0], span_m) @ self._axis_weights * nearness**2
        )
        return bounds, (
            (optimism + 0.1 * optimism.mean(axis=1, keepdims=True) + 1e-12) * size_m
        ).argmax(axis=1)
