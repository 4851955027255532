"""How much of its area a finished placement covers, counted on spots that the search never saw."""

from collections.abc import Iterator

import numpy as np

from optimizer.cover import Cover, Gap, Hop
from optimizer.coverage.chains import Chains
from optimizer.coverage.spots import from_station
from scenarios.arrays import Flags, Floats, Ints
from scenarios.errors import listed
from scenarios.place.area import Region

SPOTS, TRACK_SPOTS = 40_000, 10_000
MOST_GAPS = 10
NEIGHBOURS = 1.6  # spots that are fewer spacings apart belong to one gap


def counted_m(region: Region) -> Floats:
    return region.even_m(TRACK_SPOTS if region.is_track else SPOTS)


def count(chains: Chains, region: Region) -> tuple[Cover, list[str]]:
    """The plan's record of its area, and its warnings."""
    links, tree, spots_m = chains.links, chains.tree, counted_m(region)
    spots = links.spots(spots_m)
    known = np.flatnonzero(~np.isnan(spots.points_m[:, 2]))
    spots = spots.at(known)
    works, in_sight = np.zeros((2, chains.base + 1, len(spots_m)), bool)
    rate_bps = np.zeros(len(spots_m))
    for station in chains.onward_db:
        margin_db, its_bps, sees = from_station(chains, station, spots, floor_db=0)
        works[station, known], in_sight[station, known] = margin_db >= 0, sees
        rate_bps[known] = np.maximum(rate_bps[known], its_bps)

    def share_without(lost: list[int]) -> float:
        return float(works[chains.joined_without(lost)].any(axis=0).mean())

    def hop(relay: int) -> Hop:
        parent = tree.parents[relay]
        return Hop(
            relay=chains.names[relay],
            to=chains.names[parent],
            margin_db=float(chains.margins_db[relay, parent]),
            rate_bps=float(links.access.lone_bps(chains.snrs_db[[relay], parent])[0]),
            in_sight=not chains.blocked[relay, parent],
            share_without=share_without([relay]),
        )

    covered = works.max(axis=0)
    cover = Cover(
        share=float(covered.mean()),
        without_uavs=share_without([uav.index for uav in links.scenario.nodes.uavs]),
        doubtful=float((covered & ~in_sight.any(axis=0)).mean()),
        size=region.size,
        spacing_m=region.spacing_m(len(spots_m)),
        slowest_bps=float(rate_bps[covered].min()) if covered.any() else 0.0,
        gaps=_gaps(region, spots_m, ~covered),
        chain=tuple(hop(relay) for relay in range(chains.base) if tree.joined[relay]),
    )
    return cover, [*unjoined(chains), *_off_the_ground(region, 1 - len(known) / len(spots_m))]


def unjoined(chains: Chains) -> Iterator[str]:
    """A warning if some relay has no chain to the base."""
    tree = chains.tree
    if lost := np.flatnonzero(~tree.joined).tolist():
        has, it = ("have", "they cover") if lost[1:] else ("has", "it covers")
        yield (
            f"{listed(chains.names[relay] for relay in lost)} {has} no chain to the base, so {it} "
            f"nothing: the nearest lacks {-tree.weakest_db[lost].max():,.1f} dB. Add UAVs, or "
            "raise the base's antenna or the power."
        )


def _off_the_ground(region: Region, share: float) -> Iterator[str]:
    if share:
        yield (
            f"{max(share, 0.001):.1%} of the {region.noun} has no elevation data, and counts as "
            "not covered. Add the missing tiles to terrain.file."
        )


def runs_of(flags: Flags, spots_m: Floats, spacing_m: float) -> list[Ints]:
    """The stretches of a track's even spots at which the flag is set, in order."""
    rows = np.flatnonzero(flags)
    leaps = np.hypot(*np.diff(spots_m[rows], axis=0).T) > 1.01 * spacing_m  # to another track
    return np.split(rows, np.flatnonzero((np.diff(rows) > 1) | leaps) + 1) if len(rows) else []


def _gaps(region: Region, spots_m: Floats, is_lost: Flags) -> tuple[Gap, ...]:
    spacing_m = region.spacing_m(len(spots_m))
    pieces = (runs_of if region.is_track else _patches)(is_lost, spots_m, spacing_m)

    def gap(rows: Ints) -> Gap:
        own_m = spots_m[rows]
        x_m, y_m = own_m[np.hypot(*(own_m - own_m.mean(axis=0)).T).argmin()].tolist()
        from_m = float(rows[0] * spacing_m) if region.is_track else None
        return Gap(len(rows) / len(spots_m), (x_m, y_m), from_m)

    return tuple(map(gap, sorted(pieces, key=len, reverse=True)[:MOST_GAPS]))


def _patches(flags: Flags, spots_m: Floats, spacing_m: float) -> list[Ints]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    if not len(rows := np.flatnonzero(flags)):
        return []
    near = KDTree(spots_m[rows]).query_pairs(NEIGHBOURS * spacing_m, output_type="ndarray")
    graph = coo_array((np.ones(len(near)), tuple(near.T)), (len(rows), len(rows)))
    patch = connected_components(graph, directed=False)[1]
    return np.split(rows[np.argsort(patch, kind="stable")], np.bincount(patch).cumsum()[:-1])
