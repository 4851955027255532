"""The diffraction from very many spots to one station, which share rays from that station.

A profile's loss depends on its line of least squares, and on the crests of its upper convex hull.
A ray that passes close to a spot has nearly the same line, and shows how far away those crests
are. The spot's own profile is then cut at the crests and near the spot, and hardly anywhere else.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled import as_flag, as_int, inner, kernel
from optimizer.terrain.diffraction import Wave, fitted_ends_m, given_the_fit, strip
from optimizer.terrain.profiles import Profile, Sampling, Surface, cut, obstruction
from scenarios.arrays import Floats, Ints

# A ray that all but grazes the ground feels a metre of it, so its profile is cut in full.
GRAZING_NU = (-1.2, 2.0)
NEAR_CELLS = 3.0  # of the ground, from a spot, within which its profile misses no crest
LEAST_SPOTS = 5  # on an average ray; with fewer, it is quicker to cut each profile in full


class Looks(NamedTuple):
    of_rays: Sampling
    sparse: Sampling
    full: Sampling

    @staticmethod
    def of(full: Sampling, cell_m: float) -> "Looks":
        sparse = Sampling(2 * full.least_m, 1.0, math.inf, True, creases_m=NEAR_CELLS * cell_m)
        return Looks(Sampling(2 * full.least_m, 0.5, full.most_m, True), sparse, full)


class Rays(NamedTuple):
    """The spots, ray by ray, and along each from the nearest."""

    order: Ints
    ray: Ints  # (spot,)
    away_m: Floats  # (spot,)
    step_rad: float

    @staticmethod
    def through(spots_m: Floats, station_m: Floats, apart_m: float) -> "Rays":
        """With rays that are no further apart than this at the furthest spot."""
        east_m, north_m = spots_m[:, 0] - station_m[0], spots_m[:, 1] - station_m[1]
        away_m = np.hypot(east_m, north_m)
        furthest_m = away_m.max() + apart_m
        ray = np.rint(np.arctan2(north_m, east_m) * (furthest_m / apart_m)).astype(np.int64)
        return Rays(np.argsort(ray + away_m / furthest_m), ray, away_m, apart_m / furthest_m)

    def ending_in(self, part: slice) -> "Rays":
        """Those whose last spots are in this part of `order`. A ray that was split between two
        threads would be cut at other points."""
        in_order = np.append(self.ray[self.order], self.ray.max() + 1)
        start, stop, _ = part.indices(len(self.order))
        first, last = in_order.searchsorted(in_order[[start, stop]])
        return self._replace(order=self.order[first:last])

    @property
    def are_shared(self) -> bool:
        return bool(
            len(self.ray) >= LEAST_SPOTS * np.count_nonzero(np.bincount(self.ray - self.ray.min()))
        )


class Room(NamedTuple):
    ray: Profile
    spot: Profile
    hull: Ints
    end_m: Floats  # (xyz,)


@inner
def _add_to_hull(wave: Wave, ray: Profile, hull: Ints, corners: int, point: int) -> int:
    """Returns the new number of corners. The ground falls away with the Earth's curve."""
    bend, along_m = 0.5 / wave.earth_radius_m, ray.along_m
    while corners > 1:
        first, last = hull[corners - 2], hull[corners - 1]
        to_last = (ray.top_m[last] - ray.top_m[first]) * (along_m[point] - along_m[first])
        to_point = (ray.top_m[point] - ray.top_m[first]) * (along_m[last] - along_m[first])
        spans = (along_m[point] - along_m[first]) * (along_m[last] - along_m[first])
        if to_last + bend * spans * (along_m[point] - along_m[last]) > to_point:
            break
        corners -= 1
    hull[corners] = point
    return corners + 1


@inner
def _stop_at_crests(room: Room, corners: int, away_m: float) -> None:
    """The spot's profile starts at the spot, and so meets the hull's corners backwards."""
    for stop in range(corners - 1):
        room.spot.stops_m[stop] = away_m - room.ray.along_m[room.hull[corners - 1 - stop]]
    room.spot.stops_m[max(corners - 1, 0)] = math.inf


@inner
def _along_one_ray(
    surface: Surface,
    wave: Wave,
    looks: Looks,
    spots_m: Floats,
    station_m: Floats,
    rays: Rays,
    room: Room,
    found: tuple[Floats, Floats],
) -> None:
    """`rays.order` has this ray's spots alone."""
    ray, own, furthest = room.ray, room.spot, rays.order[-1]
    length_m, angle_rad = rays.away_m[furthest], rays.ray[furthest] * rays.step_rad
    room.end_m[0] = station_m[0] + length_m * math.cos(angle_rad)
    room.end_m[1] = station_m[1] + length_m * math.sin(angle_rad)
    points, _, _ = cut(
        surface, wave, looks.of_rays, station_m, room.end_m, as_flag(True), ray, math.inf
    )
    ray.top_m[0] = station_m[2]  # no crest that is hidden from it matters
    hulled, corners, summed = as_int(0), as_int(0), as_int(0)
    area, moment, air = 0.0, 0.0, as_flag(False)
    for spot in rays.order:
        away_m, start = rays.away_m[spot], spots_m[spot]
        while hulled < points and ray.along_m[hulled] < away_m - looks.sparse.creases_m:
            corners = _add_to_hull(wave, ray, room.hull, corners, hulled)
            hulled += 1
        while summed + 1 < points and ray.along_m[summed + 1] <= away_m:
            back_m, back_ground_m = ray.along_m[summed], ray.ground_m[summed]
            summed += 1
            more_area, more_moment = strip(
                back_m, back_ground_m, ray.along_m[summed], ray.ground_m[summed]
            )
            area, moment = area + more_area, moment + more_moment
        _stop_at_crests(room, corners, away_m)
        count, start_m, end_m = cut(
            surface, wave, looks.sparse, start, station_m, air, own, math.inf
        )
        loss_db = nu = 0.0
        if count and corners:  # it has met no void, and is not close to the station
            along_m, ground_m, top_m = own.along_m[:count], own.ground_m[:count], own.top_m[:count]
            # The ray's last strip ends at the spot itself.
            last_area, last_moment = strip(
                ray.along_m[summed], ray.ground_m[summed], away_m, ground_m[0]
            )
            fitted_m = fitted_ends_m(area + last_area, moment + last_moment, away_m)[::-1]
            loss_db, nu = given_the_fit(wave, along_m, ground_m, top_m, start_m, end_m, fitted_m)
        if not (nu < GRAZING_NU[0] or nu > GRAZING_NU[1]):
            own.stops_m[0] = math.inf
            loss_db, nu = obstruction(
                surface, wave, looks.full, start, station_m, air, own, math.inf
            )
        found[0][spot], found[1][spot] = loss_db, nu


@kernel
def fill_from_rays(
    surface: Surface,
    wave: Wave,
    looks: Looks,
    spots_m: Floats,
    station_m: Floats,
    rays: Rays,
    room: Room,
    found: tuple[Floats, Floats],
) -> None:
    """The loss in dB and ν of the spots in `rays.order`, on ground links."""
    order, ray, away_m, step_rad = rays
    first = 0
    for last in range(len(order)):
        if last + 1 == len(order) or ray[order[last + 1]] != ray[order[last]]:
            one = Rays(order[first : last + 1], ray, away_m, step_rad)
            _along_one_ray(surface, wave, looks, spots_m, station_m, one, room, found)
            first = last + 1
