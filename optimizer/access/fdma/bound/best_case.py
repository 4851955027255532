"""Boxes of space, and the most gain that a link can have with its UAV anywhere inside one.

A box is (low, high) by (x, y, z). Its horizontal edges may be infinite, so a set of boxes covers
the whole plane and nothing is assumed about where the best placement lies.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import PPoly

from optimizer.channel.layouts.compiled_rician import (
    SPLINE_PIECES,
    ground_gain,
    ground_slopes,
    quantile_spline,
)
from optimizer.compiled import as_int, inner, kernel
from scenarios.arrays import Floats
from scenarios.schema import Channel

BINS = 16 * SPLINE_PIECES  # of tan(θ/2)
SPLINE_ERROR = 2e-6  # in ln φ: well above the spline's, and its bulge inside a bin
# The envelope's columns. Each of these has its running maximum from the horizon up to a bin, and in
# the next column that from overhead down to it.
QUANTILE, SLANTED, BEND = 0, 2, 4


@lru_cache(maxsize=8)
def envelopes(channel: Channel) -> Floats:
    """(bin, 6): running maxima, from each end, of ln φ, of ln(φ⁺·cos^α θ) and of `_bend`.

    φ⁺ is the running maximum of φ from the horizon.
    """
    spline, per_piece = quantile_spline(channel), BINS // SPLINE_PIECES
    values = spline @ np.vander(np.linspace(0, 1, per_piece + 1), 4).T
    if channel.environment:  # the quantile all but jumps, so trust only the knots
        bend = np.abs(np.diff(values[:, 0], 2, prepend=values[0, 0], append=values[-1, -1]))
        highest = np.repeat(values.max(axis=1) + np.minimum(bend, 1e-3), per_piece)
    else:
        highest = np.maximum(values[:, 1:], values[:, :-1]).ravel() + SPLINE_ERROR
    rising = np.maximum.accumulate(highest)
    low_edge_sq = (np.arange(BINS) / BINS) ** 2
    slanted = rising + channel.path_loss_exponent * np.log((1 - low_edge_sq) / (1 + low_edge_sq))
    columns = [
        np.maximum.accumulate(each[::order])[::order]
        for each in (highest, slanted, _bend(channel))
        for order in (1, -1)
    ]
    return np.stack(columns, axis=1)


def _bend(channel: Channel) -> Floats:
    """For each bin, d² times the most that the gain curves upward in any direction.

    With f = ln φ(θ), the gain f - α·ln d curves by at most (f''⁺ + √(α² + f'²)) / d² in the
    vertical plane, and downward across it if f' ≥ 0. Elsewhere, and with blockage, no limit holds.
    """
    if channel.environment:
        return np.full(BINS, np.inf)
    t = np.linspace(0, 1, BINS + 1)
    curve = PPoly(quantile_spline(channel).T, np.arange(SPLINE_PIECES + 1.0))
    first, second = (curve(t * SPLINE_PIECES, order) * SPLINE_PIECES**order for order in (1, 2))
    turn = (1 + t * t) / 2  # dt/dθ
    slope, curvature = first * turn, (second * turn + first * t) * turn
    where_rising = 1.02 * (curvature.clip(0) + np.hypot(channel.path_loss_exponent, slope))
    bend = np.where(slope > -1e-7, where_rising, np.inf)
    return np.maximum(bend[1:], bend[:-1])


@inner
def _bin(across_m: float, height_m: float) -> int:
    if height_m <= 0:  # below the horizon, φ is that of the horizon
        return 0
    return min(
        int(BINS * height_m / (math.sqrt(across_m * across_m + height_m * height_m) + across_m)),
        BINS - 1,
    )


@inner
def _most(envelope: Floats, column: int, lowest_bin: int, steepest_bin: int) -> float:
    """A bound on the column's function over these bins, whether or not it rises with elevation."""
    return min(envelope[steepest_bin, column], envelope[lowest_bin, column + 1])


@inner
def _reach_m(box: Floats, x_m: float, y_m: float) -> tuple[float, float]:
    """The least and the greatest horizontal distance from a ground node to the box."""
    east, north = (
        max(box[0, 0] - x_m, x_m - box[1, 0], 0.0),
        max(box[0, 1] - y_m, y_m - box[1, 1], 0.0),
    )
    far_east, far_north = (
        max(x_m - box[0, 0], box[1, 0] - x_m),
        max(y_m - box[0, 1], box[1, 1] - y_m),
    )
    return math.sqrt(east * east + north * north), math.sqrt(
        far_east * far_east + far_north * far_north
    )


@kernel
def best_ground_gain(envelope: Floats, exponent: float, box: Floats, node_m: Floats) -> float:
    """At least ln(φ·d^-α) between the ground node and any point of the box."""
    near, far = _reach_m(box, node_m[0], node_m[1])
    low, high = box[0, 2] - node_m[2], box[1, 2] - node_m[2]
    steepest, least_height = _bin(near, high), max(low, -high, 0.0)
    # The best angle and the shortest distance, each on its own.
    gain = _most(envelope, as_int(QUANTILE), _bin(far, low), steepest) - exponent / 2 * math.log(
        max(near * near + least_height * least_height, 1.0)
    )
    if near > 0:
        # With φ⁺ the gain falls with horizontal distance, so only the height is left to choose.
        slanted = _most(envelope, as_int(SLANTED), _bin(near, low), steepest)
        gain = min(gain, slanted - exponent * math.log(near))
    return gain


@inner
def _tangent_excess(envelope: Floats, box: Floats, node_m: Floats) -> float:
    """The most that the gain, anywhere in the box, lies above its tangent plane at the centre."""
    near, far = _reach_m(box, node_m[0], node_m[1])
    low, high = box[0, 2] - node_m[2], box[1, 2] - node_m[2]
    least_height = max(low, -high)
    if least_height < 1:  # the gain has a kink at the horizon, and at 1 m from the node
        return math.inf
    bend = _most(envelope, as_int(BEND), _bin(far, low), _bin(near, high))
    diagonal_sq = 0.0
    for axis in range(3):
        diagonal_sq += (box[1, axis] - box[0, axis]) * (box[1, axis] - box[0, axis])
    return bend * diagonal_sq / (8 * (near * near + least_height * least_height)) + SPLINE_ERROR


@kernel
def gain_tangent(
    envelope: Floats, spline: Floats, exponent: float, box: Floats, node_m: Floats
) -> tuple[float, float, tuple[float, float, float]]:
    """The gain at the box's centre; by how much its tangent plane must be raised to lie above the
    gain all through the box, which is infinite if that is too much to be of use; and its slopes."""
    excess = _tangent_excess(envelope, box, node_m)
    if not excess < 1:
        return 0.0, math.inf, (0.0, 0.0, 0.0)
    east, north = (box[0, 0] + box[1, 0]) / 2 - node_m[0], (box[0, 1] + box[1, 1]) / 2 - node_m[1]
    z = (box[0, 2] + box[1, 2]) / 2 - node_m[2]
    gain = ground_gain(spline, exponent, east, north, z)
    return gain, excess, ground_slopes(spline, exponent, east, north, z)


@inner
def at_corner(plane: Floats, corner: int) -> float:
    """A plane over a box is its height at the centre, and its rise to each upper face."""
    east, north, up = 2.0 * (corner & 1) - 1, 1.0 * (corner & 2) - 1, 0.5 * (corner & 4) - 1
    return plane[0] + east * plane[1] + north * plane[2] + up * plane[3]


@inner
def drop(plane: Floats) -> float:
    """How far a plane falls from a box's centre to its lowest corner."""
    return abs(plane[1]) + abs(plane[2]) + abs(plane[3])


def whole_space(lowest_m: float, highest_m: float) -> Floats:
    return np.array([[-np.inf, -np.inf, lowest_m], [np.inf, np.inf, highest_m]])


def middles_m(boxes: Floats, nodes_m: Floats) -> Floats:
    """(..., xyz): where to halve each edge. An infinite one is cut at the edge of the nodes, and
    then ever further out."""
    first, last = np.append(nodes_m.min(axis=0) - 1, 0), np.append(nodes_m.max(axis=0) + 1, 0)
    low, high = boxes[..., 0, :], boxes[..., 1, :]
    step = np.ptp(nodes_m, axis=0).max() / 4 + 10
    with np.errstate(invalid="ignore"):
        upward = np.where(low < last, last, 2 * low - last + step)
        downward = np.where(high > first, first, 2 * high - first - step)
        return np.where(np.isinf(low), downward, np.where(np.isinf(high), upward, (low + high) / 2))


def halves(boxes: Floats, middles: Floats, axis: np.ndarray) -> tuple[Floats, Floats]:
    """Each (box, 2, xyz) cut across its own `axis`."""
    lower, upper, each = boxes.copy(), boxes.copy(), np.arange(len(boxes))
    lower[each, 1, axis] = upper[each, 0, axis] = middles[each, axis]
    return lower, upper
