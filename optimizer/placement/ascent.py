"""The default local phase: all coordinates together, along the gradient that the prices give."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from optimizer.channel.layouts.base import SmoothLayout
from optimizer.placement import crowding
from optimizer.placement.airspace import Airspace, NoRoom
from optimizer.placement.bfgs import Bfgs
from optimizer.placement.objective import Objective, Placement
from scenarios.arrays import Floats

ROUGH, FINE = 1e-4, 1e-7  # relative gains at which a climb counts as finished
MOST_STEPS = 500
WINDOW = 5  # steps over which a climb's gain is measured
HOPE = 3  # a climb is given up if this many more such gains would not beat the best


class Ascent:
    """Climbs roughly, gives up on a climb that cannot beat the best, and polishes one that does."""

    def __init__(self, objective: Objective, layout: SmoothLayout, airspace: Airspace) -> None:
        self.objective, self.layout, self.airspace = objective, layout, airspace
        self._bfgs = Bfgs(len(layout.uav_power), airspace.lowest_m, airspace.highest_m)
        self._from_start = True
        self._is_crowd = len(layout.uav_power) > crowding.CROWD and airspace.separation_m > 0

    def __call__(self, start_m: Floats) -> Placement:
        rival_bps_hz = self.objective.best.rate_bps_hz if self.objective.best else 0.0
        found = self._climb(start_m, rival_bps_hz)
        if self._is_crowd:
            found = self._spread_out(found)
        if not self.airspace.allows(found.positions_m):
            found = self._within_limits(start_m, found, rival_bps_hz)
        return self.objective.record("local", found)

    def _spread_out(self, found: Placement) -> Placement:
        positions_m, airspace = found.positions_m.copy(), self.airspace
        crowding.nudge_apart(
            positions_m, airspace.separation_m, airspace.lowest_m, airspace.highest_m
        )
        airspace.pin(positions_m)
        return Placement(positions_m, self.objective.rate_bps_hz(positions_m))

    def _within_limits(self, start_m: Floats, free: Placement, rival_bps_hz: float) -> Placement:
        """The best allowed point near a climb that ended out of bounds."""
        promising = free.rate_bps_hz > rival_bps_hz * (1 + ROUGH)
        # The free climb may have flown through a zone whose near side is the better one.
        self._from_start = bool(self.airspace.keep_out) and promising and not self._from_start
        try:
            found = self._nearest_allowed(start_m if self._from_start else free.positions_m)
            if promising:
                found = max(found, self._climb_along_limits(found), key=lambda p: p.rate_bps_hz)
        except NoRoom:  # in a crowded sky, here; the search began with an allowed placement
            return self.objective.best or free
        return found

    def _slopes(self, positions_m: Floats) -> Floats:
        return self.layout.slopes(positions_m, self.objective.allocator.elasticity())

    def _nearest_allowed(self, positions_m: Floats) -> Placement:
        allowed_m = self.airspace.nearest_allowed(positions_m)
        return Placement(allowed_m, self.objective.rate_bps_hz(allowed_m))

    def _climb(self, positions_m: Floats, rival_bps_hz: float) -> Placement:
        """Within the altitude range alone: the other limits seldom bind."""
        best = Placement(positions_m, 0.0)
        history: list[float] = []
        precision = ROUGH
        self._bfgs.restart()
        for _ in range(MOST_STEPS):
            tolerance = max(precision * 0.3, FINE)
            rate_bps_hz = self.objective.rate_bps_hz(positions_m, tolerance=tolerance)
            if rate_bps_hz == 0:
                break
            slopes = self._slopes(positions_m)
            if self._is_crowd:
                crowded = crowding.penalty(positions_m, self.airspace.separation_m, slopes)
                rate_bps_hz *= math.exp(-crowded)
            if rate_bps_hz > best.rate_bps_hz:
                best = Placement(positions_m, rate_bps_hz)
                if rate_bps_hz > rival_bps_hz and self.airspace.allows(positions_m):
                    self.objective.offer(best)  # a time limit may end the climb at any solve
            history.append(best.rate_bps_hz)
            if len(self.airspace.fixed):
                slopes[self.airspace.fixed, :3] = 0
            positions_m, expected = self._bfgs.next_point(
                positions_m, math.log(rate_bps_hz), slopes
            )
            self.airspace.pin(positions_m)  # a mast may be outside the altitude range
            if best.rate_bps_hz > rival_bps_hz:
                precision = FINE
            gain = history[-1] / history[-1 - WINDOW] - 1 if len(history) > WINDOW else math.inf
            hopeless = best.rate_bps_hz * (1 + HOPE * max(gain, expected)) < rival_bps_hz
            if hopeless or expected < precision / 10 or max(gain, expected / 10) < precision:
                break
        return best

    def _climb_along_limits(self, start: Placement) -> Placement:
        start_m, airspace = start.positions_m, self.airspace
        curvature = self._slopes(start_m)[:, 3:]
        least = 0.01 * curvature.mean() + 1e-12
        scale_m = np.repeat(np.maximum(curvature, least) ** -0.5, 3, axis=1)

        def place(offsets: Floats) -> Floats:
            positions_m = start_m + offsets.reshape(-1, 3) * scale_m
            positions_m[:, 2] = positions_m[:, 2].clip(airspace.lowest_m, airspace.highest_m)
            return airspace.pin(positions_m)

        def loss(offsets: Floats) -> tuple[float, Floats]:
            rate_bps_hz = self.objective.rate_bps_hz(place(offsets), tolerance=FINE)
            gradient = self._slopes(place(offsets))[:, :3] * scale_m
            gradient[airspace.fixed] = 0
            return -math.log(max(rate_bps_hz, 1e-300)), -gradient.ravel()

        low = (np.array([-np.inf, -np.inf, airspace.lowest_m]) - start_m) / scale_m
        high = (np.array([np.inf, np.inf, airspace.highest_m]) - start_m) / scale_m
        low[airspace.fixed], high[airspace.fixed] = -np.inf, np.inf

        @lru_cache(maxsize=1)  # SLSQP asks for the margins, and then for their slopes
        def margins(offsets: bytes) -> tuple[Floats, Floats]:
            margins_m, slopes = airspace.margins(place(np.frombuffer(offsets)), start_m)
            return margins_m, (slopes * scale_m).reshape(-1, start_m.size)

        limits = {
            "type": "ineq",
            "fun": lambda offsets: margins(offsets.tobytes())[0],
            "jac": lambda offsets: margins(offsets.tobytes())[1],
        }
        result = minimize(
            loss,
            np.zeros(start_m.size),
            jac=True,
            method="SLSQP",
            bounds=Bounds(low.ravel(), high.ravel()),
            constraints=limits,
            options={"ftol": FINE, "maxiter": 40},
        )
        return self._nearest_allowed(place(result.x))
