"""Sampling a function of the plane, most densely where its contours run."""

import heapq
import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from scenarios.arrays import Floats

GRID_SHARE = 0.4  # of the samples go on the first, even grid
FINEST = 2**7  # a cell of that grid is halved down to this fraction of its side
# How much a cell deserves to be split, against one that a contour crosses.
BY_ITS_VALUE, ROUND_THE_PEAK = 0.3, 3.0


def sample(
    function: Callable[[float, float], float],
    box: Floats,
    peak: Floats,
    levels: Sequence[float],
    count: int,
) -> tuple[Floats, Floats]:
    """About `count` (point, xy) in the box, and the values there, which run up to about 1.

    `peak` is a point where the value is known to be 1, however narrow its hill. NaN is no value.
    """
    sides = box[1] - box[0]
    cells = np.maximum(np.rint(sides * math.sqrt(GRID_SHARE * count / sides.prod())), 1).astype(int)
    (west, south), (step_x, step_y) = box[0].tolist(), (sides / cells / FINEST).tolist()
    peak_i, peak_j = ((peak - box[0]) / (step_x, step_y)).tolist()
    known: dict[tuple[int, int], float] = {}
    waiting: list[tuple[float, int, int, int]] = []

    def visit(i: int, j: int, size: int) -> None:
        values = []
        for corner in product((i, i + size), (j, j + size)):
            if corner not in known:
                known[corner] = function(west + corner[0] * step_x, south + corner[1] * step_y)
            if not math.isnan(known[corner]):
                values.append(known[corner])
        if abs(i + size / 2 - peak_i) <= size and abs(j + size / 2 - peak_j) <= size:
            merit = ROUND_THE_PEAK if min(values, default=0) < max(levels) else BY_ITS_VALUE
        elif values and any(min(values) < level <= max(values) for level in levels):
            merit = 1.0
        else:
            merit = BY_ITS_VALUE * min(max(values, default=0), 1)
        if size > 1:
            heapq.heappush(waiting, (-merit * size, i, j, size))

    for i, j in product(*map(range, cells.tolist())):
        visit(i * FINEST, j * FINEST, FINEST)
    while waiting and len(known) < count:
        _, i, j, size = heapq.heappop(waiting)
        for di, dj in product((0, size // 2), repeat=2):
            visit(i + di, j + dj, size // 2)
    return box[0] + np.array(list(known)) * (step_x, step_y), np.array(list(known.values()))
