"""Warnings of a plan whose links are beyond what its channel model describes."""

from collections.abc import Iterator, Sequence

from optimizer.channel.checked import CheckedModel
from optimizer.plan import Link, antenna_points_m, ends_among, grouped_ends
from scenarios import Scenario
from scenarios.arrays import Floats

CLEAR_AIR_HZ = 10e9


def channel_warnings(
    scenario: Scenario, channel: CheckedModel, positions_m: Floats, links: Sequence[Link]
) -> list[str]:
    nodes_m = antenna_points_m(scenario, positions_m)
    groups = grouped_ends(links, nodes_m)
    of_model = [warning for _, ends in groups for warning in channel.warnings(ends)]
    return [
        *dict.fromkeys(of_model),
        *gas_and_rain(scenario),
        *channel.cautions(),
        *scenario.antennas.warnings,
        *(() if scenario.terrain else _beyond_horizon(links, nodes_m)),
    ]


def gas_and_rain(scenario: Scenario) -> Iterator[str]:
    if (carrier_hz := scenario.channel.carrier_hz or 0) > CLEAR_AIR_HZ:
        yield (
            f"At {carrier_hz / 1e9:g} GHz, gases and rain take power, and no loss is added for "
            "them. Oxygen alone takes about 15 dB/km near 60 GHz, and heavy rain about 5 dB/km at "
            "30 GHz. Unless your own model has them, add the loss of the longest link to "
            "channel.margin_db and channel.air_margin_db."
        )


def _beyond_horizon(links: Sequence[Link], nodes_m: dict[str, Floats]) -> Iterator[str]:
    beyond = []
    for link in links:
        ends = ends_among(link, nodes_m)
        if (across_m := float(ends.across_m)) > (horizon_m := float(ends.horizon_m)):
            beyond.append((across_m - horizon_m, across_m, horizon_m, link))
    if beyond:
        _, across_m, horizon_m, link = max(beyond)
        of_pair = f" of pair {link.pair}" if link.pair else ""
        yield (
            f"{len(beyond)} link(s) are beyond the radio horizon, where the model's flat ground is "
            f"far too hopeful: {link.label}{of_pair} spans {across_m / 1e3:.3g} km, and "
            f"sees {horizon_m / 1e3:.3g} km. Add UAVs, or raise them or the antennas."
        )
