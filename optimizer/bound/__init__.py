"""A proven upper bound on the rate of every placement. docs/bound.md has the derivation.

Work is counted, never timed, so one seed gives one bound.
"""

import math
import time
from dataclasses import replace

import numpy as np

from optimizer.allocation.native import NativeAllocator
from optimizer.bound.fleet_search import FleetSearch
from optimizer.bound.toll_search import TollSearch
from optimizer.channel import is_papers
from optimizer.channel.checked import CheckedModel
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.compiled import Floats
from optimizer.placement.objective import Objective
from optimizer.plan import Bound, Plan, TollProof
from scenarios import Scenario

ROUNDING = 1e-7  # more than the error of the table of costs
ENOUGH_GAP = 5e-4
# Whole placements are searched too if the fleet is this small and the band's price this low.
SMALL_FLEET, POWER_LIMITED = 5, 0.7
WORTH_AGAIN = 2e-3  # a placement this much better has prices that may prove more


class Prover:
    """Keeps the best bound so far. Each holds for all placements, whichever gave its prices."""

    def __init__(self, scenario: Scenario, channel: CheckedModel, search_solves: float) -> None:
        self.scenario, self.layout = scenario, RicianLayout(scenario)
        # The proof rests on the shape of the paper's channel, and on flat ground.
        holds = is_papers(channel) and not scenario.terrain
        self._effort = scenario.optimizer.bound_effort if holds else 0.0
        self._search_solves = search_solves * min(max(scenario.optimizer.effort, 0.1), 1)
        self._bound: Bound | None = None
        self._places_m: Floats = np.empty((0, 3))
        self._proved_at_bps_hz = self._toll_work = 0.0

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
        with objective.paused():
            if objective.best:
                self._prove(*objective.best)

    def _prove(self, positions_m: Floats, rate_bps_hz: float) -> None:
        effort = self._effort
        if effort == 0 or rate_bps_hz <= self._proved_at_bps_hz * (1 + WORTH_AGAIN):
            return
        started_s = time.perf_counter()
        links = len(self.layout.weights) * len(positions_m)
        usual = self._search_solves * (140 + 0.9 * links)  # a little less than the search's work
        # Tuning tolls is not monotone in the work, so more effort includes the usual attempt.
        budgets = [effort * usual] if effort < 2 else [usual, (effort - 1) * usual]
        attempts = (self._search(positions_m, rate_bps_hz * math.log(2), each) for each in budgets)
        found = min(attempts, key=lambda each: each.rate_bps_hz)
        seconds = time.perf_counter() - started_s + (self._bound.seconds if self._bound else 0)
        self._bound = replace(
            min(found, self._bound or found, key=lambda each: each.rate_bps_hz), seconds=seconds
        )
        self._proved_at_bps_hz = rate_bps_hz

    def _search(self, positions_m: Floats, rate: float, budget: float) -> Bound:
        uavs = len(positions_m)
        allocator = NativeAllocator(self.layout.weights, uavs, self.layout.most_nats)
        allocator.solve(self.layout.gains(positions_m), 1e-6)
        prices = allocator.prices()
        if uavs > 1 and (uavs > SMALL_FLEET or prices[0] > POWER_LIMITED):
            return self._by_tolls(prices, positions_m, rate, budget)
        # Tolls usually settle one UAV early. For more, they prove less the less the band matters.
        share = 1.5 if uavs == 1 else max(prices[0] / 2, 0.05)
        by_tolls = self._by_tolls(prices, positions_m, rate, share * budget)
        if by_tolls.rate_bps_hz <= _to_bits(rate * (1 + 2 * ENOUGH_GAP)):
            return by_tolls
        fleet = FleetSearch(self.scenario, self.layout)
        ceiling = fleet.run(
            rate, rate * (1 + ENOUGH_GAP), max(3 * budget - 2 * self._toll_work, 0.5 * budget)
        )
        by_boxes = Bound(_to_bits(ceiling), "boxes", 0.0, fleet.explored)
        return min(by_tolls, by_boxes, key=lambda each: each.rate_bps_hz)

    def _by_tolls(self, prices: Floats, positions_m: Floats, rate: float, budget: float) -> Bound:
        search = TollSearch(self.scenario, self.layout, prices)
        search.tune(positions_m, 0.85 * budget)
        search.refine(budget, 1 / (rate * (1 + ENOUGH_GAP)))
        self._toll_work = search.work
        self._places_m = search.best_places_m(len(positions_m) + 2)
        proof = TollProof(
            tuple(search.prices.tolist()),
            tuple(search.tolls.value.tolist()),
            tuple(map(tuple, search.tolls.entry.tolist())),
            float(search.taken.max()),
        )
        return Bound(_to_bits(1 / search.least_time()), "tolls", 0.0, len(search.boxes), proof)


def _to_bits(rate: float) -> float:
    return rate / math.log(2) * (1 + ROUNDING)
