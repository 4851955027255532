"""The cheapest flight found from a base to a station and back.

The way back is the way out, but lower. An aircraft waits short of its station while the one that
it relieves drops to that lower lane and leaves under it.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from optimizer.flight import energy
from optimizer.flight.legs import LONGEST_STEP_M, corridor, taut
from optimizer.flight.routes import ROOMS_M, Router, densified
from optimizer.flight.valleys import Valleys
from optimizer.trip import Trip, Way
from scenarios import Scenario
from scenarios.aircraft import Aircraft, Base
from scenarios.arrays import Floats
from scenarios.place.terrain.ground import Ground

LANE_SEPARATIONS = 1.5  # so that the lanes are still apart on a slope of 45°
LEEWAY_S = 5  # two aircraft that are kept apart by time may each be off by half of this
SLACKS_M, MOST_WAYPOINTS = (2.0, 4.0, 8.0, 16.0, 32.0), 240
FURTHEST_FROM_SITES_M = 9000.0  # beyond the corner of any ground that is read


def _lanes_m(scenario: Scenario, aircraft: Aircraft) -> tuple[float, float]:
    """The least height of the way back, and how much higher the way out is. That is 0 if there is
    no room for both: over terrain they may take only half, to leave room to follow the ground."""
    (lowest_m, ceiling_m), apart_m = scenario.uavs.altitude_m, scenario.uavs.min_separation_m
    floor_m = aircraft.clearance_m if scenario.terrain else min(aircraft.clearance_m, lowest_m)
    room_m = (ceiling_m - floor_m) / (2 if scenario.terrain else 1)
    return floor_m, min(LANE_SEPARATIONS * apart_m, room_m) if room_m >= 1.1 * apart_m else 0.0


class Pilot:
    """Flies the scenario's aircraft from one base."""

    def __init__(
        self, scenario: Scenario, aircraft: Aircraft, base: Base, ground: Ground | None
    ) -> None:
        """`ground` is what it flies over, with any water."""
        self.scenario, self.aircraft, self.base, self.ground = scenario, aircraft, base, ground
        self.base_m, (floor_m, self.lane_m) = np.array(base.position), _lanes_m(scenario, aircraft)
        self.ground_m = float(ground.height_m(self.base_m)) if ground else 0.0
        self.limits_m = floor_m + self.lane_m, scenario.uavs.altitude_m[1]  # of the way out
        self.up_and_down_s = float(energy.both_ways_s(aircraft, 0, 1, self.ground_m))  # by a metre
        self._zones = [zone.shape() for zone in scenario.place.zones]
        self._router = Router(self._zones, scenario.uavs.zone_margin_m)

    @cached_property
    def valleys(self) -> Valleys | None:
        """None over flat ground with no zones, where every way is straight."""
        if not (self.ground or self._zones):
            return None
        radius_m = 1.1 * self.aircraft.range_m
        if self.ground:
            furthest_m = np.hypot(*(self.scenario.served_m - self.base_m).T).max()
            radius_m = min(radius_m, furthest_m + FURTHEST_FROM_SITES_M)
        closed = self.scenario.place.keep_out(self.scenario.uavs.zone_margin_m)
        if shapely.contains_xy(closed, *self.base_m):  # in a zone's margin, which it may leave
            closed = self.scenario.place.keep_out(0) - shapely.Point(self.base_m).buffer(0.1)
        shapely.prepare(closed)
        return Valleys(self.aircraft, self.base_m, radius_m, self.ground, self.limits_m, closed)

    @cached_property
    def first_climb_m(self) -> float:
        """From the lane over the base up to the grid's sheet."""
        sheet_m = self.valleys.at(self.base_m[None])[1].item() if self.valleys else 0.0
        return sheet_m - self.ground_m - self.limits_m[0]

    def wait_s(self, height_m: float = 0.0) -> int:
        """Until the aircraft before it is clear, whose station is so far under the way back."""
        if not self.lane_m:
            return 0
        aircraft = self.aircraft
        speed_mps = min(aircraft.descent_mps, aircraft.ground_speed_mps)
        return math.ceil(height_m / aircraft.climb_mps + self.lane_m / speed_mps) + LEEWAY_S + 1

    def trip(
        self, station_m: Floats, others_m: Floats | None = None, straight: bool = False
    ) -> Trip | None:
        """Both are above sea level: the station, and the others that it must keep clear of. None
        if the zones or the elevation data leave no way. `straight` looks for no valley."""
        ways = [self._way(route_m, station_m) for route_m in self._routes_m(station_m, straight)]
        if not (found := [way for way in ways if way]):
            return None
        way = max(found, key=lambda each: energy.longest_hold_s(self.aircraft, each))
        if others_m is not None:
            way = self._clear_of(way, others_m)
        return Trip(
            self.base.name,
            out_min=round(float(energy.leg_seconds(self.aircraft, way.out_m).sum()) / 60, 4),
            back_min=round(float(energy.leg_seconds(self.aircraft, way.back_m).sum()) / 60, 4),
            hold_min=math.floor(energy.longest_hold_s(self.aircraft, way)) / 60,
            way=way,
        )

    def _routes_m(self, station_m: Floats, straight: bool) -> Iterator[Floats]:
        """Each as (corner, xy), round the zones."""
        choices_m = [np.array([self.base_m, station_m[:2]])]
        if self.ground and not straight and self.valleys:
            corners_m = self._off_the_zones(self.valleys.corners_m(station_m))
            if len(corners_m) > 2:
                choices_m.append(corners_m)
        for corners_m in choices_m:
            if (route_m := _through(self._router, corners_m)) is not None:
                yield route_m

    def _off_the_zones(self, corners_m: Floats) -> Floats:
        """Without the corners that are at a zone, round which the router does better."""
        near_m = self._router.margin_m + 4 * ROOMS_M[0]
        inner_m = [
            at for at in corners_m[1:-1] if self._router.clearance_m(np.array([at, at])) > near_m
        ]
        return np.array([corners_m[0], *inner_m, corners_m[-1]])

    def _clear_of(self, way: Way, others_m: Floats) -> Way:
        """The way, or a detour if it passes through another station and there is room for one."""
        station_m, apart_m = way.back_m[0], self.scenario.uavs.min_separation_m
        others_m = others_m[~np.isnan(others_m).any(axis=1)]  # of which some may not be placed yet
        if not (passes := _passes(way, others_m, apart_m)):
            return way
        ends = shapely.MultiPoint([self.base_m, station_m[:2]])
        discs = shapely.buffer(shapely.points(others_m[:, :2]), apart_m)
        discs = discs[~shapely.intersects(discs, ends)]
        track = shapely.LineString(way.back_m[::-1, :2]).simplify(0.01)
        corners_m = shapely.get_coordinates(track)
        corners_m = corners_m[~shapely.intersects_xy(shapely.union_all(discs), *corners_m.T)]
        route_m = _through(Router(list(discs), 0), corners_m)
        needed_m = min(self._router.clearance_m(corners_m), self._router.margin_m + ROOMS_M[0])
        if route_m is None or self._router.clearance_m(route_m) < needed_m - 1e-6:
            return way
        detour = self._way(route_m, station_m)
        return detour if detour and _passes(detour, others_m, apart_m) < passes else way

    def _way(self, route_m: Floats, station_m: Floats) -> Way | None:
        route_m, waits_at = _with_corner_short_of_the_end(route_m, self.lane_m)
        if (lane := self._outward_lane_m(route_m, waits_at, station_m)) is None:
            return None
        before_m, after_m = (densified(part_m, LONGEST_STEP_M) for part_m in lane)
        pad_m = np.append(self.base_m, self.ground_m)
        lower_m = np.vstack([before_m, after_m])[::-1] - [0, 0, self.lane_m]
        back_m = _distinct(np.vstack([station_m, lower_m, pad_m]))
        return Way(
            out_m=_distinct(np.vstack([pad_m, before_m])),
            wait_s=self.wait_s(max(lower_m[0, 2] - station_m[2], 0)),
            onward_m=_distinct(np.vstack([after_m, station_m])),
            back_m=back_m,
        )

    def _outward_lane_m(
        self, route_m: Floats, waits_at: int, station_m: Floats
    ) -> tuple[Floats, Floats] | None:
        """(point, xyz) from over the base to where it waits, and on to over the station."""
        if not self.ground:  # which is unknown, so it climbs first
            height_m = max(station_m[2], self.limits_m[0])
            lane_m = np.c_[route_m, np.full(len(route_m), height_m)]
            return lane_m[: waits_at + 1], lane_m[waits_at:]
        if not (found := corridor(self.ground, route_m, self.limits_m)):
            return None
        waiting = int(np.append(0, found.turns)[waits_at])
        pinned_m = {0: -np.inf} | dict.fromkeys([waiting, int(found.turns[-1])], station_m[2])
        for slack_m in SLACKS_M:
            points, heights_m = taut(found, pinned_m, slack_m)
            if len(points) <= MOST_WAYPOINTS:
                break
        lane_m = np.c_[found.track_m[points], heights_m]
        return lane_m[points <= waiting], lane_m[points >= waiting]


def _through(router: Router, corners_m: Floats) -> Floats | None:
    parts_m = [corners_m[:1]]
    for start_m, end_m in pairwise(corners_m):
        if (part_m := router.route_m(start_m, end_m)) is None:
            return None
        parts_m.append(part_m[1:])
    return np.vstack(parts_m)


def _with_corner_short_of_the_end(route_m: Floats, short_m: float) -> tuple[Floats, int]:
    """The route with a corner where it is last this far from its end, and that corner's index."""
    away_m = np.hypot(*(route_m - route_m[-1]).T)
    if not short_m:
        return route_m, len(route_m) - 1
    if not (far := np.flatnonzero(away_m > short_m + 0.1)).size:
        return route_m, 0
    last = int(far[-1])
    end = shapely.Point(route_m[-1]).buffer(short_m, quad_segs=32)
    outside = shapely.LineString(route_m[last : last + 2]) - end
    return np.insert(route_m, last + 1, outside.coords[-1], axis=0), last + 1


def _distinct(path_m: Floats) -> Floats:
    return path_m[np.append(True, np.abs(np.diff(path_m, axis=0)).max(axis=1) > 1e-6)]


def _passes(way: Way, points_m: Floats, apart_m: float) -> int:
    """How many of the points the way comes closer to than this, in three dimensions."""
    path_m = way.whole_m
    steps_m, offsets_m = np.diff(path_m, axis=0), points_m[:, None] - path_m[:-1]
    shares = ((offsets_m * steps_m).sum(axis=2) / (steps_m**2).sum(axis=1)).clip(0, 1)
    away_m = np.linalg.norm(offsets_m - shares[..., None] * steps_m, axis=2).min(axis=1)
    return int((away_m < apart_m - 0.01).sum())
