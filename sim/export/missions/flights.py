"""A mission for each UAV: take off from home, fly straight to its point, and loiter.

Heights are above home, even over terrain: not every autopilot can follow the ground itself.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimizer import Plan
from optimizer.compiled import Floats
from scenarios import ScenarioError
from scenarios.files import json_text
from scenarios.geography import LatLon
from scenarios.scenario import covering
from scenarios.terrain.ground import Ground
from sim.export.missions.legs import leg

WAYPOINT, LOITER_UNLIMITED, TAKE_OFF = 16, 17, 22  # MAV_CMD
ABOVE_SEA, ABOVE_HOME = 0, 3  # MAV_FRAME
GENERIC_AUTOPILOT, QUADROTOR = 0, 2
LONG_LEG_M = 50e3


class Home(NamedTuple):
    lat: float
    lon: float
    above_sea_m: float = 0.0


class Item(NamedTuple):
    command: int
    lat: float
    lon: float
    height_m: float


class Missions(NamedTuple):
    home: Home
    items: list[list[Item]]  # for each UAV
    warnings: list[str]


def missions(plan: Plan, origin: LatLon, home: Home, clearance_m: float) -> Missions:
    home_m = origin.to_metres(home.lat, home.lon)
    if plan.scenario.lacks_its_map:
        raise ScenarioError(
            f"Missions need the plan's map, {_label(plan)}, which is gone. Say where it is now "
            "with --terrain FILE."
        )
    ground = plan.scenario.ground and covering(plan.scenario, [home_m]).ground
    if not ground:
        routes_m = [np.array([[*home_m, point_m[2]], point_m]) for point_m in plan.positions_m]
        warnings = [
            "The plan has no terrain, so the ground is unknown: heights are above home, and a leg "
            "or a hover point may be underground. Plan with [terrain], or check before flying."
        ]
    else:
        if np.isnan(home_ground_m := float(ground.height_m(home_m))):
            raise ScenarioError(
                f"--home {home.lat:g},{home.lon:g} is off the map, {_label(plan)}. Check that it "
                "is latitude, then longitude; or take off from a site."
            )
        warnings = list(_height_of_home(home, home_ground_m))
        home = home._replace(above_sea_m=round(home_ground_m, 2))
        routes_m = [
            _over_terrain(plan, ground, home_m, uav, clearance_m, warnings)
            - [0, 0, home.above_sea_m]
            for uav in range(len(plan.positions_m))
        ]
    items = [_items(origin, home, route_m) for route_m in routes_m]
    return Missions(home, items, [*_leg_warnings(plan, home_m), *warnings])


def _label(plan: Plan) -> str:
    return plan.scenario.terrain.label if plan.scenario.terrain else ""


def _height_of_home(home: Home, ground_m: float) -> Iterator[str]:
    if home.above_sea_m and abs(home.above_sea_m - ground_m) > 1:
        yield (
            f"--home is at {home.above_sea_m:g} m, but the map has {ground_m:.0f} m there, and the "
            "missions count from that. Taking off from lower than the map says costs clearance."
        )


def _over_terrain(
    plan: Plan, ground: Ground, home_m: Floats, uav: int, clearance_m: float, warnings: list[str]
) -> Floats:
    """(waypoint, xyz), above sea level: along the leg, then straight up or down to hover."""
    point_m, ceiling_m = plan.positions_m[uav], plan.scenario.uavs.altitude_m[1]
    if not (found := leg(ground, home_m, point_m, clearance_m, ceiling_m)):
        raise ScenarioError(
            f"U{uav + 1}'s leg from home crosses ground that is not on the map, {_label(plan)}. "
            "Choose another --home, or plan on a map that covers it."
        )
    if found.highest_m > ceiling_m:
        warnings.append(
            f"To clear the ground by {clearance_m:g} m, U{uav + 1} flies up to "
            f"{math.ceil(found.highest_m)} m above it, over the ceiling of {ceiling_m:g} m. "
            "Lower --clearance-m, or choose a home with a gentler way."
        )
    if point_m[2] < clearance_m:
        warnings.append(
            f"U{uav + 1} hovers {point_m[2]:.3g} m above the ground, less than --clearance-m "
            f"{clearance_m:g}. It comes straight down to that point."
        )
    return np.vstack([found.waypoints_m, ground.above_sea_m(point_m)])


def _items(origin: LatLon, home: Home, route_m: Floats) -> list[Item]:
    """The route's heights are above home, and it starts over home."""
    places = zip(
        *(each.tolist() for each in (*origin.to_degrees(route_m), route_m[:, 2])), strict=True
    )
    # ArduPilot reads a height of exactly 0 as "stay at this one".
    first, *rest = [
        Item(WAYPOINT, round(lat, 8), round(lon, 8), round(height_m, 2) or 0.05)
        for lat, lon, height_m in places
    ]
    take_off = Item(TAKE_OFF, home.lat, home.lon, first.height_m)
    return [take_off, *rest, rest[-1]._replace(command=LOITER_UNLIMITED)]


def qgc_plan(home: Home, items: list[Item]) -> str:
    """QGroundControl's .plan. The fourth parameter is the heading, and null leaves it free."""
    simple_items = [
        {
            "type": "SimpleItem",
            "doJumpId": number,
            "command": item.command,
            "frame": ABOVE_HOME,
            "autoContinue": True,
            "params": [0, 0, 0, None, item.lat, item.lon, item.height_m],
            "Altitude": item.height_m,
            "AltitudeMode": 1,
            "AMSLAltAboveTerrain": None,
        }
        for number, item in enumerate(items, 1)
    ]
    return json_text(
        {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "uavrelay",
            "mission": {
                "version": 2,
                "firmwareType": GENERIC_AUTOPILOT,
                "vehicleType": QUADROTOR,
                "globalPlanAltitudeMode": 1,
                "cruiseSpeed": 15,
                "hoverSpeed": 5,
                "plannedHomePosition": list(home),
                "items": simple_items,
            },
            "geoFence": {"version": 2, "circles": [], "polygons": []},
            "rallyPoints": {"version": 2, "points": []},
        }
    )


def waypoints(home: Home, items: list[Item]) -> str:
    """QGC WPL 110: index, current, frame, command, four parameters, position, autocontinue."""
    rows = [(ABOVE_SEA, Item(WAYPOINT, *home)), *((ABOVE_HOME, item) for item in items)]
    lines = [
        f"{index}\t{int(index == 0)}\t{frame}\t{item.command}\t0\t0\t0\t0\t"
        f"{item.lat:.8f}\t{item.lon:.8f}\t{item.height_m:.2f}\t1"
        for index, (frame, item) in enumerate(rows)
    ]
    return "\n".join(["QGC WPL 110", *lines]) + "\n"


def _leg_warnings(plan: Plan, home_m: Floats) -> list[str]:
    import shapely

    found = []
    for uav, position_m in enumerate(plan.positions_m, 1):
        if (length_m := math.dist(home_m, position_m[:2])) > LONG_LEG_M:
            found.append(
                f"U{uav} would fly {length_m / 1e3:,.0f} km from home. "
                "Check that --home is latitude, then longitude."
            )
        track = shapely.LineString([home_m, position_m[:2]])
        found += [
            f"U{uav}'s straight leg from home crosses {zone.label(place)}. "
            "Add waypoints round it before flying."
            for place, zone in enumerate(plan.scenario.no_fly_zones, 1)
            if track.intersects(zone.shape())
        ]
    return found
