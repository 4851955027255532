"""A plan's rate with one UAV moved, the others held, and all reallocated."""

import math
from typing import TYPE_CHECKING

import numpy as np

from optimizer.access import access_for
from optimizer.channel.checked import CheckedModel
from optimizer.channel.layouts import layout_for
from optimizer.placement.airspace import Airspace
from optimizer.plan import Plan
from scenarios.arrays import Flags, Floats

if TYPE_CHECKING:
    from optimizer.flight.reach import Reach

TOLERANCE = 1e-4
DECIMALS = 2  # of a position in metres


class Mover:
    def __init__(self, plan: Plan, channel: CheckedModel) -> None:
        self.plan, self.held_m = plan, _short_positions_m(plan)
        self._layout = layout_for(plan.scenario, channel)
        self._airspace = Airspace(plan.scenario, _reach(plan))
        self._allocator = access_for(plan.scenario).allocator(self._layout)
        self._layout.hold(self.held_m)
        self._rate = self._held_rate()
        if self._allocator.unserved:
            self._allocator.forgiven = self._allocator.unserved
            self._rate = self._held_rate()

    def _held_rate(self) -> float:
        return self._allocator.solve(self._layout.gains(self.held_m), TOLERANCE / 100).rate

    @property
    def slowest_bps(self) -> float:
        """The slowest pair's rate with no UAV moved: the plan's own, if it was well allocated."""
        return float(self._rate / math.log(2) * self.plan.slowest_bps / self.plan.rate_bps_hz)

    @property
    def work(self) -> float:
        """Roughly the microseconds that one move takes."""
        pairs, uavs = len(self._layout.weights), len(self.held_m)
        return 0.2 * uavs * (pairs + uavs) + self._layout.move_work

    def share(self, uav: int, x_m: float, y_m: float) -> float:
        """The rate with this UAV there, over that with none moved. It is NaN over unknown ground,
        0 if fewer pairs are served, and infinite if more are."""
        positions_m = self.held_m.copy()
        positions_m[uav, :2] = round(x_m, DECIMALS), round(y_m, DECIMALS)
        if math.isnan(self._layout.place.height_m(positions_m[uav])):
            return math.nan
        rate = self._allocator.solve(self._layout.gains(positions_m), TOLERANCE).rate
        if lost := self._allocator.unserved - self._allocator.forgiven:
            return 0.0 if lost > 0 else math.inf
        return rate / self._rate

    def allows(self, uav: int, points_m: Floats) -> Flags:
        """Whether this UAV may be at each (point, xyz), beside the others."""
        return self._airspace.is_free(points_m, np.delete(self.held_m, uav, axis=0))


def _reach(plan: Plan) -> "Reach | None":
    if not (aircraft := plan.scenario.aircraft):
        return None
    from optimizer.flight.reach import Reach  # its libraries are slow to import

    return Reach(plan.scenario, aircraft)


def _short_positions_m(plan: Plan) -> Floats:
    """The placement with few decimals, but enough of them to keep within every limit."""
    for decimals in range(DECIMALS, 12):
        if not plan.scenario.breaches(positions_m := plan.positions_m.round(decimals) + 0):
            return positions_m
    return plan.positions_m
