"""What a flight takes: time, and battery. docs/aircraft.md has the model and its error.

Battery is counted in seconds of hover at sea level, with the payload.
"""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from optimizer.trip import Way
from scenarios.aircraft import Aircraft
from scenarios.arrays import Floats

CLIMB_EXTRA = 0.2  # of the power in hover


class Speeds(Protocol):
    """An aircraft's, or an autopilot's defaults."""

    @property
    def ground_speed_mps(self) -> float: ...

    @property
    def climb_mps(self) -> float: ...

    @property
    def descent_mps(self) -> float: ...


def thin_air(height_m: ArrayLike) -> Floats:
    """The power at this height over that at sea level, in the standard atmosphere."""
    density = (1 - 2.25577e-5 * np.asarray(height_m)) ** 4.25588
    return density**-0.5


def seconds(aircraft: Speeds, across_m: ArrayLike, up_m: ArrayLike) -> Floats:
    """Each leg takes the longer of its level time and its vertical time."""
    vertical_s = np.maximum(
        np.divide(up_m, aircraft.climb_mps), np.divide(up_m, -aircraft.descent_mps)
    )
    return np.maximum(np.divide(across_m, aircraft.ground_speed_mps), vertical_s)


def battery_s(
    aircraft: Aircraft, across_m: ArrayLike, up_m: ArrayLike, height_m: ArrayLike
) -> Floats:
    """Of each leg, whose middle is at `height_m`."""
    climb_s = np.maximum(up_m, 0) / aircraft.climb_mps
    return (seconds(aircraft, across_m, up_m) + CLIMB_EXTRA * climb_s) * thin_air(height_m)


def both_ways_s(
    aircraft: Aircraft, across_m: ArrayLike, up_m: ArrayLike, height_m: ArrayLike
) -> Floats:
    """The battery for each leg, flown there and back."""
    there_s = battery_s(aircraft, across_m, up_m, height_m)
    return there_s + battery_s(aircraft, across_m, np.negative(up_m), height_m)


def leg_seconds(aircraft: Speeds, path_m: Floats) -> Floats:
    """The time of each leg of (point, xyz)."""
    east_m, north_m, up_m = np.diff(path_m, axis=0).T
    return seconds(aircraft, np.hypot(east_m, north_m), up_m)


def longest_hold_s(aircraft: Aircraft, way: Way) -> float:
    """How long it can stay on station, and still land with its reserve."""
    path_m = way.whole_m
    east_m, north_m, up_m = np.diff(path_m, axis=0).T
    middles_m = path_m[1:, 2] - up_m / 2
    flying_s = battery_s(aircraft, np.hypot(east_m, north_m), up_m, middles_m).sum()
    waiting_s = way.wait_s * thin_air(way.out_m[-1, 2])
    return float((60 * aircraft.usable_min - flying_s - waiting_s) / thin_air(way.back_m[0, 2]))
