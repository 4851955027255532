"""How strongly a plan takes each sender to be heard at each receiver.

A plan asks that a link's planned signal be its mode's SNR above the noise plus all interferers.
The planned signal is a deep fade. Against a signal that fades by Rayleigh's law, an interferer's
mean is then a safe figure. A steadier signal fails when the interferer peaks, and needs more room.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.access.tdma.hops import Hops
from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.ends import Ends
from optimizer.channel.layouts.base import Layout
from optimizer.channel.planned import REREADING_DB
from scenarios.arrays import Floats, Ints

LEAST_CHANCE = 1e-4  # at which an interferer's peak is looked up; rarer ones are extrapolated
# Fading powers, as multiples of the planned one, between which a signal's law is taken as even.
FADES = np.r_[0, 0.1, 0.25, np.arange(0.4, 1.7, 0.1), 1.8, 2, 2.5, 3, 4, 5, 7, 10, 14, 20, 40]
PATHS_AT_ONCE = 50_000


class Coupling(NamedTuple):
    """At a hop's receiver, a sender at full power counts as `steady + swing * exposure` times the
    noise."""

    steady: Floats  # (receiver, sender)
    swing: Floats
    exposure: Floats  # (hop,)


class Interference:
    """Remembers the paths between ground nodes, which no placement changes."""

    def __init__(self, layout: Layout) -> None:
        self._scenario, self._planned = layout.scenario, layout.channel
        # The ground's margin is taken the other way: it must not hide an interferer.
        obstacles, terrain = layout.channel.obstacles, layout.scenario.terrain
        lowered = obstacles.with_margin(-terrain.margin_m) if obstacles and terrain else None
        self._strong = layout.channel.among(lowered)
        self._on_ground: Floats | None = None

    def among(self, hops: Hops, chosen: Ints) -> Coupling:
        heard, uavs = np.zeros((2, len(hops.receivers_m), len(hops.senders_m))), hops.uavs
        is_wanted = hops.receiver_radio[:, None] != hops.sender_radio
        if self._on_ground is not None:
            heard[:, uavs:, uavs:], is_wanted[uavs:, uavs:] = self._on_ground, False
        paths = np.argwhere(is_wanted)
        for start in range(0, len(paths), PATHS_AT_ONCE):
            receiver, sender = paths[start : start + PATHS_AT_ONCE].T
            for places, ends in hops.kinds(sender, receiver):
                power = hops.radios.modes.harm * np.exp(hops.power[sender[places]])
                heard[:, receiver[places], sender[places]] = power * self._gains(ends)
        self._on_ground = heard[:, uavs:, uavs:]
        exposure = np.zeros(len(hops.level))
        if self._scenario.channel.quantile != "none":
            for places, ends in hops.kinds(hops.sender[chosen], hops.receiver[chosen]):
                exposure[chosen[places]] = _exposure(self._planned, ends)
        return Coupling(heard[0], heard[1], exposure)

    def _gains(self, ends: Ends) -> Floats:
        """(steady or swing, path). A fade is bounded by a constant plus an exponential variate."""
        settings = self._scenario.channel
        lighter_db = 0.0 if ends.air else settings.shadowing_db * settings.planned_deviations
        gain = np.exp(self._strong.log_gain(ends) + (lighter_db + REREADING_DB) * NATS_PER_DB)
        if settings.quantile == "none" or (law := self._strong.fading(ends)) is None:
            return np.array([gain, 0 * gain])
        if ends.direct and not self._strong.is_own:
            return np.array([gain, gain])  # Rayleigh's, the worst; there may be a million of these
        chance = max(settings.outage, LEAST_CHANCE)
        usual, peak = law.ppf(1 - 1 / math.e), law.ppf(1 - chance)
        swing = (peak - usual) / (-math.log(chance) - 1)
        return gain * np.array([np.maximum(usual, swing), swing])


def _exposure(channel: CheckedModel, ends: Ends) -> Floats | float:
    """By how many times its mean a lone Rayleigh interferer must be overrated, beyond once, for
    each link to meet the outage target."""
    outage = channel.settings.outage
    if (law := channel.fading(ends)) is None:
        return -math.log(outage) - 1
    planned = law.ppf(outage)
    chances = np.diff(law.cdf_of_rows(np.outer(FADES[1:], planned)), axis=0, prepend=0)
    density = chances / np.diff(FADES)[:, None]
    low, high = np.ones(len(planned)), np.full(len(planned), -2 * math.log(outage))
    for _ in range(12):
        times = (low + high) / 2
        beaten = -np.diff(np.exp(-FADES[:, None] * times), axis=0) / times
        is_enough = (density * beaten).sum(axis=0) <= outage
        low, high = np.where(is_enough, low, times), np.where(is_enough, times, high)
    return high - 1
