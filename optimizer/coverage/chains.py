"""How the relays are joined to the base. Stations are numbered as the relays, and then the base."""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optimizer.channel.checked import CheckedModel
from optimizer.coverage.links import Links, Radios
from scenarios.arrays import Flags, Floats, Ints

SAME_DB = 0.005  # a plan for pairs puts links exactly on the edges of their modes
IN_SIGHT_DB = 1e4  # more than any margin: a working link in sight beats every other


class Tree(NamedTuple):
    """Each station's strongest chain to the base, with links in sight wherever those will do."""

    order: list[int]  # the base first, and each station after its parent
    parents: Ints
    weakest_db: Floats  # the least margin on each one's chain
    in_sight: Flags

    @staticmethod
    def of(margins_db: Floats, blocked: Flags) -> "Tree":
        """Prim's method, on (station, station) links that are the same both ways."""
        merit = margins_db + IN_SIGHT_DB * ((margins_db >= 0) & ~blocked)
        base = len(merit) - 1
        order, parents, best = [base], np.full(base + 1, base), merit[base].copy()
        weakest_db, in_sight = np.full(base + 1, np.inf), np.ones(base + 1, bool)
        left = list(range(base))
        while left:
            order.append(new := left.pop(int(best[left].argmax())))
            parent = parents[new]
            weakest_db[new] = min(weakest_db[parent], margins_db[new, parent])
            in_sight[new] = in_sight[parent] and not blocked[new, parent]
            better = [each for each in left if merit[new, each] > best[each]]
            best[better], parents[better] = merit[new, better], new
        return Tree(order, parents, weakest_db, in_sight)

    @property
    def joined(self) -> Flags:
        return self.weakest_db >= 0

    def behind(self, station: int) -> list[int]:
        """This station, and all whose chains pass through it."""
        found = [station]
        for each in self.order[1:]:
            if self.parents[each] in found:
                found.append(each)
        return found


class Chains:
    def __init__(self, links: Links, fleet: Radios) -> None:
        self.links, self.fleet, self.base = links, fleet, len(fleet.points_m)
        shape = (self.base + 1,) * 2
        self.snrs_db = np.full(shape, -1e3)  # from the row to the column
        self.blocked = np.zeros(shape, bool)
        self._update(list(range(self.base)))

    def station(self, index: int) -> Radios:
        return self.links.base if index == self.base else self.fleet.at([index])

    @property
    def names(self) -> list[str]:
        relays = self.links.scenario.nodes.relays
        return [*(relay.name for relay in relays), self.links.team.base.name]

    def moved(self, fleet: Radios, relays: list[int]) -> "Chains":
        """Those of a fleet in which only these relays are somewhere else."""
        other = copy.copy(self)
        other.fleet, other.snrs_db, other.blocked = fleet, self.snrs_db.copy(), self.blocked.copy()
        other._forget()
        other._update(relays)
        return other

    def shadowed(self, shadows_db: Floats) -> "Chains":
        """With these further losses between each relay and the base."""
        other = self.moved(self.fleet, [])
        other.snrs_db[self.base, :-1] -= shadows_db
        other.snrs_db[:-1, self.base] -= shadows_db
        return other

    def _update(self, relays: list[int], channel: CheckedModel | None = None) -> None:
        is_new = np.isin(np.arange(self.base), relays)
        one, other = np.nonzero(np.triu(is_new | is_new[:, None], 1))
        if len(one):
            self._put(one, other, (self.fleet.at(one), self.fleet.at(other)), channel)
        if relays:
            self._put(self.base, relays, (self.links.base, self.fleet.at(relays)), channel)

    def _put(
        self,
        first: Ints | int,
        second: Ints | list[int],
        ends: tuple[Radios, Radios],
        channel: CheckedModel | None,
    ) -> None:
        found = self.links.heard(*ends, channel)
        self.snrs_db[first, second] = found.there_db + SAME_DB
        self.snrs_db[second, first] = found.back_db + SAME_DB
        self.blocked[first, second] = self.blocked[second, first] = found.blocked
        self._forget()

    def _forget(self) -> None:
        for outdated in ("tree", "onward_db"):
            vars(self).pop(outdated, None)

    def made_exact(self) -> "Chains":
        """These chains, once each link that they use is worked out as a plan's links are."""
        if not self.links.scenario.uavs.position_error_m:  # then all are quick to get
            self._update(list(range(self.base)), self.links.exact)
            return self
        done: set[tuple[int, int]] = set()
        while new := {self.ends_of(relay) for relay in range(self.base)} - done:
            for first, second in new:
                ends = self.station(first), self.station(second)
                self._put(first, [second], ends, self.links.exact)
            done |= new
        return self

    def ends_of(self, relay: int) -> tuple[int, int]:
        """Of the relay's link to its parent. The base, which is on the ground, comes first."""
        parent = int(self.tree.parents[relay])
        return max(relay, parent), min(relay, parent)

    @property
    def margins_db(self) -> Floats:
        return np.minimum(self.snrs_db, self.snrs_db.T) - self.links.least_snr_db

    @cached_property
    def tree(self) -> Tree:
        return Tree.of(self.margins_db, self.blocked)

    def joined_without(self, lost: list[int]) -> Flags:
        """Which stations still have a chain if these relays are gone."""
        margins_db = self.margins_db
        margins_db[lost] = margins_db[:, lost] = -np.inf
        return Tree.of(margins_db, self.blocked).joined

    @cached_property
    def onward_db(self) -> dict[int, list[float]]:
        """For each station that has a chain, the SNRs along its quickest one."""
        from scipy.sparse.csgraph import dijkstra

        works = self.margins_db >= 0
        airtimes = np.zeros(works.shape)  # to SciPy, 0 is no link
        rates_bps = self.links.access.lone_bps(self.snrs_db[works])
        airtimes[works] = rates_bps.max(initial=1) / rates_bps
        times, onward = dijkstra(airtimes.T, indices=self.base, return_predecessors=True)
        found: dict[int, list[float]] = {self.base: []}
        for station in np.argsort(times)[1 : np.isfinite(times).sum()].tolist():
            found[station] = [self.snrs_db[station, onward[station]], *found[onward[station]]]
        return found
