"""`plan.json` gives a place more than once, and an edit by hand may change just one copy."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from optimizer.plan import Plan, node_positions_m
from scenarios.arrays import Floats
from scenarios.errors import listed, shown
from scenarios.place.geography import LatLon

SAME_PLACE_M = 0.2  # degrees with six decimals are this close
CLASH = "plan.json contradicts itself:"


def clashes(data: dict[str, Any], plan: Plan) -> Iterator[str]:
    """Between a file's data and the plan that was read from it."""
    places_m, origin = node_positions_m(plan.scenario, plan.positions_m), plan.scenario.place.origin
    moved_sites = []
    for entry in [*data["uavs"], *data.get("nodes", ())]:
        if (point_m := places_m.get(node := str(entry.get("id")))) is None:
            continue
        degrees = {key: entry[key] for key in ("lat", "lon") if entry.get(key) is not None}
        said_m = _in_metres(degrees, origin, point_m) if origin and degrees else point_m[:2]
        if not plan.scenario.nodes[node].is_relay:
            if not (_is_at(said_m, point_m) and _is_at(entry.get("position_m", point_m), point_m)):
                moved_sites.append(node)
        elif not _is_at(said_m, point_m):
            given = " and ".join(f"{key} = {shown(value)}" for key, value in degrees.items())
            there = f", with x = {said_m[0]:.1f} and y = {said_m[1]:.1f}"
            yield (
                f"{CLASH} {node} has {given}, but position_m = {point_m.round(1).tolist()}, which "
                "is the one that is used. To move it to those degrees, plan again with "
                f"uavs.positions_m{there if np.isfinite(said_m).all() else ''}."
            )
    if moved_sites:
        yield (
            f"{CLASH} in nodes, the lat, lon or position_m of {listed(moved_sites)} is not the "
            "scenario's, which is the one that is used. To move a site, edit the scenario and "
            "plan again."
        )


def _in_metres(degrees: dict[str, Any], origin: LatLon, point_m: Floats) -> Floats:
    lat, lon = origin.to_degrees(point_m)
    try:
        return origin.to_metres(float(degrees.get("lat", lat)), float(degrees.get("lon", lon)))
    except (TypeError, ValueError, OverflowError):
        return np.full(2, np.nan)


def _is_at(given_m: Any, point_m: Floats) -> bool:
    try:
        return math.dist(given_m[:2], point_m[:2]) <= SAME_PLACE_M
    except (TypeError, ValueError, OverflowError, KeyError):
        return False
