"""How many batteries and chargers a base needs to keep its roster."""

import heapq
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Ints
from sim.roster.sorties import SAME_TIME_S, Sortie, Station


class Stores(NamedTuple):
    """What each base has. None is as many as it needs."""

    batteries: int | None = None
    chargers: int | None = None
    charge_min: float = 60.0  # from the reserve to full

    def charge_s(self, station: Station, flown_s: float) -> float:
        """A battery that was flown for less than it could be is charged sooner."""
        return 60 * self.charge_min * min(flown_s / station.flight_s, 1)


class Need(NamedTuple):
    batteries: int
    chargers: int
    runs_out_s: float | None  # the first take-off for which the base has no charged battery


def need(sorties: Sequence[Sortie], stations: dict[str, Station], stores: Stores) -> Need:
    """Of one base's sorties. A battery goes on a charger, in turn, as soon as it has landed."""
    sorties = sorted(sorties, key=lambda each: each.land_s)
    takeoffs_s, landings_s = np.array([(each.takeoff_s, each.land_s) for each in sorties]).T
    charges_s = np.array(
        [stores.charge_s(stations[s.uav], s.land_s - s.takeoff_s) for s in sorties]
    )
    charged_s = _charged_s(landings_s, charges_s, stores.chargers)
    takeoffs_s.sort()
    in_use = _in_use(takeoffs_s, charged_s)
    is_short = in_use > (np.inf if stores.batteries is None else stores.batteries)
    chargers = stores.chargers
    if chargers is None:  # the fewest with which no more batteries are needed

        def is_enough(count: int) -> bool:
            ready_s = _charged_s(landings_s, charges_s, count)
            return bool(_in_use(takeoffs_s, ready_s).max() <= in_use.max())

        chargers = bisect_left(range(in_use.max()), True, key=is_enough)
    return Need(
        int(in_use.max()), chargers, float(takeoffs_s[is_short][0]) if is_short.any() else None
    )


def _charged_s(landings_s: Floats, charges_s: Floats, chargers: int | None) -> Floats:
    if chargers is None or chargers >= len(landings_s):
        return landings_s + charges_s
    if not chargers:
        return np.full(len(landings_s), np.inf)
    free_s, charged_s = [0.0] * chargers, []
    for landing_s, charge_s in zip(landings_s.tolist(), charges_s.tolist(), strict=True):
        charged_s.append(max(free_s[0], landing_s) + charge_s)
        heapq.heapreplace(free_s, charged_s[-1])
    return np.array(charged_s)


def _in_use(takeoffs_s: Floats, charged_s: Floats) -> Ints:
    """At each take-off, in order: the batteries that are flying, flat or charging, with its own."""
    returned = np.sort(charged_s).searchsorted(takeoffs_s + SAME_TIME_S)
    return np.arange(1, len(takeoffs_s) + 1) - returned
