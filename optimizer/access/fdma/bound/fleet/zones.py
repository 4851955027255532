"""The no-fly zones as a grid of squares, so that compiled code can tell if a box is inside them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from scenarios import Scenario
from scenarios.arrays import Floats, Ints

SQUARES = 512  # along the longer side


class ClosedAir(NamedTuple):
    west_m: float
    south_m: float
    side_m: float
    closed: Ints  # (east, north): how many squares south-west of this corner are wholly in a zone


def closed_air(scenario: Scenario, frame_m: Floats) -> ClosedAir:
    """Only near the frame. Air outside the grid counts as open, which can only raise the bound."""
    if not scenario.place.zones:
        return ClosedAir(0.0, 0.0, 1.0, np.zeros((1, 1), np.int64))
    import shapely

    margin_m = scenario.uavs.zone_margin_m
    union = scenario.place.keep_out(margin_m)
    # Far enough to pass the edge of a zone that the frame's corners or its middle lie deep inside.
    points = shapely.points([*itertools.product(*frame_m.T[:2]), frame_m[:, :2].mean(axis=0)])
    depth_m = shapely.distance(union.boundary, points[shapely.contains(union, points)])
    reach_m = np.ptp(frame_m[:, :2], axis=0).max() / 4 + 1.2 * depth_m.max(initial=0)
    low_m, high_m = frame_m[0, :2] - reach_m, frame_m[1, :2] + reach_m
    side_m = float((high_m - low_m).max() / SQUARES)
    # A square is inside if its centre is further in than half its diagonal, and a little more.
    core = union.buffer(-0.75 * side_m - 0.1)
    shapely.prepare(core)
    east_m, north_m = (
        np.arange(a, b, side_m) + side_m / 2 for a, b in zip(low_m, high_m, strict=True)
    )
    inside = shapely.contains_xy(core, east_m[:, None], north_m)
    closed = np.pad(inside, (1, 0)).cumsum(axis=0, dtype=np.int64).cumsum(axis=1)
    return ClosedAir(float(low_m[0]), float(low_m[1]), side_m, closed)


@inner
def is_closed(air: ClosedAir, box: Floats) -> bool:
    west, east = (box[0, 0] - air.west_m) / air.side_m, (box[1, 0] - air.west_m) / air.side_m
    south, north = (box[0, 1] - air.south_m) / air.side_m, (box[1, 1] - air.south_m) / air.side_m
    columns, rows = air.closed.shape
    if not (west >= 0 and south >= 0 and east < columns - 1 and north < rows - 1):
        return False
    w, s, e, n = int(west), int(south), math.floor(east) + 1, math.floor(north) + 1
    squares = air.closed[e, n] - air.closed[w, n] - air.closed[e, s] + air.closed[w, s]
    return squares == (e - w) * (n - s)
