"""The local phase for an area: one UAV at a time tries a step, alone or with those behind it."""

import math

import numpy as np

from optimizer.coverage.chains import Chains, Tree
from optimizer.coverage.goal import CHAIN_SPARE_DB, EDGE_DB, SPARE_DB, SPARE_WORTH, Goal, worth
from optimizer.coverage.links import Links, Radios
from optimizer.placement.airspace import Airspace
from optimizer.placement.cliffs.block_ascent import any_way
from scenarios.arrays import Floats

GROWTH, SHRINKAGE = 1.6, 0.9  # of a UAV's step, after a success and after a failure
TOGETHER_SHARE = 0.15  # of the steps take along the UAVs behind, since a taut chain must move whole
FIRST_LOOK = 4  # a step is first tried on one spot in so many
DOUBT_SPOTS = 2.0  # and is turned down there if it loses more than so many
HOPELESS_DB = -18.0  # a short step seldom brings a spot out of so deep a shadow
LEAST_GAIN = 1e-6


class Climb:
    def __init__(
        self,
        links: Links,
        airspace: Airspace,
        goal: Goal,
        spots: Radios,
        positions_m: Floats,
        is_last: bool = False,
    ) -> None:
        """The last climb looks closely at the ground, and hands its better placements on."""
        self._is_last, self._channel = is_last, links.brisk if is_last else links.glance
        self._links, self._airspace, self._goal, self._spots = links, airspace, goal, spots
        self.positions_m, self._chains = positions_m, Chains(links, links.fleet(positions_m))
        stations = range(self._chains.base + 1)
        self._margins_db = np.array([self._heard_db(self._chains, each) for each in stations])
        self._tree = _with_spare(self._chains)
        self.score = self._score(self._tree, self._margins_db) - goal.pair_cost(positions_m)

    def _heard_db(self, chains: Chains, station: int, rows: np.ndarray | None = None) -> Floats:
        spots = self._spots if rows is None else self._spots.at(rows)
        if not len(spots.points_m):
            return np.empty(0)
        floor_db = HOPELESS_DB if self._is_last else -EDGE_DB
        return self._links.heard(spots, chains.station(station), self._channel, floor_db).margin_db

    def _score(self, tree: Tree, margins_db: Floats) -> float:
        covered = float(worth(margins_db[tree.joined].max(axis=0)).mean())
        return covered - self._goal.chain_cost(tree)

    def run(self, step_m: float, tries: int, rng: np.random.Generator) -> None:
        """So many tries for each UAV."""
        movable = self._airspace.movable.tolist()
        steps_m, ways = dict.fromkeys(movable, step_m), dict[int, Floats]()
        for uav in movable * tries:
            self._goal.tick()
            way = ways.pop(uav) if uav in ways else any_way(rng)
            moved = self._tree.behind(uav) if rng.random() < TOGETHER_SHARE else [uav]
            if self._try([each for each in moved if each in movable], steps_m[uav] * way):
                steps_m[uav], ways[uav] = steps_m[uav] * GROWTH, way
                if self._is_last:
                    self._goal.found.append(self.positions_m)
            else:
                steps_m[uav] *= SHRINKAGE

    def _try(self, uavs: list[int], offset_m: Floats) -> bool:
        airspace, positions_m = self._airspace, self.positions_m.copy()
        positions_m[uavs] += offset_m
        positions_m[uavs, 2] = positions_m[uavs, 2].clip(airspace.lowest_m, airspace.highest_m)
        if airspace.keep_out:
            positions_m[uavs] = airspace.keep_out.leave(positions_m[uavs])
        if not airspace.is_open(positions_m[uavs]).all():
            return False
        chains = self._chains.moved(self._links.fleet(positions_m), uavs)
        if math.isinf(self._goal.chain_cost(tree := _with_spare(chains))):
            return False
        pair_cost = self._goal.pair_cost(positions_m)
        if 1 + SPARE_WORTH - pair_cost < self.score:
            return False
        margins_db = self._margins_db.copy()
        margins_db[uavs] = -np.inf
        held_db = margins_db[tree.joined].max(axis=0)
        hopeless_db = HOPELESS_DB if self._is_last else -math.inf
        is_needy = (held_db < SPARE_DB) & (self._margins_db[uavs].max(axis=0) > hopeless_db)
        is_first = np.arange(len(held_db)) % FIRST_LOOK == 0

        def look(at: np.ndarray) -> None:
            for uav in uavs:
                margins_db[uav, at] = self._heard_db(chains, uav, np.flatnonzero(at))

        look(is_needy & is_first)
        before, after = (
            self._score(*each)
            for each in (
                (self._tree, self._margins_db[:, is_first]),
                (tree, margins_db[:, is_first]),
            )
        )
        if self.score > 0 and (before - after) * is_first.sum() > DOUBT_SPOTS:
            return False
        look(is_needy & ~is_first)
        score = self._score(tree, margins_db) - pair_cost
        if score <= self.score + LEAST_GAIN or not airspace.allows(positions_m):
            return False
        look(~is_needy)
        self.positions_m, self.score = positions_m, score
        self._chains, self._tree, self._margins_db = chains, tree, margins_db
        return True


def _with_spare(chains: Chains) -> Tree:
    return Tree.of(chains.margins_db - CHAIN_SPARE_DB, chains.blocked)
