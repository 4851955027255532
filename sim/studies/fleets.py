"""A scenario's plans for fleets of several sizes, and the search for the smallest that will do."""

import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial

from optimizer import ChannelModel, Plan, SolverError
from optimizer.channel import CheckedModel, model_for
from optimizer.planning import NoRoom, NoService, optimize_whole
from scenarios import Scenario, ScenarioError
from scenarios.errors import counted
from scenarios.loading import with_overrides
from scenarios.schema import MAX_UAVS
from sim.parallel import cores, map_jobs, require_portable
from sim.roster.making import Rostering

SLOW_S = 3.0  # for a search; a process takes about as long to start
Outcome = Plan | ScenarioError | SolverError


class Fleets:
    def __init__(
        self,
        scenario: Scenario,
        max_uavs: int,
        progress: Callable[[int, int], None] | None,
        channel: ChannelModel | None,
        jobs: int | None,
    ) -> None:
        """With `jobs` None it uses every core, unless a user's channel would have to be sent."""
        self._base, self._max_uavs = _without_fleet(scenario, max_uavs), max_uavs
        own = None if channel is None else model_for(scenario, channel)
        self._work, self._progress = partial(_planned, self._base, own), progress
        self._jobs = 1 if jobs is None and own else jobs
        if own and jobs and jobs > 1:
            require_portable(own)
        self.plans: dict[int, Plan] = {}
        self.serving_none: list[int] = []  # the sizes that were tried, and have no plan

    def smallest(self, will_do: Callable[[Plan], bool]) -> int | None:
        """It grows the fleet by a third at a time, and then bisects."""
        base = self._base
        too_few, enough = max(base.uavs.fixed_m, default=0), None  # a fleet has its fixed UAVs
        may_be_none = not base.pairs or (base.radio.takes_turns and base.radio.direct_links)
        if may_be_none and not base.uavs.fixed_m:
            too_few = -1
        try:
            with closing(self._growing(too_few)) as growing:
                for uavs, outcome in growing:
                    if (plan := self._kept(uavs, outcome)) and will_do(plan):
                        enough = uavs
                        break
                    too_few = uavs
            while enough is not None and enough > too_few + 1:
                uavs = (too_few + enough) // 2
                plan = self._kept(uavs, self._work(uavs))
                too_few, enough = (too_few, uavs) if plan and will_do(plan) else (uavs, enough)
        except NoRoom:
            if not self.plans:
                raise
        return enough

    def _growing(self, uavs: int) -> Generator[tuple[int, Outcome]]:
        """Once searches are slow, the next fleets are planned side by side. Each counts only when
        its turn comes, so the result does not depend on the number of jobs."""
        sizes = []
        while uavs < self._max_uavs:
            uavs = min(uavs + max(uavs // 3, 1), self._max_uavs)
            sizes.append(uavs)
        while sizes and not any(plan.search.seconds > SLOW_S for plan in self.plans.values()):
            size = sizes.pop(0)
            yield size, self._work(size)
        jobs = (self._jobs or cores()) if len(sizes) > 1 else 1
        outcomes = map_jobs(self._work, sizes, jobs)
        try:
            yield from zip(sizes, outcomes, strict=True)
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib's, of the fleets not needed
                outcomes.close()

    def _kept(self, uavs: int, outcome: Outcome) -> Plan | None:
        if isinstance(outcome, Plan):
            self.plans[uavs] = outcome
        elif isinstance(outcome, NoService) and (self.plans or uavs < self._max_uavs):
            self.serving_none.append(uavs)
        else:
            raise outcome
        if self._progress:
            self._progress(uavs, self._max_uavs)
        return self.plans.get(uavs)

    def aircraft(self, hours: float) -> dict[int | None, int]:
        """How many keep each plan up for so long; empty if the scenario has no aircraft."""
        plans = self.plans if self._base.aircraft else {}
        return {n: Rostering(plan, hours).needed if plan.trips else 0 for n, plan in plans.items()}


def _planned(base: Scenario, own: CheckedModel | None, uavs: int) -> Outcome:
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
