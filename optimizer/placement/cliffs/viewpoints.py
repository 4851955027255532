"""Places where a UAV might hover, with their gains to every site and to each other.

A survey covers the whole area with a grid. Most of its points see nothing of use, so the Gibbs
phase works on a short list, which grows as better points turn up.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.channel.layouts.base import Layout
from optimizer.placement.airspace import Airspace
from optimizer.placement.cliffs.stand_in import Steps, in_steps
from scenarios import Scenario
from scenarios.arrays import Floats, Ints

SURVEY_LINKS, SURVEY_POINTS_RANGE = 1e6, (8_000, 15_000)
FLAT_SURVEY_POINTS = 1500
FIRST_LISTED, MOST_LISTED = 500, 3000
MOST_HOPED = 200  # rows of `hoped_air` are remembered
# More points go round the sites: this share of the grid's number, up to so many spacings away.
NEAR_SHARE, NEAR_SPACINGS = 0.7, 12
IN_SIGHT_SHARE = 0.07  # of the points, those with the best gains are taken to see a site
SAME_PLACE = 30  # points count as one if they are closer than the spacing over this
LEAST_TRIED_M = 120.0  # over terrain, lower heights are tried only under a ceiling above this


class Survey(NamedTuple):
    points_m: Floats  # (point, xyz), above the ground
    lifted_m: Floats  # above sea level
    gains: Steps  # (site, point)


def survey_spacing_m(layout: Layout) -> float:
    points = np.clip(SURVEY_LINKS / len(layout.sites_m), *SURVEY_POINTS_RANGE)
    if not layout.place.ground:
        points = FLAT_SURVEY_POINTS
    return math.sqrt(np.ptp(survey_box_m(layout.scenario), axis=0).prod() / points)


def surveyed_share(layout: Layout) -> float:
    """Of the area in which a fleet with no aircraft would be sought."""
    boxes_m = survey_box_m(layout.scenario), _whole_box_m(layout.scenario)
    part_m2, whole_m2 = np.ptp(boxes_m, axis=1).prod(axis=1)
    return float(min(part_m2 / whole_m2, 1))


def survey_box_m(scenario: Scenario) -> Floats:
    """The box that is surveyed: as much of the whole as any aircraft could reach."""
    whole_m, aircraft = _whole_box_m(scenario), scenario.aircraft
    if not aircraft:
        return whole_m
    bases_m = np.array([base.position for base in scenario.bases])
    within_m = np.array(
        [bases_m.min(axis=0) - aircraft.range_m, bases_m.max(axis=0) + aircraft.range_m]
    )
    both_m = within_m.clip(*whole_m)
    return both_m if np.ptp(both_m, axis=0).min() > 0 else within_m


def _whole_box_m(scenario: Scenario) -> Floats:
    """The box round the ground that was read; or on flat ground, round the nodes."""
    if not (ground := scenario.place.ground):
        low_m, high_m = scenario.served_m.min(axis=0), scenario.served_m.max(axis=0)
        spare_m = 0.05 * (high_m - low_m).max() + scenario.uavs.altitude_m[0]
        return np.array([low_m - spare_m, high_m + spare_m])
    rows, columns = ground.heights_m.shape
    corners_m = np.array(
        [ground.warp.point(x - 0.5, y - 0.5) for x in (0, columns) for y in (0, rows)]
    )
    return np.clip([corners_m.min(axis=0), corners_m.max(axis=0)], *ground.warp.box)


def hover_points_m(
    airspace: Airspace,
    box_m: Floats,
    spacing_m: float,
    near_m: Callable[[int], Floats],
    rng: np.random.Generator,
) -> Floats:
    """(point, xyz) at which a UAV may hover: a grid over the box, and more near those to be served.
    `near_m` gives about so many (point, xy) of those."""
    axes = [np.arange(low, high, spacing_m) for low, high in box_m.T]
    corners_m, place = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), airspace.place
    # Each square's point is the highest of a few, since crests see the most.
    tries_m = corners_m[:, None] + spacing_m * rng.random((len(corners_m), 4, 2))
    highest = np.nan_to_num(place.height_m(tries_m), nan=-np.inf).argmax(axis=1)
    crests_m = tries_m[np.arange(len(tries_m)), highest]
    across_m = np.vstack([near_m(int(NEAR_SHARE * len(tries_m))), crests_m])
    span_m = (airspace.high_m - airspace.low_m)[:2].max()
    top_m = max(min(airspace.highest_m, span_m), airspace.lowest_m)
    bottom_m = min(max(LEAST_TRIED_M if place.ground else 0, airspace.lowest_m), top_m)
    lowered = (bottom_m / top_m) ** rng.uniform(-0.7, 1, len(across_m)).clip(0)
    points_m = np.c_[across_m, (top_m * lowered).clip(airspace.lowest_m)]
    if airspace.keep_out:  # a zone's edge may be the nearest that a UAV can get
        points_m = airspace.keep_out.leave(points_m)
    return points_m[airspace.is_open(points_m)]


def survey(
    layout: Layout, airspace: Airspace, rng: np.random.Generator, tick: Callable[[], None]
) -> Survey:
    """`tick` is called now and then, and may raise to end the search."""
    spacing_m = survey_spacing_m(layout)
    near_m = partial(_near_sites_m, layout, spacing_m, rng)
    points_m = hover_points_m(airspace, survey_box_m(layout.scenario), spacing_m, near_m, rng)
    lifted_m, gains = layout.place.above_sea_m(points_m), []
    for site_m in layout.sites_m:
        tick()
        gains.append(in_steps(layout.gains_from(site_m, lifted_m, air=False)))
    return Survey(points_m, lifted_m, np.array(gains))


def _near_sites_m(layout: Layout, spacing_m: float, rng: np.random.Generator, count: int) -> Floats:
    """Close to a site a few metres change its gain much, and a hub's matters most."""
    traffic = np.bincount(layout.site_of.ravel(), np.tile(layout.weights, 2))
    sites = rng.choice(len(traffic), count, p=traffic / traffic.sum())
    offsets = NEAR_SPACINGS * spacing_m * rng.random(count) * np.exp(2j * np.pi * rng.random(count))
    near_m = layout.sites_m[sites, :2] + np.c_[offsets.real, offsets.imag]
    return np.vstack([layout.sites_m[:, :2], near_m])


def squares(points_m: Floats, side_m: float) -> Floats:
    """For each point, a number that stands for the square of a grid that it is in."""
    return np.floor(points_m[:, :2] / side_m) @ [1, 2**26]


def apart(points_m: Floats, merit: Floats, apart_m: float, most: int) -> Ints:
    """The best points, with one at most from each square of this side."""
    order = np.argsort(-merit, kind="stable")
    return order[_firsts(squares(points_m[order], apart_m))[:most]]


def _firsts(values: np.ndarray) -> Ints:
    """Where each distinct value first stands, in order."""
    return np.sort(np.unique(values, return_index=True)[1])


class ShortList:
    def __init__(self, layout: Layout, found: Survey) -> None:
        self._layout, self.survey, self.spacing_m = layout, found, survey_spacing_m(layout)
        self.count = 0
        self.points_m, self._lifted_m = np.zeros((2, MOST_LISTED, 3))
        self.gains: Steps = np.zeros((len(layout.sites_m), MOST_LISTED), np.uint16)
        self._air: Steps = np.zeros((MOST_LISTED, MOST_LISTED), np.uint16)  # 0 until asked for
        self._hoped = lru_cache(MOST_HOPED)(partial(_hoped_from, layout.flat, found))
        self._known_up_to = np.zeros(MOST_LISTED, int)
        self._is_listed: NDArray[np.bool_] = np.zeros(len(found.points_m), bool)
        if len(found.points_m):
            self.add_surveyed(self._first_choice())

    def _first_choice(self) -> Ints:
        """Summits, which relay; and for each site its best point, and those that see it and many
        more."""
        points_m, lifted_m, gains = self.survey
        summits = FIRST_LISTED // 4
        side_m = self.spacing_m * math.sqrt(len(points_m) / summits)
        chosen = [apart(points_m, lifted_m[:, 2], side_m, 2 * summits), gains.argmax(axis=1)]
        sees = gains >= np.quantile(gains, 1 - IN_SIGHT_SHARE, axis=1, keepdims=True)
        merit = sees.sum(axis=0) + lifted_m[:, 2] / 1e5
        for seen in map(np.flatnonzero, sees):
            most = FIRST_LISTED // len(sees) + 2
            chosen.append(seen[apart(points_m[seen], merit[seen], 3 * self.spacing_m, most)])
        every = np.concatenate(chosen)
        return every[_firsts(every)][: MOST_LISTED // 2]

    def add_surveyed(self, chosen: Ints) -> None:
        new = chosen[~self._is_listed[chosen]][: max(MOST_LISTED * 3 // 4 - self.count, 0)]
        self._is_listed[new] = True
        places = self._put(self.survey.points_m[new], self.survey.lifted_m[new])
        self.gains[:, places] = self.survey.gains[:, new]

    def places_of(self, positions_m: Floats) -> Ints:
        """The list's own place for each UAV, which is added if no point is close to it."""
        places: list[int] = []
        for point_m in positions_m:
            away_m = np.abs(self.points_m[: self.count] - point_m).max(axis=1, initial=0)
            if len(away_m) and (
                away_m.min() < self.spacing_m / SAME_PLACE or self.count == MOST_LISTED
            ):
                places.append(int(away_m.argmin()))
                continue
            lifted_m = self._layout.place.above_sea_m(point_m[None])
            places.append(self._put(point_m[None], lifted_m).item())
            self.gains[:, places[-1]] = in_steps(self._layout.gains_to(lifted_m[0]))
        return np.array(places)

    def _put(self, points_m: Floats, lifted_m: Floats) -> Ints:
        places = self.count + np.arange(len(points_m))
        self.points_m[places], self._lifted_m[places] = points_m, lifted_m
        self.count += len(places)
        return places

    def air(self, places: Ints) -> Steps:
        """(place given, place in the list): the gains between them."""
        for place in places.tolist():
            if self._known_up_to[place] == self.count:
                continue
            if len(new := np.flatnonzero(self._air[place, : self.count] == 0)):
                found = self._layout.gains_from(
                    self._lifted_m[place], self._lifted_m[new], air=True
                )
                self._air[place, new] = self._air[new, place] = in_steps(found)
            self._known_up_to[place] = self.count
        return self._air[places, : self.count]

    def hoped_air(self, places: Ints) -> Steps:
        """(place given, point of the survey): the gains between UAVs, were nothing in the way."""
        rows = [self._hoped(*point_m) for point_m in self._lifted_m[places].tolist()]
        return np.array(rows, np.uint16).reshape(len(places), len(self.survey.points_m))


def _hoped_from(flat: Layout, found: Survey, *lifted_m: float) -> Steps:
    return in_steps(flat.gains_from(np.array(lifted_m), found.lifted_m, air=True))
