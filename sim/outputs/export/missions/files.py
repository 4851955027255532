"""A mission as QGroundControl's .plan, or as the text format that Mission Planner reads too."""

from enum import IntEnum
from typing import Any, NamedTuple

from scenarios.files import json_text
from sim.outputs.export.missions.fence import Fence

ABOVE_SEA, NO_PLACE, ABOVE_HOME = 0, 2, 3  # MAV_FRAME
AUTOPILOTS = {None: 0, "ardupilot": 3, "px4": 12}  # MAV_AUTOPILOT
QUADROTOR = 2  # MAV_TYPE; QGroundControl treats all multirotors alike


class Command(IntEnum):
    WAYPOINT = 16
    LOITER = 17
    LOITER_FOR = 19
    LAND = 21
    TAKE_OFF = 22
    SET_SPEED = 178


class SpeedKind(IntEnum):
    GROUND = 1
    CLIMB = 2
    DESCENT = 3


class Home(NamedTuple):
    lat: float
    lon: float
    above_sea_m: float = 0.0

    def waypoint(self, height_m: float) -> "Item":
        return Item(Command.WAYPOINT, lat=self.lat, lon=self.lon, height_m=height_m)


class Item(NamedTuple):
    command: Command
    lat: float
    lon: float
    height_m: float  # above home
    hold_s: int = 0
    speed: tuple[SpeedKind, float] | None = None  # in metres per second

    @property
    def frame(self) -> int:
        return NO_PLACE if self.speed else ABOVE_HOME

    @property
    def first_parameters(self) -> tuple[float, float, int]:
        """A throttle of -1 is left as it is."""
        return (int(self.speed[0]), self.speed[1], -1) if self.speed else (self.hold_s, 0, 0)


class Mission(NamedTuple):
    home: Home
    items: list[Item]
    fence: Fence


def _frees_heading(firmware: str | None) -> bool:
    """Whether each item has a NaN as its fourth parameter, where PX4 takes 0 for north.

    ArduPilot ignores that parameter, and refuses a loiter that has a NaN there.
    """
    return firmware == "px4"


def _simple_item(number: int, item: Item, firmware: str | None) -> dict[str, Any]:
    heading = None if _frees_heading(firmware) and not item.speed else 0  # null loads as NaN
    height = {"Altitude": item.height_m, "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "autoContinue": True,
        "params": [*item.first_parameters, heading, item.lat, item.lon, item.height_m],
        **({} if item.speed else height),
    }


def qgc_plan(mission: Mission, firmware: str | None) -> str:
    simple_items = [_simple_item(*each, firmware) for each in enumerate(mission.items, 1)]
    home = mission.home
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uavrelay",
        "mission": {
            "version": 2,
            "firmwareType": AUTOPILOTS[firmware],
            "vehicleType": QUADROTOR,
            "globalPlanAltitudeMode": 1,
            "cruiseSpeed": 15,
            "hoverSpeed": 5,
            "plannedHomePosition": [home.lat, home.lon, home.above_sea_m],
            "items": simple_items,
        },
        "geoFence": _geofence(mission.fence),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json_text(document)


def _geofence(fence: Fence) -> dict[str, Any]:
    keep_out = {"version": 1, "inclusion": False}
    return {
        "version": 2,
        "circles": [
            keep_out | {"circle": {"center": [each.lat, each.lon], "radius": each.radius_m}}
            for each in fence.circles
        ],
        "polygons": [keep_out | {"polygon": corners.tolist()} for corners in fence.polygons],
    }


def waypoints(mission: Mission, firmware: str | None) -> str:
    """QGC WPL 110: index, current, frame, command, four parameters, position, autocontinue."""
    heading = "NaN" if _frees_heading(firmware) else "0"
    rows = [(ABOVE_SEA, "0", mission.home.waypoint(mission.home.above_sea_m))]
    rows += [(item.frame, "0" if item.speed else heading, item) for item in mission.items]
    lines = [
        f"{index}\t{int(index == 0)}\t{frame}\t{item.command:d}\t"
        + "".join(f"{each}\t" for each in (*item.first_parameters, fourth))
        + f"{item.lat:.8f}\t{item.lon:.8f}\t{item.height_m:.2f}\t1"
        for index, (frame, fourth, item) in enumerate(rows)
    ]
    return "\n".join(["QGC WPL 110", *lines]) + "\n"
