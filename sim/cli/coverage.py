"""The verb that maps where on the ground a radio reaches the base."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from scenarios import ScenarioError
from scenarios.scenario import with_place
from sim.cli import destination
from sim.cli.export import Origin, origin_of
from sim.cli.options import Force, MovedTerrain, Out
from sim.cli.own_channel import OwnChannel, load_channel
from sim.cli.stored_plan import StoredPlan, world_of
from sim.cli.team import BaseSite, LeastMbps, team_of
from sim.cli.terminal import Terminal

FILES = ("coverage.tif", "coverage.kmz", "coverage.png")
USUAL_CELLS = 300_000
CELL_RANGE_M, MOST_REACH_KM = (0.01, 10_000), 99
NOT_ON_EARTH = (
    "The plan is in metres, so coverage.tif has no coordinate system, and there is no "
    "coverage.kmz. Say where x = y = 0 is with --origin LAT,LON."
)


def coverage(
    terminal: Terminal,
    stored: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan.json or a run.h5, or its folder.")
    ],
    cell_m: Annotated[
        float | None, typer.Option(help="The side of a cell. Default: for about 300,000 cells.")
    ] = None,
    reach_km: Annotated[
        float | None, typer.Option(help="How far the map reaches beyond the sites and the UAVs.")
    ] = None,
    base: BaseSite = None,
    least_mbps: LeastMbps = None,
    height_m: Annotated[
        float | None,
        typer.Option(help="Of the moving radio's antenna. Default: the area's, or 1.5."),
    ] = None,
    power_dbm: Annotated[
        float | None, typer.Option(help="Of the moving radio. Default: that of the sources.")
    ] = None,
    origin: Origin = None,
    terrain: MovedTerrain = None,
    own_channel: OwnChannel = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Where on the ground a radio reaches the base: a GeoTIFF, a KMZ and a plot."""
    if cell_m is not None and not CELL_RANGE_M[0] <= cell_m <= CELL_RANGE_M[1]:
        raise ScenarioError(
            "--cell-m {:g}: use a number from {:g} to {:,}.".format(cell_m, *CELL_RANGE_M)
        )
    if reach_km is not None and not 0 < reach_km <= MOST_REACH_KM:
        raise ScenarioError(f"--reach-km {reach_km:g}: use more than 0, up to {MOST_REACH_KM}.")
    from optimizer.checks import CLASH, OTHER_GROUND, reinspected
    from sim.outputs import cells as mapped
    from sim.outputs.export import overlays
    from sim.outputs.plots.coverage import coverage_map
    from sim.outputs.plots.style import render
    from sim.outputs.reports.coverage import map_notes, map_summary
    from sim.outputs.reports.page import write_images

    plan, own = StoredPlan(stored).plan(terrain), load_channel(own_channel)
    team = team_of(plan.scenario, base, least_mbps, height_m, power_dbm)
    place = origin_of(plan.scenario, origin, required=False)
    box_m = mapped.usual_box_m(plan, world_of(plan, own).channel, team)
    box_m = mapped.round_plan_m(plan, 1e3 * reach_km) if reach_km else box_m
    grid = mapped.Grid.over(box_m, cell_m or mapped.cell_for(box_m, USUAL_CELLS))
    with destination.folder(out, f"{plan.scenario.name}-coverage", FILES, force) as folder:
        if reach_km:
            wider = plan.scenario.place.reaching(np.c_[box_m, [0, 0]])
            plan = replace(plan, scenario=with_place(plan.scenario, wider))
        with terminal.working("Mapping (cells)") as progress:
            plan = reinspected(plan)
            chains = mapped.chains_of(plan, world_of(plan, own).channel, team)
            cells = mapped.Cells.of(chains, grid, progress)
        summary = map_summary(cells)
        summary["warnings"] += [w for w in plan.warnings if w.startswith((CLASH, OTHER_GROUND))]
        overlays.write_geotiff(cells, place, folder / "coverage.tif")
        if place:
            overlays.write_kmz(plan, cells, place, folder / "coverage.kmz")
        else:
            (folder / "coverage.kmz").unlink(missing_ok=True)  # of a map that --force replaces
            summary["warnings"].append(NOT_ON_EARTH)
        write_images(render({"coverage.png": partial(coverage_map, plan, cells, True)}), folder)
    paths = [folder / name for name in FILES if (folder / name).exists()]
    terminal.warn(summary["warnings"])
    names = ", ".join(path.name for path in paths)
    terminal.say(*map_notes(plan.scenario, summary), f"Wrote {names} in {folder}.")
    terminal.result(summary | {"files": [str(path) for path in paths]})
