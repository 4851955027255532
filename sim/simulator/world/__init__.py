"""What surrounds the radios: where the nodes are, their channel, and its lasting errors."""

import math
from typing import NamedTuple

from optimizer import ChannelModel, Link, Plan
from optimizer.channel import CheckedModel, model_for
from optimizer.plan import antenna_points_m, ends_among, flying_ends
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.scenario import under_fleet


class World(NamedTuple):
    """The scenario, its channel and its nodes: as simulated, as predicted from, or as planned."""

    scenario: Scenario
    channel: CheckedModel
    nodes_m: dict[str, Floats]  # with heights above sea level

    @staticmethod
    def of(scenario: Scenario, positions_m: Floats, own: ChannelModel | None = None) -> "World":
        scenario = under_fleet(scenario, positions_m)
        return World(scenario, model_for(scenario, own), antenna_points_m(scenario, positions_m))

    @staticmethod
    def planned(plan: Plan) -> "World":
        return World.of(plan.scenario, plan.positions_m, plan.channel)

    def fades(self, link: Link) -> bool:
        return self.channel.fading(ends_among(link, self.nodes_m)) is not None

    def wanders(self, link: Link) -> bool:
        """Whether hover error moves either of its ends."""
        sigma_m = self.scenario.simulation.hover_sigma_m
        return bool(sigma_m) and any(flying_ends(self.scenario, link))

    def ends_m(self, link: Link) -> tuple[Floats, Floats]:
        return self.nodes_m[link.sender], self.nodes_m[link.receiver]


def fading_memory_slots(scenario: Scenario) -> float:
    """The lag at which the scattered field's autocorrelation, exp(-(π·f·lag)²), falls to 1/e."""
    settings = scenario.simulation
    return 1 / (math.pi * settings.doppler_hz * settings.slot_s) if settings.doppler_hz else 0.0


def hover_memory_slots(scenario: Scenario) -> float:
    settings = scenario.simulation
    return settings.hover_time_s / settings.slot_s if settings.hover_sigma_m else 0.0
