"""A roster, flown in SimPy on days when not all goes to plan.

The crew keeps to the timetable as far as it can. A sortie waits for an aircraft and a battery, and
is given up when its station's next one is due. An aircraft stays until its relief arrives, or
until its battery is down to what takes it home with its reserve.
"""

import math
from collections import defaultdict
from collections.abc import Generator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import simpy

from sim.roster.batteries import Stores
from sim.roster.making import Roster
from sim.roster.sorties import Sortie, Station

RETRY_S = 60.0  # after a launch that fails
Steps = Generator[simpy.Event, Any, Any]
Stays = dict[str, list[tuple[float, float]]]  # for each station, each arrival and its battery's end


class Mishaps(NamedTuple):
    """The spreads are standard deviations, as shares of the mean."""

    endurance_spread: float
    turnaround_spread: float
    launch_failure: float  # the chance, for each attempt


class Day:
    def __init__(
        self,
        roster: Roster,
        stations: dict[str, Station],
        stores: Stores,
        mishaps: Mishaps,
        rng: np.random.Generator,
    ) -> None:
        self._roster, self._stations, self._rng = roster, stations, rng
        self._stores, self._mishaps, self._env = stores, mishaps, (env := simpy.Environment())
        self._aircraft = {base: simpy.Container(env, init=n) for base, n in roster.aircraft.items()}
        self._batteries, self._chargers = (
            self._stock(stores.batteries),
            self._stock(stores.chargers),
        )
        self._relieved: dict[str, simpy.Event] = {}
        self._stays: Stays = {uav: [] for uav in stations}

    def _stock(self, count: int | None) -> dict[str, simpy.Container]:
        count = len(self._roster.sorties) if count is None else count
        return {base: simpy.Container(self._env, init=count) for base in self._roster.aircraft}

    def flown(self) -> Stays:
        of_station = defaultdict(list)
        for sortie in self._roster.sorties:
            of_station[sortie.uav].append(sortie)
        for uav, sorties in of_station.items():
            self._env.process(self._launch_all(self._stations[uav], sorties))
        self._env.run(until=self._roster.down_s)
        return self._stays

    def _launch_all(self, station: Station, sorties: list[Sortie]) -> Steps:
        env = self._env
        last_s = self._roster.down_s - station.out_s
        dues_s = [sortie.takeoff_s for sortie in sorties]
        for due_s, given_up_s in pairwise([*dues_s, last_s]):
            yield env.timeout(max(due_s - env.now, 0))
            while env.now < given_up_s and (yield from self._got_ready(station.base, given_up_s)):
                if self._rng.random() >= self._mishaps.launch_failure:
                    env.process(self._fly(station))
                    break
                self._batteries[station.base].put(1)
                env.process(self._turn_round(station))
                yield env.timeout(RETRY_S)

    def _got_ready(self, base: str, until_s: float) -> Steps:
        """Takes a battery and an aircraft, or neither. Returns whether it did so in time."""
        stocks = self._batteries[base], self._aircraft[base]
        for place, stock in enumerate(stocks):
            request = stock.get(1)
            if not request.triggered:
                yield request | self._env.timeout(until_s - self._env.now)
            if not request.triggered:
                request.cancel()
                for taken in stocks[:place]:
                    taken.put(1)
                return False
        return True

    def _fly(self, station: Station) -> Steps:
        env, takeoff_s = self._env, self._env.now
        spread_s = station.flight_s * self._mishaps.endurance_spread
        hold_s = station.hold_s + spread_s * self._rng.normal()
        yield env.timeout(station.out_s)
        if hold_s > 0:
            if before := self._relieved.get(station.uav):
                before.succeed()
            relieved = self._relieved[station.uav] = env.event()
            self._stays[station.uav].append((env.now, env.now + hold_s))
            yield relieved | env.timeout(hold_s)
        yield env.timeout(station.back_s)
        env.process(self._charge(station, env.now - takeoff_s))
        yield from self._turn_round(station)

    def _turn_round(self, station: Station) -> Steps:
        sigma = math.sqrt(math.log1p(self._mishaps.turnaround_spread**2))
        yield self._env.timeout(station.turnaround_s * self._rng.lognormal(-(sigma**2) / 2, sigma))
        self._aircraft[station.base].put(1)

    def _charge(self, station: Station, flown_s: float) -> Steps:
        yield self._chargers[station.base].get(1)
        yield self._env.timeout(self._stores.charge_s(station, flown_s))
        self._chargers[station.base].put(1)
        self._batteries[station.base].put(1)
