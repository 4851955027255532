"""The verb that makes a scenario from files of sites, of airspace and of an area."""

import os
import shlex
import subprocess
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from scenarios import ScenarioError
from scenarios.files import write_text
from sim.cli import destination
from sim.cli.options import Encoding, Force, NewFile, Seed, Sets, overrides
from sim.cli.terminal import Terminal

IMPORTED_MARGIN_M = 10
MOST_REACH_KM = 200


class Order(StrEnum):
    lat_first = "lat,lon"
    lon_first = "lon,lat"


class AreaKind(StrEnum):
    polygon = "polygon"
    track = "track"


def _column(what: str) -> object:
    return typer.Option(
        metavar="COLUMN",
        help=f"The heading or number of {what}. Twice: the source's, then the destination's.",
    )


def import_sites(
    terminal: Terminal,
    sites: Annotated[
        Path,
        typer.Argument(
            metavar="SITES", help="CSV, Excel, GeoJSON, KML, GPX, a Shapefile or a GeoPackage."
        ),
    ],
    uavs: Annotated[int, typer.Option(help="The size of the fleet.")],
    hub: Annotated[
        str | None,
        typer.Option(help="The site, by name or by number from 1, that the others send to."),
    ] = None,
    both_ways: Annotated[
        bool, typer.Option("--both-ways", help="Add the reverse of each pair.")
    ] = False,
    lat: Annotated[list[str] | None, _column("latitudes")] = None,
    lon: Annotated[list[str] | None, _column("longitudes")] = None,
    x: Annotated[list[str] | None, _column("eastings")] = None,
    y: Annotated[list[str] | None, _column("northings")] = None,
    position: Annotated[list[str] | None, _column("whole positions")] = None,
    order: Annotated[
        Order | None, typer.Option(help="Of two numbers in one column. Default: lat,lon.")
    ] = None,
    layer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A sheet or layer of the sites to read. Default: all."),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column or property of names.")
    ] = None,
    height: Annotated[list[str] | None, _column("antennas' heights above the ground")] = None,
    crs: Annotated[
        str | None, typer.Option(help="The coordinates' system, such as EPSG:2154.")
    ] = None,
    beyond_area: Annotated[
        bool, typer.Option("--beyond-area", help="Allow positions far outside the system's area.")
    ] = False,
    encoding: Encoding = None,
    no_fly: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Zones to keep out of. Repeatable.")
    ] = None,
    no_fly_crs: Annotated[
        str | None, typer.Option(help="The zones' system, if it is not that of --crs.")
    ] = None,
    zone_margin_m: Annotated[
        float, typer.Option(help="How far UAVs keep from the zones.")
    ] = IMPORTED_MARGIN_M,
    reach_km: Annotated[
        float | None,
        typer.Option(help="Keep the zones this near the sites. Default: 50, or less if dense."),
    ] = None,
    area: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Polygons or tracks to cover. The hub is their base."),
    ] = None,
    area_name: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A feature of that file. Repeatable. Default: all."),
    ] = None,
    area_as: Annotated[
        AreaKind | None, typer.Option(help="What to take, if the file leaves that in doubt.")
    ] = None,
    area_crs: Annotated[
        str | None, typer.Option(help="The area's system, if it is not that of --crs.")
    ] = None,
    pair_mbps: Annotated[
        float | None,
        typer.Option(help="With --area: first serve the other sites, each at this rate."),
    ] = None,
    terrain: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="An elevation file. Repeat it for several tiles."),
    ] = None,
    carrier_mhz: Annotated[
        float | None, typer.Option(help="The radios' frequency, which terrain needs.")
    ] = None,
    radio: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A built-in radio, such as wifi-20. See: uavrelay list."),
    ] = None,
    aircraft: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file with an [aircraft] table.")
    ] = None,
    base: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A site to fly from. Repeatable. Default: the hub."),
    ] = None,
    seed: Seed = None,
    sets: Sets = None,
    out: NewFile = None,
    force: Force = False,
) -> None:
    """A scenario from a list of sites."""
    from scenarios.importers.layers.features import Columns, Options
    from scenarios.importers.layers.systems import require_system
    from scenarios.importers.sites.bases import read_aircraft
    from scenarios.importers.sites.radio import radio_settings
    from scenarios.importers.sites.survey import read_sites
    from scenarios.importers.sites.writer import to_scenario

    if sum(map(bool, (lat or lon, x or y, position))) > 1:
        raise ScenarioError(
            "--lat and --lon name degrees, --x and --y lengths, and --position both in one "
            "column. Give one kind."
        )
    if len(height or ()) > 2:
        raise ScenarioError("--height: give it once, or twice for a source and a destination.")
    if reach_km is not None and not 0 < reach_km <= MOST_REACH_KM:
        raise ScenarioError(f"--reach-km {reach_km:g}: use more than 0, up to {MOST_REACH_KM}.")
    changes = overrides(sets, seed)
    settings = {} if radio is None else radio_settings(radio, changes)
    if aircraft:
        settings["aircraft"] = read_aircraft(aircraft)
    require_system("--crs", crs)
    require_system("--no-fly-crs", no_fly_crs)
    require_system("--area-crs", area_crs)
    if not area and (area_name or area_as or area_crs or pair_mbps is not None):
        raise ScenarioError("--area-name, --area-as, --area-crs and --pair-mbps need --area FILE.")
    lon_first = None if order is None else order is Order.lon_first
    named = {"lat": lat, "lon": lon, "x": x, "y": y, "position": position, "height": height}
    headings = {role: tuple(given or ()) for role, given in named.items()}
    columns = Columns(**headings, name=name, lon_first=lon_first)
    # With two files, --encoding is for whichever of them is not Unicode.
    shared = Options(
        beyond_area=beyond_area, encoding=None if no_fly or area else encoding, code_page=encoding
    )
    survey = read_sites(
        sites, replace(shared, columns=columns, layers=tuple(layer or ()), crs=crs, forced_crs=True)
    )

    def of_shapes(flag: str, own_crs: str | None) -> Options:
        return replace(
            shared, crs=own_crs or crs, forced_crs=bool(own_crs), of_zones=True, crs_flag=flag
        )

    zones = area_file = None
    if area:
        from scenarios.importers.airspace.to_cover import AreaFile

        area_file = AreaFile(area, of_shapes("--area-crs", area_crs), area_name or [], area_as)
        if pair_mbps is not None:
            settings["coverage.pair_rate_bps"] = pair_mbps * 1e6
    if no_fly:
        from scenarios.importers.airspace.reader import ZoneFiles

        zones = ZoneFiles(
            no_fly, of_shapes("--no-fly-crs", no_fly_crs), reach_km and reach_km * 1e3
        )
        settings["uavs.zone_margin_m"] = zone_margin_m
    title = (out if out and out.suffix else sites).stem[:200]
    settings |= _ground_settings(terrain or [], carrier_mhz, changes)
    imported = to_scenario(
        survey, title, uavs, hub, both_ways, zones, settings, base or (), area_file
    )
    with destination.file(out, title, f"{title}.toml", force) as path:
        write_text(path, imported.toml(path.parent))
    # shlex would put every path with a backslash in single quotes, which cmd.exe does not know.
    quoted = subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
    terminal.say(*imported.understood, f"Wrote {path}. Next: uavrelay run {quoted}")
    terminal.warn(imported.warnings)
    told = {"understood": imported.understood, "warnings": imported.warnings}
    terminal.result({"path": str(path), **told, "scenario": imported.scenario.to_dict()})


def _ground_settings(
    files: list[str], carrier_mhz: float | None, sets: dict[str, Any]
) -> dict[str, Any]:
    """The keys that --terrain and --carrier-mhz stand for; then those of --set."""
    settings: dict[str, Any] = {}
    if carrier_mhz is not None:
        if not 10 <= carrier_mhz <= 1e6:
            raise ScenarioError(
                f"--carrier-mhz {carrier_mhz:g}: give megahertz from 10 to 1,000,000, such as 900."
            )
        settings["channel.carrier_hz"] = carrier_mhz * 1e6
    if files:
        if "channel.carrier_hz" not in settings | sets:
            raise ScenarioError(
                "--terrain needs the radios' frequency, on which diffraction depends. "
                "Add it, as in --carrier-mhz 900."
            )
        settings["terrain.file"] = files[0] if len(files) == 1 else files
        settings["terrain.margin_m"] = IMPORTED_MARGIN_M
    return settings | sets
