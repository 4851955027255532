"""The local phase over terrain: one UAV at a time tries a step, and all is allocated again.

The best points lie where rays just clear a ridge, and a slope says nothing of the cliff ahead. So
steps are tried, not computed. Most are turned down by the prices alone, without a solve.
"""

import math

import numpy as np

from optimizer.channel.layouts.base import Layout
from optimizer.placement.airspace import Airspace
from optimizer.placement.cliffs.viewpoints import SAME_PLACE
from optimizer.placement.objective import Objective, Placement
from scenarios.arrays import Floats

ROUGH, FINE = 3e-5, 1e-6  # the least relative gains that count
TRIES = 8  # of each UAV in a round
# A climb is given up if so many more rounds like the last would leave it this far below the best.
HOPE, SLACK = 4, 0.01
RESTLESS_SHARE = 0.15  # of the rounds move a UAV that has settled
OPEN_SHARE = 0.15  # of the steps are judged on all links at once, in case a new one helps
LEVEL_SHARE = 0.75  # of the steps keep the height, since most UAVs are best at their ceiling
STEP_SPREAD = 0.5  # the standard deviation of a step's logarithm
MOST_ROUNDS, FINE_ROUNDS, POLISHES = 40, 2, 4
GROWTH, SHRINKAGE = 1.8, 0.8  # of a UAV's step, after a success and after a failure
GOOD = 0.98  # a climb that ends above this share of the best has settled its UAVs
MOST_SETTLED = 500
LEAST_STEP_M = 0.05


def any_way(rng: np.random.Generator) -> Floats:
    """(xyz,): a step of about unit length."""
    way = rng.standard_normal(3)
    way = way * math.exp(STEP_SPREAD * rng.standard_normal()) / math.sqrt(2)
    if rng.random() < LEVEL_SHARE:
        way[2] = 0.0
    return way


class BlockAscent:
    def __init__(
        self,
        objective: Objective,
        layout: Layout,
        airspace: Airspace,
        first_step_m: float,
        rng: np.random.Generator,
    ) -> None:
        self.objective, self.layout, self.airspace, self.rng = objective, layout, airspace, rng
        self._first_step_m = first_step_m
        self._record_bps_hz = 0.0  # on the search's own, quicker profiles
        self._is_fine = False
        self._passed: list[Placement] = []  # in the last fine climb
        self._settled_m: Floats = np.empty((0, 3))

    def __call__(self, start_m: Floats) -> Placement:
        found = self._climb(start_m, self._first_step_m, ROUGH, self._record_bps_hz)
        if found.rate_bps_hz > self._record_bps_hz * GOOD:
            self._settled_m = np.vstack([found.positions_m, self._settled_m])[:MOST_SETTLED]
        if found.rate_bps_hz > self._record_bps_hz * (1 + 10 * ROUGH):
            confirmed = self._confirmed(found)
            if self._climb_finely(confirmed.positions_m, ROUGH, FINE_ROUNDS):
                self._record_bps_hz = max(self._record_bps_hz, confirmed.rate_bps_hz)
        self.objective.log("local", found.rate_bps_hz)
        return found

    def _confirmed(self, found: Placement) -> Placement:
        """A climb also finds where the estimate of an aircraft's reach is too kind."""
        reach, airspace = self.airspace.reach, self.airspace
        if not reach or reach.holds(found.positions_m[airspace.movable], confirmed=True).all():
            return found
        positions_m = airspace.nearest_allowed(found.positions_m)
        return Placement(positions_m, self.objective.rate_bps_hz(positions_m))

    def polish(self, times: int = POLISHES) -> None:
        for _ in range(times if self.layout.scenario.optimizer.effort else 0):
            best = self.objective.best
            if best and (found := self._climb_finely(best.positions_m, FINE, MOST_ROUNDS)):
                self.objective.log("local", found.rate_bps_hz)

    def _climb_finely(self, start_m: Floats, precision: float, rounds: int) -> Placement | None:
        """A climb finds the crests that fall between a profile's points. So only what holds on
        the finest profiles can become the best, and only if any aircraft can keep it."""
        self._passed.clear()
        self.layout.look(finely=True)
        self._is_fine = self.airspace.is_exacting = True
        self._climb(start_m, self._first_step_m / 8, precision, 0.0, rounds)
        self.layout.look(finely=False)
        self._is_fine = self.airspace.is_exacting = False
        back = 1
        while back <= len(self._passed):
            if self.airspace.can_keep((found := self._passed[-back]).positions_m):
                self.objective.offer(found)
                return found
            back *= 2
        return None

    def _climb(
        self,
        start_m: Floats,
        step_m: float,
        precision: float,
        rival_bps_hz: float,
        rounds: int = MOST_ROUNDS,
    ) -> Placement:
        self._precision = precision
        self._stand_at(start_m, self.objective.rate_bps_hz(start_m, 0.0, precision / 2))
        steps_m, idle = np.full(len(start_m), step_m), 0
        away_m = np.abs(start_m[:, None] - self._settled_m).max(axis=2).min(axis=1, initial=np.inf)
        is_settled = away_m < self._first_step_m / SAME_PLACE
        movable = self.airspace.movable
        for _ in range(rounds):
            before_bps_hz = self._now.rate_bps_hz
            # A UAV where an earlier climb left it has little to gain, unless this one is the best.
            rests = is_settled[movable] & (self.rng.random(len(movable)) > RESTLESS_SHARE)
            rests &= before_bps_hz < rival_bps_hz and not rests.all()
            for uav in self.rng.permutation(movable[~rests]).tolist():
                steps_m[uav] = self._move(uav, steps_m[uav])
            gain = self._now.rate_bps_hz / max(before_bps_hz, 1e-300) - 1
            idle = idle + 1 if gain < 10 * precision else 0
            if idle == 3 or self._now.rate_bps_hz * (1 + HOPE * gain + SLACK) < rival_bps_hz:
                break
        return self._now

    def _stand_at(self, positions_m: Floats, rate_bps_hz: float) -> None:
        self._now = Placement(positions_m, rate_bps_hz)
        self._in_use = self.layout.in_use(self.objective.allocator.elasticity())
        self.layout.keep()
        if self._is_fine:
            self._passed.append(self._now)
            if not self.airspace.reach:
                self.objective.offer(self._now)  # a time limit may end the climb at any solve

    def _move(self, uav: int, step_m: float) -> float:
        """Returns the size of the UAV's next step. A way that fails is tried backwards."""
        way, is_reversed = any_way(self.rng), False
        for _ in range(TRIES):
            if self._try(uav, step_m * way):
                step_m, is_reversed = step_m * GROWTH, True
            elif is_reversed:
                step_m, way, is_reversed = step_m * SHRINKAGE**2, any_way(self.rng), False
            else:
                way, is_reversed = -way, True
        return max(step_m, LEAST_STEP_M)

    def _try(self, uav: int, offset_m: Floats) -> bool:
        airspace, positions_m = self.airspace, self._now.positions_m.copy()
        positions_m[uav] += offset_m
        positions_m[uav, 2] = min(max(positions_m[uav, 2], airspace.lowest_m), airspace.highest_m)
        if airspace.keep_out:
            positions_m[uav] = airspace.keep_out.leave(positions_m[uav : uav + 1])
        floor_bps_hz = self._now.rate_bps_hz * (1 + self._precision)
        # The few links in use are enough to turn most steps down.
        is_open = self.rng.random() < OPEN_SHARE or self._in_use is None
        for links in (None,) if is_open else (self._in_use, None):
            self.layout.watch(links)
            rate_bps_hz = self.objective.rate_bps_hz(positions_m, floor_bps_hz, self._precision / 2)
            self.layout.watch(None)
            if rate_bps_hz <= floor_bps_hz:
                return False
        if not airspace.allows(positions_m):
            return False
        self._stand_at(positions_m, rate_bps_hz)
        return True
