"""Cells of space, each with a ceiling on the gain of every ground link. They are halved at need."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.access.fdma.bound import best_case
from optimizer.access.fdma.bound.best_case import best_ground_gain, gain_tangent
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.compiled import inner
from scenarios.arrays import Flags, Floats, Ints

UP, DOWN = range(2)
# A link's gain in a cell is at most BEST, and at most a plane: its height at the CENTRE, and its
# RISE from there to the east, the north and the top face.
BEST, CENTRE, RISE = range(3)
PROBE, WHOLE_SPACE = range(2)  # the first two cells; the probe is a point that is moved about


class Cells(NamedTuple):
    nodes_m: Floats  # (pair, up or down, xyz)
    exponent: float
    spline: Floats
    envelope: Floats
    frame_m: Floats  # (low or high, xyz): round the nodes. Beyond it, cells grow ever wider
    boxes: Floats  # (cell, low or high, xyz)
    middles_m: Floats  # (cell, xyz): where each edge would be cut
    gains: Floats  # (cell, pair, up or down, 5)
    has_gains: Flags  # (cell,): they are filled in when it is first costed
    first_half: Ints  # (cell,): 0 until it is halved. The second half follows the first
    filled: Ints  # (1,): how many cells there are


def new_cells(layout: RicianLayout, most: int) -> Cells:
    """Only the whole of space, which has no ceilings: it must be halved before it is used."""
    altitude_m, nodes_m = layout.scenario.uavs.altitude_m, layout.nodes_m
    boxes = np.empty((most, 2, 3))
    boxes[WHOLE_SPACE] = best_case.whole_space(*altitude_m)
    frame_m = np.c_[[nodes_m.min(axis=0) - 10, nodes_m.max(axis=0) + 10], altitude_m]
    middles_m = np.empty((most, 3))
    middles_m[WHOLE_SPACE] = [*frame_m[0, :2], np.mean(altitude_m)]
    return Cells(
        nodes_m=np.stack([layout.sources_m, layout.destinations_m], axis=1),
        exponent=layout.exponent,
        spline=layout.spline,
        envelope=best_case.envelopes(layout.scenario.channel),
        frame_m=frame_m,
        boxes=boxes,
        middles_m=middles_m,
        gains=np.zeros((most, len(layout.weights), 2, 5)),
        has_gains=np.arange(most) == WHOLE_SPACE,
        first_half=np.zeros(most, np.int64),
        filled=np.array([WHOLE_SPACE + 1]),
    )


@inner
def fill_gains(cells: Cells, cell: int) -> None:
    box, cells.has_gains[cell] = cells.boxes[cell], True
    for pair in range(len(cells.nodes_m)):
        for end in range(2):
            node_m, gain = cells.nodes_m[pair, end], cells.gains[cell, pair, end]
            gain[BEST] = best_ground_gain(cells.envelope, cells.exponent, box, node_m)
            centre, excess, slopes = gain_tangent(
                cells.envelope, cells.spline, cells.exponent, box, node_m
            )
            gain[CENTRE] = centre + excess if excess < math.inf else gain[BEST]
            for axis in range(3):
                rise = slopes[axis] * (box[1, axis] - box[0, axis]) / 2
                gain[RISE + axis] = rise if excess < math.inf else 0.0


@inner
def _middle_m(low: float, high: float, first: float, last: float) -> float:
    """An infinite edge is cut at the frame, from `first` to `last`, and then ever further out."""
    if low == -math.inf:
        return first if high > first else 2 * high - first - (last - first) / 4
    if high == math.inf:
        return last if low < last else 2 * low - last + (last - first) / 4
    return (low + high) / 2


@inner
def halve(cells: Cells, cell: int) -> int:
    """Cut its longest edge. Returns the first half; or 0, if there is no room for more cells."""
    first, boxes = cells.filled[0], cells.boxes
    if cells.first_half[cell] or first + 2 > len(boxes):
        return cells.first_half[cell]
    cut, longest_m = 0, 0.0
    for axis in range(3):
        if boxes[cell, 1, axis] - boxes[cell, 0, axis] > longest_m:
            cut, longest_m = axis, boxes[cell, 1, axis] - boxes[cell, 0, axis]
    for half in range(first, first + 2):
        for axis in range(3):
            low, high = boxes[cell, 0, axis], boxes[cell, 1, axis]
            if axis == cut:
                middle = cells.middles_m[cell, axis]
                low, high = (low, middle) if half == first else (middle, high)
            boxes[half, 0, axis], boxes[half, 1, axis] = low, high
            cells.middles_m[half, axis] = _middle_m(
                low, high, cells.frame_m[0, axis], cells.frame_m[1, axis]
            )
    cells.filled[0], cells.first_half[cell] = first + 2, first
    return first
