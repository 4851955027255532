"""Where and when the aircraft of one plan come closer than `uavs.min_separation_m`.

Each station has two legs: out, which is timed from the arrival, and back, from the leaving. Two
legs that come close meet only at certain offsets between their times, which are found once.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from optimizer import Plan
from optimizer.flight import LEEWAY_S, leg_seconds
from optimizer.trip import Trip, Way
from scenarios.aircraft import Aircraft
from scenarios.arrays import Floats, Ints
from sim.roster.sorties import Sortie

OUT, BACK = 0, 1
LEAST_STEP_M, MOST_POINTS = 1.0, 150_000


class Meeting(NamedTuple):
    uavs: tuple[str, str]  # the stations whose aircraft meet
    point_m: Floats  # above sea level
    at_s: float | None  # None if they meet on every flight


class Spacing:
    def __init__(self, plan: Plan, aircraft: Aircraft, trips: dict[str, Trip]) -> None:
        self._uavs = [uav for uav, trip in trips.items() if trip.way]
        ways = [trip.way for trip in trips.values() if trip.way]
        self._own, self._other, self._offsets_s, self._points = (np.empty(0, int),) * 4
        self.passes: list[Meeting] = []
        if not (ways and (apart_m := plan.scenario.uavs.min_separation_m)):
            return
        whole_m = 2 * sum(np.linalg.norm(np.diff(way.back_m, axis=0), axis=1).sum() for way in ways)
        step_m = max(apart_m / 3, LEAST_STEP_M, whole_m / MOST_POINTS)
        legs = [leg for way in ways for leg in _timed_legs(aircraft, way, step_m)]
        self._timed = np.vstack(legs)
        self._leg_of = np.repeat(np.arange(len(legs)), [len(leg) for leg in legs])
        tree = KDTree(self._timed[:, :3])
        self._find_offsets(tree, math.hypot(apart_m, step_m / math.sqrt(2)))
        self.passes = [*self._at_reliefs(), *self._passes(plan, tree, apart_m - 0.01)]

    def _find_offsets(self, tree: KDTree, near_m: float) -> None:
        one, other = tree.query_pairs(near_m, output_type="ndarray").T
        one, other = np.append(one, other), np.append(other, one)
        offsets_s = np.rint(self._timed[one, 3] - self._timed[other, 3]).astype(int)
        legs = self._leg_of[one] * self.legs + self._leg_of[other]
        _, kept = np.unique(legs * 2**32 + offsets_s, return_index=True)
        self._own, self._other = self._leg_of[one[kept]], self._leg_of[other[kept]]
        self._offsets_s, self._points = offsets_s[kept], one[kept]

    def _passes(self, plan: Plan, tree: KDTree, near_m: float) -> Iterator[Meeting]:
        """A station is never empty, so no timing helps a way that passes it."""
        for relay, position_m in zip(plan.scenario.nodes.relays, plan.positions_m, strict=True):
            station_m = plan.relief.above_sea_m(relay.name, position_m)
            legs = self._leg_of[tree.query_ball_point(station_m, near_m)]
            for uav in (self._uavs[each] for each in np.unique(legs // 2)):
                if uav != relay.name:
                    yield Meeting((uav, relay.name), station_m, None)

    def _at_reliefs(self) -> Iterator[Meeting]:
        """Nor does any timing help where a station's own two legs meet, since one starts as the
        other ends."""
        is_own = (self._own % 2 == OUT) & (self._other == self._own + 1)
        rows = np.flatnonzero(is_own & (np.abs(self._offsets_s) < LEEWAY_S))
        for leg, point in dict(zip(self._own[rows], self._points[rows], strict=True)).items():
            yield Meeting((self._uavs[leg // 2],) * 2, self._timed[point, :3], None)

    @property
    def legs(self) -> int:
        return 2 * len(self._uavs)

    def clashes(self, uav: str, which: int) -> tuple[int, Ints, Ints] | None:
        """The number of this leg; other legs, and how long after it each must not be."""
        if uav not in self._uavs:
            return None
        leg = 2 * self._uavs.index(uav) + which
        own = slice(*self._own.searchsorted([leg, leg + 1]))
        return leg, self._other[own], self._offsets_s[own]

    def meetings(self, sorties: Sequence[Sortie]) -> list[Meeting]:
        """One for each two sorties that meet in flight, the earliest first."""
        flights = [[n for n, each in enumerate(sorties) if each.uav == uav] for uav in self._uavs]
        times_s = np.array([(each.arrive_s, each.leave_s) for each in sorties])
        found: dict[frozenset[int], Meeting] = {}
        starts = np.flatnonzero(np.diff(self._own, prepend=-1) | np.diff(self._other, prepend=-1))
        for rows in np.split(np.arange(len(self._own)), starts[1:]) if len(starts) else ():
            own, other = self._own[rows[0]], self._other[rows[0]]
            if own > other:
                continue
            ours, theirs = np.array(flights[own // 2], int), np.array(flights[other // 2], int)
            ours_s, theirs_s = times_s[ours, own % 2], times_s[theirs, other % 2]
            for one, two, row in zip(
                *_in_step(ours_s, theirs_s, self._offsets_s[rows]), strict=True
            ):
                if ours[one] != theirs[two]:
                    *point_m, after_s = self._timed[self._points[rows[row]]]
                    uavs = self._uavs[own // 2], self._uavs[other // 2]
                    meeting = Meeting(uavs, np.array(point_m), round(ours_s[one] + after_s, 1))
                    found[frozenset((ours[one], theirs[two]))] = meeting
        return sorted(found.values(), key=lambda each: each.at_s or 0)


def _in_step(ours_s: Floats, theirs_s: Floats, offsets_s: Ints) -> tuple[Ints, Ints, Ints]:
    """The indices of each time of ours, time of theirs and offset that agree within the leeway.
    The last two are sorted."""
    first = theirs_s.searchsorted(ours_s + offsets_s[0] - LEEWAY_S)
    counts = theirs_s.searchsorted(ours_s + offsets_s[-1] + LEEWAY_S) - first
    ours = np.repeat(np.arange(len(ours_s)), counts)
    theirs = first[ours] + np.arange(len(ours)) - (counts.cumsum() - counts)[ours]
    apart_s = theirs_s[theirs] - ours_s[ours]
    nearest = ((offsets_s[1:] + offsets_s[:-1]) / 2).searchsorted(apart_s)
    agrees = np.abs(offsets_s[nearest] - apart_s) < LEEWAY_S
    return ours[agrees], theirs[agrees], nearest[agrees]


def _timed_legs(aircraft: Aircraft, way: Way, step_m: float) -> tuple[Floats, Floats]:
    """Out and back, each as (point, xyzt)."""
    out, onward, back = (
        _timed(aircraft, path_m, step_m) for path_m in (way.out_m, way.onward_m, way.back_m)
    )
    out[:, 3] -= out[-1, 3]
    waiting = out[-1] + np.outer(np.arange(0, way.wait_s, LEEWAY_S / 2), [0, 0, 0, 1])
    onward[:, 3] += way.wait_s
    return np.vstack([out, waiting, onward]), back


def _timed(aircraft: Aircraft, path_m: Floats, step_m: float) -> Floats:
    along_m = np.append(0, np.linalg.norm(np.diff(path_m, axis=0), axis=1).cumsum())
    columns = *path_m.T, np.append(0, leg_seconds(aircraft, path_m).cumsum())
    wanted_m = np.linspace(0, along_m[-1], math.ceil(along_m[-1] / step_m) + 1)
    return np.column_stack([np.interp(wanted_m, along_m, column) for column in columns])
