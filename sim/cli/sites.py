"""The verbs that make scenarios: list, new and import."""

from pathlib import Path
from typing import Annotated, Any

import tomli_w
import typer

import scenarios
from scenarios import ScenarioError
from scenarios.files import write_text
from scenarios.loading import TEMPLATE
from sim.cli import destination
from sim.cli.options import Encoding, Force, Json, Quiet, Seed, Sets, overrides
from sim.cli.terminal import Terminal

IMPORTED_MARGIN_M = 10
NewFile = Annotated[Path | None, typer.Option("--out", help="The scenario file to write.")]


def list_scenarios(as_json: Json = False, quiet: Quiet = False) -> None:
    """List the built-in scenarios."""
    terminal, builtin = Terminal(as_json, quiet), scenarios.builtin()
    terminal.say(*(f"{name:16}{description}" for name, description in builtin.items()))
    terminal.result(
        [{"name": name, "description": description} for name, description in builtin.items()]
    )


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="It is written to NAME.toml.")],
    out: NewFile = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write a commented scenario to start from."""
    wanted = Path(name if name.endswith(".toml") else f"{name}.toml")
    title = tomli_w.dumps({"name": wanted.stem[:200]})
    with destination.file(out or wanted, name, wanted.name, force) as path:
        write_text(
            path, TEMPLATE.read_text(encoding="utf-8").replace('name = "example"\n', title, 1)
        )
    terminal = Terminal(as_json, quiet)
    terminal.say(f"Wrote {path}. Edit it, then: uavrelay run {path}")
    terminal.result({"path": str(path)})


def _column(what: str) -> object:
    return typer.Option(
        metavar="COLUMN", help=f"The column of {what}. Twice: the source's, then the destination's."
    )


def import_sites(
    sites: Annotated[Path, typer.Argument(metavar="SITES", help="CSV, TSV, GeoJSON, KML or KMZ.")],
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
    name: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column or property of names.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="The coordinates' system, such as EPSG:2154.")
    ] = None,
    encoding: Encoding = None,
    no_fly: Annotated[
        Path | None, typer.Option(help="A GeoJSON or KML file of polygons to keep out of.")
    ] = None,
    terrain: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="An elevation file. Repeat it for several tiles."),
    ] = None,
    carrier_mhz: Annotated[
        float | None, typer.Option(help="The radios' frequency, which terrain needs.")
    ] = None,
    seed: Seed = None,
    sets: Sets = None,
    out: NewFile = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """A scenario from a list of sites."""
    from scenarios.sites.reader import read_sites
    from scenarios.sites.survey import Columns
    from scenarios.sites.writer import to_scenario

    if (lat or lon) and (x or y):
        raise ScenarioError(
            "--lat and --lon name degrees, and --x and --y name metres. Give one kind."
        )
    columns = Columns(tuple(lat or ()), tuple(lon or ()), tuple(x or ()), tuple(y or ()), name)
    survey, zones = (
        read_sites(sites, columns, crs, encoding),
        read_sites(no_fly, Columns()) if no_fly else None,
    )
    title = (out if out and out.suffix else sites).stem[:200]
    settings = _ground_settings(terrain or [], carrier_mhz, overrides(sets, seed))
    imported = to_scenario(survey, title, uavs, hub, both_ways, zones, settings)
    with destination.file(out, title, f"{title}.toml", force) as path:
        write_text(path, imported.toml(path.parent))
    terminal = Terminal(as_json, quiet)
    terminal.say(*imported.understood, f"Wrote {path}. Next: uavrelay run {path}")
    terminal.warn(imported.warnings)
    terminal.result(
        {
            "path": str(path),
            "understood": imported.understood,
            "warnings": imported.warnings,
            "scenario": imported.scenario.to_dict(),
        }
    )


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
