"""Gibbs sampling of a placement among the viewpoints, by the stand-in's costs."""

from typing import NamedTuple

import numpy as np

from optimizer.placement.airspace import Airspace
from optimizer.placement.cliffs.stand_in import Held, StandIn
from optimizer.placement.cliffs.viewpoints import ShortList, apart
from scenarios.arrays import Floats, Ints

HOT, WARM, COLD = 0.1, 0.025, 0.001  # as shares of the rate
SWEEPS = 6  # of the whole fleet, in annealing
MOST_MOVERS, MOST_FOLLOWERS = 3, 8  # in a shake
WIDEST_BAR = 20  # in the survey's spacings
SCOUTED, SCOUTED_FROM = 12, 300  # so many of the survey's best points are listed, spread out
NO_CHANCE = 30  # of a viewpoint whose cost is so many temperatures above the least
UNPLACED = -1


class State(NamedTuple):
    places: Ints  # (uav,), in the short list
    cost: float


class Sampler:
    def __init__(
        self, views: ShortList, stand_in: StandIn, airspace: Airspace, rng: np.random.Generator
    ) -> None:
        self.views, self.stand_in, self.rng = views, stand_in, rng
        self._movable = airspace.movable
        self._fixed_only = np.full(len(airspace.movable) + len(airspace.fixed), UNPLACED)
        self._fixed_only[airspace.fixed] = views.places_of(airspace.fixed_m)

    def priced(self, places: Ints) -> State:
        return State(places, float(self._costs(places, 0)[places[0]]))

    def annealed(self) -> State:
        """A placement that is annealed from a sky with only the fixed UAVs in it."""
        places = self._fixed_only.copy()
        for temperature in np.geomspace(HOT, COLD, SWEEPS):
            for mover in self.rng.permutation(self._movable):
                cost = self._draw(places, mover, temperature)
        return State(places, cost)

    def shaken(self, start: Ints) -> State:
        """A few UAVs are lifted out and drawn again, and then others may follow. The old
        surroundings of the first are barred, or all would fall back where they were."""
        places, (x_m, y_m, _) = start.copy(), self.views.points_m[: self.views.count].T
        movers = self._neighbours(start, int(self.rng.integers(MOST_MOVERS)) + 1)
        radius_m = self.views.spacing_m * WIDEST_BAR ** self.rng.random()
        old = places[movers[0]]
        is_near = (np.abs(x_m - x_m[old]) < radius_m) & (np.abs(y_m - y_m[old]) < radius_m)
        barred = None if is_near.all() else np.flatnonzero(is_near)
        places[movers] = UNPLACED
        temperature = COLD * (WARM / COLD) ** self.rng.random()
        for mover in movers:
            self._draw(places, mover, temperature, barred)
        others = self.rng.permutation(self._movable)[:MOST_FOLLOWERS]
        for mover in (*others[others != movers[0]], *movers):
            cost = self._draw(places, mover, COLD, barred)
        return State(places, cost)

    def scout(self, start: Ints) -> None:
        """List the survey's best points for one UAV, were it to see all the others."""
        views, places = self.views, start.copy()
        movers = self._neighbours(start, int(self.rng.integers(2)) + 1)
        places[movers] = UNPLACED
        hoped = views.hoped_air(places[places != UNPLACED])
        held = self._held(places, movers[0])._replace(to_points=hoped)
        costs = self.stand_in.totals(movers[0], held, views.survey.gains)
        most = min(SCOUTED_FROM, len(costs))
        best = np.argpartition(costs, most - 1)[:most]
        spread = apart(views.survey.points_m[best], -costs[best], 2 * views.spacing_m, SCOUTED)
        views.add_surveyed(best[spread])

    def _neighbours(self, places: Ints, count: int) -> Ints:
        """A UAV at random, and others that are likely to be near it."""
        points_m = self.views.points_m[places[self._movable]]
        away_m = np.linalg.norm(points_m - points_m[self.rng.integers(len(points_m))], axis=1)
        return self._movable[np.argsort(away_m * self.rng.exponential(size=len(points_m)))[:count]]

    def _held(self, places: Ints, mover: int) -> Held:
        is_held = places != UNPLACED
        is_held[mover] = False
        held = places[is_held]
        air, to_sites = self.views.air(held), self.views.gains.take(held, axis=1)
        return Held(self.stand_in.power[is_held], to_sites, air.take(held, axis=1), air)

    def _costs(self, places: Ints, mover: int) -> Floats:
        return self.stand_in.totals(mover, self._held(places, mover), self.views.gains)

    def _draw(
        self, places: Ints, mover: int, temperature: float, barred: Ints | None = None
    ) -> float:
        """Move one UAV to a viewpoint, with a chance that falls exponentially with the cost."""
        costs = self._costs(places, mover)
        if barred is not None:
            costs[barred] = np.inf
        least = costs.min()
        likely = np.flatnonzero(costs <= least + NO_CHANCE * temperature)
        chances = np.exp((least - costs[likely]) / temperature).cumsum(dtype=float)
        places[mover] = likely[chances.searchsorted(self.rng.random() * chances[-1])]
        return float(costs[places[mover]])
