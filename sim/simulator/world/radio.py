"""The link budget: how deep a fade a link survives at its fixed rate.

It is written apart from the optimiser's, so that each run can check one against the other.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer import ChannelModel, Link, Plan
from optimizer.channel.checked import CheckedLaw, CheckedModel
from optimizer.channel.kinds import is_papers, model_for
from optimizer.nodes import Kind, kind_of
from optimizer.plan import antenna_points_m, ends_of, flying_ends
from optimizer.planning.entry import on_the_map
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.schema import from_db
from sim.simulator.world.ground_error import drawn_error

# A link that does not fade is planned at exactly its capacity: rounding must not break it.
RATE_TOLERANCE = 1e-6
GAIN_TOLERANCE = 1e-7  # the same, for other models, in which any link may be without fading
LATTICE_SHARE = 1 / 16  # of the hover error: rounding to that adds 0.03% to its variance


class World(NamedTuple):
    """The radios, the channel and the nodes: as simulated, as predicted from, or as planned."""

    scenario: Scenario
    channel: CheckedModel
    nodes_m: dict[str, Floats]  # with terrain, above sea level

    @staticmethod
    def of(scenario: Scenario, positions_m: Floats, own: ChannelModel | None = None) -> "World":
        scenario = on_the_map(scenario, positions_m)
        return World(scenario, model_for(scenario, own), antenna_points_m(scenario, positions_m))

    @staticmethod
    def planned(plan: Plan) -> "World":
        return World.of(plan.scenario, plan.positions_m, plan.channel)

    def on_drawn_map(self, replication: int) -> "World":
        """With the error that the map has in this replication, if it has any."""
        obstacles, sigma_m = self.channel.obstacles, self.scenario.map_error_m
        if not (obstacles and sigma_m):
            return self
        error_m = sigma_m * drawn_error(obstacles.ground.warp.box, self.scenario.seed, replication)
        return self._replace(channel=self.channel.among(obstacles.with_error(error_m)))

    def for_slots(self, replication: int) -> "World":
        """As one replication draws it."""
        true, sigma_m = self.on_drawn_map(replication), self.scenario.simulation.hover_sigma_m
        if not (true.channel.obstacles and sigma_m):
            return true
        obstacles = true.channel.obstacles.on_lattice(LATTICE_SHARE * sigma_m)
        return true._replace(channel=true.channel.among(obstacles))

    def fades(self, link: Link) -> bool:
        return self.channel.fading(ends_of(link, *self.ends_m(link))) is not None

    def wanders(self, link: Link) -> bool:
        """Whether hover error moves either of its ends."""
        return bool(self.scenario.simulation.hover_sigma_m) and any(
            flying_ends(self.scenario, link)
        )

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
    elevation_rad, papers = np.arctan2(height_m, across_m), is_papers(world.channel)
    rate_bps_hz = link.rate_bps_hz * (1 - RATE_TOLERANCE if papers and not link.on_ground else 1)
    needed_snr = math.expm1(min(math.log(2) * rate_bps_hz / link.bandwidth_fraction, 500))
    slice_hz = link.bandwidth_fraction * radio.bandwidth_hz
    noise_w = from_db(radio.noise_dbm_per_hz + radio.snr_gap_db - 30) * slice_hz
    if not papers:
        gain = np.exp(world.channel.log_gain(ends_of(link, sender_m, receiver_m)) + GAIN_TOLERANCE)
        return Geometry(elevation_rad, needed_snr * noise_w / (gain * link.power_w))
    exponent = channel.path_loss_exponent if link.on_ground else 2
    snr_at_1m = channel.reference_gain * link.power_w / noise_w
    path_loss = np.maximum(np.hypot(across_m, height_m), 1.0) ** exponent
    if obstruction := world.channel.obstruction(ends_of(link, sender_m, receiver_m)):
        path_loss = path_loss * 10 ** (obstruction.loss_db / 10)
    return Geometry(elevation_rad, needed_snr * path_loss / snr_at_1m)


def law_conditions(
    world: World, link: Link, sender_m: Floats, receiver_m: Floats
) -> tuple[CheckedLaw | None, Floats]:
    """The law of the link's fading, and the least fading power that it survives."""
    law = world.channel.fading(ends_of(link, sender_m, receiver_m))
    return law, geometry(world, link, sender_m, receiver_m).least_fade


def fading_memory_slots(scenario: Scenario) -> float:
    """The lag at which the scattered field's autocorrelation, exp(-(π·f·lag)²), falls to 1/e."""
    settings = scenario.simulation
    return 1 / (math.pi * settings.doppler_hz * settings.slot_s) if settings.doppler_hz else 0.0


def hover_memory_slots(scenario: Scenario) -> float:
    settings = scenario.simulation
    return settings.hover_time_s / settings.slot_s if settings.hover_sigma_m else 0.0
