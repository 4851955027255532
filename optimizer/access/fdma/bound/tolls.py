"""Tolls: a lower bound, at fixed prices, on what the pairs' routes cost at any placement.

Each pair's axis, from its source to its destination, is cut into strips. The pair has a `value` v,
an `entry` level E and an `exit` level X for each strip, with E[i] + hop[i, j] + X[j] ≥ v, where
hop[i, j] is no more than any chain of UAV-to-UAV links from strip i to strip j costs. A UAV at w,
in strip i, charges the pair the toll

    t(w) = max(0, v - up(w) - down(w), E[i] - up(w), X[i] - down(w))

Any route then costs at least v less the tolls of its UAVs, so for every placement of M UAVs

    Σ weight·cost ≥ Σ weight·v - M·max over w of Σ weight·t(w).
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.access.fdma.allocation.link_cost import CostTable, cost, spending
from optimizer.access.fdma.bound.best_case import at_corner, best_ground_gain, drop, gain_tangent
from optimizer.compiled import as_int, inner, kernel
from scenarios.arrays import Floats, Ints

STRIPS = 16


class Market(NamedTuple):
    """The pairs at fixed prices. Costs are in units of the band's price."""

    sources_m: Floats  # (pair, xyz)
    destinations_m: Floats
    axes: Floats  # (pair, xy): strips for each metre east and north
    up_level: Floats  # (pair,): at 1 m
    down_level: float
    exponent: float
    spline: Floats
    envelope: Floats
    table: CostTable


class Costs(NamedTuple):
    """A plane under each ground link's cost in each box.

    Tolls on planes are convex, so a UAV takes most at a corner. The pairs' slopes largely cancel
    there, which makes the error fall with the square of a box's size.
    """

    planes: Floats  # (box, pair, up or down, 4): the centre's cost, and its rise to each upper face
    strips: Ints  # (box, pair, 2): the first and the last that the box touches


class Tolls(NamedTuple):
    value: Floats  # (pair,)
    entry: Floats  # (pair, strip)
    exit: Floats  # (pair, strip)


@inner
def _strip(place: float) -> int:
    """The end strips reach to infinity; the source and the destination are in their neighbours."""
    return int(min(max(place + 1.5, 0.0), STRIPS - 1.0))


@inner
def _fill_plane(market: Market, box: Floats, node_m: Floats, level: float, plane: Floats) -> None:
    """The tangent plane, lowered to be safe; or the flat best case, where that is higher."""
    plane[0] = cost(
        market.table,
        level + best_ground_gain(market.envelope, market.exponent, box, node_m),
    )
    plane[1] = plane[2] = plane[3] = 0.0
    gain, excess, slopes = gain_tangent(
        market.envelope, market.spline, market.exponent, box, node_m
    )
    if excess == math.inf:
        return
    band, power = spending(market.table, level + gain + excess)
    if band + power > plane[0]:
        # The cost is convex in the level, and its slope is minus the spending on power.
        plane[0] = band + power
        for axis in range(3):
            plane[1 + axis] = -power * slopes[axis] * (box[1, axis] - box[0, axis]) / 2


@kernel
def fill_costs(market: Market, boxes: Floats, planes: Floats, strips: Ints) -> None:
    for box in range(len(boxes)):
        edges = boxes[box]
        for pair in range(len(market.axes)):
            _fill_plane(
                market, edges, market.sources_m[pair], market.up_level[pair], planes[box, pair, 0]
            )
            _fill_plane(
                market, edges, market.destinations_m[pair], market.down_level, planes[box, pair, 1]
            )
            first, last = 0.0, 0.0
            for axis in range(2):
                slope = market.axes[pair, axis]
                if slope != 0:
                    one = slope * (edges[0, axis] - market.sources_m[pair, axis])
                    other = slope * (edges[1, axis] - market.sources_m[pair, axis])
                    first, last = first + min(one, other), last + max(one, other)
            strips[box, pair, 0], strips[box, pair, 1] = _strip(first), _strip(last)


@inner
def _highest(levels: Floats, strips: Ints, box: int, pair: int) -> int:
    best = as_int(strips[box, pair, 0])
    for strip in range(best + 1, strips[box, pair, 1] + 1):
        if levels[pair, strip] > levels[pair, best]:
            best = strip
    return best


@kernel
def fill_takings(tolls: Tolls, costs: Costs, weights: Floats, takings: Floats) -> None:
    """Add to (box, corner) the most that a UAV can take there."""
    planes, strips = costs
    for box in range(len(takings)):
        for pair in range(len(weights)):
            value, weight = tolls.value[pair], weights[pair]
            entering = tolls.entry[pair, _highest(tolls.entry, strips, box, pair)]
            leaving = tolls.exit[pair, _highest(tolls.exit, strips, box, pair)]
            up_least = planes[box, pair, 0, 0] - drop(planes[box, pair, 0])
            down_least = planes[box, pair, 1, 0] - drop(planes[box, pair, 1])
            if value <= up_least + down_least and entering <= up_least and leaving <= down_least:
                continue
            for corner in range(8):
                up, down = (
                    at_corner(planes[box, pair, 0], corner),
                    at_corner(planes[box, pair, 1], corner),
                )
                takings[box, corner] += weight * max(
                    value - up - down, entering - up, leaving - down, 0.0
                )


@kernel
def fill_exits(tolls: Tolls, hop: Floats, feeder: Ints) -> None:
    """The least exit levels that keep the tolls valid, and the entry strip that sets each.

    `hop` is (pair, strips apart).
    """
    for pair in range(len(hop)):
        for strip in range(STRIPS):
            least = math.inf
            for other in range(STRIPS):
                if tolls.entry[pair, other] + hop[pair, abs(strip - other)] < least:
                    least = tolls.entry[pair, other] + hop[pair, abs(strip - other)]
                    feeder[pair, strip] = other
            tolls.exit[pair, strip] = tolls.value[pair] - least


@kernel
def fill_slopes(tolls: Tolls, costs: Costs, feeder: Ints, uavs: Floats, slopes: Floats) -> None:
    """(pair, strip + 1): the bound's slope in each entry level, then in the value, for each unit
    of weight, if fractions of `uavs` hover at each (box, corner)."""
    for pair in range(len(slopes)):
        slopes[pair, STRIPS] = 1.0
    for place in range(8 * len(uavs)):
        box, corner = place // 8, place % 8
        for pair in range(len(slopes) if uavs[box, corner] > 1e-4 else 0):
            up, down = (
                at_corner(costs.planes[box, pair, 0], corner),
                at_corner(costs.planes[box, pair, 1], corner),
            )
            enters, leaves = (
                _highest(tolls.entry, costs.strips, box, pair),
                _highest(tolls.exit, costs.strips, box, pair),
            )
            direct = tolls.value[pair] - up - down
            entering = tolls.entry[pair, enters] - up
            leaving = tolls.exit[pair, leaves] - down
            if entering > max(direct, leaving, 0.0):
                slopes[pair, enters] -= uavs[box, corner]
            elif max(direct, leaving) > 0:
                slopes[pair, STRIPS] -= uavs[box, corner]
                if leaving > direct:
                    slopes[pair, feeder[pair, leaves]] += uavs[box, corner]


def box_costs(market: Market, boxes: Floats) -> Costs:
    shape = (len(boxes), len(market.axes), 2)
    costs = Costs(np.empty((*shape, 4)), np.empty(shape, np.int8))
    fill_costs(market, boxes, *costs)
    return costs


def corner_takings(tolls: Tolls, costs: Costs, weights: Floats) -> Floats:
    taken = np.zeros((len(costs.planes), 8))
    fill_takings(tolls, costs, weights, taken)
    return taken


def takings(tolls: Tolls, costs: Costs, weights: Floats) -> Floats:
    """The most that a UAV can take in each box."""
    return np.maximum.reduce(list(corner_takings(tolls, costs, weights).T))
