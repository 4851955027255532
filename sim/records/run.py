"""The data of a run."""

import copy
from dataclasses import dataclass, field
from typing import Any

from optimizer import ChannelModel, Plan
from optimizer.schedule import Schedule
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.importers.traffic.trace import Trace
from sim.simulator.area import Radios
from sim.simulator.measure.log import Log
from sim.simulator.network.timeline import Allocations, Timeline


@dataclass(frozen=True, eq=False)
class RunRecord:
    """A simulated plan, with what was measured and the findings."""

    scenario: Scenario = field(repr=False)
    plan: Plan
    log: Log = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    _allocations: Allocations = field(repr=False)
    _summary: dict[str, Any] = field(repr=False)
    _trace: Trace | None = field(repr=False)
    _predicted_from: Scenario | None = field(repr=False)
    command: str | None = None  # the one that made it, if any
    channel_model: str | None = None  # the name of the user's own model, if it was simulated in one
    _channel: ChannelModel | None = field(default=None, repr=False)  # that model; no file holds it
    _schedules: tuple[Schedule, ...] = field(default=(), repr=False)  # of the allocations
    _radios: Radios | None = field(default=None, repr=False)  # that tested an area

    @property
    def verdict(self) -> str:
        """One of "agrees", "disagrees" and "inconclusive"."""
        return str(self._summary["verdict"])

    @property
    def window_edges_s(self) -> Floats:
        """The times at which the log's windows start and end."""
        edges = Timeline(self.scenario, self._allocations).window_edges
        return edges * self.scenario.simulation.slot_s

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return copy.deepcopy(self._summary)
