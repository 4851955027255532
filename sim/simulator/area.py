"""Radios at random places in an area, each of which tries to reach the base in a few slots.

Its budgets are its own, and not the planner's. Stations are numbered as the relays, then the base.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.channel import CheckedLaw, CheckedModel, Ends
from optimizer.coverage import Tree
from scenarios import Scenario
from scenarios.arrays import Flags, Floats
from scenarios.place.area import Region
from sim.simulator.world import World
from sim.simulator.world.ground_error import on_drawn_ground
from sim.simulator.world.streams import Purpose, stream

RADIOS, LEAST_RADIOS = 60_000, 20  # in all the replications, and in one
SLOTS = 8  # for each radio
SAME_DB = 0.005  # a plan's link may have exactly no margin


class Radios(NamedTuple):
    """What the radios met. Each field is (replication, radio), or for one replication (radio,)."""

    along: Floats  # where each stood, as the two shares that `Region.at_m` takes
    across: Floats
    covered: Flags  # every link of some chain worked, at the fade that is planned for
    contact: Floats  # the share of its slots in which some chain got through, in the drawn fades


class Lasting(NamedTuple):
    """What all radios of one replication have in common."""

    world: World  # on the ground that was drawn
    fleet_m: Floats  # (relay, xyz) above sea level, with each UAV off by its hover error
    shadows_db: Floats  # (relay,): on their paths to the base

    @staticmethod
    def drawn(world: World, replication: int) -> "Lasting":
        scenario = world.scenario
        relays, rng = scenario.nodes.relays, stream(scenario.seed, replication, Purpose.AREA, 0)
        sigmas_m = [[scenario.simulation.hover_sigma_m * relay.flies] for relay in relays]
        errors_m = np.reshape(sigmas_m, (-1, 1)) * rng.standard_normal((len(relays), 3))
        fleet_m = np.reshape([world.nodes_m[relay.name] for relay in relays], (-1, 3)) + errors_m
        shadows_db = scenario.channel.shadowing_db * rng.standard_normal(len(relays))
        return Lasting(on_drawn_ground(world, replication), fleet_m, shadows_db)


def radios_in_one(scenario: Scenario) -> int:
    return max(RADIOS // scenario.simulation.replications, LEAST_RADIOS)


def try_radios(world: World, region: Region, replication: int) -> Radios:
    scenario, lasting = world.scenario, Lasting.drawn(world, replication)
    assert scenario.coverage
    rng, count = stream(scenario.seed, replication, Purpose.AREA, 1), radios_in_one(scenario)
    along, across = rng.random((2, count))
    heights_m = np.full(count, scenario.coverage.antenna_height_m)
    spots_m = scenario.place.above_sea_m(np.c_[region.at_m(along, across), heights_m])
    known = ~np.isnan(spots_m[:, 2])
    covered, contact = np.zeros(count, bool), np.zeros(count)
    if known.any():
        covered[known], contact[known] = _Air(lasting, rng).tried(spots_m[known])
    return Radios(along, across, covered, contact)


class _Paths(NamedTuple):
    mean_db: Floats  # over the least SNR that works, the weaker way
    planned_db: Floats  # the same, at the fade that is planned for
    blocked: Flags
    law: CheckedLaw | None

    def got_through(self, count: int, rng: np.random.Generator) -> Flags:
        """In so many draws of one path, or in one of each of so many."""
        fades = self.law.rvs(count, rng) if self.law else np.ones(count)
        return fades >= 10 ** (-self.mean_db / 10)


class _Air:
    def __init__(self, lasting: Lasting, rng: np.random.Generator) -> None:
        scenario, channel, nodes_m = lasting.world
        assert scenario.nodes.base
        obstacles = channel.obstacles
        self._of_spots = channel.among(obstacles and obstacles.sampled(obstacles.brisk))
        self._scenario, self._channel, self._rng = scenario, channel, rng
        self._shadows_db, self._base = lasting.shadows_db, len(lasting.fleet_m)
        self._stations_m = np.vstack([lasting.fleet_m, nodes_m[scenario.nodes.base.name]])
        self._powers_w = np.array([*scenario.uavs.powers_w, scenario.nodes.base.power_w])

    def tried(self, spots_m: Floats) -> tuple[Flags, Floats]:
        """Whether a radio at each spot is covered, and the share of its slots in contact."""
        count, tree = len(spots_m), self._tree()
        covered, in_contact = np.zeros(count, bool), np.zeros((SLOTS, count), bool)
        is_up = {self._base: np.ones((SLOTS, count), bool)}
        for station in tree.order:
            if station != self._base:
                parent = tree.parents[station]
                onward = self._between(max(station, parent), np.array([min(station, parent)]))
                draws = onward.got_through(SLOTS * count, self._rng).reshape(SLOTS, count)
                is_up[station] = is_up[parent] & draws
            # A radio that has had all that it could need not try this station too.
            if not len(rest := np.flatnonzero(~(covered & in_contact.all(axis=0)))):
                break
            paths = self._from_spots(spots_m[rest], station)
            covered[rest] |= (paths.planned_db >= 0) & tree.joined[station]
            got_through = [paths.got_through(len(rest), self._rng) for _ in range(SLOTS)]
            in_contact[:, rest] |= is_up[station][:, rest] & got_through
        return covered, in_contact.mean(axis=0)

    def _tree(self) -> Tree:
        shape = (self._base + 1,) * 2
        margins_db, blocked = np.full(shape, -np.inf), np.zeros(shape, bool)
        for station in range(1, self._base + 1):
            paths = self._between(station, np.arange(station))
            margins_db[station, :station] = margins_db[:station, station] = paths.planned_db
            blocked[station, :station] = blocked[:station, station] = paths.blocked
        return Tree.of(margins_db, blocked)

    def _between(self, station: int, relays: np.ndarray) -> _Paths:
        air = station != self._base
        ends = Ends(self._stations_m[[station]], self._stations_m[relays], air)
        shadows_db = 0.0 if air else self._shadows_db[relays]
        powers_w = self._powers_w[station], self._powers_w[relays]
        return self._paths(self._channel, ends, *powers_w, shadows_db - SAME_DB)

    def _from_spots(self, spots_m: Floats, station: int) -> _Paths:
        direct = station == self._base
        ends = Ends(spots_m, self._stations_m[[station]], False, direct, direct)
        shadows_db = self._scenario.channel.shadowing_db * self._rng.standard_normal(len(spots_m))
        powers_w = self._scenario.radio.power_w, self._powers_w[station]
        return self._paths(self._of_spots, ends, *powers_w, shadows_db)

    def _paths(
        self,
        channel: CheckedModel,
        ends: Ends,
        there_w: float,
        back_w: Floats | float,
        shadows_db: Floats | float,
    ) -> _Paths:
        scenario = self._scenario
        there = np.exp(channel.log_gain(ends))
        back = there if channel.model.reciprocal else np.exp(channel.log_gain(ends.turned()))
        received_w = np.minimum(there * there_w, back * back_w)
        mean_db = 10 * np.log10(received_w / _least_received_w(scenario)) - shadows_db
        planned_db = mean_db + 10 * np.log10(channel.quick_fade(scenario.channel, ends))
        blocked = channel.blocked(ends) if channel.obstacles else ends.across_m > ends.horizon_m
        return _Paths(mean_db, planned_db, blocked, channel.fading(ends))


def _least_received_w(scenario: Scenario) -> float:
    """From a sender at its full power."""
    assert scenario.coverage
    radio, least_bps = scenario.radio, scenario.coverage.least_rate_bps or 0.0
    if not radio.takes_turns:
        return scenario.noise_w * math.expm1(least_bps / radio.bandwidth_hz * math.log(2))
    modes = radio.mode_table
    rows = zip(modes.rates_bps, modes.snrs_db, modes.backoffs_db, strict=True)
    needs_db = [snr + backoff for bps, snr, backoff in rows if bps >= least_bps * (1 - 1e-9)]
    return float(scenario.noise_w * 10 ** (min(needs_db) / 10))
