"""The relay graph of each pair, and the order in which its traffic flows."""

from collections.abc import Iterable

import networkx as nx

from optimizer import Link


def relay_graphs(links: Iterable[tuple[int, Link]], pairs: int) -> list[nx.DiGraph]:
    """For each pair, a graph whose edges hold their `link`, its `index`, and its `share` of what
    the sender forwards."""
    graphs = [nx.DiGraph() for _ in range(pairs)]
    for index, link in links:
        graphs[link.pair - 1].add_edge(
            link.sender, link.receiver, link=link, index=index, rate=link.rate_bps_hz
        )
    for graph in graphs:
        for sender, _, edge in graph.edges(data=True):
            edge["share"] = edge["rate"] / graph.out_degree(sender, weight="rate")
    return graphs


def flow_order(graph: nx.DiGraph) -> list[str]:
    """The nodes from the source to the destination, each after all that feed it."""
    return list(nx.lexicographical_topological_sort(graph))
