"""Hover error: the UAVs wander about their planned points."""

from typing import Any

import numpy as np

from optimizer import Link
from optimizer.channel import lengths_m
from scenarios import Scenario
from scenarios.arrays import Floats
from sim.simulator.world import hover_memory_slots
from sim.simulator.world.streams import Normals, Purpose, normals, stream


class Hover:
    """Where each node is in each slot of the current stretch. All links of a UAV see one path."""

    def __init__(self, scenario: Scenario, nodes_m: dict[str, Floats], replication: int) -> None:
        self._planned_m = nodes_m
        self._sigma_m = scenario.simulation.hover_sigma_m
        self._start = 0
        self.of_paths: dict[tuple[str, str, int, int], Any] = {}  # kept for the current stretch
        self._errors: dict[str, Normals] = {}
        for uav in scenario.nodes.uavs:
            rng = stream(scenario.seed, replication, Purpose.HOVER, uav.index + 1)
            self._errors[uav.name] = normals(rng, 3, hover_memory_slots(scenario))
        self._paths_m: dict[str, Floats] = {uav: np.empty((0, 3)) for uav in self._errors}
        self._strays_m: dict[str, Floats] = {uav: np.empty(0) for uav in self._errors}

    def advance(self, start: int, slots: int) -> None:
        """Forget the paths before `start`, and know them for at least so many slots from it."""
        for uav, error in self._errors.items():
            known_m = self._paths_m[uav][start - self._start :]
            strays_m = self._strays_m[uav][start - self._start :]
            if (missing := slots - len(known_m)) > 0:
                errors_m = self._sigma_m * error.take(missing)
                known_m = np.vstack([known_m, self._planned_m[uav] + errors_m])
                strays_m = np.concatenate([strays_m, lengths_m(errors_m)])
            self._paths_m[uav], self._strays_m[uav] = known_m, strays_m
        self._start = start
        self.of_paths.clear()

    def ends_m(self, link: Link, start: int, slots: int) -> tuple[Floats, Floats]:
        sender_m = self.position_m(link.sender, start, slots)
        return sender_m, self.position_m(link.receiver, start, slots)

    def reach_m(self, link: Link, start: int, slots: int) -> float:
        """How far the UAV of a ground link strays from its point in these slots."""
        strays_m = self._strays_m[link.sender if link.sender in self._strays_m else link.receiver]
        return float(strays_m[start - self._start :][:slots].max())

    def position_m(self, node: str, start: int, slots: int) -> Floats:
        """(slot, xyz) for a UAV; (xyz,) for a ground node or a mast."""
        if node not in self._paths_m:
            return self._planned_m[node]
        return self._paths_m[node][start - self._start : start - self._start + slots]
