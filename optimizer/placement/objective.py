"""The rate as a function of the placement, with the search's clock, count and trace."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from optimizer.channel.layouts.base import Layout
from optimizer.placement.allocator import Allocator
from optimizer.plan import Search, Step
from scenarios.arrays import Floats

Progress = Callable[[Step], None]


class OutOfTime(Exception):
    """The time limit has passed."""


class Placement(NamedTuple):
    positions_m: Floats  # (uav, xyz)
    rate_bps_hz: float


class Objective:
    def __init__(
        self,
        layout: Layout,
        allocator: Allocator,
        tolerance: float,
        time_limit_s: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.layout, self.allocator, self.tolerance = layout, allocator, tolerance
        self.solves = self.failed_solves = self.iterations = 0
        self.best: Placement | None = None
        self.advice: list[str] = []  # that the search has for the plan's warnings
        self._trace: list[Step] = []
        self._progress = progress
        self._time_limit_s = time_limit_s or math.inf
        self._started_s = time.perf_counter()
        allocator.is_out_of_time = self.is_out_of_time

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started_s

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for work that is not the search's."""
        paused_s = time.perf_counter()
        try:
            yield
        finally:
            self._started_s += time.perf_counter() - paused_s

    def is_out_of_time(self) -> bool:
        return self.seconds > self._time_limit_s

    def require_time(self) -> None:
        if self.best and self.is_out_of_time():
            raise OutOfTime

    def count_solve(self) -> None:
        self.require_time()
        self.solves += 1

    def rate_bps_hz(
        self, positions_m: Floats, floor_bps_hz: float = 0.0, tolerance: float | None = None
    ) -> float:
        """The best allocation's rate; or 0, if it is provably below the floor or is not found."""
        self.count_solve()
        cutoff = floor_bps_hz * math.log(2)
        solution = self.allocator.solve(
            self.layout.gains(positions_m), tolerance or self.tolerance, cutoff
        )
        self.iterations += solution.iterations
        if solution.bound <= cutoff:
            return 0.0
        self.failed_solves += solution.rate == 0
        return solution.rate / math.log(2)

    def offer(self, placement: Placement) -> None:
        """Keep a placement, which must be an allowed one, if it is the best so far."""
        if self.best is None or placement.rate_bps_hz > self.best.rate_bps_hz:
            self.best = Placement(placement.positions_m.copy(), placement.rate_bps_hz)

    def log(self, phase: str, rate_bps_hz: float) -> None:
        best_bps_hz = self.best.rate_bps_hz if self.best else rate_bps_hz
        self._trace.append(
            Step(self.seconds, self.solves, phase, rate_bps_hz, best_bps_hz, self.failed_solves)
        )
        if self._progress:
            self._progress(self._trace[-1])

    def record(self, phase: str, placement: Placement) -> Placement:
        self.offer(placement)
        self.log(phase, placement.rate_bps_hz)
        return placement

    def summary(self, method: str, cut_short: str | None = None) -> Search:
        return Search(
            method, self.seconds, self.solves, self.failed_solves, cut_short, tuple(self._trace)
        )
