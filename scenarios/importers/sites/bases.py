"""The aircraft of an imported scenario, and the sites that it flies from."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.aircraft import Aircraft
from scenarios.errors import ScenarioError, listed
from scenarios.explain import validated
from scenarios.importers.sites.pairing import site_number
from scenarios.importers.sites.survey import Site, Survey
from scenarios.loading import MAX_FILE_BYTES, parse_toml
from scenarios.reading.text import read_text
from scenarios.scenario import Scenario


def read_aircraft(path: Path) -> dict[str, Any]:
    """The `[aircraft]` table of any TOML file, or its keys with no heading."""
    data = parse_toml(read_text(path, "aircraft", MAX_FILE_BYTES).content, path)
    try:
        found = validated(Aircraft, data.get("aircraft", data), "aircraft")
    except ScenarioError as error:
        raise ScenarioError(f"{path}: {error}") from None
    return found.model_dump(exclude_unset=True)


def base_sites(
    survey: Survey, names: Sequence[str], hub: str | None, settings: dict[str, Any]
) -> list[Site]:
    """An aircraft that is given no base flies from the hub."""
    if names and "bases" in settings:
        raise ScenarioError("--base and --set bases both give the bases. Use one of them.")
    if not names and settings.get("aircraft") and "bases" not in settings:
        if hub is None:
            raise ScenarioError("The aircraft needs a site to fly from. Name one with --base.")
        names = [hub]
    ends = (site for each in survey.connections for site in each.ends if site.name)
    points = {site.point for site in survey.sites}
    further = {site.point: site for site in ends if site.point not in points}
    named = replace(survey, sites=[*survey.sites, *further.values()])
    numbers = dict.fromkeys(site_number(named, "--base", name) for name in names)
    return [named.sites[number] for number in numbers]


def aircraft_summary(scenario: Scenario) -> list[str]:
    lines = [f"Bases: {listed(base.name for base in scenario.bases)}"] if scenario.bases else []
    if aircraft := scenario.aircraft:
        lines.append(
            f"Aircraft: {aircraft.usable_min:.1f} minutes of hover at sea level, with its payload, "
            "before its reserve"
        )
    return lines
