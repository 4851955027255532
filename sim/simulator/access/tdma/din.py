"""The predicted outage of a link whose signal must beat the noise and several fading interferers.

A law is held as its quantiles at `SCORES`, which are values of a standard normal variate. A mean
over it is then a sum with the normal density, and keeps its precision far into the upper tail.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from optimizer.channel import CheckedLaw
from scenarios.arrays import Floats

SCORES = np.linspace(-5, 7.4, 497)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
SURVEYED_POWERS = 10.0 ** np.arange(-30, 30.1, 0.25)
NARROW = 0.03  # an interferer with less than this share of the widest one's spread counts as steady
MOST_VALUES, LEAST_NODES = 2**14, 16  # of the signal's law, for all samples; and for each
GOLDEN = (math.sqrt(5) - 1) / 2


def quantiles(law: CheckedLaw) -> Floats:
    """Of one link's fading power. They come from the `cdf`, which is the more exact in the tail."""
    ends = law.cdf(SURVEYED_POWERS).searchsorted(ndtr(SCORES[[0, -1]])) - [1, 0]
    low, high = SURVEYED_POWERS[ends.clip(0, len(SURVEYED_POWERS) - 1)]
    powers = np.geomspace(low, high, 1024)
    return _inverted(powers, ndtri(law.cdf(powers).clip(1e-300, 1 - 1e-16)))


def _inverted(powers: Floats, scores: Floats) -> Floats:
    return np.exp(np.interp(SCORES, np.maximum.accumulate(scores), np.log(powers)))


def total(heard: Sequence[tuple[Floats | None, Floats]]) -> Floats:
    """(case, score): the quantiles of the noise plus the interference, over the noise. Each
    interferer has the quantiles of its fade, if it fades, and its mean power in each case."""
    found = []
    for means in zip(*(mean for _, mean in heard), strict=True):
        steady, fading = 1.0, []
        for (fade, _), mean in zip(heard, means, strict=True):
            if fade is None:
                steady += mean
            else:
                fading.append(mean * fade)
        fading.sort(key=_spread)
        while fading and _spread(fading[0]) < NARROW * _spread(fading[-1]):
            steady += WEIGHTS @ fading.pop(0)
        so_far = fading[0] if fading else 0 * SCORES
        for wider in fading[1:]:
            so_far = _sum(so_far, wider)
        found.append(steady + so_far)
    return np.array(found)


def _spread(powers: Floats) -> float:
    return math.sqrt(WEIGHTS @ (powers - WEIGHTS @ powers) ** 2)


def _sum(narrower: Floats, wider: Floats) -> Floats:
    """The quantiles of the sum of two independent powers."""
    powers = (narrower + wider)[::4]
    left = np.log((powers[:, None] - narrower).clip(1e-300))
    above = np.interp(left, np.log(wider), np.log(ndtr(-SCORES)), 0, -np.inf)
    return _inverted(powers, -ndtri((np.exp(above) @ WEIGHTS).clip(1e-300, 1 - 1e-16)))


def outage(law: CheckedLaw | None, least_fade: Floats, din: Floats, is_still: bool) -> Floats:
    """(sample,): the chance that the signal's fade is below `least_fade` times the `total`. The
    samples are those of one case after another. `law` is one link's if it `is_still`, and else has
    one for each sample."""
    samples = len(least_fade)
    if law is None:
        of_cases = zip(1 / least_fade.reshape(len(din), -1), din, strict=True)
        scores = [np.interp(most, each, SCORES, -np.inf, np.inf) for most, each in of_cases]
        return ndtr(-np.concatenate(scores))
    # With many samples each has a few nodes, shifted so that they are right on average.
    nodes = min(max(MOST_VALUES // samples, LEAST_NODES), len(SCORES) - 1)
    shifts = (0.5 + GOLDEN * np.arange(samples)) % 1
    scores = SCORES[0] + (np.arange(nodes)[:, None] + shifts) * np.ptp(SCORES) / nodes
    of_cases = zip(np.split(scores, len(din), axis=1), din, strict=True)
    needed = least_fade * np.hstack([np.interp(at, SCORES, each) for at, each in of_cases])
    chances = law.cdf(needed.ravel()) if is_still else law.cdf_of_rows(needed)
    return np.average(np.reshape(chances, needed.shape), 0, np.exp(-(scores**2) / 2))
