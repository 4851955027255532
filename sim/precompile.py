"""Compiles the kernels that a run needs after the allocator, in the order that it needs them.

It runs beside a first run, which is busy with the allocator. So nothing here solves anything.
"""

import gc

import numpy as np

import scenarios
from optimizer import Link, Plan
from optimizer.plan import Search
from optimizer.planning import precompile_search
from sim.simulation import prepare
from sim.simulator.engines.replication import replicate


def precompile() -> None:
    pair = {"source": [0, 0], "destination": [100, 0]}
    scenario = scenarios.from_dict({"pairs": [pair], "uavs": {"count": 2}})
    positions_m = np.array([[20.0, 0, 50], [80, 0, 50]])
    precompile_search(scenario, positions_m)
    links = (Link("S1", "U1", 1, 0.5, 0.01, 1.0), Link("U1", "D1", 1, 0.5, 0.01, 1.0))
    replicate(prepare(scenario, Plan(scenario, 1.0, positions_m, links, Search("fixed"))), 0)


if __name__ == "__main__":
    gc.disable()  # it lives for seconds, and collecting would take a tenth of them
    precompile()
