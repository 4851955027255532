"""BFGS ascent on ln η within the altitude range, one evaluation at a time.

SciPy's L-BFGS-B spends several times longer between evaluations than a small allocation takes.
The line search asks only for the weak Wolfe conditions, which lets BFGS follow the ridges where
the bottleneck passes from one pair to another.
"""

import math

import numpy as np

from optimizer.compiled import inner, kernel
from scenarios.arrays import Floats

# The rows of the vectors, and the entries of the scalars, that carry over between calls.
POSITION, GRADIENT, DIRECTION, MOVE, CHANGE, IMAGE = range(6)
VALUE, LENGTH, SHORTEST, LONGEST, TRIES = range(5)
MOST_TRIES = 8


class Bfgs:
    def __init__(self, uavs: int, lowest_m: float, highest_m: float) -> None:
        size = 3 * uavs
        arrays = np.zeros((6, size)), np.zeros(5), np.zeros((size, size))
        self._state = (*arrays, lowest_m, highest_m)
        self.restart()

    def restart(self) -> None:
        self._state[1][VALUE] = -math.inf

    def next_point(
        self, positions_m: Floats, log_rate: float, slopes: Floats
    ) -> tuple[Floats, float]:
        """The next point and its expected gain, from the last one's value and `Layout.slopes`."""
        trial_m = np.empty_like(positions_m)
        return trial_m, _advance(*self._state, positions_m, log_rate, slopes, trial_m)


@inner
def _start(inverse: Floats, slopes: Floats) -> None:
    mean = 1e-300
    for uav in range(len(slopes)):
        mean += slopes[uav, 3] / len(slopes)
    for i in range(len(inverse)):
        for j in range(len(inverse)):
            inverse[i, j] = 0.0
        inverse[i, i] = 1 / max(slopes[i // 3, 3], 0.01 * mean)


@inner
def _update(inverse: Floats, vectors: Floats) -> None:
    size = len(inverse)
    bend, stretch = 0.0, 0.0
    for i in range(size):
        vectors[IMAGE, i] = 0.0
        for j in range(size):
            vectors[IMAGE, i] += inverse[i, j] * vectors[CHANGE, j]
        bend += vectors[MOVE, i] * vectors[CHANGE, i]
        stretch += vectors[IMAGE, i] * vectors[CHANGE, i]
    if bend > 1e-14:
        for i in range(size):
            for j in range(size):
                square = (1 + stretch / bend) * vectors[MOVE, i] * vectors[MOVE, j]
                cross = vectors[MOVE, i] * vectors[IMAGE, j] + vectors[IMAGE, i] * vectors[MOVE, j]
                inverse[i, j] += (square - cross) / bend


@inner
def _aim(inverse: Floats, vectors: Floats, lowest_m: float, highest_m: float) -> None:
    size = len(inverse)
    for held in range(2, size, 3):
        z, slope = vectors[POSITION, held], vectors[GRADIENT, held]
        if (z <= lowest_m and slope <= 0) or (z >= highest_m and slope >= 0):
            # Take the height out of the model, leaving the curvature of the others as it was.
            vectors[GRADIENT, held] = 0.0
            for i in range(size):
                if i != held and inverse[i, held] != 0:
                    share = inverse[i, held] / inverse[held, held]
                    for j in range(size):
                        inverse[i, j] -= share * inverse[held, j]
                    inverse[i, held] = 0.0
            for j in range(size):
                inverse[held, j] = inverse[j, held]
    for i in range(size):
        vectors[DIRECTION, i] = 0.0
        for j in range(size):
            vectors[DIRECTION, i] += inverse[i, j] * vectors[GRADIENT, j]


@kernel
def _advance(
    vectors: Floats,
    scalars: Floats,
    inverse: Floats,
    lowest_m: float,
    highest_m: float,
    positions_m: Floats,
    value: float,
    slopes: Floats,
    trial_m: Floats,
) -> float:
    size = len(inverse)
    promised, remaining = 0.0, 0.0
    for i in range(size):
        move = positions_m[i // 3, i % 3] - vectors[POSITION, i]
        vectors[MOVE, i] = move
        vectors[CHANGE, i] = vectors[GRADIENT, i] - slopes[i // 3, i % 3] if move != 0 else 0.0
        promised += move * vectors[GRADIENT, i]
        remaining += move * slopes[i // 3, i % 3]

    scalars[TRIES] += 1
    fresh = scalars[VALUE] == -math.inf
    if not fresh and not value > scalars[VALUE] + 1e-4 * max(promised, 0.0):
        if scalars[TRIES] > MOST_TRIES:
            return 0.0
        scalars[LONGEST] = scalars[LENGTH]
        share = promised / (2 * (promised + scalars[VALUE] - value) + 1e-300)  # a parabola's top
        scalars[LENGTH] = scalars[SHORTEST] + min(max(share, 0.1), 0.5) * (
            scalars[LONGEST] - scalars[SHORTEST]
        )
    elif not fresh and remaining > 0.7 * promised and scalars[TRIES] < MOST_TRIES / 2:
        scalars[SHORTEST] = scalars[LENGTH]
        scalars[LENGTH] = min(3 * scalars[LENGTH], (scalars[LENGTH] + scalars[LONGEST]) / 2)
    else:
        if fresh:
            _start(inverse, slopes)
        else:
            _update(inverse, vectors)
        for i in range(size):
            vectors[POSITION, i], vectors[GRADIENT, i] = (
                positions_m[i // 3, i % 3],
                slopes[i // 3, i % 3],
            )
        _aim(inverse, vectors, lowest_m, highest_m)
        scalars[VALUE], scalars[LENGTH], scalars[TRIES] = value, 1.0, 0.0
        scalars[SHORTEST], scalars[LONGEST] = 0.0, math.inf

    expected = 0.0
    for i in range(size):
        coordinate = vectors[POSITION, i] + scalars[LENGTH] * vectors[DIRECTION, i]
        trial_m[i // 3, i % 3] = (
            min(max(coordinate, lowest_m), highest_m) if i % 3 == 2 else coordinate
        )
        expected += vectors[GRADIENT, i] * vectors[DIRECTION, i] / 2
    return expected
