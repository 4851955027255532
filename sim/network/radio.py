"""The link budget: how deep a fade a link survives at its fixed rate.

It is written apart from the optimiser's, so that each run can check one against the other.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer import Link
from optimizer.channel import model_for
from optimizer.channel.checked import CheckedModel
from optimizer.compiled import Floats
from optimizer.nodes import Kind, kind_of
from optimizer.plan import node_positions_m
from scenarios import Scenario
from scenarios.schema import from_db

# A link that does not fade is planned at exactly its capacity: rounding must not break it.
RATE_TOLERANCE = 1e-6


class World(NamedTuple):
    """The radios, the channel and the nodes: as simulated, as predicted from, or as planned."""

    scenario: Scenario
    channel: CheckedModel
    nodes_m: dict[str, Floats]

    @staticmethod
    def of(scenario: Scenario, positions_m: Floats) -> "World":
        return World(scenario, model_for(scenario), node_positions_m(scenario, positions_m))

    def ends_m(self, link: Link) -> tuple[Floats, Floats]:
        return self.nodes_m[link.sender], self.nodes_m[link.receiver]


class Geometry(NamedTuple):
    """Each is a number, or an array over slots or samples."""

    elevation_rad: Floats  # of the UAV; negative if it is below the antenna
    least_fade: Floats  # the fading power at which the capacity equals the link's rate


def geometry(world: World, link: Link, sender_m: Floats, receiver_m: Floats) -> Geometry:
    """The capacity is a·log2(1 + p·gain·fade / noise): solve for the fade at the link's rate."""
    offset_m, radio, channel = receiver_m - sender_m, world.scenario.radio, world.scenario.channel
    across_m = np.hypot(offset_m[..., 0], offset_m[..., 1])
    height_m = offset_m[..., 2] * (1 if kind_of(link.receiver) is Kind.UAV else -1)
    exponent = channel.path_loss_exponent if link.on_ground else 2
    rate_bps_hz = link.rate_bps_hz * (1 if link.on_ground else 1 - RATE_TOLERANCE)
    needed_snr = math.expm1(min(math.log(2) * rate_bps_hz / link.bandwidth_fraction, 500))
    slice_hz = link.bandwidth_fraction * radio.bandwidth_hz
    noise_w = from_db(radio.noise_dbm_per_hz + radio.snr_gap_db - 30) * slice_hz
    snr_at_1m = channel.reference_gain * link.power_w / noise_w
    path_loss = np.maximum(np.hypot(across_m, height_m), 1.0) ** exponent
    return Geometry(np.arctan2(height_m, across_m), needed_snr * path_loss / snr_at_1m)


def fading_memory_slots(scenario: Scenario) -> float:
    """The lag at which the scattered field's autocorrelation, exp(-(π·f·lag)²), falls to 1/e."""
    settings = scenario.simulation
    return 1 / (math.pi * settings.doppler_hz * settings.slot_s) if settings.doppler_hz else 0.0


def hover_memory_slots(scenario: Scenario) -> float:
    settings = scenario.simulation
    return settings.hover_time_s / settings.slot_s if settings.hover_sigma_m else 0.0
