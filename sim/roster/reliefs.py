"""When each of a base's stations is relieved, with as few spare aircraft as can be found.

One rule is tried from many starts: the next spare goes to the station that wants it soonest.
Equal stations, relieved in turn at even intervals, need the fewest possible (Arribas, Cholvi and
Mancuso, arXiv 2205.12656), and that is the first start. Unequal ones are NP-hard.
"""

import heapq
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from scenarios.arrays import Floats, Ints
from sim.roster.sorties import SAME_TIME_S, Station

LEAST_STAY_S = 60.0  # time enough for a handover
# By which a relief comes early, as shares of a whole flight. More would only add sorties.
MOST_MARGIN, MARGINS = 0.15, (0.1, 0.06, 0.03)
STEPS, MOST_TRIES = 100_000, 2000  # for each number of spares


class Relief(NamedTuple):
    station: int
    at_s: float  # from the start of the service
    spare: int  # the reliefs of one spare follow each other


class Start(NamedTuple):
    """For each station: the time of its first relief, and how often it wants one after that."""

    firsts_s: Floats
    stays_s: Floats


def fewest_spares(stations: Sequence[Station], service_s: float, at_least: int) -> int:
    def will_do(spares: int) -> bool:
        return next(solutions(stations, service_s, spares, False), None) is not None

    too_few, step = at_least - 1, 1
    while not will_do(too_few + step):
        too_few, step = too_few + step, 2 * step
    return bisect_left(range(too_few + step), True, too_few + 1, key=will_do)


def solutions(
    stations: Sequence[Station], service_s: float, spares: int, with_margin: bool
) -> Iterator[list[Relief]]:
    """Each way that is found to do with so many spares. `with_margin`, the first of them spend
    part of any time that the spares have left over on earlier reliefs."""
    if with_margin:
        yield from _found(stations, service_s, spares, _with_margins(stations, spares), STEPS)
        for margin in MARGINS:
            wary = [each._replace(hold_s=_shortened_s(each, margin)) for each in stations]
            yield from _found(wary, service_s, spares, _starts(wary, spares), STEPS // 10)
    yield from _found(stations, service_s, spares, _starts(stations, spares), STEPS)


def _found(
    stations: Sequence[Station], service_s: float, spares: int, starts: Iterator[Start], steps: int
) -> Iterator[list[Relief]]:
    for start in starts:
        reliefs, is_whole = _dispatched(stations, service_s, spares, start)
        if is_whole:
            yield reliefs
        if (steps := steps - len(reliefs) - len(stations)) < 0:
            return


def _dispatched(
    stations: Sequence[Station], service_s: float, spares: int, start: Start
) -> tuple[list[Relief], bool]:
    """The reliefs up to the first that would be late, and whether none would."""
    ready, end_s = [(-math.inf, spare) for spare in range(spares)], service_s - SAME_TIME_S
    wanting = [
        (float(first_s) - station.out_s, index, 0.0)
        for index, (station, first_s) in enumerate(zip(stations, start.firsts_s, strict=True))
        if station.hold_s < end_s
    ]
    heapq.heapify(wanting)
    found, stays_s = list[Relief](), start.stays_s.tolist()
    while wanting and ready:
        takeoff_s, index, last_s = heapq.heappop(wanting)
        station, (ready_s, spare) = stations[index], ready[0]
        at_s = max(takeoff_s, ready_s) + station.out_s
        if last_s + station.hold_s >= end_s and at_s > end_s - LEAST_STAY_S:
            continue  # the last aircraft can stay to the end
        if at_s > last_s + station.hold_s + SAME_TIME_S:
            return found, False
        found.append(Relief(index, at_s, spare))
        heapq.heapreplace(ready, (at_s + station.back_s + station.turnaround_s, spare))
        heapq.heappush(wanting, (at_s + stays_s[index] - station.out_s, index, at_s))
    return found, not wanting


def _shortened_s(station: Station, margin: float, most_s: float = math.inf) -> float:
    """Its hold, less this share of its whole flight, or `most_s`."""
    margin_s = min(margin * station.flight_s, most_s)
    return max(station.hold_s - margin_s, station.hold_s / 2)


def _in_turn(stations: Sequence[Station], stays_s: ArrayLike, order: Ints | None = None) -> Start:
    """The first reliefs are spread evenly, by default from the shortest hold to the longest."""
    if order is None:
        order = np.argsort(np.argsort([each.hold_s for each in stations], kind="stable"))
    least_s = np.minimum([each.hold_s for each in stations], LEAST_STAY_S)
    wanted_s = np.maximum(stays_s, least_s)
    return Start((order + 1) / len(stations) * wanted_s, wanted_s)


def _with_margins(stations: Sequence[Station], spares: int) -> Iterator[Start]:
    slack_s = _slack_s(stations, spares)
    for share in (0.7, 0.5, 0.9, 0.3):
        yield _in_turn(stations, [_shortened_s(s, MOST_MARGIN, share * slack_s) for s in stations])


def _starts(stations: Sequence[Station], spares: int) -> Iterator[Start]:
    """Those with the fewest sorties come first, and then random ones."""
    holds_s, slack_s = np.array([each.hold_s for each in stations]), _slack_s(stations, spares)
    for margin_s in (0, slack_s / 2, slack_s, 2 * slack_s):
        yield _in_turn(stations, holds_s - margin_s)
    rng, count = np.random.default_rng(0), len(stations)
    for _ in range(MOST_TRIES):
        yield _in_step(stations, rng)
        margins_s = rng.exponential(slack_s + 1, count) * rng.random(count)
        yield _in_turn(stations, holds_s - margins_s, rng.permutation(count))


def _slack_s(stations: Sequence[Station], spares: int) -> float:
    """By how much every hold could be shorter, if the spares were never idle."""
    holds_s, relief_s = np.array([(each.hold_s, each.relief_s) for each in stations]).T

    def idle(margin_s: float) -> float:
        return spares - float((relief_s / (holds_s - margin_s)).sum())

    most_s = 0.9 * holds_s.min()
    if idle(0) <= 0:
        return 0.0
    return most_s if idle(most_s) >= 0 else float(brentq(idle, 0, most_s))


def _in_step(stations: Sequence[Station], rng: np.random.Generator) -> Start:
    """Every station's stay divides one cycle, and their reliefs follow end to end."""
    holds_s = np.array([each.hold_s for each in stations])
    cycle_s = rng.choice(holds_s) * rng.integers(1, 4)
    stays_s = cycle_s / np.ceil(cycle_s / holds_s - 1e-9)
    arrivals_s, takeoff_s = np.empty(len(stations)), 0.0
    for index in rng.permutation(len(stations)):
        arrivals_s[index] = takeoff_s + stations[index].out_s
        takeoff_s += stations[index].relief_s
    # The service may start anywhere in the cycle: where no first sortie is very short.
    firsts_s = (arrivals_s + cycle_s * rng.random((16, 1))) % stays_s
    return Start(firsts_s[firsts_s.min(axis=1).argmax()], stays_s)
