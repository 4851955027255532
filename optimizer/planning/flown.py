"""Planning for an aircraft: a placement that it can keep, its trips, and what that costs."""

from dataclasses import replace

import numpy as np

from optimizer.channel.model import ChannelModel
from optimizer.flight import advice
from optimizer.flight.reach import Reach, Trips
from optimizer.placement.airspace import Airspace
from optimizer.placement.allocator import NoService
from optimizer.placement.objective import Progress
from optimizer.plan import Plan
from optimizer.planning import covering
from optimizer.planning.searching import best_plan, plan_at
from optimizer.trip import Unlimited
from scenarios import Scenario, ScenarioError
from scenarios.aircraft import Aircraft
from scenarios.arrays import Floats
from scenarios.loading import with_overrides
from scenarios.nodes import relay_name
from scenarios.unused import UNUSED

UNLIMITED_EFFORT = 0.3  # of the search that finds what the aircraft's limits cost
COSTLY, USELESS = 0.75, 0.002  # shares of the rate with no limit


class Flown:
    def __init__(
        self, scenario: Scenario, aircraft: Aircraft, channel: ChannelModel | None
    ) -> None:
        self._scenario, self._aircraft, self._channel = scenario, aircraft, channel
        self._reach = Reach(scenario, aircraft)

    def best_plan(self, progress: Progress | None) -> Plan:
        scenario = self._scenario
        self._require_given_in_reach()
        if not scenario.uavs.is_placed:
            self._require_some_reach()
        airspace = Airspace(scenario, self._reach)
        if scenario.coverage:
            return self.with_trips(covering.best_plan(scenario, progress, self._channel, airspace))
        if scenario.uavs.is_placed:
            return self.with_trips(best_plan(scenario, progress, self._channel))
        try:
            plan = best_plan(scenario, progress, self._channel, airspace)
        except NoService:
            free = self._unlimited(None)
            raise self._no_placement(free, self._reach.trips(free.positions_m)) from None
        try:
            plan = plan if plan.search.cut_short else self._with_its_cost(plan, airspace)
        except KeyboardInterrupt:
            plan = replace(plan, search=replace(plan.search, cut_short="interrupted"))
        return self.with_trips(plan)

    def with_trips(self, plan: Plan) -> Plan:
        trips, warnings = self._reach.trips(plan.positions_m), [*advice.hazards(self._aircraft)]
        if short := advice.out_of_reach(self._reach, trips):
            warnings.append(f"The placement breaks a limit: {short}.")
        by_name = {relay_name(uav): trip for uav, trip in trips.items() if trip}
        return replace(plan, trips=by_name, warnings=(*plan.warnings, *warnings))

    def _require_given_in_reach(self) -> None:
        uavs = self._scenario.uavs
        positions_m = np.array([uavs.given_m.get(uav, (np.nan,) * 3) for uav in range(uavs.count)])
        given = [uav for uav in uavs.flying if uav in uavs.given_m]
        if short := self._shortfall(positions_m, self._reach.trips(positions_m, given)):
            raise ScenarioError(f"In {uavs.given_by}, {short}")

    def _require_some_reach(self) -> None:
        lowest_m = self._scenario.uavs.altitude_m[0]
        over_m = np.array([[*base.position, lowest_m] for base in self._scenario.bases])
        if (spare_min := self._reach.spare_min(over_m).max()) < 0:
            raise ScenarioError(
                f"No placement is within reach. Even {lowest_m:g} m over a base, the aircraft is "
                f"about {-spare_min:.1f} minutes of battery short of aircraft.min_hold_min = "
                f"{self._aircraft.min_hold_min:g}, so a nearer base would not help. Lower that, "
                "aircraft.payload_kg or uavs.altitude_m."
            )

    def _shortfall(self, positions_m: Floats, trips: Trips) -> str:
        """How far these trips are out of reach, and the remedy; empty if none is."""
        reach = self._reach
        if not (short := reach.too_far(trips)):
            return ""
        remedy = advice.where_a_base_helps(reach, positions_m, short)
        return f"{advice.out_of_reach(reach, trips)}. {remedy}"

    def _unlimited(self, start: Plan | None) -> Plan:
        """The plan of a short search with no aircraft."""
        settings = self._scenario.optimizer
        changes = {
            "aircraft": None,
            "optimizer.effort": UNLIMITED_EFFORT * settings.effort,
            "optimizer.bound_effort": 0,
        }
        if settings.time_limit_s and start:
            left_s = settings.time_limit_s - start.search.seconds
            changes["optimizer.time_limit_s"] = max(left_s, 1e-3)
        scenario = with_overrides(self._scenario, changes)
        plan = best_plan(scenario, None, self._channel, None, start.positions_m if start else None)
        if plan.search.cut_short == "interrupted":
            raise KeyboardInterrupt
        return plan

    def _with_its_cost(self, plan: Plan, airspace: Airspace) -> Plan:
        """Another method's plan is left alone: its loss would be blamed on the aircraft."""
        if self._scenario.optimizer.method != "igs-bcd":
            return plan
        free, reach = self._unlimited(plan), self._reach
        search = replace(plan.search, seconds=plan.search.seconds + free.search.seconds)
        plan = replace(plan, search=search)
        if _merit(free) <= _merit(plan):
            no_cost = Unlimited(plan.rate_bps_hz, len(plan.unserved))
            return plan if free.search.cut_short else replace(plan, unlimited=no_cost)
        unlimited = Unlimited(free.rate_bps_hz, len(free.unserved))
        movable_m = free.positions_m[airspace.movable]
        if not (short := reach.too_far(trips := reach.trips(free.positions_m))):
            if not (airspace.keep_out and airspace.keep_out.holds(movable_m).any()):
                plan = self._moved(plan, free.positions_m)
            return replace(plan, unlimited=unlimited)
        serves_as_many = len(plan.unserved) == len(free.unserved)
        share = plan.rate_bps_hz / free.rate_bps_hz if serves_as_many else 0.0
        if share < USELESS and len(short) == len(movable_m) and not self._reaches_a_site():
            raise self._no_placement(free, trips)
        if share >= COSTLY:
            remedy = advice.where_a_base_helps(reach, free.positions_m, short)
            return replace(plan, unlimited=replace(unlimited, advice=remedy))
        warning = (
            "The aircraft's reach holds this plan back. In the best placement with no limit, "
            f"{self._shortfall(free.positions_m, trips)}"
        )
        return replace(plan, unlimited=unlimited, warnings=(*plan.warnings, warning))

    def _moved(self, plan: Plan, positions_m: Floats) -> Plan:
        better = plan_at(self._scenario, positions_m, None, self._channel)
        unused = [warning for warning in plan.warnings if warning.startswith(UNUSED)]
        warnings = (*better.warnings, *unused)
        return replace(better, search=plan.search, bound=plan.bound, warnings=warnings)

    def _reaches_a_site(self) -> bool:
        over_m = self._scenario.sites_m
        over_m[:, 2] = self._scenario.uavs.altitude_m[0]
        return bool(self._reach.holds(over_m).any())

    def _no_placement(self, free: Plan, trips: Trips) -> NoService:
        why = "One may exist, though: raise optimizer.effort."
        if short := self._shortfall(free.positions_m, trips):
            why = f"In the best one with no limit, {short}"
        return NoService(f"No placement that serves the pairs was found within reach. {why}")


def _merit(plan: Plan) -> tuple[int, float]:
    return -len(plan.unserved), plan.rate_bps_hz
