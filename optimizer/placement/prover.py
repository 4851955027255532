"""What a search asks of an upper bound."""

import math

import numpy as np

from optimizer.placement.objective import Objective
from optimizer.plan import Bound, Plan
from scenarios.arrays import Floats


class Prover:
    """This one proves nothing. A way of sharing the air that has a bound gives its own."""

    def gap(self, objective: Objective) -> float:
        """The share by which the bound lies above the best rate so far."""
        return math.inf

    def places_m(self, objective: Objective) -> Floats:
        """(place, xyz): where the proof suggests that a UAV would be worth the most."""
        return np.empty((0, 3))

    def final(self, plan: Plan) -> Bound | None:
        return None
