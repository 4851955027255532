"""Where UAVs may hover: the altitude range, their separation, the no-fly zones, the ground, and
any aircraft's reach.

Fixed UAVs and masts stay where the scenario has them, which was checked when it was loaded.
"""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from scenarios import Scenario, ScenarioError
from scenarios.arrays import Floats

if TYPE_CHECKING:
    from optimizer.flight.reach import Reach

MARGIN_M = 1e-7  # so that rounding cannot put a point on the wrong side of a limit
ZONE_SLACK_M = 0.02  # more than a coordinate moves when it is exported in degrees
FURTHEST_M = 50e3  # how far from the nodes' bounding box a UAV may be put to find room
PULLS, FIRST_PULL_MIN = 12, 0.01
GOLDEN_ANGLE_RAD = np.pi * (3 - np.sqrt(5))


class KeepOut:
    """The union of the no-fly zones, with their margin, and of what is closed to any aircraft."""

    def __init__(self, scenario: Scenario, reach: "Reach | None") -> None:
        import shapely

        self._shapely = shapely
        union = scenario.place.keep_out(scenario.uavs.zone_margin_m)
        if reach:
            union |= reach.closed()
        self._area = union.buffer(ZONE_SLACK_M, quad_segs=2)
        self._outer = union.buffer(1.1 * ZONE_SLACK_M, quad_segs=2)
        self._edge = self._outer.boundary
        shapely.prepare([self._area, self._outer, self._edge])

    def holds(self, points_m: Floats) -> np.ndarray:
        return self._shapely.contains_xy(self._area, points_m[:, 0], points_m[:, 1])

    def nearest_edge_m(self, points_m: Floats) -> Floats:
        lines = self._shapely.shortest_line(self._edge, self._shapely.points(points_m[:, :2]))
        return self._shapely.get_coordinates(lines)[::2]

    def clearance(self, points_m: Floats) -> tuple[Floats, Floats]:
        """Each point's distance from the edge, negative inside, and its slope in x and y."""
        away_m = points_m[:, :2] - self.nearest_edge_m(points_m)
        inside = self._shapely.contains_xy(self._outer, points_m[:, 0], points_m[:, 1])
        clear_m = np.where(inside, -1, 1) * np.maximum(np.hypot(*away_m.T), 1e-12)
        return clear_m, away_m / clear_m[:, None]

    def leave(self, points_m: Floats) -> Floats:
        """The points, with each that is inside moved to just beyond the nearest edge."""
        moved_m, inside = points_m.copy(), self.holds(points_m)
        if inside.any():
            edge_m = self.nearest_edge_m(points_m[inside])
            out_m = edge_m - points_m[inside, :2]
            moved_m[inside, :2] = edge_m + 1e-3 * out_m / np.hypot(*out_m.T)[:, None]
        return moved_m


class Airspace:
    def __init__(self, scenario: Scenario, reach: "Reach | None" = None) -> None:
        self.reach = reach
        self.is_exacting = False  # whether the reach is confirmed where it is in doubt
        self.lowest_m, self.highest_m = scenario.uavs.altitude_m
        self.separation_m = scenario.uavs.min_separation_m
        has_shapes = scenario.place.zones or (reach and reach.pilots[0].lane_m)
        self.keep_out = KeepOut(scenario, reach) if has_shapes else None
        self.place = scenario.place
        fixed_m = scenario.uavs.fixed_m
        self.fixed = np.array([*fixed_m], int)
        self.fixed_m = np.reshape([*fixed_m.values()], (-1, 3))
        self.movable = np.setdiff1d(np.arange(scenario.uavs.count), self.fixed)
        self._is_movable = np.isin(np.arange(scenario.uavs.count), self.movable)
        nodes_m = scenario.served_m
        # The box in which placements are drawn. A local phase may leave it sideways.
        self.low_m = np.append(nodes_m.min(axis=0), self.lowest_m)
        self.high_m = np.append(nodes_m.max(axis=0), self.highest_m)

    def pin(self, positions_m: Floats) -> Floats:
        """Put the fixed UAVs back, in place, in a placement or in several."""
        if len(self.fixed):
            positions_m[..., self.fixed, :] = self.fixed_m
        return positions_m

    def allows(self, positions_m: Floats) -> bool:
        if not len(self.fixed):
            return self._fits(positions_m)
        is_pinned = np.array_equal(positions_m[self.fixed], self.fixed_m)
        return is_pinned and self._fits(positions_m[self.movable])

    def _fits(self, movable_m: Floats) -> bool:
        heights_m, ground = movable_m[:, 2], self.place.ground
        return bool(
            self.lowest_m <= heights_m.min()
            and heights_m.max() <= self.highest_m
            and (not ground or ground.has_heights(movable_m))
            and self._are_apart(movable_m)
            and not (self.keep_out and self.keep_out.holds(movable_m).any())
            and (not self.reach or self.reach.holds(movable_m, self.is_exacting).all())
        )

    def _are_apart(self, movable_m: Floats) -> bool:
        """Most are so far apart that the ground under them, which is slow to get, plays no part."""

        def least_m(own_m: Floats, fixed_m: Floats) -> float:
            apart_m = cdist(own_m, np.concatenate([own_m, fixed_m]))  # `pdist` is slow to call
            np.fill_diagonal(apart_m, math.inf)
            return float(apart_m.min())

        lifted = self.place.above_sea_m
        return (
            least_m(movable_m[:, :2], self.fixed_m[:, :2]) >= self.separation_m
            or least_m(lifted(movable_m), lifted(self.fixed_m)) >= self.separation_m
        )

    def is_open(self, points_m: Floats) -> np.ndarray:
        """Whether each point is over known ground, outside the zones and within reach."""
        is_open = ~np.isnan(self.place.above_sea_m(points_m)[:, 2])
        if self.keep_out:
            is_open &= ~self.keep_out.holds(points_m)
        if self.reach:
            is_open &= self.reach.holds(points_m)
        return is_open

    def margins(self, positions_m: Floats, among: Floats) -> tuple[Floats, Floats]:
        """By how many metres each limit is kept, and the slopes, (limit, uav, xyz), of that.

        Only the separations that are tightest at the placement `among` are listed.
        """
        uavs = len(positions_m)
        one, other = np.triu_indices(uavs, 1)
        near = np.argsort(cdist(among, among)[one, other])[: 6 * uavs if self.separation_m else 0]
        one, other = one[near], other[near]
        offset_m = positions_m[one] - positions_m[other]
        apart_m = np.maximum(np.linalg.norm(offset_m, axis=1), 1e-9)
        slopes = np.zeros((len(one), uavs, 3))
        slopes[np.arange(len(one)), one] = offset_m / apart_m[:, None]
        slopes[np.arange(len(one)), other] = -offset_m / apart_m[:, None]
        margins_m = apart_m - self.separation_m - 1e3 * MARGIN_M
        binds = self._is_movable[one] | self._is_movable[other]
        of_each_uav = [self.keep_out.clearance(positions_m)] if self.keep_out else []
        if self.reach:
            of_each_uav.append(self.reach.margins(positions_m))
        for clear_m, slope in of_each_uav:
            own = np.zeros((uavs, uavs, 3))
            own[np.arange(uavs), np.arange(uavs), : slope.shape[1]] = slope
            margins_m, slopes = np.append(margins_m, clear_m - 1e-3), np.vstack([slopes, own])
            binds = np.append(binds, self._is_movable)
        slopes[:, self.fixed] = 0
        return margins_m[binds], slopes[binds]

    def nearest_allowed(self, positions_m: Floats) -> Floats:
        """Move each UAV that is out of bounds, in turn, to a free place close by."""
        placed_m = np.array(positions_m, dtype=float)
        placed_m[:, 2] = placed_m[:, 2].clip(self.lowest_m, self.highest_m)
        if not self.allows(self.pin(placed_m)):
            movable = self.movable
            for turn, uav in enumerate(movable):
                if not self._fits(placed_m[movable[: turn + 1]]):
                    others_m = np.vstack([self.fixed_m, placed_m[movable[:turn]]])
                    placed_m[uav] = self._free_place(placed_m[uav], others_m)
        return placed_m

    def can_keep(self, positions_m: Floats) -> bool:
        """Whether any aircraft can really keep an allowed placement. One that it cannot may lose a
        link behind a ridge when it is pulled in, so a search asks before it settles on it."""
        return not self.reach or self.reach.keeps(positions_m, self.movable)

    def within_reach(self, positions_m: Floats) -> Floats:
        """The placement, with any UAV pulled in that the estimate of the reach put too far."""
        if not (reach := self.reach):
            return positions_m
        for pull in range(PULLS):
            trips = reach.trips(positions_m, self.movable.tolist())
            if not (short := reach.too_far(trips)):
                return positions_m
            for uav in short:
                reach.learn(positions_m[uav], trips[uav], FIRST_PULL_MIN * 2**pull)
            positions_m = self.nearest_allowed(positions_m)
        raise NoRoom(
            "No placement was found within the aircraft's reach. Add a base, or lower "
            "aircraft.min_hold_min."
        )

    def recalled(self, positions_m: Floats, uavs: list[int]) -> Floats:
        """The placement with any of these UAVs that has strayed far from the nodes brought back."""
        placed_m = positions_m.copy()
        for uav in np.intersect1d(uavs, self.movable):
            wanted_m = placed_m[uav].clip(self.low_m, self.high_m)
            if math.dist(wanted_m, placed_m[uav]) > math.dist(self.low_m, self.high_m) / 2:
                with suppress(NoRoom):
                    placed_m[uav] = self._free_place(wanted_m, np.delete(placed_m, uav, axis=0))
        return placed_m

    def _free_place(self, wanted_m: Floats, others_m: Floats) -> Floats:
        """The nearest free point: among the ways out, or failing those, on ever wider spirals."""
        if self.reach:
            wanted_m = self.reach.pulled_in(wanted_m)
        away_m = wanted_m - others_m
        lengths_m = np.maximum(np.linalg.norm(away_m, axis=1, keepdims=True), 1e-9)
        pushed_m = others_m + away_m / lengths_m * (self.separation_m + MARGIN_M)
        pushed_m[:, 2] = pushed_m[:, 2].clip(self.lowest_m, self.highest_m)
        turns = np.arange(16 * (len(others_m) + 2))
        angle = turns * GOLDEN_ANGLE_RAD
        spiral = np.sqrt(turns / 8)[:, None] * np.c_[np.cos(angle), np.sin(angle), 0 * turns]
        nearby_m = np.vstack([wanted_m, pushed_m])
        for widening in (0, *4.0 ** np.arange(10)):
            options_m = np.vstack(
                [nearby_m, wanted_m + spiral * max(self.separation_m, 1) * widening]
            )
            if self.keep_out:
                options_m = self.keep_out.leave(options_m)
            if len(options_m := options_m[self.is_free(options_m, others_m)]):
                return options_m[np.linalg.norm(options_m - wanted_m, axis=1).argmin()]
        zones = " and no_fly_zones leave" if self.place.zones else " leaves"
        near = f"within {FURTHEST_M / 1e3:g} km of the nodes"
        where = "over the elevation data" if self.place.ground else near
        if self.reach:
            where = "within the aircraft's reach"
        raise NoRoom(
            f"uavs.min_separation_m = {self.separation_m:g}{zones} no room for UAV "
            f"{len(others_m) + 1} {where}. Lower the separation, "
            "shrink the zones or fly fewer UAVs."
        )

    def is_free(self, points_m: Floats, others_m: Floats) -> np.ndarray:
        """Whether a UAV may be at each point, beside these others."""
        offsets_m = self.place.above_sea_m(points_m)[:, None] - self.place.above_sea_m(others_m)
        apart_m = np.linalg.norm(offsets_m, axis=2)
        least_m = self.separation_m + MARGIN_M / 2 if self.separation_m else 0
        is_near = (points_m >= self.low_m - FURTHEST_M) & (points_m <= self.high_m + FURTHEST_M)
        return (apart_m >= least_m).all(axis=1) & is_near.all(axis=1) & self.is_open(points_m)

    def random_placement(self, uavs: int, rng: np.random.Generator) -> Floats:
        return self.nearest_allowed(rng.uniform(self.low_m, self.high_m, (uavs, 3)))


class NoRoom(ScenarioError):
    """No free place was found for a UAV."""
