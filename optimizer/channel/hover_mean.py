"""The mean of a link's outage over hover error, even where only rare excursions cause any.

Importance sampling in two stages: a wide survey finds the errors that matter, and most points are
then placed there. The points are a lattice, shifted at random several times to show its error.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from optimizer.compiled import Floats

SHIFTS, POINTS = 16, 256
SURVEY_POINTS, SURVEY_WIDTH = 1024, 3.0  # an outage of 1e-9 lies six standard deviations out
PLAIN_POINTS = 64  # of each shift keep the error's own law, so that no weight is above 4
# Powers of the root of x⁴ = x + 1, whose multiples fill a cube evenly.
STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


def hover_means(outage: Callable[[Floats], Floats], rng: np.random.Generator) -> Floats:
    """(shift,): independent, unbiased estimates of the mean of `outage` over standard normal
    errors. `outage` takes (sample, xyz), and may itself return unbiased estimates."""
    errors, weights = weighted_errors(outage, SHIFTS, rng)
    return (weights * outage(errors).reshape(weights.shape)).mean(axis=1)


def weighted_errors(
    outage: Callable[[Floats], Floats], shifts: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """(sample, xyz) errors, most of them where `outage` matters; and (shift, point) weights."""
    centre, axes = _where_it_matters(outage, rng)
    errors = _lattice_normals(shifts, PLAIN_POINTS, rng)
    aimed = centre + _lattice_normals(shifts, POINTS - PLAIN_POINTS, rng) @ axes.T
    errors = np.concatenate([errors, aimed], axis=1).reshape(-1, 3)
    whitened = (errors - centre) @ np.linalg.inv(axes).T
    aimed_over_plain = np.exp((_squares(errors) - _squares(whitened)) / 2) / np.linalg.det(axes)
    weights = POINTS / (PLAIN_POINTS + (POINTS - PLAIN_POINTS) * aimed_over_plain)
    return errors, weights.reshape(shifts, POINTS)


def _where_it_matters(
    outage: Callable[[Floats], Floats], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The mean of the errors that cause outage, and a square root of a covariance that holds
    them. With none found, the wide search goes on."""
    errors = SURVEY_WIDTH * _lattice_normals(1, SURVEY_POINTS, rng)[0]
    weights = outage(errors) * np.exp(_squares(errors) * (SURVEY_WIDTH**-2 - 1) / 2)
    if not weights.sum() > 0:
        return np.zeros(3), SURVEY_WIDTH * np.eye(3)
    weights = weights / weights.sum()
    centre = weights @ errors
    variances, directions = np.linalg.eigh((weights * (errors - centre).T) @ (errors - centre))
    # Never narrower than the error's own law, whose tails would then have huge weights.
    return centre, (directions * np.sqrt(np.maximum(variances, 1))) @ directions.T


def _lattice_normals(shifts: int, points: int, rng: np.random.Generator) -> Floats:
    """(shift, point, xyz)."""
    uniform = (np.arange(points)[:, None] * STEPS + rng.random((shifts, 1, 3))) % 1
    # Folded, so that the integrand joins up across the cube's faces.
    return ndtri(np.abs(2 * uniform - 1).clip(1e-15, 1 - 1e-15))


def _squares(points: Floats) -> Floats:
    return np.einsum("ij,ij->i", points, points)
