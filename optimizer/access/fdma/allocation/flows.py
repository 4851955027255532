"""From a solver's approximate flows to link budgets that hold to rounding."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from optimizer.access.fdma.allocation.base import Hop, Routing
from optimizer.access.fdma.allocation.link_cost import exact_cost
from optimizer.channel.per_link import PerLink
from optimizer.placement.allocator import SolverError
from scenarios.arrays import Floats

DUST_SHARE = 1e-8


class Budget(NamedTuple):
    """A feasible allocation. The arrays have one entry for each of `links`."""

    rate: float  # nat/s/Hz for each unit of weight
    links: list[tuple[int, Hop]]  # (pair, hop)
    flow: Floats  # nat/s/Hz
    band: Floats  # fraction of the whole
    power: Floats  # fraction of the transmitter's budget


def balanced(flows: dict[Hop, float], dust_share: float = DUST_SHARE) -> dict[Hop, float]:
    """One pair's flows with no cycles, dust or dead ends, conserved exactly and summing to 1."""
    if len(flows) == 2 and len({stop for hop in flows for stop in hop}) == 3:
        ends = {start for start, _ in flows} ^ {end for _, end in flows}
        if ends == {Routing.SOURCE, Routing.DESTINATION}:
            return dict.fromkeys(flows, 1.0)
    graph = nx.DiGraph((*hop, {"flow": flow}) for hop, flow in flows.items() if flow > 0)
    while not nx.is_directed_acyclic_graph(graph):
        _drain(graph, nx.find_cycle(graph))
    kept: dict[Hop, float] = defaultdict(float)
    total = 0.0
    while path := _widest_path(graph):
        flow = _drain(graph, path)
        if flow < dust_share * total:
            break
        total += flow
        for hop in path:
            kept[hop] += flow
    if not total > 0:
        raise SolverError("the solver left a pair without a route")
    return {hop: flow / total for hop, flow in kept.items()}


def _drain(graph: nx.DiGraph, hops: list[Hop]) -> float:
    flow = min(graph.edges[hop]["flow"] for hop in hops)
    for hop in hops:
        graph.edges[hop]["flow"] -= flow
        if graph.edges[hop]["flow"] <= 0:
            graph.remove_edge(*hop)
    return float(flow)


def _widest_path(graph: nx.DiGraph) -> list[Hop]:
    widest = {Routing.SOURCE: (np.inf, [Routing.SOURCE])}
    for node in nx.topological_sort(graph):
        for _, onward, flow in graph.out_edges(node, data="flow") if node in widest else ():
            width = min(widest[node][0], flow)
            if width > widest.get(onward, (0.0, []))[0]:
                widest[onward] = (width, [*widest[node][1], onward])
    return list(pairwise(widest.get(Routing.DESTINATION, (0.0, []))[1]))


def make_feasible(
    routing: Routing, gains: PerLink, weights: Floats, dust_share: float = DUST_SHARE
) -> Budget:
    """Balance the flows, then scale them until the first budget is used up."""
    shares = [balanced(flows, dust_share) for flows in routing.flows]
    links = [(pair, hop) for pair, flows in enumerate(shares) for hop in flows]
    flow = np.array([weights[pair] * shares[pair][hop] for pair, hop in links])
    x = np.array([Routing.pick(routing.efficiency_nats, *link) for link in links])
    gain = np.array([Routing.pick(gains, *link) for link in links])
    uavs = len(gains.air)
    sender = [uavs + pair if start == Routing.SOURCE else start for pair, (start, _) in links]
    with np.errstate(all="ignore"):
        band = flow / x
        power = band * np.expm1(x) * np.exp(-gain)
        time = np.max([band.sum(), *np.bincount(sender, power)])
    if not (0 < time < np.inf and x.min() > 0):
        raise SolverError("the solver gave traffic to a link without bandwidth or power")
    return Budget(1 / float(time), links, flow / time, band / time, power / time)


def price_bound(
    prices: Floats, gains: PerLink, weights: Floats, most_nats: float = np.inf
) -> float:
    """The rate, in nats, that no allocation exceeds: true for any positive prices that sum to 1."""
    uavs = len(gains.air)
    uav, source = np.split(np.log(prices[0] / prices[1:]), [uavs])

    def cost(level: Floats) -> Floats:
        return prices[0] * exact_cost(level, most_nats)

    reach, air = cost(gains.up + source[:, None]), cost(gains.air + uav[:, None])
    for _ in range(uavs - 1):
        reach = np.minimum(reach, (reach[:, :, None] + air).min(axis=1))
    return float(1 / (weights @ (reach + cost(gains.down + uav)).min(axis=1)))
