"""A failsafe's return, which flies home straight and level from wherever the UAV is."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from optimizer.flight import densified
from scenarios.arrays import Floats
from scenarios.place.terrain.ground import Ground

LEAST_STEP_M = 2.0
MOST_SAMPLES = 500_000  # of the ground; a wider fan of returns gets longer steps
GRAZE_M2 = 1.0  # a point on a zone's edge is not a return through it


class Returns(NamedTuple):
    """The returns from points all along a path. Heights are above home."""

    start_m: Floats  # (point,): the UAV's height there
    highest_m: Floats  # (point,): that of the highest ground on the way home
    lowest_m: float  # that of the lowest ground under any return
    unseen_m: float = 0.0  # how much higher a summit between two samples may be
    is_covered: bool = True  # by the elevation data

    def height_m(self, clearance_m: float) -> int:
        """The least return height at which every return keeps the clearance."""
        return math.ceil(self.highest_m.max() + self.unseen_m + clearance_m)

    def least_clearance_m(self, height_m: float) -> float:
        """The least clearance of a return set to this height. Negative if it hits the ground."""
        return float((np.maximum(self.start_m, height_m) - self.highest_m).min())


def over_flat_ground(path_m: Floats) -> Returns:
    return Returns(start_m=path_m[:, 2], highest_m=np.zeros(len(path_m)), lowest_m=0.0)


def over_terrain(ground: Ground, path_m: Floats, home_above_sea_m: float) -> Returns:
    """`path_m` is (waypoint, xyz), and starts over home. The ground is sampled on rays from there,
    and each point of the path returns along the nearest ray."""
    home_m, points_m = path_m[0, :2], densified(path_m, LEAST_STEP_M)
    east_m, north_m = (points_m[:, :2] - home_m).T
    away_m, bearing = np.hypot(east_m, north_m), np.arctan2(north_m, east_m)
    bearing[away_m == 0] = bearing[(away_m > 0).argmax()]
    bearing = np.unwrap(bearing)
    arc_m = np.ptp(bearing) * away_m.max()
    step_m = max(math.sqrt(arc_m * away_m.max() / MOST_SAMPLES), LEAST_STEP_M)
    rays = np.linspace(bearing.min(), bearing.max(), math.ceil(arc_m / step_m) + 1)
    along_m = np.arange(0, away_m.max() + step_m, step_m)
    directions = np.c_[np.cos(rays), np.sin(rays)]
    ground_m = ground.height_m(home_m + directions[:, None] * along_m[:, None]) - home_above_sea_m

    start = rays.searchsorted(bearing).clip(max=len(rays) - 1), (away_m / step_m).astype(int)
    return Returns(
        start_m=points_m[:, 2],
        highest_m=np.fmax.accumulate(ground_m, axis=1)[start],
        lowest_m=float(np.fmin.accumulate(ground_m, axis=1)[start].min()),
        unseen_m=step_m * min(ground.steepest, 1.0),
        is_covered=not np.isnan(ground_m.cumsum(axis=1)[start]).any(),
    )


def zones_crossed(route_m: Floats, zone_shapes: list[Any]) -> list[int]:
    """The indices of the zones that a return from anywhere on a route of (corner, xy) crosses."""
    fan = shapely.union_all(
        [shapely.MultiPoint([route_m[0], *ends_m]).convex_hull for ends_m in pairwise(route_m)]
    )
    near = np.flatnonzero(shapely.intersects(fan, zone_shapes)).tolist()
    return [zone for zone in near if (fan & zone_shapes[zone]).area > GRAZE_M2]
