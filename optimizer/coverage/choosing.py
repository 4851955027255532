"""Fleets from the short list: take a few UAVs away, grow the fleet again, and swap its points."""

import math

import numpy as np

from optimizer.coverage.chains import Tree
from optimizer.coverage.goal import Goal
from optimizer.coverage.shortlist import Shortlist
from optimizer.placement.airspace import Airspace
from scenarios.arrays import Flags, Floats

ROUNDS_RANGE, UAV_ROUNDS = (12, 120), 400  # a larger fleet gets fewer rounds
MOST_TAKEN = 3
TRIES, TRIES_WITH_PAIRS = 12, 60  # points for one UAV, from the most promising down
NOISE = 0.25  # on what a point is worth while a fleet grows
LEAST_GAIN = 1e-6
Fleet = list[int]  # the members of the short list that the movable UAVs are at


class Choosing:
    def __init__(
        self, listed: Shortlist, airspace: Airspace, goal: Goal, rng: np.random.Generator
    ) -> None:
        self._listed, self._airspace, self._goal, self._rng = listed, airspace, goal, rng
        self._works, self._base = listed.margins_db >= 0, len(listed.points_m)
        self._fixed, self._count = list(range(len(airspace.fixed))), len(airspace.movable)
        self._optima: dict[frozenset[int], tuple[float, Fleet]] = {}  # that no swap improves
        self._worths_with: dict[frozenset[int], Floats] = {}  # what `_with_each` has worked out

    def run(self, start: Fleet, effort: float) -> None:
        best, best_score = start, -math.inf
        rounds = effort * np.clip(UAV_ROUNDS / self._count, *ROUNDS_RANGE)
        for turn in range(2 + int(rounds / (3 if self._goal.shortfall else 1))):
            fleet = start if start and not turn else self._grown(self._thinned(best, turn))
            if fleet is None:
                continue
            fleet, score = self._swapped(fleet)
            self._optima[frozenset(fleet)] = score, fleet
            if score > best_score:
                best, best_score = fleet, score
                self._goal.found.append(self._positions_m(fleet))

    def best_m(self, count: int) -> list[Floats]:
        """The placements of so many of the best fleets that differ."""
        ranked = sorted(self._optima.values(), reverse=True)
        return [self._positions_m(fleet) for _, fleet in ranked[:count]]

    def _positions_m(self, fleet: Fleet) -> Floats:
        return self._listed.points_m[self._in_order(fleet)]

    def _in_order(self, fleet: Fleet) -> list[int]:
        """The member of each of the scenario's relays."""
        relays = np.r_[self._airspace.fixed, self._airspace.movable]
        return np.array([*self._fixed, *fleet])[np.argsort(relays)].tolist()

    def _score(self, fleet: Fleet, rival: float = -math.inf) -> float:
        """If that is no more than the `rival` even before the pairs count, they are not asked."""
        members, listed = np.array([*self._in_order(fleet), self._base]), self._listed
        among = np.ix_(members, members)
        tree = Tree.of(listed.margins_db[among], listed.blocked[among])
        covered = float(listed.worths[members[tree.joined]].max(axis=0).mean())
        score = covered - self._goal.chain_cost(tree)
        return score - self._goal.pair_cost(self._positions_m(fleet)) if score > rival else score

    def _groups(self, fleet: Fleet) -> list[list[int]]:
        """These members and the fixed ones, in groups that are joined up. The base's is first."""
        left, groups = [self._base, *self._fixed, *fleet], []
        while left:
            group = [left.pop(0)]
            for member in group:
                group += [other for other in left if self._works[member, other]]
                left = [other for other in left if not self._works[member, other]]
            groups.append(group)
        return groups

    def _is_free(self, fleet: Fleet) -> Flags:
        is_free = self._listed.crowded[[*self._fixed, *fleet]].sum(axis=0) == 0
        is_free[self._base] = False
        return is_free

    def _with_each(self, held: list[int], members: Flags) -> Floats:
        """The area's worth with the `held` members and one more, which is each of `members`."""
        worths = self._listed.worths
        known = self._worths_with.setdefault(frozenset(held), np.full(len(members), np.nan))
        if (is_new := members & np.isnan(known)).any():
            with_each = worths[is_new]
            np.maximum(with_each, worths[held].max(axis=0), out=with_each)
            known[is_new] = with_each.mean(axis=1)
        return np.where(members, known, -np.inf)

    def _thinned(self, fleet: Fleet, turn: int) -> Fleet:
        """Without a few, and without any that have then lost their chain. Now and then, empty."""
        taken = len(fleet) if turn % 4 == 1 else self._rng.integers(1, MOST_TAKEN + 1)
        kept = self._rng.permutation(np.array(fleet, int))[taken:].tolist()
        joined = self._groups(kept)[0]
        return [member for member in kept if member in joined]

    def _grown(self, fleet: Fleet) -> Fleet | None:
        """Each new UAV heads for the point that adds the most for each UAV that it takes to get
        there. None if the list has too few points that can be joined."""
        liking = np.exp(NOISE * self._rng.standard_normal(self._base + 1))
        while left := self._count - len(fleet):
            self._goal.tick()
            joined, unseen = self._groups(fleet)[0], self._is_free(fleet)
            rings = [self._works[joined].any(axis=0) & unseen]
            if not rings[0].any():
                return None
            hops = np.where(rings[0], 1.0, np.inf)
            while len(rings) < left and rings[-1].any():
                unseen &= ~rings[-1]
                rings.append(self._works[rings[-1]].any(axis=0) & unseen)
                hops[rings[-1]] = len(rings)
            now = self._listed.worths[joined].max(axis=0).mean()
            gains = (self._with_each(joined, np.isfinite(hops)) - now).clip(0) + LEAST_GAIN
            member = int((gains * liking / hops).argmax())
            for ring in reversed(rings[: int(hops[member]) - 1]):
                member = int((gains * liking * (ring & self._works[member])).argmax())
            fleet = [*fleet, member]
        return fleet

    def _swapped(self, fleet: Fleet) -> tuple[Fleet, float]:
        score, idle, slot = self._score(fleet), 0, 0
        while idle < self._count and frozenset(fleet) not in self._optima:
            self._goal.tick()
            hopes, idle = self._hopes(fleet[:slot] + fleet[slot + 1 :]), idle + 1
            for member in np.argsort(-hopes)[: TRIES_WITH_PAIRS if self._goal.shortfall else TRIES]:
                if hopes[member] <= score + LEAST_GAIN:
                    break
                other = [*fleet[:slot], int(member), *fleet[slot + 1 :]]
                if (other_score := self._score(other, score)) > score + LEAST_GAIN:
                    fleet, score, idle = other, other_score, 1
            slot = (slot + 1) % self._count
        return fleet, score

    def _hopes(self, others: Fleet) -> Floats:
        """About the most that the score can be with one more UAV, at each member."""
        held, is_able, apart = [], self._is_free(others), []
        for group in self._groups(others):
            if set(group) <= set(self._fixed):  # they need not be joined
                apart.append(group)
            else:
                held += group
                is_able &= self._works[group].any(axis=0)
        hopes = self._with_each(held, is_able)
        for group in apart:
            joins_it = is_able & self._works[group].any(axis=0)
            hopes = np.maximum(hopes, self._with_each(held + group, joins_it))
        return hopes
