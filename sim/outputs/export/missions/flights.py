"""A mission for each UAV: take off, fly round the zones to its point, hold, and perhaps return.

Heights are above home, even over terrain: not every autopilot can follow the ground itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from optimizer import Plan
from optimizer.flight import LONGEST_STEP_M, Router, densified, leg
from scenarios import ScenarioError
from scenarios.arrays import Floats
from scenarios.errors import listed
from scenarios.nodes import relay_name
from scenarios.place.geography import LatLon
from sim.outputs.export.missions import returns
from sim.outputs.export.missions.fence import MOST_POINTS, NEAR_M, Fence, fence
from sim.outputs.export.missions.files import Command, Home, Item, Mission
from sim.outputs.export.missions.surface import Surface

MOST_ITEMS = 500  # that PX4 holds on its smaller boards
LEAST_TAKE_OFF_M = 3.0  # PX4 wants a metre more than a multirotor's acceptance radius
LONG_LEG_M = 50e3
DRIFT_M = 3.0  # closer to a zone than this, an error of GPS may put a UAV inside
SWAPPED = "Check that --home is latitude, then longitude."


class Flight(NamedTuple):
    uav: str
    mission: Mission
    path_m: Floats  # (point, xyz) above home: from the ground there to the hover point
    returns: returns.Returns
    zones_under_returns: list[str]


@dataclass
class Flights:
    """Works out and checks every mission. Nothing is written."""

    plan: Plan
    origin: LatLon
    home: Home
    clearance_m: float
    hold_s: int | None  # None: until it is told otherwise
    with_fence: bool
    water_level_m: float | None  # in place of the scenario's
    warnings: list[str] = field(default_factory=list, init=False)

    def each(self) -> list[Flight]:
        """The flight of each UAV. A mast has none."""
        if not (uavs := self.plan.scenario.nodes.uavs):
            raise ScenarioError(
                "Every relay of this plan is a mast, so there is no mission to fly."
            )
        home_m = self.origin.to_metres(self.home.lat, self.home.lon)
        self._check_home(home_m)
        router = Router(self._zone_shapes, self.plan.scenario.uavs.zone_margin_m)
        routes_m = {uav.index: self._route_m(router, home_m, uav.index) for uav in uavs}
        if surface := self._surface(np.vstack(list(routes_m.values()))):
            self._stand_on(surface, home_m)
            named_m = {relay_name(uav): route_m for uav, route_m in routes_m.items()}
            self.warnings += surface.warnings(named_m, self.clearance_m)
        else:
            self.warnings.append(
                "The plan has no terrain, so the ground is unknown: heights are above home, and a "
                "leg, a hover point or a failsafe's return may be underground. Plan with "
                "[terrain], or check before flying."
            )
        return [self._flight(surface, uav, route_m) for uav, route_m in routes_m.items()]

    def _flight(self, surface: Surface | None, uav: int, route_m: Floats) -> Flight:
        if surface:
            path_m = self._over_terrain(surface, uav, route_m)
            back = returns.over_terrain(surface.top, path_m, self.home.above_sea_m)
        else:
            path_m = self._level(uav, route_m)
            back = returns.over_flat_ground(path_m)
        crossed = returns.zones_crossed(route_m, self._zone_shapes)
        return Flight(
            uav=relay_name(uav),
            mission=Mission(self.home, self._items(uav, path_m), self._fence(uav, route_m)),
            path_m=np.vstack([[*route_m[0], 0], path_m]),
            returns=back,
            zones_under_returns=self._zone_labels(crossed),
        )

    def _zone_labels(self, indices: list[int]) -> list[str]:
        return [self.plan.scenario.place.zones[zone].label(zone + 1) for zone in indices]

    @cached_property
    def _zone_shapes(self) -> list[Any]:
        return [zone.shape() for zone in self.plan.scenario.place.zones]

    @property
    def _home_flag(self) -> str:
        return f"--home {self.home.lat:.7g},{self.home.lon:.7g}"

    def _check_home(self, home_m: Floats) -> None:
        away_m = np.hypot(*(self.plan.positions_m[:, :2] - home_m).T).max()
        if away_m > MOST_ITEMS * LONGEST_STEP_M:
            raise ScenarioError(f"{self._home_flag} is {away_m / 1e3:,.0f} km away. {SWAPPED}")
        for place, zone in enumerate(self.plan.scenario.place.zones, 1):
            if zone.clearance_m([home_m])[0] < 0:
                raise ScenarioError(
                    f"{self._home_flag} is inside {zone.label(place)}. Take off from outside it; "
                    "or, if you may fly there, remove that zone and plan again."
                )

    def _route_m(self, router: Router, home_m: Floats, uav: int) -> Floats:
        name, point_m = relay_name(uav), self.plan.positions_m[uav, :2]
        if (route_m := router.route_m(home_m, point_m)) is None:
            lat, lon = self.origin.to_degrees(point_m)
            straight, margin_m = shapely.LineString([home_m, point_m]), router.margin_m + DRIFT_M
            between = np.flatnonzero(shapely.dwithin(straight, self._zone_shapes, margin_m))
            raise ScenarioError(
                f"The no-fly zones and their margin leave {name} no way from {self._home_flag} to "
                f"its point, at {lat:.6f},{lon:.6f}. Choose a --home on its side of them. "
                f"Between the two: {listed(self._zone_labels(between.tolist()), most=3)}."
            )
        self.warnings += self._route_warnings(name, route_m, router.clearance_m(route_m))
        return route_m

    def _route_warnings(self, name: str, route_m: Floats, clear_m: float) -> Iterator[str]:
        if (length_m := shapely.LineString(route_m).length) > LONG_LEG_M:
            yield f"{name} would fly {length_m / 1e3:,.0f} km from home. {SWAPPED}"
        if clear_m < DRIFT_M:
            yield (
                f"{name} comes within {clear_m:.2f} m of a no-fly zone, so it may drift in and set "
                "off a geofence. Plan with a larger uavs.zone_margin_m, and take off further away."
            )
        yield from self.plan.scenario.place.unknown_airspace(f"{name}'s route", route_m)

    def _surface(self, points_m: Floats) -> Surface | None:
        terrain, place = self.plan.scenario.terrain, self.plan.scenario.place
        if lost := place.lost_files:
            raise ScenarioError(
                f"Missions need the plan's elevation file, {lost}, which is gone. Say where it is "
                "now with --terrain FILE."
            )
        ground = place.reaching(points_m).ground
        return Surface(ground, terrain, self.water_level_m) if terrain and ground else None

    def _stand_on(self, surface: Surface, home_m: Floats) -> None:
        if np.isnan(ground_m := surface.home_m(home_m, self._home_flag)):
            raise ScenarioError(
                f"{self._home_flag} is outside the elevation data, {surface.label}. {SWAPPED} Or "
                "take off from a site."
            )
        if self.home.above_sea_m and abs(self.home.above_sea_m - ground_m) > 1:
            self.warnings.append(
                f"--home is at {self.home.above_sea_m:g} m, but the elevation file has "
                f"{ground_m:.0f} m there, and the missions count from that. Taking off from lower "
                "than the file says costs clearance."
            )
        self.home = self.home._replace(above_sea_m=round(ground_m, 2))

    def _level(self, uav: int, route_m: Floats) -> Floats:
        """(waypoint, xyz), at the height of the UAV's point."""
        flat_m = densified(route_m, LONGEST_STEP_M)
        return np.c_[flat_m, np.full(len(flat_m), self.plan.positions_m[uav, 2])]

    def _over_terrain(self, surface: Surface, uav: int, route_m: Floats) -> Floats:
        """(waypoint, xyz), above home: along the route, then straight up or down to hover."""
        name, point_m = relay_name(uav), self.plan.positions_m[uav]
        clearance_m, ceiling_m = self.clearance_m, self.plan.scenario.uavs.altitude_m[1]
        most_waypoints = MOST_ITEMS // (2 if self.hold_s else 1) - 3
        hover_m = surface.hover_m(point_m, name)
        hover_height_m = round(hover_m[2] - float(surface.top.height_m(hover_m)), 3)
        lane_m = leg(surface.top, route_m, (clearance_m, ceiling_m), point_m[2], most_waypoints)
        if lane_m is None:
            raise ScenarioError(
                f"{name}'s way from home crosses ground that is outside the elevation data, "
                f"{surface.label}. Choose another --home, or plan with an elevation file that "
                "covers it."
            )
        flown_m = densified(lane_m, 2.0)
        if (highest_m := (flown_m[:, 2] - surface.top.height_m(flown_m)).max()) > ceiling_m:
            self.warnings.append(
                f"To clear the ground by {clearance_m:g} m, {name} flies up to "
                f"{math.ceil(highest_m)} m above it, over the ceiling of {ceiling_m:g} m. "
                "Lower --clearance-m, or choose a home with a gentler way."
            )
        if hover_height_m < clearance_m:
            self.warnings.append(
                f"{name} hovers {hover_height_m:.3g} m above the ground, less than --clearance-m "
                f"{clearance_m:g}. It comes straight down to that point."
            )
        path_m = np.vstack([lane_m, hover_m])
        return path_m - [0, 0, self.home.above_sea_m]

    def _items(self, uav: int, path_m: Floats) -> list[Item]:
        """The path starts over home. A return to launch would fly straight, so it is retraced."""
        lats, lons = self.origin.to_degrees(path_m)
        # ArduPilot reads a height of exactly 0 as "stay at this one".
        first, *out = [
            Item(Command.WAYPOINT, round(lat, 8), round(lon, 8), round(height_m, 2) or 0.05)
            for lat, lon, height_m in np.c_[lats, lons, path_m[:, 2]].tolist()
        ]
        over_home = self.home.waypoint(max(first.height_m, LEAST_TAKE_OFF_M))
        items = [over_home._replace(command=Command.TAKE_OFF), *out]
        if self.hold_s is None:
            items.append(out[-1]._replace(command=Command.LOITER))
        else:
            items.append(out[-1]._replace(command=Command.LOITER_FOR, hold_s=self.hold_s))
            items += [*out[-2::-1], over_home, over_home._replace(command=Command.LAND, height_m=0)]
        if len(items) > MOST_ITEMS:
            raise ScenarioError(
                f"{relay_name(uav)}'s mission has {len(items):,} items, and an autopilot may hold "
                f"only {MOST_ITEMS}. Choose a nearer --home."
            )
        return items

    def _fence(self, uav: int, route_m: Floats) -> Fence:
        if not (self.with_fence and self.plan.scenario.place.zones):
            return Fence([], [], [])
        found = fence(self.plan.scenario.place.zones, self._zone_shapes, self.origin, route_m)
        if found.left_out:
            self.warnings.append(
                f"{relay_name(uav)}'s geofence is full at {MOST_POINTS} points. Its route keeps "
                f"out of every zone, but {len(found.left_out)} within {NEAR_M / 1e3:g} km are not "
                f"in the fence. The nearest: {listed(found.left_out[:3])}."
            )
        return found
