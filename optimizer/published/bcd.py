"""The paper's BCD phase: the allocation, the horizontal and the vertical placement, in turn."""

import math
from typing import cast

from optimizer.access.fdma.allocation.base import SliceAllocator
from optimizer.access.fdma.allocation.flows import make_feasible
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.placement.airspace import Airspace
from optimizer.placement.objective import Objective, Placement
from optimizer.published.frozen import Frozen
from optimizer.published.placement_step import PlacementStep
from scenarios import Scenario
from scenarios.arrays import Floats

MOST_ITERATIONS = 100
DUST_SHARE = 1e-4  # links at the solver's floor make the placement steps fail


class Bcd:
    def __init__(self, scenario: Scenario, objective: Objective, airspace: Airspace) -> None:
        self.objective, self.airspace = objective, airspace
        self.tolerance = scenario.optimizer.bcd_tolerance
        blocks = [False, True] if airspace.lowest_m < airspace.highest_m else [False]
        layout = RicianLayout(scenario)
        self.steps = [PlacementStep(scenario, layout, vertical) for vertical in blocks]

    def __call__(self, start_m: Floats) -> Placement:
        """Iterate until the rate grows by less than the tolerance. It never falls."""
        current = Placement(start_m, 0.0)
        for _ in range(MOST_ITERATIONS):
            before_bps_hz, positions_m = current.rate_bps_hz, current.positions_m
            if (frozen := self._allocate(positions_m)) is None:
                break
            for step in self.steps:
                positions_m, frozen = self._move(step, positions_m, frozen)
            if (rate_bps_hz := frozen.rate / math.log(2)) >= before_bps_hz:
                current = Placement(positions_m, rate_bps_hz)
            self.objective.record("local", current)
            if current.rate_bps_hz < before_bps_hz * (1 + self.tolerance):
                break
        return current

    def _allocate(self, positions_m: Floats) -> Frozen | None:
        objective, layout = self.objective, self.objective.layout
        if (rate_bps_hz := objective.rate_bps_hz(positions_m)) == 0:
            return None
        objective.offer(Placement(positions_m, rate_bps_hz))
        routing = cast(SliceAllocator, objective.allocator).routing()
        budget = make_feasible(routing, layout.gains(positions_m), layout.weights, DUST_SHARE)
        return Frozen.of(budget, len(layout.weights), len(positions_m))

    def _move(
        self, step: PlacementStep, positions_m: Floats, frozen: Frozen
    ) -> tuple[Floats, Frozen]:
        """Take the step only if the solver succeeds and the true rate does not fall."""
        self.objective.count_solve()
        layout = self.objective.layout
        if (moved_m := step(positions_m, frozen)) is None:
            self.objective.failed_solves += 1
        elif self.airspace.allows(moved_m):
            moved = frozen.moved(layout.gains(moved_m), layout.weights)
            if moved.rate >= frozen.rate:
                return moved_m, moved
        return positions_m, frozen
