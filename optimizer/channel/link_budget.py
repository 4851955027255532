"""What the optimiser counted on for each link of a plan, for others to check their own against."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from optimizer.channel.gains import RicianLayout
from optimizer.compiled import Floats
from optimizer.nodes import Kind, index_of, kind_of
from optimizer.plan import Link, power_budgets_w
from scenarios import Scenario

MOST_EFFICIENCY_NATS = 500  # no fade is enough for this, and more would overflow


def least_fades(scenario: Scenario, positions_m: Floats, links: Sequence[Link]) -> Iterator[float]:
    """The fading power at which each link's capacity equals its rate, by the search's own gains."""
    layout, budgets_w = RicianLayout(scenario), power_budgets_w(scenario)
    layout.spline = np.zeros_like(layout.spline)
    mean_gains = layout.gains(positions_m)
    for link in links:
        sender, receiver = index_of(link.sender), index_of(link.receiver)
        if not link.on_ground:
            gain = mean_gains.air[sender, receiver]
        elif kind_of(link.sender) is Kind.SOURCE:
            gain = mean_gains.up[sender, receiver]
        else:
            gain = mean_gains.down[receiver, sender]
        snr = math.exp(gain) * link.power_w / budgets_w[link.sender] / link.bandwidth_fraction
        efficiency_nats = math.log(2) * link.rate_bps_hz / link.bandwidth_fraction
        yield math.expm1(min(efficiency_nats, MOST_EFFICIENCY_NATS)) / snr
