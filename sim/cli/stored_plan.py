"""The plan that a command names, with the run that is stored beside it."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import scenarios
from scenarios import Scenario, ScenarioError
from scenarios.errors import shown
from scenarios.importers.traffic.trace import Trace, read_trace

if TYPE_CHECKING:
    from optimizer import ChannelModel, Plan
    from sim.records.run import RunRecord
    from sim.simulator.world import World


class StoredPlan:
    def __init__(self, path: Path) -> None:
        """`path` is a plan.json, a run.h5, or the folder of either."""
        is_builtin = str(path) in scenarios.builtin() and not path.exists()
        if is_builtin or path.suffix.lower() == ".toml":
            raise ScenarioError(
                f"{path} is a scenario, and this needs a plan. Make one with "
                f"uavrelay plan {path} --out FOLDER, and name that folder here."
            )
        if path.is_dir():
            has_only_a_run = (path / "run.h5").exists() and not (path / "plan.json").exists()
            path /= "run.h5" if has_only_a_run else "plan.json"
        self._path, self._is_run = path, path.suffix.lower() == ".h5"

    @cached_property
    def run(self) -> "RunRecord | None":
        from sim.records.hdf5.run_file import read_run

        path = self._path if self._is_run else self._path.parent / "run.h5"
        return read_run(path) if self._is_run or path.is_file() else None

    def plan(self, terrain: list[str] | None, scenario: Scenario | None = None) -> "Plan":
        """`terrain` is where its elevation files are now. `scenario` is as for `load_plan`."""
        from optimizer import load_plan
        from sim.stand_ins import find_ground

        plan = self.run.plan if self._is_run and self.run else load_plan(self._path, scenario)
        return find_ground(plan, terrain, lambda: self.run)

    def trace(self, scenario: Scenario) -> Trace | None:
        """The scenario's trace. If its file is gone, a run of the same trace has the packets."""
        traffic = scenario.traffic
        is_gone = traffic.model == "trace" and not Path(traffic.trace or "").exists()
        if is_gone and self.run and (stored := self.run._trace):
            theirs = self.run.scenario.traffic
            if (theirs.trace, theirs.addresses) == (traffic.trace, traffic.addresses):
                note = f"The trace {traffic.trace} is gone, so the packets in run.h5 are used."
                return replace(stored, notes=(*stored.notes, note))
        return read_trace(scenario)


class MissingPart(ScenarioError):
    """A plan's file holds neither its elevation file nor the user's channel model."""

    def __init__(self, what: str, remedy: str) -> None:
        super().__init__(f"{what} {remedy}")
        self.what, self.remedy = what, remedy


def world_of(plan: "Plan", channel: "ChannelModel | None") -> "World":
    """The world that a stored plan was made in. `channel` is that of --channel."""
    from sim.simulator.world import World

    if channel is not None and not plan.channel_model:
        raise ScenarioError("--channel: this plan was made with a built-in channel. Leave it out.")
    if lost := plan.scenario.place.lost_files:
        raise MissingPart(
            f"The elevation file, {lost}, is gone.",
            "Say where the file is now with --terrain FILE.",
        )
    if plan.channel_model and channel is None:
        raise MissingPart(
            f"The plan was made with the channel model {shown(plan.channel_model)}.",
            "Give the model with --channel MODULE:NAME.",
        )
    world = World.of(plan.scenario, plan.positions_m, channel)
    if plan.channel_model and world.channel.name != plan.channel_model:
        raise ScenarioError(
            f"--channel gives the model {shown(world.channel.name)}, but the plan was made "
            f"with {shown(plan.channel_model)}. Give that one."
        )
    return world
