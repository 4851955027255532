"""Where an aircraft can fly from some base, hold for long enough, and land with its reserve.

To work a trip out takes milliseconds, so the search asks an estimate. Where that is in doubt it
can be confirmed, and the estimate then learns its error there.
"""

from typing import Any

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from optimizer.flight import energy
from optimizer.flight.pilot import Pilot
from optimizer.flight.routes import ROOMS_M, cut_off
from optimizer.trip import Trip
from scenarios import Scenario
from scenarios.aircraft import Aircraft
from scenarios.arrays import Flags, Floats, Ints

SLACK_MIN = 0.01  # a hold is in whole seconds, and a way may bend round another station
DOUBT_SHARE = 0.15  # of the time in transit: the estimate is seldom out by more
KNOWN_WITHIN_M, FORGOTTEN_AT_M = 40.0, 400.0  # of a point where a trip was worked out
SURE_WITHIN_M, NARROWLY_MIN = 5.0, 0.15
UNKNOWN_MIN_PER_M = 0.001  # by which the error may change near such a point
CLIMB_SHARE = 0.4  # of a climb above the grid's sheet takes time of its own; the rest is on the way
ZOOMS, ZOOM = 4, 32  # in finding the edge
Trips = dict[int, Trip | None]  # by the UAV's index; None if there is no way


class Reach:
    """Points are (point, xyz) above the ground."""

    def __init__(self, scenario: Scenario, aircraft: Aircraft) -> None:
        self.scenario, self.aircraft = scenario, aircraft
        ground, terrain = scenario.place.ground, scenario.terrain
        if ground and terrain:  # what is below sea level may be sea
            ground = ground.under_water(terrain.water_level_m or 0.0)
        self.pilots = [Pilot(scenario, aircraft, base, ground) for base in scenario.bases]
        self._known_m: Floats = np.empty((0, 3))
        self._errors_min: Floats = np.empty(0)

    def trips(self, positions_m: Floats, uavs: list[int] | None = None) -> Trips:
        """For these UAVs or all that fly, by index: from the base that gives the longest hold."""
        lifted_m = self.scenario.place.above_sea_m(positions_m)
        return {
            uav: self._best_trip(positions_m[uav], np.delete(lifted_m, uav, axis=0))
            for uav in (self.scenario.uavs.flying if uavs is None else uavs)
        }

    def too_far(self, trips: Trips) -> list[int]:
        """The indices of the UAVs that cannot hold for long enough."""
        least_min = self.aircraft.min_hold_min
        return [uav for uav, trip in trips.items() if not trip or trip.hold_min < least_min]

    def _best_trip(self, point_m: Floats, others_m: Floats | None = None) -> Trip | None:
        station_m = self.scenario.place.above_sea_m(point_m)
        hopes_min = self.holds_min(point_m[None]).ravel()
        best = None
        for at in np.argsort(-hopes_min, kind="stable"):
            if best and best.hold_min > hopes_min[at] + 2 * self._doubt_min:
                break
            trip = self.pilots[at].trip(station_m, others_m)
            if trip and (not best or trip.hold_min > best.hold_min):
                best = trip
        return best

    @property
    def _doubt_min(self) -> float:
        return DOUBT_SHARE * (self.aircraft.usable_min - self.aircraft.min_hold_min)

    def holds_min(self, points_m: Floats) -> Floats:
        """(base, point): the estimate of the longest hold. NaN over unknown ground."""
        heights_m = self.scenario.place.above_sea_m(points_m)[:, 2]
        spent_s = np.array([_spent_s(pilot, points_m, heights_m) for pilot in self.pilots])
        left_s = (60 * self.aircraft.usable_min - spent_s) / energy.thin_air(heights_m)
        return (left_s - self.pilots[0].wait_s()) / 60

    def _estimate_min(self, points_m: Floats) -> Floats:
        return self.holds_min(points_m).max(axis=0)

    def spare_min(self, points_m: Floats) -> Floats:
        """By how much the hold at each point is thought to be longer than it must be."""
        spare_min = self._estimate_min(points_m) - self.aircraft.min_hold_min - SLACK_MIN
        if not len(self._known_m):
            return spare_min
        nearest, away_m = self._nearest_known(points_m)
        unknown_min = UNKNOWN_MIN_PER_M * np.minimum(away_m, KNOWN_WITHIN_M)
        weight = ((FORGOTTEN_AT_M - away_m) / (FORGOTTEN_AT_M - KNOWN_WITHIN_M)).clip(0, 1)
        return spare_min + weight * (self._errors_min[nearest] - unknown_min)

    def _nearest_known(self, points_m: Floats) -> tuple[Any, Floats]:
        away_m = cdist(points_m, self._known_m)
        return away_m.argmin(axis=1), away_m.min(axis=1)

    def holds(self, points_m: Floats, confirmed: bool = False) -> Flags:
        """Whether each point is within reach. To have it `confirmed` is slow."""
        spare_min = self.spare_min(points_m)
        if not (confirmed and self.pilots[0].valleys):
            return spare_min >= 0
        for at in np.flatnonzero(np.abs(spare_min) < self._doubt_min / 2):
            point_m = points_m[at, None]
            # Where the edge runs the way that the rate rises, a narrow refusal would end a climb.
            known_m = SURE_WITHIN_M if -NARROWLY_MIN < spare_min[at] < 0 else KNOWN_WITHIN_M
            if not len(self._known_m) or self._nearest_known(point_m)[1] > known_m:
                self.learn(point_m[0], self._best_trip(point_m[0]))
                spare_min = self.spare_min(points_m)
        return spare_min >= 0

    def keeps(self, positions_m: Floats, uavs: Ints) -> bool:
        """Whether the very trips of these UAVs leave their holds. It is slower still."""
        in_doubt = uavs[self.spare_min(positions_m[uavs]) < self._doubt_min / 2]
        trips = self.trips(positions_m, in_doubt.tolist())
        for uav in (short := self.too_far(trips)):
            self.learn(positions_m[uav], trips[uav])
        return not short

    def learn(self, point_m: Floats, trip: Trip | None, less_min: float = 0.0) -> None:
        """Take this as the trip to the point, but with a hold that is so much shorter."""
        hold_min = trip.hold_min - less_min if trip else -self.aircraft.usable_min
        error_min = hold_min - self._estimate_min(point_m[None])
        self._known_m = np.vstack([point_m, self._known_m])  # first, so that it wins a tie
        self._errors_min = np.append(error_min, self._errors_min)

    def pulled_in(self, point_m: Floats) -> Floats:
        """The point or, if that is out of reach, one on the edge between it and a base."""
        if self.holds(point_m[None]):
            return point_m
        over_bases_m = np.array(
            [
                [*pilot.base_m, height_m]
                for height_m in (point_m[2], self.scenario.uavs.altitude_m[0])
                for pilot in self.pilots
            ]
        )
        if not len(inner_m := over_bases_m[self.holds(over_bases_m)]):
            return point_m
        inner_m, outer_m = inner_m[np.linalg.norm(inner_m - point_m, axis=1).argmin()], point_m
        for _ in range(ZOOMS):
            line_m = np.linspace(inner_m, outer_m, ZOOM + 1)
            last = min(np.flatnonzero(self.holds(line_m)).max(initial=0), len(line_m) - 2)
            inner_m, outer_m = line_m[last], line_m[last + 1]
        return inner_m

    def margins(self, points_m: Floats) -> tuple[Floats, Floats]:
        """About how many metres each point is within reach, and the slopes: (point, xyz)."""
        moved_m = points_m[:, None] + np.vstack([np.zeros(3), 0.01 * np.eye(3)])
        spare_min = self.spare_min(moved_m.reshape(-1, 3)).reshape(-1, 4)
        within_m = spare_min * 60 * self.aircraft.ground_speed_mps / 2
        return within_m[:, 0], (within_m[:, 1:] - within_m[:, :1]) / 0.01

    def closed(self) -> Any:
        """Where no UAV may hover, whatever its battery, as a shapely shape: over a base, where the
        others take off, and in air that the zones cut off from every base."""
        bases_m = np.array([pilot.base_m for pilot in self.pilots])
        found = list(shapely.buffer(shapely.points(bases_m), self.pilots[0].lane_m))
        place, margin_m = self.scenario.place, self.scenario.uavs.zone_margin_m
        if place.zones:  # with the least room that a route leaves beside them
            found.append(cut_off(place.keep_out(margin_m + 4 * ROOMS_M[-1]), bases_m).buffer(1.0))
        return shapely.union_all(found)


def _spent_s(pilot: Pilot, points_m: Floats, heights_m: Floats) -> Floats:
    """The estimate of the battery that it takes to fly to each point and back."""
    aircraft = pilot.aircraft
    beyond_s, arrival_m = pilot.valleys.at(points_m) if pilot.valleys else (0.0, heights_m)
    level_s = 2 * np.hypot(*(points_m[:, :2] - pilot.base_m).T) / aircraft.ground_speed_mps
    if pilot.ground:
        climb_m = pilot.limits_m[0] + CLIMB_SHARE * (heights_m - arrival_m + pilot.first_climb_m)
        return level_s + beyond_s + climb_m * pilot.up_and_down_s
    lane_m = np.maximum(heights_m, pilot.limits_m[0])
    climb_s = lane_m * pilot.up_and_down_s * energy.thin_air(lane_m / 2)
    return (level_s + beyond_s) * energy.thin_air(lane_m) + climb_s
