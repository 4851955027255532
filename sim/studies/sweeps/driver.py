"""Runs a sweep: validate every point, compute the missing ones, and gather the results."""

import json
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from optimizer import ChannelModel
from optimizer.channel import model_for, name_of
from optimizer.planning import method_for
from scenarios import Scenario
from scenarios.files import StrPath
from scenarios.importers.traffic.trace import Trace, read_trace
from scenarios.scenario import require_pairs
from sim.parallel import map_jobs, require_portable
from sim.records.sweep import NUMBERS, REPEAT_KEYS, TEXTS
from sim.studies.sweeps import cluster
from sim.studies.sweeps.cautions import Cautions
from sim.studies.sweeps.grid import Grid
from sim.studies.sweeps.point import OwnChannel, Task, compute, without_file_names
from sim.studies.sweeps.result import Sweep
from sim.studies.sweeps.store import Store, open_store
from sim.versions import UNKNOWN, merged, versions


def sweep(
    scenario: Scenario | StrPath,
    vary: Mapping[str, Iterable[Any]],
    *,
    overrides: Mapping[str, Any] | None = None,
    seeds: int = 1,
    layouts: int = 1,
    simulate: bool = True,
    out: StrPath | None = None,
    force: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    channel: ChannelModel | None = None,
) -> Sweep:
    """Plan and simulate `scenario` for every combination of the values in `vary`, which maps
    dotted keys to lists. `overrides` changes keys at every point.

    Each point is repeated for so many `seeds`, and so many `layouts` of random pairs. To vary
    those pairs, give the scenario by name or path, since a loaded one has already drawn them.
    If `simulate` is false, the points are only planned.

    With a folder as `out`, each point is kept there as it finishes, and the same call resumes. The
    folder gets `sweep.h5`, `sweep.csv`, the plots and the report. `force` lets them replace those
    of another sweep.

    The work goes to `jobs` local processes, or to the Dask cluster at the address `scheduler`.
    `progress` is called with the number of points that are done, and the number in all.
    `channel` is a model of your own.
    """
    grid = Grid(scenario, vary, overrides or {}, seeds, layouts)
    result = run_grid(grid, simulate, out, force, jobs, scheduler, progress, channel=channel)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def identity(grid: Grid, simulate: bool, channel: ChannelModel | None) -> dict[str, Any]:
    """What makes two commands the same sweep. Values and repeats may be added."""
    return {
        "scenario": without_file_names(grid.base),
        "keys": sorted(set(grid.axes) - set(REPEAT_KEYS)),
        "simulate": simulate,
        **({} if channel is None else {"channel_model": name_of(channel)}),
    }


def run_grid(
    grid: Grid,
    simulate: bool,
    out: StrPath | None,
    force: bool,
    jobs: int,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
    command: str | None = None,
    channel: ChannelModel | None = None,
) -> Sweep:
    traces: dict[object, Trace | None] = {}
    require_pairs(first := next(grid.scenarios()), "A sweep")
    own = None if channel is None else OwnChannel.of(first, channel)
    if own and (jobs > 1 or scheduler):
        require_portable(own)
    keys, cautions = [], Cautions(in_own_channel=own is not None)
    for task in _tasks(grid, simulate, traces, own):
        keys.append(task.key)
        cautions.add(task.scenario)
    with ExitStack() as stack:
        client = stack.enter_context(cluster.connect(scheduler)) if scheduler else None
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory()))
        store = stack.enter_context(open_store(folder, identity(grid, simulate, channel), force))
        missing = {key for key in keys if not store.is_done(key)}
        wanted = len(missing)

        def tasks() -> Iterator[Task]:
            for key, task in zip(keys, _tasks(grid, simulate, traces, own), strict=True):
                if key in missing:
                    missing.remove(key)
                    yield task

        if client:
            records = cluster.map_cluster(client, tasks())
        else:
            records = map_jobs(compute, tasks(), min(jobs, wanted or 1), ordered=False)
        for done, (key, record) in enumerate(records, 1):
            store.put(key, record)
            if progress:
                progress(len(keys) - wanted + done, len(keys))
        data = _gather(store, keys, grid.shape)
        used = [json.loads(each) for each in dict.fromkeys(data["versions"].flat) if each]
        result = Sweep(
            axes=grid.axes,
            data=data,
            base=grid.base,
            simulated=simulate,
            versions=merged(used or [versions()]),
            command=command,
            computed=wanted,
            channel_model=own.checked.name if own else None,
            _cautions=cautions.sentences(grid.axes, simulate),
        )
        if out:
            from sim.outputs.reports.sweep import write_sweep

            write_sweep(result, folder)
    return result


def _tasks(
    grid: Grid, simulate: bool, traces: dict[object, Trace | None], own: OwnChannel | None
) -> Iterator[Task]:
    """A trace is read once for each way in which a point's settings bear on the reading."""
    for scenario in grid.scenarios():
        model = model_for(scenario, own.checked.model if own else None)
        if not scenario.uavs.is_placed:  # refuse now a method that cannot plan
            method_for(scenario, model)
        trace = None
        if simulate and scenario.traffic.model == "trace":
            duration_s = scenario.simulation.slots * scenario.simulation.slot_s
            names = [(p.name, p.source_name, p.destination_name) for p in scenario.pairs]
            reading = (scenario.traffic.trace, scenario.traffic.addresses, duration_s, *names)
            trace = traces[reading] = traces.get(reading) or read_trace(scenario)
        yield Task(scenario, trace, simulate, versions()["uavrelay"], own)


def _gather(store: Store, keys: list[str], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    data = {name: np.full(shape, np.nan) for name in NUMBERS}
    data |= {name: np.full(shape, "", object) for name in TEXTS}
    for flat, key in enumerate(keys):
        record = store.get(key) or {"error": "its file was removed during the sweep"}
        if "error" not in record:
            used = record.get("versions") or dict.fromkeys(versions(), UNKNOWN)
            record["versions"] = json.dumps(used)
        for name, value in record.items():
            if value is not None and name in data:
                data[name].flat[flat] = value
    return data
