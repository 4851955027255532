"""The verbs that make many plans: compare, reproduce and sweep."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import scenarios
from scenarios import ScenarioError
from sim.cli import destination
from sim.cli.options import Force, Jobs, Out, ScenarioName, Seed, Sets, overrides
from sim.cli.own_channel import OwnChannel, load_channel
from sim.cli.terminal import DISAGREES, FAILED, Terminal

Resumable = Annotated[
    Path | None,
    typer.Option(
        "--out", help="The folder, in which the same command resumes. Default: one under results/."
    ),
]


def _listed(texts: list[str] | None) -> list[str] | None:
    return [item.strip() for text in texts for item in text.split(",")] if texts else None


def compare(
    terminal: Terminal,
    source: ScenarioName,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--methods",
            "--method",
            metavar="A,B",
            help="Default: igs-bcd,igs-bcd-published,bcd,random, as far as they can plan for it.",
        ),
    ] = None,
    inits: Annotated[
        list[str] | None,
        typer.Option(
            "--inits",
            "--init",
            metavar="A,B",
            help="Of vuc, gnc and random. Default: the scenario's.",
        ),
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, help="How many seeds, counting up from the scenario's.")
    ] = 1,
    out: Out = None,
    force: Force = False,
    seed: Seed = None,
    sets: Sets = None,
    own_channel: OwnChannel = None,
    jobs: Jobs = 1,
) -> None:
    """Methods and initialisations side by side."""
    scenario = scenarios.load(source, overrides(sets, seed))
    from sim.outputs.reports import comparison as report
    from sim.studies import comparison

    files = ["compare.csv", "report.html", "convergence.png", "placement.png", "plans"]
    with destination.folder(out, f"{scenario.name}-compare", files, force) as folder:
        with terminal.working("Planning") as progress:
            result = comparison.compare(
                scenario,
                _listed(methods),
                inits=_listed(inits),
                seeds=range(scenario.seed, scenario.seed + seeds),
                jobs=jobs,
                progress=progress,
                channel=load_channel(own_channel),
            )
        for earlier in folder.glob("plans/[0-9]*-seed[0-9]*.json"):
            earlier.unlink()
        replace(result, command=terminal.command).save(folder)
    terminal.warn(report.warnings(result))
    terminal.table(report.method_table(result), most_rows=50)
    terminal.say(report.verdict(result), f"Results are in {folder}; start with report.html.")
    terminal.result(result.rows())


def reproduce(
    terminal: Terminal,
    quick: Annotated[
        bool,
        typer.Option(
            "--quick", help="Tiny searches on one layout: shows that it works, and no more."
        ),
    ] = False,
    layouts: Annotated[
        int | None, typer.Option(min=1, max=100, help="How many node layouts. Default: 3.")
    ] = None,
    out: Resumable = None,
    force: Annotated[
        bool, typer.Option("--force", help="Start afresh, and overwrite the figures.")
    ] = False,
    seed: Seed = None,
    sets: Sets = None,
    jobs: Jobs = 1,
) -> None:
    """The experiments and figures of the paper."""
    from sim.outputs.reports import paper
    from sim.records.experiments import Experiments
    from sim.studies.experiments import run_experiments

    layouts = layouts or (1 if quick else 3)
    experiments = Experiments(layouts, quick, overrides=overrides(sets, None), seed=seed or 0)
    place = out or destination.RESULTS / ("reproduce-quick" if quick else "reproduce")
    resuming = (place / "runs").is_dir()
    with destination.folder(place, "", ["numbers.csv", "nodes.png"], force or resuming) as folder:
        for trial in experiments.trials() if force else ():
            (folder / "runs" / trial.file_name).unlink(missing_ok=True)
        with terminal.working("Planning") as progress:
            plans = run_experiments(experiments, folder / "runs", jobs, progress)
        paper.write_paper(experiments, plans, folder)
    terminal.table(paper.scheme_table(experiments, plans))
    terminal.say(f"The figures and numbers.csv are in {folder}.")
    terminal.result(paper.rows(plans))


def sweep(
    terminal: Terminal,
    source: ScenarioName,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=V1,V2",
            help="Values, or FIRST:LAST[:STEP], or log:FIRST:LAST:COUNT. Repeatable.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Repeat each point with this many seeds.")] = 1,
    layouts: Annotated[
        int, typer.Option(help="Repeat each point on this many [random_pairs] layouts.")
    ] = 1,
    plan_only: Annotated[bool, typer.Option("--plan-only", help="Do not simulate.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    out: Resumable = None,
    force: Force = False,
    seed: Seed = None,
    sets: Sets = None,
    own_channel: OwnChannel = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Local processes. Default: one for each core.")
    ] = None,
) -> None:
    """A grid of runs."""
    from sim.outputs.reports.sweep import failures, point_table
    from sim.parallel import cores
    from sim.studies.sweeps import driver
    from sim.studies.sweeps.grid import Grid, parse_vary

    varied = [parse_vary(text) for text in vary or ()]
    if len(dict(varied)) < len(varied):
        raise ScenarioError(
            f"--vary names a key twice among {', '.join(key for key, _ in varied)}. "
            "Put all its values in one list."
        )
    grid = Grid(source, dict(varied), overrides(sets, seed), seeds, layouts)
    channel = load_channel(own_channel)
    simulate = not plan_only
    identity = json.dumps(driver.identity(grid, simulate, channel), sort_keys=True, default=str)
    digest = hashlib.sha256(identity.encode()).hexdigest()[:8]
    name = f"{destination.slug(str(grid.base['name']))}-sweep-{digest}"
    folder = out or destination.RESULTS / name
    jobs = jobs or cores()
    with terminal.working("Sweeping") as progress:
        result = driver.run_grid(
            grid, simulate, folder, force, jobs, scheduler, progress, terminal.command, channel
        )
    terminal.warn(result.warnings + failures(result))
    terminal.table(point_table(result, 24), most_rows=24)
    terminal.say(
        f"{result.describe()} {result.computed} were computed now.",
        f"Results are in {folder}; start with report.html.",
    )
    if terminal.as_json:
        terminal.result(list(result.rows()))
    if result.failed:
        raise typer.Exit(FAILED)
    raise typer.Exit(DISAGREES if (result.data["verdict"] == "disagrees").any() else 0)
