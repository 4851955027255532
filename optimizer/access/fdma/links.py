"""The best slices and powers at one placement, solved precisely and made into links."""

import math
from itertools import compress, product

import numpy as np

from optimizer.access.base import Allocation
from optimizer.access.fdma.allocation import make_allocator
from optimizer.access.fdma.allocation.base import Routing
from optimizer.access.fdma.allocation.corner import least_power
from optimizer.access.fdma.allocation.flows import DUST_SHARE, Budget, make_feasible
from optimizer.channel.ends import Ends, Flies
from optimizer.channel.layouts.base import Layout
from optimizer.channel.per_link import PerLink
from optimizer.channel.planned import planned_log_gain
from optimizer.placement.allocator import Solution, SolverError
from optimizer.plan import Link, Prices
from scenarios import Scenario
from scenarios.arrays import Flags, Floats, Ints

TOLERANCE = 1e-8
MOST_ROUNDS = 60  # of making the links in use exact, after which others may be the best
LOOSE_GAP, FAILED_GAP = 1e-5, 1e-2


def best_links(layout: Layout, positions_m: Floats, allocator_name: str) -> Allocation:
    # Links start with no margin for position error, and get theirs when they come into use. So
    # those left unused are flattered, and the allocation that stands at the end is the best.
    scenario, gains = layout.scenario, layout.in_still_air().gains(positions_m)
    lifted_m = layout.place.above_sea_m(positions_m)
    exact: set[tuple[int, int, int]] = set()
    allocator = make_allocator(allocator_name, layout.weights, len(positions_m), layout.most_nats)
    for _ in range(MOST_ROUNDS):
        solution = allocator.solve(gains, TOLERANCE)
        _require_converged(solution, allocator_name)
        routing = allocator.routing()
        if _make_exact(gains, layout, lifted_m, routing, exact) < 1e-7:
            break
    budget = _sparsest(routing, gains, layout)
    links = _named_links(scenario, budget)
    rate_bps_hz, gap = budget.rate / math.log(2), max(solution.bound / budget.rate - 1, 0.0)

    prices = allocator.prices().tolist()
    uavs = len(positions_m)
    warnings = []
    if gap > LOOSE_GAP:
        warnings.append(f"The {allocator_name} allocation may be up to {gap:.3%} below the best.")
    priced = Prices(prices[0], tuple(prices[1 : 1 + uavs]), tuple(prices[1 + uavs :]))
    return Allocation(rate_bps_hz, links, gap, priced, warnings)


def _require_converged(solution: Solution, allocator_name: str) -> None:
    if not solution.gap <= FAILED_GAP:
        remedy = (
            'The scenario is ill-scaled for a conic solver: use optimizer.allocator = "native".'
        )
        raise SolverError(
            f"The {allocator_name} allocator did not converge (relative gap {solution.gap:.2g}). "
            + ("Please report this scenario." if allocator_name == "native" else remedy)
        )


def _make_exact(
    gains: PerLink,
    layout: Layout,
    positions_m: Floats,
    routing: Routing,
    done: set[tuple[int, int, int]],
) -> float:
    """Give the links in use their exact gains, in place of the search's. Returns the most change.

    `done` holds the (pair, start, end) of those that have them. Pairs share a link between UAVs.
    """
    hops = ((pair, hop) for pair, flows in enumerate(routing.flows) for hop in flows)
    used = {(pair if min(hop) < 0 else 0, *hop) for pair, hop in hops}
    pair, start, end = np.array(sorted(used - done), int).reshape(-1, 3).T
    done |= used
    up, down = start == Routing.SOURCE, end == Routing.DESTINATION
    air = ~(up | down)
    flying = {uav.index for uav in layout.scenario.nodes.uavs}
    flies = [Flies(one in flying, other in flying) for one, other in zip(start, end, strict=True)]

    def put(gain: Floats, at: tuple[Ints, Ints], power: Floats, ends: Ends, chosen: Flags) -> float:
        if not chosen.any():
            return 0.0
        theirs, before = list(compress(flies, chosen)), gain[at]
        gain[at] = power + planned_log_gain(layout.scenario, layout.channel, ends, theirs)
        return np.abs(gain[at] - before).max()

    rising = Ends(layout.sources_m[pair[up]], positions_m[end[up]], air=False)
    falling = Ends(positions_m[start[down]], layout.destinations_m[pair[down]], False, True)
    across = Ends(positions_m[start[air]], positions_m[end[air]], air=True)
    return max(
        put(gains.up, (pair[up], end[up]), layout.source_power[pair[up]], rising, up),
        put(gains.down, (pair[down], start[down]), layout.uav_power[start[down]], falling, down),
        put(gains.air, (start[air], end[air]), layout.uav_power[start[air]], across, air),
    )


def _sparsest(routing: Routing, gains: PerLink, layout: Layout) -> Budget:
    """The allocation with the fewest minor routes that loses next to no rate."""
    weights = layout.weights
    whole = make_feasible(routing, gains, weights, DUST_SHARE)
    routings = [routing]
    if layout.most_nats < math.inf:
        routings.insert(0, least_power(routing, whole, weights))
    for each, dust_share in product(routings, (1e-2, 1e-4, 1e-6)):
        sparse = make_feasible(each, gains, weights, dust_share)
        if sparse.rate >= whole.rate * (1 - 2e-7):
            return sparse
    return whole


def _named_links(scenario: Scenario, budget: Budget) -> tuple[Link, ...]:
    nodes, links = scenario.nodes, []
    for (pair, (start, end)), flow, band, power in zip(
        budget.links, budget.flow.tolist(), budget.band.tolist(), budget.power.tolist(), strict=True
    ):
        sender = nodes.sources[pair] if start == Routing.SOURCE else nodes.relays[start]
        receiver = nodes.destinations[pair] if end == Routing.DESTINATION else nodes.relays[end]
        power_w, rate_bps_hz = power * sender.power_w, flow / math.log(2)
        links.append(Link(sender.name, receiver.name, pair + 1, band, power_w, rate_bps_hz))
    return tuple(links)
