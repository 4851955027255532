"""A proven upper bound on the rate of every placement. docs/bound.md has the derivation.

Work is counted, never timed, so on one machine one seed gives one bound.
"""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.access.fdma.bound.toll_search import TollSearch
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.placement.objective import Objective
from optimizer.placement.prover import Prover
from optimizer.plan import Bound, Plan, TollProof
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.loading import with_overrides

if TYPE_CHECKING:
    from optimizer.access.fdma.bound.fleet import FleetSearch

ROUNDING = 1e-7  # more than the error of the table of costs
ENOUGH_GAP = 5e-4
# Tolls prove little for a fleet this small if the band's price is this low.
SMALL_FLEET, POWER_LIMITED = 5, 0.7
WIDE_GAP = 0.04  # at the usual effort, tolls that leave less are not improved on
MOST_UAVS = 12  # for a search of whole placements
FLEET_WORK = 3.4  # against the search's
WORTH_AGAIN = 2e-3  # a placement this much better has prices that may prove more


class TollProver(Prover):
    """Keeps the best bound so far. Each holds for all placements, whichever gave its prices."""

    def __init__(self, scenario: Scenario, search_solves: float) -> None:
        if scenario.uavs.fixed:  # what holds for a free fleet holds for this one
            scenario = with_overrides(scenario, {"uavs.fixed": None})
        self.scenario, self.layout = scenario, RicianLayout(scenario)
        self._effort = scenario.optimizer.bound_effort
        self._search_solves = search_solves * min(max(scenario.optimizer.effort, 0.1), 1)
        self._bound: Bound | None = None
        self._places_m: Floats = np.empty((0, 3))
        self._proved_at_bps_hz = self._search_work = 0.0
        self._fleet: FleetSearch | None = None

    def gap(self, objective: Objective) -> float:
        self._update(objective)
        best = objective.best
        return self._bound.rate_bps_hz / best.rate_bps_hz - 1 if self._bound and best else math.inf

    def places_m(self, objective: Objective) -> Floats:
        """Where a UAV would take the highest tolls."""
        self._update(objective)
        return self._places_m

    def final(self, plan: Plan) -> Bound | None:
        if plan.search.cut_short == "time limit":
            self._search_solves = min(self._search_solves, plan.search.solves)
        if plan.search.cut_short != "interrupted":
            self._prove(plan.positions_m, plan.rate_bps_hz)
        return self._bound

    def _update(self, objective: Objective) -> None:
        pairs, uavs = len(self.layout.weights), self.scenario.uavs.count
        self._search_work = 150 * objective.solves + objective.iterations * pairs * (1.6 + uavs / 4)
        with objective.paused():
            if objective.best:
                self._prove(*objective.best)

    def _prove(self, positions_m: Floats, rate_bps_hz: float) -> None:
        effort = self._effort
        if effort == 0 or rate_bps_hz <= self._proved_at_bps_hz * (1 + WORTH_AGAIN):
            return
        started_s = time.perf_counter()
        uavs = len(positions_m)
        links = len(self.layout.weights) * uavs
        usual = self._search_solves * (140 + 0.9 * links)  # a little less than the search's work
        rate, known = rate_bps_hz * math.log(2), [self._bound] if self._bound else []
        prices = self._prices_at(positions_m)
        # Tuning tolls is not monotone in the work, so more effort includes the usual attempt.
        for budget in [effort * usual] if effort < 2 else [usual, (effort - 1) * usual]:
            known.append(
                self._by_tolls(prices, positions_m, rate, _toll_share(prices, uavs) * budget)
            )
        found = min(known, key=lambda each: each.rate_bps_hz)
        left = found.rate_bps_hz / rate_bps_hz - 1
        is_wanted = left > WIDE_GAP or effort >= 2 or _toll_share(prices, uavs) != 1
        if is_wanted and left > 2 * ENOUGH_GAP and uavs <= MOST_UAVS:
            search_work = min(max(self._search_work, usual), 6 * usual)
            found = self._by_boxes(prices, rate, found, FLEET_WORK * effort * search_work)
        seconds = time.perf_counter() - started_s + (self._bound.seconds if self._bound else 0)
        self._bound, self._proved_at_bps_hz = replace(found, seconds=seconds), rate_bps_hz

    def _prices_at(self, positions_m: Floats) -> Floats:
        allocator = NativeAllocator(self.layout.weights, len(positions_m), self.layout.most_nats)
        allocator.solve(self.layout.gains(positions_m), 1e-6)
        return allocator.prices()

    def _by_boxes(self, prices: Floats, rate: float, known: Bound, budget: float) -> Bound:
        from optimizer.access.fdma.bound.fleet import FleetSearch  # most runs never need it

        self._fleet = fleet = self._fleet or FleetSearch(self.layout)
        fleet.run(rate, prices, known.rate_bps_hz * math.log(2), budget)
        found = Bound(_to_bits(fleet.ceiling), "boxes", 0.0, fleet.parts)
        return min(known, found, key=lambda each: each.rate_bps_hz)

    def _by_tolls(self, prices: Floats, positions_m: Floats, rate: float, budget: float) -> Bound:
        search = TollSearch(self.scenario, self.layout, prices)
        search.tune(positions_m, 0.85 * budget)
        search.refine(budget, 1 / (rate * (1 + ENOUGH_GAP)))
        self._places_m = search.best_places_m(len(positions_m) + 2)
        proof = TollProof(
            prices=tuple(search.prices.tolist()),
            values=tuple(search.tolls.value.tolist()),
            entry_levels=tuple(map(tuple, search.tolls.entry.tolist())),
            most_takings=float(search.taken.max()),
        )
        return Bound(_to_bits(1 / search.least_time()), "tolls", 0.0, len(search.boxes), proof)


def _toll_share(prices: Floats, uavs: int) -> float:
    """The share of the usual work that goes on tolls. They mostly settle one UAV. For more, they
    prove less the less the band matters."""
    if uavs == 1:
        return 1.5
    return 1.0 if uavs > SMALL_FLEET or prices[0] > POWER_LIMITED else max(prices[0] / 2, 0.05)


def _to_bits(rate: float) -> float:
    return rate / math.log(2) * (1 + ROUNDING)
