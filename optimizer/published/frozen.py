"""An allocation with its bandwidth and power frozen, and the rate that it gives elsewhere."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from optimizer.access.fdma.allocation.base import Routing
from optimizer.access.fdma.allocation.flows import Budget
from optimizer.channel.per_link import PerLink
from scenarios.arrays import Floats

FLOW_UNITS = 1e12  # networkx's maximum flow is exact only for integers


class Frozen(NamedTuple):
    """Arrays of (pair, link): the links up to each UAV, down from each, then each hop."""

    band: Floats
    power: Floats  # a fraction of the transmitter's budget
    flow: Floats  # nat/s/Hz
    rate: float  # nat/s/Hz for each unit of weight

    @staticmethod
    def of(budget: Budget, pairs: int, uavs: int) -> "Frozen":
        column = {hop: index for index, hop in enumerate(Routing.all_hops(uavs))}
        places = tuple(zip(*((pair, column[hop]) for pair, hop in budget.links), strict=True))
        band, power, flow = np.zeros((3, pairs, len(column)))
        band[places], power[places], flow[places] = budget.band, budget.power, budget.flow
        return Frozen(band, power, flow, budget.rate)

    def snr(self, gains: PerLink) -> Floats:
        """Within each link's own band."""
        air = np.tile(gains.air[~np.eye(len(gains.air), dtype=bool)], (len(self.band), 1))
        gain = np.hstack([gains.up, gains.down, air])
        return np.exp(gain) * self.power / np.where(self.band > 0, self.band, 1)

    def moved(self, gains: PerLink, weights: Floats) -> "Frozen":
        """These bands and powers, with the most that can flow through them at other gains."""
        capacity = self.band * np.log1p(self.snr(gains)) / self.rate
        hops = Routing.all_hops(len(gains.air))
        flow, rates = np.zeros_like(self.flow), []
        for pair, row in enumerate(capacity):
            used = np.flatnonzero(row)
            graph = nx.DiGraph(
                (*hops[link], {"capacity": int(row[link] * FLOW_UNITS)}) for link in used
            )
            total, flows = nx.maximum_flow(graph, Routing.SOURCE, Routing.DESTINATION)
            flow[pair, used] = [flows[hops[link][0]][hops[link][1]] for link in used]
            rates.append(total / weights[pair])
        unit = self.rate / FLOW_UNITS
        return self._replace(flow=flow * unit, rate=float(min(rates)) * unit)
