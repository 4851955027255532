"""The convex surrogates of (P3.d) and (P4.b). Each is exact at the placement it is expanded at.

For a ground link, Y is the squared distance, v the sine of the elevation and
X = 1 + exp(-B1 - B2·v) the logistic denominator. With a the bandwidth and s the SNR at the
expansion point (marked ^),

    R = a·ln(1 + s·(C1 + C2/X) / (C1 + C2/X^) · (Y/Y^)^(-α/2))

is convex in X and Y, so its tangent plane lies below it. A UAV-to-UAV link has α = 2 and no X.
Lengths are in a unit near the flying height, and rates in units of the current max-min rate.
"""

from functools import partial

import cvxpy as cp
import numpy as np
from scipy.special import expit

from optimizer.channel.models.rician import Logistic
from scenarios.arrays import Floats


def _flat(expression: cp.Expression) -> cp.Expression:
    return cp.vec(expression, order="C")


class GroundLinks:
    """The (pair, uav) links to one end of each pair."""

    def __init__(
        self, position: cp.Variable, nodes: Floats, logistic: Logistic, exponent: float
    ) -> None:
        self.nodes, self.logistic, self.exponent = nodes, logistic, exponent
        shape = (len(nodes), position.shape[0])
        x, y, z = (np.ones((len(nodes), 1)) @ position[:, axis : axis + 1].T for axis in range(3))
        offsets = [x - np.tile(nodes[:, :1], shape[1]), y - np.tile(nodes[:, 1:], shape[1]), z]

        self.sine = cp.Variable(shape)  # v
        self.denominator = cp.Variable(shape)  # X/X^, at least the true one
        self.distance_sq = cp.Variable(shape)  # Y/Y^, likewise
        parameter = partial(cp.Parameter, shape, nonneg=True)
        self._per_x, self._per_y, self._per_sine, self._per_z = (parameter() for _ in range(4))
        self._x_loss, self._y_loss, self._base = (parameter() for _ in range(3))
        self._log_terms = [cp.Parameter(shape) for _ in range(2)]
        self.rate_floor = (
            self._base
            - cp.multiply(self._x_loss, self.denominator)
            - cp.multiply(self._y_loss, self.distance_sq)
        )

        # v ≤ z/d is d + (z-1)²/(4v) ≤ (z+1)²/(4v). The right side is convex: take its tangent.
        self.angle_floor = cp.multiply(self._per_z, z + 1) - cp.multiply(self._per_sine, self.sine)
        quotient = cp.Variable(shape)
        b1, b2, _, _ = logistic
        self.constraints = [
            cp.SOC(
                _flat(quotient + self.sine), cp.vstack([_flat(z - 1), _flat(quotient - self.sine)])
            ),
            cp.SOC(
                _flat(self.angle_floor - quotient), cp.vstack([_flat(part) for part in offsets])
            ),
            cp.multiply(self._per_x, 1 + cp.exp(-b1 - b2 * self.sine)) <= self.denominator,
            cp.multiply(self._per_y, sum(cp.square(part) for part in offsets)) <= self.distance_sq,
        ]

    def efficiency(self) -> cp.Expression:
        """R/a itself, which is convex."""
        path = -self.exponent / 2 * cp.log(self.distance_sq)
        terms = [
            np.zeros(self.sine.size),
            _flat(self._log_terms[1] - cp.log(self.denominator) + path),
        ]
        if self.logistic[2] > 0:
            terms.append(_flat(self._log_terms[0] + path))
        return cp.reshape(cp.log_sum_exp(cp.vstack(terms), axis=0), self.sine.shape, order="C")

    def expand(self, position: Floats, band: Floats, snr: Floats, throttled_snr: Floats) -> None:
        """A link that carries less than it could is expanded as if it were that much longer."""
        b1, b2, c1, c2 = self.logistic
        z = position[:, 2]
        distance_sq = np.square(position[:, :2] - self.nodes[:, None]).sum(axis=2) + z**2
        sine = z / np.sqrt(distance_sq)
        self._per_z.value, self._per_sine.value = (z + 1) / (2 * sine), (z + 1) ** 2 / (4 * sine**2)
        self._per_x.value = per_x = expit(b1 + b2 * sine)
        self._per_y.value = (throttled_snr / snr) ** (2 / self.exponent) / distance_sq
        share = c2 * per_x / (c1 + c2 * per_x)
        slope = band * throttled_snr / (1 + throttled_snr)
        self._x_loss.value, self._y_loss.value = slope * share, slope * self.exponent / 2
        self._base.value = band * np.log1p(throttled_snr) + slope * (share + self.exponent / 2)
        self._log_terms[0].value = np.log(throttled_snr * np.maximum(1 - share, 1e-300))
        self._log_terms[1].value = np.log(throttled_snr * share)


class AirLinks:
    """The (pair, hop) links between UAVs."""

    def __init__(
        self, position: cp.Variable, pairs: int, incidence: Floats, separation: float
    ) -> None:
        self.incidence = incidence  # (hop, uav): +1 where it starts, -1 where it ends
        hops = len(incidence)
        offset, spread = incidence @ position, np.ones((pairs, 1))
        self._per_y, self._least = cp.Parameter((hops, 1), nonneg=True), cp.Parameter((hops, 1))
        self._direction = cp.Parameter((hops, 3))
        self._base, self._y_loss = (cp.Parameter((pairs, hops), nonneg=True) for _ in range(2))
        self._log_snr = cp.Parameter((pairs, hops))
        self.separation = separation

        self.longer, self.shorter = cp.Variable((hops, 1)), cp.Variable((hops, 1))  # than Y/Y^
        self.distance_floor = (
            cp.sum(cp.multiply(self._direction, offset), axis=1, keepdims=True) - 1
        )
        self.rate_floor = self._base - cp.multiply(self._y_loss, spread @ self.longer.T)
        self.efficiency = cp.logistic(self._log_snr - spread @ cp.log(self.shorter).T)
        self.constraints = [
            cp.multiply(self._per_y, cp.sum(cp.square(offset), axis=1, keepdims=True))
            <= self.longer,
            self.shorter <= self.distance_floor,
            self.distance_floor >= self._least,
        ]

    def expand(self, position: Floats, band: Floats, snr: Floats) -> None:
        offset = self.incidence @ position
        self._per_y.value = per_y = 1 / np.maximum(
            np.square(offset).sum(axis=1, keepdims=True), 1e-12
        )
        self._direction.value = 2 * offset * per_y
        self._least.value = np.minimum(self.separation**2 * per_y * (1 + 1e-6), 1)
        self._y_loss.value = slope = band * snr / (1 + snr)
        self._base.value = band * np.log1p(snr) + slope
        self._log_snr.value = np.log(snr)
