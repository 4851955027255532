"""Every link's SNR at a placement, and the chain rule from those SNRs to the UAV positions.

A gain here is the logarithm of a link's SNR with the whole band and its transmitter's whole
budget, at the fading power that the plan counts on.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from optimizer.channel.rician import planning_quantile
from optimizer.compiled import Floats, inner, kernel
from optimizer.per_link import PerLink
from scenarios import Scenario
from scenarios.schema import Channel

SPLINE_PIECES = 1024


class Layout(NamedTuple):
    """A scenario as arrays."""

    sources_m: Floats  # (pair, xy)
    destinations_m: Floats  # (pair, xy)
    weights: Floats  # (pair,)
    source_gain: Floats  # (pair,): at 1 m
    uav_gain: Floats  # (uav,): at 1 m
    exponent: float
    spline: Floats  # (piece, 4): ln φ against tan(θ/2), which costs no arctangent

    @staticmethod
    def of(scenario: Scenario) -> "Layout":
        return Layout(
            np.array([pair.source for pair in scenario.pairs]),
            np.array([pair.destination for pair in scenario.pairs]),
            np.array([pair.weight for pair in scenario.pairs]),
            np.log(scenario.snr_per_watt_at_1m * np.array(scenario.source_powers_w)),
            np.log(scenario.snr_per_watt_at_1m * np.array(scenario.uavs.powers_w)),
            scenario.channel.path_loss_exponent,
            quantile_spline(scenario.channel),
        )

    @property
    def nodes_m(self) -> Floats:
        return np.vstack([self.sources_m, self.destinations_m])

    def gains(self, positions_m: Floats) -> PerLink:
        gains = PerLink.zeros(len(self.weights), len(positions_m))
        placed_m = np.ascontiguousarray(positions_m, dtype=float)
        fill_gains(*self[:2], self.source_gain, self.uav_gain, *self[5:], placed_m, *gains)
        return gains

    def slopes(self, positions_m: Floats, elasticity: PerLink) -> Floats:
        """(uav, 4), from each link's ∂ ln η / ∂ gain: the gradient of ln η in x, y and z, and
        the order of magnitude of its curvature, per square metre."""
        gradient = np.zeros((len(positions_m), 4))
        _chain_rule(*self[:2], *self[5:], positions_m, *elasticity, gradient)
        return gradient


@lru_cache(maxsize=64)
def quantile_spline(channel: Channel) -> Floats:
    knots = np.arange(SPLINE_PIECES + 1)
    quantile = planning_quantile(channel, 2 * np.arctan(knots / SPLINE_PIECES))
    # Blockage makes the quantile all but jump, where a spline would overshoot.
    interpolant = PchipInterpolator if channel.environment else CubicSpline
    return np.ascontiguousarray(interpolant(knots, np.log(quantile)).c.T)


@inner
def _log_quantile(spline: Floats, half_tangent: float) -> tuple[float, float]:
    """ln φ and its slope in tan(θ/2)."""
    place = half_tangent * SPLINE_PIECES
    piece = min(int(place), SPLINE_PIECES - 1)
    t = place - piece
    a, b, c, d = spline[piece, 0], spline[piece, 1], spline[piece, 2], spline[piece, 3]
    return ((a * t + b) * t + c) * t + d, ((3 * a * t + 2 * b) * t + c) * SPLINE_PIECES


@inner
def ground_gain(spline: Floats, exponent: float, east: float, north: float, z: float) -> float:
    """ln(φ·d^-α) at this offset from a ground node."""
    across_sq = east * east + north * north
    distance = math.sqrt(across_sq + z * z)
    log_quantile, _ = _log_quantile(spline, z / (distance + math.sqrt(across_sq)))
    return log_quantile - exponent * math.log(distance)


@inner
def _distance_sq(positions_m: Floats, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        offset = positions_m[one, axis] - positions_m[other, axis]
        total += offset * offset
    return total


@kernel
def fill_gains(
    sources_m: Floats,
    destinations_m: Floats,
    source_gain: Floats,
    uav_gain: Floats,
    exponent: float,
    spline: Floats,
    positions_m: Floats,
    up: Floats,
    down: Floats,
    air: Floats,
) -> None:
    for uav in range(len(positions_m)):
        x, y, z = positions_m[uav, 0], positions_m[uav, 1], positions_m[uav, 2]
        for pair in range(len(sources_m)):
            up[pair, uav] = source_gain[pair] + ground_gain(
                spline, exponent, x - sources_m[pair, 0], y - sources_m[pair, 1], z
            )
            down[pair, uav] = uav_gain[uav] + ground_gain(
                spline, exponent, x - destinations_m[pair, 0], y - destinations_m[pair, 1], z
            )
        for other in range(len(positions_m)):
            air[uav, other] = uav_gain[uav] - math.log(
                max(_distance_sq(positions_m, uav, other), 1.0)
            )


@inner
def ground_slopes(
    spline: Floats, exponent: float, east: float, north: float, z: float
) -> tuple[float, float, float]:
    """The gradient of `ground_gain`."""
    across = math.sqrt(east * east + north * north)
    distance_sq = across * across + z * z
    half_tangent = z / (math.sqrt(distance_sq) + across)
    _, slope = _log_quantile(spline, half_tangent)
    per_radian = slope * (1 + half_tangent * half_tangent) / 2
    # Straight overhead the gain has a peak with no slope of its own: take zero.
    outward = -(per_radian * z / across + exponent) / distance_sq if across else 0.0
    return outward * east, outward * north, (per_radian * across - exponent * z) / distance_sq


@inner
def _add_ground_slopes(
    nodes_m: Floats,
    exponent: float,
    spline: Floats,
    positions_m: Floats,
    elasticity: Floats,
    gradient: Floats,
) -> None:
    for pair in range(len(nodes_m)):
        for uav in range(len(positions_m)):
            share = elasticity[pair, uav]
            if share == 0:
                continue
            east = positions_m[uav, 0] - nodes_m[pair, 0]
            north = positions_m[uav, 1] - nodes_m[pair, 1]
            z = positions_m[uav, 2]
            slopes = ground_slopes(spline, exponent, east, north, z)
            for axis in range(3):
                gradient[uav, axis] += share * slopes[axis]
            gradient[uav, 3] += share * exponent / (east * east + north * north + z * z)


@kernel
def _chain_rule(
    sources_m: Floats,
    destinations_m: Floats,
    exponent: float,
    spline: Floats,
    positions_m: Floats,
    up: Floats,
    down: Floats,
    air: Floats,
    gradient: Floats,
) -> None:
    _add_ground_slopes(sources_m, exponent, spline, positions_m, up, gradient)
    _add_ground_slopes(destinations_m, exponent, spline, positions_m, down, gradient)
    for uav in range(len(positions_m)):
        for other in range(len(positions_m)):
            distance_sq = _distance_sq(positions_m, uav, other)
            if distance_sq > 1:
                pull = 2 * (air[uav, other] + air[other, uav]) / distance_sq
                gradient[uav, 3] += pull
                for axis in range(3):
                    gradient[uav, axis] += pull * (
                        positions_m[other, axis] - positions_m[uav, axis]
                    )
