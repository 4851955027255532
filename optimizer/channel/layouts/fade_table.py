"""A model's planned fades, looked up: a law's quantile takes far longer than all else in a solve.

In most models the fade depends only on how far the second end is across and above the first. The
table is used only if it bears that out on many links like those that the search will try.
"""

import math
from collections.abc import Callable

import numpy as np

from optimizer.channel.checked import NATS_PER_DB
from optimizer.channel.ends import Ends
from scenarios import ScenarioError
from scenarios.arrays import Floats

LogFades = Callable[[Ends], Floats | float]
STEP, LEAST_STEPS = 0.15, 8  # between the table's points, in asinh of metres
TOLERANCE = 0.05 * NATS_PER_DB
BEYOND = 2.0  # times as far across as the furthest trial, since a climb may stray


def tabled(exact: LogFades, trials: Ends) -> LogFades:
    """A quick form of `exact` if there is one that is right on these links; or else `exact`."""
    try:
        wanted = exact(trials)
        if np.ptp(wanted) == 0:
            level = float(np.max(wanted))
            return lambda ends: level
        quick = _spline(exact, trials)
    except ScenarioError:  # at a place that the search may never ask about
        return exact
    return quick if np.abs(quick(trials) - wanted).max() <= TOLERANCE else exact


def _offsets(ends: Ends) -> tuple[Floats, Floats]:
    """Across and up, from any ground node. In asinh, a fade is about as smooth at any length."""
    offset_m = ends.receiver_m - ends.sender_m
    up_m = np.where(ends.downward, -offset_m[..., 2], offset_m[..., 2])
    return np.arcsinh(np.hypot(offset_m[..., 0], offset_m[..., 1])), np.arcsinh(up_m)


def _spline(exact: LogFades, trials: Ends) -> LogFades:
    from scipy.interpolate import RectBivariateSpline

    across, up = _offsets(trials)
    axes = _points(0.0, across.max() + math.log(BEYOND)), _points(up.min(), up.max() + STEP)
    across_m, up_m = np.sinh(np.meshgrid(*axes, indexing="ij")).reshape(2, -1)
    first_m = trials.ground_first().sender_m[0]
    grid = Ends(first_m, first_m + np.c_[across_m, 0 * across_m, up_m], trials.air)
    spline = RectBivariateSpline(*axes, np.reshape(exact(grid), (len(axes[0]), -1)))
    return lambda ends: spline.ev(*_offsets(ends))


def _points(low: float, high: float) -> Floats:
    return np.linspace(low, high, max(int((high - low) / STEP), LEAST_STEPS) + 1)
