"""Each link's outage in the simulated channel, measured by importance sampling.

Draws are made in the region that holds every outage, and put through the simulator's own fading:
the outage is the region's chance times the share that fail. The predictor's distribution function
plays no part.
"""

from typing import NamedTuple

import numpy as np

from optimizer.channel import hover_means, variates
from scenarios.arrays import Floats
from scenarios.schema import from_db
from sim.evidence.outage import link_ends_m
from sim.evidence.statistics import Interval, binomial_interval, mean_interval
from sim.simulator.network.setup import Setup
from sim.simulator.world.streams import Purpose, stream

DRAWS = 8000  # half or more of them fail, which gives the outage to about 2% or better
HOVER_DRAWS = 2  # at each of the hover errors


class StillSample(NamedTuple):
    """The sampled outage of a link whose ends keep their places."""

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
    """The outage of a link with nothing random in it."""

    outage: float

    def interval(self, level: float) -> Interval:
        return self.outage, self.outage


Sample = StillSample | HoverSample | Certain


def sample_outage(setup: Setup, index: int, loss_db: float = 0.0) -> Sample:
    """Sample the link with this index in the log, under a further loss such as a shadow's."""
    scenario, world, link = setup.scenario, setup.world, setup.links[index]
    rng, loss = stream(scenario.seed, 0, Purpose.SAMPLING, index), from_db(loss_db)
    fades = setup.access.fades

    def given_hover(errors: Floats) -> Floats:
        law, least_fade = fades.conditions(link, *link_ends_m(world, link, errors))
        if law is None:
            return (least_fade * loss > 1).astype(float)
        draws = (
            fades.deep_draws(law, least_fade * loss, len(errors), rng) for _ in range(HOVER_DRAWS)
        )
        return np.mean([chance * failed for chance, failed in draws], axis=0)

    if world.wanders(link):
        return HoverSample(
            hover_means(given_hover, rng, variates(world.channel, not link.on_ground))
        )
    law, least_fade = fades.conditions(link, *world.ends_m(link))
    if law is None:
        return Certain(float(least_fade.item() * loss > 1))
    return StillSample(*fades.count_deep(law, least_fade * loss, DRAWS, rng))
