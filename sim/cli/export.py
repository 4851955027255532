"""The verb that hands a plan on to other programs."""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios import Scenario, ScenarioError
from scenarios.aircraft import name_key
from scenarios.errors import shown
from scenarios.files import write_text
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
MISSIONS = ("qgc", "waypoints")
Origin = Annotated[
    str | None, typer.Option(metavar="LAT,LON", help="Where x = y = 0 is, for a plan in metres.")
]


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
    origin: Origin = None,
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
    if kind not in MISSIONS and (firmware or hold_s or water_level_m is not None):
        unused = [f"--firmware, --hold-s and --water-level-m are for missions, and not for {kind}."]
    else:
        unused = []
    if roster and kind not in MISSIONS:
        unused.append(f"--roster is for missions, and not for {kind}.")
    if kind == "ns3":
        return export_ns3(terminal, plan, own_channel, out, force, unused)
    if own_channel:
        unused.append(f"--channel is for --format ns3, and not for {kind}.")
    if kind in MISSIONS and not len(plan.positions_m):
        raise ScenarioError(
            f"--format {kind}: the plan has no UAVs (uavs.count = 0), so there is no mission to "
            "fly. Use geojson, kml or csv for its sites and links."
        )
    with without_compiler(plan):
        plan = reinspected(plan)
    place = origin_of(plan.scenario, origin, required=kind != "csv")
    name = f"{plan.scenario.name}-{kind}"
    warnings = [warning for warning in plan.warnings if warning.startswith((CLASH, OTHER_GROUND))]
    warnings += unused
    if not (place and kind in MISSIONS):
        with destination.file(out, name, f"plan.{kind}", force) as path:
            write_text(path, getattr(layers, kind)(plan, place))
        terminal.warn(warnings)
        terminal.say(f"Wrote {path}")
        terminal.result({"files": [str(path)], "warnings": warnings})
        return

    from sim.cli.missions import export_missions

    export_missions(
        terminal,
        plan,
        place,
        warnings,
        kind=kind,
        firmware=firmware,
        start=None if home is None else _home(plan.scenario, place, home),
        hold_s=hold_s,
        roster=roster,
        clearance_m=clearance_m,
        water_level_m=water_level_m,
        out=out,
        name=name,
        force=force,
    )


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


def origin_of(scenario: Scenario, text: str | None, required: bool) -> LatLon | None:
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

    bases = [(base.name, base.position) for base in scenario.bases]
    sites = [
        (node.site, node.point_m[:2])
        for node in scenario.nodes.values()
        if node.site and node.point_m
    ]
    sources = [(pair.name, pair.source) for pair in scenario.pairs if pair.name]
    for named in (bases, sites, sources):
        if points_m := {point_m for name, point_m in named if name_key(name) == name_key(text)}:
            break
    if len(points_m) == 1:
        return Home(*(round(angle, 8) for angle in origin.to_degrees(points_m.pop())))
    return Home(*_position("--home", text, 3))
