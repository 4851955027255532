"""A flight for each UAV: take off, fly round the zones to its point, hold, and perhaps return.

Heights are above home, even over terrain: not every autopilot can follow the ground itself.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from optimizer.flight import densified
from optimizer.trip import Way
from scenarios import ScenarioError
from scenarios.arrays import Floats
from scenarios.errors import listed
from scenarios.place.geography import LatLon
from sim.outputs.export.missions import returns
from sim.outputs.export.missions.fence import MOST_POINTS, NEAR_M, Fence, fence
from sim.outputs.export.missions.files import Home, Item, Mission
from sim.outputs.export.missions.items import items
from sim.outputs.export.missions.surface import Surface
from sim.outputs.export.missions.ways import DRIFT_M, MOST_ITEMS, SWAPPED, Ways

LONG_LEG_M = 50e3


class Flight(NamedTuple):
    uav: str
    home: Home
    way: Way  # above home
    fence: Fence
    returns: returns.Returns
    zones_under_returns: list[str]

    @property
    def path_m(self) -> Floats:
        """(point, xyz) above home: from the ground there to the hover point."""
        return self.way.there_m

    def mission(self, origin: LatLon, hold_s: int | None, speeds: list[Item]) -> Mission:
        if len(found := items(self.way, origin, self.home, hold_s, speeds)) > MOST_ITEMS:
            raise ScenarioError(
                f"{self.uav}'s mission has {len(found):,} items, and an autopilot may hold "
                f"only {MOST_ITEMS}. Choose a nearer --home."
            )
        return Mission(self.home, found, self.fence)


class Flights:
    """Checks every way, and gives it its home, fence and returns. Nothing is written."""

    def __init__(self, ways: Ways, with_fence: bool) -> None:
        self._ways, self._with_fence, self.warnings = ways, with_fence, ways.warnings

    def each(self) -> list[Flight]:
        """The flight of each UAV. A mast has none."""
        surface, ways = self._ways.each()
        if surface:
            routes_m = {uav: way.back_m[::-1, :2] for uav, way in ways.items()}
            self.warnings += surface.warnings(routes_m, self._ways.clearance_m)
        else:
            self.warnings.append(
                "The plan has no terrain, so the ground is unknown: heights are above home, and a "
                "leg, a hover point or a failsafe's return may be underground. Plan with "
                "[terrain], or check before flying."
            )
        return [self._flight(surface, uav, way) for uav, way in ways.items()]

    def _flight(self, surface: Surface | None, uav: str, way: Way) -> Flight:
        """The way is above sea level."""
        (*pad_m, ground_m), route_m = way.out_m[0], _corners_m(way.back_m[::-1])
        place = (
            self._ways.home[:2]
            if self._ways.home
            else np.round(self._ways.origin.to_degrees(pad_m), 8).tolist()
        )
        height_m = (
            self._ways.home.above_sea_m if self._ways.home and not surface else round(ground_m, 2)
        )
        self.warnings += self._route_warnings(uav, route_m)
        if surface:
            self.warnings += self._height_warnings(surface, uav, way)
        down_m = np.array([0, 0, round(ground_m, 2)])
        way = Way(way.out_m - down_m, way.wait_s, way.onward_m - down_m, way.back_m - down_m)
        lowest_m = way.back_m[-2::-1]
        return Flight(
            uav=uav,
            home=Home(place[0], place[1], float(height_m)),
            way=way,
            fence=self._fence(uav, route_m),
            returns=(
                returns.over_terrain(surface.top, lowest_m, height_m)
                if surface
                else returns.over_flat_ground(lowest_m)
            ),
            zones_under_returns=self._ways.zone_labels(
                returns.zones_crossed(route_m, self._ways.zone_shapes)
            ),
        )

    def _route_warnings(self, name: str, route_m: Floats) -> Iterator[str]:
        if (length_m := shapely.LineString(route_m).length) > LONG_LEG_M:
            yield f"{name} would fly {length_m / 1e3:,.0f} km from home. {SWAPPED}"
        if (clear_m := self._ways.router.clearance_m(route_m)) < DRIFT_M:
            yield (
                f"{name} comes within {clear_m:.2f} m of a no-fly zone, so it may drift in and set "
                "off a geofence. Plan with a larger uavs.zone_margin_m, and take off further away."
            )
        yield from self._ways.plan.scenario.place.unknown_airspace(f"{name}'s route", route_m)

    def _height_warnings(self, surface: Surface, name: str, way: Way) -> Iterator[str]:
        clearance_m, ceiling_m = self._ways.clearance_m, self._ways.plan.scenario.uavs.altitude_m[1]
        flown_m = densified(way.there_m, 2.0)
        over_ground_m = (flown_m[:, 2] - surface.top.height_m(flown_m)).round(3)
        if over_ground_m.max() > ceiling_m:
            yield (
                f"To clear the ground by {clearance_m:g} m, {name} flies up to "
                f"{math.ceil(over_ground_m.max())} m above it, over the ceiling of {ceiling_m:g} "
                "m. Lower --clearance-m, or choose a home with a gentler way."
            )
        if over_ground_m[-1] < clearance_m:
            yield (
                f"{name} hovers {over_ground_m[-1]:.3g} m above the ground, less than "
                f"--clearance-m {clearance_m:g}. It comes straight down to that point."
            )

    def _fence(self, uav: str, route_m: Floats) -> Fence:
        if not (self._with_fence and self._ways.plan.scenario.place.zones):
            return Fence([], [], [])
        found = fence(
            self._ways.plan.scenario.place.zones, self._ways.zone_shapes, self._ways.origin, route_m
        )
        if found.left_out:
            self.warnings.append(
                f"{uav}'s geofence is full at {MOST_POINTS} points. Its route keeps "
                f"out of every zone, but {len(found.left_out)} within {NEAR_M / 1e3:g} km are not "
                f"in the fence. The nearest: {listed(found.left_out[:3])}."
            )
        return found


def _corners_m(path_m: Floats) -> Floats:
    """(corner, xy) of a path, as it is seen from above."""
    return shapely.get_coordinates(shapely.LineString(path_m[:, :2]).simplify(1e-4))
