"""The way of each UAV from its home: the plan's own with an aircraft, and else the shortest."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from optimizer import Plan
from optimizer.flight import LONGEST_STEP_M, Reach, Router, densified, leg
from optimizer.trip import Trip, Way
from scenarios import ScenarioError
from scenarios.aircraft import Aircraft, Base
from scenarios.arrays import Floats
from scenarios.errors import listed
from scenarios.nodes import relay_name
from scenarios.place.geography import LatLon
from scenarios.scenario import with_place
from sim.outputs.export.missions.files import Home
from sim.outputs.export.missions.surface import Surface

MOST_ITEMS = 500  # that PX4 holds on its smaller boards
DRIFT_M = 3.0  # closer to a zone than this, an error of GPS may put a UAV inside
SWAPPED = "Check that --home is latitude, then longitude."


@dataclass
class Ways:
    plan: Plan
    origin: LatLon
    home: Home | None  # None: the plan's own bases
    clearance_m: float
    comes_back: bool
    water_level_m: float | None  # in place of the scenario's
    warnings: list[str] = field(default_factory=list, init=False)
    trips: dict[str, Trip] = field(default_factory=dict, init=False)  # with an aircraft

    def each(self) -> tuple[Surface | None, dict[str, Way]]:
        """What they fly over, if that is known; and each UAV's way, above sea level."""
        if not self.plan.scenario.nodes.uavs:
            raise ScenarioError(
                "Every relay of this plan is a mast, so there is no mission to fly."
            )
        if self.home:
            self._check_home()
        aircraft = self.plan.scenario.aircraft
        return self._of_the_aircraft(aircraft) if aircraft else self._of_any_aircraft()

    def _of_the_aircraft(self, aircraft: Aircraft) -> tuple[Surface | None, dict[str, Way]]:
        """As planning works them out, but with any home, clearance or water that is given now."""
        scenario, bases = self.plan.scenario, self.plan.scenario.bases
        if self.home:
            bases = (Base(name="home", position=tuple(self._home_m)),)
        surface = self._surface(np.array([base.position for base in bases]))
        changes: dict[str, Any] = {"bases": bases}
        if surface and scenario.terrain:
            if self.home:
                self._check_ground_at_home(surface)
            for node in scenario.nodes.uavs:
                surface.hover_m(self.plan.positions_m[node.index], node.name)
            changes["terrain"] = scenario.terrain.model_copy(
                update={"water_level_m": surface.level_m}
            )
        place = scenario.place.reaching([base.position for base in bases])
        aircraft = aircraft.model_copy(update={"clearance_m": self.clearance_m})
        reach = Reach(with_place(scenario.model_copy(update=changes), place), aircraft)
        ways = {}
        for uav, trip in reach.trips(self.plan.positions_m).items():
            if not (trip and trip.way):
                raise ScenarioError(
                    f"The no-fly zones or the elevation data leave {relay_name(uav)} no way from "
                    f"{self._home_flag if self.home else 'any base'}. Take off from elsewhere."
                )
            self.trips[relay_name(uav)], ways[relay_name(uav)] = trip, trip.way
            if surface:
                surface.home_m(trip.way.out_m[0], f"The base {trip.base}")
        return surface, ways

    def _of_any_aircraft(self) -> tuple[Surface | None, dict[str, Way]]:
        """The shortest routes, with heights that keep well clear of both limits."""
        routes_m = {uav.index: self._route_m(uav.index) for uav in self.plan.scenario.nodes.uavs}
        surface = self._surface(np.vstack(list(routes_m.values())))
        pad_m = np.append(self._home_m, self._check_ground_at_home(surface) if surface else 0)
        ways = {}
        for uav, route_m in routes_m.items():
            lane_m = (
                self._over_terrain(surface, uav, route_m) if surface else self._level(uav, route_m)
            )
            out_m = np.vstack([pad_m, lane_m])
            ways[relay_name(uav)] = Way(out_m, wait_s=0, onward_m=out_m[-1:], back_m=out_m[::-1])
        return surface, ways

    def zone_labels(self, indices: list[int]) -> list[str]:
        return [self.plan.scenario.place.zones[zone].label(zone + 1) for zone in indices]

    @cached_property
    def zone_shapes(self) -> list[Any]:
        return [zone.shape() for zone in self.plan.scenario.place.zones]

    @cached_property
    def router(self) -> Router:
        return Router(self.zone_shapes, self.plan.scenario.uavs.zone_margin_m)

    @property
    def _given_home(self) -> Home:
        if not self.home:
            raise ScenarioError(
                "Missions need a place to take off from. Give --home LAT,LON, "
                "or --home with a site's name."
            )
        return self.home

    @property
    def _home_m(self) -> Floats:
        return self.origin.to_metres(self._given_home.lat, self._given_home.lon)

    @property
    def _home_flag(self) -> str:
        return f"--home {self._given_home.lat:.7g},{self._given_home.lon:.7g}"

    def _check_home(self) -> None:
        home_m = self._home_m
        away_m = np.hypot(*(self.plan.positions_m[:, :2] - home_m).T).max()
        if away_m > MOST_ITEMS * LONGEST_STEP_M:
            raise ScenarioError(f"{self._home_flag} is {away_m / 1e3:,.0f} km away. {SWAPPED}")
        for place, zone in enumerate(self.plan.scenario.place.zones, 1):
            if zone.clearance_m([home_m])[0] < 0:
                raise ScenarioError(
                    f"{self._home_flag} is inside {zone.label(place)}. Take off from outside it; "
                    "or, if you may fly there, remove that zone and plan again."
                )

    def _route_m(self, uav: int) -> Floats:
        router, home_m = self.router, self._home_m
        name, point_m = relay_name(uav), self.plan.positions_m[uav, :2]
        if (route_m := router.route_m(home_m, point_m)) is None:
            lat, lon = self.origin.to_degrees(point_m)
            straight, margin_m = shapely.LineString([home_m, point_m]), router.margin_m + DRIFT_M
            between = np.flatnonzero(shapely.dwithin(straight, self.zone_shapes, margin_m))
            raise ScenarioError(
                f"The no-fly zones and their margin leave {name} no way from {self._home_flag} to "
                f"its point, at {lat:.6f},{lon:.6f}. Choose a --home on its side of them. "
                f"Between the two: {listed(self.zone_labels(between.tolist()), most=3)}."
            )
        return route_m

    def _surface(self, points_m: Floats) -> Surface | None:
        terrain, place = self.plan.scenario.terrain, self.plan.scenario.place
        if lost := place.lost_files:
            raise ScenarioError(
                f"Missions need the plan's elevation file, {lost}, which is gone. Say where it is "
                "now with --terrain FILE."
            )
        ground = place.reaching(points_m).ground
        return Surface(ground, terrain, self.water_level_m) if terrain and ground else None

    def _check_ground_at_home(self, surface: Surface) -> float:
        """Returns its height."""
        if np.isnan(ground_m := surface.home_m(self._home_m, self._home_flag)):
            raise ScenarioError(
                f"{self._home_flag} is outside the elevation data, {surface.label}. {SWAPPED} Or "
                "take off from a site."
            )
        if (said_m := self._given_home.above_sea_m) and abs(said_m - ground_m) > 1:
            self.warnings.append(
                f"--home is at {said_m:g} m, but the elevation file has "
                f"{ground_m:.0f} m there, and the missions count from that. Taking off from lower "
                "than the file says costs clearance."
            )
        return ground_m

    def _level(self, uav: int, route_m: Floats) -> Floats:
        """(waypoint, xyz), at the height of the UAV's point."""
        flat_m = densified(route_m, LONGEST_STEP_M)
        return np.c_[flat_m, np.full(len(flat_m), self.plan.positions_m[uav, 2])]

    def _over_terrain(self, surface: Surface, uav: int, route_m: Floats) -> Floats:
        """(waypoint, xyz), above sea level: along the route, then straight up or down to hover."""
        name, point_m = relay_name(uav), self.plan.positions_m[uav]
        clearance_m, ceiling_m = self.clearance_m, self.plan.scenario.uavs.altitude_m[1]
        most_waypoints = MOST_ITEMS // (2 if self.comes_back else 1) - 3
        hover_m = surface.hover_m(point_m, name)
        lane_m = leg(surface.top, route_m, (clearance_m, ceiling_m), point_m[2], most_waypoints)
        if lane_m is None:
            raise ScenarioError(
                f"{name}'s way from home crosses ground that is outside the elevation data, "
                f"{surface.label}. Choose another --home, or plan with an elevation file that "
                "covers it."
            )
        return np.vstack([lane_m, hover_m])
