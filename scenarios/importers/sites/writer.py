"""Writes a survey's pairs, and the zones near them, as a scenario file."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import tomli_w

from scenarios import overrides as overriding
from scenarios.antennas.opening import locate_patterns
from scenarios.errors import ScenarioError, counted, listed, shown
from scenarios.importers.sites import covering
from scenarios.importers.sites.bases import aircraft_summary, base_sites
from scenarios.importers.sites.blocks import base_block, pair_block, place, zone_block
from scenarios.importers.sites.pairing import pair_up, site_number
from scenarios.importers.sites.radio import radio_comment, reminders, table_in_use
from scenarios.importers.sites.survey import Site, Survey
from scenarios.loading import from_dict, require_ground
from scenarios.place.geography import LatLon, centre
from scenarios.place.outlines import Points
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from scenarios.importers.airspace.reader import ZoneFiles
    from scenarios.importers.airspace.to_cover import AreaFile

FROM_FILES = {"pairs", "random_pairs", "no_fly_zones", "zones_known_within"}


class Imported(NamedTuple):
    settings: dict[str, Any]
    tables: list[str]  # the bases, the pairs and the zones, as TOML
    scenario: Scenario
    understood: list[str]
    warnings: list[str]

    def toml(self, folder: Path) -> str:
        """The text of a file in this folder, from which the elevation files' paths are taken."""
        settings, terrain = self.settings, self.scenario.terrain
        if terrain:
            settings = overriding.apply(settings, {"terrain.file": terrain.file_from(folder)})
        heading = "\n[radio]\n"
        text = tomli_w.dumps(settings).replace(heading, heading + radio_comment(self.scenario))
        return "\n".join([text, *self.tables])


def to_scenario(
    survey: Survey,
    name: str,
    uavs: int,
    hub: str | None,
    both_ways: bool,
    no_fly: "ZoneFiles | None" = None,
    overrides: Mapping[str, Any] | None = None,
    bases: Sequence[str] = (),
    area: "AreaFile | None" = None,
) -> Imported:
    settings = overriding.apply({"name": name, "uavs": {"count": uavs}}, overrides or {})
    if area:
        hub = covering.hub_of(survey, hub)
    has_pairs = not area or covering.wants_pairs(survey, settings)
    connections = pair_up(survey, hub, both_ways) if has_pairs else []
    locate_patterns(settings, Path.cwd())  # the scenario may be written to another folder
    if taken := FROM_FILES & set(settings):
        raise ScenarioError(
            f"--set {taken.pop()}: these come from the files. Edit the scenario afterwards."
        )
    if (no_fly or settings.get("terrain")) and not (survey.in_degrees or "origin" in settings):
        raise ScenarioError(
            f"{'--no-fly' if no_fly else '--terrain'} needs sites that have a latitude and "
            "longitude. Name their system with --crs, or say where x = y = 0 is with "
            "--set 'origin={lat=42.5, lon=1.5}'."
        )
    blocks = [base_block(s, survey.in_degrees) for s in base_sites(survey, bases, hub, settings)]
    blocks += [pair_block(each, survey.in_degrees) for each in connections]
    ends = [site for each in connections for site in each.ends]
    centre_site = None if hub is None else survey.sites[site_number(survey, "--hub", hub)]
    if area and centre_site:
        blocks.insert(0, covering.coverage_block(survey, area, centre_site, settings))
        ends = ends or [centre_site]
    scenario = _validated(settings, blocks, ends)
    understood = [*survey.understood, *_summary(survey, scenario, ends, centre_site)]
    warnings = list(survey.warnings)
    shape_files = [*(no_fly.paths if no_fly else ()), *([area.path] if area else ())]
    if survey.areas and survey.path not in map(Path, shape_files):
        warnings.append(
            f"{survey.areas} polygon(s) or closed line(s) are not used. To keep out of them, "
            "name their file with --no-fly; to cover them, with --area."
        )
    if no_fly:
        blocks += _airspace_blocks(no_fly, scenario, understood, warnings)
        scenario = _validated(settings, blocks, ends)
    require_ground(scenario)
    if ground := scenario.place.ground:
        understood.append(ground.describe(scenario.sites_m))
        warnings += ground.warnings
    if table := table_in_use(scenario):
        understood.append(f"Radio: {table.description}")
        warnings += reminders(scenario)
    understood += aircraft_summary(scenario)
    return Imported(settings, blocks, scenario, understood, warnings)


def _validated(settings: dict[str, Any], blocks: list[str], ends: list[Site]) -> Scenario:
    try:
        return from_dict(tomllib.loads("\n".join([tomli_w.dumps(settings), *blocks])))
    except ScenarioError as error:
        outlier = _outlier(ends, str(error))
        raise ScenarioError(f"The sites make no valid scenario: {error}{outlier}") from None


def _nodes_m(scenario: Scenario) -> Points:
    return np.unique(scenario.served_m, axis=0)


def _summary(survey: Survey, scenario: Scenario, ends: list[Site], hub: Site | None) -> list[str]:
    nodes_m, around = _nodes_m(scenario), ""
    width_m, height_m = extent_m = np.ptp(nodes_m, axis=0)
    if scenario.origin:  # which the user may have set far from the sites
        lat, lon = scenario.origin.to_degrees(nodes_m.min(axis=0) + extent_m / 2)
        around = f", around latitude {lat:.4f}, longitude {lon:.4f}"
    count = len(survey.sites) if hub else len({(site.name, site.point) for site in ends})
    lines = [
        f"Units: {'degrees (WGS 84)' if survey.in_degrees else 'metres'}",
        f"Count: {counted(count, 'site')}, {counted(len(scenario.pairs), 'pair')}",
        f"Extent: {width_m:,.0f} m east to west, {height_m:,.0f} m north to south{around}",
    ]
    if names := [name for name in dict.fromkeys(site.name for site in ends) if name]:
        lines.append(f"Names: {listed(names)}")
    if hub:
        lines.append(f"Hub: {hub.where}" + (f" ({hub.name})" if hub.name else ""))
    return lines + _antennas(ends, scenario.radio.antenna_height_m)


def _antennas(ends: list[Site], default_m: float) -> list[str]:
    if not (heights := [site.height for site in ends if site.height]):
        return []
    low_m, high_m = min(each.metres for each in heights), max(each.metres for each in heights)
    span = f"{low_m:g} to {high_m:g}" if low_m < high_m else f"{low_m:g}"
    keys = listed(dict.fromkeys(shown(height.key) for height in heights))
    line = f"Antenna heights: {span} m above the ground, from {keys}"
    if without := len({(site.name, site.point) for site in ends if not site.height}):
        line += f"; {without} site(s) have none, and get radio.antenna_height_m = {default_m:g}"
    return [line]


def _airspace_blocks(
    files: "ZoneFiles", scenario: Scenario, understood: list[str], warnings: list[str]
) -> list[str]:
    """The zones near the sites, as TOML. Adds to the summary and the warnings."""
    from scenarios.importers.airspace.reader import read_zones

    assert scenario.origin
    lat, lon = scenario.origin.to_degrees(_nodes_m(scenario))
    middle = centre([LatLon(lat=y, lon=x) for y, x in zip(lat, lon, strict=True)])
    airspace = read_zones(files, middle, middle.to_metres(lat, lon))
    understood += airspace.understood
    if airspace.zones:
        understood.append(f"Margin round the zones: {scenario.uavs.zone_margin_m:g} m")
    warnings += airspace.warnings
    known = f"center = {place(middle.lon, middle.lat)}\nradius_m = {airspace.radius_m:.0f}\n"
    return [f"[zones_known_within]\n{known}", *map(zone_block, airspace.zones)]


def _outlier(sites: list[Site], problem: str) -> str:
    if " span " not in problem:
        return ""
    points = np.array([site.point for site in sites])
    far = sites[np.abs(points - np.median(np.unique(points, axis=0), axis=0)).sum(axis=1).argmax()]
    return f" The furthest out is {far.where}, at {far.x:g}, {far.y:g}."
