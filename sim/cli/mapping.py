"""The verb that writes a plan's interactive map."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios import ScenarioError
from scenarios.files import write_text
from sim.cli import destination
from sim.cli.options import Force, MovedTerrain
from sim.cli.own_channel import OwnChannel, load_channel
from sim.cli.stored_plan import MissingPart, StoredPlan, world_of
from sim.cli.team import BaseSite, LeastMbps, NoLeastRate, team_of
from sim.cli.terminal import Terminal

if TYPE_CHECKING:
    from optimizer import ChannelModel, Plan
    from sim.records.run import RunRecord
    from sim.simulator.world import World

POINTS_RANGE = (20, 50_000)
WITHOUT = (
    "The map goes without the path losses, the outages, the coverage and where else the UAVs "
    "could hover"
)


def map_plan(
    terminal: Terminal,
    stored: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan.json or a run.h5, or its folder.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The HTML file to write. Default: under results/.")
    ] = None,
    points: Annotated[
        int | None,
        typer.Option(help="Other places to try for each UAV; 0 for none. Default: up to 6,000."),
    ] = None,
    base: BaseSite = None,
    least_mbps: LeastMbps = None,
    terrain: MovedTerrain = None,
    own_channel: OwnChannel = None,
    force: Force = False,
) -> None:
    """An interactive map of a plan, as one HTML file."""
    if points and not POINTS_RANGE[0] <= points <= POINTS_RANGE[1]:
        raise ScenarioError(
            f"--points {points}: use 0, or a number from {POINTS_RANGE[0]} to {POINTS_RANGE[1]:,}."
        )
    if out and out.suffix.lower() not in ("", ".html", ".htm") and not out.is_dir():
        raise ScenarioError(f"--out {out}: the map is a web page. Give it a name like map.html.")
    from optimizer.checks import OTHER_GROUND, reinspected

    warnings: list[str] = []
    saved = StoredPlan(stored)
    plan = saved.plan(terrain)
    try:
        team = team_of(plan.scenario, base, least_mbps)
    except NoLeastRate:
        team = None
    run = _run_of(plan, saved, warnings)
    plan = plan if plan.scenario.place.lost_files else reinspected(plan)
    if other_ground := [each for each in plan.warnings if each.startswith(OTHER_GROUND)]:
        warnings, run = [*warnings, *other_ground], None  # its findings are not of this ground
    world = _world(plan, load_channel(own_channel), warnings)
    with destination.file(out, f"{plan.scenario.name}-map", "map.html", force) as path:
        from sim.outputs.maps.page import map_page

        with terminal.working("Moving each UAV (points)") as progress:
            write_text(path, map_page(plan, world, run, points, warnings, progress, team))
    terminal.warn(warnings)
    terminal.say(f"Wrote {path}. Open it in a browser.")
    terminal.result({"path": str(path), "warnings": warnings})


def _run_of(plan: "Plan", saved: StoredPlan, warnings: list[str]) -> "RunRecord | None":
    """The run that is stored beside the plan, if it is a run of this plan."""
    try:
        run = saved.run
    except ScenarioError as error:
        warnings.append(f"The map goes without the run's findings. {error}")
        return None
    if run and run.plan.links == plan.links and (run.plan.positions_m == plan.positions_m).all():
        return run
    return None


def _world(plan: "Plan", channel: "ChannelModel | None", warnings: list[str]) -> "World | None":
    try:
        return world_of(plan, channel)
    except MissingPart as missing:
        relief = ", and the relief" if plan.scenario.place.lost_files else ""
        warnings.append(f"{missing.what} {WITHOUT}{relief}. {missing.remedy}")
        return None
