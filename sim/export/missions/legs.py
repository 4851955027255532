"""Heights along a straight leg over terrain: clear of the ground, and under the ceiling."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimizer.compiled import Floats
from scenarios.terrain.ground import Ground

STRAY_M = 4.0  # the ground counts this far to each side of the track, and ahead and behind
ROUNDING_M = 0.1
LONGEST_STEP_M = 800.0  # between waypoints, so that the track is ours on any autopilot's sphere
LEAST_ROOM_M, USUAL_ROOM_M = 2.0, 100.0  # between the lowest and the highest that it may fly
MOST_WAYPOINTS = 400  # small autopilots hold little more


class Leg(NamedTuple):
    waypoints_m: Floats  # (waypoint, xyz), above sea level; the first is over the start
    highest_m: float  # that it gets over the ground under it


def leg(
    ground: Ground, start_m: Floats, end_m: Floats, clearance_m: float, ceiling_m: float
) -> Leg | None:
    """From over the (xy) `start_m` to over `end_m`, an (x, y, height above the ground).

    Where it cannot keep both limits, it keeps the clearance. None if it leaves the map.
    """
    step_m, offset_m = min(ground.cell_m / 2, STRAY_M / 2), end_m[:2] - start_m
    length_m = math.hypot(*offset_m)
    track_m = np.linspace(start_m, end_m[:2], math.ceil(length_m / step_m) + 2)
    under_m = ground.height_m(track_m)
    if np.isnan(under_m).any():
        return None
    reach = math.ceil(STRAY_M / step_m)
    sideways = np.array([-offset_m[1], offset_m[0]]) / max(length_m, 1e-9)
    beside_m = np.fmax.reduce(
        [ground.height_m(track_m + side * step_m * sideways) for side in range(-reach, reach + 1)]
    )
    near_m = sliding_window_view(np.pad(beside_m, reach, "edge"), 2 * reach + 1).max(axis=1)
    floor_m = near_m + clearance_m + ROUNDING_M
    # Between two points of the track the ground may dip a little below both.
    dips_m = np.abs(np.diff(np.pad(under_m, 1, "edge"), 2)) / 2
    roof_m = under_m + ceiling_m - ROUNDING_M - dips_m
    roof_m = np.minimum(roof_m, floor_m + max(USUAL_ROOM_M, end_m[2]))
    most_points = max(int(LONGEST_STEP_M / step_m), 1)
    for room_m in LEAST_ROOM_M * 1.5 ** np.arange(30):
        top_m = np.maximum(roof_m, floor_m + room_m)
        if len(corners := _corners(floor_m, top_m, most_points)) <= MOST_WAYPOINTS:
            break
    heights_m = ((floor_m + top_m) / 2)[corners]
    flown_m = np.interp(np.arange(len(track_m)), corners, heights_m)
    return Leg(np.c_[track_m[corners], heights_m], float((flown_m - under_m).max()))


def _corners(floor_m: Floats, top_m: Floats, most_points: int) -> list[int]:
    """Points half-way between the two, each as far on as a straight line stays between them."""
    middle_m, corners = (floor_m + top_m) / 2, [0]
    while (here := corners[-1]) < len(middle_m) - 1:
        ahead = slice(here + 1, here + 1 + most_points)
        steps = np.arange(1, len(middle_m[ahead]) + 1)
        low, wanted, high = (
            (each[ahead] - middle_m[here]) / steps for each in (floor_m, middle_m, top_m)
        )
        fits = (np.maximum.accumulate(low) <= wanted) & (wanted <= np.minimum.accumulate(high))
        corners.append(here + 1 + int(np.flatnonzero(fits)[-1]))
    return corners
