"""Each link's outage in the simulated channel, measured by importance sampling.

Draws are made in the region that holds every outage, and put through the simulator's own fading:
the outage is the region's chance times the share that fail. The predictor's distribution function
plays no part.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.channel import Aim, hover_means, variates
from scenarios.arrays import Floats
from scenarios.schema import from_db
from sim.evidence.outage import link_ends_m
from sim.evidence.statistics import (
    CONFIDENCE,
    Interval,
    binomial_interval,
    half_width,
    mean_interval,
)
from sim.simulator.access.base import Lane
from sim.simulator.network.setup import Setup
from sim.simulator.world.streams import Purpose, stream

DRAWS = 8000  # half or more of them fail, which gives the outage to about 2% or better
HOVER_DRAWS = 2  # at each of the hover errors
# For a link with interferers or several lanes: a round of draws, and the precision that ends them.
BATCHES, BATCH_DRAWS, MOST_ROUNDS, PRECISION = 16, 256, 64, 0.04
# Such a link's rarest outages would need more draws, so its sample is vague by this much.
VAGUE_SHARE = 0.01  # of the outage target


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


class MeanSample(NamedTuple):
    estimates: Floats  # independent of each other
    vague: float = 0.0

    @property
    def outage(self) -> float:
        return min(float(self.estimates.mean()), 1.0)

    def interval(self, level: float) -> Interval:
        low, high = mean_interval(self.estimates, level)
        return max(low - self.vague, 0.0), min(high + self.vague, 1.0)


class Certain(NamedTuple):
    """The outage of a link with nothing random in it."""

    outage: float

    def interval(self, level: float) -> Interval:
        return self.outage, self.outage


Sample = StillSample | MeanSample | Certain


def sample_outage(
    setup: Setup, index: int, shadows_db: Floats | None = None, aim: Aim | None = None
) -> Sample:
    """Sample the link with this index in the log, under these (path,) shadows. An `aim` for its
    hover errors saves looking for one."""
    access, world, link = setup.access, setup.world, setup.links[index]
    fades, lanes = access.fades, access.lanes[index]
    of_paths_db = access.shadows_at(0) if shadows_db is None else shadows_db
    rng, loss = stream(setup.scenario.seed, 0, Purpose.SAMPLING, index), from_db(of_paths_db[index])

    def in_lane(lane: Lane, ends_m: tuple[Floats, Floats], count: int, times: int) -> Floats:
        """(count,): unbiased estimates, each the mean of so many draws."""
        law, least_fade = fades.conditions(lane.link, *ends_m)
        estimates = []
        for _ in range(times):
            heard, weights = access.interference(lane, of_paths_db, count, rng)
            needed = least_fade * loss * (1 + heard)
            chance, failed = (
                (1.0, needed > 1) if law is None else fades.deep_draws(law, needed, count, rng)
            )
            estimates.append(weights * chance * failed)
        return np.mean(estimates, axis=0)

    def in_all_lanes(ends_m: tuple[Floats, Floats], count: int, times: int) -> Floats:
        found = [in_lane(lane, ends_m, count, times) for lane in lanes]
        return np.average(found, 0, [lane.slots for lane in lanes])

    def given_hover(errors: Floats) -> Floats:
        return in_all_lanes(link_ends_m(world, link, errors), len(errors), HOVER_DRAWS)

    def in_still_air() -> Floats:
        estimates = in_all_lanes(world.ends_m(link), BATCHES * BATCH_DRAWS, 1)
        return estimates.reshape(BATCHES, -1).mean(axis=1)

    def in_hover() -> Floats:
        return hover_means(given_hover, rng, variates(world.channel, not link.on_ground))

    interferers, wanders = access.interferers(index), world.wanders(link)
    if not (wanders or any(world.fades(path) for path in (link, *interferers))):
        return Certain(in_all_lanes(world.ends_m(link), 1, 1).item())
    if interferers or len(lanes) > 1:
        return _refined(in_hover if wanders else in_still_air, setup.scenario.channel.outage)
    if wanders:
        return MeanSample(aim.means(given_hover) if aim else in_hover())
    law, least_fade = fades.conditions(lanes[0].link, *world.ends_m(link))
    return StillSample(*fades.count_deep(law, least_fade * loss, DRAWS, rng))


def _refined(estimate: Callable[[], Floats], target: float) -> MeanSample:
    """Sample again and again, until the outage is known well beside the target."""
    rounds = [estimate()]
    while len(rounds) < MOST_ROUNDS:
        estimates = np.mean(rounds, axis=0)
        if half_width(estimates, 1 - CONFIDENCE) <= PRECISION * max(estimates.mean(), target):
            break
        rounds += [estimate() for _ in rounds]
    return MeanSample(np.mean(rounds, axis=0), VAGUE_SHARE * target)
