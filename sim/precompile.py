"""Compiles, beside a first run, the kernels that it will need after those that it is busy with.

The arguments are the run's features, as `features_of` in `sim/cli/compiling.py` names them.
"""

import gc
import sys
from collections.abc import Collection
from typing import Any

import numpy as np

import optimizer
import scenarios
from optimizer import Link, Plan
from optimizer.channel import Obstacles
from optimizer.plan import Search
from optimizer.planning import (
    precompile_boxes,
    precompile_cliffs,
    precompile_diffraction,
    precompile_search,
)
from scenarios.place.terrain.ground import Ground, Warp
from sim.simulation import prepare
from sim.simulator.engines.replication import replicate

POSITIONS_M = np.array([[20.0, 0, 50], [80, 0, 50]])
SETTINGS: dict[str, dict[str, Any]] = {
    "packets": {"traffic.model": "poisson"},
    "hover": {"simulation.hover_sigma_m": 1},
}
TURNS = {"radio.access": "tdma", "radio.modes": "wifi-20", "optimizer.effort": 0.05}


def precompile(features: Collection[str] = ()) -> None:
    pairs = [{"source": [0, north_m], "destination": [100, 0]} for north_m in (0, 50)]
    changes = {key: value for name in features for key, value in SETTINGS.get(name, {}).items()}
    small = {"pairs": pairs, "uavs": {"count": 2}, "simulation": {"slots": 100}}
    scenario = scenarios.from_dict(small, changes)
    is_papers = not {"turns", "terrain"} & set(features)
    if "terrain" in features:
        precompile_diffraction()
    if {"terrain", "area"} <= set(features):
        _on_level_ground(spots=20)
    if is_papers:
        precompile_search(scenario, POSITIONS_M)
    elif "turns" not in features:
        precompile_cliffs(scenario, POSITIONS_M)
    elif "terrain" in features:  # without it, the run starts with just these
        optimizer.optimize(scenarios.from_dict(small, TURNS))
    if "terrain" in features:
        _on_level_ground(spots=1)
    hops = [("S1", "U1", 1), ("U1", "D1", 1), ("S2", "U2", 2), ("U2", "D2", 2)]
    links = tuple(Link(*hop, 0.25, 0.01, 1.0) for hop in hops)
    replicate(prepare(scenario, Plan(scenario, 1.0, POSITIONS_M, links, Search("fixed"))), 0)
    if is_papers:
        precompile_boxes(scenario)


def _on_level_ground(spots: int) -> None:
    """Many spots in a row share a ray to their station. One has a profile of its own."""
    level = Warp(np.array([[0.0, 0], [100, 100]]), np.eye(4, 2, -1).reshape(2, 2, 2))
    obstacles = Obstacles(Ground(np.zeros((2, 2), np.float32), level), 1e9)
    station_m, spot_m = POSITIONS_M
    obstacles.round(station_m).between(np.tile(spot_m, (spots, 1)), station_m, air=False)


if __name__ == "__main__":
    gc.disable()  # it lives for seconds, and collecting would take a tenth of them
    precompile(sys.argv[1:])
