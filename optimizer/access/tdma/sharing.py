"""The best routes and times at one placement after another."""

import numpy as np

from optimizer.access.tdma.coupling import Coupling, Interference
from optimizer.access.tdma.hops import Hops, Route
from optimizer.access.tdma.programme import Effort, Programme, Sharing, in_turns
from optimizer.access.tdma.sets import Sets
from optimizer.channel.layouts.base import Layout
from optimizer.placement.allocator import SolverError
from scenarios.arrays import Ints

GROUND_HOPS, LEAST_CHOICES = 400, 3  # that reuse may choose from: in all, and for each site


class Scheduler:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._interference = layout, Interference(layout)
        self.work = 0.0  # so far, in about microseconds

    def setting_up(self, uavs: int) -> float:
        """The work at one placement before its programme is solved. Fading takes most of it."""
        layout, fades = self._layout, self._layout.scenario.channel.quantile != "none"
        return (
            4000 + 2 * uavs * layout.move_work + fades * (12_000 + 25 * uavs * len(layout.sites_m))
        )

    def share(
        self, hops: Hops, effort: Effort, nearby: Sharing | None = None
    ) -> tuple[Sharing, Sets]:
        """`nearby` is the result at a placement like this one, to start from."""
        routes, rng = hops.quickest_routes(), np.random.default_rng(0)
        plain = in_turns(hops, routes)
        if not (routes and self._layout.scenario.radio.reuse):
            silent = np.zeros((len(hops.receivers_m), len(hops.senders_m)))
            return plain, Sets(hops, Coupling(silent, silent, np.zeros(len(hops.level))), rng)
        usable = _usable(hops, routes)
        sets = Sets(hops, self._interference.among(hops, usable), rng)
        programme = Programme(hops, routes, usable, sets)
        if nearby:
            programme.start_from(nearby)
        try:
            programme.improve(effort, rng)
            if effort.is_final:
                programme.tidy(effort, rng)
        except SolverError:
            if effort.is_final:
                raise
            return plain, sets  # the search goes on past this placement
        finally:
            self.work += programme.work + self.setting_up(hops.uavs)
        return min(plain, programme.sharing(), key=lambda each: each.time), sets


def _usable(hops: Hops, routes: dict[int, Route]) -> Ints:
    """The hops of these routes, those between UAVs, and each site's strongest few."""
    choices = max(GROUND_HOPS // (2 * len(routes)), LEAST_CHOICES)
    of_sites = np.vstack([hops.up[list(routes)], hops.down[list(routes)]])
    strongest = np.take_along_axis(of_sites, np.argsort(-hops.level[of_sites])[:, :choices], 1)
    in_use = [hop for route in routes.values() for hop in route]
    chosen = np.unique(
        np.r_[strongest.ravel(), hops.air.ravel(), hops.direct[list(routes)], in_use]
    )
    hops.make_exact(chosen[hops.modes[chosen] >= 0])
    return chosen[hops.modes[chosen] >= 0]
