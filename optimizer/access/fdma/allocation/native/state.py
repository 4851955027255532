"""The arrays that the native solver works in.

Resources are numbered: the band, then each UAV's power, then each source's power. A route sees
only the band, the UAVs and its own source, in that order: these are its `columns`.
"""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Ints


class Point(NamedTuple):
    """An iterate: all that a warm start needs."""

    price: Floats  # (resource,), summing to 1
    routes: Ints  # (pair,): how many are in the working set
    route: Ints  # (route, pair, stop): UAVs in order, ended by -1
    flow: Floats  # (route, pair), summing to the pair's weight


class Scratch(NamedTuple):
    log_price: Floats  # (resource,)
    old_price: Floats  # (resource,): before the step
    step: Floats  # (resource,): relative change of price
    usage: Floats  # (resource,): time that the flows need it for
    spare: Floats  # (resource,): multiplier of price >= 0
    spend: Floats  # (route, pair, column): cost of one nat, by resource
    bend: Floats  # (route, pair, column): curvature, by transmitter
    cost: Floats  # (route, pair)
    slack: Floats  # (route, pair): cost above the pair's potential
    flow_step: Floats  # (route, pair)
    matrix: Floats  # (column, column); the last column holds the time, not a source
    right: Floats  # (column,)
    coupling: Floats  # (pair, column + 1): a source's row, its diagonal, its right-hand side
    vectors: Floats  # (2, column)
    air_cost: Floats  # (uav, uav): of the cheapest chain of hops
    next_hop: Ints  # (uav, uav)
    hop_ranges: Floats  # (least or most, uav)


def new_point(pairs: int, uavs: int) -> Point:
    routes = _most_routes(uavs)
    return Point(
        np.zeros(1 + uavs + pairs),
        np.zeros(pairs, np.int64),
        np.zeros((routes, pairs, uavs + 1), np.int8),
        np.zeros((routes, pairs)),
    )


def new_scratch(pairs: int, uavs: int) -> Scratch:
    routes, columns = _most_routes(uavs), uavs + 2
    return Scratch._make(
        [
            *np.zeros((5, 1 + uavs + pairs)),
            *np.zeros((2, routes, pairs, columns)),
            *np.zeros((3, routes, pairs)),
            np.zeros((columns, columns)),
            np.zeros(columns),
            np.zeros((pairs, columns + 1)),
            np.zeros((2, columns)),
            np.zeros((uavs, uavs)),
            np.zeros((uavs, uavs), np.int64),
            np.zeros((2, uavs)),
        ]
    )


def _most_routes(uavs: int) -> int:
    # An optimum needs no more routes for a pair than it has columns; the rest is room to search.
    return 2 * uavs + 6
