"""A part of the space of placements: some regions, each a set of cells with so many UAVs in it.

Each pair has a `value` v, an `entry` level E for each region, and a `cover` level u. A UAV at w, in
region r, takes from the pair the toll

    max(0, E[r] - up(w), v - down(w) - min(up(w), E[o] + hop(o, w) for each region o))
        + max(0, u - surcharge(w))

The pair then pays at least v + u, less the tolls of all the UAVs. So the rate is out of reach in
this part if Σ(v + u), less the most that each UAV can take in its region, is over the budget.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.access.fdma.bound.best_case import at_corner, drop
from optimizer.access.fdma.bound.fleet.cells import DOWN, UP, Cells, fill_gains
from optimizer.access.fdma.bound.fleet.costs import NO_HOP, SURCHARGE, Demand, fill_planes, hop_cost
from optimizer.compiled import inner
from scenarios.arrays import Floats, Ints

VALUE, COVER, ENTRY = range(3)  # rows of the tolls; region r's entry levels are in row ENTRY + r
ROUNDING = 1e-12
COST_WORK, TAKINGS_WORK, SLACK_WORK = 0.6, 0.1, 0.025  # of each turn of the loop that finds it


class Part(NamedTuple):
    uavs: Ints  # (region,)
    watt_prices: Floats  # (region,): of its UAVs' power
    base_prices: Floats  # (pair,): of the source's power, for each nat
    tolls: Floats  # (row, pair)
    budget: float  # what the band and the UAVs' power are worth
    margin: float  # about how far over the budget the best known placement is
    coarseness: float  # the share of the slack that may be due to the size of the cells


class Members(NamedTuple):
    """The cells of the part in hand. Those that it has dropped keep their places."""

    counts: Ints  # (2,): the places in use, and the members that are live
    live: Ints  # the live members
    cell: Ints  # (member,)
    region: Ints
    planes: Floats  # (member, pair, kind of cost, 4)
    hops: Floats  # (member, region): the least cost of one nat from that region
    takings: Floats  # (member, corner)
    most: Floats  # (member,): of its corners' takings
    top: Ints  # (region,): the member that takes most
    hulls_m: Floats  # (region, low or high, xyz): a box round its cells
    work: Floats  # (1,): so far, in costings of one pair in one cell


USED, LIVE = range(2)


def new_members(most: int, pairs: int, uavs: int) -> Members:
    return Members(
        counts=np.zeros(2, np.int64),
        live=np.empty(most, np.int64),
        cell=np.empty(most, np.int64),
        region=np.empty(most, np.int64),
        planes=np.empty((most, pairs, 3, 4)),
        hops=np.empty((most, uavs)),
        takings=np.empty((most, 8)),
        most=np.empty(most),
        top=np.empty(uavs, np.int64),
        hulls_m=np.empty((uavs, 2, 3)),
        work=np.zeros(1),
    )


@inner
def _lowest(plane: Floats) -> float:
    return plane[0] - drop(plane)


def fill_hulls(cells: Cells, members: Members, regions: int) -> None:
    live = members.live[: members.counts[LIVE]]
    for region in range(regions):
        boxes = cells.boxes[members.cell[live[members.region[live] == region]]]
        members.hulls_m[region, 0] = boxes[:, 0].min(axis=0, initial=math.inf)
        members.hulls_m[region, 1] = boxes[:, 1].max(axis=0, initial=-math.inf)


@inner
def fill_costs(demand: Demand, cells: Cells, part: Part, members: Members, member: int) -> None:
    cell, own, least_price = members.cell[member], members.region[member], math.inf
    if not cells.has_gains[cell]:
        fill_gains(cells, cell)
    fill_planes(
        demand, part.base_prices, part.watt_prices[own], cells.gains[cell], members.planes[member]
    )
    members.work[0] += COST_WORK * (len(part.base_prices) + len(part.uavs))
    for region in range(len(part.uavs)):
        least_price = min(least_price, part.watt_prices[region])
    for region in range(len(part.uavs)):
        box, hull_m, apart_sq = cells.boxes[cell], members.hulls_m[region], 0.0
        for axis in range(3):
            apart_m = max(box[0, axis] - hull_m[1, axis], hull_m[0, axis] - box[1, axis], 0.0)
            apart_sq += apart_m * apart_m
        members.hops[member, region] = (
            hop_cost(demand, apart_sq, part.watt_prices[region], least_price)
            if region != own or part.uavs[own] > 1
            else NO_HOP
        )


@inner
def relayed(nats: Floats, part: Part, members: Members, member: int, pair: int) -> float:
    """The least of E[o] + hop(o, w)."""
    least = math.inf
    for region in range(len(part.uavs)):
        hop = nats[pair] * members.hops[member, region]
        least = min(least, part.tolls[ENTRY + region, pair] + hop)
    return least


@inner
def fill_takings(nats: Floats, part: Part, members: Members, member: int) -> None:
    """Tolls on planes are convex, so a UAV takes most at a corner of its cell."""
    tolls, takings, own = part.tolls, members.takings[member], members.region[member]
    for corner in range(8):
        takings[corner] = 0.0
    for pair in range(len(nats)):
        planes, by_air = members.planes[member, pair], relayed(nats, part, members, member, pair)
        value, entry, cover = tolls[VALUE, pair], tolls[ENTRY + own, pair], tolls[COVER, pair]
        up = _lowest(planes[UP])
        if entry > up or value > _lowest(planes[DOWN]) + min(up, by_air):
            for corner in range(8):
                up, down = at_corner(planes[UP], corner), at_corner(planes[DOWN], corner)
                takings[corner] += max(0.0, entry - up, value - down - min(up, by_air))
        if cover > _lowest(planes[SURCHARGE]):
            for corner in range(8):
                takings[corner] += max(0.0, cover - at_corner(planes[SURCHARGE], corner))
    members.most[member] = takings[best_corner(takings)]
    members.work[0] += TAKINGS_WORK * (len(nats) + len(part.uavs))


@inner
def best_corner(takings: Floats) -> int:
    """The corner that takes most. Of equals the highest, where a flat best case often lies."""
    best = 7
    for corner in range(6, -1, -1):
        if takings[corner] > takings[best]:
            best = corner
    return best


@inner
def unpaid(part: Part) -> float:
    """The budget, less what the pairs would pay if the UAVs took nothing."""
    left = part.budget
    for pair in range(len(part.base_prices)):
        value, cover = part.tolls[VALUE, pair], part.tolls[COVER, pair]
        left += ROUNDING * (abs(value) + abs(cover)) - value - cover
    return left


@inner
def find_slack(part: Part, members: Members) -> float:
    """How much of the budget may be left at the part's best placement. Below 0, it is ruled out."""
    top, slack = members.top, unpaid(part)
    members.work[0] += SLACK_WORK * members.counts[LIVE]
    for region in range(len(part.uavs)):
        top[region] = -1
    for place in range(members.counts[LIVE]):
        member = members.live[place]
        region = members.region[member]
        if top[region] < 0 or members.most[member] > members.most[top[region]]:
            top[region] = member
    for region in range(len(part.uavs)):
        slack += part.uavs[region] * members.most[top[region]] if top[region] >= 0 else -math.inf
    return slack


def drop_hopeless(members: Members, slack: float) -> None:
    """A UAV in a cell that takes less than its region's best by more than the slack rules the
    placement out, wherever the others are."""
    live = members.live[: members.counts[LIVE]]
    best = members.most[members.top[members.region[live]]]
    kept = live[~(members.most[live] < best - slack)]
    members.live[: len(kept)], members.counts[LIVE] = kept, len(kept)
