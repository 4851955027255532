"""The Gibbs phase over terrain: UAVs are lifted out, and drawn again among all the viewpoints.

Most phases shake the last good optimum, and aim at about its rate. But while a site is cut off,
that rate says nothing of how near a placement is to seeing them all. So a second chain aims much
higher, and is guided by the stand-in alone.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np

from optimizer.channel.layouts.base import Layout
from optimizer.placement.airspace import Airspace, NoRoom
from optimizer.placement.cliffs.in_sight import MostInSight
from optimizer.placement.cliffs.sampler import Sampler
from optimizer.placement.cliffs.stand_in import StandIn
from optimizer.placement.cliffs.viewpoints import ShortList, squares, survey, surveyed_share
from optimizer.placement.igs_bcd import draw_by_rate
from optimizer.placement.objective import Objective, Placement
from scenarios.arrays import Floats, Ints

CANDIDATES = 3
CHOICE_TEMPERATURE = 0.01  # among candidates, as a share of the rate
BASE_TEMPERATURE = 0.005  # for leaving from a worse optimum than the last, likewise
FRESH_SHARE = 0.15  # of the candidates are annealed from nothing
FIRST_EXPLORATIONS = 3
RESTART_SHARE = 0.1  # of the second chain's turns
# Below this share of what it would be with nothing in the way, the rate is held down by the ground.
HELD_DOWN = 0.3
EXPLORING_SHARES = (0.1, 0.6)  # of the phases: usually, and while the rate is held down
PROGRESS = 1e-3  # a smaller relative gain does not renew the search's patience
MOST_PATIENCES, LEAST_PATIENCE = 4, 0.4


def patience_phases(layout: Layout) -> float:
    """How many Gibbs phases without progress end the search. Large ones are slow, and get fewer.
    So does a search of the small area that an aircraft can reach."""
    pairs, uavs = len(layout.weights), len(layout.uav_power)
    usual = min(25 * (uavs + 2), 10 + 2e5 / (uavs * (pairs + uavs)), layout.most_solves / 50)
    return usual * max(surveyed_share(layout), LEAST_PATIENCE)


class ViewMoves:
    def __init__(
        self,
        objective: Objective,
        layout: Layout,
        airspace: Airspace,
        rng: np.random.Generator,
        stand_in: StandIn,
        patience: float,
    ) -> None:
        """`patience` is as `patience_phases` gives it."""
        self.objective, self.layout, self.airspace, self.rng = objective, layout, airspace, rng
        self._stand_in = stand_in
        self._uavs = len(layout.uav_power)
        self._patience = layout.scenario.optimizer.effort * patience
        self._explorer: Ints | None = None
        self.most_in_sight = MostInSight(layout)
        self.restart()

    def restart(self) -> None:
        """Forget the rates seen, but not the viewpoints: the objective has changed."""
        self._phase = self._record_phase = 0
        self._record_bps_hz = self._base_bps_hz = 0.0
        self._tried: set[bytes] = set()

    @cached_property
    def _sampler(self) -> Sampler:
        found = survey(self.layout, self.airspace, self.rng, self.objective.require_time)
        return Sampler(ShortList(self.layout, found), self._stand_in, self.airspace, self.rng)

    def __call__(self, optimum: Placement) -> Floats | None:
        if optimum.rate_bps_hz > self._record_bps_hz * (1 + PROGRESS):
            self._record_bps_hz, self._record_phase = optimum.rate_bps_hz, self._phase
        if not self._patience or self.layout.is_capped(optimum.rate_bps_hz):
            return None
        slack = math.exp(BASE_TEMPERATURE * self.rng.exponential())
        if optimum.rate_bps_hz * slack >= self._base_bps_hz:
            self._leave_from(optimum)
        last = min(self._record_phase + self._patience, MOST_PATIENCES * self._patience)
        while self._phase < last:
            self._phase += 1
            if candidates_m := list(islice(self._untried_m(self._proposals()), CANDIDATES)):
                return draw_by_rate(self.objective, candidates_m, CHOICE_TEMPERATURE, self.rng)
        return None

    def _leave_from(self, base: Placement) -> None:
        layout, self._base_bps_hz = self.layout, base.rate_bps_hz
        self._base = self._sampler.views.places_of(base.positions_m)
        self._tried.add(self._key(self._base))
        allocator = self.objective.allocator.fresh(layout.weights, self._uavs)
        unobstructed = layout.flat.gains(layout.place.above_sea_m(base.positions_m))
        self._hoped_bps_hz = allocator.solve(unobstructed, 1e-2).rate / math.log(2)
        self._hoped_prices = allocator.prices()
        allocator.solve(layout.gains(base.positions_m), 1e-3)
        self._prices = allocator.prices()

    def _proposals(self) -> Iterator[Ints]:
        best_bps_hz, sampler, rng = max(self._record_bps_hz, 1e-30), self._sampler, self.rng
        room = max(self._hoped_bps_hz / best_bps_hz, 1)
        is_held_down = room > 1 / HELD_DOWN
        if self._phase <= FIRST_EXPLORATIONS or rng.random() < EXPLORING_SHARES[is_held_down]:
            self._aim(best_bps_hz * room ** rng.uniform(0.3, 1), self._hoped_prices)
            yield from self._explore(2 * self._uavs if is_held_down else self._uavs)
            return
        self._aim(best_bps_hz * rng.uniform(0.85, 1.05), self._prices)
        sampler.scout(self._base)
        for _ in range(3 * CANDIDATES):
            is_fresh = rng.random() < FRESH_SHARE
            yield (sampler.annealed() if is_fresh else sampler.shaken(self._base)).places

    def _explore(self, shakes: int) -> Iterator[Ints]:
        """The second chain's state after some shakes, of which it keeps those that help."""
        sampler = self._sampler
        if self._explorer is None or self.rng.random() < RESTART_SHARE:
            state = sampler.annealed()
        else:
            starts = (sampler.priced(self._explorer), sampler.priced(self._base))
            state = min(starts, key=lambda each: each.cost)
        for shake in range(shakes):
            self.objective.require_time()
            if shake % 4 == 0:
                sampler.scout(state.places)
            state = min(state, sampler.shaken(state.places), key=lambda each: each.cost)
        self._explorer = state.places
        self.most_in_sight.note(sampler.views.points_m[state.places])
        yield state.places

    def _aim(self, rate_bps_hz: float, prices: Floats) -> None:
        """Each phase has a stand-in of its own, so that no one's blind spots last."""
        rng = self.rng
        band, uavs = prices[0] + 0.1, prices[1 : 1 + self._uavs] + 0.02 / self._uavs
        uavs = (uavs + uavs.mean()) / 2 * rng.lognormal(0, 0.5, self._uavs)
        total = band + uavs.sum()
        self._sampler.stand_in.aim(rate_bps_hz, band / total, uavs / total, rng.uniform(0.1, 0.5))

    def _key(self, places: Ints) -> bytes:
        """A key that is shared by placements which the local phase would take to one optimum."""
        views = self._sampler.views
        where = squares(views.points_m[places], views.spacing_m)
        return np.sort(where + self.layout.uav_power).tobytes()

    def _untried_m(self, proposals: Iterator[Ints]) -> Iterator[Floats]:
        for places in proposals:
            self.objective.require_time()
            if (key := self._key(places)) not in self._tried:
                self._tried.add(key)
                with suppress(NoRoom):
                    yield self.airspace.nearest_allowed(self._sampler.views.points_m[places])
