"""What hands a plan to ns-3: `export --format ns3`, and the verb that builds and runs that."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios import ScenarioError
from sim.cli import destination
from sim.cli.options import Force, MovedTerrain, Out
from sim.cli.own_channel import OwnChannel, load_channel
from sim.cli.stored_plan import StoredPlan, world_of
from sim.cli.terminal import INTERRUPTED, Terminal

if TYPE_CHECKING:
    from optimizer import Plan
    from sim.outputs.export.ns3.network import WifiNetwork

MOST_EXPORTED, MOST_CHECKED = 300, 80  # radios
DATA_FOLDER = "ns3"


def export_ns3(
    terminal: Terminal,
    plan: "Plan",
    own_channel: str | None,
    out: Path | None,
    force: bool,
    warnings: list[str],
) -> None:
    from sim.outputs.export.ns3 import fit
    from sim.outputs.export.ns3.network import FILES

    fit.require_wifi(plan.scenario)
    fit.require_size(plan.scenario, MOST_EXPORTED, "Plan for fewer sites.")
    with destination.folder(out, f"{plan.scenario.name}-ns3", FILES, force) as folder:
        network = _network(terminal, plan, own_channel)
        paths = network.write(folder)
    warnings = [*warnings, *network.warnings()]
    terminal.warn(warnings)
    terminal.say(f"Wrote {paths[0]} and its data. Its first lines say how to build and run it.")
    terminal.result({"files": [str(path) for path in paths], "warnings": warnings})


def _network(terminal: Terminal, plan: "Plan", own_channel: str | None) -> "WifiNetwork":
    from optimizer.checks import reinspected
    from sim.outputs.export.ns3.network import WifiNetwork

    world = world_of(plan, load_channel(own_channel))
    with terminal.working("Finding the losses"):
        return WifiNetwork(reinspected(plan), world)


def crosscheck(
    terminal: Terminal,
    stored: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or its folder.")],
    seeds: Annotated[int, typer.Option(help="How many times to find each figure.")] = 3,
    seconds: Annotated[
        float | None,
        typer.Option(help="The simulated time that a trial counts, at least. Default: 2 to 10."),
    ] = None,
    time_limit_s: Annotated[
        float, typer.Option(help="Stop after this long, and report what is known.")
    ] = 280.0,
    no_fading: Annotated[
        bool, typer.Option("--no-fading", help="Hold every path at its mean loss.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Trials to run at once. Default: one for each core.")
    ] = None,
    prefix: Annotated[
        Path | None,
        typer.Option("--ns3", metavar="FOLDER", help="Your own ns-3, such as its build folder."),
    ] = None,
    terrain: MovedTerrain = None,
    own_channel: OwnChannel = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """What plain Wi-Fi carries at a plan's placement, in ns-3."""
    deadline_s = time.monotonic() + time_limit_s
    for flag, value, low, high in (
        ("--seeds", seeds, 1, 100),
        ("--seconds", seconds, 0.1, 1000),
        ("--time-limit-s", time_limit_s, 1, 1_000_000),
    ):
        if value is not None and not low <= value <= high:
            raise ScenarioError(f"{flag} {value:g}: use a number from {low:g} to {high:,}.")
    plan = StoredPlan(stored).plan(terrain)
    from sim.outputs.export.ns3 import fit
    from sim.outputs.export.ns3.network import FILES
    from sim.outputs.reports.crosscheck import CrosscheckReport
    from sim.parallel import cores
    from sim.studies.crosscheck.building import build, find_ns3
    from sim.studies.crosscheck.trials import Options, Trials

    fit.require_wifi(plan.scenario)
    remedy = f"Plan for fewer sites, or run up to {MOST_EXPORTED} yourself: export --format ns3."
    fit.require_size(plan.scenario, MOST_CHECKED, remedy)
    ns3 = find_ns3(prefix)
    files = [*CrosscheckReport.FILES, *(f"{DATA_FOLDER}/{name}" for name in FILES)]
    with destination.folder(out, f"{plan.scenario.name}-crosscheck", files, force) as folder:
        network = _network(terminal, plan, own_channel)
        if not ns3.program.exists():
            terminal.say(f"Building the program for ns-{ns3.version}, which is needed only once.")
        program = build(ns3)
        with destination.folder(folder / DATA_FOLDER, "", FILES, force) as data:
            network.write(data)
        options = Options(seeds, seconds, not no_fading, jobs or cores())
        with terminal.working("Trials in ns-3", logged=True) as progress:
            found = Trials(network, program, data, options).run(deadline_s, progress)
        report = CrosscheckReport(found, network.hidden(), ns3.version, options.fading)
        summary = report.write(folder, terminal.command)
    terminal.warn(summary["warnings"])
    terminal.table(report.setting_table())
    terminal.table(report.pair_table())
    terminal.say(*(f"{finding.label}: {finding.text}" for finding in report.findings()))
    terminal.say(f"Results are in {folder}; start with report.html.")
    terminal.result(summary)
    raise typer.Exit(INTERRUPTED if found.cut_short == "interrupted" else 0)
