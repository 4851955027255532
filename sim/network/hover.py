"""Hover error: the UAVs wander about their planned points."""

from optimizer.compiled import Floats
from scenarios import Scenario
from sim.network.radio import hover_memory_slots
from sim.network.streams import Purpose, normals, stream


class Hover:
    """Where each node is in each slot of the current stretch. All links of a UAV see one path."""

    def __init__(self, scenario: Scenario, nodes_m: dict[str, Floats], replication: int) -> None:
        self._planned_m, self._paths_m = nodes_m, dict[str, Floats]()
        self._sigma_m = scenario.simulation.hover_sigma_m
        self._start = 0
        self._errors = {
            f"U{uav}": normals(
                stream(scenario.seed, replication, Purpose.HOVER, uav),
                3,
                hover_memory_slots(scenario),
            )
            for uav in range(1, scenario.uavs.count + 1)
        }

    def advance(self, start: int, slots: int) -> None:
        self._start = start
        for uav, error in self._errors.items():
            self._paths_m[uav] = self._planned_m[uav] + self._sigma_m * error.take(slots)

    def position_m(self, node: str, start: int, slots: int) -> Floats:
        """(slot, xyz) for a UAV; (xyz,) for a ground node."""
        if node not in self._paths_m:
            return self._planned_m[node]
        return self._paths_m[node][start - self._start : start - self._start + slots]
