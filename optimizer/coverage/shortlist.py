"""A few hundred hover points that are worth choosing among, with all that each one reaches."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from optimizer.coverage.goal import CHAIN_SPARE_DB, EDGE_DB, effort_of, worth
from optimizer.coverage.links import Links, Radios
from optimizer.placement.airspace import Airspace
from optimizer.placement.cliffs.viewpoints import apart, hover_points_m, survey_box_m
from scenarios.arrays import Flags, Floats, Ints
from scenarios.place.area import Region

GRID_POINTS, FLAT_GRID_POINTS, SURVEY_SPOTS = 1800, 500, 250
OF_A_KIND, TEAMED = 90, 220  # points that are listed for one merit, and for doing well together
SPOTS, SPOTS_FOR_A_UAV = 1200, 100
NEAR_THE_BASE = 0.2  # of the points beyond the grid's; the others are over the area


class Shortlist(NamedTuple):
    """Its members are the fixed relays, the hover points, and last the base."""

    points_m: Floats  # (member but the base, xyz), above the ground
    worths: Floats  # (member, spot)
    margins_db: Floats  # (member, member)
    blocked: Flags
    crowded: Flags  # (member, member): closer than UAVs may be


class Survey:
    def __init__(
        self, links: Links, region: Region, airspace: Airspace, rng: np.random.Generator
    ) -> None:
        self._links, self._region, self._airspace, self._rng = links, region, airspace, rng
        scenario = links.scenario
        self._power_w = min(scenario.uavs.powers_w[uav] for uav in airspace.movable)
        self._scale = min(max(effort_of(scenario.optimizer), 0.05), 10) ** 0.5
        self._base_m = links.base.points_m[0, :2]
        self._box_m = self._within_range(survey_box_m(scenario))
        points = self._scale * (GRID_POINTS if scenario.terrain else FLAT_GRID_POINTS)
        sides_m = np.ptp(self._box_m, axis=0)
        self.spacing_m = max(math.sqrt(sides_m.prod() / points), sides_m.max() / points)

    def _within_range(self, box_m: Floats) -> Floats:
        """The part of a box that a chain of the whole fleet could reach."""
        links, count = self._links, self._links.scenario.uavs.count
        over_m = np.array([[*self._base_m, self._airspace.highest_m]])
        uav = links.uavs(over_m, max(links.scenario.uavs.powers_w))
        self._first_hop_m = 1.1 * links.range_m(links.base, uav)
        reach_m = self._first_hop_m + 1.1 * (count - 1) * links.range_m(uav, uav)
        near_m = (self._base_m + np.array([[-reach_m], [reach_m]])).clip(*box_m)
        return near_m if np.ptp(near_m, axis=0).min() > 0 else box_m

    def _near_m(self, count: int) -> Floats:
        """Over the area, and round the base, which may see little of the sky."""
        rng, of_base = self._rng, int(NEAR_THE_BASE * count)
        furthest_m = min(self._first_hop_m, np.ptp(self._box_m, axis=0).max() / 2)
        offsets = furthest_m * rng.random(of_base) ** 2 * np.exp(2j * np.pi * rng.random(of_base))
        round_base_m = self._base_m + np.c_[offsets.real, offsets.imag]
        return np.vstack([self._base_m, round_base_m, self._region.even_m(count - of_base, rng)])

    def spots(self, count: float) -> Radios:
        """About so many even spots, on known ground."""
        spots = self._links.spots(self._region.even_m(int(self._scale * count), self._rng))
        return spots.at(~np.isnan(spots.points_m[:, 2]))

    def shortlist(self, start_m: Floats) -> Shortlist:
        """The first hover points are the (point, xyz) of `start_m`."""
        links, airspace = self._links, self._airspace
        points_m = np.vstack([airspace.fixed_m, start_m, self._promising_m()])
        relays = links.uavs(points_m, self._power_w)
        for member, index in enumerate(airspace.fixed):
            relay = links.scenario.nodes.relays[index]
            relays.powers_w[member], relays.flies[member] = relay.power_w, relay.flies
        spots = self.spots(SPOTS + SPOTS_FOR_A_UAV * len(airspace.movable))
        of_spots_db = [links.each_with_each(spots, each, -EDGE_DB) for each in (relays, links.base)]
        base = len(points_m)
        margins_db, blocked = np.full((base + 1,) * 2, -1e3), np.zeros((base + 1,) * 2, bool)

        def put(first: Ints | int, second: Ints, ends: tuple[Radios, Radios]) -> None:
            found = links.heard(*ends)
            margins_db[first, second] = margins_db[second, first] = found.margin_db - CHAIN_SPARE_DB
            blocked[first, second] = blocked[second, first] = found.blocked

        if base:
            put(base, np.arange(base), (links.base, relays))
        if base > 1:
            one, other = np.triu_indices(base, 1)
            put(one, other, (relays.at(one), relays.at(other)))
        is_near = cdist(relays.points_m, relays.points_m) < max(airspace.separation_m, 1e-3)
        worths = worth(np.vstack(of_spots_db))
        return Shortlist(points_m, worths, margins_db, blocked, np.pad(is_near, (0, 1)))

    def _promising_m(self) -> Floats:
        links, airspace = self._links, self._airspace
        points_m = hover_points_m(airspace, self._box_m, self.spacing_m, self._near_m, self._rng)
        if not len(points_m):
            return points_m
        uavs = links.uavs(points_m, self._power_w)
        spots = self.spots(SURVEY_SPOTS + 10 * len(airspace.movable))
        worths = worth(links.each_with_each(spots, uavs, -EDGE_DB))
        seen, to_base = worths.sum(axis=1), links.heard(links.base, uavs)
        joined = np.flatnonzero(to_base.margin_db >= CHAIN_SPARE_DB)
        from_base_m = np.hypot(*(points_m[:, :2] - self._base_m).T)
        chosen = [
            self._spread(points_m, np.arange(len(seen)), uavs.points_m[:, 2]),  # summits relay
            self._spread(points_m, np.flatnonzero(seen), seen),
            self._spread(points_m, joined, seen + 1e-6 * from_base_m),
            self._teamed(worths),
        ]
        points_m = points_m[np.unique(np.concatenate(chosen))]
        return points_m[airspace.reach.holds(points_m, True)] if airspace.reach else points_m

    def _spread(self, points_m: Floats, among: Ints, merit: Floats) -> Ints:
        """The best of these points in each square of a grid that is as fine as the list allows."""
        most, side_m = int(self._scale * OF_A_KIND), self.spacing_m / 4
        most += 4 * len(self._airspace.movable)
        while len(best := apart(points_m[among], merit[among], side_m, most + 1)) > most:
            side_m *= 1.15
        return among[best]

    def _teamed(self, worths: Floats) -> Ints:
        """The members of good fleets, if chains did not matter. Each fleet is for other weights on
        the spots, so that they differ."""
        rng, count, found = self._rng, len(self._airspace.movable), set[int]()
        for _ in range(TEAMED):
            weights = rng.standard_exponential(worths.shape[1:], np.float32)
            fleet = rng.integers(len(worths), size=count)
            for slot in [*range(count)] * 2:
                held = worths[np.delete(fleet, slot)].max(axis=0, initial=0)
                fleet[slot] = (worths @ (weights * (held < 1))).argmax()
            found.update(fleet.tolist())
            if len(found) >= self._scale * TEAMED:
                break
        return np.array(sorted(found), int)
