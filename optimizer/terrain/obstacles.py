"""The ground as an obstacle to links: as read, with a margin, or with a drawn error."""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optimizer.compiled import on_all_cores
from optimizer.terrain.diffraction import LIGHT_M_GHZ, Wave, nu_to_lose
from optimizer.terrain.profiles import ON_MAST_M, Profile, Sampling, Surface, cut, fill_obstructions
from optimizer.terrain.sweep import Looks, Rays, Room, fill_from_rays
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.place.terrain.ground import Ground

LEAST_STEEPEST = 0.5  # on a plain, too, a profile needs points for its smooth surface
LINKS_FOR_A_CORE = 300  # fewer take less time than to start a thread
SPARE_POINTS = 1000  # for the short steps near a profile's ends


class Obstruction(NamedTuple):
    """What the ground does to some links. Each field is (link,)."""

    loss_db: Floats
    nu: Floats  # the edge's height over the ray, in units of the first Fresnel radius over √2

    @property
    def blocked(self) -> np.ndarray:
        """Whether the straight ray passes through the ground."""
        return self.nu > 0


class SideView(NamedTuple):
    """One link. The Earth's bulge is added to the ground, so that the ray is straight."""

    along_m: Floats
    ground_m: Floats
    top_m: Floats  # with the margin
    ray_m: Floats
    fresnel_m: Floats  # the radius of the first zone

    @property
    def clearance_m(self) -> float:
        """The ray's least height over the ground; negative if it is blocked."""
        return float((self.ray_m - self.ground_m).min())


class Obstacles:
    """Points here are (x, y, height above the sea). A ground link starts at its antenna."""

    def __init__(
        self, ground: Ground, carrier_hz: float, masts_m: ArrayLike = (), margin_m: float = 0.0
    ) -> None:
        """The masts' heights are above the ground. `margin_m` counts only in `as_planned`."""
        self.ground, self.wave, self._margin_m = ground, Wave(carrier_hz / 1e9), margin_m
        self.surface = Surface(
            ground.heights_m,
            *ground.warp,
            error_m=np.zeros((0, 0), np.float32),
            masts_m=ground.above_sea_m(np.reshape(masts_m, (-1, 3))),
        )
        self._lattice_m = 0.0
        cell_m, steepest = ground.cell_m, max(ground.steepest, LEAST_STEEPEST)
        self.fine = Sampling(min(0.5, cell_m / 4), 0.04, min(cell_m / 4, 10.0), True, steepest)
        # For the search: one that seldom misses 0.1 dB, and a first look that misses crests.
        usual = min(steepest, 1.0)
        self.quick = Sampling(min(4.0, cell_m), 0.2, 0.7 * cell_m, True, usual, 0.1)
        self.rough = Sampling(
            max(0.4 * min(cell_m, 100.0), 10.0), 0.05, math.inf, False, usual, 1.0
        )
        # For the many spots of an area: one that seldom misses 0.5 dB, and one for a survey.
        self.brisk = Sampling(min(4.0, cell_m), 0.5, 2 * cell_m, True, min(steepest, 0.6), 0.3)
        self.glance = Sampling(self.rough.least_m / 2, 0.2, 3 * max(cell_m, 80.0), False, 0.5, 2.0)
        # For the survey of sites, whose every choice is climbed from and so may be less sure.
        self.scan = Sampling(self.rough.least_m, 0.25, 5 * max(cell_m, 80.0), False, 0.4, 2.0)
        self._usual = self.fine
        self._station_m: Floats = np.empty(0)
        self._most_nu: Floats | float = math.inf

    @staticmethod
    def of(scenario: Scenario) -> "Obstacles | None":
        """The scenario's ground, with no margin and no error; None without terrain."""
        terrain, ground = scenario.terrain, scenario.place.ground
        if not (terrain and ground and (carrier_hz := scenario.channel.carrier_hz)):
            return None
        return Obstacles(ground, carrier_hz, list(scenario.uavs.masts_m.values()), terrain.margin_m)

    def as_planned(self) -> "Obstacles":
        return self.with_margin(self._margin_m) if self._margin_m else self

    def with_margin(self, margin_m: float) -> "Obstacles":
        return self._with(self.surface._replace(margin_m=margin_m))

    def along(self, direct: bool) -> "Obstacles":
        """For links that join two ground nodes if `direct`, and else for the others."""
        if not direct:
            return self
        return self._with(self.surface._replace(both_stand=True)).on_lattice(0.0)

    def with_error(self, error_m: Floats) -> "Obstacles":
        """`error_m` is (y, x), evenly over the area that was read."""
        error_m = error_m.astype(np.float32)
        most_m = float(np.abs(error_m).max())
        return self._with(self.surface._replace(error_m=error_m, most_error_m=most_m))

    def on_lattice(self, spacing_m: float) -> "Obstacles":
        """For a UAV's path, slot by slot: it counts as at the nearest point of a fine lattice, so
        that a profile is cut only when that changes."""
        other = copy.copy(self)
        other._lattice_m = spacing_m
        return other

    def sampled(self, sampling: Sampling) -> "Obstacles":
        """With these steps wherever `between` is given none."""
        other = copy.copy(self)
        other._usual = sampling
        return other

    def round(self, station_m: Floats) -> "Obstacles":
        """For ground links that all end at this (xyz,), at about the `brisk` precision."""
        other = self.sampled(self.brisk)
        other._station_m = station_m
        return other

    def up_to(self, most_db: Floats) -> "Obstacles":
        """For one set of links, each of which may count as lost if it loses more than its entry."""
        other = copy.copy(self)
        other._most_nu = nu_to_lose(most_db)
        return other

    def _with(self, surface: Surface) -> "Obstacles":
        other = copy.copy(self)
        other.surface = surface
        return other

    def room(self, sampling: Sampling) -> Profile:
        longest_m = math.dist(*self.ground.warp.box)
        creases = sampling.at_creases * sum(self.ground.heights_m.shape)
        room = Profile(*np.empty((4, int(longest_m / sampling.most_m) + creases + SPARE_POINTS)))
        room.stops_m[0] = math.inf
        return room

    def between(
        self, starts_m: Floats, ends_m: Floats, air: bool, sampling: Sampling | None = None
    ) -> Obstruction:
        """What the ground does to the links between these points, each (xyz,) or (link, xyz)."""
        starts_m, ends_m = (
            np.array(each, float, order="C", ndmin=2) for each in (starts_m, ends_m)
        )
        # A link that is low at both ends feels the ground too closely to share a ray.
        if len(self._station_m) and not self.surface.both_stand:
            rays = Rays.through(starts_m, self._station_m, self.ground.cell_m)
            if rays.are_shared:
                return self._along_rays(starts_m, rays)
        if not self._lattice_m:
            return self._cut_each(starts_m, ends_m, air, sampling or self._usual)
        starts_m = self._on_lattice_m(starts_m) if air else starts_m
        starts_m, ends_m = np.broadcast_arrays(starts_m, self._on_lattice_m(ends_m))
        is_new = np.diff(np.hstack([starts_m, ends_m]), axis=0, prepend=np.inf).any(axis=1)
        found = self._cut_each(starts_m[is_new], ends_m[is_new], air, sampling or self._usual)
        return Obstruction(*(each[is_new.cumsum() - 1] for each in found))

    def _on_lattice_m(self, points_m: Floats) -> Floats:
        """A mast stays exactly where it is."""
        nearest_m = np.rint(points_m / self._lattice_m) * self._lattice_m
        for mast_m in self.surface.masts_m:
            on_it = np.linalg.norm(points_m - mast_m, axis=1) <= ON_MAST_M
            nearest_m[on_it] = points_m[on_it]
        return nearest_m

    def _cut_each(
        self, starts_m: Floats, ends_m: Floats, air: bool, sampling: Sampling
    ) -> Obstruction:
        found = Obstruction(*np.empty((2, np.broadcast(starts_m[:, 0], ends_m[:, 0]).size)))
        most_nu = np.full(len(found.nu), self._most_nu)

        def fill(part: slice) -> None:
            from_m, to_m = (each if len(each) == 1 else each[part] for each in (starts_m, ends_m))
            room, parts = self.room(sampling), (each[part] for each in (most_nu, *found))
            fill_obstructions(self.surface, self.wave, sampling, from_m, to_m, air, room, *parts)

        on_all_cores(fill, len(found.nu), LINKS_FOR_A_CORE)
        return found

    def _along_rays(self, spots_m: Floats, rays: Rays) -> Obstruction:
        looks = Looks.of(self.brisk, self.ground.cell_m)
        found = Obstruction(*np.empty((2, len(spots_m))))

        def fill(part: slice) -> None:
            of_ray, of_spot = self.room(self.brisk), self.room(self.brisk)
            room = Room(of_ray, of_spot, np.empty(len(of_ray.along_m), int), np.zeros(3))
            own = rays.ending_in(part)
            fill_from_rays(
                self.surface, self.wave, looks, spots_m, self._station_m, own, room, found
            )

        on_all_cores(fill, len(spots_m), LINKS_FOR_A_CORE)
        return found

    def side_view(self, start_m: Floats, end_m: Floats, air: bool) -> SideView | None:
        """None across a void."""
        room, ends_m = self.room(self.fine), np.array([start_m, end_m], float)
        everywhere = self.fine._replace(steepest=math.inf)
        count, first_m, last_m = cut(
            self.surface, self.wave, everywhere, ends_m[0], ends_m[1], air, room, math.inf
        )
        if not count:
            return None
        along_m, ground_m, top_m = (column[:count] for column in room[:3])
        spread = along_m * (along_m[-1] - along_m)
        bulge_m = spread / (2 * self.wave.earth_radius_m)
        return SideView(
            along_m=along_m,
            ground_m=ground_m + bulge_m,
            top_m=top_m + bulge_m,
            ray_m=np.interp(along_m, along_m[[0, -1]], [first_m, last_m]),
            fresnel_m=np.sqrt(LIGHT_M_GHZ / self.wave.carrier_ghz * spread / along_m[-1]),
        )
