"""What it costs to send one nat over a link, at given prices of bandwidth and power.

With the band priced at λ, the transmitter's budget at μ and the link's SNR g, the cheapest
spectral efficiency x solves (x - 1)·e^x + 1 = λ·g/μ. All else follows from the logarithm of that
right-hand side, the link's `level`, so it is tabulated once and the solver calls no exponential.
"""

import math
from functools import cache

import numpy as np

from optimizer.compiled import Floats, inner

LOWEST_LEVEL = -60.0
HIGHEST_LEVEL = 140.0
PIECES_PER_UNIT = 64


def efficiency_nats(level: Floats) -> Floats:
    """The x that solves (x - 1)·e^x + 1 = e^level, by Newton's method on ln x."""
    x = np.log1p(np.sqrt(2.0) * np.exp(level / 2)) * np.where(level > 2, 1.6, 1.0)
    for _ in range(7):
        series = x * x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x / 720))))
        rest = np.where(x < 0.01, series, x + np.expm1(-x))  # the left-hand side over e^x
        x = x * np.exp((level - x - np.log(rest)) * rest / (x * x))
    return x


@cache
def cost_table() -> Floats:
    """(piece, 8): cubic Hermite coefficients of the spending on band, then on power."""
    pieces = round((HIGHEST_LEVEL - LOWEST_LEVEL) * PIECES_PER_UNIT)
    level = np.linspace(LOWEST_LEVEL, HIGHEST_LEVEL, pieces + 1)
    x = efficiency_nats(level)
    band, power = 1 / x, np.expm1(x) / x * np.exp(-level)
    band_slope = -(band**3) / (band + power)
    columns = []
    for value, slope in ((band, band_slope), (power, -power - band_slope)):
        rise, start, end = np.diff(value), slope[:-1] / PIECES_PER_UNIT, slope[1:] / PIECES_PER_UNIT
        columns += [start + end - 2 * rise, 3 * rise - 2 * start - end, start, value[:-1]]
    return np.stack(columns, axis=1)


@inner
def spending(table: Floats, level: float) -> tuple[float, float]:
    """What one nat spends on band and on power, in units of λ. The first is also 1/x."""
    if not level > LOWEST_LEVEL:
        root = math.exp(-level / 2)
        return root / math.sqrt(2.0), root * root
    place = (min(level, HIGHEST_LEVEL - 1e-6) - LOWEST_LEVEL) * PIECES_PER_UNIT
    i = int(place)
    t = place - i
    band = ((table[i, 0] * t + table[i, 1]) * t + table[i, 2]) * t + table[i, 3]
    power = ((table[i, 4] * t + table[i, 5]) * t + table[i, 6]) * t + table[i, 7]
    if level > HIGHEST_LEVEL:  # keep the last x, which wastes a little band
        power *= math.exp(HIGHEST_LEVEL - level)
    return band, power


@inner
def cost(table: Floats, level: float) -> float:
    """The whole cost of one nat, in units of λ."""
    band, power = spending(table, level)
    return band + power


@inner
def curvature(band: float, power: float) -> float:
    """Minus the second derivative of the cost in λ, in units of λ, from `spending`."""
    return band * band * (band / (band + power))
