"""From a plan to a run: simulate it, and hold the result against the prediction."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from optimizer import ChannelModel, Plan
from optimizer.checks import require_fit
from scenarios import Scenario, ScenarioError
from scenarios.arrays import Floats
from scenarios.errors import shown
from scenarios.files import StrPath
from scenarios.importers.traffic.trace import Trace, read_trace
from scenarios.scenario import require_pairs, with_ground
from scenarios.unused import uses_load
from sim.evidence.area.findings import with_area
from sim.evidence.area.trial import tried
from sim.evidence.prediction import saturated_bps
from sim.evidence.summary import of_no_pairs, summarise
from sim.evidence.validation import Validation
from sim.parallel import map_jobs, require_portable
from sim.records.hdf5 import run_file
from sim.records.run import RunRecord
from sim.simulator.engines.control import Process, require_processes
from sim.simulator.engines.replication import replicate
from sim.simulator.measure.log import Log
from sim.simulator.network.setup import Setup
from sim.simulator.network.timeline import Timeline, replans
from sim.simulator.world import World
from sim.stand_ins import planned_world_needs, with_stand_ins
from sim.versions import merged, mixed, versions

HEIGHT_KEYS = ("source_height_m", "destination_height_m")


class Run(RunRecord):
    """A simulated plan, with what was measured and the findings.

    - `scenario`, `plan`: what was simulated.
    - `log`: the counts that `run.h5` holds, as arrays such as `log.delivered_bits`.
    - `versions`: those of the libraries that made it.
    """

    def repeat(
        self, processes: Sequence[Process] = (), *, channel: ChannelModel | None = None
    ) -> "Run":
        """Simulate again from what this run holds, even if its trace file is gone.

        A file holds no code: give again any `processes` that cut links, and your own `channel`.
        """
        require_processes(processes)
        if self.log.cut_slots.any() and not processes:
            raise ScenarioError(
                "Processes cut links in this run, and a run does not keep them. "
                "Give them again: run.repeat(processes=[...])."
            )
        channel = self._channel if channel is None else channel
        if self.channel_model and channel is None:
            raise ScenarioError(
                f"This run was in the channel model {shown(self.channel_model)}, and a file keeps "
                "only its name. Give it again: run.repeat(channel=...)."
            )
        if libraries := mixed(merged([self.versions, versions()])):
            warnings.warn(
                f"The libraries have changed since this run was made (then and now: {libraries}),"
                " so its repeat may differ.",
                stacklevel=2,
            )
        return run_plan(
            self.scenario,
            self.plan,
            self._trace,
            self._predicted_from,
            processes=processes,
            channel=channel,
            timeline=Timeline(self.scenario, self._allocations, self._schedules),
        )

    def save(self, path: StrPath) -> None:
        """Write `run.h5` to `path`."""
        run_file.write_run(self, path)


def load_run(path: StrPath) -> Run:
    """Read the `run.h5` at `path`. Its findings are those stored, not worked out again."""
    return Run(**vars(run_file.read_run(path)))


def simulate(
    scenario: Scenario,
    plan: Plan,
    *,
    predict_from: Scenario | None = None,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
    processes: Sequence[Process] = (),
    channel: ChannelModel | None = None,
) -> Run:
    """Simulate `plan`, at its fixed rates, in the world of `scenario`. That need not have the
    channel that the plan was made for.

    The prediction is for that world too. To predict from the radio, channel and ground of another
    scenario, give it as `predict_from`.

    `channel` is a model of your own to simulate; the default is the one that the plan was made
    with, if any. With `predict_from`, the prediction is in the plan's model, not in `channel`.

    `jobs` is the number of processes, and does not change the result. `progress` is called with
    the number of replications that are done, and the number in all.

    Each of `processes` is a SimPy generator function of `(env, network)`, started at time 0 of
    every replication: see `Network`. With any, the replications run here one after another,
    whatever `jobs` is, so that what the processes note down reaches you.
    """
    require_processes(processes)
    if processes:
        require_pairs(scenario, "A SimPy process")
    predict_from = fitted(scenario, plan, predict_from)
    return run_plan(
        scenario, plan, read_trace(scenario), predict_from, jobs, progress, processes, channel
    )


def fitted(scenario: Scenario, plan: Plan, predict_from: Scenario | None) -> Scenario | None:
    """Check that the plan fits both scenarios, and make the one that `run_plan` predicts from."""
    require_fit(plan, scenario)
    if predict_from is None:
        return None
    require_fit(plan, predict_from)
    return _in_channel_of(scenario, predict_from)


def _in_channel_of(scenario: Scenario, other: Scenario) -> Scenario:
    pairs = tuple(
        pair.model_copy(update={key: getattr(theirs, key) for key in HEIGHT_KEYS})
        for pair, theirs in zip(scenario.pairs, other.pairs, strict=True)
    )
    world = {"channel": other.channel, "radio": other.radio, "terrain": other.terrain}
    origin = scenario.origin or other.origin
    mixed = scenario.model_copy(update={**world, "origin": origin, "pairs": pairs})
    return with_ground(mixed, other.place.ground)


def run_plan(
    scenario: Scenario,
    plan: Plan,
    trace: Trace | None,
    predict_from: Scenario | None = None,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
    processes: Sequence[Process] = (),
    channel: ChannelModel | None = None,
    timeline: Timeline | None = None,
) -> Run:
    """`simulate`, with the trace already read and the scenario to predict from already made.
    `timeline` is that of a run that is repeated."""
    channel = plan.channel if channel is None else channel
    needs = planned_world_needs(scenario, predict_from is not None, timeline is None)
    plan = with_stand_ins(plan, scenario, channel, needs if scenario.pairs else [])
    setup = prepare(scenario, plan, trace, channel, timeline) if scenario.pairs else None
    world = setup.world if setup else World.of(scenario, plan.positions_m, channel)
    expected = World.of(predict_from, plan.positions_m, plan.channel) if predict_from else world
    jobs = min(jobs, 1) if processes else jobs
    if jobs > 1:
        require_portable(world.channel)
    if setup:
        log, timeline = _logged(setup, jobs, progress, processes), setup.timeline
        summary = summarise(Validation(setup, expected, plan, log), plan)
    else:
        timeline = Timeline(scenario, ((),) * (1 + len(replans(scenario))))
        log = Log.of_no_pairs(scenario.simulation.replications, len(timeline.window_edges) - 1)
        summary = of_no_pairs(world, plan)
    radios = None
    if scenario.coverage:
        radios, findings = tried(plan, world, expected, jobs, progress)
        summary = with_area(summary, findings)
    return Run(
        scenario=world.scenario,
        plan=plan,
        log=log,
        versions=versions(),
        _allocations=timeline.allocations,
        _schedules=timeline.schedules,
        _summary=summary,
        _trace=trace,
        _predicted_from=predict_from,
        channel_model=world.channel.own_name,
        _channel=channel,
        _radios=radios,
    )


def _logged(
    setup: Setup,
    jobs: int,
    progress: Callable[[int, int], None] | None,
    processes: Sequence[Process],
) -> Log:
    replications = setup.scenario.simulation.replications

    def logs() -> Iterator[Log]:
        work = partial(replicate, setup, processes=processes)
        for done, log in enumerate(map_jobs(work, range(replications), jobs), 1):
            yield log
            if progress:
                progress(done, replications)

    return Log.join(logs(), replications)


def prepare(
    scenario: Scenario,
    plan: Plan,
    trace: Trace | None = None,
    channel: ChannelModel | None = None,
    timeline: Timeline | None = None,
) -> Setup:
    world = World.of(scenario, plan.positions_m, channel)
    timeline = timeline or Timeline.of(scenario, plan)
    return Setup(timeline, world, _offered_bps(scenario, plan, trace), trace)


def _offered_bps(scenario: Scenario, plan: Plan, trace: Trace | None) -> Floats | None:
    """Each pair's mean packet rate. A load refers to the world that was planned for, so that a
    changed channel or a hover error meets the same traffic."""
    settings = scenario.simulation
    if scenario.traffic.model == "saturated":
        return None
    if trace is not None:
        sent_bytes = np.bincount(trace.pair - 1, trace.size_bytes, len(scenario.pairs))
        return 8 * sent_bytes / (settings.slots * settings.slot_s)
    if not uses_load(scenario):
        return np.array([pair.rate_bps for pair in scenario.pairs])
    calm = settings.model_copy(update={"hover_sigma_m": 0.0, "buffer_bytes": None})
    planned_for = _in_channel_of(scenario, plan.scenario).model_copy(update={"simulation": calm})
    loaded_bps = scenario.traffic.load * saturated_bps(
        World.of(planned_for, plan.positions_m, plan.channel), plan
    )
    return np.array(
        [pair.rate_bps or bps for pair, bps in zip(scenario.pairs, loaded_bps, strict=True)]
    )
