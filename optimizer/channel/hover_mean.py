"""The mean of a link's outage over hover error, even where only rare excursions cause any.

Importance sampling in two stages: a wide survey finds the errors that matter, and most points are
then placed there. The points are a lattice, shifted at random several times to show its error.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optimizer.channel.checked import CheckedModel
from scenarios.arrays import Floats

SHIFTS, POINTS = 16, 256
SURVEY_POINTS = {3: 1024, 6: 8192}  # by the number of variates
SURVEY_WIDTH = 3.0  # an outage of 1e-9 lies six standard deviations out
PLAIN_POINTS = 64  # of each shift keep the error's own law, so that no weight is above 4
# For d variates, the root of x^(d+1) = x + 1. Multiples of its powers fill a cube evenly.
ROOTS = {3: 1.2207440846057596, 6: 1.1127756842787055}


def variates(channel: CheckedModel, air: bool) -> int:
    """How many errors a link depends on. Over a ridge, it matters which of its UAVs sank."""
    return 6 if air and channel.obstacles else 3


class Lattices(NamedTuple):
    """Standard normal errors."""

    survey: Floats  # (point, width)
    plain: Floats  # (shift, point, width)
    aimed: Floats

    @staticmethod
    def drawn(
        rng: np.random.Generator, width: int, shifts: int = SHIFTS, thinning: int = 1
    ) -> "Lattices":
        """With `thinning` times fewer points than usual, for one of many terms of a mean."""
        return Lattices(
            _lattice_normals(1, SURVEY_POINTS[width] // thinning, rng, width)[0],
            _lattice_normals(shifts, PLAIN_POINTS // thinning, rng, width),
            _lattice_normals(shifts, (POINTS - PLAIN_POINTS) // thinning, rng, width),
        )


@lru_cache(maxsize=8)
def seeded_lattices(seed: int, width: int, shifts: int = SHIFTS, thinning: int = 1) -> Lattices:
    """The same for every link."""
    return Lattices.drawn(np.random.default_rng(seed), width, shifts, thinning)


class Aim(NamedTuple):
    """Where the errors that cause one link's outage lie. A poor aim costs only precision."""

    lattices: Lattices
    centre: Floats  # their mean
    axes: Floats  # a square root of a covariance that holds them

    @staticmethod
    def at(outage: Callable[[Floats], Floats], lattices: Lattices) -> "Aim":
        """`outage` takes (sample, width) errors. With none found, the wide search goes on."""
        errors, width = SURVEY_WIDTH * lattices.survey, lattices.survey.shape[1]
        weights = outage(errors) * np.exp(_squares(errors) * (SURVEY_WIDTH**-2 - 1) / 2)
        if not weights.sum() > 0:
            return Aim(lattices, np.zeros(width), SURVEY_WIDTH * np.eye(width))
        weights = weights / weights.sum()
        centre = weights @ errors
        variances, directions = np.linalg.eigh((weights * (errors - centre).T) @ (errors - centre))
        # Never narrower than the error's own law, whose tails would then have huge weights.
        axes = (directions * np.sqrt(np.maximum(variances, 1))) @ directions.T
        return Aim(lattices, centre, axes)

    def thinned(self, times: int) -> "Aim":
        survey, *shifted = self.lattices
        fewer = (each[:, : each.shape[1] // times] for each in shifted)
        return self._replace(lattices=Lattices(survey, *fewer))

    def weighted_errors(self) -> tuple[Floats, Floats]:
        """(sample, width) errors, most of them where it aims; and their (shift, point) weights."""
        lattices, centre, axes = self
        errors = np.concatenate([lattices.plain, centre + lattices.aimed @ axes.T], axis=1)
        errors = errors.reshape(-1, len(centre))
        whitened = (errors - centre) @ np.linalg.inv(axes).T
        aimed_over_plain = np.exp((_squares(errors) - _squares(whitened)) / 2) / np.linalg.det(axes)
        weights = POINTS / (PLAIN_POINTS + (POINTS - PLAIN_POINTS) * aimed_over_plain)
        return errors, weights.reshape(len(lattices.plain), -1)

    def means(self, outage: Callable[[Floats], Floats]) -> Floats:
        """(shift,): independent, unbiased estimates of the mean of `outage` over standard normal
        errors. It may itself return unbiased estimates."""
        errors, weights = self.weighted_errors()
        return (weights * outage(errors).reshape(weights.shape)).mean(axis=1)


def hover_means(
    outage: Callable[[Floats], Floats], rng: np.random.Generator, width: int = 3
) -> Floats:
    """`Aim.means`, on fresh lattices."""
    return Aim.at(outage, Lattices.drawn(rng, width)).means(outage)


def _lattice_normals(shifts: int, points: int, rng: np.random.Generator, width: int) -> Floats:
    """(shift, point, width)."""
    steps = ROOTS[width] ** -np.arange(1.0, width + 1)
    uniform = (np.arange(points)[:, None] * steps + rng.random((shifts, 1, width))) % 1
    # Folded, so that the integrand joins up across the cube's faces.
    return ndtri(np.abs(2 * uniform - 1).clip(1e-15, 1 - 1e-15))


def _squares(points: Floats) -> Floats:
    return np.einsum("ij,ij->i", points, points)
