"""The verb that hands a plan on to other programs."""

from contextlib import ExitStack, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios import Scenario, ScenarioError
from scenarios.aircraft import CLEARANCE_M, name_key
from scenarios.errors import counted, listed, shown
from scenarios.files import replacing, write_text
from scenarios.place.geography import LatLon
from scenarios.place.terrain.settings import HIGHEST_M, LOWEST_M
from scenarios.reading.degrees import parse_degrees
from sim.cli import destination
from sim.cli.ns3 import export_ns3
from sim.cli.options import Force, MovedTerrain
from sim.cli.own_channel import OwnChannel
from sim.cli.stored_plan import StoredPlan
from sim.cli.terminal import Terminal

if TYPE_CHECKING:
    from sim.outputs.export.missions.files import Home

MOST_CLEARANCE_M = 10_000
MOST_HOLD_S = 65_535  # ArduPilot keeps it in 16 bits
SUFFIXES = {"qgc": "plan", "waypoints": "waypoints"}  # of the formats that are missions


class Firmware(StrEnum):
    px4 = "px4"
    ardupilot = "ardupilot"


class Format(StrEnum):
    geojson = "geojson"
    kml = "kml"
    csv = "csv"
    qgc = "qgc"
    waypoints = "waypoints"
    ns3 = "ns3"


def export(
    terminal: Terminal,
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or its folder.")],
    kind: Annotated[
        Format | None,
        typer.Option(
            "--format", help="qgc and waypoints are missions. With --firmware: qgc by default."
        ),
    ] = None,
    home: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON[,ALT]",
            help="Where missions take off; or a site's name. Default: the plan's bases.",
        ),
    ] = None,
    origin: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON", help="Where x = y = 0 is, for a plan in metres."),
    ] = None,
    firmware: Annotated[
        Firmware | None, typer.Option(help="The autopilot. Default: missions that both accept.")
    ] = None,
    hold_s: Annotated[
        int | None,
        typer.Option(
            help="Hold for this many seconds, then return and land. Default: as long as the "
            "plan's aircraft can; with none, for good."
        ),
    ] = None,
    clearance_m: Annotated[
        float | None,
        typer.Option(
            help="With terrain: how far above the ground a mission's legs stay. "
            "Default: the aircraft's, or 30."
        ),
    ] = None,
    roster: Annotated[
        Path | None, typer.Option(help="A roster.json, or its folder: a mission for each sortie.")
    ] = None,
    water_level_m: Annotated[
        float | None,
        typer.Option(help="For missions: as terrain.water_level_m, if the plan was made without."),
    ] = None,
    terrain: MovedTerrain = None,
    own_channel: OwnChannel = None,
    out: Annotated[
        Path | None,
        typer.Option(help="A file, or for missions and ns3 a folder. Default: under results/."),
    ] = None,
    force: Force = False,
) -> None:
    """A plan as a GIS layer, a table, missions, or a program for ns-3."""
    from optimizer.checks import CLASH, OTHER_GROUND, reinspected, without_compiler
    from sim.outputs.export import layers

    if clearance_m is not None and not 0 <= clearance_m <= MOST_CLEARANCE_M:
        raise ScenarioError(
            f"--clearance-m {clearance_m:g}: use a number from 0 to {MOST_CLEARANCE_M:,}."
        )
    if hold_s is not None and not 1 <= hold_s <= MOST_HOLD_S:
        raise ScenarioError(f"--hold-s {hold_s}: use a number from 1 to {MOST_HOLD_S:,}.")
    if water_level_m is not None and not LOWEST_M <= water_level_m <= HIGHEST_M:
        raise ScenarioError(
            f"--water-level-m {water_level_m:g}: use a number from {LOWEST_M:g} to {HIGHEST_M:,g}."
        )
    if (kind := kind or (Format.qgc if firmware else None)) is None:
        raise ScenarioError(f"Say what to write with --format: {', '.join(Format)}.")
    plan = StoredPlan(plan_file).plan(terrain)
    if kind not in SUFFIXES and (firmware or hold_s or water_level_m is not None):
        unused = [f"--firmware, --hold-s and --water-level-m are for missions, and not for {kind}."]
    else:
        unused = []
    if roster and kind not in SUFFIXES:
        unused.append(f"--roster is for missions, and not for {kind}.")
    if kind == "ns3":
        return export_ns3(terminal, plan, own_channel, out, force, unused)
    if own_channel:
        unused.append(f"--channel is for --format ns3, and not for {kind}.")
    if kind in SUFFIXES and not len(plan.positions_m):
        raise ScenarioError(
            f"--format {kind}: the plan has no UAVs (uavs.count = 0), so there is no mission to "
            "fly. Use geojson, kml or csv for its sites and links."
        )
    with without_compiler(plan):
        plan = reinspected(plan)
    place = _origin(plan.scenario, origin, required=kind != "csv")
    name = f"{plan.scenario.name}-{kind}"
    warnings = [warning for warning in plan.warnings if warning.startswith((CLASH, OTHER_GROUND))]
    warnings += unused
    if not (place and kind in SUFFIXES):
        with destination.file(out, name, f"plan.{kind}", force) as path:
            write_text(path, getattr(layers, kind)(plan, place))
        terminal.warn(warnings)
        terminal.say(f"Wrote {path}")
        terminal.result({"files": [str(path)], "warnings": warnings})
        return

    from sim.outputs.export.missions import files
    from sim.outputs.export.missions.autopilots import BY_FIRMWARE
    from sim.outputs.export.missions.briefing import Briefing
    from sim.outputs.export.missions.flights import Flights
    from sim.outputs.export.missions.sorties import Sorties
    from sim.outputs.export.missions.times import AtDefaults, Times

    aircraft, autopilots = plan.scenario.aircraft, BY_FIRMWARE[firmware]
    if roster and (hold_s or not aircraft):
        why = "sets each hold. Leave out --hold-s" if aircraft else "needs a plan with [aircraft]"
        raise ScenarioError(f"--roster {roster} {why}.")
    if clearance_m is None:
        clearance_m = aircraft.clearance_m if aircraft else CLEARANCE_M
    start = None if home is None else _home(plan.scenario, place, home)
    flights = Flights(plan, place, start, clearance_m, bool(hold_s), kind == "qgc", water_level_m)
    by_uav = {flight.uav: flight for flight in flights.each()}
    times: Times = AtDefaults([*by_uav.values()], autopilots, hold_s)
    if aircraft:
        roster = roster / "roster.json" if roster and roster.is_dir() else roster
        times = Sorties(plan, aircraft, flights.trips, hold_s, roster, firmware)
    briefing = Briefing(plan.scenario, [*by_uav.values()], autopilots, clearance_m, times)
    write = files.qgc_plan if kind == "qgc" else files.waypoints
    texts = {
        each.name: write(by_uav[each.uav].mission(place, each.hold_s, times.speeds), firmware)
        for each in times.launches()
    }
    paths, stale = _write_missions(texts, SUFFIXES[kind], out, name, force)
    warnings += [*flights.warnings, *briefing.warnings(), *stale]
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


def _mission_notes(kind: Format, firmware: Firmware | None, scenario: Scenario) -> list[str]:
    notes = [f"{mast.name} is a mast, and gets no mission." for mast in scenario.nodes.masts]
    if not firmware:
        asks = ", and QGroundControl asks before it uploads" if kind == "qgc" else ""
        notes.append(
            f"These are written for either autopilot. Without --firmware, PX4 faces north{asks}."
        )
    if scenario.place.zones and kind == "waypoints":
        notes.append("This format holds no geofence; that of --format qgc does.")
    return notes


def _position(option: str, text: str, most_parts: int) -> list[float]:
    parts = text.split(",")
    with suppress(ValueError, IndexError):
        lat, lon = parse_degrees(parts[0], "NS"), parse_degrees(parts[1], "EW")
        heights_m = [float(part) for part in parts[2:]]
        is_on_earth = abs(lat) <= 90 and abs(lon) <= 180 and all(abs(h) < 1e4 for h in heights_m)
        if is_on_earth and len(parts) <= most_parts:
            return [lat, lon, *heights_m]
    sites = ", or the name of one site" if option == "--home" else ""
    raise ScenarioError(
        f"{option} {shown(text)}: give latitude,longitude in degrees, such as 43.61,3.88{sites}."
    )


def _origin(scenario: Scenario, text: str | None, required: bool) -> LatLon | None:
    if text and scenario.place.origin:
        raise ScenarioError(f"--origin {text}: the plan has an origin already. Leave it out.")
    if text:
        lat, lon = _position("--origin", text, 2)
        return LatLon(lat=lat, lon=lon)
    if required and not scenario.place.origin:
        raise ScenarioError(
            "The plan is in metres, with no latitude and longitude. "
            "Say where x = y = 0 is with --origin LAT,LON."
        )
    return scenario.place.origin


def _home(scenario: Scenario, origin: LatLon, text: str) -> "Home":
    from sim.outputs.export.missions.files import Home

    wanted = name_key(text)
    points_m = {base.position for base in scenario.bases if name_key(base.name) == wanted} or {
        (node.point_m[0], node.point_m[1])
        for node in scenario.nodes.values()
        if node.site and node.point_m and name_key(node.site) == wanted
    }
    if len(points_m) == 1:
        return Home(*(round(angle, 8) for angle in origin.to_degrees(points_m.pop())))
    return Home(*_position("--home", text, 3))
