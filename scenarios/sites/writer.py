"""Pairs up a survey's sites, and writes them as a scenario file."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from scenarios import overrides as overriding
from scenarios.errors import ScenarioError, shown
from scenarios.explain import did_you_mean
from scenarios.loading import from_dict, require_ground
from scenarios.reading.text import tidy
from scenarios.scenario import Scenario
from scenarios.sites.survey import Area, Connection, Site, Survey


class Imported(NamedTuple):
    settings: dict[str, Any]
    tables: list[str]  # the pairs and the zones, as TOML
    scenario: Scenario
    understood: list[str]
    warnings: list[str]

    def toml(self, folder: Path) -> str:
        """For a file in this folder, from which the paths of its maps are taken."""
        settings, terrain = self.settings, self.scenario.terrain
        if terrain:
            settings = overriding.apply(settings, {"terrain.file": terrain.file_from(folder)})
        return "\n".join([tomli_w.dumps(settings), *self.tables])


def to_scenario(
    survey: Survey,
    name: str,
    uavs: int,
    hub: str | None,
    both_ways: bool,
    no_fly: Survey | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Imported:
    warnings = [*survey.warnings, *(no_fly.warnings if no_fly else ())]
    connections = _connections(survey, hub, warnings)
    if both_ways:
        connections += [
            each._replace(source=each.destination, destination=each.source) for each in connections
        ]
    if survey.areas and not (no_fly and no_fly.areas == survey.areas):
        warnings.append(
            f"{len(survey.areas)} polygon(s) are not used. To keep out of them, "
            "name their file with --no-fly."
        )
    if no_fly and not (no_fly.areas and survey.in_degrees):
        raise ScenarioError(
            "--no-fly needs a GeoJSON or KML file with polygons, "
            "and sites in degrees or with --crs."
        )

    settings = overriding.apply({"name": name, "uavs": {"count": uavs}}, overrides or {})
    if listed := {"pairs", "random_pairs", "no_fly_zones"} & set(settings):
        raise ScenarioError(
            f"--set {listed.pop()}: these come from the files. Edit the scenario afterwards."
        )
    if settings.get("terrain") and not (survey.in_degrees or "origin" in settings):
        raise ScenarioError(
            "--terrain needs sites that have a place on the map. Name their system with --crs, or "
            "say where x = y = 0 is with --set 'origin={lat=42.5, lon=1.5}'."
        )
    blocks = [_pair_block(each, survey.in_degrees) for each in connections]
    blocks += [_zone_block(area) for area in (no_fly.areas if no_fly else ())]
    toml = "\n".join([tomli_w.dumps(settings), *blocks])
    ends = [site for each in connections for site in each[:2]]
    try:
        scenario = from_dict(tomllib.loads(toml))
    except ScenarioError as error:
        raise ScenarioError(
            f"The sites make no valid scenario: {error}{_outlier(ends, str(error))}"
        ) from None
    width_m, height_m = np.ptp(
        [end for pair in scenario.pairs for end in (pair.source, pair.destination)], axis=0
    )
    around = (
        f", around latitude {scenario.origin.lat}, longitude {scenario.origin.lon}"
        if scenario.origin
        else ""
    )
    understood = [
        *survey.understood,
        f"Units: {'degrees (WGS 84)' if survey.in_degrees else 'metres'}",
        f"Count: {len({site[:3] for site in ends})} sites, {len(connections)} pairs",
        f"Extent: {width_m:,.0f} m east to west, {height_m:,.0f} m north to south{around}",
    ]
    if names := [name for name in dict.fromkeys(site.name for site in ends) if name]:
        understood.append(f"Names: {', '.join(names[:8])}{', ...' if len(names) > 8 else ''}")
    require_ground(scenario)
    if scenario.ground:
        understood.append(scenario.ground.describe(np.reshape(scenario.antennas_m, (-1, 3))))
        warnings += scenario.ground.warnings
    return Imported(settings, blocks, scenario, understood, warnings)


def _connections(survey: Survey, hub: str | None, warnings: list[str]) -> list[Connection]:
    if hub is None:
        if not survey.connections:
            remedy = (
                "Say which one the others send to with --hub NAME or --hub 1."
                if survey.sites
                else "Check the file."
            )
            raise ScenarioError(
                f"The file has {len(survey.sites)} sites, "
                f"and no lines or rows with both ends. {remedy}"
            )
        # A point at the end of a line names that end.
        names = {site[1:3]: site.name for site in survey.sites}
        ends = {site[1:3] for each in survey.connections for site in each[:2]}
        if unused := sum(site[1:3] not in ends for site in survey.sites):
            warnings.append(
                f"{unused} point(s) are at the end of no line and are not used. "
                "Pass --hub to pair up the points instead."
            )

        def titled(site: Site) -> Site:
            return site._replace(name=site.name or names.get(site[1:3], ""))

        return [
            each._replace(source=titled(each.source), destination=titled(each.destination))
            for each in survey.connections
        ]
    if len(survey.sites) < 2:
        raise ScenarioError(
            f"--hub needs two sites or more, and the file has {len(survey.sites)}. For lines, "
            "or rows with both ends, leave it out."
        )
    if survey.connections:
        warnings.append(f"{len(survey.connections)} line(s) are not used, because --hub is given.")
    centre = _hub(survey.sites, hub)
    return [
        Connection(site, survey.sites[centre], site.name)
        for place, site in enumerate(survey.sites)
        if place != centre
    ]


def _hub(sites: list[Site], hub: str) -> int:
    wanted = tidy(hub)
    places = {place for place, site in enumerate(sites) if site.name == wanted} or {
        place for place, site in enumerate(sites) if site.name.casefold() == wanted.casefold()
    }
    number = wanted.removeprefix("#")
    if number.isdecimal() and 1 <= int(number) <= len(sites):
        places.add(int(number) - 1)
    if len(places) > 1:
        options = " or ".join(
            f"--hub '#{place + 1}' ({sites[place].where})" for place in sorted(places)
        )
        raise ScenarioError(f"--hub {shown(hub)} fits more than one site. Use {options}.")
    if not places:
        raise ScenarioError(
            f"--hub {shown(hub)} is no site. Use a site's name, or its number from 1 to "
            f"{len(sites)}.{did_you_mean(hub, [site.name for site in sites])}"
        )
    return places.pop()


def _outlier(sites: list[Site], problem: str) -> str:
    if " span " not in problem:
        return ""
    points = np.array([site[1:3] for site in sites])
    far = sites[np.abs(points - np.median(np.unique(points, axis=0), axis=0)).sum(axis=1).argmax()]
    return f" The furthest out is {far.where}, at {far.x:g}, {far.y:g}."


def _line(key: str, value: object) -> str:
    return tomli_w.dumps({key: value})


def _point(site: Site, in_degrees: bool) -> str:
    return f"{{lat = {site.y}, lon = {site.x}}}" if in_degrees else f"[{site.x}, {site.y}]"


def _pair_block(connection: Connection, in_degrees: bool) -> str:
    lines = ["[[pairs]]\n", _line("name", connection.name[:200]) if connection.name else ""]
    for key, site in zip(("source", "destination"), connection[:2], strict=True):
        lines += [
            f"{key} = {_point(site, in_degrees)}\n",
            _line(f"{key}_name", site.name) if site.name else "",
        ]
    return "".join(lines) + (_line("weight", connection.weight) if connection.weight != 1 else "")


def _zone_block(area: Area) -> str:
    corners = "".join(f"    {_point(corner, in_degrees=True)},\n" for corner in area.corners)
    return (
        f"[[no_fly_zones]]\n{_line('name', area.name[:200]) if area.name else ''}polygon = "
        f"[\n{corners}]\n"
    )
