"""What it costs to send one nat over a link, at given prices of bandwidth and power.

With the band priced at λ, the transmitter's budget at μ and the link's SNR g, the cheapest
spectral efficiency x solves (x - 1)·e^x + 1 = λ·g/μ. All else follows from the logarithm of that
right-hand side, the link's `level`, so it is tabulated once and the solver calls no exponential.

A cap on efficiency holds x still from some level on. The cost of the band then stays the same.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner
from scenarios.arrays import Floats

LOWEST_LEVEL = -60.0
HIGHEST_LEVEL = 140.0
PIECES_PER_UNIT = 64


class CostTable(NamedTuple):
    pieces: Floats  # (piece, 8): cubic Hermite coefficients of the spending on band, then on power
    top_level: float  # above this, x rises no further


def efficiency_nats(level: Floats, most_nats: float = math.inf) -> Floats:
    """The x that solves (x - 1)·e^x + 1 = e^level, by Newton's method on ln x; or the cap."""
    x = np.log1p(np.sqrt(2.0) * np.exp(level / 2)) * np.where(level > 2, 1.6, 1.0)
    for _ in range(7):
        series = x * x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x / 720))))
        rest = np.where(x < 0.01, series, x + np.expm1(-x))  # the left-hand side over e^x
        x = x * np.exp((level - x - np.log(rest)) * rest / (x * x))
    return np.minimum(x, most_nats)


def exact_cost(level: Floats, most_nats: float = math.inf) -> Floats:
    """`cost`, without the table."""
    x = efficiency_nats(level, most_nats)
    return (1 + np.expm1(x) * np.exp(-level)) / x


def cost_table(most_nats: float = math.inf) -> CostTable:
    if most_nats == math.inf:  # past the table's end, keep its last x, which wastes a little band
        return CostTable(_pieces(), HIGHEST_LEVEL - 1e-6)
    return CostTable(_pieces(), most_nats + math.log(most_nats + math.expm1(-most_nats)))


@cache
def _pieces() -> Floats:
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
def spending(table: CostTable, level: float) -> tuple[float, float]:
    """What one nat spends on band and on power, in units of λ. The first is also 1/x."""
    if not level > LOWEST_LEVEL:
        root = math.exp(-level / 2)
        return root / math.sqrt(2.0), root * root
    place = (min(level, table.top_level) - LOWEST_LEVEL) * PIECES_PER_UNIT
    i, pieces = int(place), table.pieces
    t = place - i
    band = ((pieces[i, 0] * t + pieces[i, 1]) * t + pieces[i, 2]) * t + pieces[i, 3]
    power = ((pieces[i, 4] * t + pieces[i, 5]) * t + pieces[i, 6]) * t + pieces[i, 7]
    if level > table.top_level:
        power *= math.exp(table.top_level - level)
    return band, power


@inner
def cost(table: CostTable, level: float) -> float:
    """The whole cost of one nat, in units of λ."""
    band, power = spending(table, level)
    return band + power


@inner
def curvature(table: CostTable, level: float, band: float, power: float) -> float:
    """Minus the second derivative of the cost in λ, in units of λ, from `spending`."""
    return band * band * (band / (band + power)) if level <= table.top_level else 0.0
