"""A mission for each UAV: take off from home, fly straight to its point, and loiter."""

import math
from typing import NamedTuple

from optimizer import Plan
from scenarios.files import json_text
from scenarios.geography import LatLon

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


def mission(plan: Plan, origin: LatLon, home: Home, uav: int) -> list[Item]:
    lat, lon = (round(angle, 8) for angle in origin.to_degrees(plan.positions_m[uav]))
    height_m = round(float(plan.positions_m[uav, 2]), 2)
    return [
        Item(TAKE_OFF, home.lat, home.lon, height_m),
        Item(WAYPOINT, lat, lon, height_m),
        Item(LOITER_UNLIMITED, lat, lon, height_m),
    ]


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


def leg_warnings(plan: Plan, origin: LatLon, home: Home) -> list[str]:
    import shapely

    home_m = origin.to_metres(home.lat, home.lon)
    found = []
    for uav, position_m in enumerate(plan.positions_m, 1):
        if (length_m := math.dist(home_m, position_m[:2])) > LONG_LEG_M:
            found.append(
                f"U{uav} would fly {length_m / 1e3:,.0f} km from home. "
                "Check that --home is latitude, then longitude."
            )
        leg = shapely.LineString([home_m, position_m[:2]])
        found += [
            f"U{uav}'s straight leg from home crosses {zone.label(place)}. "
            "Add waypoints round it before flying."
            for place, zone in enumerate(plan.scenario.no_fly_zones, 1)
            if leg.intersects(zone.shape())
        ]
    return found
