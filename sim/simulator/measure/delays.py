"""A histogram of delays in fixed memory: exact up to 255 slots, and within 0.4% beyond."""

import numpy as np

from optimizer.compiled import inner
from scenarios.arrays import Floats, Ints

PER_OCTAVE = 128
BINS = 26 * PER_OCTAVE  # to 2**32 slots


@inner
def delay_bin(slots: int) -> int:
    octaves = 0
    while slots >= 2 * PER_OCTAVE:
        slots, octaves = slots >> 1, octaves + 1
    return octaves * PER_OCTAVE + slots


def bin_centres_slots(bins: int) -> Floats:
    index = np.arange(bins)
    octaves = np.maximum(index // PER_OCTAVE - 1, 0)
    return (index - octaves * PER_OCTAVE + 0.5) * 2.0**octaves - 0.5


def percentile_slots(histogram: Ints, share: float) -> float:
    """The least delay that at least `share` of the packets kept to."""
    cumulative = np.cumsum(histogram)
    return float(bin_centres_slots(len(histogram))[cumulative.searchsorted(share * cumulative[-1])])
