"""Whether a plan fits a scenario. The channel is left out: a plan may meet a different one."""

import math
from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from optimizer.plan import Plan, power_budgets_w
from scenarios import Scenario, ScenarioError

TOLERANCE = 1e-6


def require_fit(plan: Plan, scenario: Scenario) -> None:
    if fault := next(_faults(plan, scenario), None):
        raise ScenarioError(
            f"The plan does not fit the scenario: {fault}. "
            "Use the scenario that the plan was made for, or plan again."
        )


def _faults(plan: Plan, scenario: Scenario) -> Iterator[str]:
    """Later checks rely on the earlier ones: take only the first fault."""
    if len(plan.positions_m) != scenario.uavs.count:
        yield f"it has {len(plan.positions_m)} UAVs, but uavs.count = {scenario.uavs.count}"
    if len(plan.scenario.pairs) != len(scenario.pairs):
        yield f"it has {len(plan.scenario.pairs)} pairs, but the scenario has {len(scenario.pairs)}"
    for number, (planned, given) in enumerate(
        zip(plan.scenario.pairs, scenario.pairs, strict=True), 1
    ):
        for end in ("source", "destination"):
            here, there = getattr(planned, end), getattr(given, end)
            if math.dist(here, there) > 0.01:
                yield f"it has pairs[{number}].{end} at {list(here)}, not {list(there)}"
        if planned.weight != given.weight:
            yield f"it has pairs[{number}].weight = {planned.weight:g}, not {given.weight:g}"
    if plan.scenario.radio.bandwidth_hz != scenario.radio.bandwidth_hz:
        yield (
            f"it has radio.bandwidth_hz = {plan.scenario.radio.bandwidth_hz:g}, "
            f"not {scenario.radio.bandwidth_hz:g}"
        )
    if plan.scenario.origin and scenario.origin and plan.scenario.origin != scenario.origin:
        yield f"it has its origin at {plan.scenario.origin}, not {scenario.origin}"
    fixed_m = scenario.uavs.positions_m
    if fixed_m and abs(plan.positions_m - fixed_m).max() > 0.01:
        yield "its UAVs are not at uavs.positions_m"
    # A plan says how high its own ground is, so that it opens without its map.
    relief = plan._relief if scenario is plan.scenario else None
    ground_m = relief.under_uavs_m(plan.positions_m) if relief else None
    yield from scenario.breaches(plan.positions_m, ground_m)
    yield from _flow_faults(plan, scenario)
    yield from _budget_faults(plan, scenario)


def _flow_faults(plan: Plan, scenario: Scenario) -> Iterator[str]:
    uavs = {f"U{uav}" for uav in range(1, scenario.uavs.count + 1)}
    graphs = {number: nx.DiGraph() for number in range(1, len(scenario.pairs) + 1)}
    for link in plan.links:
        ends = (
            "U" if link.sender in uavs else link.sender,
            "U" if link.receiver in uavs else link.receiver,
        )
        allowed = ("U", "U"), (f"S{link.pair}", "U"), ("U", f"D{link.pair}")
        if link.pair not in graphs or ends not in allowed or "U" in link[:2]:
            yield f"{link.label} is not a link of pair {link.pair}"
        if graphs[link.pair].has_edge(link.sender, link.receiver):
            yield f"{link.label} is listed twice for pair {link.pair}"
        graphs[link.pair].add_edge(link.sender, link.receiver, rate=link.rate_bps_hz)
    for (number, graph), pair in zip(graphs.items(), scenario.pairs, strict=True):
        promised = plan.rate_bps_hz * pair.weight
        arriving = dict(graph.in_degree(weight="rate"))
        if arriving.get(f"D{number}", 0) < promised * (1 - TOLERANCE):
            yield f"pair {number} receives less than rate_bps_hz = {plan.rate_bps_hz:g} promises"
        for node, leaving in graph.out_degree(weight="rate"):
            if node in uavs and (
                abs(arriving[node] - leaving) > promised * TOLERANCE or not leaving
            ):
                yield f"the flow of pair {number} is not conserved at {node}"
        if not nx.is_directed_acyclic_graph(graph):
            yield f"the links of pair {number} form a cycle"


def _budget_faults(plan: Plan, scenario: Scenario) -> Iterator[str]:
    if (band := sum(link.bandwidth_fraction for link in plan.links)) > 1 + TOLERANCE:
        yield f"its bandwidth fractions sum to {band:g}"
    cap_bps_hz = scenario.radio.max_efficiency_bps_hz or math.inf
    for link in plan.links:
        if link.efficiency_bps_hz > cap_bps_hz * (1 + TOLERANCE):
            yield (
                f"{link.label} runs at {link.efficiency_bps_hz:.3g} bit/s/Hz, above "
                f"radio.max_efficiency_bps_hz = {cap_bps_hz:g}"
            )
    sent_w: dict[str, float] = defaultdict(float)
    for link in plan.links:
        sent_w[link.sender] += link.power_w
    for node, budget_w in power_budgets_w(scenario).items():
        if sent_w[node] > budget_w * (1 + TOLERANCE):
            yield f"{node} sends {sent_w[node]:g} W, but its budget is {budget_w:g} W"
