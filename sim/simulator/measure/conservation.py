"""Flow conservation, tallied on a networkx graph in exact integers."""

from collections import Counter

import networkx as nx
import numpy as np

from scenarios.arrays import Ints
from sim.simulator.network.queues import Route

APPLICATION, LOST = "application", "lost"


class Accounts:
    """What one pair's data did: an edge for each link, and edges for what entered or was lost."""

    def __init__(self) -> None:
        self._counts: list[tuple[Route, Ints]] = []
        self._losses: list[tuple[str, str, int]] = []

    def counts(self, route: Route) -> Ints:
        """To add to: what each link of the route delivered and lost, and in a last row what the
        source was offered and turned away."""
        if not self._counts or self._counts[-1][0] is not route:
            self._counts.append((route, np.zeros((len(route.links) + 1, 2), np.int64)))
        return self._counts[-1][1]

    def lose(self, node: str, quanta: int) -> None:
        self._losses.append((node, LOST, quanta))

    def _graph(self) -> nx.DiGraph:
        edges = list(self._losses)
        for route, counts in self._counts:
            nodes, (*by_link, (fresh, turned_away)) = route.nodes, counts.tolist()
            edges += [(APPLICATION, nodes[0], fresh), (nodes[0], LOST, turned_away)]
            for sender, receiver, (delivered, lost) in zip(
                route.senders, route.wiring.receiver.tolist(), by_link, strict=True
            ):
                edges += [(nodes[sender], nodes[receiver], delivered), (nodes[sender], LOST, lost)]
        totals: Counter[tuple[str, str]] = Counter()
        for origin, target, quanta in edges:
            totals[origin, target] += quanta
        graph = nx.DiGraph()
        graph.add_edges_from((*edge, {"quanta": quanta}) for edge, quanta in totals.items())
        return graph

    def error(self, held: dict[str, int]) -> int:
        """The sum over the transmitters of |in - out - dropped - queued|."""
        graph = self._graph()
        came, left = graph.in_degree(weight="quanta"), graph.out_degree(weight="quanta")
        return sum(
            abs(came[node] - left[node] - held.get(node, 0)) for node in graph if node[0] in "SU"
        )
