"""`run.h5`: all that is needed to redraw and repeat a run."""

import json
import posixpath
from dataclasses import fields

import h5py
import numpy as np

import scenarios
from optimizer import Link
from optimizer.plan_file import plan_from_json
from scenarios.files import StrPath
from scenarios.importers.traffic.trace import Trace
from scenarios.scenario import with_ground
from sim.records.hdf5 import labelled
from sim.records.hdf5.ground_group import PLANNED, PREDICTED, SIMULATED, read_ground, write_grounds
from sim.records.run import RunRecord
from sim.simulator.measure.delays import bin_centres_slots
from sim.simulator.measure.log import CAUSES, FATES, Log
from sim.simulator.network.timeline import replans

FORMAT_VERSION = 1
LINK_UNITS = {"power_w": "W", "rate_bps_hz": "bit/s/Hz"}
STEP_UNITS = {
    "seconds": "s",
    "solves": "1",
    "phase": "1",
    "failed_solves": "1",
    "rate_bps_hz": "bit/s/Hz",
    "best_bps_hz": "bit/s/Hz",
}
TRACE_UNITS = {"time_s": "s", "pair": "1", "size_bytes": "byte"}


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
        if run.channel_model:
            writer.file.attrs["channel_model"] = run.channel_model
        if run._predicted_from:
            writer.file.attrs["predicted_from"] = json.dumps(run._predicted_from.to_dict())
        maps = {SIMULATED: run.scenario, PLANNED: run.plan.scenario, PREDICTED: run._predicted_from}
        write_grounds(writer, maps)
        for item in fields(Log):
            where = (item.metadata[key] for key in ("units", "axes"))
            writer.add(item.metadata["path"], getattr(run.log, item.name), *where)
        writer.add("throughput/window_s", np.diff(run.window_edges_s), "s", ["window"])
        writer.add("plan/positions_m", run.plan.positions_m, "m", ["uav", "xyz"])
        numbered = [
            (number, link) for number, links in enumerate(run._allocations) for link in links
        ]
        writer.add("links/allocation", [number for number, _ in numbered], "1", ["link"])
        for name in Link._fields:
            writer.add(
                f"links/{name}",
                [getattr(link, name) for _, link in numbered],
                LINK_UNITS.get(name, "1"),
                ["link"],
            )
        for name, units in STEP_UNITS.items() if run.plan.search.trace else ():
            writer.add(
                f"search/{name}",
                [getattr(step, name) for step in run.plan.search.trace],
                units,
                ["step"],
            )
        for name, units in TRACE_UNITS.items() if run._trace else ():
            writer.add(f"traffic/{name}", getattr(run._trace, name), units, ["packet"])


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


def _scenario(file: h5py.File, key: str, ground_group: str) -> scenarios.Scenario:
    data = json.loads(file.attrs[key])
    data["simulation"].setdefault("draws", "full")  # as every run without the key was drawn
    return with_ground(scenarios.from_dict(data), read_ground(file, ground_group))


def _trace(file: h5py.File) -> Trace:
    columns = {name: file["traffic"][name][:] for name in TRACE_UNITS}
    return Trace(**columns, notes=tuple(json.loads(file.attrs.get("trace_notes", "[]"))))


def read_run(path: StrPath) -> RunRecord:
    with labelled.reading(path, {"run": FORMAT_VERSION}) as file:
        group = file["links"]
        columns = [
            group[name].asstr()[:] if name in ("sender", "receiver") else group[name][:]
            for name in Link._fields
        ]
        links = list(map(Link, *(column.tolist() for column in columns)))
        numbers = group["allocation"][:]
        scenario = _scenario(file, "scenario", SIMULATED)
        return RunRecord(
            scenario,
            plan_from_json(file.attrs["plan"], str(path), ground=read_ground(file, PLANNED)),
            Log(**{item.name: _logged(file, **item.metadata) for item in fields(Log)}),
            json.loads(file.attrs["versions"]),
            tuple(
                tuple(links[i] for i in np.flatnonzero(numbers == number))
                for number in range(1 + len(replans(scenario)))  # one may have no links
            ),
            json.loads(file.attrs["summary"]),
            _trace(file) if "traffic" in file else None,
            _scenario(file, "predicted_from", PREDICTED)
            if "predicted_from" in file.attrs
            else None,
            file.attrs["command"] or None,
            file.attrs.get("channel_model"),
        )
