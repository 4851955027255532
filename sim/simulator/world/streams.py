"""Random streams. Each has its own key, so no result depends on the order of the draws."""

import math
from enum import IntEnum

import numpy as np

from optimizer.compiled import kernel
from scenarios.arrays import Floats, Ints

KNOT_SPACING = 0.8  # in standard deviations of the smoothing kernel
TAPS = 14
LEAST_MEMORY_SLOTS = 0.3  # with less, neighbouring slots are correlated by under 2e-5


class Purpose(IntEnum):
    FADING = 0
    HOVER = 1
    TRAFFIC = 2
    SAMPLING = 3
    SHADOWING = 4
    MAP_ERROR = 5
    FRAME = 6
    AREA = 7


def stream(seed: int, replication: int, purpose: Purpose, index: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(replication, purpose, index))
    return np.random.Generator(np.random.SFC64(sequence))


class Normals:
    """Standard normal variates for successive slots, independent from one to the next."""

    def __init__(self, rng: np.random.Generator, width: int) -> None:
        self.rng, self.width = rng, width

    def take(self, slots: int) -> Floats:
        """(slot, width)."""
        return self.rng.standard_normal((slots, self.width))


class SmoothNormals(Normals):
    """Standard normal variates with the autocorrelation exp(-(lag / `memory_slots`)²).

    White noise on a coarse grid of knots is smoothed with a Gaussian kernel. The weights are
    normalised in each slot, so the marginal is exactly normal.
    """

    def __init__(self, rng: np.random.Generator, width: int, memory_slots: float) -> None:
        super().__init__(rng, width)
        self._knots_per_slot = 2 / (KNOT_SPACING * memory_slots)
        self._knots = np.empty((0, width))
        self._first_knot = self._slot = 0

    def take(self, slots: int) -> Floats:
        self.forget_before(self._slot)
        self._slot += slots
        return self.at(np.arange(self._slot - slots, self._slot))

    def at(self, slots: Ints) -> Floats:
        """(slot, width), for slots in any order. They count from 0."""
        end = int(slots.max() * self._knots_per_slot) + TAPS
        if (missing := end - self._first_knot - len(self._knots)) > 0:
            self._knots = np.vstack([self._knots, super().take(missing)])
        values = np.empty((len(slots), self.width))
        _smooth(self._knots, self._first_knot, slots, self._knots_per_slot, values)
        return values

    def forget_before(self, slot: int) -> None:
        first = int(slot * self._knots_per_slot)
        self._knots, self._first_knot = self._knots[first - self._first_knot :], first


def normals(rng: np.random.Generator, width: int, memory_slots: float) -> Normals:
    if memory_slots > LEAST_MEMORY_SLOTS:
        return SmoothNormals(rng, width, memory_slots)
    return Normals(rng, width)


@kernel
def _smooth(
    knots: Floats, first_knot: int, slots: Ints, knots_per_slot: float, values: Floats
) -> None:
    """Smooth two or three columns of knots, whose sums then stay in the processor's registers."""
    squared, last = KNOT_SPACING * KNOT_SPACING, values.shape[1] - 1
    for slot in range(len(values)):
        place = slots[slot] * knots_per_slot
        offset, near = int(place) - place - (TAPS // 2 - 1), knots[int(place) - first_knot :]
        # Successive Gaussian weights have ratios that fall geometrically.
        weight, ratio = 1.0, math.exp(-squared * (offset + 0.5))
        first = second = third = energy = 0.0
        for tap in range(TAPS):
            first += weight * near[tap, 0]
            second += weight * near[tap, 1]
            if last > 1:
                third += weight * near[tap, 2]
            energy += weight * weight
            weight *= ratio
            ratio *= math.exp(-squared)
        scale = 1 / math.sqrt(energy)
        values[slot, last] = third * scale
        values[slot, 0], values[slot, 1] = first * scale, second * scale
