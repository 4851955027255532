"""What a radio at each of many spots gets from a fleet."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.coverage.chains import Chains
from optimizer.coverage.links import Radios
from scenarios.arrays import Flags, Floats, Ints

SPOTS_AT_ONCE = 500_000
NOBODY = -1


class Reception(NamedTuple):
    """Each field is (spot,). Stations with no chain to the base are left out."""

    margin_db: Floats  # of the strongest link; NaN where the ground is not known
    station: Ints  # at that link's other end; NOBODY if it does not work
    rate_bps: Floats  # to the base, by the quickest route
    in_sight: Flags  # whether some chain has no link that is blocked

    @property
    def covered(self) -> Flags:
        return self.margin_db >= 0

    @property
    def doubtful(self) -> Flags:
        return self.covered & ~self.in_sight

    @staticmethod
    def of_nobody(count: int) -> "Reception":
        return Reception(
            margin_db=np.full(count, -np.inf, np.float32),
            station=np.full(count, NOBODY, np.int16),
            rate_bps=np.zeros(count, np.float32),
            in_sight=np.zeros(count, bool),
        )


def reception(
    chains: Chains,
    spots_m: Floats,
    progress: Callable[[int, int], None] | None = None,
    among: list[int] | None = None,
    floor_db: float | None = None,
) -> Reception:
    """At each (spot, xy), from all stations or from those `among` them. A margin under `floor_db`
    may come out far lower."""
    stations = [each for each in chains.onward_db if among is None or each in among]
    links, found = chains.links, Reception.of_nobody(len(spots_m))
    for start in range(0, len(spots_m), SPOTS_AT_ONCE):
        spots = links.spots(spots_m[start : start + SPOTS_AT_ONCE])
        is_known = ~np.isnan(spots.points_m[:, 2])
        known, heard = spots.at(is_known), Reception.of_nobody(is_known.sum())
        for turn, station in enumerate(stations if is_known.any() else (), 1):
            _add(heard, station, *from_station(chains, station, known, floor_db))
            if progress:
                progress(start + len(is_known) * turn // len(stations), len(spots_m))
        for field, values in zip(found, heard, strict=True):
            field[start + np.flatnonzero(is_known)] = values
        found.margin_db[start + np.flatnonzero(~is_known)] = np.nan
    found.station[~found.covered] = NOBODY
    return found


def from_station(
    chains: Chains, station: int, spots: Radios, floor_db: float | None
) -> tuple[Floats, Floats, Flags]:
    """The margin, the rate and the sight of `Reception`, by this station alone."""
    links, radio = chains.links, chains.station(station)
    heard = links.heard(spots, radio, links.round(radio), floor_db)
    works, rate_bps = heard.margin_db >= 0, np.zeros(len(spots.points_m))
    rate_bps[works] = links.access.lone_bps(heard.there_db[works], chains.onward_db[station])
    return heard.margin_db, rate_bps, works & ~heard.blocked & chains.tree.in_sight[station]


def _add(found: Reception, station: int, margin_db: Floats, rate_bps: Floats, sees: Flags) -> None:
    found.station[margin_db > found.margin_db] = station
    np.maximum(found.margin_db, margin_db, out=found.margin_db)
    np.maximum(found.rate_bps, rate_bps, out=found.rate_bps)
    found.in_sight[sees] = True
