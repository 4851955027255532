"""One search for a placement, from the scenario to the finished plan."""

import math
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from optimizer.access import access_for
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts import layout_for
from optimizer.channel.layouts.base import Layout, SmoothLayout
from optimizer.channel.layouts.over_terrain import TerrainLayout
from optimizer.channel.model import ChannelModel
from optimizer.placement.airspace import Airspace, NoRoom
from optimizer.placement.allocator import SolverError
from optimizer.placement.bfgs import Bfgs
from optimizer.placement.initial import initial_placement
from optimizer.placement.objective import Objective, OutOfTime, Placement, Progress
from optimizer.placement.prover import Prover
from optimizer.placement.task import Task
from optimizer.plan import Plan, Search
from optimizer.planning.assembly import assemble, logistic_used
from optimizer.planning.methods import Method, method_for
from optimizer.planning.papers_world import require_papers_size
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.loading import with_overrides
from scenarios.scenario import under_fleet
from scenarios.unused import unused_keys, unused_warnings


def best_plan(
    scenario: Scenario,
    progress: Progress | None,
    channel: ChannelModel | None,
    airspace: Airspace | None = None,
    start_m: Floats | None = None,
) -> Plan:
    """Without an `airspace` no aircraft limits it, and without `start_m` it makes its own start."""
    settings, model = scenario.optimizer, model_for(scenario, channel)
    layout = layout_for(scenario, model)
    prover = access_for(scenario).prover(layout)
    unused = unused_warnings(unused_keys(scenario, model.is_own))
    if scenario.uavs.is_placed:
        name = _last_allocator(scenario, notes := list[str]())
        given_m = [point_m for _, point_m in sorted(scenario.uavs.given_m.items())]
        plan = plan_at(scenario, np.reshape(given_m, (-1, 3)), name, channel)
        return replace(plan, bound=prover.final(plan), warnings=(*plan.warnings, *notes, *unused))
    method = method_for(scenario, model)
    # Only the native allocator solves at the SNR of a link through a mountain.
    allocator_name = "native" if scenario.terrain else settings.allocator or method.allocator
    searched = layout
    if method.needs_logistic and scenario.channel.quantile == "exact":
        searched = layout_for(with_overrides(scenario, {"channel.quantile": "logistic"}), model)

    with threadpool_limits(1):  # small matrices: threads would only add noise and wait
        airspace = airspace or Airspace(scenario)
        search, positions_m, notes = _search(
            searched.for_search(), airspace, method, allocator_name, prover, progress, start_m
        )
        last_allocator = _last_allocator(scenario, notes)
        plan = assemble(layout, airspace.within_reach(positions_m), last_allocator, search)
        if (recalled_m := _strays_recalled(plan, airspace)) is not None:
            plan = assemble(layout, airspace.within_reach(recalled_m), last_allocator, search)
        try:
            plan = replace(plan, bound=prover.final(plan))
        except KeyboardInterrupt:
            plan = replace(plan, search=replace(search, cut_short="interrupted"))
    if searched is not layout:
        notes.append(
            f"{settings.method} needs the logistic quantile: it searched with that curve, and "
            "the plan was then allocated with the exact one."
        )
    notes += cut_short_note(plan.search)
    return replace(
        plan, warnings=(*plan.warnings, *notes, *unused), logistic=logistic_used(searched.scenario)
    )


def cut_short_note(search: Search) -> list[str]:
    note = f"The search was cut short ({search.cut_short}): this is its best plan so far."
    return [note] if search.cut_short else []


def plan_at(
    scenario: Scenario, placed_m: Floats, allocator: str | None, channel: ChannelModel | None
) -> Plan:
    scenario = under_fleet(scenario, placed_m)
    started_s = time.perf_counter()
    name = allocator or scenario.optimizer.allocator or "native"
    layout = layout_for(scenario, model_for(scenario, channel))
    plan = assemble(layout, placed_m, name, Search("fixed"))
    return replace(plan, search=Search("fixed", time.perf_counter() - started_s, solves=1))


def _strays_recalled(plan: Plan, airspace: Airspace) -> Floats | None:
    """The rate says nothing of where an idle UAV is, so a climb may fling one far away.
    Returns the placement with those brought back, or None if there are none."""
    busy = {link.sender for link in plan.links}
    if not (idle := [uav.index for uav in plan.scenario.nodes.uavs if uav.name not in busy]):
        return None
    positions_m = airspace.recalled(plan.positions_m, idle)
    return None if np.array_equal(positions_m, plan.positions_m) else positions_m


def _last_allocator(scenario: Scenario, notes: list[str]) -> str:
    """The one that solves precisely at the chosen placement. Only the native one is quick at it."""
    name = scenario.optimizer.allocator or "native"
    if name == "native" or not scenario.optimizer.time_limit_s:
        return name
    notes.append(
        f"To keep to optimizer.time_limit_s, the last allocation is the native one, not {name}'s."
    )
    return "native"


def _search(
    layout: Layout,
    airspace: Airspace,
    method: Method,
    allocator_name: str,
    prover: Prover,
    progress: Progress | None,
    start_m: Floats | None,
) -> tuple[Search, Floats, list[str]]:
    scenario, settings = layout.scenario, layout.scenario.optimizer
    rng = np.random.default_rng(scenario.seed)
    if method.needs_logistic:
        require_papers_size(scenario)
    allocator = access_for(scenario).allocator(layout, allocator_name)
    load_kernels(layout)
    tolerance = settings.bcd_tolerance if allocator_name == "sca" else 1e-6
    objective = Objective(layout, allocator, tolerance, settings.time_limit_s, progress)
    if start_m is None:
        start_m = initial_placement(layout, airspace, rng)
    cut_short = None
    try:
        objective.record("start", Placement(start_m, objective.rate_bps_hz(start_m)))
        method.search(Task(scenario, objective, airspace, rng, start_m, prover))
    except NoRoom:  # for a later placement, in a crowded sky
        cut_short = "no room"
    except OutOfTime:
        cut_short = "time limit"
    except KeyboardInterrupt:
        if objective.best is None:
            raise
        cut_short = "interrupted"
    if objective.best is None or objective.best.rate_bps_hz == 0:
        raise SolverError(
            f"The {allocator_name} allocator failed at every placement tried. "
            'Use optimizer.method = "igs-bcd" with optimizer.allocator = "native".'
        )
    if cut_short is None and allocator_name == "sca" and objective.is_out_of_time():
        cut_short = "time limit"  # in its last solve
    if cut_short:
        objective.log("local", objective.best.rate_bps_hz)
    search = objective.summary(settings.method, cut_short)
    return search, objective.best.positions_m, objective.advice


def load_kernels(layout: Layout) -> None:
    """Compile or load the search's kernels now, so that the wait is not on the search's clock."""
    over_a_node_m = [*layout.nodes_m[0], layout.scenario.uavs.altitude_m[1]]
    positions_m = np.tile(over_a_node_m, (len(layout.uav_power), 1))
    allocator = access_for(layout.scenario).allocator(layout)
    allocator.solve(layout.gains(positions_m), tolerance=1.0, cutoff=math.inf)
    elasticity = allocator.elasticity()  # both searches need this kernel
    if isinstance(layout, TerrainLayout) or layout.scenario.radio.takes_turns:
        from optimizer.placement import cliffs

        cliffs.load_kernels(layout, allocator, positions_m[0])
    elif isinstance(layout, SmoothLayout):
        slopes = layout.slopes(positions_m, elasticity)
        Bfgs(len(positions_m), 1.0, 100.0).next_point(positions_m, 0.0, slopes)
