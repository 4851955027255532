"""No roster keeps a base's stations with fewer aircraft than this.

Each station has one aircraft, and one more for `relief_s` round each relief. Any span of time holds
a relief for each whole hold in it. So the mean number in use over that span is bounded from below,
and some moment has at least the mean.
"""

import math
from collections.abc import Sequence

import numpy as np

from scenarios.arrays import Floats
from sim.roster.sorties import SAME_TIME_S, Station

MOST_SPANS = 200


def fewest_aircraft(stations: Sequence[Station], service_s: float) -> int:
    relieved = [each for each in stations if each.hold_s < service_s - SAME_TIME_S]
    if not relieved:
        return len(stations)
    holds_s = np.array([each.hold_s for each in relieved])
    # A relief at time t is in use from t - out_s until t + after_s.
    out_s = np.array([each.out_s for each in relieved])
    after_s = np.array([each.relief_s for each in relieved]) - out_s
    first_s, last_s = after_s.max(), service_s - out_s.max()
    spare = max(_at_once(holds_s, out_s, after_s, service_s), 1)
    if last_s - first_s >= holds_s.min():
        whole = (last_s - first_s) // holds_s[:, None] - np.arange(MOST_SPANS)
        spans_s = (whole * holds_s[:, None])[whole > 0][:, None]
        reliefs = np.floor(spans_s / holds_s + 1e-9)
        spare = max(spare, ((reliefs * (out_s + after_s)).sum(axis=1) / spans_s[:, 0]).max())
    return len(stations) + math.ceil(spare - 1e-9)


def _at_once(holds_s: Floats, out_s: Floats, after_s: Floats, service_s: float) -> int:
    """The most reliefs that must be under way at one moment, which counts in a short service."""
    moments_s = np.linspace(0, service_s, MOST_SPANS)[:, None]
    spans_s = np.minimum(moments_s + out_s, service_s) - np.maximum(moments_s - after_s, 0)
    return int((np.ceil(spans_s / holds_s - 1e-9) - 1).clip(0).sum(axis=1).max())
