"""Sites and shapes as the TOML of a scenario, laid out for people to edit."""

from typing import TYPE_CHECKING

import tomli_w

from scenarios.importers.sites.survey import Connection, Site
from scenarios.place.outlines import Points

if TYPE_CHECKING:
    from scenarios.importers.airspace.drafts import Draft


def line(key: str, value: object) -> str:
    """A line of TOML; nothing for an empty text."""
    return "" if value == "" else tomli_w.dumps({key: value})


def place(lon: float, lat: float) -> str:
    return f"{{lat = {lat}, lon = {lon}}}"


def point(site: Site, in_degrees: bool) -> str:
    return place(site.x, site.y) if in_degrees else f"[{site.x}, {site.y}]"


def base_block(site: Site, in_degrees: bool) -> str:
    return f"[[bases]]\n{line('name', site.name)}position = {point(site, in_degrees)}\n"


def pair_block(connection: Connection, in_degrees: bool) -> str:
    block = "[[pairs]]\n" + line("name", connection.name)
    for key, site in zip(("source", "destination"), connection.ends, strict=True):
        block += f"{key} = {point(site, in_degrees)}\n" + line(f"{key}_name", site.name)
        if site.height:
            block += line(f"{key}_height_m", site.height.metres)
    return block + (line("weight", connection.weight) if connection.weight != 1 else "")


def ring(corners_deg: Points) -> str:
    return "[\n" + "".join(f"    {place(*corner)},\n" for corner in corners_deg.tolist()) + "]"


def zone_block(zone: "Draft") -> str:
    block = "[[no_fly_zones]]\n" + line("name", zone.name) + line("floor", zone.floor)
    if zone.radius_m:
        center = place(*zone.rings_deg[0][0].tolist())
        return f"{block}center = {center}\nradius_m = {round(zone.radius_m, 3)}\n"
    return block + shape_lines("polygon", zone.rings_deg)


def shape_lines(key: str, rings_deg: list[Points]) -> str:
    """Of a track, or of a polygon and its holes."""
    outline, *holes = rings_deg
    lines = f"{key} = {ring(outline)}\n"
    return f"{lines}holes = [{', '.join(map(ring, holes))}]\n" if holes else lines
