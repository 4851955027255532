"""The verbs of the main job: run, plan and plot."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import scenarios
from scenarios import Scenario, ScenarioError
from scenarios.files import json_text, write_text
from scenarios.importers.traffic.trace import Trace, read_trace
from scenarios.loading import require_ground, with_overrides
from sim.cli import destination
from sim.cli.options import Force, Jobs, MovedTerrain, Out, ScenarioName, Seed, Sets, overrides
from sim.cli.own_channel import OwnChannel, load_channel
from sim.cli.painter import Painter, hired
from sim.cli.stored_plan import StoredPlan
from sim.cli.terminal import DISAGREES, INTERRUPTED, Terminal

if TYPE_CHECKING:
    from optimizer import ChannelModel, Plan
    from sim.records.run import RunRecord
    from sim.simulation import Run

PLAN_FILES = ("plan.json", "placement.png", "convergence.png")
OCCASIONAL_PLAN_FILES = ("profiles.png", "schedule.png", "schedule.csv")
OCCASIONAL_FILES = ("delay.png", "timeline.png", "profiles.png", "schedule.png", "contact.png")
DRAWN_FILES = ("report.html", "throughput.png", "outage.png", *PLAN_FILES[1:], *OCCASIONAL_FILES)
RUN_FILES = ("plan.json", "summary.json", "run.h5", "schedule.csv", *DRAWN_FILES)
NoPlots = Annotated[
    bool, typer.Option("--no-plots", help="Draw nothing. `uavrelay plot` can draw a run later.")
]


def run(
    terminal: Terminal,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SCENARIO",
            help="A built-in name or a TOML file. With --plan it may be left out.",
        ),
    ] = None,
    plan_file: Annotated[
        Path | None, typer.Option("--plan", help="Simulate this saved plan, at its own rates.")
    ] = None,
    as_planned: Annotated[
        bool,
        typer.Option(
            "--predict-as-planned",
            help="With --plan: predict from the plan's channel, not the simulated one.",
        ),
    ] = False,
    out: Out = None,
    force: Force = False,
    seed: Seed = None,
    sets: Sets = None,
    terrain: MovedTerrain = None,
    own_channel: OwnChannel = None,
    jobs: Jobs = 1,
    no_plots: NoPlots = False,
) -> None:
    """Optimise, simulate, validate, store and plot."""
    scenario, saved, trace = _inputs(source, plan_file, terrain, overrides(sets, seed))
    channel = load_channel(own_channel)
    with (
        destination.folder(out, scenario.name, RUN_FILES, force) as folder,
        # A user's channel may be huge, or impossible to send to another process.
        hired(scenario, apart=not no_plots and channel is None) as painter,
    ):
        made = saved or _optimise(scenario, channel, terminal, folder / "plan.json")
        painter.begin(made)
        from sim.simulation import fitted, run_plan

        try:
            with terminal.working("Simulating") as progress:
                expected = fitted(scenario, made, made.scenario if as_planned else None)
                result = run_plan(scenario, made, trace, expected, jobs, progress, channel=channel)
        except (KeyboardInterrupt, ScenarioError):
            if not saved and not (folder / "plan.json").exists():  # the search may have been long
                made.save(folder / "plan.json")
                terminal.warn([f"The plan is kept in {folder / 'plan.json'}."])
            raise
        result = replace(result, command=terminal.command)
        painter.finish(result)
        save_data(result, folder)
        show_run(result, terminal)
        report_run(result, folder, {} if no_plots else painter.images(result))
    terminal.say(f"Results are in {folder}; start with report.html.")
    terminal.result(result.summary())
    raise typer.Exit(DISAGREES if result.verdict == "disagrees" else 0)


def _inputs(
    source: str | None,
    plan_file: Path | None,
    terrain: list[str] | None,
    changes: dict[str, object],
) -> "tuple[Scenario, Plan | None, Trace | None]":
    if terrain and source is not None:
        changes = changes | {"terrain.file": terrain}
    scenario = scenarios.load(source, changes) if source is not None else None
    if plan_file is None:
        if scenario is None:
            raise ScenarioError(
                "Name a scenario, as in: uavrelay run paper. See them all with: uavrelay list."
            )
        return scenario, None, read_trace(scenario)
    from optimizer.checks import reinspected

    stored = StoredPlan(plan_file)
    saved = stored.plan(terrain, scenario)
    if terrain:
        saved = reinspected(saved)
    scenario = scenario or with_overrides(saved.scenario, changes)
    require_ground(scenario)
    return scenario, saved, stored.trace(scenario)


def _optimise(
    scenario: Scenario, channel: "ChannelModel | None", terminal: Terminal, plan_path: Path
) -> "Plan":
    """After Ctrl-C, save the best plan so far and stop."""
    from optimizer import optimize

    terminal.expect(scenario)
    with terminal.working("Searching (solves)") as progress:
        made = optimize(
            scenario, channel=channel, progress=lambda step: progress(step.solves, None)
        )
    if made.search.cut_short == "interrupted":
        made.save(plan_path)
        terminal.warn(
            [*made.warnings, f"It gives {made.describe()}, and it is saved as {plan_path}."]
        )
        terminal.result(made.to_dict())
        raise typer.Exit(INTERRUPTED)
    return made


def save_data(result: "Run", folder: Path) -> None:
    result.save(folder / "run.h5")
    result.plan.save(folder / "plan.json")
    write_text(folder / "summary.json", json_text(result.summary()))
    for name in (*DRAWN_FILES, "schedule.csv"):  # of a run that --force replaces
        (folder / name).unlink(missing_ok=True)
    _save_schedule(result.plan, folder)


def _save_schedule(made: "Plan", folder: Path) -> None:
    if made.schedule:
        from sim.outputs.turns import Timetable

        write_text(folder / "schedule.csv", Timetable(made).csv())


def report_run(result: "RunRecord", folder: Path, images: dict[str, bytes] | None = None) -> None:
    """Without `images`, they are drawn now."""
    from sim.outputs.reports.run import write_run_report

    write_run_report(result, Painter().images(result) if images is None else images, folder)


def show_run(result: "Run", terminal: Terminal) -> None:
    from sim.outputs.reports.coverage import area_tables, lost_tables
    from sim.outputs.reports.run import findings, pair_table, period_table, run_notes, trip_tables

    summary = result.summary()
    terminal.warn(summary["warnings"])
    terminal.say(*run_notes(result))
    of_area = [*area_tables(result.plan), *lost_tables(result.scenario, summary)]
    for table in (*trip_tables(result.plan), *of_area):
        terminal.table(table)
    if summary["pairs"]:
        terminal.table(pair_table(summary, brief=True))
    if len(summary["periods"]) > 1:
        terminal.table(period_table(summary))
    terminal.say(*(f"{finding.label}: {finding.text}" for finding in findings(summary)))


def plan(
    terminal: Terminal,
    source: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(help="A folder, or a .json file for the plan alone.")
    ] = None,
    force: Force = False,
    seed: Seed = None,
    sets: Sets = None,
    own_channel: OwnChannel = None,
    jobs: Annotated[int, typer.Option(min=1, hidden=True)] = 1,
    no_plots: NoPlots = False,
) -> None:
    """Optimise only."""
    scenario = scenarios.load(source, overrides(sets, seed))
    alone = out is not None and out.suffix.lower() == ".json"
    place, files = out, [*PLAN_FILES, *OCCASIONAL_PLAN_FILES]
    if out and alone:
        place, files = out.parent, [out.name]
    with destination.folder(place, scenario.name, files, force) as folder:
        made = _optimise(scenario, load_channel(own_channel), terminal, folder / files[0])
        made.save(folder / files[0])
        for name in files[1:]:  # of a plan that --force replaces
            (folder / name).unlink(missing_ok=True)
        if not alone:
            _save_schedule(made, folder)
        from sim.outputs.reports.coverage import area_tables
        from sim.outputs.reports.page import write_images
        from sim.outputs.reports.run import plan_notes, trip_tables, uav_table

        terminal.warn(made.warnings)
        terminal.say(*plan_notes(made), *_hidden_senders(made))
        fleet = [uav_table(made), *trip_tables(made)] if len(made.positions_m) else []
        for table in (*fleet, *area_tables(made)):
            terminal.table(table, most_rows=50)
        if not (alone or no_plots):
            from sim.outputs.plots.of_run import plan_images

            write_images(plan_images(made), folder)
    terminal.say(f"The search took {made.search.seconds:.2g} s. The plan is {folder / files[0]}.")
    terminal.result(made.to_dict())


def _hidden_senders(made: "Plan") -> list[str]:
    if not made.schedule:
        return []
    from sim.evidence.earshot import hidden_in_turns
    from sim.outputs.reports.hidden import without_schedule
    from sim.simulator.world import World

    return [without_schedule(made.scenario, hidden_in_turns(World.planned(made), made.links))]


def plot(
    terminal: Terminal,
    stored: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run.h5 or a sweep.h5, or its folder.")
    ],
    out: Out = None,
    force: Force = False,
) -> None:
    """Redraw the plots and the report from run.h5 or sweep.h5 alone."""
    from optimizer.checks import without_compiler
    from sim.outputs.reports.sweep import write_sweep_report
    from sim.records.hdf5 import labelled, run_file, sweep_file

    if stored.is_dir():
        stored /= "sweep.h5" if (stored / "sweep.h5").exists() else "run.h5"
    newest = {"run": run_file.FORMAT_VERSION, "sweep": sweep_file.FORMAT_VERSION}
    with labelled.reading(stored, newest) as file:
        is_run = file.attrs["kind"] == "run"
    if is_run:
        result = run_file.read_run(stored)
        name = f"{result.scenario.name}-plots"
        with (
            destination.folder(out, name, DRAWN_FILES, force) as folder,
            nullcontext() if result.plan.coverage else without_compiler(result.plan),
        ):
            report_run(result, folder)
    else:
        sweep = sweep_file.read_sweep(stored)
        name = f"{sweep.name}-plots"
        with destination.folder(out, name, ["report.html", "sweep.png"], force) as folder:
            write_sweep_report(sweep, folder)
    terminal.say(f"The plots and report.html are in {folder}.")
    terminal.result({"folder": str(folder)})
