"""What every allocator of slices returns."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import permutations
from typing import ClassVar

from optimizer.access.fdma.allocation.link_cost import exact_cost
from optimizer.channel.per_link import PerLink
from optimizer.placement.allocator import Allocator
from scenarios.arrays import Floats

Hop = tuple[int, int]


@dataclass(frozen=True)
class Routing:
    """How the traffic flows, and how hard each link is driven. These two fix a plan."""

    SOURCE: ClassVar[int] = -1
    DESTINATION: ClassVar[int] = -2

    flows: list[dict[Hop, float]]  # for each pair: (from, to) -> flow, UAVs counting from 0
    efficiency_nats: PerLink  # rate over bandwidth

    @staticmethod
    def all_hops(uavs: int) -> list[Hop]:
        """A pair's possible links: up to each UAV, down from each, then between them."""
        up = [(Routing.SOURCE, uav) for uav in range(uavs)]
        down = [(uav, Routing.DESTINATION) for uav in range(uavs)]
        return [*up, *down, *((m, n) for m, n in permutations(range(uavs), 2))]

    @staticmethod
    def pick(links: PerLink, pair: int, hop: Hop) -> float:
        start, end = hop
        if start == Routing.SOURCE:
            return float(links.up[pair, end])
        return float(links.down[pair, start] if end == Routing.DESTINATION else links.air[hop])


class SliceAllocator(Allocator):
    @abstractmethod
    def routing(self) -> Routing:
        """The flows and efficiencies of the last solve."""

    def link_costs(self, gains: Floats) -> Floats:
        return exact_cost(gains, self.most_nats)
