"""What the optimiser counted on for each link of a plan, for others to check their own against."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.channel.gains import Layout
from optimizer.compiled import Floats
from optimizer.plan import Link, power_budgets_w
from scenarios import Scenario

MOST_EFFICIENCY_NATS = 500  # no fade is enough for this, and more would overflow


class LinkBudget(NamedTuple):
    elevation_rad: float  # 0 between UAVs
    least_fade: float  # the fading power at which the capacity equals the link's rate


def link_budgets(
    scenario: Scenario, positions_m: Floats, links: Sequence[Link]
) -> Iterator[LinkBudget]:
    """From the kernels that the search uses."""
    layout, budgets_w = Layout.of(scenario), power_budgets_w(scenario)
    mean_gains = layout._replace(spline=np.zeros_like(layout.spline)).gains(positions_m)
    for link in links:
        pair, sender, receiver = link.pair - 1, int(link.sender[1:]) - 1, int(link.receiver[1:]) - 1
        if not link.on_ground:
            gain, elevation_rad = mean_gains.air[sender, receiver], 0.0
        elif link.sender == f"S{link.pair}":
            gain = mean_gains.up[pair, receiver]
            elevation_rad = _elevation_rad(layout.sources_m[pair], positions_m[receiver])
        else:
            gain = mean_gains.down[pair, sender]
            elevation_rad = _elevation_rad(layout.destinations_m[pair], positions_m[sender])
        snr = math.exp(gain) * link.power_w / budgets_w[link.sender] / link.bandwidth_fraction
        efficiency_nats = math.log(2) * link.rate_bps_hz / link.bandwidth_fraction
        yield LinkBudget(
            elevation_rad, math.expm1(min(efficiency_nats, MOST_EFFICIENCY_NATS)) / snr
        )


def _elevation_rad(node_m: Floats, uav_m: Floats) -> float:
    return math.atan2(uav_m[2], math.dist(node_m, uav_m[:2]))
