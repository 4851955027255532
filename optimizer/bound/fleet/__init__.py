"""Branch and bound over whole placements: it rules out one rate after another, each lower.

Each part of the space of placements has its own prices, and each source's power is a hard limit.
Tolls for the whole space have neither, which matters where power is scarce.
"""

import math

from optimizer.bound.fleet.tree import Tree
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.compiled import Floats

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
        """From an attained rate with its prices, and a known bound. `budget` is for all runs."""
        tree, stride = self._tree, 2
        self._floor = max(self._floor, rate)
        while (proved := min(ceiling, self.ceiling) / self._floor - 1) > 1.1 * LEAST_GAP:
            gap = _next_gap(proved, stride)
            until = budget if proved > 1.1 * GOOD_GAP else POLISH * budget
            target, before = self._floor * (1 + gap), tree.work
            outcome = tree.try_to_rule_out(target, gap, prices, until)
            if outcome.is_ruled_out:
                self.ceiling = target
            elif outcome.reached:
                self._floor = outcome.reached
            else:
                return
            stride = 4 if tree.work - before < 0.12 * (until - before) else 2


def _next_gap(proved: float, stride: int) -> float:
    """A rate that is not ruled out in time proves nothing, so the steps are small when dear."""
    below = GOOD_GAP * 2 ** math.ceil(math.log2(proved / 1.1 / GOOD_GAP) - 1)
    return min(max(below * 2 / stride, GOOD_GAP if below >= GOOD_GAP else LEAST_GAP), FIRST_GAP)
