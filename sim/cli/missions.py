"""The part of `export` that writes missions."""

from contextlib import ExitStack
from pathlib import Path

from optimizer import Plan
from scenarios import Scenario, ScenarioError
from scenarios.aircraft import CLEARANCE_M
from scenarios.errors import counted, listed
from scenarios.files import replacing
from scenarios.place.geography import LatLon
from sim.cli import destination
from sim.cli.terminal import Terminal
from sim.outputs.export.missions import files
from sim.outputs.export.missions.autopilots import BY_FIRMWARE
from sim.outputs.export.missions.briefing import Briefing
from sim.outputs.export.missions.files import Home
from sim.outputs.export.missions.flights import Flights
from sim.outputs.export.missions.sorties import Sorties
from sim.outputs.export.missions.times import AtDefaults, Times
from sim.outputs.export.missions.ways import Ways


def export_missions(
    terminal: Terminal,
    plan: Plan,
    place: LatLon,
    warnings: list[str],
    *,
    kind: str,
    firmware: str | None,
    start: Home | None,
    hold_s: int | None,
    roster: Path | None,
    clearance_m: float | None,
    water_level_m: float | None,
    out: Path | None,
    name: str,
    force: bool,
) -> None:
    aircraft, autopilots = plan.scenario.aircraft, BY_FIRMWARE[firmware]
    if roster and (hold_s or not aircraft):
        why = "sets each hold. Leave out --hold-s" if aircraft else "needs a plan with [aircraft]"
        raise ScenarioError(f"--roster {roster} {why}.")
    if clearance_m is None:
        clearance_m = aircraft.clearance_m if aircraft else CLEARANCE_M
    ways = Ways(plan, place, start, clearance_m, bool(hold_s), water_level_m)
    flights = Flights(ways, with_fence=kind == "qgc")
    by_uav = {flight.uav: flight for flight in flights.each()}
    times: Times = AtDefaults([*by_uav.values()], autopilots, hold_s)
    if aircraft:
        roster = roster / "roster.json" if roster and roster.is_dir() else roster
        times = Sorties(plan, aircraft, ways.trips, hold_s, roster, firmware)
    briefing = Briefing(plan.scenario, [*by_uav.values()], autopilots, clearance_m, times)
    write = files.qgc_plan if kind == "qgc" else files.waypoints
    texts = {
        each.name: write(by_uav[each.uav].mission(place, each.hold_s, times.speeds), firmware)
        for each in times.launches()
    }
    paths, stale = _write_missions(texts, "plan" if kind == "qgc" else kind, out, name, force)
    warnings = [*warnings, *flights.warnings, *briefing.warnings(), *stale]
    notes = [*briefing.notes(), *_mission_notes(kind, firmware, plan.scenario)]
    if roster:
        terminal.say(
            f"Wrote {counted(len(paths), 'mission')} to {paths[0].parent}, from {paths[0].name} on."
        )
    else:
        terminal.say(*(f"Wrote {path}" for path in paths))
    terminal.table(briefing.table(), most_rows=len(paths))
    terminal.say(*notes)
    terminal.warn(warnings)
    figures = {"missions": briefing.records(), "all_in_place_min": times.all_in_place_min()}
    written = [str(path) for path in paths]
    terminal.result({"files": written, **figures, "notes": notes, "warnings": warnings})


def _write_missions(
    texts: dict[str, str], suffix: str, out: Path | None, name: str, force: bool
) -> tuple[list[Path], list[str]]:
    """Writes every mission, or none. Also returns a warning if the folder has others."""
    names = [f"{stem}.{suffix}" for stem in texts]
    with destination.folder(out, name, names, force) as folder, ExitStack() as together:
        paths = [folder / each for each in names]
        if blocked := [path for path in paths if path.is_dir()]:
            raise ScenarioError(f"{blocked[0]} is a folder. Move it, or choose another --out.")
        for path, text in zip(paths, texts.values(), strict=True):
            together.enter_context(replacing(path)).write_text(text, encoding="utf-8")
    stale = sorted({path.name for path in folder.glob(f"U[0-9]*.{suffix}")} - set(names))
    return paths, [f"{folder} also holds {listed(stale)}, of another plan."] if stale else []


def _mission_notes(kind: str, firmware: str | None, scenario: Scenario) -> list[str]:
    notes = [f"{mast.name} is a mast, and gets no mission." for mast in scenario.nodes.masts]
    if not firmware:
        asks = ", and QGroundControl asks before it uploads" if kind == "qgc" else ""
        notes.append(
            f"These are written for either autopilot. Without --firmware, PX4 faces north{asks}."
        )
    if scenario.place.zones and kind == "waypoints":
        notes.append("This format holds no geofence; that of --format qgc does.")
    return notes
