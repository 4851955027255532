"""The fading of a ground link, as a function of its elevation."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import least_squares
from scipy.optimize.elementwise import find_root

from optimizer.compiled import Floats
from scenarios.schema import Channel, from_db


class Environment(NamedTuple):
    """Blockage after Al-Hourani, Kandeepan and Lardner (2014)."""

    a: float
    b: float
    clear_loss_db: float
    blocked_loss_db: float

    def clear_probability(self, elevation_rad: ArrayLike) -> Floats:
        return 1 / (1 + self.a * np.exp(-self.b * (np.degrees(elevation_rad) - self.a)))


ENVIRONMENTS = {
    "suburban": Environment(4.88, 0.43, 0.1, 21),
    "urban": Environment(9.61, 0.16, 1, 20),
    "dense-urban": Environment(12.08, 0.11, 1.6, 23),
    "high-rise": Environment(27.23, 0.08, 2.3, 34),
}
Logistic = tuple[float, float, float, float]
PAPER_LOGISTIC: Logistic = (-4.3224, 6.0750, 0.0, 1.0)


def rician_factor(channel: Channel, elevation_rad: ArrayLike) -> Floats:
    """κ, which is linear in decibels from the horizon to overhead."""
    horizon_db, overhead_db = channel.rician_k_db
    share = np.asarray(elevation_rad) / (np.pi / 2)
    return 10 ** ((horizon_db + (overhead_db - horizon_db) * share) / 10)


def fading_cdf(channel: Channel, elevation_rad: ArrayLike, power: ArrayLike) -> Floats:
    """The probability that the fading power, blockage included, is below `power`."""
    kappa, power = rician_factor(channel, elevation_rad), np.asarray(power)
    if channel.environment is None:
        return _rician_cdf(kappa, power)
    environment = ENVIRONMENTS[channel.environment]
    clear = environment.clear_probability(elevation_rad)
    in_sight = _rician_cdf(kappa, power * from_db(environment.clear_loss_db))
    blocked = -np.expm1(-power * from_db(environment.blocked_loss_db))
    return clear * in_sight + (1 - clear) * blocked


def _rician_cdf(kappa: Floats, power: Floats) -> Floats:
    # Beyond 50 the answer is 1 to rounding, and the series is slow.
    return special.chndtr(2 * (kappa + 1) * np.minimum(power, 50), 2, 2 * kappa)


def exact_quantile(channel: Channel, elevation_rad: ArrayLike) -> Floats:
    """φ: the fading power that a link falls below with probability `channel.outage`."""

    def excess(log_power: Floats, elevation_rad: Floats) -> Floats:
        return fading_cdf(channel, elevation_rad, np.exp(log_power)) / channel.outage - 1

    bracket = (np.log(channel.outage) - 10, 0.0)
    root = find_root(excess, bracket, args=(elevation_rad,), tolerances={"xatol": 1e-13})
    return np.exp(root.x)


def logistic_curve(constants: Logistic, elevation_rad: ArrayLike) -> Floats:
    b1, b2, c1, c2 = constants
    return c1 + c2 * special.expit(b1 + b2 * np.sin(elevation_rad))


@lru_cache(maxsize=64)
def logistic_constants(channel: Channel) -> Logistic:
    """(B1, B2, C1, C2): those given, the paper's for the paper's channel, or else a fit."""
    if channel.logistic:
        return channel.logistic
    if (channel.rician_k_db, channel.outage, channel.environment) == ((0, 30), 0.01, None):
        return PAPER_LOGISTIC
    elevation_rad = np.arcsin(np.linspace(0, 1, 201))
    exact = exact_quantile(channel, elevation_rad)

    def residuals(free: Floats) -> Floats:
        return logistic_curve((free[0], free[1], free[2], 1 - free[2]), elevation_rad) - exact

    bounds = ([-50, -50, 0], [50, 50, 0.999])
    b1, b2, c1 = least_squares(residuals, [-4.0, 6.0, 0.01], bounds=bounds).x.tolist()
    return b1, b2, c1, 1 - c1


def planning_quantile(channel: Channel, elevation_rad: ArrayLike) -> Floats:
    """The fading power that a plan counts on, by `channel.quantile`."""
    if channel.quantile == "none":
        return np.ones_like(elevation_rad, dtype=float)
    if channel.quantile == "logistic":
        return logistic_curve(logistic_constants(channel), elevation_rad)
    return exact_quantile(channel, elevation_rad)
