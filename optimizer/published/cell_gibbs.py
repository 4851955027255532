"""The paper's refined Gibbs phase, on a grid of cubic cells."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from optimizer.placement.airspace import Airspace
from optimizer.placement.igs_bcd import gibbs_choice
from optimizer.placement.objective import Objective, Placement
from scenarios.arrays import Floats
from scenarios.schema import Optimizer

Cell = tuple[int, ...]
IMPROVEMENT = 1e-5  # a smaller relative gain is the solver's noise


class CellGibbs:
    def __init__(
        self,
        settings: Optimizer,
        objective: Objective,
        airspace: Airspace,
        rng: np.random.Generator,
    ) -> None:
        self.settings, self.objective, self.airspace, self.rng = settings, objective, airspace, rng
        span_m = airspace.high_m - airspace.low_m
        self.shape = np.maximum(np.ceil(span_m / settings.cell_m - 1e-9), 1).astype(int)
        centre_m = (airspace.low_m + airspace.high_m) / 2
        self._first_m = centre_m - (self.shape - 1) * settings.cell_m / 2

    def centre_m(self, cell: Cell) -> Floats:
        return self._first_m + np.array(cell) * self.settings.cell_m

    def nearest(self, point_m: Floats) -> Cell:
        index = np.rint((point_m - self._first_m) / self.settings.cell_m)
        return tuple(index.clip(0, self.shape - 1).astype(int).tolist())

    def __call__(self, optimum: Placement) -> Floats | None:
        """A placement better than the BCD phase's, or None if the iterations find none."""
        best = self.objective.best or optimum
        better, bar_bps_hz = None, best.rate_bps_hz * (1 + IMPROVEMENT)
        for iteration, state in self._chain(optimum.positions_m):
            if iteration >= self.settings.gibbs_iterations:
                break
            if state.rate_bps_hz > bar_bps_hz:
                better, bar_bps_hz = state.positions_m, state.rate_bps_hz
                if self.settings.gibbs_return == "first":
                    break
        return better

    def wander(self, start_m: Floats) -> None:
        record_bps_hz, record_iteration = 0.0, 0
        for iteration, state in self._chain(start_m):
            if state.rate_bps_hz > record_bps_hz * (1 + IMPROVEMENT):
                record_bps_hz, record_iteration = state.rate_bps_hz, iteration
            if iteration >= record_iteration + self.settings.gibbs_iterations:
                return

    def _chain(self, start_m: Floats) -> Iterator[tuple[int, Placement]]:
        """The state after each UAV's move, with the number of whole iterations before it."""
        positions_m = self._on_grid(start_m)
        state = Placement(positions_m, self.objective.rate_bps_hz(positions_m))
        for iteration in count():
            for uav in self.airspace.movable.tolist():
                state = self.objective.record("gibbs", self.step(state, uav))
                yield iteration, state

    def _on_grid(self, start_m: Floats) -> Floats:
        if self.settings.gibbs_start == "random":
            start_m = self.airspace.random_placement(len(start_m), self.rng)
        positions_m = start_m.copy()
        for uav, point_m in enumerate(start_m):
            positions_m[uav] = self.centre_m(self.nearest(point_m))
            if not self.airspace.allows(positions_m):  # it joins the grid with its first move
                positions_m[uav] = point_m
        return positions_m

    def candidates(self, cell: Cell) -> list[Cell]:
        """Besides `cell`: its neighbours along the axes, then random cells among the rest."""
        reach = self.settings.gibbs_neighbours
        cells = [cell]
        for axis in range(3):
            for index in range(
                max(cell[axis] - reach, 0), min(cell[axis] + reach + 1, self.shape[axis])
            ):
                if index != cell[axis]:
                    cells.append((*cell[:axis], index, *cell[axis + 1 :]))
        wanted = min(len(cells) + self.settings.gibbs_random_cells, math.prod(self.shape.tolist()))
        while len(cells) < wanted:
            if (drawn := tuple(self.rng.integers(self.shape).tolist())) not in cells:
                cells.append(drawn)
        return cells[1:]

    def step(self, state: Placement, uav: int) -> Placement:
        """Move one UAV to a candidate cell, with probability proportional to exp(μ·η)."""
        options = [state]
        for cell in self.candidates(self.nearest(state.positions_m[uav])):
            positions_m = state.positions_m.copy()
            positions_m[uav] = self.centre_m(cell)
            if self.airspace.allows(positions_m):
                options.append(Placement(positions_m, self.objective.rate_bps_hz(positions_m)))

        def utility(option: int, _: float) -> float:
            rate_bps_hz = options[option].rate_bps_hz
            failed = option > 0 and rate_bps_hz == 0
            return -math.inf if failed else self.settings.gibbs_mu * rate_bps_hz

        return options[gibbs_choice(len(options), utility, self.rng)[0]]
