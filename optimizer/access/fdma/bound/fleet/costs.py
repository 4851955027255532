"""What the pairs pay for a rate, in shares of the band, at the prices of one part of the search.

A source's power has a base price. Where that is too low, the pair also pays a *surcharge*. This
depends on the pair's best uplink alone, and soars as that link becomes too weak for the rate.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from optimizer.access.fdma.allocation.link_cost import CostTable, cost, spending
from optimizer.access.fdma.bound.best_case import drop
from optimizer.access.fdma.bound.fleet.cells import BEST, CENTRE, DOWN, RISE, UP
from optimizer.compiled import inner
from scenarios.arrays import Floats

SURCHARGE = 2  # the third kind of cost, after UP and DOWN
STEPS_PER_NAT, MOST_SPARE_NATS = 32, 40
NO_HOP = 1e30


class Demand(NamedTuple):
    """The rate that is to be ruled out, and the radios that would have to carry it."""

    nats: Floats  # (pair,)
    source_gain: Floats  # (pair,): at 1 m, over its nats
    down_gain: float  # at 1 m, for one watt
    air_gain: float
    uavs: int
    separation_m: float
    table: CostTable
    fair_prices: Floats
    usual_cost: float  # of one nat
    dearest: float  # the most that a source's power may be worth


@cache
def fair_price_table() -> Floats:
    """`fair_price` to the power -1/2, which is smooth."""
    efficiency = np.geomspace(1e-5, 2 * MOST_SPARE_NATS, 4000)
    spare = np.log(np.expm1(efficiency) / efficiency)
    price = np.exp(spare - efficiency) / (efficiency + np.expm1(-efficiency))
    steps = np.arange(STEPS_PER_NAT * MOST_SPARE_NATS + 2) / STEPS_PER_NAT
    return np.interp(steps, spare, price**-0.5, left=0)


@inner
def fair_price(demand: Demand, pair: int, gain: float) -> float:
    """For each nat, the price at which the source spends all its power on a link with this gain.
    Any price gives a true bound, so this need not be exact."""
    place = min(max(demand.source_gain[pair] + gain, 0.0), MOST_SPARE_NATS) * STEPS_PER_NAT
    step, table = int(place), demand.fair_prices
    root = table[step] + (place - step) * (table[step + 1] - table[step])
    return min(1 / (root * root), demand.dearest / demand.nats[pair])


@inner
def uplink(demand: Demand, pair: int, gain: float, price: float) -> tuple[float, float]:
    """One nat's cost, less the worth of the source's power; and how fast it falls with the gain."""
    band, power = spending(demand.table, demand.source_gain[pair] + gain - math.log(price))
    return band + power - price, power


@inner
def _set_plane(
    demand: Demand, pair: int, gain: Floats, flat: float, centre: float, fall: float, plane: Floats
) -> None:
    """The tangent plane; or the flat best case, if the tangent would dip too far below that."""
    dip = flat - centre + fall * drop(gain[CENTRE:])
    tangent = centre > flat and dip < 0.7 * min(centre - flat, 0.2 * demand.usual_cost)
    plane[0] = demand.nats[pair] * (centre if tangent else flat)
    for axis in range(3):
        plane[1 + axis] = -demand.nats[pair] * fall * gain[RISE + axis] if tangent else 0.0


@inner
def _surcharge(
    demand: Demand, pair: int, gain: float, base_price: float, charged: float, fall: float
) -> tuple[float, float]:
    """One nat's surcharge, and how fast it falls with the gain. `charged` and `fall` are those of
    the uplink at the base price."""
    price = fair_price(demand, pair, gain)
    if price > base_price:
        fair, fair_fall = uplink(demand, pair, gain, price)
        if fair > charged:
            return fair - charged, fair_fall - fall
    return 0.0, 0.0


@inner
def fill_planes(
    demand: Demand, base_prices: Floats, watt_price: float, gains: Floats, planes: Floats
) -> None:
    """(pair, kind of cost, 4): a plane below each cost in a cell, as its centre and its rises."""
    down_level = demand.down_gain - math.log(watt_price)
    for pair in range(len(planes)):
        gain = gains[pair, DOWN]
        band, power = spending(demand.table, down_level + gain[CENTRE])
        flat = cost(demand.table, down_level + gain[BEST])
        _set_plane(demand, pair, gain, flat, band + power, power, planes[pair, DOWN])

        gain, price = gains[pair, UP], base_prices[pair]
        flat, flat_fall = uplink(demand, pair, gain[BEST], price)
        centre, fall = uplink(demand, pair, gain[CENTRE], price)
        _set_plane(demand, pair, gain, flat, centre, fall, planes[pair, UP])

        flat, _ = _surcharge(demand, pair, gain[BEST], price, flat, flat_fall)
        centre, fall = _surcharge(demand, pair, gain[CENTRE], price, centre, fall)
        # Across a cap on efficiency the surcharge is not convex, so it has no tangent.
        highest = gain[CENTRE] + drop(gain[CENTRE:])
        if demand.source_gain[pair] + highest - math.log(price) > demand.table.top_level:
            centre = flat
        _set_plane(demand, pair, gain, flat, centre, fall, planes[pair, SURCHARGE])


@inner
def hop_cost(demand: Demand, apart_sq: float, first_price: float, least_price: float) -> float:
    """No chain of hops between UAVs so far apart costs less for one nat.

    A chain of several has one hop that spans a share 1/(M - 1) of the way, and at least one more.
    """
    closest_sq = max(demand.separation_m * demand.separation_m, 1.0)
    direct = cost(demand.table, demand.air_gain - math.log(max(apart_sq, closest_sq) * first_price))
    if demand.uavs < 3:
        return direct
    longest_sq = max(apart_sq / ((demand.uavs - 1) * (demand.uavs - 1)), closest_sq)
    longest = cost(demand.table, demand.air_gain - math.log(longest_sq * least_price))
    shortest = cost(demand.table, demand.air_gain - math.log(closest_sq * least_price))
    return min(direct, longest + shortest)
