"""Flow conservation, tallied on a networkx graph in exact integers."""

import networkx as nx

APPLICATION, LOST = "application", "lost"


class Accounts:
    """What one pair's data did: an edge for each link, and edges for what entered or was lost."""

    def __init__(self) -> None:
        self.graph = nx.DiGraph()

    def add(self, sender: str, receiver: str, quanta: int) -> None:
        if not self.graph.has_edge(sender, receiver):
            self.graph.add_edge(sender, receiver, quanta=0)
        self.graph[sender][receiver]["quanta"] += quanta

    def error(self, held: dict[str, int]) -> int:
        """The sum over the transmitters of |in - out - dropped - queued|."""
        came, left = self.graph.in_degree(weight="quanta"), self.graph.out_degree(weight="quanta")
        return sum(
            abs(came[node] - left[node] - held.get(node, 0))
            for node in self.graph
            if node[0] in "SU"
        )
