"""The smallest fleet that delivers a rate to every pair."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from optimizer import ChannelModel, Plan
from optimizer.planning import optimize_whole
from scenarios import Scenario, ScenarioError
from scenarios.errors import counted
from scenarios.loading import with_overrides
from scenarios.scenario import require_pairs
from sim.evidence.prediction import saturated_bps
from sim.evidence.wording import pairs_text, rate_text
from sim.roster.making import require_hours
from sim.simulation import Run, simulate
from sim.simulator.world import World
from sim.studies.fleets import Fleets, aircraft_text, fleet_text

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
        aircraft = self._aircraft.get(len(self.run.plan.positions_m))
        return self._of_the_fleet() + aircraft_text(self.run.plan, aircraft, self._hours)

    def _of_the_fleet(self) -> str:
        plan, target = self.run.plan, rate_text(self.target_bps)
        count, predicted = len(plan.positions_m), rate_text(_slowest_bps(plan))
        fleet = fleet_text(plan)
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
    jobs: int | None = 1,
    progress: Callable[[int, int], None] | None = None,
    channel: ChannelModel | None = None,
    hours: float = DEFAULT_HOURS,
) -> Sizing:
    """Find the smallest fleet, up to `max_uavs`, whose slowest pair is predicted `target_bps`.

    The rate is after outage. Sources are saturated and no UAV fails, whatever the traffic and
    events of `scenario`, and any area is left out. `jobs` processes try fleets side by side once
    searches are slow, which does not change the result; None uses every core. `progress` is called
    with the size of the fleet so far, and the largest. `channel` is a model of your own. With an
    aircraft, each fleet's row also counts those that keep it up for `hours`.
    """
    require_hours(hours)
    require_pairs(scenario, "A target rate")
    if not 0 < target_bps < math.inf:
        raise ScenarioError(f"The target is {target_bps:g} bit/s: use a positive number.")
    if scenario.coverage:
        scenario = with_overrides(scenario, {"coverage": None})
    fleets = Fleets(scenario, max_uavs, progress, channel, jobs)
    enough, plans = fleets.smallest(lambda plan: _slowest_bps(plan) >= target_bps), fleets.plans
    if enough and (fewer := plans.get(enough - 1)):
        plans[enough - 1] = _with_proof(fewer, target_bps)
    plan = max(plans.values(), key=_merit) if enough is None else plans[enough]
    run = simulate(plan.scenario, plan, jobs=1 if jobs is None else jobs)
    serving_none = tuple(fleets.serving_none)
    return Sizing(target_bps, plans, enough, run, serving_none, hours, fleets.aircraft(hours))


def _merit(plan: Plan) -> tuple[int, float]:
    return -len(plan.unserved), _slowest_served_bps(plan)


def _with_proof(plan: Plan, target_bps: float) -> Plan:
    """The plan, with more work on its bound if that might show the target to be out of reach."""
    if (_ceiling_bps(plan) or 0) < target_bps or plan.schedule:  # or there is no bound to work on
        return plan
    effort = min(10 * plan.scenario.optimizer.bound_effort, 10_000)
    again = {"uavs.positions_m": plan.positions_m, "optimizer.bound_effort": effort}
    return replace(plan, bound=optimize_whole(with_overrides(plan.scenario, again)).bound)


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
