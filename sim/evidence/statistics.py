"""The two tests behind the verdict: on a link's outages, and on a pair's throughput."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from optimizer.compiled import Floats, Ints

FALSE_ALARM_RATE = 1e-3  # for a whole run, shared equally among its tests
RESOLUTION = 0.01  # a run must be able to detect a throughput error of this share
CONFIDENCE = 0.95  # of the intervals that are reported


def half_width(samples: Floats, level: float) -> float:
    """Of the two-sided t interval of the mean that misses with probability `level`."""
    if len(samples) < 2:
        return math.inf
    return float(
        -special.stdtrit(len(samples) - 1, level / 2)
        * samples.std(ddof=1)
        / math.sqrt(len(samples))
    )


def binomial_tails(count: float, trials: float, probability: float) -> tuple[float, float]:
    """P(X ≤ count) and P(X ≥ count), extended to counts that are not whole."""
    at_most = 1.0 if count >= trials else special.betaincc(count + 1, trials - count, probability)
    at_least = 1.0 if count <= 0 else special.betainc(count, trials - count + 1, probability)
    return float(at_most), float(at_least)


class OutageCount(NamedTuple):
    outages: Ints  # (replication,)
    slots: int  # in each replication
    burst_slots: float  # 1 if slots are independent

    @property
    def share(self) -> float:
        return float(self.outages.mean() / self.slots)

    def deviation(self, probability: float, level: float) -> int:
        """+1 or -1 if the outage is significantly above or below `probability`, and else 0.

        Independent slots get the exact binomial test. Correlated ones get the replications' t
        test, which rare bursts would fool; so a binomial test on whole bursts must agree.
        """
        trials = self.slots * len(self.outages) / self.burst_slots
        at_most, at_least = binomial_tails(self.share * trials, trials, probability)
        if min(at_most, at_least) >= level / 2:
            return 0
        if self.burst_slots > 1 and abs(self.share - probability) <= half_width(
            self.outages / self.slots, level
        ):
            return 0
        return 1 if self.share > probability else -1

    def interval(self) -> list[float]:
        """Clopper-Pearson, or from the replications if slots are correlated."""
        tail = (1 - CONFIDENCE) / 2
        count, trials = int(self.outages.sum()), self.slots * len(self.outages)
        low = special.betaincinv(count, trials - count + 1, tail) if count else 0.0
        high = special.betaincinv(count + 1, trials - count, 1 - tail) if count < trials else 1.0
        if self.burst_slots > 1:
            half = half_width(self.outages / self.slots, 2 * tail)
            low, high = min(low, self.share - half), max(high, self.share + half)
        return [max(float(low), 0.0), min(float(high), 1.0)]


def queue_shortfall(variance: float, drift: float, slots: int) -> float:
    """The most that a queue is expected to hold back of the long-run amount, in `slots` slots.

    It is the expected maximum of a random walk with this variance and drift in each slot: it
    grows like √slots at critical load, and is bounded at any other.
    """
    critical = math.sqrt(2 * variance * slots / math.pi)
    return min(critical, variance / (2 * abs(drift))) if drift else critical


class ThroughputTest(NamedTuple):
    errors: Floats  # (replication,): empirical less predicted
    below: float  # how far the mean may fall short for reasons that the model knows
    above: float

    def margins(self, level: float) -> tuple[float, float]:
        noise = half_width(self.errors, level)
        return noise + self.below, noise + self.above

    def agrees(self, level: float) -> bool:
        below, above = self.margins(level)
        return bool(-below <= np.mean(self.errors) <= above)
