"""Which plots a plan gets, and which a run."""

from dataclasses import replace
from functools import partial

from optimizer import Plan
from optimizer.checks.ground import inspect
from optimizer.terrain.obstacles import Obstacles
from sim.outputs.plots import evidence, packets, placement, search, terrain
from sim.outputs.plots.style import Drawing
from sim.records.run import RunRecord


def plan_drawings(plan: Plan) -> dict[str, Drawing]:
    obstacles = Obstacles.of(plan.scenario)
    return {
        "placement.png": partial(placement.placement, plan),
        **({"profiles.png": partial(terrain.side_views, plan, obstacles)} if obstacles else {}),
        "convergence.png": partial(search.convergence, plan),
    }


def run_drawings(run: RunRecord) -> dict[str, Drawing]:
    drawings: dict[str, Drawing] = {
        "throughput.png": partial(evidence.throughput, run),
        "outage.png": partial(evidence.outage, run),
    }
    has_packets = run.scenario.traffic.model != "saturated"
    if has_packets:
        drawings["delay.png"] = partial(packets.delay, run)
    if has_packets or run.scenario.events or run.scenario.simulation.max_retries != 0:
        drawings["timeline.png"] = partial(packets.timeline, run)
    if not run.scenario.terrain:
        return drawings | plan_drawings(run.plan)
    # On the ground that was simulated, which need not be the one that it was planned for.
    relief, _ = inspect(run.scenario, run.plan.positions_m, run.plan.links)
    on_ground = plan_drawings(replace(run.plan, scenario=run.scenario, _relief=relief))
    return drawings | on_ground | {"convergence.png": partial(search.convergence, run.plan)}
