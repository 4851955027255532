"""The law of a link that is Rician while it is in sight, and Rayleigh while it is blocked."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from scenarios.arrays import Floats

MOST_STEPS = 200


def rician_cdf(kappa: ArrayLike, power: ArrayLike) -> Floats:
    """The distribution function of a Rician fading power whose mean is 1."""
    kappa = np.asarray(kappa)
    # Beyond 50 the answer is 1 to rounding, and the series is slow.
    return special.chndtr(2 * (kappa + 1) * np.minimum(power, 50), 2, 2 * kappa)


class Mixture(NamedTuple):
    """Rician in sight, and Rayleigh when blocked. Fields may be arrays, and losses are ratios."""

    kappa: Any
    clear: Any = 1.0  # the chance of being in sight
    clear_loss: Any = 1.0
    blocked_loss: Any = 1.0

    def cdf(self, power: ArrayLike) -> Floats:
        power = np.asarray(power)
        in_sight = rician_cdf(self.kappa, power * self.clear_loss)
        return self.clear * in_sight + (1 - self.clear) * -np.expm1(-power * self.blocked_loss)

    def pdf(self, power: Floats) -> Floats:
        scale = (self.kappa + 1) * self.clear_loss
        direct, amplitude = np.sqrt(self.kappa), np.sqrt(scale * power)
        in_sight = (
            scale * np.exp(-((amplitude - direct) ** 2)) * special.i0e(2 * amplitude * direct)
        )
        blocked = self.blocked_loss * np.exp(-power * self.blocked_loss)
        return self.clear * in_sight + (1 - self.clear) * blocked

    def ppf(self, chance: ArrayLike) -> Floats:
        """Newton's method on ln cdf against ln power, kept inside a bracket. The search calls this
        thousands of times, and SciPy's root finders take ten times as long on small arrays."""
        chance, *parts = np.broadcast_arrays(np.atleast_1d(chance), *self)
        law = Mixture(*parts)
        low = np.log(chance / (3 * np.maximum(law.clear_loss, law.blocked_loss)))
        high = np.log(50 / np.minimum(law.clear_loss, law.blocked_loss))
        place, active = law._first_guess(chance).clip(low, high), np.arange(len(chance))
        for _ in range(MOST_STEPS):
            some, now = Mixture(*(part[active] for part in law)), place[active]
            below = some.cdf(power := np.exp(now))
            with np.errstate(all="ignore"):
                excess = np.log(below / chance[active])
                step = excess * below / (power * some.pdf(power))
            high[active[excess > 0]], low[active[excess < 0]] = now[excess > 0], now[excess < 0]
            inside = (now - step >= low[active]) & (now - step <= high[active])
            place[active] = np.where(inside, now - step, (low + high)[active] / 2)
            # Newton's error is about the square of the last one.
            active = active[~(inside & (np.abs(excess) < 1e-6))]
            if not len(active):
                break
        return np.exp(place)

    def _first_guess(self, chance: Floats) -> Floats:
        """ln power, were either part alone to blame. The Rician amplitude is taken as normal."""
        with np.errstate(all="ignore"):
            share = np.minimum(chance / self.clear, 0.99)
            normal = np.sqrt(self.kappa + 0.5) + special.ndtri(share) / np.sqrt(2)
            deep = np.minimum(share * np.exp(self.kappa), 1.0)
            in_sight = np.maximum(normal.clip(0) ** 2, deep) / (self.kappa + 1) / self.clear_loss
            blocked = -np.log1p(-chance / (1 - self.clear)) / self.blocked_loss
        return np.log(np.fmin(in_sight, blocked))

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        real, imaginary = random_state.standard_normal((2, size)) / np.sqrt(2)
        in_sight = ((real + np.sqrt(self.kappa)) ** 2 + imaginary**2) / (self.kappa + 1)
        return np.where(
            random_state.random(size) < self.clear,
            in_sight / self.clear_loss,
            (real**2 + imaginary**2) / self.blocked_loss,
        )
