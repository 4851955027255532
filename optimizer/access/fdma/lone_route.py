"""The rate of one route whose links share the whole band, each with its sender's whole power."""

import numpy as np

from scenarios.arrays import Floats

LEAST_NATS, POINTS = 1e-12, 8000


def lone_nats(first: Floats, onward: Floats, most_nats: float) -> Floats:
    """In nat/s/Hz, for each gain of the first link. Gains are logarithms of SNRs in the whole band.

    A link with the SNR s and the efficiency e takes s / (exp(e) - 1) of the band. So each rate
    leaves a known share to the first link, and needs a known SNR there: that table is inverted.
    """
    steps = np.geomspace(LEAST_NATS, most_nats, POINTS)  # serve as rates and as efficiencies
    left = np.ones(POINTS)
    for gain in onward:
        log_rates = (gain + np.log(steps / np.expm1(steps)))[::-1]
        efficiency = np.interp(np.log(steps), log_rates, steps[::-1])
        left -= steps / efficiency
    rates, left = steps[left * most_nats >= steps], left[left * most_nats >= steps]
    if not len(rates):
        return np.zeros_like(first)
    needed = np.log(left * np.expm1(rates / left))
    return np.exp(np.interp(first, needed, np.log(rates), left=-np.inf))
