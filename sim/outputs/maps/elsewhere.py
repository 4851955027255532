"""Where else could a UAV hover? The rate with it moved, the others held and all reallocated."""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from optimizer import Plan
from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.channel.checked import CheckedModel
from optimizer.channel.kinds import is_papers
from optimizer.channel.layouts import layout_for
from optimizer.channel.layouts.over_terrain import TerrainLayout
from optimizer.placement.airspace import Airspace
from scenarios.arrays import Floats
from sim.outputs.maps.quadtree import sample

CONTOURS = (0.8, 0.95, 0.99)  # as shares of the rate with no UAV moved
TOLERANCE = 1e-4
POINTS_RANGE = (150, 6000)  # for each UAV, by default
WORK = 2e7  # for the whole fleet, in units of about a microsecond
DECIMALS = 2  # of a position in metres


class Elsewhere(NamedTuple):
    """For one UAV, at its own height. The first point is where it is."""

    uav: int
    points_m: Floats  # (point, xy)
    shares: Floats  # (point,), of the rate at the first; NaN off the map
    is_allowed: np.ndarray  # (point,)


def usual_points(plan: Plan, channel: CheckedModel) -> int:
    """Fewer where each takes longer. The work is counted, so that one plan gives one map."""
    pairs, uavs = len(plan.scenario.pairs), len(plan.positions_m)
    work = 0.2 * uavs * (pairs + uavs) + (30 if is_papers(channel) else 800 + 6 * pairs)
    if plan.scenario.terrain:
        work += 100 + 7 * (len(np.unique(np.vstack(plan.scenario.antennas_m), axis=0)) + uavs)
    return int(np.clip(WORK / (uavs * work), *POINTS_RANGE))


def short_positions_m(plan: Plan) -> Floats:
    """The placement with few decimals, but enough of them to keep within every limit."""
    for decimals in range(DECIMALS, 12):
        if not plan.scenario.breaches(positions_m := plan.positions_m.round(decimals) + 0):
            return positions_m
    return plan.positions_m


class Mover:
    """Works out the rate with one UAV at a time away from its place."""

    def __init__(self, plan: Plan, channel: CheckedModel) -> None:
        self._plan, self._channel = plan, channel
        self._layout = layout = layout_for(plan.scenario, channel)
        self._airspace, self.held_m = Airspace(plan.scenario), short_positions_m(plan)
        self._allocator = NativeAllocator(layout.weights, len(self.held_m), layout.most_nats)
        if isinstance(layout, TerrainLayout):
            layout.hold(self.held_m)
        self._rate = self._allocator.solve(layout.gains(self.held_m), TOLERANCE / 100).rate

    @property
    def slowest_bps(self) -> float:
        """With no UAV moved. For a plan that was well allocated, this is its own rate."""
        return float(
            self._rate / math.log(2) * self._plan.planned_bps.min() / self._plan.rate_bps_hz
        )

    def survey(
        self, box_m: Floats, points: int | None, progress: Callable[[int, int], None]
    ) -> Iterator[Elsewhere]:
        """For each UAV that flies, about so many points in the box."""
        points = points or usual_points(self._plan, self._channel)
        flying = self._plan.scenario.uavs.flying
        done, total = count(1), points * len(flying)
        for uav in flying:
            yield self._around(uav, box_m, points, lambda: progress(min(next(done), total), total))

    def _around(self, uav: int, box_m: Floats, points: int, tick: Callable[[], None]) -> Elsewhere:
        positions_m, ground = self.held_m.copy(), self._airspace.ground

        def share(x_m: float, y_m: float) -> float:
            tick()
            positions_m[uav, :2] = round(x_m, DECIMALS), round(y_m, DECIMALS)
            if ground and np.isnan(ground.height_m(positions_m[uav])):
                return math.nan
            return (
                self._allocator.solve(self._layout.gains(positions_m), TOLERANCE).rate / self._rate
            )

        with threadpool_limits(1):
            points_m, shares = sample(share, box_m, self.held_m[uav, :2], CONTOURS, points)
        in_air_m = np.c_[points_m.round(DECIMALS), np.full(len(points_m), self.held_m[uav, 2])]
        is_allowed = self._airspace.is_free(in_air_m, np.delete(self.held_m, uav, axis=0))
        is_new = (in_air_m != self.held_m[uav]).any(axis=1)
        return Elsewhere(
            uav,
            np.vstack([self.held_m[uav, :2], in_air_m[is_new, :2]]),
            np.append(1.0, shares[is_new]),
            np.append(True, is_allowed[is_new]),
        )
