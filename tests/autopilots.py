"""What the ground stations and the autopilots ask of a mission, as read from their source.

QGroundControl: MissionItem::load, GeoFenceController::load and the fence shapes' loadFromJson.
ArduPilot: AP_Mission::sanity_check_params and mavlink_int_to_mission_cmd.
PX4: FeasibilityChecker, and the sizes of its data manager.
"""

import json
import math
from itertools import pairwise
from typing import NamedTuple

import shapely
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink
from pyproj import Geod

SPHERE = Geod(a=6_371_000, b=6_371_000)
WAYPOINT, TAKE_OFF, LAND = (
    mavlink.MAV_CMD_NAV_WAYPOINT,
    mavlink.MAV_CMD_NAV_TAKEOFF,
    mavlink.MAV_CMD_NAV_LAND,
)
LOITER, LOITER_FOR = mavlink.MAV_CMD_NAV_LOITER_UNLIM, mavlink.MAV_CMD_NAV_LOITER_TIME
SET_SPEED = mavlink.MAV_CMD_DO_CHANGE_SPEED


class Item(NamedTuple):
    command: int
    params: list
    lat: float
    lon: float
    height_m: float


class Loaded(NamedTuple):
    items: list
    firmware: int | None = None
    circles: tuple = ()  # of (lat, lon, radius_m)
    polygons: tuple = ()  # in longitude and latitude


def load(path):
    if path.suffix == ".waypoints":
        assert {len(line.split("\t")) for line in path.read_text().splitlines()[1:]} == {12}
        (loader := mavwp.MAVWPLoader()).load(str(path))
        return Loaded(
            [
                Item(i.command, [i.param1, i.param2, i.param3, i.param4], i.x, i.y, i.z)
                for i in loader.wpoints[1:]
            ]
        )
    plan = json.loads(path.read_text())
    fence, items = plan["geoFence"], []
    assert (plan["fileType"], plan["version"], fence["version"]) == ("Plan", 1, 2)
    for each in plan["mission"]["items"]:
        frame = 2 if each["command"] == SET_SPEED else 3  # PX4 takes it in no frame with a place
        assert (each["type"], each["frame"], each["autoContinue"]) == ("SimpleItem", frame, True)
        *params, lat, lon, height_m = (math.nan if v is None else v + 0.0 for v in each["params"])
        items.append(Item(each["command"], params, lat, lon, height_m))
    assert all(
        (s["version"], s["inclusion"]) == (1, False) for s in fence["circles"] + fence["polygons"]
    )
    return Loaded(
        items,
        plan["mission"]["firmwareType"],
        [(*each["circle"]["center"], each["circle"]["radius"]) for each in fence["circles"]],
        [shapely.Polygon([p[::-1] for p in each["polygon"]]) for each in fence["polygons"]],
    )


def ardupilot_faults(mission):
    for item in mission.items:
        free = {3} if item.command in (WAYPOINT, TAKE_OFF, LAND) else set()
        if {place for place, value in enumerate(item.params) if math.isnan(value)} - free:
            yield f"a NaN in command {item.command}"
        if item.params[0] != int(item.params[0]) & 0xFFFF:
            yield "a time that 16 bits do not hold"
        if item.height_m == 0 and item.command not in (LAND, SET_SPEED):
            yield "a height that means the present one"


def px4_faults(mission, must_land=False):
    items, commands = mission.items, [item.command for item in mission.items]
    if commands[0] != TAKE_OFF or TAKE_OFF in commands[1:] or items[0].height_m < 2 + 1:
        yield "a take-off that is not first, or too low"
    if must_land and LAND not in commands:
        yield "no landing"
    if len(items) > 500:
        yield "too many items"
    items = [item for item in items if item.command != SET_SPEED]
    if any(SPHERE.inv(a.lon, a.lat, b.lon, b.lat)[2] > 900 for a, b in pairwise(items)):
        yield "waypoints too far apart"
    if len(mission.circles) + sum(len(p.exterior.coords) - 1 for p in mission.polygons) > 63:
        yield "too many points in the fence"
    track = shapely.LineString([(item.lon, item.lat) for item in items])
    if any(not each.is_valid or each.intersects(track) for each in mission.polygons):
        yield "a breach of a fence's polygon"
    for lat, lon, radius_m in mission.circles:
        if any(SPHERE.inv(lon, lat, item.lon, item.lat)[2] < radius_m for item in items):
            yield "a breach of a fence's circle"


def imported_by_mavsdk(path):
    """It imports only for a vehicle, so it is handed one heartbeat. No socket is opened."""
    heartbeat = mavlink.MAVLink_heartbeat_message(
        mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, mavlink.MAV_STATE_STANDBY, 3
    )
    station = Configuration.create_with_component_type(ComponentType.GROUND_STATION)
    with Mavsdk(station) as sdk:
        sdk.add_any_connection("raw://")
        sdk.pass_received_raw_bytes(heartbeat.pack(mavlink.MAVLink(None, 1, 1)))
        importer = MissionRaw(sdk.first_autopilot(30))
        if path.suffix == ".plan":
            return importer.import_qgroundcontrol_mission(str(path))
        return importer.import_mission_planner_mission(str(path))
