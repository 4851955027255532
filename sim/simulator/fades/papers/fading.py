"""The paper's channel: slot by slot, whether a link's capacity reaches its fixed rate.

This is the independent witness: it draws the channel, and reads neither the planning quantile nor
the outage target. It works out the Rician factor and the chance of blockage for itself, so that a
fault in the optimiser's formulas for them shows as a disagreement.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from optimizer.channel import ENVIRONMENTS
from optimizer.compiled import kernel
from scenarios import Scenario
from scenarios.arrays import Flags, Floats
from scenarios.schema import Channel, from_db
from sim.simulator.fades.base import Conditions, Fades, Trial
from sim.simulator.world import fading_memory_slots
from sim.simulator.world.streams import normals


class Scatter(NamedTuple):
    """The law of a ground link's complex coefficient. One entry, or one for each slot."""

    direct: Floats  # the amplitude of the line-of-sight ray
    spread: Floats  # the standard deviation of each of the two scattered components
    clear_below: Floats  # the link is in sight when a third normal variate is below this
    blocked_gain: float | None  # the mean power out of sight; None if nothing blocks

    @staticmethod
    def at(
        channel: Channel, elevation_rad: Floats, behind_ground: Flags | bool = False
    ) -> "Scatter":
        degrees = np.degrees(np.atleast_1d(elevation_rad)).clip(0)
        kappa = 10 ** (np.interp(degrees, (0, 90), channel.rician_k_db) / 10)
        kappa = np.where(behind_ground, 0.0, kappa)
        gain, clear, blocked_gain = 1.0, np.ones(1), None
        if channel.environment:
            environment = ENVIRONMENTS[channel.environment]
            gain = from_db(-environment.clear_loss_db)
            blocked_gain = from_db(-environment.blocked_loss_db)
            clear = expit(environment.b * (degrees - environment.a) - np.log(environment.a))
        return Scatter(
            direct=np.sqrt(gain * kappa / (kappa + 1)),
            spread=np.sqrt(gain / (2 * (kappa + 1))),
            clear_below=ndtri(clear),
            blocked_gain=blocked_gain,
        )


@kernel
def _rician_power(draws: Floats, direct: Floats, spread: Floats, power: Floats) -> None:
    varies = len(direct) > 1
    for slot in range(len(power)):
        now = slot if varies else 0
        real, imaginary = direct[now] + spread[now] * draws[slot, 0], spread[now] * draws[slot, 1]
        power[slot] = real * real + imaginary * imaginary


def fading_power(scatter: Scatter, draws: Floats) -> Floats:
    """The fading powers of (slot, variate) standard normals: Rician, or Rayleigh when blocked."""
    power = np.empty(len(draws))
    _rician_power(draws, scatter.direct, scatter.spread, power)
    if scatter.blocked_gain is None:
        return power
    blocked = scatter.blocked_gain * (draws[:, 0] ** 2 + draws[:, 1] ** 2) / 2
    return np.where(draws[:, 2] < scatter.clear_below, power, blocked)


class Fading:
    """The fading power of one ground link, slot after slot."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        variates = 3 if scenario.channel.environment else 2
        self._normals = normals(rng, variates, fading_memory_slots(scenario))

    def power(self, scatter: Scatter, slots: int) -> Floats:
        return fading_power(scatter, self._normals.take(slots))


class RicianDraws:
    """Every slot of one link, drawn in full."""

    def __init__(self, fades: Fades, trial: Trial, still: Conditions) -> None:
        self._fades, self._trial, self._still = fades, trial, still
        self._fading = Fading(fades.world.scenario, trial.rng)

    def decodes(self, start: int, slots: int) -> Flags:
        scatter, least_fade = self._fades.in_slots(self._trial, self._still, start, slots)
        if scatter is None:
            return np.broadcast_to(least_fade * self._trial.shadow <= 1, slots)
        return self._fading.power(scatter, slots) >= least_fade * self._trial.shadow
