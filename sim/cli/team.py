"""The radio and the base that a plan's coverage is mapped for."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios import Scenario, ScenarioError
from scenarios.aircraft import name_key
from scenarios.errors import listed, shown
from scenarios.explain import did_you_mean
from scenarios.nodes import Kind, Node
from scenarios.place.area import ANTENNA_HEIGHT_M
from scenarios.scenario import least_rate_fault
from scenarios.schema import watts_of

if TYPE_CHECKING:
    from optimizer.coverage import Team

BaseSite = Annotated[
    str | None,
    typer.Option(
        "--base",
        metavar="SITE",
        help="The site to reach, by its name or as in D2. Default: the area's base, or the hub.",
    ),
]
LeastMbps = Annotated[
    float | None,
    typer.Option(help="What a link must carry to count as working. Default: the slowest mode."),
]


class NoLeastRate(ScenarioError):
    """The radio has no slowest mode, and no rate stands in for one."""


def team_of(
    scenario: Scenario,
    base: str | None,
    least_mbps: float | None,
    height_m: float | None = None,
    power_dbm: float | None = None,
) -> "Team":
    from optimizer.coverage import Team

    for option, value, (low, high) in (
        ("--least-mbps", least_mbps, (1e-9, 1e7)),
        ("--height-m", height_m, (0, 10_000)),
        ("--power-dbm", power_dbm, (-60, 90)),
    ):
        if value is not None and not low <= value <= high:
            raise ScenarioError(f"{option} {value:g}: use a number from {low:g} to {high:g}.")
    area = scenario.coverage
    least_bps = area.least_rate_bps if area else None
    if least_mbps:
        least_bps = least_mbps * 1e6
    if fault := least_rate_fault(scenario.radio, least_bps):
        raise (ScenarioError if least_bps else NoLeastRate)(f"--least-mbps {fault}.")
    if height_m is None:
        height_m = area.antenna_height_m if area else ANTENNA_HEIGHT_M
    power_w = watts_of(None, power_dbm, scenario.radio.power_w)
    return Team(_base(scenario, base), height_m, power_w, least_bps)


def _base(scenario: Scenario, text: str | None) -> Node:
    from sim.outputs.sites import sites_of

    nodes = scenario.nodes
    if text is None and nodes.base:
        return nodes.base
    sites = sites_of(scenario)
    if text is None:
        hub = Counter(node.point_m for node in nodes.destinations).most_common(1)[0][0]
        node = next(node for node in nodes.destinations if node.point_m == hub)
    else:
        named = {name_key(site.label): site.nodes[0] for site in sites[::-1]}
        named |= {name_key(n.site or n.name): n for n in nodes.on_ground[::-1]}
        named |= {name_key(n.name): n for n in nodes.on_ground}
        if not (node := named.get(name_key(text))):  # type: ignore[assignment]
            labels = [site.label for site in sites]
            hint = did_you_mean(text, labels) or f" The sites are {listed(labels)}."
            raise ScenarioError(f"--base {shown(text)} is no site of the plan.{hint}")
    site = next(site for site in sites if node in site.nodes)
    # As in a plan, it answers with the power of the strongest pair that uses its radio.
    powers_w = [
        each.power_w if each.kind is Kind.BASE else scenario.source_powers_w[each.index]
        for each in site.nodes
    ]
    return replace(node, power_w=max(powers_w), site=site.label)
