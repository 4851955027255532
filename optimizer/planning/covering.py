"""Planning for an area. Any pairs are served first, and the fleet then covers what it can."""

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from optimizer.access import access_for
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts import layout_for
from optimizer.channel.model import ChannelModel
from optimizer.checks.channel_limits import channel_warnings
from optimizer.checks.ground import in_shadow, inspect
from optimizer.coverage.chains import Chains
from optimizer.coverage.counting import count
from optimizer.coverage.goal import Goal, Shortfall
from optimizer.coverage.links import Links, Team
from optimizer.coverage.search import search
from optimizer.placement.airspace import Airspace
from optimizer.placement.allocator import NoService
from optimizer.placement.objective import OutOfTime, Progress
from optimizer.plan import Plan, Search, chain_links
from optimizer.planning import searching
from optimizer.planning.assembly import logistic_used, placement_warnings
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.place.area import Region
from scenarios.scenario import under_fleet
from scenarios.unused import unused_keys, unused_warnings

RATE_SLACK = 1.002  # the search's gains are not exact


def plan_at(
    scenario: Scenario, placed_m: Floats, allocator: str | None, channel: ChannelModel | None
) -> Plan:
    if scenario.pairs:
        return _with_cover(searching.plan_at(scenario, placed_m, allocator, channel))
    scenario = under_fleet(scenario, placed_m)
    model = model_for(scenario, channel)
    relief, of_ground = inspect(scenario, placed_m, ())
    plan = Plan(
        scenario=scenario,
        rate_bps_hz=0.0,
        positions_m=np.array(placed_m),
        links=(),
        search=Search("fixed", solves=1),
        logistic=logistic_used(scenario),
        warnings=(*placement_warnings(scenario, placed_m), *of_ground),
        channel_model=model.own_name,
        _channel=model.among(None) if model.is_own else None,
        relief=relief,
    )
    return _with_cover(plan)


def _with_cover(plan: Plan) -> Plan:
    scenario, model = plan.scenario, model_for(plan.scenario, plan.channel)
    assert scenario.coverage
    links = Links(scenario, model, Team.of(scenario))
    chains = Chains(links, links.fleet(plan.positions_m)).made_exact()
    cover, warnings = count(chains, Region(scenario.coverage))
    plan = replace(plan, coverage=cover)
    if scenario.terrain:
        warnings += in_shadow([f"{hop.relay}->{hop.to}" for hop in cover.chain if not hop.in_sight])
    warnings += channel_warnings(scenario, model, plan.positions_m, chain_links(plan))
    if not cover.share:
        warnings.append(
            f"No part of coverage.{scenario.coverage.kind} is covered. Add UAVs, raise the power, "
            "or move the base nearer."
        )
    if not serves_its_pairs(plan):
        warnings.append(
            f"The pairs do not get coverage.pair_rate_bps = {_wanted_bps(scenario):g}: the slowest "
            f"is planned {_unit_bps(plan):.4g} for each unit of its weight. Add UAVs, or ask for "
            "less."
        )
    return replace(plan, warnings=tuple(dict.fromkeys([*plan.warnings, *warnings])))


def _wanted_bps(scenario: Scenario) -> float:
    return (scenario.coverage and scenario.coverage.pair_rate_bps) or 0.0


def _unit_bps(plan: Plan) -> float:
    return 0.0 if plan.unserved else plan.rate_bps_hz * plan.scenario.radio.bandwidth_hz


def serves_its_pairs(plan: Plan) -> bool:
    return not plan.scenario.pairs or _unit_bps(plan) >= _wanted_bps(plan.scenario) * (1 - 1e-9)


def best_plan(
    scenario: Scenario,
    progress: Progress | None,
    channel: ChannelModel | None,
    airspace: Airspace | None = None,
) -> Plan:
    """Without an `airspace` no aircraft limits it."""
    if scenario.uavs.is_placed:
        given_m = [point_m for _, point_m in sorted(scenario.uavs.given_m.items())]
        plan = plan_at(scenario, np.reshape(given_m, (-1, 3)), None, channel)
    else:
        with threadpool_limits(1):
            plan = _Covering(scenario, channel, airspace or Airspace(scenario)).best(progress)
    unused = unused_warnings(unused_keys(scenario, channel is not None))
    warnings = [*plan.warnings, *searching.cut_short_note(plan.search), *unused]
    return replace(plan, warnings=tuple(dict.fromkeys(warnings)))


class _Covering:
    def __init__(
        self, scenario: Scenario, channel: ChannelModel | None, airspace: Airspace
    ) -> None:
        self._scenario, self._channel, self._airspace = scenario, channel, airspace
        self._model = model_for(scenario, channel)
        self._links = Links(scenario, self._model, Team.of(scenario))

    def best(self, progress: Progress | None) -> Plan:
        scenario, airspace, for_pairs = self._scenario, self._airspace, None
        limit_s = scenario.optimizer.time_limit_s
        if scenario.pairs:
            for_pairs = searching.best_plan(scenario, progress, self._channel, airspace)
            if for_pairs.search.cut_short or not serves_its_pairs(for_pairs):
                return self._for_pairs_alone(for_pairs)
            limit_s = limit_s and max(limit_s - for_pairs.search.seconds, 1e-3)
        goal = Goal(
            airspace.movable, self._shortfall(for_pairs) if for_pairs else None, limit_s, progress
        )
        summary = goal.summary(self._search(goal, for_pairs))
        back = 1
        while back <= len(goal.found):
            if plan := self._confirmed(goal.found[-back]):
                before_s = for_pairs.search.seconds if for_pairs else 0.0
                return replace(plan, search=replace(summary, seconds=summary.seconds + before_s))
            back += 1 + back // 4
        if for_pairs:
            return self._for_pairs_alone(for_pairs)
        limits = ["outside the no-fly zones"] if scenario.no_fly_zones else []
        limits += ["within the aircraft's reach"] if airspace.reach else []
        raise NoService(
            f"No placement was found{' and'.join(f' {limit}' for limit in limits)} that joins "
            "every UAV to coverage.base. Raise coverage.base_height_m, radio.source_power_dbm or "
            "uavs.power_dbm; or lower the margins or uavs.min_separation_m."
        )

    def _search(self, goal: Goal, for_pairs: Plan | None) -> str | None:
        """Returns why it was cut short, if it was."""
        assert self._scenario.coverage
        region = Region(self._scenario.coverage)
        start_m = for_pairs.positions_m if for_pairs else None
        self._airspace.is_exacting = True
        try:
            search(self._links, region, self._airspace, goal, start_m)
        except OutOfTime:
            return "time limit"
        except KeyboardInterrupt:
            if not goal.found:
                raise
            return "interrupted"
        return None

    def _shortfall(self, for_pairs: Plan) -> Shortfall:
        """By the search's quick rate. It has no reuse, so it need only match the pairs' plan."""
        layout = layout_for(self._scenario, self._model).for_search()
        allocator = access_for(self._scenario).allocator(layout)

        def rate_bps(positions_m: Floats) -> float:
            nats = allocator.solve(layout.gains(positions_m), 1e-3).rate
            layout.keep()
            return nats / math.log(2) * self._scenario.radio.bandwidth_hz

        wanted_bps = RATE_SLACK * _wanted_bps(self._scenario)
        wanted_bps = min(wanted_bps, rate_bps(for_pairs.positions_m) / RATE_SLACK)

        def shortfall(positions_m: Floats) -> float:
            short = math.log(wanted_bps / max(rate_bps(positions_m), 1e-300))
            return max(short, 0.0) + allocator.unserved

        return shortfall

    def _confirmed(self, positions_m: Floats) -> Plan | None:
        """The plan, if what the search took for granted at this placement holds exactly."""
        chains = Chains(self._links, self._links.fleet(positions_m)).made_exact()
        airspace = self._airspace
        if not (chains.tree.joined[airspace.movable].all() and airspace.can_keep(positions_m)):
            return None
        if not self._scenario.pairs:
            return plan_at(self._scenario, positions_m, None, self._channel)
        try:
            plan = searching.plan_at(self._scenario, positions_m, None, self._channel)
        except NoService:
            return None
        return _with_cover(plan) if serves_its_pairs(plan) else None

    def _for_pairs_alone(self, plan: Plan) -> Plan:
        plan = _with_cover(plan)
        note = "The pairs come first, so the fleet is placed for them alone, and not for the area."
        return replace(plan, warnings=(*plan.warnings, note))
