"""What `import --area` writes: a `[coverage]` table, whose base is the hub."""

from typing import TYPE_CHECKING, Any

import tomli_w

from scenarios.errors import ScenarioError
from scenarios.importers.sites.blocks import line, point, shape_lines
from scenarios.importers.sites.survey import Site, Survey
from scenarios.place.geography import LatLon

if TYPE_CHECKING:
    from scenarios.importers.airspace.to_cover import AreaFile

FROM_FILES = {"base", "polygon", "holes", "track", "more"}
LEAST_RATE_BPS = 100e3


def hub_of(survey: Survey, hub: str | None) -> str:
    """A lone site needs no naming."""
    if not survey.sites:
        raise ScenarioError(
            f"{survey.path} has no point to be the area's base. Add one, or name a file of sites "
            "first and this one with --area."
        )
    if hub is None and len(survey.sites) > 1:
        raise ScenarioError(
            f"--area needs a base. Say which of the {len(survey.sites)} sites it is, with "
            "--hub NAME or --hub 1."
        )
    return "#1" if hub is None else hub


def wants_pairs(survey: Survey, settings: dict[str, Any]) -> bool:
    """Whether the other sites have been given a rate. Adds to the warnings if not."""
    has_rate = isinstance(own := settings.get("coverage"), dict) and "pair_rate_bps" in own
    if not has_rate and (others := len(survey.sites) - 1):
        survey.warnings.append(
            f"The {others} other site(s) are not used. To serve them before the area, give each "
            "a rate with --pair-mbps."
        )
    return has_rate


def coverage_block(survey: Survey, file: "AreaFile", hub: Site, settings: dict[str, Any]) -> str:
    """Takes the table's keys out of the settings, and adds to the survey's summary and warnings."""
    from scenarios.importers.airspace.to_cover import read_area

    if not survey.in_degrees:
        raise ScenarioError(
            "--area needs sites that have a latitude and longitude. Name their system with --crs."
        )
    keys = settings.pop("coverage", {})
    if not isinstance(keys, dict) or FROM_FILES & set(keys):
        raise ScenarioError(
            "--set coverage: its base and its shape come from the files. Edit the scenario "
            "afterwards."
        )
    found = read_area(file, LatLon(lat=hub.y, lon=hub.x))
    survey.understood += found.understood
    survey.warnings += found.warnings
    radio = settings.get("radio")
    takes_turns = isinstance(radio, dict) and radio.get("access") == "tdma"
    if not (takes_turns or "least_rate_bps" in keys):
        keys["least_rate_bps"] = LEAST_RATE_BPS
        survey.warnings.append(
            "The paper's radio has no slowest mode, so a link counts as working from "
            f"coverage.least_rate_bps = {LEAST_RATE_BPS:g}. Set your own, or choose a --radio."
        )
    if hub.height:
        keys.setdefault("base_height_m", hub.height.metres)
    first, *more = (shape_lines(found.kind, rings_deg) for rings_deg in found.parts_deg)
    name = line("base_name", keys.pop("base_name", hub.name))
    block = f"[coverage]\nbase = {point(hub, True)}\n{name}{tomli_w.dumps(keys)}{first}"
    return "\n[[coverage.more]]\n".join([block, *more])
