"""(P3.d) and (P4.b): move the UAVs sideways, or up and down, with the allocation frozen."""

import math

import cvxpy as cp
import numpy as np

from optimizer.access.fdma.allocation.conic import ATTEMPTS, hop_incidence, run_clarabel
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.models.rician import logistic_constants
from optimizer.published.frozen import Frozen
from optimizer.published.surrogates import AirLinks, GroundLinks
from scenarios import Scenario
from scenarios.arrays import Floats

HORIZONTAL, VERTICAL = slice(0, 2), slice(2, 3)


class PlacementStep:
    """The two problems differ only in which coordinates are held. Each is built once."""

    def __init__(self, scenario: Scenario, layout: RicianLayout, vertical: bool) -> None:
        pairs, uavs = len(layout.weights), scenario.uavs.count
        self.layout, self.altitude_m = layout, scenario.uavs.altitude_m
        self._held = HORIZONTAL if vertical else VERTICAL
        self._fixed = list(scenario.uavs.fixed_m)
        self.unit_m = math.sqrt(math.prod(self.altitude_m))
        self.origin_m = np.append(layout.nodes_m.mean(axis=0), 0)
        self.position, self._start = cp.Variable((uavs, 3)), cp.Parameter((uavs, 3))

        logistic = logistic_constants(scenario.channel)
        sources, destinations = np.split((layout.nodes_m - self.origin_m[:2]) / self.unit_m, 2)
        self.up = GroundLinks(self.position, sources, logistic, layout.exponent)
        self.down = GroundLinks(self.position, destinations, logistic, layout.exponent)
        # A parameter may multiply only what holds none, so each efficiency gets a variable.
        self._down_band, self._idle = (cp.Parameter((pairs, uavs), nonneg=True) for _ in range(2))
        efficiency = cp.Variable((pairs, uavs))
        sent, received = cp.multiply(self._down_band, efficiency), self.up.rate_floor
        constraints = [*self.up.constraints, *self.down.constraints]
        constraints.append(efficiency >= self.down.efficiency())

        self.air = None
        if uavs > 1:
            leaves, enters = hop_incidence(uavs)
            self.air = AirLinks(
                self.position, pairs, leaves - enters, scenario.uavs.min_separation_m / self.unit_m
            )
            self._air_band = cp.Parameter((pairs, len(leaves)), nonneg=True)
            efficiency = cp.Variable((pairs, len(leaves)))
            sent += cp.multiply(self._air_band, efficiency) @ leaves
            received += self.air.rate_floor @ enters
            constraints += [*self.air.constraints, efficiency >= self.air.efficiency]

        rate = cp.Variable()
        constraints += [
            cp.sum(self.down.rate_floor, axis=1) >= rate,
            sent <= received + self._idle,
            self.position[:, self._held] == self._start[:, self._held],
        ]
        if vertical:
            low, high = np.divide(self.altitude_m, self.unit_m)
            heights = self.position[[uav for uav in range(uavs) if uav not in self._fixed], 2]
            constraints += [heights >= low, heights <= high]
        if self._fixed:
            moved = VERTICAL if vertical else HORIZONTAL
            constraints += [
                self.position[uav, moved] == self._start[uav, moved] for uav in self._fixed
            ]
        self.problem = cp.Problem(cp.Maximize(rate), constraints)

    def expand(self, positions_m: Floats, frozen: Frozen) -> None:
        uavs = len(positions_m)
        self._start.value = position = (positions_m - self.origin_m) / self.unit_m
        used = frozen.flow > 0
        snr = np.where(used, frozen.snr(self.layout.gains(positions_m)), 1.0)
        needed = np.where(used, np.expm1(frozen.flow / np.where(used, frozen.band, 1)), 1.0)
        band = used * frozen.band / (frozen.rate * self.layout.weights[:, None])
        up, down, air = slice(uavs), slice(uavs, 2 * uavs), slice(2 * uavs, None)
        self.up.expand(position, band[:, up], snr[:, up], snr[:, up])
        self.down.expand(position, band[:, down], snr[:, down], needed[:, down])
        self._down_band.value, sending = band[:, down], band[:, down]
        if self.air:
            self.air.expand(position, band[:, air], snr[:, air])
            self._air_band.value = band[:, air]
            sending = sending + band[:, air] @ (self.air.incidence > 0)
        # Where a UAV sends nothing of a pair, 0 ≤ 0 would leave the solver no interior.
        self._idle.value = (sending == 0).astype(float)

    def __call__(self, positions_m: Floats, frozen: Frozen) -> Floats | None:
        """The surrogate's best placement, or None if the solver failed."""
        self.expand(positions_m, frozen)
        if not any(run_clarabel(self.problem, **options) for options in ATTEMPTS):
            return None
        moved_m = self.position.value * self.unit_m + self.origin_m
        moved_m[:, self._held] = positions_m[:, self._held]
        moved_m[:, 2] = moved_m[:, 2].clip(*self.altitude_m)
        moved_m[self._fixed] = positions_m[self._fixed]
        return moved_m
