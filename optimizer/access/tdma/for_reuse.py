"""The last phase of the search with reuse, which judges each placement by its schedule.

Many placements are about as good in plain turns, and differ much in how many links can send at
once. So the first phase's optima are tried, and then steps from the best of them.
"""

import math
from collections.abc import Iterator

import numpy as np

from optimizer.access.tdma.airtime import Airtime
from optimizer.access.tdma.hops import Hops
from optimizer.access.tdma.programme import NEARBY, ROUGH, Sharing
from optimizer.access.tdma.sharing import Scheduler
from optimizer.placement.cliffs.viewpoints import squares, survey_spacing_m
from optimizer.placement.objective import Placement
from optimizer.placement.task import Task
from scenarios.arrays import Floats

WORK_SHARE, MOST_WORK = 2.2, 6e7  # against the first phase's; and in about microseconds
OPTIMA_SHARE = 0.4  # of the work
LEAST_IN_TURNS = 0.85  # a step that keeps less of the rate in plain turns is not scheduled
STEP_SPACINGS = (0.3, 12.0)
MOST_PAIRS = 200  # for more, a single schedule takes too long to try another


class ForReuse:
    def __init__(self, task: Task, airtime: Airtime) -> None:
        self._task, self._airtime = task, airtime
        self._objective, self._layout = task.objective, task.objective.layout
        self._scheduler, self._spacing_m = Scheduler(self._layout), survey_spacing_m(self._layout)
        links = len(self._layout.weights) * task.scenario.uavs.count
        self._solve_work = 80 + 1.6 * self._layout.move_work + links / 4
        self._first_solves = self._objective.solves
        first_work = self._first_solves * self._solve_work
        self._work = min(WORK_SHARE * first_work, MOST_WORK * task.scenario.optimizer.effort)
        self._in_turns_bps_hz = 0.0  # of the best
        self._best: tuple[Floats, Sharing] | None = None

    def move(self, start_m: Floats, optima: list[Placement]) -> None:
        """`start_m` is the best placement for plain turns, and stands unless another beats it."""
        if not self._work or len(self._layout.weights) > MOST_PAIRS:
            return
        self._layout.look(finely=True)
        start_in_turns = self._objective.best
        self._try(start_m, None)
        for positions_m in self._distinct(optima):
            if self._spent > OPTIMA_SHARE * self._work:
                break
            self._try(positions_m, None)
        while self._best and self._spent < self._work:
            self._step(*self._best)
        if self._best and self._served(self._best[0]) < self._served(start_m):
            self._objective.best = start_in_turns

    @property
    def _spent(self) -> float:
        solves = self._objective.solves - self._first_solves
        return self._scheduler.work + 2 * solves * self._solve_work

    def _served(self, positions_m: Floats) -> int:
        return len(Hops.exact(self._layout, self._airtime.radios, positions_m).quickest_routes())

    def _distinct(self, optima: list[Placement]) -> Iterator[Floats]:
        seen = set()
        for positions_m, _ in sorted(optima, key=lambda each: -each.rate_bps_hz):
            key = np.sort(squares(positions_m, 3 * self._spacing_m)).tobytes()
            if key not in seen:
                seen.add(key)
                yield positions_m

    def _step(self, best_m: Floats, sharing: Sharing) -> None:
        airspace, rng, positions_m = self._task.airspace, self._task.rng, best_m.copy()
        uav = rng.choice(airspace.movable)
        length_m = self._spacing_m * math.exp(rng.uniform(*np.log(STEP_SPACINGS)))
        positions_m[uav] += length_m * rng.standard_normal(3) * [0.7, 0.7, rng.random() < 0.3]
        positions_m[uav, 2] = np.clip(positions_m[uav, 2], airspace.lowest_m, airspace.highest_m)
        if self._objective.rate_bps_hz(positions_m) >= LEAST_IN_TURNS * self._in_turns_bps_hz:
            self._try(positions_m, sharing)

    def _try(self, positions_m: Floats, nearby: Sharing | None) -> None:
        objective, airtime = self._objective, self._airtime
        in_turns_bps_hz = objective.rate_bps_hz(positions_m)
        if airtime.unserved > airtime.forgiven or not self._task.airspace.allows(positions_m):
            return
        hops = airtime.hops_at(positions_m)
        sharing, _ = self._scheduler.share(hops, NEARBY if nearby else ROUGH, nearby)
        rate_bps_hz = airtime.radios.rate_bps_hz(sharing.time)
        is_better = self._best is None or sharing.rank < self._best[1].rank
        if is_better and self._task.airspace.can_keep(positions_m):
            self._best, self._in_turns_bps_hz = (positions_m, sharing), in_turns_bps_hz
            objective.best = Placement(positions_m, rate_bps_hz)
            self._layout.keep()
        objective.log("local" if nearby else "gibbs", rate_bps_hz)
