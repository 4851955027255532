"""Each link's outage in the simulated channel, measured by importance sampling.

Draws are made in the region that holds every outage, and put through the simulator's own fading:
the outage is the region's chance times the share that fail. The predictor's distribution function
plays no part.

Another model's law has no such shape. Its draws are made in the lower tail, through its `ppf`.
"""

from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from optimizer.channel.checked import CheckedLaw
from optimizer.channel.hover_mean import hover_means, variates
from optimizer.channel.kinds import is_papers
from scenarios.arrays import Flags, Floats
from scenarios.schema import from_db
from sim.evidence.outage import link_ends_m
from sim.evidence.statistics import Interval, binomial_interval, mean_interval
from sim.simulator.fades.papers.fading import Conditions, Scatter, fading_power
from sim.simulator.fades.papers.squares import OutageRegion
from sim.simulator.network.setup import Setup
from sim.simulator.world.radio import law_conditions
from sim.simulator.world.streams import Purpose, stream

DRAWS = 8000  # half or more of them fail, which gives the outage to about 2% or better
HOVER_DRAWS = 2  # at each of the hover errors
LEAST_TAIL = 1e-14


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


class Certain(NamedTuple):
    """Of a link with nothing random in it."""

    outage: float

    def interval(self, level: float) -> Interval:
        return self.outage, self.outage


Sample = StillSample | HoverSample | Certain


def sample_outage(setup: Setup, index: int, loss_db: float = 0.0) -> Sample:
    """With a further loss, such as a shadow's."""
    scenario, world, link = setup.scenario, setup.world, setup.links[index]
    rng, loss = stream(scenario.seed, 0, Purpose.SAMPLING, index), from_db(loss_db)
    conditions = Conditions.of if is_papers(world.channel) else law_conditions

    def given_hover(errors: Floats) -> Floats:
        law, least_fade = conditions(world, link, *link_ends_m(world, link, errors))
        if law is None:
            return (least_fade * loss > 1).astype(float)
        draw: Any = _draw if isinstance(law, Scatter) else _draw_in_tail
        draws = (draw(law, least_fade * loss, len(errors), rng) for _ in range(HOVER_DRAWS))
        return np.mean([square * failed for square, failed in draws], axis=0)

    if world.wanders(link):
        return HoverSample(
            hover_means(given_hover, rng, variates(world.channel, not link.on_ground))
        )
    law, least_fade = conditions(world, link, *world.ends_m(link))
    if law is None:
        return Certain(float(least_fade.item() * loss > 1))
    if isinstance(law, Scatter):
        square, failed = _draw(law, least_fade * loss, DRAWS, rng)
        return StillSample(square.item(), int(failed.sum()))
    return _search_tail(law, least_fade * loss, rng)


def _tail(law: CheckedLaw, least_fade: Floats) -> Floats:
    """The chance of a lower tail that holds every outage. The `cdf` only suggests where to look."""
    tail = (1.25 * law.cdf(least_fade)).clip(LEAST_TAIL, 1.0)
    while (short := (tail < 1) & (law.ppf(tail.clip(max=1 - 1e-12)) < least_fade)).any():
        tail = np.where(short, np.minimum(2 * tail, 1.0), tail)
    return tail


def _draw_in_tail(
    law: CheckedLaw, least_fade: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Flags]:
    tail = _tail(law, least_fade)
    return tail, law.ppf(tail * rng.random(count).clip(1e-12, 1 - 1e-12)) < least_fade


def _search_tail(law: CheckedLaw, least_fade: Floats, rng: np.random.Generator) -> StillSample:
    """A `ppf` rises and may be slow, so the sorted draws are searched for the last that fails."""
    tail = _tail(law, least_fade).item()
    ranks = np.sort(tail * rng.random(DRAWS))
    return StillSample(
        tail, bisect_left(ranks, least_fade.item(), key=lambda rank: law.ppf(rank).item())
    )


def _draw(
    scatter: Scatter, least_fade: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Flags]:
    """The chance of a region that holds every outage, and whether each draw inside it is one."""
    region = OutageRegion.of(scatter, least_fade)
    return region.chance, fading_power(scatter, region.draw(count, rng)) < least_fade
