"""What the optimiser asks of a way of sharing the air."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from optimizer.channel.layouts.base import Layout
from optimizer.placement.allocator import Allocator
from optimizer.placement.prover import Prover
from optimizer.plan import Link, Prices
from scenarios import Scenario
from scenarios.arrays import Floats


class Allocation(NamedTuple):
    rate_bps_hz: float
    links: tuple[Link, ...]
    gap: float | None = None  # the share by which the best allocation might beat it
    prices: Prices | None = None
    warnings: Sequence[str] = ()


class Reception(NamedTuple):
    """What a link's receiver needs for its rate. Terms are named as in the link's budget."""

    noise_label: str
    noise_dbm: float
    allowances_db: dict[str, float]  # what else the radio takes from the SNR
    snr_db: float
    facts: list[tuple[str, str]]  # for people: how the link is sent


class Access(ABC):
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @abstractmethod
    def allocator(self, layout: Layout, name: str = "native") -> Allocator:
        """The solver for a search, which needs only each placement's rate."""

    @abstractmethod
    def allocate(self, layout: Layout, positions_m: Floats, allocator_name: str) -> Allocation:
        """The best links at one placement, exactly."""

    @abstractmethod
    def faults(self, links: Sequence[Link]) -> Iterator[str]:
        """How these links ask more of the scenario's radios than they have."""

    @abstractmethod
    def reception(self, link: Link) -> Reception: ...

    def prover(self, layout: Layout) -> Prover:
        return Prover()
