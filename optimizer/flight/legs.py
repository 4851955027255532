"""Heights along a route over terrain: clear of the ground, and under the ceiling."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.arrays import Floats, Ints
from scenarios.place.terrain.ground import Ground

STRAY_M = 4.0  # the ground counts this far to each side of the track, and ahead and behind
ROUNDING_M = 0.1
LONGEST_STEP_M = 800.0  # between waypoints. Older releases of PX4 refuse more than 900 m
LEAST_ROOM_M, USUAL_ROOM_M = 2.0, 100.0  # between the lowest and the highest that it may fly


class Corridor(NamedTuple):
    """The heights above sea level between which an aircraft may fly along a route."""

    track_m: Floats  # (point, xy), a few metres apart
    turns: Ints  # the points at the route's corners, with the last
    floor_m: Floats
    roof_m: Floats  # at a cliff, it may be under the floor


def leg(
    ground: Ground,
    route_m: Floats,
    limits_m: tuple[float, float],
    hover_height_m: float,
    most_waypoints: int,
) -> Floats | None:
    """(waypoint, xyz) along a route of (corner, xy), midway between the clearance and the ceiling
    in `limits_m`. Heights are above sea level.

    Where it cannot keep both limits, it keeps the clearance. None if the route leaves the
    elevation data.
    """
    if not (found := corridor(ground, route_m, limits_m)):
        return None
    floor_m = found.floor_m
    roof_m = np.minimum(found.roof_m, floor_m + max(USUAL_ROOM_M, hover_height_m))
    most_points = max(int(LONGEST_STEP_M / _step_m(ground)), 1)
    for room_m in LEAST_ROOM_M * 1.5 ** np.arange(30):
        top_m = np.maximum(roof_m, floor_m + room_m)
        if len(corners := _corners(floor_m, top_m, found.turns, most_points)) <= most_waypoints:
            break
    return np.c_[found.track_m[corners], ((floor_m + top_m) / 2)[corners]]


def corridor(ground: Ground, route_m: Floats, limits_m: tuple[float, float]) -> Corridor | None:
    """Along (corner, xy), for this clearance and ceiling. None if it leaves the elevation data."""
    pieces = [_surveyed(ground, *ends_m, _step_m(ground)) for ends_m in pairwise(route_m)]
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
    clearance_m, ceiling_m = limits_m
    return Corridor(
        track_m, turns, near_m + clearance_m + ROUNDING_M, low_m + ceiling_m - ROUNDING_M
    )


def taut(found: Corridor, pinned_m: dict[int, float], slack_m: float) -> tuple[Ints, Floats]:
    """The points and heights of a string that is pulled tight through the corridor, and so climbs
    as little and as evenly as it can. It has a point at each turn.

    It passes as near as it may to the heights in `pinned_m`, by point, which include both ends.
    It bends `slack_m` inside the corridor: the more that is, the fewer points it needs.
    """
    floor_m, top_m = found.floor_m, np.maximum(found.roof_m, found.floor_m + 2 * slack_m)
    along_m = np.append(0, np.hypot(*np.diff(found.track_m, axis=0).T).cumsum())
    heights_m = {at: np.clip(z, floor_m[at], top_m[at]) for at, z in pinned_m.items()}
    spans = list(pairwise(sorted(heights_m)))
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        inner = slice(first + 1, last)
        ends_m = heights_m[first], heights_m[last]
        line_m = np.interp(along_m[inner], along_m[[first, last]], ends_m)
        outside_m = np.maximum(floor_m[inner] - line_m, line_m - top_m[inner])
        if outside_m[worst := int(outside_m.argmax())] > 0:
            at = first + 1 + worst
            heights_m[at] = np.clip(line_m[worst], floor_m[at] + slack_m, top_m[at] - slack_m)
            spans += [(first, at), (at, last)]
    bends = sorted(heights_m)
    points = np.union1d(bends, found.turns)
    return points, np.interp(along_m[points], along_m[bends], [heights_m[at] for at in bends])


def _step_m(ground: Ground) -> float:
    return min(ground.cell_m / 2, STRAY_M / 2)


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


def _corners(floor_m: Floats, top_m: Floats, turns: Ints, most_points: int) -> list[int]:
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
