"""`run.h5`: all that is needed to redraw and repeat a run."""

import json
import posixpath
from collections.abc import Iterator
from dataclasses import fields
from itertools import compress

import h5py
import numpy as np
from numpy.typing import ArrayLike

from optimizer import Link
from optimizer.plan import Step
from optimizer.plan_file import plan_from_json, schedule_from
from scenarios.files import StrPath
from scenarios.importers.traffic.trace import Trace
from scenarios.loading import from_stored
from scenarios.scenario import Scenario, with_ground
from sim.records.hdf5 import labelled
from sim.records.hdf5.ground_group import PLANNED, PREDICTED, SIMULATED, read_ground, write_grounds
from sim.records.run import RunRecord
from sim.simulator.area import Radios
from sim.simulator.measure.delays import bin_centres_slots
from sim.simulator.measure.log import CAUSES, FATES, Log
from sim.simulator.network.timeline import Allocations, replans

FORMAT_VERSION = 1
TRACE_COLUMNS = ("time_s", "pair", "size_bytes")
UNITS = {  # of the columns of links, steps and packets. The others are pure numbers or text
    "power_w": "W",
    "rate_bps_hz": "bit/s/Hz",
    "best_bps_hz": "bit/s/Hz",
    "seconds": "s",
    "time_s": "s",
    "size_bytes": "byte",
}


def write_run(run: RunRecord, path: StrPath) -> None:
    with labelled.writing(path, "run", FORMAT_VERSION, _axes(run)) as writer:
        writer.file.attrs.update(
            seed=run.scenario.seed,
            verdict=run.verdict,
            command=run.command or "",
            scenario=json.dumps(run.scenario.to_dict()),
            plan=json.dumps(run.plan.to_dict()),
            summary=json.dumps(run._summary),
            versions=json.dumps(run.versions),
        )
        if run._trace and run._trace.notes:
            writer.file.attrs["trace_notes"] = json.dumps(run._trace.notes)
        if run._schedules[1:]:
            later = [[turn.to_dict() for turn in schedule] for schedule in run._schedules[1:]]
            writer.file.attrs["new_schedules"] = json.dumps(later)
        if run.channel_model:
            writer.file.attrs["channel_model"] = run.channel_model
        if run._predicted_from:
            writer.file.attrs["predicted_from"] = json.dumps(run._predicted_from.to_dict())
        whose = {
            SIMULATED: run.scenario,
            PLANNED: run.plan.scenario,
            PREDICTED: run._predicted_from,
        }
        write_grounds(writer, whose)
        for item in fields(Log):
            where = (item.metadata[key] for key in ("units", "axes"))
            writer.add(item.metadata["path"], getattr(run.log, item.name), *where)
        writer.add("throughput/window_s", np.diff(run.window_edges_s), "s", ["window"])
        writer.add("plan/positions_m", run.plan.positions_m, "m", ["uav", "xyz"])
        for name, values in run._radios._asdict().items() if run._radios else ():
            writer.add(f"coverage/{name}", values, "1", ["replication", "radio"])
        for column, values, axis in _columns(run):
            writer.add(column, values, UNITS.get(posixpath.basename(column), "1"), [axis])


def _columns(run: RunRecord) -> Iterator[tuple[str, ArrayLike, str]]:
    """The path, the values and the axis of each column of links, steps and packets."""
    numbered = [(number, link) for number, links in enumerate(run._allocations) for link in links]
    yield "links/allocation", [number for number, _ in numbered], "link"
    for name, kind in Link.__annotations__.items():
        yield f"links/{name}", np.array([getattr(link, name) for _, link in numbered], kind), "link"
    for name in Step._fields if run.plan.search.trace else ():
        yield f"search/{name}", [getattr(step, name) for step in run.plan.search.trace], "step"
    for name in TRACE_COLUMNS if run._trace else ():
        yield f"traffic/{name}", getattr(run._trace, name), "packet"


def _axes(run: RunRecord) -> labelled.Axes:
    def counted(count: int) -> tuple[np.ndarray, str]:
        return np.arange(1, count + 1), "1"

    return {
        "replication": counted(run.scenario.simulation.replications),
        "window": (run.window_edges_s[1:], "s"),
        "pair": counted(len(run.scenario.pairs)),
        "link": counted(run.log.outage_spells.shape[1]),
        "uav": counted(run.scenario.uavs.count),
        "step": counted(len(run.plan.search.trace)),
        "packet": counted(len(run._trace.time_s) if run._trace else 0),
        "radio": counted(run._radios.covered.shape[1] if run._radios else 0),
        "xyz": (["x", "y", "z"], "1"),
        "cause": (CAUSES, "1"),
        "fate": (FATES, "1"),
        "delay_slots": (bin_centres_slots(run.log.delay_histogram.shape[1]), "slot"),
    }


def _logged(
    file: h5py.File, path: str, units: str, axes: tuple[str, ...], absent: int | None
) -> np.ndarray:
    if path in file or absent is None:
        return file[path][:]
    group = file[posixpath.dirname(path)]
    return np.full([len(group[axis]) for axis in axes], absent)


def _scenario(file: h5py.File, key: str, ground_group: str) -> Scenario:
    data = json.loads(file.attrs[key])
    data["simulation"].setdefault("draws", "full")  # as every run without the key was drawn
    return with_ground(from_stored(data), read_ground(file, ground_group))


def _trace(file: h5py.File) -> Trace:
    columns = {name: file["traffic"][name][:] for name in TRACE_COLUMNS}
    return Trace(**columns, notes=tuple(json.loads(file.attrs.get("trace_notes", "[]"))))


def _radios(group: h5py.Group) -> Radios:
    stored = Radios(**{name: group[name][:] for name in Radios._fields})
    return stored._replace(covered=stored.covered.astype(bool))


def _allocations(group: h5py.Group, count: int) -> Allocations:
    """The links of each of so many allocations, some of which may have none."""
    columns = {
        name: (group[name].asstr() if name in ("sender", "receiver") else group[name])[:].tolist()
        for name in Link._fields
    }
    numbers = group["allocation"][:]
    links = [Link(**{name: columns[name][row] for name in columns}) for row in range(len(numbers))]
    return tuple(tuple(compress(links, numbers == number)) for number in range(count))


def read_run(path: StrPath) -> RunRecord:
    with labelled.reading(path, {"run": FORMAT_VERSION}) as file:
        scenario, predicted_from = _scenario(file, "scenario", SIMULATED), None
        if "predicted_from" in file.attrs:
            predicted_from = _scenario(file, "predicted_from", PREDICTED)
        plan = plan_from_json(file.attrs["plan"], str(path), ground=read_ground(file, PLANNED))
        later = map(schedule_from, json.loads(file.attrs.get("new_schedules", "[]")))
        return RunRecord(
            scenario=scenario,
            plan=plan,
            _schedules=(plan.schedule, *later) if plan.schedule else (),
            log=Log(**{item.name: _logged(file, **item.metadata) for item in fields(Log)}),
            versions=json.loads(file.attrs["versions"]),
            _allocations=_allocations(file["links"], 1 + len(replans(scenario))),
            _summary=json.loads(file.attrs["summary"]),
            _trace=_trace(file) if "traffic" in file else None,
            _predicted_from=predicted_from,
            _radios=_radios(file["coverage"]) if "coverage" in file else None,
            command=file.attrs["command"] or None,
            channel_model=file.attrs.get("channel_model"),
        )
