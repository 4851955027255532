"""The margin that a link needs to meet its outage target while its UAVs wander.

Margins here are natural logarithms of a ratio of powers. The search uses a rough formula, and the
links of the finished plan each get the margin that their outage, averaged over the error, asks for.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from optimizer.channel.antennas import turning_loss_db
from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.ends import Ends, Flies
from optimizer.channel.hover_mean import Aim, seeded_lattices, variates
from scenarios import Scenario
from scenarios.arrays import Floats

FADING_SHARE = 0.98  # of the outage target is planned for, since the average is only an estimate
# A link that does not fade fails for as long as an excursion lasts, and its margin costs little.
STEADY_SHARE = 0.1
USUAL_EXPONENT = 2.5  # for rough margins and the scale of a first step
SHIFTS = 4
MOST_MARGIN = 200.0


def reach_m(scenario: Scenario, air: bool) -> float:
    """By how much a link is longer than planned, about as often as it may fail."""
    sigma_m, outage = scenario.uavs.position_error_m, scenario.channel.outage
    return float(-ndtri(outage * STEADY_SHARE) * math.sqrt(2) if air else -ndtri(outage)) * sigma_m


def rough_margin(
    log_fade: Floats,
    exponent: float,
    length_m: Floats,
    reach_m: Floats | float,
    by_angle: Floats | float = 0.0,
) -> Floats:
    """The fade and the excursion are taken as independent normal losses. The excursion lengthens
    the link, and loses `by_angle` in the antennas' patterns."""
    depth = np.maximum(-log_fade, 0.0)
    by_length = exponent * np.log1p(reach_m / length_m)
    return np.hypot(depth, np.hypot(by_length, by_angle)) - depth


def rough_margin_of(
    channel: CheckedModel, ends: Ends, log_fade: Floats, reach_m: Floats | float
) -> Floats:
    """`rough_margin` for links in any channel."""
    by_angle = turning_loss_db(channel.antennas, ends, reach_m) * NATS_PER_DB
    return rough_margin(log_fade, USUAL_EXPONENT, ends.length_m, reach_m, by_angle)


def needed_margin(scenario: Scenario, channel: CheckedModel, ends: Ends, flies: Flies) -> float:
    """One link's margin for position error, beyond its fading's quantile. It is never negative."""
    if not any(flies):
        return 0.0
    law, outage = channel.fading(ends), scenario.channel.outage
    log_fade = np.log(np.ones(1) if law is None else law.ppf(outage))
    least = channel.log_gain(ends) + log_fade
    target = outage * (STEADY_SHARE if law is None else FADING_SHARE)

    def outages(errors: Floats) -> Callable[[float], Floats]:
        """At each error, as a function of the margin."""
        moved = ends.moved(scenario.uavs.position_error_m * errors, flies)
        needed, there = least - channel.log_gain(moved), channel.fading(moved)
        if there is None:
            return lambda margin: (needed > margin).astype(float)
        return lambda margin: there.cdf(np.exp(needed - margin))

    margin = rough_margin(log_fade, 2, ends.length_m, reach_m(scenario, ends.air)).item()
    for _ in range(4):
        # The errors that matter depend on the margin, so look again if the guess was far out.
        margin, was_close = _solve(outages, margin, target, variates(channel, ends.air))
        if was_close:
            break
    return margin


def _solve(
    outages: Callable[[Floats], Callable[[float], Floats]], guess: float, target: float, width: int
) -> tuple[float, bool]:
    aim = Aim.at(lambda errors: outages(errors)(guess), seeded_lattices(1, width, SHIFTS))
    errors, weights = aim.weighted_errors()
    outage_with = outages(errors)

    @cache
    def excess(margin: float) -> float:
        means = (weights * outage_with(margin).reshape(weights.shape)).mean(axis=1)
        return math.log((means.mean() + means.std()) / target + 1e-30)

    at_guess = excess(guess)
    low, high = (0.0, guess) if at_guess <= 0 else (guess, 2 * guess + 1e-9)
    while at_guess > 0 and excess(high) > 0:
        if high > MOST_MARGIN:  # it strays where there is no signal
            return MOST_MARGIN, True
        low, high = high, 2 * high
    margin = 0.0 if excess(low) <= 0 else 1.002 * brentq(excess, low, high, rtol=1e-3)
    return margin, abs(at_guess) < 2 or margin == guess
