"""The paper's allocation: (P2.c), solved again and again from its own last answer.

(P2.c) conserves rates, not flows: what a UAV sends of a pair is no more than it receives. That is
not convex, so each sending rate is replaced by its tangent plane, which lies above it.
"""

import cvxpy as cp
import numpy as np

from optimizer.access.fdma.allocation.conic import ATTEMPTS, Bands, ConicAllocator, run_clarabel
from optimizer.channel.per_link import PerLink
from optimizer.placement.allocator import FAILED, Solution
from scenarios.arrays import Floats

MOST_STEPS = 300


class Tangent:
    """An upper bound on the capacity of `bands`, exact along one ratio of power to bandwidth."""

    def __init__(self, bands: Bands) -> None:
        self.bands = bands
        self._per_band, self._per_power = (
            cp.Parameter(bands.band.shape, nonneg=True) for _ in range(2)
        )
        self.bound = cp.multiply(self._per_band, bands.band) + cp.multiply(
            self._per_power, bands.power
        )
        self.ratio = np.ones(bands.band.shape)

    def expand(self) -> None:
        gain = np.exp(self.bands.gain)
        snr = gain * self.ratio
        self._per_band.value = np.maximum(np.log1p(snr) - snr / (1 + snr), 0)
        self._per_power.value = gain / (1 + snr)

    def follow(self) -> None:
        """Move to the solver's point. A link that it left idle keeps its ratio."""
        band, power = self.bands.band.value, self.bands.power.value
        used = (band > 1e-11) & (power > 1e-11)
        self.ratio = np.where(used, power / np.maximum(band, 1e-11), self.ratio)


class ScaAllocator(ConicAllocator):
    def _air_shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.leaves)

    def _relaying(self) -> tuple[cp.Expression, list[cp.Constraint]]:
        self.tangents = [Tangent(bands) for bands in (self.down, self.air) if bands]
        sent, received = self.tangents[0].bound, self.up.capacity
        if self.air:
            sent += self.tangents[1].bound @ self.leaves
            received += self.air.capacity @ self.enters
        self.reset()
        return self.down.capacity, [sent <= received]

    def reset(self) -> None:
        """Start with the band, and each UAV's power, shared equally among the links."""
        for tangent in self.tangents:
            tangent.ratio[:] = self.uavs + 1

    def step(self) -> float:
        """Solve (P2.c) once. Returns its optimum, or 0 if the solver failed."""
        for tangent in self.tangents:
            tangent.expand()
        if not any(run_clarabel(self.problem, **options) for options in ATTEMPTS):
            return 0.0
        for tangent in self.tangents:
            tangent.follow()
        return float(self.problem.value)

    def solve(self, gains: PerLink, tolerance: float, cutoff: float = 0.0) -> Solution:
        """Step until a step gains less than `tolerance`."""
        self.set_gains(gains)
        last, steps = 0.0, 0
        while steps < MOST_STEPS and (optimum := self.step()) > 0:
            steps += 1
            if optimum < last * (1 + tolerance) or self.is_out_of_time():
                break
            last = optimum
        if steps == 0 or self.up.band.value is None:
            self.reset()
            return FAILED
        return self.keep_if_better(gains, FAILED)._replace(iterations=steps)

    def _carried(self) -> list[Floats]:
        return [bands.true_capacity() for bands in (self.up, self.down, self.air) if bands]
