"""Each link's predicted outage, from the distribution of its channel."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optimizer import Link
from optimizer.channel import SHIFTS, hover_means, variates
from optimizer.plan import ends_among, flying_ends
from scenarios import Scenario
from scenarios.arrays import Floats
from sim.evidence.statistics import Bursts, Interval, mean_interval
from sim.simulator.access import Access
from sim.simulator.world import World, fading_memory_slots, hover_memory_slots

LEAST_PLACEMENTS, MOST_PLACEMENTS = 2**11, 2**16  # of the whole fleet, under hover error
LEAST_IN_A_CASE = 16  # of shadows; with fewer, what hover error does in it would not show
MOST_CELLS = 2**23  # links times placements
PLACEMENTS_PER_STATE = 8  # so that the prediction's own error is small beside the run's
ROUNDING = 1e-5  # the distribution function's relative error, and the sampler's, are below this
NEGLIGIBLE = 1e-13  # far below any target; there, neither keeps its relative precision


class LinkOutage(NamedTuple):
    """One link's predicted outage."""

    estimates: Floats  # one, or under hover error several independent ones

    @property
    def mean(self) -> float:
        return min(float(self.estimates.mean()), 1.0)

    def interval(self, level: float) -> Interval:
        """Where the model's true value lies, given the error of working it out."""
        exact = len(self.estimates) == 1
        low, high = (self.mean, self.mean) if exact else mean_interval(self.estimates, level)
        return (
            max(low * (1 - ROUNDING) - NEGLIGIBLE, 0.0),
            min(high * (1 + ROUNDING) + NEGLIGIBLE, 1.0),
        )


def link_ends_m(world: World, link: Link, errors: Floats) -> tuple[Floats, Floats]:
    """The link's two ends for each row of standard normal `errors`."""
    errors_m = world.scenario.simulation.hover_sigma_m * errors
    ends = ends_among(link, world.nodes_m).moved(errors_m, flying_ends(world.scenario, link))
    return ends.sender_m, ends.receiver_m


def predict_link(access: Access, link: Link, loss_db: float = 0.0) -> LinkOutage:
    """The outage under a further loss, to a small share of it, however rare it is."""
    world = access.world

    def given_hover(errors: Floats) -> Floats:
        return access.outage(link, *link_ends_m(world, link, errors), loss_db)

    if world.wanders(link):
        width = variates(world.channel, not link.on_ground)
        return LinkOutage(hover_means(given_hover, np.random.default_rng(0), width))
    return LinkOutage(given_hover(np.zeros((1, 3))))


def predict_in_shadows(access: Access, link: Link, shadows_db: Floats) -> tuple[LinkOutage, Floats]:
    """The mean over these shadows, and the outage in each."""
    if not access.world.wanders(link):
        each = access.outage(link, *access.world.ends_m(link), shadows_db)
        return LinkOutage(each.mean(keepdims=True)), each
    estimates = np.zeros((len(shadows_db), SHIFTS))
    for case in np.argsort(-shadows_db):
        estimates[case] = predict_link(access, link, shadows_db[case]).estimates
        if estimates[case].sum() * len(shadows_db) <= ROUNDING / 10 * estimates.sum():
            break  # the lighter shadows would add nothing
    return LinkOutage(estimates.mean(axis=0)), estimates.mean(axis=1)


def predict_together(
    access: Access, shadows_db: Floats, wanted: float = LEAST_PLACEMENTS, seed: int = 0
) -> Floats:
    """(link, case, placement): the outages at the same placements of the whole fleet, since links
    that share a UAV fail together. `shadows_db` is (case, link).

    The cases share out about `wanted` placements. Without hover error each has one.
    """
    world, links = access.world, access.links
    cases, placements = len(shadows_db), 1
    scenario, sending_m, receiving_m = world.scenario, dict(world.nodes_m), dict(world.nodes_m)
    if sigma_m := scenario.simulation.hover_sigma_m:
        from scipy.stats.qmc import Sobol

        placements = max(2 ** round(math.log2(wanted / cases)), LEAST_IN_A_CASE)
        points = Sobol(6 * scenario.uavs.count, rng=seed).random_base2(
            (cases * placements - 1).bit_length()
        )
        errors = ndtri(points[: cases * placements].clip(1e-12))
        now, fresh = errors.T.reshape(2, -1, 3, len(errors)).transpose(0, 1, 3, 2)
        # A UAV sends on a slot after it received, and has moved a little by then.
        correlation = math.exp(-(hover_memory_slots(scenario) ** -2))
        later = correlation * now + math.sqrt(1 - correlation**2) * fresh
        for uav in scenario.nodes.uavs:
            receiving_m[uav.name] = world.nodes_m[uav.name] + sigma_m * now[uav.index]
            sending_m[uav.name] = world.nodes_m[uav.name] + sigma_m * later[uav.index]
    outages = [
        access.outage(link, sending_m[link.sender], receiving_m[link.receiver], loss_db)
        for link, loss_db in zip(links, shadows_db.T.repeat(placements, axis=1), strict=True)
    ]
    return np.reshape(outages, (len(links), cases, placements))


def placements_for(scenario: Scenario, links: int) -> int:
    """Several for each independent state of the hover error that the run goes through."""
    settings = scenario.simulation
    states = settings.slots * settings.replications / _block_slots(hover_memory_slots(scenario))
    wanted = min(PLACEMENTS_PER_STATE * states, MOST_PLACEMENTS, MOST_CELLS / links)
    return max(2 ** round(math.log2(wanted)), LEAST_PLACEMENTS)


def bursts(world: World, link: Link, given_hover: Floats) -> Bursts:
    """`given_hover` is the link's outage in each (case, placement)."""
    scenario, fades = world.scenario, world.fades(link)
    fading_slots = fading_memory_slots(scenario) if fades else 0.0
    hover_slots = hover_memory_slots(scenario) if world.wanders(link) else 0.0
    mean = given_hover.mean(axis=1)
    variance = max(np.mean(mean * (1 - mean)), 1e-300)
    from_hover = given_hover.var(axis=1).mean() / variance if fades else 1.0
    return Bursts(
        _block_slots(fading_slots + min(from_hover, 1.0) * hover_slots),
        _block_slots(max(fading_slots, hover_slots)),
    )


def _block_slots(memory_slots: float) -> float:
    """No function of a Gaussian process is more correlated than the process, whose
    autocorrelation sums to at most this."""
    return 1 + math.sqrt(math.pi) * float(memory_slots)
