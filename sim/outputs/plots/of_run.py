"""Which plots a plan gets, and which a run."""

from functools import partial

from optimizer import Plan
from optimizer.channel import Obstacles, model_for
from optimizer.checks import on_ground_of
from optimizer.coverage import Team
from optimizer.plan import chain_links
from scenarios import Scenario
from sim.outputs import cells
from sim.outputs.plots import coverage, evidence, packets, placement, schedule, search, terrain
from sim.outputs.plots.style import Drawing
from sim.outputs.plots.two_cores import render_on_two_cores
from sim.records.run import RunRecord

PICTURE_CELLS = 60_000


def _plan_drawings(plan: Plan) -> dict[str, Drawing]:
    drawings: dict[str, Drawing] = {"placement.png": partial(placement.placement, plan)}
    # A file keeps only the name of a user's channel.
    if plan.scenario.coverage and (plan.channel or not plan.channel_model):
        drawings["placement.png"] = lambda: coverage.coverage_map(plan, _cells(plan), False)
    if plan.schedule:
        drawings["schedule.png"] = partial(schedule.schedule, plan)
    if (obstacles := Obstacles.of(plan.scenario)) and (plan.links or chain_links(plan)):
        drawings["profiles.png"] = partial(terrain.side_views, plan, obstacles)
    if not plan.coverage:
        drawings["convergence.png"] = partial(search.convergence, plan)
    return drawings


def _cells(plan: Plan) -> cells.Cells:
    """For a picture, which does not show by how much a link falls short."""
    channel, team = model_for(plan.scenario, plan.channel), Team.of(plan.scenario)
    box_m = cells.usual_box_m(plan, channel, team)
    grid = cells.Grid.over(box_m, cells.cell_for(box_m, PICTURE_CELLS))
    return cells.Cells.of(cells.chains_of(plan, channel, team), grid, floor_db=0)


def plan_images(plan: Plan) -> dict[str, bytes]:
    return render_on_two_cores(_plan_drawings(plan))


def _pair_drawings(run: RunRecord) -> dict[str, Drawing]:
    drawings: dict[str, Drawing] = {
        "throughput.png": partial(evidence.throughput, run),
        "outage.png": partial(evidence.outage, run),
    }
    has_packets = run.scenario.traffic.model != "saturated"
    if has_packets:
        drawings["delay.png"] = partial(packets.delay, run)
    if has_packets or run.scenario.events or run.scenario.simulation.max_retries != 0:
        drawings["timeline.png"] = partial(packets.timeline, run)
    return drawings


def _measured_drawings(run: RunRecord) -> dict[str, Drawing]:
    drawings = _pair_drawings(run) if run.scenario.pairs else {}
    if run._radios:
        drawings["contact.png"] = partial(coverage.contact, run)
    return drawings


def measured_images(run: RunRecord) -> dict[str, bytes]:
    return render_on_two_cores(_measured_drawings(run))


def simulated_plan_drawings(plan: Plan, simulated: Scenario) -> dict[str, Drawing]:
    """On the ground that is simulated, which need not be the one that it was planned for."""
    drawings = _plan_drawings(on_ground_of(plan, simulated))
    if "convergence.png" in drawings:
        drawings["convergence.png"] = partial(search.convergence, plan)
    if plan.schedule:  # with the plan's own names for its modes
        drawings["schedule.png"] = partial(schedule.schedule, plan)
    return drawings


def run_images(run: RunRecord) -> dict[str, bytes]:
    return render_on_two_cores(
        _measured_drawings(run) | simulated_plan_drawings(run.plan, run.scenario)
    )
