"""Each pair's working set of routes: pricing them, and finding cheaper ones.

Only routes that have been cheapest at some prices are in the set, so a Newton step never sees
the links that no good route is near.
"""

import math

from optimizer.access.fdma.allocation.link_cost import CostTable, cost, curvature, spending
from optimizer.access.fdma.allocation.native.state import Point, Scratch
from optimizer.channel.per_link import PerLink
from optimizer.compiled import as_int, inner
from scenarios.arrays import Floats, Ints

LEAST, MOST = range(2)


@inner
def take_logs(price: Floats, log_price: Floats) -> float:
    total = 0.0
    for resource in range(len(price)):
        log_price[resource] = math.log(price[resource])
        total += log_price[resource]
    return total


@inner
def _cheapest_chains(
    table: CostTable, air: Floats, log_price: Floats, chain: Floats, next_hop: Ints, ranges: Floats
) -> None:
    """Floyd-Warshall over the UAVs, in units of the band's price. `ranges` gets each UAV's least
    and greatest cost of a hop, by which most detours can be passed over."""
    uavs = len(air)
    for one in range(uavs):
        least, most = math.inf, 0.0
        for other in range(uavs):
            hop = cost(table, air[one, other] + log_price[0] - log_price[1 + one])
            chain[one, other], next_hop[one, other] = hop, other
            if other != one:
                least, most = min(least, hop), max(most, hop)
        chain[one, one], ranges[LEAST, one], ranges[MOST, one] = 0.0, least, most
    for via in range(uavs):
        for one in range(uavs):
            if chain[one, via] + ranges[LEAST, via] >= ranges[MOST, one]:
                continue
            for other in range(uavs):
                if chain[one, via] + chain[via, other] < chain[one, other]:
                    chain[one, other] = chain[one, via] + chain[via, other]
                    next_hop[one, other] = next_hop[one, via]


@inner
def _admit(
    route: Ints, count: Ints, flow: Floats, pair: int, first: int, last: int, next_hop: Ints
) -> int:
    """Put the chain from `first` to `last` in the pair's set. Returns 1 if it was not there."""
    for index in range(count[pair]):
        uav, stop = first, 0
        while route[index, pair, stop] == uav and uav != last:
            uav, stop = next_hop[uav, last], stop + 1
        if route[index, pair, stop] == uav and route[index, pair, stop + 1] < 0:
            return 0
    index = count[pair]
    if index < len(flow):
        count[pair] += 1
    else:
        index = 0
        for other in range(len(flow)):
            if flow[other, pair] < flow[index, pair]:
                index = other
    uav, stop = first, 0
    while uav != last and stop < len(next_hop) - 1:
        route[index, pair, stop] = uav
        uav, stop = next_hop[uav, last], stop + 1
    route[index, pair, stop] = last
    route[index, pair, stop + 1] = -1
    flow[index, pair] = 0.0
    return 1


@inner
def admit_cheapest(
    table: CostTable, gains: PerLink, weights: Floats, point: Point, work: Scratch
) -> tuple[float, int]:
    """Add each pair's cheapest route of all to its set.

    Returns the weighted cost of those routes, whose inverse bounds the rate from above at any
    prices, and how many of them were new.
    """
    uavs = len(gains.air)
    log_price, chain, down = work.log_price, work.air_cost, work.right
    _cheapest_chains(table, gains.air, log_price, chain, work.next_hop, work.hop_ranges)
    total, admitted = 0.0, 0
    for pair in range(len(weights)):
        least_down = math.inf
        for uav in range(uavs):
            down[uav] = cost(table, gains.down[pair, uav] + log_price[0] - log_price[1 + uav])
            least_down = min(least_down, down[uav])
        best, first, last = math.inf, as_int(0), as_int(0)
        for entry in range(uavs):
            up = cost(table, gains.up[pair, entry] + log_price[0] - log_price[1 + uavs + pair])
            if up + min(down[entry], work.hop_ranges[LEAST, entry] + least_down) < best:
                for uav in range(uavs):
                    if up + chain[entry, uav] + down[uav] < best:
                        best, first, last = up + chain[entry, uav] + down[uav], entry, uav
        total += weights[pair] * best
        admitted += _admit(point.route, point.routes, point.flow, pair, first, last, work.next_hop)
    return total * point.price[0], admitted


@inner
def drop_idle(point: Point, weights: Floats, least_share: float) -> None:
    """Remove the routes that carry less than `least_share` of their pair's flow."""
    for pair in range(len(weights)):
        kept = 0
        for index in range(point.routes[pair]):
            if point.flow[index, pair] >= least_share * weights[pair]:
                point.flow[kept, pair] = point.flow[index, pair]
                for stop in range(point.route.shape[2]):
                    point.route[kept, pair, stop] = point.route[index, pair, stop]
                kept += 1
        point.routes[pair] = kept


@inner
def price_routes(
    table: CostTable, gains: PerLink, weights: Floats, point: Point, work: Scratch
) -> float:
    """Fill in each route's cost, and its spending and curvature on each resource.

    Returns the weighted cost of each pair's cheapest route in its set.
    """
    uavs = len(gains.air)
    band_price, log_price = point.price[0], work.log_price
    cheapest = 0.0
    for pair in range(len(point.routes)):
        least = math.inf
        for index in range(point.routes[pair]):
            for column in range(uavs + 2):
                work.spend[index, pair, column] = 0.0
                work.bend[index, pair, column] = 0.0
            uav, stop, column = point.route[index, pair, 0], 0, uavs + 1
            level = gains.up[pair, uav] - log_price[1 + uavs + pair]
            total = 0.0
            while True:
                band, power = spending(table, level + log_price[0])
                work.spend[index, pair, 0] += band_price * band
                work.spend[index, pair, column] = band_price * power
                work.bend[index, pair, column] = band_price * curvature(
                    table, level + log_price[0], band, power
                )
                total += band + power
                if uav < 0:
                    break
                stop, column = stop + 1, 1 + uav
                onward = point.route[index, pair, stop]
                gain = gains.down[pair, uav] if onward < 0 else gains.air[uav, onward]
                level, uav = gain - log_price[column], onward
            work.cost[index, pair] = band_price * total
            least = min(least, band_price * total)
        cheapest += weights[pair] * least
    return cheapest
