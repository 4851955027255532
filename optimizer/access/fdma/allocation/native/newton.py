"""One primal-dual Newton step on the prices.

The barrier problem, with τ the `barrier`, is

    maximise  Σ_pairs weight·potential + τ·Σ_routes ln(cost - potential) + τ·Σ ln price
    such that Σ price = 1.

The multipliers of its route terms are the flows, and that of its constraint is the `time` for
which every resource is busy while each pair sends `weight` nats. Steps are relative changes of
price, which keeps the system scaled when prices differ by many orders of magnitude. A pair's
potential and its source's price are eliminated pair by pair, which leaves a dense system in the
band and the UAVs alone.
"""

import math

from optimizer.access.fdma.allocation.native.state import Point, Scratch
from optimizer.compiled import inner
from scenarios.arrays import Floats


@inner
def centre_slacks(
    weights: Floats, barrier: float, point: Point, work: Scratch
) -> tuple[float, float]:
    """Give each pair its best potential. Returns Σ weight·potential and Σ ln slack."""
    value, logs = 0.0, 0.0
    for pair in range(len(weights)):
        routes = point.routes[pair]
        least = work.cost[0, pair]
        for index in range(1, routes):
            least = min(least, work.cost[index, pair])
        margin = barrier / weights[pair]
        for _ in range(30 if routes > 1 else 0):  # Newton on 1 / Σ (τ / slack) = 1 / weight
            flow, slope = 0.0, 0.0
            for index in range(routes):
                inverse = 1 / (work.cost[index, pair] - least + margin)
                flow += inverse
                slope += inverse * inverse
            excess = flow * barrier / weights[pair] - 1
            margin += excess * flow / slope
            if excess < 1e-3:
                break
        for index in range(routes):
            work.slack[index, pair] = work.cost[index, pair] - least + margin
            logs += math.log(work.slack[index, pair])
        value += weights[pair] * (least - margin)
    return value, logs


@inner
def measure_usage(
    weights: Floats, barrier: float, point: Point, work: Scratch
) -> tuple[float, float]:
    """Keep the flows positive and whole, and find how long they need each resource.

    Returns the longest time, whose inverse is a feasible rate, and the flows' cost.
    """
    shared = len(work.right) - 1
    for resource in range(len(work.usage)):
        work.usage[resource] = 0.0
    for pair in range(len(weights)):
        total = 0.0
        for index in range(point.routes[pair]):
            central = barrier / work.slack[index, pair]
            point.flow[index, pair] = max(point.flow[index, pair], 0.01 * central)
            total += point.flow[index, pair]
        for index in range(point.routes[pair]):
            flow = point.flow[index, pair] * weights[pair] / total
            point.flow[index, pair] = flow
            for column in range(shared):
                work.usage[column] += flow * work.spend[index, pair, column]
            work.usage[shared + pair] += flow * work.spend[index, pair, shared]
    longest, spent = 0.0, 0.0
    for resource in range(len(work.usage)):
        spent += work.usage[resource]
        work.usage[resource] /= point.price[resource]
        longest = max(longest, work.usage[resource])
    return longest, spent


@inner
def _add_route_choice(pair: int, barrier: float, point: Point, work: Scratch) -> None:
    """Add the curvature that comes of shifting flow between one pair's routes."""
    source = len(work.right) - 1
    mean, offset, row = work.vectors[0], work.vectors[1], work.coupling[pair]
    total = 0.0
    mean_pull = 0.0
    # A running mean and covariance: stiffnesses span 20 orders of magnitude, so no differences
    # of large sums may be taken.
    for index in range(point.routes[pair]):
        flow, slack = point.flow[index, pair], work.slack[index, pair]
        stiffness = flow / slack
        joint = stiffness * total / (total + stiffness)
        total += stiffness
        pull = barrier / flow - slack - mean_pull
        mean_pull += pull * stiffness / total
        for column in range(source + 1):
            spend = work.spend[index, pair, column]
            offset[column] = spend - mean[column]
            mean[column] = spend - offset[column] * (joint / stiffness)
        if index == 0:
            continue
        for column in range(source):
            scaled = joint * offset[column]
            if scaled != 0:
                work.right[column] += scaled * pull
                row[column] += scaled * offset[source]
                for other in range(column + 1):
                    work.matrix[column, other] += scaled * offset[other]
        row[source] += joint * offset[source] * offset[source]
        row[source + 1] += joint * offset[source] * pull


@inner
def _assemble(barrier: float, time: float, point: Point, work: Scratch) -> None:
    """Build the lower triangle of the system in the band, the UAVs and the time."""
    shared = len(work.right) - 1
    matrix, right, price = work.matrix, work.right, point.price
    for column in range(shared + 1):
        for other in range(column + 1):
            matrix[column, other] = 0.0
    for column in range(shared):
        matrix[column, column] = price[column] * work.spare[column]
        matrix[shared, column] = price[column]
        right[column] = price[column] * (work.usage[column] - time) + barrier
    right[shared] = 0.0
    for pair in range(len(point.routes)):
        row, own = work.coupling[pair], shared + pair
        for column in range(shared):
            row[column] = 0.0
        row[shared] = price[own] * work.spare[own]
        row[shared + 1] = price[own] * (work.usage[own] - time) + barrier
        for index in range(point.routes[pair]):
            flow = point.flow[index, pair]
            for column in range(1, shared + 1):
                bend = flow * work.bend[index, pair, column]
                if bend != 0:
                    matrix[0, 0] += bend
                    if column < shared:
                        matrix[column, column] += bend
                        matrix[column, 0] -= bend
                    else:
                        row[shared] += bend
                        row[0] -= bend
        if point.routes[pair] > 1:
            _add_route_choice(pair, barrier, point, work)
        for column in range(shared):
            if row[column] != 0:
                share = row[column] / row[shared]
                right[column] -= share * row[shared + 1]
                matrix[shared, column] -= share * price[own]
                for other in range(column + 1):
                    matrix[column, other] -= share * row[other]
        matrix[shared, shared] -= price[own] * price[own] / row[shared]
        right[shared] -= price[own] * row[shared + 1] / row[shared]


@inner
def _solve_shared(matrix: Floats, right: Floats) -> None:
    """Solve in place. With the time eliminated first, the rest is positive definite."""
    last = len(right) - 1
    for pivot in range(last, -1, -1):
        if pivot < last and not matrix[pivot, pivot] > 0:
            matrix[pivot, pivot] = 1e100  # lost to rounding: leave this price where it is
        for row in range(pivot):
            share = matrix[pivot, row] / matrix[pivot, pivot]
            right[row] -= share * right[pivot]
            for column in range(row + 1):
                matrix[row, column] -= share * matrix[pivot, column]
    for pivot in range(last + 1):
        for column in range(pivot):
            right[pivot] -= matrix[pivot, column] * right[column]
        right[pivot] /= matrix[pivot, pivot]


@inner
def _find_flow_steps(pair: int, barrier: float, point: Point, work: Scratch) -> None:
    shared = len(work.right) - 1
    total, mean, stiffest, most = 0.0, 0.0, 0, 0.0
    for index in range(point.routes[pair]):
        flow, slack = point.flow[index, pair], work.slack[index, pair]
        rise = work.spend[index, pair, shared] * work.step[shared + pair]
        for column in range(shared):
            rise += work.spend[index, pair, column] * work.step[column]
        work.flow_step[index, pair] = barrier / flow - slack - rise
        total += flow / slack
        mean += flow / slack * work.flow_step[index, pair]
        if flow / slack > most:
            stiffest, most = index, flow / slack
    moved = 0.0
    for index in range(point.routes[pair]):
        stiffness = point.flow[index, pair] / work.slack[index, pair]
        work.flow_step[index, pair] = stiffness * (work.flow_step[index, pair] - mean / total)
        moved += work.flow_step[index, pair]
    work.flow_step[stiffest, pair] -= moved


@inner
def find_direction(barrier: float, time: float, point: Point, work: Scratch) -> None:
    """Fill in `step` and `flow_step`."""
    shared = len(work.right) - 1
    _assemble(barrier, time, point, work)
    _solve_shared(work.matrix, work.right)
    for column in range(shared):
        work.step[column] = work.right[column]
    for pair in range(len(point.routes)):
        row = work.coupling[pair]
        rest = row[shared + 1] - point.price[shared + pair] * work.right[shared]
        for column in range(shared):
            rest -= row[column] * work.step[column]
        work.step[shared + pair] = rest / row[shared]
        work.flow_step[0, pair] = 0.0
        if point.routes[pair] > 1:
            _find_flow_steps(pair, barrier, point, work)
