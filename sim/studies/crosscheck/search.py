"""Which rate to try next, to find the highest that is sustained in few trials."""

import math

from sim.records.crosscheck import Series

AIR_BPS = 30e6  # roughly what the hops of a mesh share; only a place to start
PRECISION = 1.05  # the ratio of the lowest rate that fails to the highest that passes
LOWEST_SHARE = 1 / 64  # of the first rate: if that fails too, the load is not the cause


class Search:
    """It doubles or halves until one rate passes and another fails, and then bisects."""

    def __init__(self, planned_bps: float, weighted_hops: float) -> None:
        self._planned_bps = planned_bps
        doublings = round(math.log2(AIR_BPS / weighted_hops / planned_bps))
        self._first_bps = planned_bps * 2.0**doublings  # so the plan's rate may be met on the way

    def is_settled(self, series: Series) -> bool:
        if not series.sustained:
            return series.fails_bps <= LOWEST_SHARE * self._first_bps
        return series.fails_bps <= PRECISION * series.sustained_bps

    def rates_bps(self, series: Series) -> list[float]:
        """The trials that are known to be left, the most telling first. A rate that depends on
        an earlier trial is stood for by that trial's."""
        low_bps, high_bps = series.sustained_bps, series.fails_bps
        rest = [] if series.at(self._planned_bps) else [self._planned_bps]
        if self.is_settled(series):
            return rest + self._for_the_plot(series)
        if low_bps and math.isfinite(high_bps):
            steps = math.ceil(math.log2(math.log(high_bps / low_bps) / math.log(PRECISION)))
            return [math.sqrt(low_bps * high_bps)] * steps + rest
        if not series.trials:
            return [self._first_bps] * 6 + rest
        return [2 * low_bps if low_bps else high_bps / 2] * 5 + rest

    def _for_the_plot(self, series: Series) -> list[float]:
        """The first seed also shows the curve well below and well above its knee."""
        if series.seed > 1 or not series.sustained:
            return []
        tried_bps = [each.rate_bps for each in series.trials]
        wanted = [2.5 * series.sustained_bps] if max(tried_bps) < 2 * series.sustained_bps else []
        if min(tried_bps) > series.sustained_bps / 2:
            wanted.append(series.sustained_bps / 2.5)
        return wanted
