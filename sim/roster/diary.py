"""The times at which each leg would meet one that is fixed already."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from optimizer.flight import LEEWAY_S
from sim.roster.spacing import Spacing

COMFORT_S = 20  # a wider gap than the leeway is taken where there is room for it
MOST_MOVE_S = 600


class Diary:
    def __init__(self, spacing: Spacing, service_s: float) -> None:
        self._spacing, self._zero = spacing, 2 * MOST_MOVE_S
        self._taken = np.zeros((spacing.legs, math.ceil(service_s) + 2 * self._zero), bool)

    def book(
        self,
        uav: str,
        legs: dict[int, float],
        wanted_s: float,
        span_s: tuple[float, float],
        gaps_s: tuple[int, ...] = (LEEWAY_S, COMFORT_S),
    ) -> float:
        """Fix a time in the span, and a station's `legs`, each so many seconds after it. It is the
        nearest to the one wanted that is clear by as many of `gaps_s` as any is."""
        earlier, later = np.clip([wanted_s - span_s[0], span_s[1] - wanted_s], 0, MOST_MOVE_S)
        moves = np.arange(-int(earlier) - COMFORT_S, int(later) + COMFORT_S + 1)
        taken, booked = np.zeros(len(moves), bool), []
        for which, after_s in legs.items():
            if clashes := self._spacing.clashes(uav, which):
                leg, others, offsets_s = clashes
                second = self._zero + round(wanted_s + after_s)
                taken |= self._taken[leg, second + moves]
                booked.append((others, second + offsets_s))
        inner = slice(COMFORT_S, -COMFORT_S)
        is_near = [maximum_filter1d(taken, 2 * gap_s + 1)[inner] for gap_s in gaps_s]
        move = int(moves[inner][np.lexsort((np.abs(moves[inner]), *is_near[::-1]))[0]])
        for others, seconds in booked:
            is_within = (seconds + move >= 0) & (seconds + move < self._taken.shape[1])
            self._taken[others[is_within], seconds[is_within] + move] = True
        return wanted_s + move
