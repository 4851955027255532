"""The sites at which the ground nodes stand, and what to call each in a picture."""

from collections import defaultdict
from typing import NamedTuple

from scenarios import Scenario
from scenarios.nodes import Kind, Node


class Site(NamedTuple):
    point_m: tuple[float, ...]
    nodes: list[Node]
    label: str


def sites_of(scenario: Scenario) -> list[Site]:
    """The scenario's sites, the busiest first."""
    at: dict[tuple[float, ...], list[Node]] = defaultdict(list)
    for node in scenario.nodes.values():
        if node.point_m and not node.is_relay:
            at[node.point_m[:2]].append(node)

    def label(nodes: list[Node]) -> str:
        if named := dict.fromkeys(node.site for node in nodes if node.site):
            return ", ".join(named)
        if len(nodes) > 2:
            return f"Hub of {len({node.index for node in nodes})} pairs"
        pair = scenario.pairs[nodes[0].index]
        other_m = pair.destination if nodes[0].kind is Kind.SOURCE else pair.source
        # Round a hub, a pair is named after its other end.
        is_spoke = len(at[other_m]) > len(nodes)
        return pair.name if pair.name and is_spoke else ", ".join(node.name for node in nodes)

    found = [Site(point_m, nodes, label(nodes)) for point_m, nodes in at.items()]
    return sorted(found, key=lambda site: -len(site.nodes))


def radio_names(scenario: Scenario) -> dict[int, str]:
    """What to call each radio, by its number."""
    names = {relay.index: relay.name for relay in scenario.nodes.relays}
    for site in sites_of(scenario):
        names.setdefault(scenario.nodes.radio_of[site.nodes[0].name], site.label)
    return names
