"""The paper's channel: a power law, and fading that depends on a ground link's elevation."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import least_squares
from scipy.optimize.elementwise import find_root

from optimizer.channel.ends import elevations_rad, lengths_m
from optimizer.channel.model import ChannelModel
from optimizer.channel.models.mixture import Mixture
from scenarios.arrays import Flags, Floats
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


class Rician(ChannelModel):
    reciprocal, name = True, "rician"

    def __init__(self, channel: Channel) -> None:
        self.channel = channel

    def mean_gain_db(self, sender_m: Floats, receiver_m: Floats, air: bool) -> Floats:
        exponent = 2 if air else self.channel.path_loss_exponent
        return 10 * np.log10(
            self.channel.reference_gain / lengths_m(receiver_m - sender_m) ** exponent
        )

    def fading(self, sender_m: Floats, receiver_m: Floats, air: bool) -> Mixture | None:
        return None if air else fading_law(self.channel, elevations_rad(sender_m, receiver_m))


def rician_factor(channel: Channel, elevation_rad: ArrayLike) -> Floats:
    """κ, which is linear in decibels from the horizon to overhead. Below, it is the horizon's."""
    horizon_db, overhead_db = channel.rician_k_db
    share = np.maximum(elevation_rad, 0) / (np.pi / 2)
    return 10 ** ((horizon_db + (overhead_db - horizon_db) * share) / 10)


def fading_law(channel: Channel, elevation_rad: ArrayLike) -> Mixture:
    kappa = rician_factor(channel, elevation_rad)
    if channel.environment is None:
        return Mixture(kappa)
    environment = ENVIRONMENTS[channel.environment]
    return Mixture(
        kappa,
        environment.clear_probability(np.maximum(elevation_rad, 0)),
        from_db(environment.clear_loss_db),
        from_db(environment.blocked_loss_db),
    )


def fading_cdf(channel: Channel, elevation_rad: ArrayLike, power: ArrayLike) -> Floats:
    """The probability that the fading power, blockage included, is below `power`."""
    return fading_law(channel, elevation_rad).cdf(power)


def exact_quantile(channel: Channel, elevation_rad: ArrayLike) -> Floats:
    """φ: the fading power that a link falls below with probability `channel.outage`."""

    def excess(log_power: Floats, elevation_rad: Floats) -> Floats:
        return fading_cdf(channel, elevation_rad, np.exp(log_power)) / channel.outage - 1

    bracket = (np.log(channel.outage) - 10, 0.0)
    root = find_root(excess, bracket, args=(elevation_rad,), tolerances={"xatol": 1e-13})
    if not root.success.all():
        raise ArithmeticError(f"no fading power has the outage {channel.outage:g}")
    return np.exp(root.x)


def logistic_curve(constants: Logistic, elevation_rad: ArrayLike) -> Floats:
    b1, b2, c1, c2 = constants
    return c1 + c2 * special.expit(b1 + b2 * np.sin(np.maximum(elevation_rad, 0)))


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


def blocked_quantile(channel: Channel, elevation_rad: ArrayLike) -> Floats:
    """The fading power that a plan counts on behind a ridge. No curve was fitted to that."""
    if channel.quantile == "none":
        return np.ones_like(elevation_rad, dtype=float)
    law = fading_law(channel, elevation_rad)._replace(kappa=np.zeros_like(elevation_rad))
    return law.ppf(channel.outage)


def papers_quantile(channel: Channel, elevation_rad: Floats, blocked: Flags) -> Floats:
    """The fading power that a plan counts on, for ground links of which some may be blocked."""
    in_sight = planning_quantile(channel, elevation_rad)
    if not blocked.any():
        return in_sight
    return np.where(blocked, blocked_quantile(channel, elevation_rad), in_sight)
