"""The default Gibbs phase: far moves, proposed where the prices say that a UAV is most wanted.

The local phase leaves no better point nearby, so every candidate here is far away, and the one
drawn goes back to the local phase even though it is not yet better.
"""

import math

import numpy as np

from optimizer.channel.layouts.base import Layout
from optimizer.placement.airspace import Airspace
from optimizer.placement.crowding import CROWD
from optimizer.placement.igs_bcd import draw_by_rate
from optimizer.placement.objective import Objective, Placement
from optimizer.placement.prover import Prover
from scenarios.arrays import Floats
from scenarios.schema import Optimizer

CANDIDATES = 6
CHOICE_TEMPERATURE = 0.05  # among candidates, as a share of the rate
BASE_TEMPERATURE = 0.003  # for leaving from a worse optimum than the last, likewise
PROGRESS = 1e-4  # a smaller relative gain does not renew the search's patience
MOST_PATIENCES = 5
CROWD_PLACES = 3  # of high tolls to try, where one UAV matters little and a climb is long


def patience_solves(layout: Layout) -> float:
    """How many solves without progress end the search.

    It grows with the fleet, as the number of local optima does, up to a cap on the work.
    """
    pairs, uavs = len(layout.weights), len(layout.uav_power)
    wanted = max(100 * uavs * (6 + uavs), 2400) * (2 if np.ptp(layout.uav_power) > 0 else 1)
    return min(wanted, 1.2e7 / (uavs * (pairs + uavs)) + 1500, layout.most_solves)


class FarMoves:
    def __init__(
        self,
        objective: Objective,
        airspace: Airspace,
        settings: Optimizer,
        prover: Prover,
        rng: np.random.Generator,
    ) -> None:
        self.objective, self.airspace, self.rng = objective, airspace, rng
        layout = objective.layout
        self._uavs, self._movable = len(layout.uav_power), airspace.movable
        self._mixed_fleet = bool(np.ptp(layout.uav_power[self._movable]) > 0)
        self._nodes_m = layout.nodes_m
        self._partners_m = np.roll(self._nodes_m, len(layout.weights), axis=0)
        self._is_crowd = self._uavs > CROWD
        self._patience = settings.effort * patience_solves(layout) * (0.6 if self._is_crowd else 1)
        self._prover, self._stop_gap = prover, settings.stop_gap
        self._toll_moves: list[Floats] | None = None
        self._base: Placement | None = None
        self._record_bps_hz, self._record_solves = 0.0, 0

    def __call__(self, optimum: Placement) -> Floats | None:
        solves = self.objective.solves
        if optimum.rate_bps_hz > self._record_bps_hz * (1 + PROGRESS):
            self._record_bps_hz, self._record_solves = optimum.rate_bps_hz, solves
        if self.objective.layout.is_capped(optimum.rate_bps_hz):
            return None
        if self._stop_gap is not None and self._prover.gap(self.objective) <= self._stop_gap:
            return None
        if solves >= min(self._record_solves + self._patience, MOST_PATIENCES * self._patience):
            return self._toll_move(optimum) if self._patience else None
        slack = math.exp(BASE_TEMPERATURE * self.rng.exponential())
        if self._base is None or optimum.rate_bps_hz * slack > self._base.rate_bps_hz:
            self._base = optimum
            self._read_prices()
        candidates_m = self._propose(self._base.positions_m)
        return draw_by_rate(self.objective, candidates_m, CHOICE_TEMPERATURE, self.rng)

    def _toll_move(self, optimum: Placement) -> Floats | None:
        """Last, try the nearest and the least needed UAV where the bound's tolls are highest."""
        if self._toll_moves is None:
            self._toll_moves = []
            best_m = (self.objective.best or optimum).positions_m
            self.objective.rate_bps_hz(best_m)
            self._read_prices()
            places_m = self._prover.places_m(self.objective)
            for place_m in places_m[:CROWD_PLACES] if self._is_crowd else places_m:
                for mover in {
                    int(np.linalg.norm(best_m[self._movable] - place_m, axis=1).argmin()),
                    int(self._need.argmin()),
                }:
                    self._toll_moves.append(best_m.copy())
                    self._toll_moves[-1][self._movable[mover]] = place_m
        return self._toll_moves.pop() if self._toll_moves else None

    def _read_prices(self) -> None:
        """A node wants a UAV, and a UAV is needed, as much as the rate depends on its links."""
        up, down, air = self.objective.allocator.elasticity()
        want = np.concatenate([up.sum(axis=1), down.sum(axis=1)])
        self._cumulative_want = np.cumsum(want + 0.25 * want.mean())
        need = (up + down).sum(axis=0) + (air + air.T).sum(axis=0)
        self._need = (need + 0.3 * need.mean())[self._movable]
        self._uplink_share = float(up.sum())

    def _propose(self, base_m: Floats) -> Floats:
        """(candidate, uav, xyz): the base with one, two or all of its UAVs somewhere else."""
        size, swap, spread = self.rng.random(3)
        free = len(self._movable)
        count = free if size < 0.1 else min(free, 2) if size < 0.3 else 1
        turns = np.argsort(self.rng.exponential(size=free) * self._need)
        movers = self._movable[turns[:count]]
        candidates_m = np.tile(base_m, (CANDIDATES, 1, 1))
        if not (self._mixed_fleet and swap < 0.2):
            candidates_m[:, movers] = self._sites(CANDIDATES * count, base_m).reshape(-1, count, 3)
        if self._mixed_fleet and swap < 0.5:
            self._swap(candidates_m, turns[0])
        if self._uplink_share > 0.5 and spread < 0.6:
            self._cover_sources(candidates_m)
        return self.airspace.pin(candidates_m)

    def _sites(self, count: int, base_m: Floats) -> Floats:
        """Points over the nodes that want a UAV, or on the way from them to their partners."""
        node, on_way, along, new_height, height, east, north = self.rng.random((7, count))
        nodes = self._cumulative_want.searchsorted(node * self._cumulative_want[-1])
        low_m, high_m = self.airspace.lowest_m, self.airspace.highest_m
        usual_m = base_m[(height * self._uavs).astype(int), 2]
        sites_m = np.empty((count, 3))
        sites_m[:, 2] = np.where(new_height < 0.6, low_m + height**2 * (high_m - low_m), usual_m)
        way_m = self._partners_m[nodes] - self._nodes_m[nodes]
        sites_m[:, :2] = self._nodes_m[nodes] + ((on_way < 0.4) * along)[:, None] * way_m
        sites_m[:, 0] += 0.6 * (east - 0.5) * sites_m[:, 2]
        sites_m[:, 1] += 0.6 * (north - 0.5) * sites_m[:, 2]
        return sites_m

    def _swap(self, candidates_m: Floats, mover: int) -> None:
        """In a fleet of unequal powers it matters which UAV takes which place."""
        free, one = len(self._movable), self._movable[mover]
        others = self._movable[(mover + self.rng.integers(1, free, CANDIDATES)) % free]
        for positions_m, other in zip(candidates_m, others, strict=True):
            positions_m[[one, other]] = positions_m[[other, one]]

    def _cover_sources(self, candidates_m: Floats) -> None:
        """Draw each UAV towards the worst served of its nearest sources.

        Where the sources' power binds, the rate is set by a few of them and has no gradient
        in the other UAVs. This moves them all, as in the k-centre problem.
        """
        layout = self.objective.layout
        need = np.log(layout.weights) - layout.source_power
        reach = np.exp((need - need.max()) / layout.scenario.channel.path_loss_exponent)
        sources = layout.sources_m[:, :2] @ [1, 1j]
        places = candidates_m[..., :2] @ [1, 1j]
        for step in range(12):
            apart_m = np.abs(places[:, :, None] - sources)
            served = apart_m == apart_m.min(axis=1, keepdims=True)
            pull = served * ((apart_m + 1) * reach) ** 6
            total = pull.sum(axis=2)
            moves = (pull @ sources - total * places) / (total + 1e-300) / (2.5 + step / 2)
            places[:, self._movable] += moves[:, self._movable]
        candidates_m[..., 0], candidates_m[..., 1] = places.real, places.imag
        candidates_m[..., 2] = candidates_m[:, self._movable, 2].max(axis=1, keepdims=True)
