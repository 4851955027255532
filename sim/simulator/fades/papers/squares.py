"""The small region of a fade's normal variates that holds every outage.

A ground link is in outage when its two scattered components fall in a disc. The chance of the
square round that disc needs only the normal distribution function, and so does a draw inside it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from scenarios.arrays import Floats
from sim.simulator.fades.papers.fading import Scatter


class Square(NamedTuple):
    """Round a disc of two standard normal variates, as ranges of their distribution function."""

    low: Floats  # (variate, ...)
    width: Floats

    @staticmethod
    def round(centre: Floats, radius: Floats) -> "Square":
        """The disc's centre is at (`centre`, 0)."""
        centre, radius = np.broadcast_arrays(centre, radius)
        middle = np.array([centre, np.zeros_like(centre)])
        low = ndtr(middle - radius)
        return Square(low, ndtr(middle + radius) - low)

    @property
    def chance(self) -> Floats:
        return self.width[0] * self.width[1]


class OutageRegion(NamedTuple):
    """A square for when the link is in sight; and with blockage, another for when it is not."""

    clear: Square
    blocked: Square | None
    clear_chance: Floats  # of being in sight, and in that square
    chance: Floats  # of being in either

    @staticmethod
    def of(scatter: Scatter, least_fade: Floats) -> "OutageRegion":
        radius = np.atleast_1d(np.sqrt(least_fade))
        clear = Square.round(-scatter.direct / scatter.spread, radius / scatter.spread)
        if scatter.blocked_gain is None:
            return OutageRegion(clear, None, clear.chance, clear.chance)
        blocked = Square.round(np.zeros(1), radius * np.sqrt(2 / scatter.blocked_gain))
        in_sight = clear.chance * ndtr(scatter.clear_below)
        chance = in_sight + blocked.chance * ndtr(-scatter.clear_below)
        return OutageRegion(clear, blocked, in_sight, chance)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(draw, variate): standard normal variates, given that they fall in the region."""
        square, draws = self.clear, np.empty((count, 3 if self.blocked else 2))
        if self.blocked:
            is_clear = rng.random(count) * self.chance < self.clear_chance
            square = Square(*np.where(is_clear, square, self.blocked))
            draws[:, 2] = np.where(is_clear, -np.inf, np.inf)
        ranks = rng.random((2, count))
        ranks *= square.width
        ranks += square.low
        ndtri(ranks.clip(1e-300, 1 - 1e-16, out=ranks), out=draws.T[:2])
        return draws
