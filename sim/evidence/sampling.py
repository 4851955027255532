"""Each link's outage in the simulated channel, measured by importance sampling.

A ground link is in outage when its two scattered components fall in a disc. The chance of the
square round that disc needs only the normal distribution function. So draws are made inside the
square, and put through the simulator's own fading: the outage is the square's chance times the
share that fail. The predictor's distribution function plays no part.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from optimizer.channel.hover_mean import hover_means
from optimizer.compiled import Floats
from sim.evidence.outage import link_ends_m
from sim.evidence.statistics import Interval, binomial_interval, mean_interval
from sim.network.fading import Conditions, Flags, Scatter, fading_power
from sim.network.setup import Setup
from sim.network.streams import Purpose, stream

DRAWS = 8000  # half or more of them fail, which gives the outage to about 2% or better
HOVER_DRAWS = 2  # at each of the hover errors


class StillSample(NamedTuple):
    """Of a link whose ends keep their places."""

    square: float  # the chance of the region in which the draws were made
    failed: int

    @property
    def outage(self) -> float:
        return self.square * self.failed / DRAWS

    def interval(self, level: float) -> Interval:
        low, high = binomial_interval(self.failed, DRAWS, level)
        return self.square * low, self.square * high


class HoverSample(NamedTuple):
    estimates: Floats  # independent of each other

    @property
    def outage(self) -> float:
        return min(float(self.estimates.mean()), 1.0)

    def interval(self, level: float) -> Interval:
        return mean_interval(self.estimates, level)


Sample = StillSample | HoverSample


def sample_outage(setup: Setup, index: int) -> Sample | None:
    """None for a link with nothing random in it: any one slot shows its outage."""
    scenario, link = setup.scenario, setup.links[index]
    rng = stream(scenario.seed, 0, Purpose.SAMPLING, index)

    def given_hover(errors: Floats) -> Floats:
        scatter, least_fade = Conditions.of(
            setup.world, link, *link_ends_m(setup.world, link, errors)
        )
        if scatter is None:
            return (least_fade > 1).astype(float)
        draws = (_draw(scatter, least_fade, len(errors), rng) for _ in range(HOVER_DRAWS))
        return np.mean([square * failed for square, failed in draws], axis=0)

    if scenario.simulation.hover_sigma_m:
        return HoverSample(hover_means(given_hover, rng))
    scatter, least_fade = setup.conditions[index]
    if scatter is None:
        return None
    square, failed = _draw(scatter, least_fade, DRAWS, rng)
    return StillSample(square.item(), int(failed.sum()))


class _Square(NamedTuple):
    """Round a disc of two standard normal variates, as ranges of their distribution function."""

    low: Floats  # (variate, ...)
    width: Floats

    @staticmethod
    def round(centre: Floats, radius: Floats) -> "_Square":
        """The disc's centre is at (`centre`, 0)."""
        centre, radius = np.broadcast_arrays(centre, radius)
        middle = np.array([centre, np.zeros_like(centre)])
        low = ndtr(middle - radius)
        return _Square(low, ndtr(middle + radius) - low)

    @property
    def chance(self) -> Floats:
        return self.width[0] * self.width[1]


def _draw(
    scatter: Scatter, least_fade: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Flags]:
    """The chance of a region that holds every outage, and whether each draw inside it is one."""
    radius = np.atleast_1d(np.sqrt(least_fade))
    square = _Square.round(-scatter.direct / scatter.spread, radius / scatter.spread)
    chance, draws = square.chance, np.empty((count, 3 if scatter.blocked_gain else 2))
    if scatter.blocked_gain:
        # Two squares, for in sight and blocked: each is drawn in proportion to its chance.
        blocked = _Square.round(np.zeros(1), radius * np.sqrt(2 / scatter.blocked_gain))
        in_sight = chance * ndtr(scatter.clear_below)
        chance = in_sight + blocked.chance * ndtr(-scatter.clear_below)
        is_clear = rng.random(count) * chance < in_sight
        square = _Square(*np.where(is_clear, square, blocked))
        draws[:, 2] = np.where(is_clear, -np.inf, np.inf)
    uniform = square.low + square.width * rng.random((2, count))
    draws[:, :2] = ndtri(uniform.clip(1e-300, 1 - 1e-16)).T
    return chance, fading_power(scatter, draws) < least_fade
