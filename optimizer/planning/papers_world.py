"""The settings that the paper's convex subproblems were not derived for."""

from optimizer.access.fdma.allocation import require_size
from optimizer.channel.checked import CheckedModel
from scenarios import Scenario


def departure(scenario: Scenario, channel: CheckedModel) -> str | None:
    """The first such setting, with its value. Margins and plain gains only scale, and are none."""
    if channel.departure:
        return channel.departure
    if scenario.terrain:
        return f'terrain.file = "{scenario.terrain.label}"'
    if scenario.aircraft:
        return "a scenario with [aircraft]"
    for table, antenna in scenario.antennas.by_table.items():
        if antenna.has_pattern:
            return f'{table}.antenna = "{antenna.name}"'
    values = {
        "radio.antenna_height_m": scenario.radio.antenna_height_m,
        "radio.max_efficiency_bps_hz": scenario.radio.max_efficiency_bps_hz,
        "uavs.position_error_m": scenario.uavs.position_error_m,
    }
    for number, pair in enumerate(scenario.pairs, 1):
        values[f"pairs[{number}].source_height_m"] = pair.source_height_m
        values[f"pairs[{number}].destination_height_m"] = pair.destination_height_m
    return next((f"{key} = {value:g}" for key, value in values.items() if value), None)


def require_papers_size(scenario: Scenario) -> None:
    """Whatever the allocator: (P3.d) is as large as (P2.c)."""
    require_size("sca", len(scenario.pairs), scenario.uavs.count)
