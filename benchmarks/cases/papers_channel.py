"""The paper's channel, written as a user would write it."""

from typing import Any

import numpy as np
from scipy import stats

import optimizer
from scenarios.arrays import Floats


class Papers(optimizer.ChannelModel):
    def mean_gain_db(self, sender_m: Floats, receiver_m: Floats, air: bool) -> Floats:
        return -30 - (20 if air else 25) * np.log10(np.linalg.norm(receiver_m - sender_m, axis=-1))

    def fading(self, sender_m: Floats, receiver_m: Floats, air: bool) -> Any:
        east_m, north_m, up_m = (receiver_m - sender_m).T
        kappa = 1000 ** (np.arctan2(np.abs(up_m), np.hypot(east_m, north_m)) / (np.pi / 2))
        return None if air else stats.ncx2(2, 2 * kappa, scale=0.5 / (kappa + 1))
