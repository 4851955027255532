"""Each link's predicted outage, from the distribution of its channel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optimizer import Link
from optimizer.channel import fading_cdf
from optimizer.compiled import Floats
from optimizer.plan import node_positions_m
from scenarios import Scenario
from sim.network.radio import fading_memory_slots, geometry, hover_memory_slots

HOVER_SAMPLES = 2048


class Outage(NamedTuple):
    given_hover: Floats  # (link, sample of all UAVs' hover errors); one sample without them
    burst_slots: Floats  # (link,): by how much correlation may multiply the variance of a count

    @property
    def mean(self) -> Floats:
        return self.given_hover.mean(axis=1)


def predict_outage(scenario: Scenario, positions_m: Floats, links: Sequence[Link]) -> Outage:
    nodes_m = {name: point[None] for name, point in node_positions_m(scenario, positions_m).items()}
    samples = 1
    if sigma_m := scenario.simulation.hover_sigma_m:
        from scipy.stats.qmc import Sobol

        samples = HOVER_SAMPLES
        errors = ndtri(Sobol(positions_m.size, rng=0).random(samples).clip(1e-12)).reshape(
            samples, -1, 3
        )
        nodes_m |= {
            f"U{uav + 1}": point + sigma_m * errors[:, uav] for uav, point in enumerate(positions_m)
        }
    given_hover = np.empty((len(links), samples))
    for index, link in enumerate(links):
        elevation_rad, least_fade = geometry(
            scenario, link, nodes_m[link.sender], nodes_m[link.receiver]
        )
        given_hover[index] = (
            fading_cdf(scenario.channel, elevation_rad, least_fade)
            if link.on_ground
            else least_fade > 1
        )

    # No function of a Gaussian process is more correlated than the process, whose
    # autocorrelation sums to at most 1 + √π times its memory.
    mean = given_hover.mean(axis=1)
    from_hover = given_hover.var(axis=1) / np.maximum(mean * (1 - mean), 1e-300)
    memory_slots = fading_memory_slots(scenario) + from_hover * hover_memory_slots(scenario)
    return Outage(given_hover, 1 + np.sqrt(np.pi) * memory_slots)
