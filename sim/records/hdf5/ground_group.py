"""The grounds in a `run.h5`: those simulated, planned on, and predicted from."""

import json
from collections.abc import Mapping

import h5py
import numpy as np

from scenarios import Scenario
from scenarios.place.terrain.ground import Ground, Warp
from sim.records.hdf5.labelled import Writer

SIMULATED, PLANNED, PREDICTED = "terrain", "terrain_planned", "terrain_predicted"


def write_grounds(writer: Writer, scenarios: Mapping[str, Scenario | None]) -> None:
    """Each scenario's ground, in the group of its key. A repeated ground gets a link."""
    written: dict[str, h5py.Group] = {}
    for name, scenario in scenarios.items():
        if not (scenario and (ground := scenario.place.ground)):
            continue
        if ground.digest in written:
            writer.file[name] = h5py.SoftLink(written[ground.digest].name)
            continue
        rows, columns = ground.heights_m.shape
        cells = {"row": (np.arange(rows), "1"), "column": (np.arange(columns), "1")}
        Writer(writer.file, cells).add(f"{name}/heights_m", ground.heights_m, "m", list(cells))
        written[ground.digest] = writer.file[name]
        writer.file[name].attrs.update(
            box_m=json.dumps(ground.warp.box.tolist()),
            terms=json.dumps(ground.warp.terms.tolist()),
            warnings=json.dumps(ground.warnings),
        )


def read_ground(file: h5py.File, name: str) -> Ground | None:
    if name not in file:
        return None
    stored = {key: json.loads(file[name].attrs[key]) for key in ("box_m", "terms", "warnings")}
    warp = Warp(box=np.array(stored["box_m"]), terms=np.array(stored["terms"]))
    return Ground(file[name]["heights_m"][:], warp, tuple(stored["warnings"]))
