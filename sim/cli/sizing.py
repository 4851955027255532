"""The verb that finds the smallest fleet for a rate, or for a share of an area."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

import scenarios
from scenarios import Scenario, ScenarioError
from scenarios.files import json_text, write_text
from scenarios.schema import Traffic
from scenarios.unused import unused_warnings
from sim.cli import destination
from sim.cli.options import Force, Out, ScenarioName, Seed, Sets, overrides
from sim.cli.own_channel import OwnChannel, load_channel
from sim.cli.plans import RUN_FILES, report_run, save_data
from sim.cli.terminal import DISAGREES, Terminal

if TYPE_CHECKING:
    from sim.outputs.plots.style import Drawing

Record = dict[str, Any]
Shown = tuple["Drawing", list[dict[str, str]]]  # the plot, and each fleet's own cells of the table


def size(
    terminal: Terminal,
    source: ScenarioName,
    target_mbps: Annotated[
        float | None, typer.Option(help="The rate that every pair must receive, after outage.")
    ] = None,
    target_share: Annotated[
        float | None, typer.Option(help="Or the share of [coverage] to cover, such as 0.95.")
    ] = None,
    max_uavs: Annotated[int, typer.Option(help="The largest fleet to try.")] = 16,
    hours: Annotated[
        float, typer.Option(help="With an aircraft: the service to count them for.")
    ] = 8.0,
    out: Out = None,
    force: Force = False,
    seed: Seed = None,
    sets: Sets = None,
    own_channel: OwnChannel = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="Processes to use. Default: every core, if searches are slow."),
    ] = None,
) -> None:
    """The smallest fleet found that delivers a rate, or covers a share of an area."""
    if (target_mbps is None) == (target_share is None):
        raise ScenarioError("Give one target: either --target-mbps or --target-share.")
    scenario = scenarios.load(source, overrides(sets, seed))
    from sim.outputs.plots.style import render
    from sim.outputs.reports.page import write_images
    from sim.outputs.tables import Table
    from sim.studies import share_sizing, sizing

    terminal.expect(scenario)
    files = ["size.json", "size.png", *RUN_FILES]
    with destination.folder(out, f"{scenario.name}-size", files, force) as folder:
        options: Any = {"max_uavs": max_uavs, "jobs": jobs, "hours": hours}
        options["channel"] = load_channel(own_channel)
        with terminal.working("Trying fleets") as progress:
            options["progress"] = progress
            if target_mbps is None:
                run, summary = share_sizing.size_for_share(scenario, target_share or 0, **options)
            else:
                result = sizing.size(scenario, target_mbps * 1e6, **options)
                run, summary = result.run, result.summary()
        drawing, cells = (_of_shares if target_mbps is None else _of_rates)(scenario, summary)
        write_text(folder / "size.json", json_text(summary))
        write_images(render({"size.png": drawing}), folder)
        run = replace(run, command=terminal.command)
        save_data(run, folder)
        report_run(run, folder)
    rows = [
        {"UAVs": str(row["uavs"])}
        | ({"Aircraft": str(row["aircraft"])} if "aircraft" in row else {})
        | own
        for row, own in zip(summary["fleets"], cells, strict=True)
    ]
    left_out = {"events": scenario.events, "traffic": scenario.traffic != Traffic()}
    why = "a fleet is sized for saturated sources and no failure"
    unused = {key: why for key, is_set in left_out.items() if is_set}
    if scenario.coverage and not run.scenario.coverage:
        unused["coverage"] = "--target-mbps is for the pairs alone"
    terminal.warn([*unused_warnings(unused), *run.summary()["warnings"]])
    terminal.table(Table.of("Fleets", rows, ()), most_rows=50)
    terminal.say(summary["explanation"], f"size.png and that fleet's run are in {folder}.")
    terminal.result(summary)
    raise typer.Exit(DISAGREES if run.verdict == "disagrees" else 0)


def _of_rates(scenario: Scenario, summary: Record) -> Shown:
    from sim.evidence.wording import rate_unit
    from sim.outputs.plots.search import fleet_sizes
    from sim.outputs.reports.page import number

    most_bps = max(summary["target_bps"], *(row["predicted_bps"] for row in summary["fleets"]))
    unit, unit_bps = rate_unit(most_bps if scenario.radio.takes_turns else 1e6)
    cells = [
        {
            f"Predicted ({unit})": number(row["predicted_bps"], 1 / unit_bps),
            f"Upper bound ({unit})": number(row["upper_bound_bps"], 1 / unit_bps),
            **({"Unserved pairs": str(len(row["unserved"]))} if "unserved" in row else {}),
        }
        for row in summary["fleets"]
    ]
    return partial(fleet_sizes, scenario.name, summary, unit, unit_bps), cells


def _of_shares(scenario: Scenario, summary: Record) -> Shown:
    from sim.outputs.plots.search import share_sizes
    from sim.outputs.reports.coverage import share_text

    cells = [
        {"Covered": share_text(row["share"])}
        | (
            {"Pairs have their rate": "yes" if row["serves_pairs"] else "NO"}
            if scenario.pairs
            else {}
        )
        for row in summary["fleets"]
    ]
    return partial(share_sizes, scenario.name, summary), cells
