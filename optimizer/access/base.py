"""What the optimiser asks of a way of sharing the air."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from optimizer.channel.layouts.base import Layout
from optimizer.placement.allocator import Allocator
from optimizer.placement.prover import Prover
from optimizer.placement.task import Task, climb_and_leap
from optimizer.plan import Link, Plan, Prices
from optimizer.schedule import Schedule
from scenarios import Scenario
from scenarios.arrays import Floats


class Allocation(NamedTuple):
    rate_bps_hz: float
    links: tuple[Link, ...]
    gap: float | None = None  # the share by which the best allocation might beat it
    prices: Prices | None = None
    warnings: Sequence[str] = ()
    schedule: Schedule = ()
    unserved: tuple[int, ...] = ()  # the numbers of the pairs that have no links


class Reception(NamedTuple):
    """What a link's receiver needs for its rate. Terms are named as in the link's budget."""

    noise_label: str
    noise_dbm: float
    allowances_db: dict[str, float]  # what else the radio takes from the SNR
    snr_db: float
    facts: list[tuple[str, str]]  # for people: how the link is sent
    interference_db: float = 0.0  # by which other links raise its noise
    spare_db: float = 0.0  # by which it was planned above `snr_db`


class Access(ABC):
    leaves_pairs_out = False  # whether `allocate` does so by itself, if they are out of reach

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @abstractmethod
    def allocator(self, layout: Layout, name: str = "native") -> Allocator:
        """The solver for a search, which needs only each placement's rate."""

    @abstractmethod
    def allocate(self, layout: Layout, positions_m: Floats, allocator_name: str) -> Allocation:
        """The best links at one placement, exactly."""

    @abstractmethod
    def faults(self, plan: Plan) -> Iterator[str]:
        """How the plan's links ask more of the scenario's radios than they have."""

    @abstractmethod
    def receptions(self, links: Sequence[Link], schedule: Schedule) -> list[Reception]: ...

    @abstractmethod
    def least_snr_db(self, least_bps: float | None) -> float:
        """From which a link with the air to itself works, and carries this rate. Such an SNR is at
        full power, over `scenario.noise_w`."""

    @abstractmethod
    def lone_bps(self, snrs_db: Floats, onward_db: Sequence[float] = ()) -> Floats:
        """The rate of one route with the air to itself, for each SNR of its first link. `onward_db`
        are the SNRs of its other links."""

    def search(self, task: Task) -> None:
        """The default method. It leaves its result in `task.objective.best`."""
        climb_and_leap(task)

    def prover(self, layout: Layout) -> Prover:
        return Prover()
