"""Whether a plan fits a scenario. The channel is left out: a plan may meet a different one."""

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np

from optimizer.access import access_for
from optimizer.plan import Link, Plan
from scenarios import Scenario, ScenarioError
from scenarios.errors import shown
from scenarios.place.area import Coverage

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
    yield from _area_faults(plan, scenario)
    access = "tdma" if plan.schedule or plan.unserved else "fdma"
    if scenario.pairs and access != scenario.radio.access:
        yield f'it is for radio.access = "{access}", not "{scenario.radio.access}"'
    if plan.scenario.radio.bandwidth_hz != scenario.radio.bandwidth_hz:
        yield (
            f"it has radio.bandwidth_hz = {plan.scenario.radio.bandwidth_hz:g}, "
            f"not {scenario.radio.bandwidth_hz:g}"
        )
    if (
        plan.scenario.place.origin
        and scenario.place.origin
        and plan.scenario.place.origin != scenario.place.origin
    ):
        yield f"it has its origin at {plan.scenario.place.origin}, not {scenario.place.origin}"
    fixed_m = scenario.uavs.positions_m
    if fixed_m and abs(plan.positions_m - fixed_m).max() > 0.01:
        yield "its UAVs are not at uavs.positions_m"
    # A plan says how high its own ground is, so that it opens without its elevation files.
    ground_m = None
    if plan.relief and scenario is plan.scenario:
        ground_m = [plan.relief.ground_m[relay.name] for relay in scenario.nodes.relays]
    yield from scenario.breaches(plan.positions_m, ground_m)
    if scenario.pairs:
        yield from _flow_faults(plan, scenario)
        yield from access_for(scenario).faults(plan)
    elif plan.links or plan.schedule:
        yield "it has links, but the scenario has no pairs"


def _area_faults(plan: Plan, scenario: Scenario) -> Iterator[str]:
    planned, given = plan.scenario.coverage, scenario.coverage
    if not given:
        return
    if not (planned and plan.coverage):
        yield "it has no coverage, but the scenario has a [coverage] table"
    elif not (_same_points(planned, given) and math.dist(planned.base, given.base) <= 0.01):
        yield f"it is for another coverage.base or coverage.{given.kind}"
    for hop in plan.coverage.chain if plan.coverage else ():
        if not {hop.relay, hop.to} <= scenario.nodes.keys():
            yield f"coverage.chain has {shown(hop.relay)} to {shown(hop.to)}, which is not a link"


def _same_points(one: Coverage, other: Coverage) -> bool:
    ours_m, theirs_m = (np.vstack([p.corners_m for p in each.parts]) for each in (one, other))
    return ours_m.shape == theirs_m.shape and np.allclose(ours_m, theirs_m, rtol=0, atol=0.01)


def _flow_faults(plan: Plan, scenario: Scenario) -> Iterator[str]:
    nodes = scenario.nodes
    relays = {relay.name for relay in nodes.relays}
    graphs = {number: nx.DiGraph() for number in range(1, len(scenario.pairs) + 1)}
    if not plan.rate_bps_hz:
        yield "rate_bps_hz = 0 gives its pairs nothing"
    if not set(plan.unserved) < set(graphs):
        yield f"unserved = {list(plan.unserved)} must name only some of its pairs"
    for link in plan.links:
        if link.pair not in graphs or not _is_hop_of_its_pair(link, scenario):
            yield f"{link.label} is not a link of pair {link.pair}"
        if graphs[link.pair].has_edge(link.sender, link.receiver):
            yield f"{link.label} is listed twice for pair {link.pair}"
        graphs[link.pair].add_edge(link.sender, link.receiver, rate=link.rate_bps_hz)
    for (number, graph), pair in zip(graphs.items(), scenario.pairs, strict=True):
        if number in plan.unserved:
            if graph:
                yield f"pair {number} has links, but is listed as unserved"
            continue
        promised = plan.rate_bps_hz * pair.weight
        arriving = dict(graph.in_degree(weight="rate"))
        if arriving.get(nodes.destinations[number - 1].name, 0) < promised * (1 - TOLERANCE):
            yield f"pair {number} receives less than rate_bps_hz = {plan.rate_bps_hz:g} promises"
        for node, leaving in graph.out_degree(weight="rate"):
            if node in relays and (
                abs(arriving[node] - leaving) > promised * TOLERANCE or not leaving
            ):
                yield f"the flow of pair {number} is not conserved at {node}"
        if not nx.is_directed_acyclic_graph(graph):
            yield f"the links of pair {number} form a cycle"


def _is_hop_of_its_pair(link: Link, scenario: Scenario) -> bool:
    nodes, radio = scenario.nodes, scenario.radio
    sender, receiver = nodes.get(link.sender), nodes.get(link.receiver)
    if not (sender and receiver):
        return False
    if link.direct and not (radio.takes_turns and radio.direct_links):
        return False
    starts_well = sender.is_relay or sender is nodes.sources[link.pair - 1]
    return starts_well and (receiver.is_relay or receiver is nodes.destinations[link.pair - 1])
