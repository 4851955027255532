"""The native solver's main loop: an interior-point method on the dual, with column generation.

It works in times: how long the busiest resource is needed for each pair to send its weight in
nats. The flows of any iterate give a time that is attained, its prices give one that cannot be
beaten, and the loop stops on the gap between them. The rate is the inverse of the time.
"""

import math

from optimizer.access.fdma.allocation.link_cost import CostTable
from optimizer.access.fdma.allocation.native.newton import (
    centre_slacks,
    find_direction,
    measure_usage,
)
from optimizer.access.fdma.allocation.native.routes import (
    admit_cheapest,
    drop_idle,
    price_routes,
    take_logs,
)
from optimizer.access.fdma.allocation.native.state import Point, Scratch
from optimizer.channel.per_link import PerLink
from optimizer.compiled import inner, kernel
from scenarios.arrays import Floats

MAX_ITERATIONS = 500


@inner
def _move_prices(length: float, point: Point, work: Scratch) -> float:
    """Take a share of the step from the old prices. Returns Σ ln price."""
    total = 0.0
    for resource in range(len(point.price)):
        # Clipped one by one, so that one collapsing price does not shorten the step of all.
        factor = max(1 + length * work.step[resource], 0.05)
        point.price[resource] = work.old_price[resource] * factor
        total += point.price[resource]
    for resource in range(len(point.price)):
        point.price[resource] /= total
    return take_logs(point.price, work.log_price)


@inner
def _move_multipliers(
    length: float, barrier: float, time: float, point: Point, work: Scratch
) -> None:
    for resource in range(len(point.price)):
        spare = barrier / work.old_price[resource] - work.spare[resource] * work.step[resource]
        spare = work.spare[resource] + length * (spare - work.spare[resource])
        central = min(barrier / point.price[resource], time)
        work.spare[resource] = max(min(spare, time), 0.3 * central)
        work.old_price[resource] = point.price[resource]
    for pair in range(len(point.routes)):
        reach = length
        for index in range(point.routes[pair]):
            if reach * work.flow_step[index, pair] < -0.995 * point.flow[index, pair]:
                reach = -0.995 * point.flow[index, pair] / work.flow_step[index, pair]
        for index in range(point.routes[pair]):
            point.flow[index, pair] += reach * work.flow_step[index, pair]


@inner
def _next_barrier(
    barrier: float, time: float, excess: float, least_gap: float, point: Point, work: Scratch
) -> float:
    """Lower the barrier as fast as the overuse of resources and the flows' excess cost fall."""
    error, terms = max(excess, 0.0), len(point.price)
    for resource in range(len(point.price)):
        error += point.price[resource] * max(work.usage[resource] - time, 0.0)
    for pair in range(len(point.routes)):
        terms += point.routes[pair]
    return max(min(barrier / 2, 0.05 * error / terms), barrier / 100, 0.1 * least_gap / terms)


@kernel
def solve(
    table: CostTable,
    gains: PerLink,
    weights: Floats,
    point: Point,
    work: Scratch,
    tolerance: float,
    cutoff: float,
    start_gap: float,
    least_share: float,
    new_routes: bool,
) -> tuple[float, float, int]:
    """Improve `point` until the relative gap is within `tolerance`, or the rate is below `cutoff`.

    Routes with less than `least_share` of their pair's flow are dropped first. Without
    `new_routes` none is added, and the bound holds for the remaining routes alone.
    Returns a feasible rate and an upper bound, in nats, and the number of iterations.
    """
    drop_idle(point, weights, least_share)
    take_logs(point.price, work.log_price)
    if new_routes:
        least_time, admitted = admit_cheapest(table, gains, weights, point, work)
    else:
        least_time, admitted = price_routes(table, gains, weights, point, work), 0
    if least_time * cutoff >= 1:
        return 0.0, 1 / least_time, 0

    barrier = start_gap * least_time / (len(point.price) + len(weights))
    for resource in range(len(point.price)):
        work.old_price[resource] = max(point.price[resource], barrier / least_time)
        work.spare[resource] = barrier / work.old_price[resource]
        work.step[resource] = 0.0
    price_logs = _move_prices(0.0, point, work)

    attained, length, value, slack_logs, iteration = math.inf, 0.0, 0.0, 0.0, 0
    for iteration in range(MAX_ITERATIONS):
        if admitted > 0 or iteration == 0:
            price_routes(table, gains, weights, point, work)
            value, slack_logs = centre_slacks(weights, barrier, point, work)
        attained, spent = measure_usage(weights, barrier, point, work)
        done = attained <= least_time * (1 + tolerance) or least_time * cutoff >= 1
        if done or iteration == MAX_ITERATIONS - 1:
            break

        time = spent + barrier * len(point.price)
        if length == 1:
            least_gap = tolerance * least_time
            barrier = _next_barrier(barrier, time, spent - least_time, least_gap, point, work)
        find_direction(barrier, time, point, work)

        merit = value + barrier * (slack_logs + price_logs) - 1e-11 * least_time
        length = 1.0
        while True:
            price_logs = _move_prices(length, point, work)
            cheapest = price_routes(table, gains, weights, point, work)
            value, slack_logs = centre_slacks(weights, barrier, point, work)
            if value + barrier * (slack_logs + price_logs) >= merit or length < 1e-8:
                break
            length /= 2
        _move_multipliers(length, barrier, time, point, work)

        if new_routes:
            cheapest, admitted = admit_cheapest(table, gains, weights, point, work)
        least_time = max(least_time, cheapest)
    return 1 / attained, 1 / least_time, iteration


@kernel
def fill_elasticity(point: Point, spend: Floats, up: Floats, down: Floats, air: Floats) -> None:
    """Each link's share of all spending that goes on its power: that is ∂ ln η / ∂ gain."""
    uavs = len(air)
    total = 0.0
    for pair in range(len(point.routes)):
        for index in range(point.routes[pair]):
            for column in range(uavs + 2):
                total += point.flow[index, pair] * spend[index, pair, column]
    for pair in range(len(point.routes)):
        for index in range(point.routes[pair]):
            share = point.flow[index, pair] / total
            uav, stop = point.route[index, pair, 0], 1
            up[pair, uav] += share * spend[index, pair, uavs + 1]
            while point.route[index, pair, stop] >= 0:
                air[uav, point.route[index, pair, stop]] += share * spend[index, pair, 1 + uav]
                uav, stop = point.route[index, pair, stop], stop + 1
            down[pair, uav] += share * spend[index, pair, 1 + uav]
