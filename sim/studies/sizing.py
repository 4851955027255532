"""The smallest fleet that delivers a rate to every pair."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from optimizer import ChannelModel, Plan
from optimizer.channel import model_for
from optimizer.planning import NoRoom, NoService, optimize_whole
from scenarios import Scenario, ScenarioError
from scenarios.errors import counted
from scenarios.loading import with_overrides
from scenarios.schema import MAX_UAVS
from sim.evidence.prediction import saturated_bps
from sim.evidence.wording import pairs_text, rate_text
from sim.roster.making import Rostering, require_hours
from sim.simulation import Run, simulate
from sim.simulator.world import World

DEFAULT_MAX_UAVS, DEFAULT_HOURS = 16, 8.0


@dataclass(frozen=True, eq=False)
class Sizing:
    """What `size` found.

    - `uavs`: the smallest fleet that is predicted `target_bps`, or None. Check `confirmed` too.
    - `plans`: the plan of each fleet that was tried, by its size.
    - `run`: the simulation of the smallest fleet, or else of the best one.
    """

    target_bps: float
    plans: dict[int, Plan] = field(repr=False)
    uavs: int | None
    run: Run
    _serving_none: tuple[int, ...] = field(default=(), repr=False)  # sizes tried, with no plan
    _hours: float = DEFAULT_HOURS
    _aircraft: dict[int | None, int] = field(default_factory=dict, repr=False)  # for each plan

    def rows(self) -> list[dict[str, Any]]:
        """The slowest pair's rates with each fleet that was tried."""
        return [
            {
                "uavs": uavs,
                **({"aircraft": self._aircraft[uavs]} if self._aircraft else {}),
                "planned_bps": float(plan.planned_bps.min()),
                "predicted_bps": _slowest_bps(plan),
                "upper_bound_bps": _ceiling_bps(plan),
                **({"unserved": list(plan.unserved)} if plan.schedule else {}),
            }
            for uavs, plan in sorted(self.plans.items())
        ]

    @property
    def confirmed(self) -> bool:
        """Whether the simulation agrees with the prediction, and every pair got the target."""
        arrived = self._measured_bps >= self.target_bps
        return self.uavs is not None and arrived and self.run.verdict == "agrees"

    @property
    def _measured_bps(self) -> float:
        return float(min(pair["empirical_bps"] for pair in self.run.summary()["pairs"]))

    @property
    def fewer_is_impossible(self) -> bool:
        """Whether the upper bound proves that one UAV fewer cannot deliver the target."""
        fewer = self.plans.get(self.uavs - 1) if self.uavs else None
        return fewer is not None and (_ceiling_bps(fewer) or math.inf) < self.target_bps

    def describe(self) -> str:
        """The result, in words."""
        if not (aircraft := self._aircraft.get(len(self.run.plan.positions_m))):
            return self._of_the_fleet()
        fleet = counted(len(self.run.plan.trips), "station")
        return (
            f"{self._of_the_fleet()} It takes {aircraft} aircraft to keep {fleet} up for "
            f"{self._hours:g} h."
        )

    def _of_the_fleet(self) -> str:
        plan, target = self.run.plan, rate_text(self.target_bps)
        count, predicted = len(plan.positions_m), rate_text(_slowest_bps(plan))
        masts = len(plan.scenario.nodes.masts)
        fleet = counted(count - masts, "UAV")
        if masts:
            fleet += f" and {counted(masts, 'mast')}"
        if self.uavs is None:
            binding = f" What binds is {plan.prices.binding()}." if plan.prices else ""
            if plan.relief.hidden_nodes:
                binding = " The ground still hides some sites from that fleet."
            best = f"The most was {predicted}, with {fleet}.{binding}"
            if plan.unserved:
                best = (
                    f"The best, with {fleet}, leaves {pairs_text(plan.unserved)} unserved, and is "
                    f"predicted {rate_text(_slowest_served_bps(plan))} for the slowest of the rest."
                )
            largest = counted(max([*self.plans, *self._serving_none]), "UAV")
            return f"No fleet tried, up to {largest}, delivers {target} to every pair. {best}"
        measured = rate_text(self._measured_bps)
        if plan.scenario.channel.shadowing_db:
            predicted += ", on average over all shadows,"
            measured += " in those that it drew"
        if plan.scenario.map_error_m:
            predicted += ", on the ground of the elevation file,"
            measured += " under the ground error"
        if self._measured_bps < self.target_bps:
            text = (
                f"With {fleet}, {predicted} is predicted for the slowest pair, but the simulation "
                f"does not confirm the target of {target}: it gives {measured}. {self._remedy()}"
            )
        else:
            check = "confirms it with"
            if not self.confirmed:
                check = f"does not confirm it (verdict: {self.run.verdict}), though it gives"
            subject = fleet if count else "Direct links alone"
            if self.confirmed and not count:
                subject = f"No UAV is needed. {subject}"
            text = (
                f"{subject} can deliver {target} to every pair: {predicted} is predicted, "
                f"and the simulation {check} {measured}."
            )
        if count - 1 in self._serving_none:
            return f"{text} With one fewer, no plan was found that serves any pair."
        if count <= 1 and count - 1 not in self.plans:
            return text
        if count - 1 not in self.plans:
            return (
                f"{text} No smaller fleet was tried, since the scenario places U{count}. "
                "Give fixed UAVs and masts the lowest numbers."
            )
        fewer = rate_text(_slowest_bps(self.plans[count - 1]))
        if unserved := self.plans[count - 1].unserved:
            return f"{text} With one fewer, the best plan found leaves out {pairs_text(unserved)}."
        if self.fewer_is_impossible:
            return (
                f"{text} One fewer provably cannot, at this outage target; its best plan delivers "
                f"{fewer}."
            )
        return (
            f"{text} With one fewer the best plan found delivers {fewer}, "
            "but a better one is not ruled out."
        )

    def _remedy(self) -> str:
        if self.run.verdict == "disagrees":
            return str(self.run.summary()["headline"]["model"])
        if self.run.scenario.map_error_m:
            return "Raise terrain.margin_m, to twice terrain.error_m or more."
        return "Size for a higher target to leave room, or raise simulation.replications."

    def summary(self) -> dict[str, Any]:
        """What `size.json` holds."""
        prices = self.run.plan.prices
        flown = {"aircraft": self._aircraft.get(self.uavs), "hours": self._hours}
        return {
            "format_version": 1,
            "target_bps": self.target_bps,
            "uavs": self.uavs,
            **(flown if self._aircraft else {}),
            "confirmed": self.confirmed,
            "measured_bps": self._measured_bps,
            "fewer_is_impossible": self.fewer_is_impossible,
            "binding": prices and prices.binding(),
            "explanation": self.describe(),
            "fleets": self.rows(),
        }


def size(
    scenario: Scenario,
    target_bps: float,
    *,
    max_uavs: int = DEFAULT_MAX_UAVS,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
    channel: ChannelModel | None = None,
    hours: float = DEFAULT_HOURS,
) -> Sizing:
    """Find the smallest fleet, up to `max_uavs`, whose slowest pair is predicted `target_bps`.

    The rate is after outage. Sources are saturated and no UAV fails, whatever the traffic and
    events of `scenario`. `jobs` is for the simulation that confirms the result. `progress` is
    called with the size of the fleet so far, and the largest. `channel` is a model of your own.
    With an aircraft, each fleet's row also counts those that keep it up for `hours`.
    """
    require_hours(hours)
    base = _without_fleet(scenario, target_bps, max_uavs)
    own = None if channel is None else model_for(scenario, channel)
    plans: dict[int, Plan] = {}
    serving_none: list[int] = []

    def delivers(uavs: int) -> bool:
        if progress:
            progress(max(uavs - 1, 0), max_uavs)
        try:
            plans[uavs] = optimize_whole(with_overrides(base, {"uavs.count": uavs}), own)
        except NoService:
            if uavs == max_uavs and not plans:
                raise
            serving_none.append(uavs)
            return False
        return _slowest_bps(plans[uavs]) >= target_bps

    too_few, enough = max(scenario.uavs.fixed_m, default=0), None  # a fleet has its fixed UAVs
    if base.radio.takes_turns and base.radio.direct_links and not scenario.uavs.fixed_m:
        too_few = -1
    while too_few < max_uavs and (enough is None or enough > too_few + 1):
        if enough is None:  # grow by a third at a time, then bisect
            uavs = min(too_few + max(too_few // 3, 1), max_uavs)
        else:
            uavs = (too_few + enough) // 2
        try:
            too_few, enough = (too_few, uavs) if delivers(uavs) else (uavs, enough)
        except NoRoom:
            if not plans:
                raise
            break
    if enough and (fewer := plans.get(enough - 1)):
        plans[enough - 1] = _with_proof(fewer, target_bps)
    plan = max(plans.values(), key=_merit) if enough is None else plans[enough]
    run = simulate(plan.scenario, plan, jobs=jobs)
    aircraft: dict[int | None, int] = {}
    if scenario.aircraft:
        aircraft = {
            n: Rostering(each, hours).needed if each.trips else 0 for n, each in plans.items()
        }
    return Sizing(target_bps, plans, enough, run, tuple(serving_none), hours, aircraft)


def _merit(plan: Plan) -> tuple[int, float]:
    return -len(plan.unserved), _slowest_served_bps(plan)


def _with_proof(plan: Plan, target_bps: float) -> Plan:
    """The plan, with more work on its bound if that might show the target to be out of reach."""
    if (_ceiling_bps(plan) or 0) < target_bps or plan.schedule:  # or there is no bound to work on
        return plan
    effort = min(10 * plan.scenario.optimizer.bound_effort, 10_000)
    again = {"uavs.positions_m": plan.positions_m, "optimizer.bound_effort": effort}
    return replace(plan, bound=optimize_whole(with_overrides(plan.scenario, again)).bound)


def _without_fleet(scenario: Scenario, target_bps: float, max_uavs: int) -> Scenario:
    if not 0 < target_bps < math.inf:
        raise ScenarioError(f"The target is {target_bps:g} bit/s: use a positive number.")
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


def _slowest_bps(plan: Plan) -> float:
    return float(saturated_bps(World.planned(plan), plan).min())


def _slowest_served_bps(plan: Plan) -> float:
    return float(saturated_bps(World.planned(plan), plan)[plan.planned_bps > 0].min())


def _ceiling_bps(plan: Plan) -> float | None:
    """The most that any placement's max-min plan delivers to its slowest pair."""
    if plan.upper_bound_bps_hz is None:
        return None
    channel, settings = plan.scenario.channel, plan.scenario.simulation
    arriving = 1.0
    off_target = channel.margin_db or channel.shadowing_db or plan.scenario.uavs.position_error_m
    if channel.quantile == "exact" and not (settings.hover_sigma_m or off_target or plan.schedule):
        arriving = (1 - channel.outage) ** (2 if settings.max_retries == 0 else 1)
    return float(plan.planned_bps.min() * plan.upper_bound_bps_hz / plan.rate_bps_hz * arriving)
