"""Keeps the UAVs of a large fleet apart during a climb.

With many more UAVs than places that need one, the spare ones huddle, since a short hop is cheap.
Nearly every climb would then break the separation, and to mend that with SLSQP takes far longer
than the climb. So a crowd climbs with a penalty for coming close, and is nudged apart at the end.
"""

import math

from optimizer.channel.layouts.compiled_rician import squared_distance
from optimizer.compiled import kernel
from scenarios.arrays import Floats

CROWD = 20  # a fleet of more UAVs than this
STIFFNESS = 0.3  # in ln η, for all the UAVs together, were each on top of one other
SWEEPS = 30


@kernel
def penalty(positions_m: Floats, separation_m: float, slopes: Floats) -> float:
    """What to take from ln η. Its part is added to `slopes`, which are those of `Layout.slopes`."""
    total, stiffness = 0.0, STIFFNESS / (len(positions_m) * separation_m * separation_m)
    for one in range(len(positions_m)):
        for other in range(one):
            apart_m = math.sqrt(squared_distance(positions_m, one, other))
            if apart_m < separation_m:
                total += stiffness * (separation_m - apart_m) * (separation_m - apart_m)
                push = 2 * stiffness * (separation_m - apart_m) / max(apart_m, 1e-9)
                for axis in range(3):
                    offset_m = positions_m[one, axis] - positions_m[other, axis]
                    slopes[one, axis] += push * offset_m
                    slopes[other, axis] -= push * offset_m
    return total


@kernel
def nudge_apart(
    positions_m: Floats, separation_m: float, lowest_m: float, highest_m: float
) -> None:
    """Move each two that are too close away from each other, a few times over. Some may stay so."""
    for _ in range(SWEEPS):
        moved = False
        for one in range(len(positions_m)):
            for other in range(one):
                apart_m = math.sqrt(squared_distance(positions_m, one, other))
                if 0 < apart_m < separation_m:
                    moved, share = True, 0.6 * (1.0001 * separation_m - apart_m) / apart_m
                    for axis in range(3):
                        step_m = share * (positions_m[one, axis] - positions_m[other, axis])
                        positions_m[one, axis] += step_m
                        positions_m[other, axis] -= step_m
                    positions_m[one, 2] = min(max(positions_m[one, 2], lowest_m), highest_m)
                    positions_m[other, 2] = min(max(positions_m[other, 2], lowest_m), highest_m)
        if not moved:
            return
