"""Reads files of zones, keeps what is within reach of the sites, and accounts for the rest."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from scenarios.errors import ScenarioError, listed
from scenarios.files import StrPath
from scenarios.importers.airspace.drafts import Draft, simplified
from scenarios.importers.airspace.selection import UNRESTRICTED, Candidates, Selection, labels
from scenarios.importers.layers.features import Options
from scenarios.importers.layers.names import label
from scenarios.importers.layers.opening import read_layers, without_collection
from scenarios.place.geography import LatLon
from scenarios.place.outlines import Points

MAX_FILE_BYTES = 250_000_000
REACHES_M = (2e3, 5e3, 10e3, 20e3, 50e3)  # beyond the furthest site
EASY_CORNERS = 20_000  # a scenario with more is slow to open
MOST_CORNERS = 100_000
TOLERANCES_M = 0.5 * 2 ** np.arange(9)
IGNORED = (
    "The zones' floors, ceilings and times are ignored: each applies from the ground up, always. "
    "Delete from the scenario any that does not apply to your flight."
)


class ZoneFiles(NamedTuple):
    paths: Sequence[StrPath]
    options: Options
    reach_m: float | None = None


class Airspace(NamedTuple):
    zones: list[Draft]
    radius_m: float  # about the origin, within which they are all that there are
    understood: list[str]
    warnings: list[str]


def read_zones(files: ZoneFiles, origin: LatLon, sites_m: Points) -> Airspace:
    """`origin` is the middle of the sites, and `sites_m` are measured from it."""
    source = ", ".join(map(str, files.paths))
    with without_collection():
        contents = [read_layers(p, "no-fly", MAX_FILE_BYTES, files.options) for p in files.paths]
        layers = [layer for each in contents for layer in each.layers]
        candidates = Candidates(layers, origin)
        extent_m = float(np.hypot(*sites_m.T).max())
        reach_m, found, way_out_m = _select(candidates, sites_m, extent_m, files.reach_m)
    warnings = [warning for each in contents for warning in each.warnings]
    warnings += [*candidates.warnings, *_account(found, source)]
    if not found.zones:
        if not (found.far or found.left_out.get(UNRESTRICTED)):
            raise ScenarioError(
                f"--no-fly {source} has no polygon, circle or closed line. Check that it is the "
                f"right file, or give its points a radius_m. {' '.join(warnings)}".strip()
            )
        if not found.left_out and candidates.would_be_near_if_swapped(extent_m + reach_m):
            raise ScenarioError(
                f"--no-fly {source}: no zone is near the sites, but some would be with latitude "
                "and longitude exchanged. Correct their order, there or in the sites."
            )
        but = ", unless it is among those left out" if found.left_out or found.absent else ""
        warnings.append(f"No zone of {source} is within {reach_m / 1e3:g} km of the sites{but}.")
    if way_out_m >= reach_m:
        warnings.append(
            f"The zones leave a site no open air within {reach_m / 1e3:g} km, and no plan will be "
            "of use. Delete from the scenario any zone that does not apply, or raise --reach-km."
        )
    zones, fewer = _few_enough(found.zones, origin, source)
    understood = [f"No-fly file: {line}" for each in contents for line in each.understood]
    understood += _summary(found, candidates.count, reach_m)
    warnings += fewer + _covered(zones, sites_m)
    return Airspace(zones, np.ceil(extent_m + reach_m), understood, warnings)


def _select(
    candidates: Candidates, sites_m: Points, extent_m: float, asked_m: float | None
) -> tuple[float, Selection, float]:
    """The furthest reach that gives a small scenario, and further if the UAVs need the room.

    Returns that reach, what is within it, and the furthest that a site is from open air.
    """
    easy = [each for each in REACHES_M if candidates.corners(extent_m + each) <= EASY_CORNERS]
    reaches_m = [asked_m] if asked_m else [r for r in REACHES_M if r >= max(easy, default=0)]
    for reach_m in reaches_m:
        found = candidates.within(extent_m + reach_m)
        if (way_out_m := _way_out_m(found.zones, sites_m)) < reach_m / 2:
            break
    return reach_m, found, way_out_m


def _way_out_m(zones: list[Draft], sites_m: Points) -> float:
    """The furthest that any site is from open air."""
    closed = shapely.union_all([zone.shape_m for zone in zones])
    shapely.prepare(closed)
    if not len(inside_m := sites_m[shapely.contains_xy(closed, *sites_m.T)]):
        return 0.0
    shapely.prepare(edge := closed.boundary)
    return float(shapely.length(shapely.shortest_line(edge, shapely.points(inside_m))).max())


def _few_enough(zones: list[Draft], origin: LatLon, source: str) -> tuple[list[Draft], list[str]]:
    if (corners := sum(zone.cost for zone in zones)) <= MOST_CORNERS:
        return zones, []
    shapes_m = [zone.shape_m for zone in zones if not zone.radius_m]
    circles = sum(zone.cost for zone in zones if zone.radius_m)
    for tolerance_m in TOLERANCES_M:
        rough = shapely.simplify(shapes_m, tolerance_m, preserve_topology=False)
        if circles + shapely.get_num_coordinates(rough).clip(4).sum() > MOST_CORNERS:
            continue
        fewer = [each for zone in zones for each in simplified(zone, tolerance_m, origin)]
        if sum(zone.cost for zone in fewer) <= MOST_CORNERS:
            return fewer, [
                f"The zones have {corners:,} corners, so they were simplified. None has shrunk, "
                f"and their edges have moved out by up to about {2 * tolerance_m:g} m, or twice "
                "that at a sharp corner."
            ]
    raise ScenarioError(
        f"--no-fly {source}: {len(zones):,} zones are near the sites, too many to fit in "
        f"{MOST_CORNERS:,} corners. Split the sites into smaller areas, or lower --reach-km."
    )


def _summary(found: Selection, count: int, reach_m: float) -> list[str]:
    lines = [f"No-fly zones: {len(found.zones):,}, from {found.kept:,} of {count:,} feature(s)"]
    if others := count - found.kept - len(found.far):
        lines[0] += f"; {others:,} left out, as the warnings explain"
    if names := [name for name in dict.fromkeys(zone.name for zone in found.zones) if name]:
        lines.append(f"Zone names: {listed(names)}")
    if found.far:
        lines.append(
            f"Left out, as further than {reach_m / 1e3:g} km from the sites: "
            f"{len(found.far):,} feature(s): {labels(found.far, most=3)}"
        )
    if found.zones:
        lines.append(IGNORED)
    if found.raised:  # a floor that is given above sea level may be under the ground
        raised = listed(found.raised, most=20)
        lines.append(f"These state a floor that may be above the ground: {raised}")
    return lines


def _account(found: Selection, source: str) -> Iterator[str]:
    yield from (f"{source}: {warning}" for warning in found.rough_datums)
    for reason, features in found.left_out.items():
        count = len(features)
        yield f"{source}: {count:,} feature(s) left out, as they {reason}: {labels(features)}."
    if count := len(found.absent):
        reasons = (f"{label(each, name(each))} {each.absence}" for each, name in found.absent)
        yield f"{source}: {count:,} feature(s) left out: {listed(reasons, count)}."
    for repair, features in found.repaired.items():
        yield f"{source}: {len(features):,} feature(s) {repair}: {labels(features)}."


def _covered(zones: list[Draft], sites_m: Points) -> list[str]:
    tree = shapely.STRtree([zone.shape_m for zone in zones])
    sites, places = tree.query(shapely.points(sites_m), "within")
    if not len(sites):
        return []
    names = dict.fromkeys(
        (zones[place].name or f"no_fly_zones[{place + 1}]")
        + (f" (floor {zones[place].floor})" if zones[place].floor else "")
        for place in sorted(places)
    )
    return [
        f"{len(set(sites))} site(s) are under a zone, so no UAV can be over them: {listed(names)}."
    ]
