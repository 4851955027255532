"""The battery that it takes to fly from a base to anywhere and back, roughly, and by which way.

It is Dijkstra's method on a grid, over a smooth sheet between the clearance and the ceiling. So a
way goes round a mountain, or up its gentler side, where that is cheaper than straight over it.
"""

import math
from typing import Any

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from optimizer.flight import energy
from optimizer.flight.routes import cut_off
from scenarios.aircraft import Aircraft
from scenarios.arrays import Flags, Floats
from scenarios.place.terrain.ground import Ground

HALF_SIDE = 90  # the most points from the base to the grid's edge
LONGEST_STEP = 3  # along an axis: with 32 directions, a way is at most 1.3% too long
STEPS = [
    (east, north)
    for east in range(LONGEST_STEP + 1)
    for north in range(-LONGEST_STEP, LONGEST_STEP + 1)
    if math.gcd(east, north) == 1 and (east, north) > (0, 0)
]
SMOOTHINGS = 30
ANSWERS_WITHIN = 2.5  # spacings
STRAIGHTENING = 0.7  # by how many spacings a way may be moved, to have fewer corners
DETOUR_COST = 0.02  # on a steep slope a detour is free, and this keeps the way from wandering


class Valleys:
    def __init__(
        self,
        aircraft: Aircraft,
        base_m: Floats,
        radius_m: float,
        ground: Ground | None,
        limits_m: tuple[float, float],
        closed: Any,
    ) -> None:
        """`limits_m` are the clearance and the ceiling, and `closed` is the zones' shape."""
        self._aircraft = aircraft
        self.spacing_m = max(radius_m / HALF_SIDE, ground.cell_m / 2 if ground else 1.0)
        half = max(math.ceil(radius_m / self.spacing_m), LONGEST_STEP)
        axis_m = self.spacing_m * np.arange(-half, half + 1)
        self._points_m = base_m + np.stack(np.meshgrid(axis_m, axis_m, indexing="ij"), axis=-1)
        self._start = half * len(axis_m) + half
        sheet_m = np.zeros(self._points_m.shape[:2])
        if ground:
            sheet_m = _sheet_m(ground.height_m(self._points_m), limits_m)
        cost_s, self._previous = self._cheapest(sheet_m, closed)
        # What the same grid costs over open, level ground is known exactly, and is left out.
        level_s = self._level_s(self._cheapest_m(axis_m))
        # A point that no way reaches, as in a zone, still answers for its neighbours outside.
        cells_away, nearest = ndimage.distance_transform_edt(np.isinf(cost_s), None, True, True)
        self._nearest = tuple(nearest)
        self._beyond_s = (cost_s - level_s * (1 + DETOUR_COST))[self._nearest]
        if not closed.is_empty:  # a gap may be too narrow for the grid, and yet be open
            shut = shapely.contains_xy(
                cut_off(closed, base_m[None]), *np.moveaxis(self._points_m, -1, 0)
            )
            self._beyond_s[shut & (cells_away > ANSWERS_WITHIN)] += 60 * aircraft.usable_min
        self._sheet_m = sheet_m[self._nearest]

    def _level_s(self, across_m: Floats) -> Floats:
        return 2 * across_m / self._aircraft.ground_speed_mps

    def _cheapest_m(self, axis_m: Floats) -> Floats:
        """The length of the shortest way in the grid's steps, with nothing in the way."""
        steps = np.array([step for step in STEPS if step[1] >= 0])
        steps = steps[np.argsort(np.arctan2(steps[:, 1], steps[:, 0]))]
        units = steps / np.hypot(*steps.T)[:, None]
        faces = [np.linalg.solve(units[at : at + 2], [1, 1]) for at in range(len(units) - 1)]
        east_m, north_m = np.meshgrid(np.abs(axis_m), np.abs(axis_m), indexing="ij")
        return np.max([east * east_m + north * north_m for east, north in faces], axis=0)

    def _cheapest(self, sheet_m: Floats, closed: Any) -> tuple[Floats, Any]:
        numbers = np.arange(sheet_m.size).reshape(sheet_m.shape)
        heights_m, points_m = sheet_m.ravel(), self._points_m.reshape(-1, 2)
        is_near, is_inside = self._by_the_zones(closed)
        padded = np.pad(
            np.where(is_inside | np.isnan(sheet_m), -1, numbers), LONGEST_STEP, constant_values=-1
        )
        own = padded[LONGEST_STEP:-LONGEST_STEP, LONGEST_STEP:-LONGEST_STEP]
        starts, ends, costs_s = [], [], []
        for step in STEPS:
            other = np.roll(padded, np.negative(step), (0, 1))
            other = other[LONGEST_STEP:-LONGEST_STEP, LONGEST_STEP:-LONGEST_STEP]
            is_open = (own >= 0) & (other >= 0)
            if (doubtful := is_open & is_near).any():
                lines_m = points_m[np.c_[own[doubtful], other[doubtful]]]
                is_open[doubtful] = ~shapely.intersects(closed, shapely.linestrings(lines_m))
            start, end = own[is_open], other[is_open]
            across_m, up_m = self.spacing_m * np.hypot(*step), heights_m[end] - heights_m[start]
            cost_s = energy.both_ways_s(self._aircraft, across_m, up_m, heights_m[start] + up_m / 2)
            starts.append(start)
            ends.append(end)
            costs_s.append(cost_s + DETOUR_COST * self._level_s(across_m))
        edges = np.concatenate(costs_s), (np.concatenate(starts), np.concatenate(ends))
        graph = sparse.csr_array(edges, shape=(sheet_m.size,) * 2)
        cost_s, previous = dijkstra(graph, False, self._start, return_predecessors=True)
        return cost_s.reshape(sheet_m.shape), previous

    def _by_the_zones(self, closed: Any) -> tuple[Flags, Flags]:
        """Which points have a step that might touch a zone, and which are in one."""
        if closed.is_empty:
            nowhere = np.zeros(self._points_m.shape[:2], bool)
            return nowhere, nowhere
        longest_m = self.spacing_m * max(math.hypot(*step) for step in STEPS)
        is_near = shapely.dwithin(closed, shapely.points(self._points_m), longest_m)
        return is_near, shapely.contains_xy(closed, *np.moveaxis(self._points_m, -1, 0))

    def _cells(self, points_m: Floats) -> Floats:
        return ((points_m[..., :2] - self._points_m[0, 0]) / self.spacing_m).T

    def at(self, points_m: Floats) -> tuple[Floats, Floats]:
        """For each point: the battery beyond that of a straight and level flight at sea level,
        and the height at which the flight arrives."""
        cells = self._cells(points_m)
        beyond_s, sheet_m = (
            ndimage.map_coordinates(grid, cells, order=1, mode="nearest")
            for grid in (self._beyond_s, self._sheet_m)
        )
        return beyond_s, sheet_m

    def corners_m(self, end_m: Floats) -> Floats:
        """(corner, xy) of the cheapest way."""
        cell = tuple(self._cells(end_m).round().clip(0, len(self._points_m) - 1).astype(int))
        points = [np.ravel_multi_index([each[cell] for each in self._nearest], self._sheet_m.shape)]
        while points[-1] != self._start:
            points.append(self._previous[points[-1]])
        way_m = self._points_m.reshape(-1, 2)[[self._start, *points[-2:0:-1]]]
        line = shapely.LineString([*way_m, end_m[:2]])
        return shapely.get_coordinates(line.simplify(STRAIGHTENING * self.spacing_m))


def _sheet_m(ground_m: Floats, limits_m: tuple[float, float]) -> Floats:
    """As smooth as it can be between these heights over the ground. NaN where that is unknown."""
    is_unknown = np.isnan(ground_m)
    ground_m = ground_m[tuple(ndimage.distance_transform_edt(is_unknown, None, False, True))]
    floor_m, roof_m = ground_m + limits_m[0], ground_m + max(limits_m)
    sheet_m = floor_m + min(max(limits_m) - limits_m[0], 100) / 2
    for _ in range(SMOOTHINGS):
        sheet_m = ndimage.uniform_filter(sheet_m, 3, mode="nearest").clip(floor_m, roof_m)
    return np.where(is_unknown, np.nan, sheet_m)
