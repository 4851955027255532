"""The last step of every method: solve precisely at the chosen placement, and write the plan."""

import math

import numpy as np

from optimizer.allocation import make_allocator
from optimizer.allocation.base import Routing, Solution, SolverError
from optimizer.allocation.flows import DUST_SHARE, Budget, make_feasible
from optimizer.channel.gains import Layout
from optimizer.channel.rician import Logistic, logistic_constants, planning_quantile
from optimizer.compiled import Floats
from optimizer.per_link import PerLink
from optimizer.plan import Link, Plan, Prices, Search, node_positions_m, power_budgets_w
from scenarios import Scenario

TOLERANCE = 1e-8
LOOSE_GAP, FAILED_GAP = 1e-5, 1e-2
USELESS_BPS = 1000.0


def assemble(scenario: Scenario, positions_m: Floats, allocator_name: str, search: Search) -> Plan:
    layout = Layout.of(scenario)
    gains = layout.gains(positions_m)
    allocator = make_allocator(allocator_name, layout.weights, len(positions_m))
    for _ in range(5):
        solution = allocator.solve(gains, TOLERANCE)
        _require_converged(solution, allocator_name)
        routing = allocator.routing()
        if _make_exact(gains, scenario, layout, positions_m, routing) < 1e-7:
            break
    budget = _sparsest(routing, gains, layout.weights)
    links = _named_links(scenario, budget)
    rate_bps_hz, gap = budget.rate / math.log(2), max(solution.bound / budget.rate - 1, 0.0)

    prices = allocator.prices().tolist()
    uavs = len(positions_m)
    warnings = [
        f"The placement breaks a limit: {breach}." for breach in scenario.breaches(positions_m)
    ]
    if gap > LOOSE_GAP:
        warnings.append(f"The {allocator_name} allocation may be up to {gap:.3%} below the best.")
    if rate_bps_hz * scenario.radio.bandwidth_hz * layout.weights.max() < USELESS_BPS:
        warnings.append(_weakest_link(scenario, positions_m, links, rate_bps_hz))
    else:
        warnings += _starved_by_weight(rate_bps_hz * scenario.radio.bandwidth_hz * layout.weights)
    return Plan(
        scenario,
        rate_bps_hz,
        np.array(positions_m),
        links,
        search,
        allocation_gap=gap,
        prices=Prices(prices[0], tuple(prices[1 : 1 + uavs]), tuple(prices[1 + uavs :])),
        logistic=logistic_used(scenario),
        warnings=tuple(warnings),
    )


def logistic_used(scenario: Scenario) -> Logistic | None:
    return logistic_constants(scenario.channel) if scenario.channel.quantile == "logistic" else None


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
    gains: PerLink, scenario: Scenario, layout: Layout, positions_m: Floats, routing: Routing
) -> float:
    """Give the links in use their true quantile, not the spline's. Returns the most change."""
    change = 0.0
    hops = [(pair, *hop) for pair, flows in enumerate(routing.flows) for hop in flows]
    pair, start, end = np.array(hops).T
    up, down = start == Routing.SOURCE, end == Routing.DESTINATION
    for gain, pairs, uavs, nodes_m, sender_gain in (
        (gains.up, pair[up], end[up], layout.sources_m, layout.source_gain[pair[up]]),
        (gains.down, pair[down], start[down], layout.destinations_m, layout.uav_gain[start[down]]),
    ):
        across_m, height_m = (
            np.hypot(*(positions_m[uavs, :2] - nodes_m[pairs]).T),
            positions_m[uavs, 2],
        )
        quantile = planning_quantile(scenario.channel, np.arctan2(height_m, across_m))
        exact = (
            sender_gain + np.log(quantile) - layout.exponent * np.log(np.hypot(across_m, height_m))
        )
        change = max(change, np.abs(exact - gain[pairs, uavs]).max())
        gain[pairs, uavs] = exact
    return change


def _sparsest(routing: Routing, gains: PerLink, weights: Floats) -> Budget:
    """The allocation with the fewest minor routes that loses next to no rate."""
    whole = make_feasible(routing, gains, weights, DUST_SHARE)
    for dust_share in (1e-2, 1e-4, 1e-6):
        sparse = make_feasible(routing, gains, weights, dust_share)
        if sparse.rate >= whole.rate * (1 - 2e-7):
            return sparse
    return whole


def _named_links(scenario: Scenario, budget: Budget) -> tuple[Link, ...]:
    budgets_w = power_budgets_w(scenario)
    links = []
    for (pair, (start, end)), flow, band, power in zip(
        budget.links, budget.flow.tolist(), budget.band.tolist(), budget.power.tolist(), strict=True
    ):
        sender = f"S{pair + 1}" if start == Routing.SOURCE else f"U{start + 1}"
        receiver = f"D{pair + 1}" if end == Routing.DESTINATION else f"U{end + 1}"
        links.append(
            Link(sender, receiver, pair + 1, band, power * budgets_w[sender], flow / math.log(2))
        )
    return tuple(links)


def _starved_by_weight(planned_bps: Floats) -> list[str]:
    starved, least = int((planned_bps < USELESS_BPS).sum()), int(planned_bps.argmin())
    if not starved:
        return []
    others = f", as is that of {starved - 1} more pair(s)" * (starved > 1)
    return [
        f"The rate of pair {least + 1}, {planned_bps[least]:.3g} bit/s, is too low to be of use"
        f"{others}. Raise pairs[{least + 1}].weight, add UAVs or raise the power."
    ]


def _weakest_link(
    scenario: Scenario, positions_m: Floats, links: tuple[Link, ...], rate_bps_hz: float
) -> str:
    budgets_w, nodes_m = power_budgets_w(scenario), node_positions_m(scenario, positions_m)
    weakest = max(links, key=lambda link: link.power_w / budgets_w[link.sender] / link.rate_bps_hz)
    length_m = math.dist(nodes_m[weakest.sender], nodes_m[weakest.receiver])
    return (
        f"The rate, {rate_bps_hz * scenario.radio.bandwidth_hz:.3g} bit/s, "
        "is too low to be of use. "
        f"The weakest link is {weakest.label} of pair {weakest.pair}, {length_m:,.0f} m long. "
        "Add UAVs, raise the power or let them fly higher."
    )
