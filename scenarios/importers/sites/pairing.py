"""Which sites send to which."""

from scenarios.errors import ScenarioError, listed, shown
from scenarios.explain import did_you_mean
from scenarios.importers.sites.survey import Connection, Site, Survey
from scenarios.reading.text import tidy
from scenarios.schema import MAX_PAIRS


def pair_up(survey: Survey, hub: str | None, both_ways: bool) -> list[Connection]:
    """The pairs: every site to the hub, or else the ends of each line. Adds to the warnings."""
    connections = _along_lines(survey) if hub is None else _to_hub(survey, hub)
    if (count := len(connections) * (2 if both_ways else 1)) > MAX_PAIRS:
        raise ScenarioError(
            f"The file gives {count:,} pairs, past the limit of {MAX_PAIRS:,}. Keep only the "
            "sites that you need, or split them."
        )
    if len(places := {site.point for each in connections for site in each.ends}) == 1:
        x, y = places.pop()
        raise ScenarioError(
            f"All the sites are at one point, {x:g}, {y:g}. Check that the right columns were "
            f"read. {'. '.join(survey.understood)}."
        )
    if both_ways:
        connections += [c._replace(source=c.destination, destination=c.source) for c in connections]
    return connections


def _left_out(survey: Survey) -> str:
    return f" Left out: {listed(survey.unplaced, most=3)}." if survey.unplaced else ""


def _holdings(survey: Survey) -> str:
    return (
        f"The file has {len(survey.sites)} point(s), {len(survey.connections)} line(s) or rows "
        f"with both ends, and {survey.areas} polygon(s).{_left_out(survey)}"
    )


def _remedy(survey: Survey) -> str:
    if len(survey.sites) > 1:
        return "Say which site the others send to with --hub NAME or --hub 1."
    if survey.connections:
        return "Leave out --hub, to pair up the ends of each line."
    if survey.areas:
        return (
            "Polygons are not sites: name a file of points, and this one with --no-fly or --area."
        )
    return "It needs two sites or more: check that it is the right file."


def _along_lines(survey: Survey) -> list[Connection]:
    if not survey.connections:
        raise ScenarioError(f"{_holdings(survey)} {_remedy(survey)}")
    # A point at the end of a line gives that end its name and its height.
    points = {site.point: site for site in survey.sites}
    ends = {site.point for each in survey.connections for site in each.ends}
    if unused := sum(site.point not in ends for site in survey.sites):
        survey.warnings.append(
            f"{unused} point(s) are at the end of no line and are not used. "
            "Pass --hub to pair up the points instead."
        )

    for site in survey.sites:
        if site.point in ends and site.height not in (None, points[site.point].height):
            survey.warnings.append(
                f"The height of {site.where} is not used: {points[site.point].where} is at the "
                "same place, and stands for the end of the line."
            )

    def titled(site: Site) -> Site:
        point = points.get(site.point, site)
        return site._replace(name=site.name or point.name, height=site.height or point.height)

    return [
        each._replace(source=titled(each.source), destination=titled(each.destination))
        for each in survey.connections
    ]


def _to_hub(survey: Survey, hub: str) -> list[Connection]:
    if len(survey.sites) < 2:
        raise ScenarioError(f"--hub needs two sites or more. {_holdings(survey)} {_remedy(survey)}")
    if lines := len(survey.connections):
        survey.warnings.append(f"{lines} line(s) are not used, because --hub is given.")
    centre = site_number(survey, "--hub", hub)
    others = (site for place, site in enumerate(survey.sites) if place != centre)
    return [Connection(site, survey.sites[centre], site.name) for site in others]


def site_number(survey: Survey, option: str, text: str) -> int:
    """From 0, of the site that an option gives by its name or its number."""
    sites, wanted = survey.sites, tidy(text)
    places = (
        {place for place, site in enumerate(sites) if site.name == wanted}
        or {place for place, site in enumerate(sites) if site.name.casefold() == wanted.casefold()}
        or {place for place, site in enumerate(sites) if site.identifier == wanted != ""}
    )
    number = wanted.removeprefix("#")
    if number.isdecimal() and 1 <= int(number) <= len(sites):
        places.add(int(number) - 1)
    if len(places) > 1:
        options = " or ".join(
            f"{option} '#{place + 1}' ({sites[place].where})" for place in sorted(places)[:8]
        )
        raise ScenarioError(f"{option} {shown(text)} fits more than one site. Use {options}.")
    if not places:
        raise ScenarioError(
            f"{option} {shown(text)} is no site. Use a site's name, or its number from 1 to "
            f"{len(sites)}; --name chooses the column of names."
            f"{did_you_mean(text, [site.name for site in sites])}{_left_out(survey)}"
        )
    return places.pop()
