"""The allocation as a convex programme in cvxpy: the readable reference.

Each link has a flow no greater than its capacity, and the flows are conserved. The pairs that
share a UAV-to-UAV link share one band on it, which is split afterwards in proportion to flow.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from optimizer.access.fdma.allocation.base import Routing, SliceAllocator
from optimizer.access.fdma.allocation.flows import make_feasible, price_bound
from optimizer.channel.per_link import PerLink
from optimizer.placement.allocator import FAILED, Solution, SolverError
from scenarios.arrays import Floats

# Clarabel stalls on a few well-posed instances, and seldom on the same one with shorter steps.
ATTEMPTS: tuple[dict[str, float], ...] = (
    {},
    {"max_step_fraction": 0.9},
    {"max_step_fraction": 0.7},
)
MOST_PARAMETERS = 8000  # past this, compiling them takes more time and memory than it saves
PRECISE = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


def run_clarabel(problem: cp.Problem, **options: Any) -> bool:
    """Whether the solver returned a point. The caller verifies it, whatever the status."""
    if sum(parameter.size for parameter in problem.parameters()) > MOST_PARAMETERS:
        options["ignore_dpp"] = True
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            problem.solve(solver=cp.CLARABEL, warm_start=False, **options)
        except cp.SolverError:
            return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


class Bands:
    """The bandwidth, power and capacity, in nats, of an array of links."""

    def __init__(self, shape: tuple[int, ...], most_nats: float) -> None:
        self.most_nats = most_nats
        self.band = cp.Variable(shape, nonneg=True)
        self.power = cp.Variable(shape, nonneg=True)  # a fraction of the transmitter's budget
        self._log_scale, self._noise, self._signal = (
            cp.Parameter(shape, nonneg=True) for _ in range(3)
        )
        # a·ln(1 + g·p/a), with the argument divided by c = max(g, 1) to keep the cone scaled.
        received = cp.multiply(self._noise, self.band) + cp.multiply(self._signal, self.power)
        self.capacity = cp.multiply(self._log_scale, self.band) - cp.rel_entr(self.band, received)

    def carries(self, flow: cp.Expression) -> list[cp.Constraint]:
        capped = [flow <= self.most_nats * self.band] if self.most_nats < np.inf else []
        return [flow <= self.capacity, *capped]

    def set_gains(self, gain: Floats) -> None:
        self.gain = gain
        self._log_scale.value = log_scale = np.maximum(gain, 0)
        self._noise.value, self._signal.value = np.exp(-log_scale), np.exp(gain - log_scale)

    def efficiency_nats(self) -> Floats:
        band, power = np.maximum(self.band.value, 1e-14), np.maximum(self.power.value, 1e-14)
        return np.minimum(np.log1p(np.exp(self.gain) * power / band), self.most_nats)

    def pooled_efficiency_nats(self) -> Floats:
        """The efficiencies with the rows' bands and powers pooled, which loses nothing."""
        band, power = (
            np.maximum(part.value.sum(axis=0), 1e-14) for part in (self.band, self.power)
        )
        return np.minimum(np.log1p(np.exp(self.gain[0]) * power / band), self.most_nats)

    def true_capacity(self) -> Floats:
        return self.band.value * self.efficiency_nats()


def hop_incidence(uavs: int) -> tuple[Floats, Floats]:
    """(hop, uav): which UAV each UAV-to-UAV hop leaves, and which it enters."""
    start, end = np.nonzero(~np.eye(uavs, dtype=bool))
    return np.eye(uavs)[start], np.eye(uavs)[end]


class ConicAllocator(SliceAllocator):
    """Built once, with the gains as parameters."""

    air: Bands | None

    def __init__(self, weights: Floats, uavs: int, most_nats: float = np.inf) -> None:
        super().__init__(weights, uavs, most_nats)
        self.up, self.down = (Bands((len(weights), uavs), most_nats) for _ in range(2))
        self.leaves, self.enters = hop_incidence(uavs)
        self.air = Bands(self._air_shape(), most_nats) if uavs > 1 else None
        band, uav_power = (
            cp.sum(self.up.band) + cp.sum(self.down.band),
            cp.sum(self.down.power, axis=0),
        )
        if self.air:
            band += cp.sum(self.air.band)
            uav_power += cp.sum(self.air.power @ self.leaves, axis=0)
        self.budgets = [band <= 1, uav_power <= 1, cp.sum(self.up.power, axis=1) <= 1]
        rate = cp.Variable()  # of all pairs together, which keeps it near 1
        delivered, relaying = self._relaying()
        demand = cp.sum(delivered, axis=1) >= rate * (weights / weights.sum())
        self.problem = cp.Problem(cp.Maximize(rate), [*self.budgets, *relaying, demand])
        self._solves = 0

    def _air_shape(self) -> tuple[int, int]:
        return 1, len(self.leaves)

    def _relaying(self) -> tuple[cp.Expression, list[cp.Constraint]]:
        """What each UAV delivers of each pair, and the constraints that get it there."""
        self.flow_up, self.flow_down = (
            cp.Variable(self.up.band.shape, nonneg=True) for _ in range(2)
        )
        surplus = self.flow_up - self.flow_down
        limits = [*self.up.carries(self.flow_up), *self.down.carries(self.flow_down)]
        if self.air:
            self.flow_air = cp.Variable((len(self.weights), len(self.leaves)), nonneg=True)
            surplus += self.flow_air @ (self.enters - self.leaves)
            limits += self.air.carries(cp.sum(self.flow_air, axis=0, keepdims=True))
        return self.flow_down, [*limits, surplus == 0]

    def reset(self) -> None:
        """Clarabel starts afresh each time, so there is nothing to forget."""

    def set_gains(self, gains: PerLink) -> None:
        self.up.set_gains(gains.up)
        self.down.set_gains(gains.down)
        if self.air:
            by_hop = gains.air[~np.eye(self.uavs, dtype=bool)]
            self.air.set_gains(np.broadcast_to(by_hop, self._air_shape()))

    def solve(self, gains: PerLink, tolerance: float, cutoff: float = 0.0) -> Solution:
        self.set_gains(gains)
        # Compiling the parameters costs more than a solve, so it waits for a second placement.
        once = {"ignore_dpp": self._solves == 0} | (PRECISE if tolerance < 1e-6 else {})
        self._solves += 1
        best = FAILED
        for options in ATTEMPTS:
            if run_clarabel(self.problem, **options, **once):
                best = self.keep_if_better(gains, best)
            if best.gap <= max(tolerance, 1e-5) or (best.rate and self.is_out_of_time()):
                break
        return best

    def keep_if_better(self, gains: PerLink, best: Solution) -> Solution:
        """Rebuild a feasible plan from the solver's point, and bound it with its prices."""
        duals = np.maximum(np.hstack([budget.dual_value for budget in self.budgets]), 1e-30)
        prices, routing = duals / duals.sum(), self._read_routing()
        bound = min(best.bound, price_bound(prices, gains, self.weights, self.most_nats))
        try:
            rate = make_feasible(routing, gains, self.weights).rate
        except SolverError:
            rate = 0.0
        if rate <= best.rate:
            return best._replace(bound=bound)
        self._prices, self._routing = prices, routing
        uav, source = np.split(prices[1:], [self.uavs])
        self._elasticity = PerLink(
            self.up.power.value * source[:, None],
            self.down.power.value * uav,
            self._square(self.air.power.value.sum(axis=0) if self.air else 0.0) * uav[:, None],
        )
        return Solution(rate, bound, self.problem.solver_stats.num_iters)

    def _square(self, by_hop: Floats | float) -> Floats:
        matrix = np.zeros((self.uavs, self.uavs))
        matrix[~np.eye(self.uavs, dtype=bool)] = by_hop
        return matrix

    def _read_routing(self) -> Routing:
        hops = Routing.all_hops(self.uavs)
        flow = np.hstack(self._carried())
        dust = 1e-7 * flow.max(axis=1)
        flows = [
            {hops[link]: row[link] for link in np.flatnonzero(row > least)}
            for row, least in zip(flow, dust, strict=True)
        ]
        air = self._square(self.air.pooled_efficiency_nats() if self.air else 0.0)
        return Routing(flows, PerLink(self.up.efficiency_nats(), self.down.efficiency_nats(), air))

    def _carried(self) -> list[Floats]:
        """The flows, cut to what their links really carry: the solver's may be a little over."""
        carried = [
            np.minimum(self.flow_up.value, self.up.true_capacity()),
            np.minimum(self.flow_down.value, self.down.true_capacity()),
        ]
        if self.air:
            pooled = np.maximum(self.flow_air.value.sum(axis=0), 1e-300)
            carried.append(self.flow_air.value * np.minimum(self.air.true_capacity() / pooled, 1))
        return carried

    def prices(self) -> Floats:
        return self._prices

    def elasticity(self) -> PerLink:
        return self._elasticity

    def routing(self) -> Routing:
        return self._routing
