"""Scenarios for the tests: the recorded ones, small ones, and random ones."""

from dataclasses import fields
from functools import cache

import numpy as np
from hypothesis import strategies as st

import optimizer
import scenarios
from benchmarks.cases import BEST_KNOWN, load_case
from scenarios.loading import with_overrides

SHORT = {"simulation.slots": 4000, "simulation.replications": 10}
QUICK = {"optimizer.effort": 0.1, "optimizer.bound_effort": 0}
seeds = st.integers(0, 2**32)


@cache
def best_plan(name):
    return optimizer.allocate(load_case(name), BEST_KNOWN[name]["positions_m"])


def from_ends(ends_m, uavs, overrides=None):
    pairs = [
        {"source": source, "destination": target} for source, target in np.asarray(ends_m).tolist()
    ]
    return scenarios.from_dict({"uavs": {"count": uavs}, "pairs": pairs}, overrides)


def chain(overrides=None):
    """One pair and one UAV: two faded hops. Returns the scenario and its plan."""
    scenario = from_ends([[[0, 0], [200, 0]]], 1, overrides)
    return scenario, optimizer.allocate(scenario, [[60, 0, 70]])


def random_instance(seed, extreme=False, most_pairs=8, most_uavs=4):
    """A scenario and a placement. Extreme ones span the whole range that the solver supports."""
    rng = np.random.default_rng(seed)
    pairs, uavs = rng.integers(1, most_pairs + 1), rng.integers(1, most_uavs + 1)
    side_m = 10 ** (rng.uniform(1, 5) if extreme else rng.uniform(2, 2.9))
    decades = 1.5 if extreme else 0.3
    ends_m = rng.random((pairs, 2, 2)) * side_m
    if rng.random() < 0.2:
        ends_m[:, 1] = ends_m[0, 1]
    overrides = {
        "uavs.power_w": (2 * 10 ** rng.uniform(-decades, decades, uavs)).tolist(),
        "uavs.min_separation_m": 0,
        "channel.path_loss_exponent": rng.uniform(2, 6 if extreme else 2.6),
    }
    for pair in range(1, pairs + 1):
        overrides[f"pairs.{pair}.weight"] = 10 ** rng.uniform(-decades, decades)
        overrides[f"pairs.{pair}.source_power_w"] = 0.03 * 10 ** rng.uniform(-decades, decades)
    positions_m = np.c_[rng.random((uavs, 2)) * side_m, rng.uniform(30, 150, uavs)]
    if extreme and rng.random() < 0.3:
        positions_m[-1] = positions_m[0]
    return from_ends(ends_m, uavs, overrides), positions_m


def assert_same(run, other):
    for item in fields(run.log):
        assert np.array_equal(getattr(run.log, item.name), getattr(other.log, item.name)), item.name


def random_world(seed):
    """Low powers, so that routes split and hop; and every feature at random."""
    scenario, positions_m = random_instance(seed, most_pairs=3, most_uavs=5)
    rng = np.random.default_rng(seed)

    def any_of(*options):
        return options[rng.integers(len(options))]

    uavs = len(positions_m)
    events = [
        {
            "at_s": rng.integers(0, 15) / 100,
            "fail": f"U{uav + 1}",
            "replan_after_s": any_of(None, 0, 0.01, 0.04),
        }
        for uav in rng.permutation(uavs)[: rng.integers(0, uavs + 1)]
    ]
    simulation = {
        "slots": 150,
        "replications": 1,
        "windows": any_of(1, 7, 500),
        "warmup_slots": any_of(0, 20),
        "max_retries": any_of(0, 1, "unlimited"),
        "buffer_bytes": any_of(None, 300, 5000),
        "doppler_hz": any_of(None, 30),
    }
    traffic = {
        "model": any_of("saturated", "constant", "poisson", "on-off"),
        "load": any_of(0.5, 2),
        "packet_bytes": any_of(20, 1500),
    }
    for table in (simulation, *events):
        for key in [key for key, value in table.items() if value is None]:
            del table[key]
    world = {
        "uavs.power_w": 0.002,
        "channel.outage": 0.1,
        "simulation": simulation,
        "traffic": traffic,
        "events": events,
        "seed": seed,
    }
    scenario = with_overrides(scenario, world)
    return scenario, optimizer.allocate(scenario, positions_m)


def real_radios(seed, pairs):
    """Overrides with some of: masts, a cap, margins and shadowing."""
    rng = np.random.default_rng([seed, 1])
    settings = {
        "radio.antenna_height_m": rng.uniform(0, 40),
        f"pairs.{rng.integers(pairs) + 1}.source_height_m": rng.uniform(0, 250),
        f"pairs.{rng.integers(pairs) + 1}.destination_height_m": rng.uniform(0, 250),
        "radio.max_efficiency_bps_hz": 10 ** rng.uniform(-0.5, 1.2),
        "channel.margin_db": rng.uniform(0, 10),
        "channel.air_margin_db": rng.uniform(0, 30),
        "channel.shadowing_db": rng.uniform(0, 6),
    }
    return {key: value for key, value in settings.items() if rng.random() < 0.6}
