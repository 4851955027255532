"""The mean of a link's outage over hover error, even where only rare excursions cause any.

Importance sampling in two stages: a wide survey finds the errors that matter, and most points are
then placed there. The points are a lattice, shifted at random several times to show its error.
"""

from collections.abc import Callable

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


def hover_means(
    outage: Callable[[Floats], Floats], rng: np.random.Generator, width: int = 3
) -> Floats:
    """(shift,): independent, unbiased estimates of the mean of `outage` over standard normal
    errors. `outage` takes (sample, `width`), and may itself return unbiased estimates."""
    errors, weights = weighted_errors(outage, SHIFTS, rng, width)
    return (weights * outage(errors).reshape(weights.shape)).mean(axis=1)


def weighted_errors(
    outage: Callable[[Floats], Floats], shifts: int, rng: np.random.Generator, width: int
) -> tuple[Floats, Floats]:
    """(sample, width) errors, most of them where `outage` matters; and (shift, point) weights."""
    centre, axes = _where_it_matters(outage, rng, width)
    errors = _lattice_normals(shifts, PLAIN_POINTS, rng, width)
    aimed = centre + _lattice_normals(shifts, POINTS - PLAIN_POINTS, rng, width) @ axes.T
    errors = np.concatenate([errors, aimed], axis=1).reshape(-1, width)
    whitened = (errors - centre) @ np.linalg.inv(axes).T
    aimed_over_plain = np.exp((_squares(errors) - _squares(whitened)) / 2) / np.linalg.det(axes)
    weights = POINTS / (PLAIN_POINTS + (POINTS - PLAIN_POINTS) * aimed_over_plain)
    return errors, weights.reshape(shifts, POINTS)


def _where_it_matters(
    outage: Callable[[Floats], Floats], rng: np.random.Generator, width: int
) -> tuple[Floats, Floats]:
    """The mean of the errors that cause outage, and a square root of a covariance that holds
    them. With none found, the wide search goes on."""
    errors = SURVEY_WIDTH * _lattice_normals(1, SURVEY_POINTS[width], rng, width)[0]
    weights = outage(errors) * np.exp(_squares(errors) * (SURVEY_WIDTH**-2 - 1) / 2)
    if not weights.sum() > 0:
        return np.zeros(width), SURVEY_WIDTH * np.eye(width)
    weights = weights / weights.sum()
    centre = weights @ errors
    variances, directions = np.linalg.eigh((weights * (errors - centre).T) @ (errors - centre))
    # Never narrower than the error's own law, whose tails would then have huge weights.
    return centre, (directions * np.sqrt(np.maximum(variances, 1))) @ directions.T


def _lattice_normals(shifts: int, points: int, rng: np.random.Generator, width: int) -> Floats:
    """(shift, point, width)."""
    steps = ROOTS[width] ** -np.arange(1.0, width + 1)
    uniform = (np.arange(points)[:, None] * steps + rng.random((shifts, 1, width))) % 1
    # Folded, so that the integrand joins up across the cube's faces.
    return ndtri(np.abs(2 * uniform - 1).clip(1e-15, 1 - 1e-15))


def _squares(points: Floats) -> Floats:
    return np.einsum("ij,ij->i", points, points)
