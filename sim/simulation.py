"""From a plan to a run: simulate it, and hold the result against the prediction."""

import platform
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from importlib import metadata

import numpy as np

from optimizer import Plan
from optimizer.compiled import Floats
from optimizer.feasibility import require_fit
from scenarios import Scenario, ScenarioError
from scenarios.files import StrPath
from scenarios.trace import Trace, read_trace
from sim.engines.control import Process, require_processes
from sim.engines.replication import replicate
from sim.evidence.prediction import saturated_bps
from sim.evidence.summary import summarise
from sim.evidence.validation import Validation
from sim.measure.log import Log
from sim.network.radio import World
from sim.network.setup import Setup
from sim.network.timeline import Timeline
from sim.parallel import map_jobs
from sim.records.run import RunRecord
from sim.storage import run_file

LIBRARIES = ("uavrelay", "numpy", "scipy", "numba", "simpy", "networkx", "cvxpy", "h5py")
HEIGHT_KEYS = ("source_height_m", "destination_height_m")


class Run(RunRecord):
    """A simulated plan, with what was measured and the findings."""

    def repeat(self, processes: Sequence[Process] = ()) -> "Run":
        """Simulate again from what this run holds, even if its trace file is gone.

        A run holds no code: if processes cut its links, give them again.
        """
        require_processes(processes)
        if self.log.cut_slots.any() and not processes:
            raise ScenarioError(
                "Processes cut links in this run, and a run does not keep them. "
                "Give them again: run.repeat(processes=[...])."
            )
        return run_plan(
            self.scenario, self.plan, self._trace, self._predicted_from, processes=processes
        )

    def save(self, path: StrPath) -> None:
        """Write `run.h5`."""
        run_file.write_run(self, path)


def load_run(path: StrPath) -> Run:
    """Read a `run.h5`. Its findings are those stored, not worked out again."""
    return Run(**vars(run_file.read_run(path)))


def simulate(
    scenario: Scenario,
    plan: Plan,
    *,
    predict_from: Scenario | None = None,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
    processes: Sequence[Process] = (),
) -> Run:
    """Run the plan's fixed rates through the scenario's channel, which need not be the plan's.

    The prediction is for that channel too, or for the radio and channel of `predict_from`.
    The result is the same for any number of `jobs`. `progress` gets (replications done, all).

    Each of `processes` is a SimPy generator function of `(env, network)`, started at time 0 of
    every replication: see `Network`. With any, the replications run here one after another,
    whatever `jobs` is, so that what the processes note down reaches you.
    """
    require_processes(processes)
    require_fit(plan, scenario)
    model = scenario
    if predict_from is not None:
        require_fit(plan, predict_from)
        model = _in_channel_of(scenario, predict_from)
    return run_plan(scenario, plan, read_trace(scenario), model, jobs, progress, processes)


def _in_channel_of(scenario: Scenario, other: Scenario) -> Scenario:
    pairs = tuple(
        pair.model_copy(update={key: getattr(theirs, key) for key in HEIGHT_KEYS})
        for pair, theirs in zip(scenario.pairs, other.pairs, strict=True)
    )
    return scenario.model_copy(
        update={"channel": other.channel, "radio": other.radio, "pairs": pairs}
    )


def run_plan(
    scenario: Scenario,
    plan: Plan,
    trace: Trace | None,
    model: Scenario,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
    processes: Sequence[Process] = (),
) -> Run:
    """`simulate`, with the trace already read and the scenario to predict from already made."""
    setup = prepare(scenario, plan, trace)
    replications = scenario.simulation.replications

    def logs() -> Iterator[Log]:
        work = partial(replicate, setup, processes=processes)
        workers = min(jobs, 1) if processes else jobs
        for done, log in enumerate(map_jobs(work, range(replications), workers), 1):
            yield log
            if progress:
                progress(done, replications)

    log = Log.join(logs(), replications)
    summary = summarise(Validation(setup, World.of(model, plan.positions_m), plan, log), plan)
    return Run(scenario, plan, log, versions(), setup.timeline.allocations, summary, trace, model)


def prepare(scenario: Scenario, plan: Plan, trace: Trace | None = None) -> Setup:
    return Setup(
        Timeline.of(scenario, plan),
        World.of(scenario, plan.positions_m),
        _offered_bps(scenario, plan, trace),
        trace,
    )


def _offered_bps(scenario: Scenario, plan: Plan, trace: Trace | None) -> Floats | None:
    """Each pair's mean packet rate. A load refers to the world that was planned for, so that a
    changed channel or a hover error meets the same traffic."""
    settings = scenario.simulation
    if scenario.traffic.model == "saturated":
        return None
    if trace is not None:
        sent_bytes = np.bincount(trace.pair - 1, trace.size_bytes, len(scenario.pairs))
        return 8 * sent_bytes / (settings.slots * settings.slot_s)
    calm = settings.model_copy(update={"hover_sigma_m": 0.0, "buffer_bytes": None})
    planned_for = _in_channel_of(scenario, plan.scenario).model_copy(update={"simulation": calm})
    loaded_bps = scenario.traffic.load * saturated_bps(
        World.of(planned_for, plan.positions_m), plan
    )
    return np.array(
        [pair.rate_bps or bps for pair, bps in zip(scenario.pairs, loaded_bps, strict=True)]
    )


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for library in LIBRARIES:
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "not installed"
    return found
