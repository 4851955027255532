"""The verb that says how many aircraft keep a plan up, and who takes off when."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from scenarios import ScenarioError
from scenarios.errors import shown
from scenarios.files import json_text, write_text
from sim.cli import destination
from sim.cli.options import Force, Out, Seed
from sim.cli.stored_plan import StoredPlan
from sim.cli.terminal import Terminal

FILES = ("roster.json", "roster.csv", "roster.png")


def roster(
    terminal: Terminal,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or its folder.")],
    hours: Annotated[float, typer.Option(help="For how long the network must be up.")],
    start: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="The time of the first take-off.")
    ] = None,
    spares: Annotated[int, typer.Option(help="Aircraft at each base beyond those it needs.")] = 0,
    batteries: Annotated[
        int | None, typer.Option(help="At each base. Default: as many as it needs.")
    ] = None,
    chargers: Annotated[
        int | None, typer.Option(help="At each base, for one battery each. Default: enough.")
    ] = None,
    charge_min: Annotated[float, typer.Option(help="To charge from the reserve to full.")] = 60.0,
    endurance_spread: Annotated[
        float, typer.Option(help="Simulated: the standard deviation of endurance, as a share.")
    ] = 0.05,
    turnaround_spread: Annotated[
        float, typer.Option(help="Simulated: that of the turnaround, as a share.")
    ] = 0.3,
    launch_failure: Annotated[
        float, typer.Option(help="Simulated: the chance that a launch fails.")
    ] = 0.02,
    seed: Seed = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """How many aircraft keep a plan up, and who takes off when."""
    _require_in_range("--spares", spares, 0, 100)
    _require_in_range("--batteries", batteries, 1, 100_000)
    _require_in_range("--chargers", chargers, 0, 100_000)
    _require_in_range("--charge-min", charge_min, 0, 1440)
    _require_in_range("--endurance-spread", endurance_spread, 0, 0.3)
    _require_in_range("--turnaround-spread", turnaround_spread, 0, 2)
    _require_in_range("--launch-failure", launch_failure, 0, 0.9)
    _require_in_range("--seed", seed, 0, 2**63 - 1)
    from sim.outputs.clock import Clock
    from sim.outputs.plots.roster import timeline
    from sim.outputs.plots.style import render
    from sim.outputs.reports import roster as report
    from sim.outputs.reports.page import write_images
    from sim.roster.batteries import Stores
    from sim.roster.making import Rostering
    from sim.roster.outcome import made_and_tried
    from sim.roster.trial import Mishaps

    clock, plan = Clock(_after_midnight_s(start)), StoredPlan(plan_file).plan(None)
    stores = Stores(batteries, chargers, charge_min)
    mishaps = Mishaps(endurance_spread, turnaround_spread, launch_failure)
    name, seed = plan.scenario.name, plan.scenario.seed if seed is None else seed
    with destination.folder(out, f"{name}-roster", FILES, force) as folder:
        with terminal.working("Flying the roster (days)") as progress:
            rostering = Rostering(plan, hours)
            outcome = made_and_tried(rostering, spares, stores, mishaps, seed, progress)
        warnings = list(report.warnings(outcome, clock))
        data = outcome.to_dict() | {"warnings": warnings}
        write_text(folder / "roster.json", json_text(data))
        write_text(folder / "roster.csv", report.sorties_csv(outcome, clock))
        turnaround_s = 60 * rostering.aircraft.turnaround_min
        drawing = partial(timeline, name, outcome.roster, turnaround_s, clock)
        write_images(render({"roster.png": drawing}), folder)
    terminal.say(*report.headline(outcome, clock))
    terminal.table(report.base_table(outcome), most_rows=20)
    terminal.say(report.stores_note(outcome))
    terminal.table(report.service_table(outcome))
    terminal.say(*report.service_notes(outcome), f"roster.png and roster.csv are in {folder}.")
    terminal.warn(warnings)
    terminal.result(data)


def _require_in_range(option: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        share = " (0.05 is 5%)" if high < 10 else ""
        raise ScenarioError(f"{option} {value:g}: use a number from {low} to {high:,}{share}.")


def _after_midnight_s(text: str | None) -> int | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text.strip())):
        raise ScenarioError(f"--start {shown(text)}: give a time from 00:00 to 23:59, as in 06:30.")
    return 3600 * int(found[1]) + 60 * int(found[2])
