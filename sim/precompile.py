"""Compiles the kernels that a run needs after the allocator, in the order that it needs them.

It runs beside a first run, which is busy with the allocator. So nothing here solves anything.
"""

import gc

import numpy as np

import scenarios
from optimizer import Link, Plan
from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.access.fdma.bound.toll_search import TollSearch
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.placement.bfgs import Bfgs
from optimizer.plan import Search
from sim.simulation import prepare
from sim.simulator.engines.replication import replicate


def precompile() -> None:
    pair = {"source": [0, 0], "destination": [100, 0]}
    scenario = scenarios.from_dict({"pairs": [pair], "uavs": {"count": 2}})
    layout, positions_m = RicianLayout(scenario), np.array([[20.0, 0, 50], [80, 0, 50]])
    allocator = NativeAllocator(layout.weights, 2)
    slopes = layout.slopes(positions_m, allocator.elasticity())
    Bfgs(2, 1.0, 100.0).next_point(positions_m, 0.0, slopes)
    TollSearch(scenario, layout, allocator.prices()).tune(positions_m, 1e4)
    links = (Link("S1", "U1", 1, 0.5, 0.01, 1.0), Link("U1", "D1", 1, 0.5, 0.01, 1.0))
    replicate(prepare(scenario, Plan(scenario, 1.0, positions_m, links, Search("fixed"))), 0)


if __name__ == "__main__":
    gc.disable()  # it lives for seconds, and collecting would take a tenth of them
    precompile()
