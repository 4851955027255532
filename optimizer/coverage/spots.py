"""What a radio at each of many spots gets from a fleet."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.coverage.chains import Chains
from optimizer.coverage.links import Heard, Radios
from scenarios.arrays import Flags, Floats, Ints

SPOTS_AT_ONCE = 50_000
GLANCE_SLACK_DB = 0.5  # a glance seldom shows more loss than there is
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
) -> Reception:
    """At each (spot, xy), from all stations or from those `among` them."""
    stations = [each for each in chains.onward_db if among is None or each in among]
    whole = Reception.of_nobody(len(spots_m))
    whole.margin_db[:] = np.nan
    for start in range(0, len(spots_m), SPOTS_AT_ONCE):
        spots = chains.links.spots(spots_m[start : start + SPOTS_AT_ONCE])
        if len(known := np.flatnonzero(~np.isnan(spots.points_m[:, 2]))):
            found = _Listening(chains, spots.at(known)).run(stations)
            for field, part in zip(whole, found, strict=True):
                field[start + known] = part
        if progress:
            progress(start + len(spots.points_m), len(spots_m))
    return whole


class _Listening:
    """A glance at each link shows the best that it could be. Only those that might then change a
    spot's answer get a proper look."""

    def __init__(self, chains: Chains, spots: Radios) -> None:
        self._chains, self._links, self._spots = chains, chains.links, spots
        self._found = Reception.of_nobody(len(spots.points_m))

    def run(self, stations: list[int]) -> Reception:
        links = self._links
        if not links.exact.obstacles or len(stations) < 2:
            for station in stations:
                self._look(station, np.arange(len(self._spots.points_m)))
        else:
            hopes = [
                links.heard(self._spots, self._chains.station(s), links.glance) for s in stations
            ]
            likeliest = np.argmax([hope.margin_db for hope in hopes], axis=0)
            for place, station in enumerate(stations):
                self._look(station, np.flatnonzero(likeliest == place))
            for place, (station, hope) in enumerate(zip(stations, hopes, strict=True)):
                might_matter = self._might_matter(station, hope) & (likeliest != place)
                self._look(station, np.flatnonzero(might_matter))
        self._found.station[~self._found.covered] = NOBODY
        return self._found

    def _might_matter(self, station: int, hope: Heard) -> Flags:
        found, margin_db = self._found, hope.margin_db + GLANCE_SLACK_DB
        is_quicker = self._rate_bps(station, hope.there_db + GLANCE_SLACK_DB) > found.rate_bps
        is_clearer = ~(hope.blocked | found.in_sight) & self._chains.tree.in_sight[station]
        return (margin_db > found.margin_db) | ((margin_db >= 0) & (is_quicker | is_clearer))

    def _rate_bps(self, station: int, snrs_db: Floats) -> Floats:
        rate_bps = self._links.access.lone_bps(snrs_db, self._chains.onward_db[station])
        return rate_bps.astype(np.float32)

    def _look(self, station: int, rows: Ints) -> None:
        if not len(rows):
            return
        found = self._found
        heard = self._links.heard(self._spots.at(rows), self._chains.station(station))
        is_stronger = heard.margin_db > found.margin_db[rows]
        found.margin_db[rows[is_stronger]] = heard.margin_db[is_stronger]
        found.station[rows[is_stronger]] = station
        works = heard.margin_db >= 0
        rate_bps = self._rate_bps(station, heard.there_db) * works
        found.rate_bps[rows] = np.maximum(found.rate_bps[rows], rate_bps)
        found.in_sight[rows] |= works & ~heard.blocked & self._chains.tree.in_sight[station]
