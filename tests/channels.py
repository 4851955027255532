"""A channel model, written as a user would write one."""

import numpy as np
from scipy import stats

import optimizer


def lengths_m(sender_m, receiver_m):
    return np.linalg.norm(receiver_m - sender_m, axis=-1)


class Nakagami(optimizer.ChannelModel):
    def __init__(self, m=3, exponent=2, in_air=False):
        self.m, self.exponent, self.in_air = m, exponent, in_air

    def mean_gain_db(self, sender_m, receiver_m, air):
        return -40 - 10 * (2 if air else self.exponent) * np.log10(lengths_m(sender_m, receiver_m))

    def fading(self, sender_m, receiver_m, air):
        fades = self.m and (self.in_air or not air)
        return stats.gamma(self.m, scale=1 / self.m) if fades else None
