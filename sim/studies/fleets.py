"""A scenario's plans for fleets of several sizes, and the search for the smallest that will do."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from optimizer import ChannelModel, Plan, SolverError
from optimizer.channel import CheckedModel, model_for
from optimizer.planning import NoRoom, NoService, optimize_whole
from scenarios import Scenario, ScenarioError
from scenarios.errors import counted
from scenarios.loading import with_overrides
from scenarios.schema import MAX_UAVS
from sim.parallel import map_jobs, require_portable
from sim.roster.making import Rostering


class Fleets:
    def __init__(
        self,
        scenario: Scenario,
        max_uavs: int,
        progress: Callable[[int, int], None] | None,
        channel: ChannelModel | None,
        jobs: int,
    ) -> None:
        self._base, self._max_uavs = _without_fleet(scenario, max_uavs), max_uavs
        self._own = None if channel is None else model_for(scenario, channel)
        if jobs > 1:
            require_portable(self._own)
        self._progress, self._jobs = progress, jobs
        self._ahead: dict[int, Plan | Exception] = {}  # made beside a smaller fleet's plan
        self.plans: dict[int, Plan] = {}
        self.serving_none: list[int] = []  # the sizes that were tried, and have no plan

    def smallest(self, will_do: Callable[[Plan], bool]) -> int | None:
        base, max_uavs = self._base, self._max_uavs
        too_few, enough = max(base.uavs.fixed_m, default=0), None  # a fleet has its fixed UAVs
        may_be_none = not base.pairs or (base.radio.takes_turns and base.radio.direct_links)
        if may_be_none and not base.uavs.fixed_m:
            too_few = -1
        while too_few < max_uavs and (enough is None or enough > too_few + 1):
            if enough is None:  # grow by a third at a time, then bisect
                uavs, *larger = islice(self._growing(too_few), max(self._jobs, 1))
            else:
                uavs, larger = (too_few + enough) // 2, []
            try:
                plan = self._plan(uavs, larger)
            except NoRoom:
                if not self.plans:
                    raise
                break
            too_few, enough = (too_few, uavs) if plan and will_do(plan) else (uavs, enough)
        return enough

    def _growing(self, uavs: int) -> Iterator[int]:
        while uavs < self._max_uavs:
            uavs = min(uavs + max(uavs // 3, 1), self._max_uavs)
            yield uavs

    def _plan(self, uavs: int, larger: list[int]) -> Plan | None:
        """The `larger` fleets are planned beside it. They count only if their turn comes, so that
        the result does not depend on the number of jobs."""
        if self._progress:
            self._progress(max(uavs - 1, 0), self._max_uavs)
        if uavs not in self._ahead:
            sizes, work = [uavs, *larger], partial(_planned, self._base, self._own)
            self._ahead |= zip(
                sizes, map_jobs(work, sizes, self._jobs if larger else 1), strict=True
            )
        outcome = self._ahead.pop(uavs)
        if isinstance(outcome, Plan):
            self.plans[uavs] = outcome
        elif isinstance(outcome, NoService) and (self.plans or uavs < self._max_uavs):
            self.serving_none.append(uavs)
        else:
            raise outcome
        return self.plans.get(uavs)

    def aircraft(self, hours: float) -> dict[int | None, int]:
        """How many keep each plan up for so long; empty if the scenario has no aircraft."""
        plans = self.plans if self._base.aircraft else {}
        return {n: Rostering(plan, hours).needed if plan.trips else 0 for n, plan in plans.items()}


def _planned(base: Scenario, own: CheckedModel | None, uavs: int) -> Plan | Exception:
    try:
        return optimize_whole(with_overrides(base, {"uavs.count": uavs}), own)
    except (ScenarioError, SolverError) as error:
        return error


def fleet_text(plan: Plan) -> str:
    uavs, masts = len(plan.scenario.nodes.uavs), len(plan.scenario.nodes.masts)
    return counted(uavs, "UAV") + (f" and {counted(masts, 'mast')}" if masts else "")


def aircraft_text(plan: Plan, aircraft: int | None, hours: float) -> str:
    """A sentence to add to another, or nothing if it takes no aircraft."""
    stations = counted(len(plan.trips), "station")
    return (
        f" It takes {aircraft} aircraft to keep {stations} up for {hours:g} h." if aircraft else ""
    )


def _without_fleet(scenario: Scenario, max_uavs: int) -> Scenario:
    if not 1 <= max_uavs <= MAX_UAVS:
        raise ScenarioError(f"max_uavs = {max_uavs}: use a whole number from 1 to {MAX_UAVS}.")
    if scenario.uavs.positions_m:
        raise ScenarioError("uavs.positions_m fixes the fleet, so it cannot be sized. Remove it.")
    if (last := max(scenario.uavs.fixed_m, default=0) + 1) > max_uavs:
        raise ScenarioError(f"max_uavs = {max_uavs} leaves out U{last}, which is fixed. Raise it.")
    if not scenario.uavs.count:  # for the power that its UAVs would have
        scenario = with_overrides(scenario, {"uavs.count": 1})
    if len(set(powers_w := scenario.uavs.powers_w)) > 1:
        raise ScenarioError(
            f"uavs.power_w = {list(powers_w)} says nothing of other fleets. "
            "Give one power for all UAVs."
        )
    changes = {"uavs.power_w": powers_w[0], "events": None, "traffic": None}
    return with_overrides(scenario, changes)
