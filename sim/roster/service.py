"""The share of the time for which each pair is served, over many simulated days."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer import Plan
from scenarios.arrays import Flags, Floats
from sim.evidence.statistics import half_width
from sim.roster.batteries import Stores
from sim.roster.making import Roster, Rostering
from sim.roster.trial import Day, Mishaps, Stays

DEPENDS_FROM = 0.1  # of its rate: a pair that loses less to a station is still served
NOTICED_SHARE = 0.001  # of an area: it depends on a station that covers more than this alone
SORTIES, DAYS_RANGE = 15_000, (3, 200)  # in all the days of one roster


class Share(NamedTuple):
    """For each pair, and then for any area; and last, for all that the plan serves, at once."""

    mean: Floats
    error: Floats  # half the width of its 95% interval

    @staticmethod
    def of(days: Floats) -> "Share":
        return Share(days.mean(axis=0), np.array([half_width(each, 0.05) for each in days.T]))


class Service(NamedTuple):
    days: int
    depends_on: list[list[str]]  # for each pair, and then for any area: its stations
    served: Share
    with_spare: Share
    spare_at: str  # the base at which one more aircraft does the most


def depends_on(plan: Plan) -> list[list[str]]:
    carried: dict[tuple[int, str], float] = defaultdict(float)
    for link in plan.links:
        carried[link.pair, link.sender] += link.rate_bps_hz / plan.rate_bps_hz
    uavs = [uav.name for uav in plan.scenario.nodes.uavs]
    found = [
        [uav for uav in uavs if carried[number, uav] > DEPENDS_FROM * pair.weight]
        for number, pair in enumerate(plan.scenario.pairs, 1)
    ]
    if cover := plan.coverage:
        costly = (hop for hop in cover.chain if cover.share - hop.share_without > NOTICED_SHARE)
        found.append([hop.relay for hop in costly if hop.relay in uavs])
    return found


def tried(
    rostering: Rostering,
    rosters: tuple[Roster, Roster],
    stores: Stores,
    mishaps: Mishaps,
    seed: int,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Service:
    """`rosters` are the one to test, and that with one more aircraft at each base. Bases share
    nothing, so one day of each gives the result for a spare at any one of them."""
    plan, stations = rostering.plan, {each.uav: each for each in rostering.stations}
    of_pairs = depends_on(plan)
    needs = np.array([[uav in uavs for uav in stations] for uavs in of_pairs])
    needs, pair_rows = np.unique(np.vstack([needs, needs.any(axis=0)]), axis=0, return_inverse=True)
    is_served = np.append(plan.planned_bps > 0, [True, True] if plan.coverage else [True])
    days = int(np.clip(SORTIES / len(rosters[0].sorties), *DAYS_RANGE))
    shares: dict[str | None, list[Floats]] = defaultdict(list)
    for day in range(days):
        progress(day, days)
        usual, spared = (
            _from_the_start(
                Day(roster, stations, stores, mishaps, np.random.default_rng([seed, day])).flown(),
                roster.up_s,
            )
            for roster in rosters
        )
        for base in (None, *rosters[0].aircraft):
            stays = {uav: (spared if stations[uav].base == base else usual)[uav] for uav in usual}
            shares[base].append(_shares(stays, needs, rostering.service_s)[pair_rows] * is_served)
    found = {base: Share.of(np.array(of_days)) for base, of_days in shares.items()}
    best = max(rosters[0].aircraft, key=lambda base: found[base].mean[:-1].mean())
    return Service(days, of_pairs, found[None], found[best], best)


def _from_the_start(stays: Stays, up_s: float) -> dict[str, Floats]:
    return {uav: np.reshape(own, (-1, 2)) - up_s for uav, own in stays.items()}


def _shares(stays: dict[str, Floats], needs: Flags, service_s: float) -> Floats:
    """For each row of (row, station): the share of the time in which all its stations are kept."""
    edges_s = np.unique(np.append(np.vstack([*stays.values()]), [0, service_s]).clip(0, service_s))
    middles_s, is_empty = (edges_s[1:] + edges_s[:-1]) / 2, []
    for own in stays.values():
        until_s = np.append(-np.inf, own[:, 1])  # of the latest to have arrived
        is_empty.append(until_s[own[:, 0].searchsorted(middles_s)] < middles_s)
    has_gap = np.any(is_empty, axis=0)
    is_cut = needs.astype(np.float32) @ np.array(is_empty, np.float32)[:, has_gap] > 0
    return 1 - is_cut @ np.diff(edges_s)[has_gap] / service_s
