"""Chooses a part's tolls, by gradient steps on a sample of its cells' corners.

Nothing here is trusted: any tolls give a true bound once they are checked on every corner.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.access.fdma.bound.best_case import at_corner
from optimizer.access.fdma.bound.fleet.cells import DOWN, UP
from optimizer.access.fdma.bound.fleet.costs import NO_HOP, SURCHARGE
from optimizer.access.fdma.bound.fleet.part import (
    COVER,
    ENTRY,
    LIVE,
    VALUE,
    Members,
    Part,
    best_corner,
    unpaid,
)
from optimizer.compiled import as_index, as_int, inner, kernel
from scenarios.arrays import Floats, Ints

STEPS = 30
SOFTNESS = 0.6  # against the slack: how much less than the best a point may take, and still count
LEAST_SHARE = 0.1  # of a UAV, at one point
MOMENTUM = 0.63
DAMPING, LEAST_NORM = 0.035, 0.03  # keep a step short where the smoothed slope all but vanishes


class Sample(NamedTuple):
    """Points in order of their regions. Single precision doubles the speed of the loops on them."""

    first: Ints  # (region + 1,): each region's first point
    member: Ints  # (point,)
    costs: Floats  # (kind of cost, pair, point)
    hops: Floats  # (region, point)
    takings: Floats  # (point,)
    spare: Floats  # (point,): room to work in
    visits: Floats  # (point,): the UAVs that the steps put there, the later steps counting more
    spent: Floats  # (region,): on its UAVs' power, likewise
    slope: Floats  # (row, pair): like the tolls
    momentum: Floats
    best: Floats  # the tolls that did best on the sample


def new_sample(pairs: int, uavs: int) -> Sample:
    points = max(192, 40 * uavs)
    return Sample(
        np.empty(uavs + 1, np.int64),
        np.empty(points, np.int64),
        np.empty((3, pairs, points), np.float32),
        np.empty((uavs, points), np.float32),
        np.empty(points, np.float32),
        np.empty(points, np.float32),
        np.empty(points),
        np.empty(uavs),
        *np.zeros((3, ENTRY + uavs, pairs)),
    )


@inner
def _count_above(members: Members, region: int, floor: float) -> int:
    count = 0
    for place in range(members.counts[LIVE]):
        member = members.live[place]
        count += members.region[member] == region and members.most[member] >= floor
    return count


@inner
def _add_point(members: Members, member: int, regions: int, sample: Sample, point: int) -> None:
    corner = best_corner(members.takings[member])
    for pair in range(sample.costs.shape[1]):
        for kind in range(3):
            height = at_corner(members.planes[member, pair, kind], corner)
            sample.costs[kind, pair, point] = min(height, NO_HOP)
    for region in range(regions):
        sample.hops[region, point] = members.hops[member, region]
    sample.member[point], sample.visits[point] = member, 0.0


@kernel
def draw_sample(part: Part, members: Members, sample: Sample) -> None:
    """The best corner of each cell; or in a region that has too many, of its best cells."""
    regions, point = len(part.uavs), as_int(0)
    room = len(sample.member) // regions
    for region in range(regions):
        sample.first[region], low, floor = point, 0.0, 0.0
        if _count_above(members, region, floor) > room:
            floor = members.most[members.top[region]]
            for _ in range(12):
                middle = (low + floor) / 2
                if _count_above(members, region, middle) > room:
                    low = middle
                else:
                    floor = middle
        for place in range(members.counts[LIVE]):
            member = members.live[place]
            wanted = members.region[member] == region and not members.most[member] < floor
            if wanted and point < sample.first[region] + room:
                _add_point(members, member, regions, sample, point)
                point += 1
    sample.first[regions] = point


@inner
def _fill_takings(nats: Floats, tolls: Floats, sample: Sample) -> None:
    regions, zero = len(tolls) - ENTRY, np.float32(0)
    takings, reach, points = sample.takings, sample.spare, sample.first[regions]
    for point in range(points):
        takings[point] = 0
    for pair in range(len(nats)):
        up, down = sample.costs[UP, pair], sample.costs[DOWN, pair]
        surcharge, load = sample.costs[SURCHARGE, pair], np.float32(nats[pair])
        value, cover = np.float32(tolls[VALUE, pair]), np.float32(tolls[COVER, pair])
        for point in range(points):
            reach[point] = up[point]
        for region in range(regions):
            entry, hops = np.float32(tolls[ENTRY + region, pair]), sample.hops[region]
            for point in range(points):
                reach[point] = min(reach[point], entry + load * hops[point])
        for region in range(regions):
            entry = np.float32(tolls[ENTRY + region, pair])
            for point in range(as_index(sample.first[region]), as_index(sample.first[region + 1])):
                route = max(max(zero, entry - up[point]), value - down[point] - reach[point])
                takings[point] += route + max(zero, cover - surcharge[point])


@inner
def _on_power(cost: float, nats: float) -> float:
    """Roughly the part of a link's cost that pays for power."""
    return cost * cost / (nats + cost) if cost > 0 else 0.0


@inner
def _add_slope(
    nats: Floats, tolls: Floats, sample: Sample, own: int, point: int, uavs: float, visits: float
) -> None:
    """The slope, if this share of a UAV hovers at the point."""
    slope = sample.slope
    sample.visits[point] += visits
    for pair in range(len(nats)):
        up, down = sample.costs[UP, pair, point], sample.costs[DOWN, pair, point]
        reach, feeder = float(up), -1
        for region in range(len(tolls) - ENTRY):
            relayed = tolls[ENTRY + region, pair] + nats[pair] * sample.hops[region, point]
            if relayed < reach:
                reach, feeder = relayed, region
        leaving = tolls[VALUE, pair] - down - reach
        if tolls[ENTRY + own, pair] - up > max(leaving, 0.0):
            slope[ENTRY + own, pair] -= uavs
        elif leaving > 0:
            slope[VALUE, pair] -= uavs
            sample.spent[own] += visits * _on_power(down, nats[pair])
            if feeder >= 0:
                slope[ENTRY + feeder, pair] += uavs
                hop = sample.hops[feeder, point]
                sample.spent[feeder] += visits * nats[pair] * _on_power(hop, 1.0)
        if tolls[COVER, pair] > sample.costs[SURCHARGE, pair, point]:
            slope[COVER, pair] -= uavs


@inner
def _slack_and_slope(
    nats: Floats, part: Part, sample: Sample, softness: float, weight: float
) -> float:
    """For the slope, a region's UAVs spread over the points within `softness` of its best."""
    _fill_takings(nats, part.tolls, sample)
    for row in range(len(part.tolls)):
        for pair in range(len(nats)):
            sample.slope[row, pair] = row < ENTRY
    slack, shares = unpaid(part), sample.spare
    for region in range(len(part.uavs)):
        first, end, top, total = sample.first[region], sample.first[region + 1], np.float32(0), 0.0
        for point in range(as_index(first), as_index(end)):
            top = max(top, sample.takings[point])
        slack += part.uavs[region] * top
        for point in range(as_index(first), as_index(end)):
            near = max(0.0, 1 - (top - sample.takings[point]) / softness)
            shares[point] = near * near * near * near
            total += shares[point]
        # Systematic sampling: the many small shares are gathered into a few.
        owed = 0.0
        for point in range(first, end):
            owed += part.uavs[region] * shares[point] / total
            if owed > LEAST_SHARE:
                _add_slope(nats, part.tolls, sample, region, point, owed, weight * owed)
                owed = 0.0
    return slack


@inner
def _step(nats: Floats, tolls: Floats, sample: Sample, memory: float, wanted: float) -> None:
    """Polyak's step: as long as would gain what is `wanted`, were the slack linear."""
    slope, momentum, norm, least_norm = sample.slope, sample.momentum, 0.0, 0.0
    for pair in range(len(nats)):
        # Half of a change of value goes to the entry levels, so that a route's two ends share it.
        for row in range(ENTRY, len(tolls)):
            slope[VALUE, pair] += slope[row, pair] / 2
        for row in range(len(tolls)):
            now = slope[row, pair]
            smooth = memory * momentum[row, pair] + (1 - memory) * now
            momentum[row, pair] = smooth
            norm += nats[pair] * (smooth * smooth + DAMPING * now * now)
        least_norm += LEAST_NORM * nats[pair]
    length = wanted / max(norm, least_norm)
    for pair in range(len(nats)):
        for row in range(len(tolls)):
            shared = momentum[VALUE, pair] / 2 if row >= ENTRY else 0.0
            tolls[row, pair] += length * nats[pair] * (momentum[row, pair] + shared)


@kernel
def tune(nats: Floats, part: Part, sample: Sample) -> None:
    """Leaves the best of its steps in `sample.best`, and adds to `sample.spent`."""
    best, boldness = math.inf, 2.0
    for step in range(STEPS):
        scale = max(best, 0.0) + part.margin if step else 1e-6 * part.margin
        slack = _slack_and_slope(nats, part, sample, SOFTNESS * scale / len(part.uavs), step + 1.0)
        boldness = min(1.1 * boldness, 2.0) if slack < best else 0.87 * boldness
        if slack < best:
            best = slack
            for row in range(len(part.tolls)):
                for pair in range(len(nats)):
                    sample.best[row, pair] = part.tolls[row, pair]
        if best < -0.03 * part.margin:
            break
        wanted = boldness * (max(best, 0.0) + 0.2 * part.margin)
        _step(nats, part.tolls, sample, MOMENTUM if step else 0.0, wanted)
