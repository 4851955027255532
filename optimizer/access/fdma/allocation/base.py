"""What every allocator takes and returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import ClassVar, NamedTuple

from optimizer.channel.per_link import PerLink
from scenarios.arrays import Floats

Hop = tuple[int, int]


class SolverError(RuntimeError):
    """A solver did not reach an answer that could be verified."""


class Solution(NamedTuple):
    rate: float  # nat/s/Hz for each unit of weight, and feasible; 0 if the solve failed
    bound: float  # no allocation at this placement exceeds it
    iterations: int

    @property
    def gap(self) -> float:
        return self.bound / self.rate - 1 if self.rate > 0 else math.inf


FAILED = Solution(0.0, math.inf, 0)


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


class Allocator(ABC):
    """Shares out bandwidth and power at one placement after another."""

    def __init__(self, weights: Floats, uavs: int, most_nats: float = math.inf) -> None:
        """No link's rate over its bandwidth may be above `most_nats`."""
        self.weights, self.uavs, self.most_nats = weights, uavs, most_nats
        # One that takes many long steps asks between them, and settles for what it has.
        self.is_out_of_time: Callable[[], bool] = lambda: False

    @abstractmethod
    def solve(self, gains: PerLink, tolerance: float, cutoff: float = 0.0) -> Solution:
        """Maximise the least weighted rate. It may stop once the bound is below `cutoff`."""

    @abstractmethod
    def reset(self) -> None:
        """Forget the earlier solves."""

    @abstractmethod
    def prices(self) -> Floats:
        """Of the last solve: the band, each UAV's power, each source's power. They sum to 1."""

    @abstractmethod
    def elasticity(self) -> PerLink:
        """Of the last solve: ∂ ln η / ∂ gain for each link."""

    @abstractmethod
    def routing(self) -> Routing:
        """Of the last solve."""
