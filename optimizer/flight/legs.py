"""Heights along a route over terrain: clear of the ground, and under the ceiling."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.arrays import Floats
from scenarios.place.terrain.ground import Ground

STRAY_M = 4.0  # the ground counts this far to each side of the track, and ahead and behind
ROUNDING_M = 0.1
LONGEST_STEP_M = 800.0  # between waypoints. Older releases of PX4 refuse more than 900 m
LEAST_ROOM_M, USUAL_ROOM_M = 2.0, 100.0  # between the lowest and the highest that it may fly


class Leg(NamedTuple):
    waypoints_m: Floats  # (waypoint, xyz), above sea level; the first is over the start
    highest_m: float  # that it gets over the ground under it


def leg(
    ground: Ground,
    route_m: Floats,
    limits_m: tuple[float, float],
    hover_height_m: float,
    most_waypoints: int,
) -> Leg | None:
    """Waypoints along a route of (corner, xy), between the clearance and ceiling in `limits_m`.

    Where it cannot keep both limits, it keeps the clearance. None if the route leaves the
    elevation data.
    """
    (clearance_m, ceiling_m), step_m = limits_m, min(ground.cell_m / 2, STRAY_M / 2)
    pieces = [_surveyed(ground, *ends_m, step_m) for ends_m in pairwise(route_m)]
    turns = np.cumsum([len(piece.track_m) - 1 for piece in pieces])
    track_m, under_m, near_m, low_m = (
        _joined([getattr(piece, name) for piece in pieces])
        for name in ("track_m", "under_m", "near_m", "low_m")
    )
    if np.isnan(under_m).any():
        return None
    for turn, onward in zip(turns, pieces[1:], strict=False):
        near_m[turn] = max(near_m[turn], onward.near_m[0])
        low_m[turn] = min(low_m[turn], onward.low_m[0])
    floor_m = near_m + clearance_m + ROUNDING_M
    roof_m = np.minimum(low_m + ceiling_m - ROUNDING_M, floor_m + max(USUAL_ROOM_M, hover_height_m))
    most_points = max(int(LONGEST_STEP_M / step_m), 1)
    for room_m in LEAST_ROOM_M * 1.5 ** np.arange(30):
        top_m = np.maximum(roof_m, floor_m + room_m)
        if len(corners := _corners(floor_m, top_m, turns, most_points)) <= most_waypoints:
            break
    heights_m = ((floor_m + top_m) / 2)[corners]
    flown_m = np.interp(np.arange(len(track_m)), corners, heights_m)
    return Leg(np.c_[track_m[corners], heights_m], float((flown_m - under_m).max()))


def _joined(parts: list[Floats]) -> Floats:
    """One array of parts that each start where the last one ended."""
    return np.concatenate([parts[0][:1], *(part[1:] for part in parts)])


class _Survey(NamedTuple):
    track_m: Floats  # (point, xy), evenly spaced
    under_m: Floats  # the ground's height at each
    near_m: Floats  # its highest within STRAY_M
    low_m: Floats  # its lowest between the point's neighbours


def _surveyed(ground: Ground, start_m: Floats, end_m: Floats, step_m: float) -> _Survey:
    length_m = math.hypot(*(offset_m := end_m - start_m))
    track_m = np.linspace(start_m, end_m, math.ceil(length_m / step_m) + 2)
    under_m, reach = ground.height_m(track_m), math.ceil(STRAY_M / step_m)
    sideways = np.array([-offset_m[1], offset_m[0]]) / max(length_m, 1e-9)
    beside_m = np.fmax.reduce(
        [ground.height_m(track_m + side * step_m * sideways) for side in range(-reach, reach + 1)]
    )
    near_m = sliding_window_view(np.pad(beside_m, reach, "edge"), 2 * reach + 1).max(axis=1)
    dips_m = np.abs(np.diff(np.pad(under_m, 1, "edge"), 2)) / 2
    return _Survey(track_m=track_m, under_m=under_m, near_m=near_m, low_m=under_m - dips_m)


def _corners(floor_m: Floats, top_m: Floats, turns: Floats, most_points: int) -> list[int]:
    """Points half-way from floor to top, each as far on as a straight line stays between them."""
    middle_m, corners = (floor_m + top_m) / 2, [0]
    while (here := corners[-1]) < len(middle_m) - 1:
        next_turn = int(turns[np.searchsorted(turns, here, "right")])
        ahead = slice(here + 1, min(here + most_points, next_turn) + 1)
        steps = np.arange(1, len(middle_m[ahead]) + 1)
        low, wanted, high = (
            (each[ahead] - middle_m[here]) / steps for each in (floor_m, middle_m, top_m)
        )
        fits = (np.maximum.accumulate(low) <= wanted) & (wanted <= np.minimum.accumulate(high))
        corners.append(here + 1 + int(np.flatnonzero(fits)[-1]))
    return corners
