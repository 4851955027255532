"""An aircraft for the tests, and its model written again, leg by leg."""

import math
from itertools import pairwise

import numpy as np

import optimizer
import scenarios
from tests.cases import QUICK
from tests.terrains import LAT, LON

QUAD = {
    "endurance_min": 36,
    "mass_kg": 3.8,
    "payload_kg": 0.3,
    "speed_mps": 12,
    "climb_mps": 4,
    "descent_mps": 3,
    "min_hold_min": 12,
}
# The standard atmosphere's table: metres, and kilograms in a cubic metre.
DENSITIES = {0: 1.225, 500: 1.1673, 1000: 1.1116, 1500: 1.0581, 2000: 1.0065, 3000: 0.9091}


def flown(*bases_m, **aircraft):
    """Overrides that add the aircraft, with a base at each point."""
    bases = [{"name": f"B{n}", "position": list(at)} for n, at in enumerate(bases_m, 1)]
    return {"aircraft": QUAD | aircraft, "bases": bases, **QUICK}


def on_flat(positions_m, overrides=None):
    """The plan with its UAVs there, and a base at the origin."""
    data = {
        "origin": {"lat": LAT, "lon": LON},
        "uavs": {"count": len(positions_m)},
        "pairs": [{"source": [-100, 50], "destination": [100, 50]}],
    }
    scenario = scenarios.from_dict(data, flown((0, 0)) | (overrides or {}))
    return optimizer.allocate(scenario, positions_m)


def ring_m(count, radius_m, height_m=100):
    angles = 2 * np.pi * np.arange(count) / count
    return np.c_[radius_m * np.cos(angles), radius_m * np.sin(angles), np.full(count, height_m)]


def leg_s(aircraft, start_m, end_m, speed_mps=None):
    level_s = math.dist(start_m[:2], end_m[:2]) / (speed_mps or aircraft.speed_mps)
    up_m = end_m[2] - start_m[2]
    return max(level_s, up_m / aircraft.climb_mps, -up_m / aircraft.descent_mps)


def battery_left(aircraft, path_m, stays_s, speed_mps=None):
    """The share that is left after (point, xyz) above sea level, with a stay at each point."""

    def draw(height_m):
        density = np.interp(height_m, *np.transpose([*DENSITIES.items()])) / DENSITIES[0]
        weight = 1 + aircraft.payload_kg / aircraft.mass_kg
        return weight**1.5 / math.sqrt(density) / (60 * aircraft.endurance_min)

    left = 1 - sum(draw(at[2]) * stay_s for at, stay_s in zip(path_m, stays_s, strict=True))
    for start_m, end_m in pairwise(path_m):
        climb_s = max(end_m[2] - start_m[2], 0) / aircraft.climb_mps
        flying_s = leg_s(aircraft, start_m, end_m, speed_mps)
        left -= (flying_s + climb_s / 5) * draw((start_m[2] + end_m[2]) / 2)
    return left


def left_after(aircraft, trip):
    way = trip.way
    path_m = np.vstack([way.out_m, way.onward_m, way.back_m])
    stays_s = np.zeros(len(path_m))
    stays_s[[len(way.out_m), -len(way.back_m)]] = way.wait_s, 60 * trip.hold_min
    return battery_left(aircraft, path_m, stays_s, aircraft.speed_mps - aircraft.wind_mps)
