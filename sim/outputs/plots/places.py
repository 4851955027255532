"""The distinct places of the ground nodes, and what to call each on a map."""

from collections import defaultdict
from typing import NamedTuple

from optimizer.nodes import Kind, index_of, kind_of
from optimizer.plan import site_names
from scenarios import Scenario


class Place(NamedTuple):
    point_m: tuple[float, float]
    nodes: list[str]
    label: str


def places(scenario: Scenario) -> list[Place]:
    """The busiest first."""
    at: dict[tuple[float, float], list[str]] = defaultdict(list)
    for number, pair in enumerate(scenario.pairs, 1):
        at[pair.source].append(f"S{number}")
        at[pair.destination].append(f"D{number}")
    names = site_names(scenario)

    def label(nodes: list[str]) -> str:
        if named := dict.fromkeys(names[node] for node in nodes if node in names):
            return ", ".join(named)
        if len(nodes) > 2:
            return f"Hub of {len({index_of(node) for node in nodes})} pairs"
        pair = scenario.pairs[index_of(nodes[0])]
        other_m = pair.destination if kind_of(nodes[0]) is Kind.SOURCE else pair.source
        # Round a hub, a pair is named after its other end.
        is_spoke = len(at[other_m]) > len(nodes)
        return pair.name if pair.name and is_spoke else ", ".join(nodes)

    found = [Place(point_m, nodes, label(nodes)) for point_m, nodes in at.items()]
    return sorted(found, key=lambda place: -len(place.nodes))
