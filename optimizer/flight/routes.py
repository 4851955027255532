"""The shortest way from home to a UAV's point that keeps clear of the no-fly zones."""

import heapq
import math
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from scenarios.arrays import Floats
from scenarios.place.zones import grown

# Kept beyond the scenario's margin, as an autopilot cuts corners. Less, if there is no other way.
ROOMS_M = (5.0, 1.0, 0.05)
NEXT_TO_M = 100.0  # zones this near a blocked route are likely to be in the way of the next


class Router:
    def __init__(self, zone_shapes: list[Any], margin_m: float) -> None:
        self.margin_m, self._tree = margin_m, shapely.STRtree(zone_shapes)

    def route_m(self, home_m: Floats, end_m: Floats) -> Floats | None:
        """The route as (corner, xy), with both ends; None if the zones leave no way.

        Of thousands of zones few are in the way, so each counts once a route has come near it.
        """
        ends_m, keep_m = np.array([home_m, end_m]), self.margin_m + ROOMS_M[0]
        route_m: Floats | None = ends_m
        counted: set[int] = set()
        while route_m is not None and self._within(route_m, keep_m) - counted:
            counted |= self._within(route_m, keep_m + NEXT_TO_M)
            route_m = self._round(shapely.union_all(self._tree.geometries[sorted(counted)]), ends_m)
        return route_m

    def clearance_m(self, route_m: Floats) -> float:
        _, distances_m = self._tree.query_nearest(shapely.LineString(route_m), return_distance=True)
        return float(distances_m.min(initial=np.inf))

    def _within(self, route_m: Floats, distance_m: float) -> set[int]:
        return set(self._tree.query(shapely.LineString(route_m), "dwithin", distance_m).tolist())

    def _round(self, zones: Any, ends_m: Floats) -> Floats | None:
        for room_m in ROOMS_M:
            obstacles = _Obstacles(zones, self.margin_m, room_m)
            exits_m = [obstacles.way_out_m(point_m) for point_m in ends_m]
            margin_m = 0 if room_m == ROOMS_M[-1] else self.margin_m
            ways = zip(ends_m, exits_m, strict=True)
            is_safe = all(_is_safe(zones, *way, margin_m) for way in ways)
            if is_safe and (between_m := obstacles.shortest_m(*exits_m)) is not None:
                corners_m = np.vstack([ends_m[0], between_m, ends_m[1]])
                is_new = np.hypot(*np.diff(corners_m, axis=0).T) > 0
                return corners_m[[True, *is_new]] if is_new.any() else ends_m
        return None


def cut_off(closed: Any, starts_m: Floats) -> Any:
    """The open air that this shapely shape shuts off from every start, (point, xy)."""
    starts = shapely.points(starts_m)
    frame = shapely.box(*shapely.total_bounds([closed, *starts])).buffer(1e6)
    parts = shapely.get_parts(frame - closed)
    return shapely.union_all(np.delete(parts, shapely.distance(parts[:, None], starts).argmin(0)))


def densified(path_m: Floats, step_m: float) -> Floats:
    """A path of (point, xy or xyz), with no more than `step_m` of ground between points."""
    pieces_m = [
        np.linspace(start_m, end_m, int(math.dist(start_m[:2], end_m[:2]) / step_m) + 2)[1:]
        for start_m, end_m in pairwise(path_m)
    ]
    return np.vstack([path_m[0], *pieces_m])


def _is_safe(zones: Any, start_m: Floats, exit_m: Floats, margin_m: float) -> bool:
    """An end may be close to a zone, but the way out from it must not come closer."""
    start, way = shapely.Point(start_m), shapely.LineString([start_m, exit_m])
    if own_m := zones.distance(start):
        return bool(zones.distance(way) > 0.99 * min(own_m, margin_m))
    # On an edge, or between a circle and the polygon that stands for it.
    return bool((zones & way).length <= 2 * zones.boundary.distance(start) + 1e-6)


class _Obstacles:
    """The zones, grown by their margin and about one to three times the room, with few corners."""

    def __init__(self, zones: Any, margin_m: float, room_m: float) -> None:
        self.shape = grown(zones.simplify(room_m / 4), margin_m + 2.25 * room_m).simplify(room_m)
        self._edge = self.shape.boundary
        # A little smaller, so that a line may touch the edge.
        self._core = self.shape.buffer(-room_m / 10, join_style="mitre")
        shapely.prepare([self.shape, self._edge, self._core])

    def way_out_m(self, point_m: Floats) -> Floats:
        """The point itself if it is outside, and else the nearest that is."""
        if not shapely.contains_xy(self.shape, *point_m):
            return point_m
        return shapely.get_coordinates(shapely.shortest_line(self._edge, shapely.Point(point_m)))[0]

    def shortest_m(self, start_m: Floats, end_m: Floats) -> Floats | None:
        """A*, over the corners round which a taut string could bend."""
        if (air := self._air_round(start_m, end_m)) is None:
            return None
        corners_m, before_m, after_m = _outward_corners(air, np.array([start_m, end_m]))
        start, end = 0, 1
        left_m = np.hypot(*(corners_m - end_m).T)
        gone_m, previous = np.full(len(corners_m), np.inf), np.zeros(len(corners_m), int)
        gone_m[start], waiting = 0, [(left_m[start], start)]
        while waiting and (entry := heapq.heappop(waiting))[1] != end:
            if entry[0] > gone_m[here := entry[1]] + left_m[here]:
                continue
            step_m = corners_m - corners_m[here]
            then_m = gone_m[here] + np.hypot(*step_m.T)
            is_useful = (then_m < gone_m - 1e-6) & (then_m + left_m < gone_m[end])
            is_useful &= _grazes(step_m, before_m, after_m)
            is_useful &= _grazes(step_m, before_m[here], after_m[here])
            tried = np.flatnonzero(is_useful)
            ends_m = np.stack(np.broadcast_arrays(corners_m[here], corners_m[tried]), axis=1)
            for there in tried[~shapely.intersects(self._core, shapely.linestrings(ends_m))]:
                gone_m[there], previous[there] = then_m[there], here
                heapq.heappush(waiting, (then_m[there] + left_m[there], there))
        if gone_m[end] == np.inf:
            return None
        path = [end]
        while path[-1] != start:
            path.append(previous[path[-1]])
        return corners_m[path[::-1]]

    def _air_round(self, start_m: Floats, end_m: Floats) -> Any:
        """The connected open air that holds both points, if there is one."""
        ends = shapely.points([start_m, end_m])
        frame = shapely.box(*shapely.total_bounds([self.shape, *ends]))
        parts = shapely.get_parts(frame.buffer(10, join_style="mitre") - self.shape)
        holds_both = shapely.dwithin(parts[:, None], ends, 1e-6).all(axis=1)
        return parts[holds_both][0] if holds_both.any() else None


def _outward_corners(air: Any, ends_m: Floats) -> tuple[Floats, Floats, Floats]:
    """The two ends, then each corner that juts into the air; and the edges from each corner."""
    found = [(ends_m, 0 * ends_m, 0 * ends_m)]
    for ring in shapely.get_rings(orient(air)):  # the air is on the left of each
        ring_m = shapely.get_coordinates(ring)[:-1]
        before_m, after_m = (np.roll(ring_m, shift, axis=0) - ring_m for shift in (1, -1))
        juts = _cross(before_m, after_m) > 0
        found.append((ring_m[juts], before_m[juts], after_m[juts]))
    corners_m, before_m, after_m = (np.vstack(each) for each in zip(*found, strict=True))
    return corners_m, before_m, after_m


def _grazes(step_m: Floats, before_m: Floats, after_m: Floats) -> Any:
    """Whether a line along the step has both of a corner's edges on one side of it."""
    sides = _cross(step_m, before_m), _cross(step_m, after_m)
    return (sides[0] * sides[1] >= 0) | (np.minimum(*np.abs(sides)) < 1e-6 * np.hypot(*step_m.T))


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
