"""A flight as an autopilot's commands."""

import numpy as np

from optimizer.trip import Way
from scenarios.aircraft import Aircraft
from scenarios.arrays import Floats
from scenarios.place.geography import LatLon
from sim.outputs.export.missions.files import Command, Home, Item, SpeedKind

LEAST_TAKE_OFF_M = 3.0  # PX4 wants a metre more than a multirotor's acceptance radius


def speed_items(aircraft: Aircraft, firmware: str | None) -> list[Item]:
    """PX4 takes any speed for the level one. So that comes last, and is all that PX4's own get."""
    speeds_mps = {SpeedKind.CLIMB: aircraft.climb_mps, SpeedKind.DESCENT: aircraft.descent_mps}
    if firmware == "px4":
        speeds_mps = {}
    speeds_mps[SpeedKind.GROUND] = round(aircraft.ground_speed_mps, 6)
    return [Item(Command.SET_SPEED, 0, 0, 0, speed=each) for each in speeds_mps.items()]


def items(
    way: Way, origin: LatLon, home: Home, hold_s: int | None, speeds: list[Item]
) -> list[Item]:
    """The way is above home. With no `hold_s` it stays for good. A return to launch would fly
    straight, so the way back is written out."""
    _, first, *out = _waypoints(way.out_m, origin)
    _, *onward = _waypoints(way.onward_m, origin)
    station, *back = _waypoints(way.back_m[:-1], origin)
    over_home = home.waypoint(max(first.height_m, LEAST_TAKE_OFF_M))
    found = [over_home._replace(command=Command.TAKE_OFF)]
    if speeds:  # older releases of ArduCopter forget a speed that is set during the take-off
        found += [over_home, *speeds]
    found += out
    if way.wait_s:
        found.append((found.pop() if out else over_home)._replace(hold_s=way.wait_s))
    found += onward
    if hold_s is None:
        return [*found, station._replace(command=Command.LOITER)]
    landing = home.waypoint(max([station, *back][-1].height_m, LEAST_TAKE_OFF_M))
    found.append(station._replace(command=Command.LOITER_FOR, hold_s=hold_s))
    return [*found, *back[:-1], landing, landing._replace(command=Command.LAND, height_m=0)]


def _waypoints(path_m: Floats, origin: LatLon) -> list[Item]:
    lats, lons = origin.to_degrees(path_m)
    # ArduPilot reads a height of exactly 0 as "stay at this one".
    return [
        Item(Command.WAYPOINT, round(lat, 8), round(lon, 8), round(height_m, 2) or 0.05)
        for lat, lon, height_m in np.c_[lats, lons, path_m[:, 2]].tolist()
    ]
