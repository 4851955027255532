"""Areas on flat ground, where a radio's range has a closed form."""

import math
from functools import cache

import optimizer
import scenarios

CARRIER_HZ, POWER_DBM, NOISE_DBM, NEEDED_DB = 2.4e9, 10, -100, 10
SLOW_BPS, FAST_BPS = 1e6, 4e6
RANGE_M = 299_792_458 / CARRIER_HZ / 4 / math.pi * 10 ** ((POWER_DBM - NOISE_DBM - NEEDED_DB) / 20)
HEIGHT_M = 100
FOOT_M = math.sqrt(RANGE_M**2 - (HEIGHT_M - 1.5) ** 2)  # the radius that a UAV covers


def square(west_m, south_m, side_m):
    east_m, north_m = west_m + side_m, south_m + side_m
    return [[west_m, south_m], [east_m, south_m], [east_m, north_m], [west_m, north_m]]


def flat_data(uavs=1, **area):
    """All radios are heard RANGE_M away, which is about a kilometre."""
    modes = [{"rate_bps": SLOW_BPS, "snr_db": NEEDED_DB}, {"rate_bps": FAST_BPS, "snr_db": 16}]
    return {
        "uavs": {"count": uavs, "power_dbm": POWER_DBM, "altitude_m": HEIGHT_M},
        "radio": {
            "access": "tdma",
            "modes": modes,
            "bandwidth_hz": 1e6,
            "noise_dbm_per_hz": NOISE_DBM - 60,
            "source_power_dbm": POWER_DBM,
            "antenna_height_m": 1.5,
        },
        "channel": {"carrier_hz": CARRIER_HZ, "path_loss_exponent": 2, "quantile": "none"},
        "optimizer": {"effort": 0.1},
        "simulation": {"replications": 4},
        "coverage": {"base": [0, 0], **(area or {"polygon": square(-3000, -3000, 6000)})},
    }


def flat(uavs=1, overrides=None, **area):
    return scenarios.from_dict(flat_data(uavs, **area), overrides)


def placed(points_m, overrides=None, **area):
    positions_m = [[x_m, y_m, HEIGHT_M] for x_m, y_m in points_m]
    return optimizer.allocate(flat(len(positions_m), overrides, **area), positions_m)


@cache
def mountain_plan():
    """Two UAVs over the built-in search, near where it puts them."""
    scenario = scenarios.load("search", {"uavs.count": 2, "simulation.replications": 4})
    return optimizer.allocate(scenario, [[2400, 2000, 120], [-2400, 1930, 120]])
