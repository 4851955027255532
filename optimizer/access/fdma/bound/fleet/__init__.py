"""Branch and bound over whole placements: it rules out one rate after another, each lower.

Each part of the space of placements has its own prices, and each source's power is a hard limit.
Tolls for the whole space have neither, which matters where power is scarce.
"""

import math

from optimizer.access.fdma.bound.fleet.tree import Tree
from optimizer.channel.layouts.compiled_rician import RicianLayout
from scenarios.arrays import Floats

GOOD_GAP = 0.045  # the gaps that are tried are this times a power of two
LEAST_GAP = GOOD_GAP / 64
FIRST_GAP = 16 * GOOD_GAP
POLISH = 0.3  # the share of the work that may go on gaps below the good one


class FleetSearch:
    """Rates are in nats. What it has proved stays true, so a later run goes on from there."""

    def __init__(self, layout: RicianLayout) -> None:
        self._tree, self._floor, self.ceiling = Tree(layout), 0.0, math.inf

    @property
    def parts(self) -> int:
        return self._tree.parts

    def run(self, rate: float, prices: Floats, ceiling: float, budget: float) -> None:
        """Lower a known bound towards an attained rate. `budget` is for all runs together."""
        tree, stride, too_hard = self._tree, 2, 0.0
        self._floor, ceiling = max(self._floor, rate), min(ceiling, self.ceiling)
        while (proved := ceiling / self._floor - 1) > 1.1 * LEAST_GAP:
            until, before = budget if proved > 1.1 * GOOD_GAP else POLISH * budget, tree.work
            if before >= until or too_hard > ceiling / (1 + proved) ** 0.25:
                return
            if proved > 4 * FIRST_GAP:  # a long leap: keep some work for a shorter one
                until = (before + until) / 2
            target = max(
                self._floor * (1 + _next_gap(proved, stride)), math.sqrt(too_hard * ceiling)
            )
            outcome = tree.try_to_rule_out(target, target / self._floor - 1, prices, until)
            if outcome.is_ruled_out:
                self.ceiling = ceiling = target
            elif outcome.attained:
                self._floor = outcome.attained
            else:
                too_hard = target
            stride = 4 if tree.work - before < 0.12 * (until - before) else 2


def _next_gap(proved: float, stride: int) -> float:
    """A rate that is not ruled out in time proves nothing, so the steps are small when dear."""
    below = GOOD_GAP * 2 ** math.ceil(math.log2(proved / 1.1 / GOOD_GAP) - 1)
    return min(max(below * 2 / stride, GOOD_GAP if below >= GOOD_GAP else LEAST_GAP), FIRST_GAP)
