"""A ground link whose straight ray is blocked by the ground fades by Rayleigh's law."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.channel.model import Law
from optimizer.channel.models.mixture import Mixture
from scenarios.arrays import Floats


def rayleigh_quantile(chance: ArrayLike) -> Floats:
    return -np.log1p(-np.asarray(chance))


class _PartlyBlocked(NamedTuple):
    law: Law
    blocked: NDArray[np.bool_]

    def ppf(self, chance: Any) -> Floats:
        return np.where(self.blocked, rayleigh_quantile(chance), self.law.ppf(chance))

    def cdf(self, power: Any) -> Floats:
        return np.where(self.blocked, -np.expm1(-power), self.law.cdf(power))

    def rvs(self, size: Any, random_state: Any) -> Floats:
        in_sight = self.law.rvs(size=size, random_state=random_state)
        return np.where(self.blocked, random_state.exponential(size=size), in_sight)


def out_of_sight(law: Law, blocked: NDArray[np.bool_]) -> Law:
    """The law of links of which some are blocked. A built-in one keeps its losses to buildings."""
    if not blocked.any():
        return law
    if isinstance(law, Mixture):
        return law._replace(kappa=np.where(blocked, 0.0, law.kappa))
    return _PartlyBlocked(law, blocked)
