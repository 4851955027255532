"""Arrays over all the links that a plan could use."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats


class PerLink(NamedTuple):
    """One number for each possible link."""

    up: Floats  # (pair, uav): from the pair's source
    down: Floats  # (pair, uav): to the pair's destination
    air: Floats  # (from uav, to uav); the diagonal is unused

    @staticmethod
    def zeros(pairs: int, uavs: int) -> "PerLink":
        return PerLink(np.zeros((pairs, uavs)), np.zeros((pairs, uavs)), np.zeros((uavs, uavs)))
