"""What the search for a covering fleet counts as good, with its clock and the best found so far."""

import math
import time
from collections.abc import Callable

import numpy as np

from optimizer.coverage.chains import Tree
from optimizer.placement.objective import OutOfTime, Progress
from optimizer.plan import Search, Step
from scenarios.arrays import Floats
from scenarios.schema import Optimizer

EDGE_DB = 0.3  # a spot's worth rises over so much either side of no margin, to guide small steps
SPARE_DB, SPARE_WORTH = 6.0, 0.01  # a margin is worth a little more, up to this one
DOUBT = 0.004  # is what it costs, as a share of the area, if every chain rests on diffraction
TAUT, SLACK_DB = 0.003, 3.0  # and if every chain has no margin, in place of this much
CHAIN_SPARE_DB = 0.1  # the search's links are not exact
SECONDS_FOR_AN_EFFORT = 8.0
Shortfall = Callable[[Floats], float]  # of the pairs at a placement; 0 if they have their rate


def worth(margins_db: Floats) -> Floats:
    """About 1 for a spot that is covered, and 0 for one that is not."""
    covered = (0.5 + margins_db / (2 * EDGE_DB)).clip(0, 1)
    return covered + SPARE_WORTH * (margins_db / SPARE_DB).clip(0, 1)


def effort_of(settings: Optimizer) -> float:
    """A survey cannot be cut short, so a short time limit makes it smaller."""
    return min(settings.effort, (settings.time_limit_s or math.inf) / SECONDS_FOR_AN_EFFORT)


class Goal:
    def __init__(
        self,
        movable: np.ndarray,
        shortfall: Shortfall | None,
        time_limit_s: float | None,
        progress: Progress | None,
    ) -> None:
        self._movable, self.shortfall, self._progress = movable, shortfall, progress
        self._started_s, self._limit_s, self._tried = time.perf_counter(), time_limit_s, 0
        self.found: list[Floats] = []  # placements, each thought better than the one before

    def chain_cost(self, tree: Tree) -> float:
        """Infinite unless every UAV that the search places is joined to the base."""
        if not tree.joined[self._movable].all():
            return math.inf
        tautness = 1 - (tree.weakest_db[self._movable] / SLACK_DB).clip(max=1)
        return float((DOUBT * ~tree.in_sight[self._movable] + TAUT * tautness).mean())

    def pair_cost(self, positions_m: Floats) -> float:
        """More than the whole area is worth, unless the pairs have their rate."""
        short = self.shortfall(positions_m) if self.shortfall else 0.0
        return 100 * (1 + short) if short else 0.0

    def tick(self) -> None:
        """Count a placement that is tried, and raise if the time is up."""
        self._tried += 1
        seconds = time.perf_counter() - self._started_s
        if self._progress and self._tried % 20 == 0:
            self._progress(Step(seconds, self._tried, "local", 0.0, 0.0))
        if self.found and seconds > (self._limit_s or math.inf):
            raise OutOfTime

    def summary(self, cut_short: str | None) -> Search:
        return Search("coverage", time.perf_counter() - self._started_s, self._tried, 0, cut_short)
