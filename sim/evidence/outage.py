"""Each link's predicted outage, from the distribution of its channel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optimizer import Link
from optimizer.channel.hover_mean import hover_means
from optimizer.channel.rician import fading_cdf
from optimizer.compiled import Floats
from optimizer.plan import node_positions_m
from scenarios import Scenario
from sim.evidence.statistics import Bursts, Interval, mean_interval
from sim.network.radio import fading_memory_slots, geometry, hover_memory_slots
from sim.network.setup import Setup

LEAST_PLACEMENTS, MOST_PLACEMENTS = 2**11, 2**16  # of the whole fleet, under hover error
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


def link_ends_m(setup: Setup, link: Link, errors: Floats) -> tuple[Floats, Floats]:
    """The link's two ends for each (sample, xyz) of standard normal `errors`."""
    sigma_m = setup.scenario.simulation.hover_sigma_m
    sender_m, receiver_m = setup.nodes_m[link.sender], setup.nodes_m[link.receiver]
    if not link.on_ground:  # only the difference of two independent errors matters
        return sender_m, receiver_m + np.sqrt(2) * sigma_m * errors
    if link.sender in setup.uavs:
        return sender_m + sigma_m * errors, receiver_m
    return sender_m, receiver_m + sigma_m * errors


def outage_at(scenario: Scenario, link: Link, sender_m: Floats, receiver_m: Floats) -> Floats:
    """With the link's ends at these points."""
    elevation_rad, least_fade = geometry(scenario, link, sender_m, receiver_m)
    if link.on_ground:
        return fading_cdf(scenario.channel, elevation_rad, least_fade)
    return np.asarray(least_fade > 1, float)


def predict_link(model: Scenario, setup: Setup, link: Link) -> LinkOutage:
    """In the channel of `model`, to a small share of the outage however rare it is."""

    def given_hover(errors: Floats) -> Floats:
        return outage_at(model, link, *link_ends_m(setup, link, errors))

    if model.simulation.hover_sigma_m:
        return LinkOutage(hover_means(given_hover, np.random.default_rng(0)))
    return LinkOutage(given_hover(np.zeros((1, 3))))


def predict_together(
    scenario: Scenario,
    positions_m: Floats,
    links: Sequence[Link],
    placements: int = LEAST_PLACEMENTS,
) -> Floats:
    """(link, placement): the outages at the same placements of the whole fleet, since links that
    share a UAV fail together. Without hover error there is one placement."""
    sending_m = {
        name: point[None] for name, point in node_positions_m(scenario, positions_m).items()
    }
    receiving_m = dict(sending_m)
    if sigma_m := scenario.simulation.hover_sigma_m:
        from scipy.stats.qmc import Sobol

        errors = ndtri(Sobol(2 * positions_m.size, rng=0).random(placements).clip(1e-12))
        now, fresh = errors.T.reshape(2, -1, 3, placements).transpose(0, 1, 3, 2)
        # A UAV sends on a slot after it received, and has moved a little by then.
        correlation = math.exp(-(hover_memory_slots(scenario) ** -2))
        later = correlation * now + math.sqrt(1 - correlation**2) * fresh
        for uav, point_m in enumerate(positions_m):
            receiving_m[f"U{uav + 1}"] = point_m + sigma_m * now[uav]
            sending_m[f"U{uav + 1}"] = point_m + sigma_m * later[uav]
    return np.array(
        [
            outage_at(scenario, link, sending_m[link.sender], receiving_m[link.receiver])
            for link in links
        ]
    )


def placements_for(scenario: Scenario, links: int) -> int:
    """Several for each independent state of the hover error that the run goes through."""
    settings = scenario.simulation
    states = settings.slots * settings.replications / _block_slots(hover_memory_slots(scenario))
    wanted = min(PLACEMENTS_PER_STATE * states, MOST_PLACEMENTS, MOST_CELLS / links)
    return max(2 ** round(math.log2(wanted)), LEAST_PLACEMENTS)


def bursts(scenario: Scenario, link: Link, given_hover: Floats) -> Bursts:
    """`given_hover` is the link's outage at each placement."""
    fading_slots = fading_memory_slots(scenario) * link.on_ground
    hover_slots, mean = hover_memory_slots(scenario), given_hover.mean()
    from_hover = given_hover.var() / max(mean * (1 - mean), 1e-300) if link.on_ground else 1.0
    return Bursts(
        _block_slots(fading_slots + min(from_hover, 1.0) * hover_slots),
        _block_slots(max(fading_slots, hover_slots)),
    )


def _block_slots(memory_slots: float) -> float:
    """No function of a Gaussian process is more correlated than the process, whose
    autocorrelation sums to at most this."""
    return 1 + math.sqrt(math.pi) * float(memory_slots)
