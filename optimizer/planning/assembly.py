"""The last step of every method: allocate at the chosen placement, and write the plan."""

import math

import numpy as np

from optimizer.access import access_for
from optimizer.channel.layouts.base import Layout
from optimizer.channel.models.rician import Logistic, logistic_constants
from optimizer.checks.channel_limits import channel_warnings
from optimizer.checks.ground import inspect
from optimizer.plan import Link, Plan, Search, antenna_points_m, useless_bps
from scenarios import Scenario
from scenarios.arrays import Floats


def assemble(layout: Layout, positions_m: Floats, allocator_name: str, search: Search) -> Plan:
    scenario = layout.scenario
    found = access_for(scenario).allocate(layout, positions_m, allocator_name)
    planned_bps = found.rate_bps_hz * scenario.radio.bandwidth_hz * layout.weights
    planned_bps[[number - 1 for number in found.unserved]] = np.nan
    relief, of_ground = inspect(scenario, positions_m, found.links)
    too_slow = _starved_by_weight(planned_bps, useless_bps(scenario))
    if np.nanmax(planned_bps) < useless_bps(scenario):
        too_slow = [_weakest_link(scenario, positions_m, found.links, found.rate_bps_hz)]
    warnings = (
        *placement_warnings(scenario, positions_m),
        *found.warnings,
        *too_slow,
        *channel_warnings(scenario, layout.channel, positions_m, found.links),
        *of_ground,
    )
    return Plan(
        scenario=scenario,
        rate_bps_hz=found.rate_bps_hz,
        positions_m=np.array(positions_m),
        links=found.links,
        search=search,
        allocation_gap=found.gap,
        prices=found.prices,
        logistic=logistic_used(scenario),
        warnings=warnings,
        channel_model=layout.channel.own_name,
        _channel=layout.channel.among(None) if layout.channel.is_own else None,
        relief=relief,
        schedule=found.schedule,
        unserved=found.unserved,
    )


def placement_warnings(scenario: Scenario, positions_m: Floats) -> list[str]:
    breaches = [f"The placement breaks a limit: {each}." for each in scenario.breaches(positions_m)]
    return breaches + scenario.place.unknown_airspace("A UAV", positions_m)


def logistic_used(scenario: Scenario) -> Logistic | None:
    return logistic_constants(scenario.channel) if scenario.channel.quantile == "logistic" else None


def _starved_by_weight(planned_bps: Floats, least_bps: float) -> list[str]:
    starved, least = int((planned_bps < least_bps).sum()), int(np.nanargmin(planned_bps))
    if not starved:
        return []
    others = f", as is that of {starved - 1} more pair(s)" if starved > 1 else ""
    return [
        f"The rate of pair {least + 1}, {planned_bps[least]:.3g} bit/s, is too low to be of use"
        f"{others}. Raise pairs[{least + 1}].weight, add UAVs or raise the power."
    ]


def _weakest_link(
    scenario: Scenario, positions_m: Floats, links: tuple[Link, ...], rate_bps_hz: float
) -> str:
    nodes, nodes_m = scenario.nodes, antenna_points_m(scenario, positions_m)
    weakest = max(
        links, key=lambda link: link.power_w / nodes[link.sender].power_w / link.rate_bps_hz
    )
    length_m = math.dist(nodes_m[weakest.sender], nodes_m[weakest.receiver])
    return (
        f"The rate, {rate_bps_hz * scenario.radio.bandwidth_hz:.3g} bit/s, "
        "is too low to be of use. "
        f"The weakest link is {weakest.label} of pair {weakest.pair}, {length_m:,.0f} m long. "
        "Add UAVs, raise the power or let them fly higher."
    )
