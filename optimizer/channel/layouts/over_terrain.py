"""Any layout over real ground: its gains between the true heights, less what the ground takes."""

import copy
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.layouts.base import Layout
from optimizer.channel.models.rician import blocked_quantile, planning_quantile
from optimizer.channel.per_link import PerLink
from optimizer.compiled import as_flag, inner, kernel, on_all_cores
from optimizer.terrain.diffraction import Wave
from optimizer.terrain.obstacles import Obstacles
from optimizer.terrain.profiles import Profile, Sampling, Surface, ground_under_m, obstruction
from scenarios.arrays import Flags, Floats, Ints

# While searching, a link gets more than a rough look if that shows a loss of less than the first,
# or leaves it within the second of its site's best link.
WORTH_A_LOOK_NATS, NEAR_THE_BEST_NATS = 15 * NATS_PER_DB, 10 * NATS_PER_DB
LEAP_M = 500.0  # after which a UAV's old losses say nothing of its new ones
TRICKLE = 1e-7  # of the rate's elasticity
# A ray that loses more than a grazing one is blocked. Measured losses there are 10 to 21 dB higher.
GRAZING_NATS, SHADOW_DOUBT_NATS = 13 * NATS_PER_DB, 15 * NATS_PER_DB
ELEVATIONS = 91  # whole degrees
# Sites, times the points of the longest profile. Less may not repay the start of a thread.
WORK_FOR_A_CORE = 300_000


class Losses(NamedTuple):
    """What the ground takes from each link of one placement, as logarithms of ratios."""

    lifted_m: Floats  # (uav, xyz), above sea level
    of_sites: Floats  # (site, uav)
    of_air: Floats  # (uav, uav)

    @staticmethod
    def unknown(sites: int, uavs: int) -> "Losses":
        shapes = (uavs, 3), (sites, uavs), (uavs, uavs)
        return Losses(*(np.full(shape, np.nan) for shape in shapes))


class TerrainLayout(Layout):
    """Positions are above the ground."""

    def __init__(self, flat: Layout, channel: CheckedModel, obstacles: Obstacles) -> None:
        """`flat` knows of no obstacles, and is asked about heights above sea level."""
        super().__init__(flat.scenario, channel)
        self.flat, self.obstacles, self.most_solves = flat, obstacles, flat.most_solves
        self.move_work = flat.move_work + 100 + 7 * (len(self.sites_m) + len(self.uav_power))
        # What a blocked link loses by fading more deeply. The search takes a model of the user's
        # to lose nothing; the links of the finished plan are exact.
        angle_rad, settings = np.radians(np.arange(ELEVATIONS)), self.scenario.channel
        ratio = planning_quantile(settings, angle_rad) / blocked_quantile(settings, angle_rad)
        self._deeper_fade = np.zeros(ELEVATIONS) if channel.is_own else np.log(ratio)
        self._use(obstacles.fine, obstacles.fine)

    def _use(self, first_look: Sampling, closer_look: Sampling) -> None:
        self._looks, self._room = (first_look, closer_look), self.obstacles.room(closer_look)
        counts = len(self.sites_m), len(self.uav_power)
        self._kept, self._last = Losses.unknown(*counts), Losses.unknown(*counts)
        self._every_link = self._watched = np.ones((sum(counts), counts[1]), bool)

    def for_search(self) -> "TerrainLayout":
        quick = copy.copy(self)
        quick.flat = self.flat.for_search()
        quick.look(finely=False)
        return quick

    def look(self, finely: bool) -> None:
        """Cut profiles as the search does: links that are far from useful get a rough look."""
        self._use(self.obstacles.rough, self.obstacles.fine if finely else self.obstacles.quick)

    def in_use(self, elasticity: PerLink) -> Flags:
        """(site or UAV, UAV): the links that carry traffic."""
        on_sites = np.zeros((len(self.sites_m), len(elasticity.air)))
        np.add.at(on_sites, self.site_of.ravel(), np.vstack([elasticity.up, elasticity.down]))
        return np.vstack([on_sites, elasticity.air + elasticity.air.T]) > TRICKLE

    def watch(self, links: Flags | None) -> None:
        self._watched = self._every_link if links is None else links

    def in_still_air(self) -> "TerrainLayout":
        still = copy.copy(self)
        still.flat = self.flat.in_still_air()
        still._use(*self._looks)
        return still

    def gains(self, positions_m: Floats) -> PerLink:
        """Only the links of UAVs that are not where they were at `keep` are worked out again."""
        update = partial(self._update_sites, np.ascontiguousarray(positions_m, dtype=float))
        if self._watched is self._every_link:
            least_sites = math.ceil(WORK_FOR_A_CORE / len(self._room.along_m))
            on_all_cores(update, len(self.sites_m), least_sites)
        else:  # too few to share
            update(slice(len(self.sites_m)))
        gains = self.flat.gains(self._last.lifted_m)
        subtract_losses(self.site_of, self._last.of_sites, self._last.of_air, *gains)
        return gains

    def _update_sites(self, positions_m: Floats, sites: slice) -> None:
        _update(
            self.obstacles.surface,
            self.obstacles.wave,
            *self._looks,
            self.obstacles.room(self._looks[1]) if sites.start else self._room,
            self._deeper_fade,
            self.sites_m,
            sites.start or 0,
            sites.stop,
            positions_m,
            self._watched,
            self._kept,
            self._last,
        )

    def doubted_gains(self, positions_m: Floats) -> PerLink:
        both = zip(self.gains(positions_m), self.flat.gains(self._last.lifted_m), strict=True)
        return PerLink(
            *(gain - SHADOW_DOUBT_NATS * (free - gain > GRAZING_NATS) for gain, free in both)
        )

    def keep(self) -> None:
        self._kept, self._last = self._last, self._kept

    def hold(self, positions_m: Floats) -> None:
        """Keep this placement, worked out in full. From then on, a moved UAV's links that are far
        from useful get only a rough look."""
        self._use(self.obstacles.fine, self.obstacles.fine)
        self.gains(positions_m)
        self.keep()
        self._looks = self.obstacles.rough, self.obstacles.fine

    def gains_from(self, start_m: Floats, ends_m: Floats, air: bool) -> Floats:
        """At a coarse look, between points above sea level."""
        found = self.obstacles.between(start_m, ends_m, air, self.obstacles.scan)
        return self.flat.gains_from(start_m, ends_m, air) - found.loss_db * NATS_PER_DB

    def gains_to(self, uav_m: Floats) -> Floats:
        """At a closer look than `gains_from`."""
        found = self.obstacles.between(self.sites_m, uav_m, False, self.obstacles.quick)
        return self.flat.gains_to(uav_m) - found.loss_db * NATS_PER_DB


@inner
def _site_loss(loss_db: float, nu: float, deeper_fade: Floats, site: Floats, uav: Floats) -> float:
    if not nu > 0:
        return loss_db * NATS_PER_DB
    across_m = math.sqrt((uav[0] - site[0]) ** 2 + (uav[1] - site[1]) ** 2)
    degrees = min(max(math.degrees(math.atan2(uav[2] - site[2], across_m)), 0.0), 89.999)
    below, share = int(degrees), degrees - int(degrees)
    return loss_db * NATS_PER_DB + deeper_fade[below] * (1 - share) + deeper_fade[below + 1] * share


@inner
def _free_space(site: Floats, uav: Floats) -> float:
    return math.log((uav[0] - site[0]) ** 2 + (uav[1] - site[1]) ** 2 + (uav[2] - site[2]) ** 2 + 1)


@inner
def _has_moved(now_m: Floats, then_m: Floats, uav: int) -> bool:
    return not (
        now_m[uav, 0] == then_m[uav, 0]
        and now_m[uav, 1] == then_m[uav, 1]
        and now_m[uav, 2] == then_m[uav, 2]
    )


@inner
def _is_useful(site: Floats, lifted_m: Floats, losses: Floats, uav: int) -> bool:
    """Whether this UAV loses little on its way to the site, or is about as good as any."""
    if losses[uav] < WORTH_A_LOOK_NATS:
        return True
    total = losses[uav] + _free_space(site, lifted_m[uav]) - NEAR_THE_BEST_NATS
    for other in range(len(lifted_m)):
        if losses[other] < total and losses[other] + _free_space(site, lifted_m[other]) < total:
            return False
    return True


@kernel
def _update(
    surface: Surface,
    wave: Wave,
    first_look: Sampling,
    closer_look: Sampling,
    room: Profile,
    deeper_fade: Floats,
    sites_m: Floats,
    first_site: int,
    end_site: int,
    positions_m: Floats,
    watched: Flags,
    kept: Losses,
    losses: Losses,
) -> None:
    """The links of some sites; and with the last site, those between UAVs."""
    lifted_m, of_sites, of_air = losses
    uavs = len(positions_m)
    for uav in range(uavs):
        x_m, y_m = positions_m[uav, 0], positions_m[uav, 1]
        lifted_m[uav, 0], lifted_m[uav, 1] = x_m, y_m
        ground_m = ground_under_m(surface, x_m, y_m)  # over a void, no link works at any height
        lifted_m[uav, 2] = positions_m[uav, 2] + (0.0 if math.isnan(ground_m) else ground_m)
    for uav in range(uavs):
        has_leapt = not _free_space(lifted_m[uav], kept.lifted_m[uav]) < 2 * math.log(LEAP_M)
        for site in range(first_site, end_site):
            is_stale = has_leapt and watched[site, uav]
            of_sites[site, uav] = math.inf if is_stale else kept.of_sites[site, uav]
    for uav in range(uavs):
        if not _has_moved(lifted_m, kept.lifted_m, uav):
            continue
        for site in range(first_site, end_site):
            if not watched[site, uav]:
                continue
            start, end = sites_m[site], lifted_m[uav]
            # A link that was good before the move goes straight to the closer look.
            is_rough = first_look != closer_look and not of_sites[site, uav] < WORTH_A_LOOK_NATS
            while True:
                sampling = first_look if is_rough else closer_look
                loss_db, nu = obstruction(
                    surface, wave, sampling, start, end, as_flag(False), room, math.inf
                )
                of_sites[site, uav] = _site_loss(loss_db, nu, deeper_fade, start, end)
                if not (is_rough and _is_useful(start, lifted_m, of_sites[site], uav)):
                    break
                is_rough = False
    if end_site < len(sites_m):
        return
    for uav in range(uavs):
        of_air[uav, uav] = 0.0
        for other in range(uav):
            loss = kept.of_air[uav, other]
            if watched[len(sites_m) + uav, other] and (
                _has_moved(lifted_m, kept.lifted_m, uav)
                or _has_moved(lifted_m, kept.lifted_m, other)
            ):
                start, end = lifted_m[uav], lifted_m[other]
                loss_db, _ = obstruction(
                    surface, wave, closer_look, start, end, as_flag(True), room, math.inf
                )
                loss = loss_db * NATS_PER_DB
            of_air[uav, other] = of_air[other, uav] = loss


@kernel
def subtract_losses(
    site_of: Ints, of_sites: Floats, of_air: Floats, up: Floats, down: Floats, air: Floats
) -> None:
    for uav in range(len(air)):
        for pair in range(len(up)):
            up[pair, uav] -= of_sites[site_of[0, pair], uav]
            down[pair, uav] -= of_sites[site_of[1, pair], uav]
        for other in range(len(air)):
            air[uav, other] -= of_air[uav, other]
