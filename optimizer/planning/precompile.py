"""Kernels that a second process can compile while a first run is busy with others."""

import numpy as np

from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.access.fdma.bound.fleet.tree import Tree
from optimizer.access.fdma.bound.toll_search import TollSearch
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.layouts.over_terrain import subtract_losses
from optimizer.compiled import compile_ahead
from optimizer.placement import cliffs
from optimizer.placement.bfgs import Bfgs
from optimizer.terrain.diffraction import Wave, delta_bullington
from scenarios import Scenario
from scenarios.arrays import Floats


def precompile_search(scenario: Scenario, positions_m: Floats) -> None:
    """What the search and the bound on flat ground need after the allocator."""
    layout = RicianLayout(scenario)
    allocator = NativeAllocator(layout.weights, len(positions_m))
    slopes = layout.slopes(positions_m, allocator.elasticity())
    Bfgs(len(positions_m), 1.0, 100.0).next_point(positions_m, 0.0, slopes)
    TollSearch(scenario, layout, allocator.prices()).tune(positions_m, 1e4)


def precompile_boxes(scenario: Scenario) -> None:
    """The later part of the bound for fleets whose power is scarce."""
    Tree(RicianLayout(scenario)).precompile(np.ones(1 + scenario.uavs.count))


def precompile_diffraction() -> None:
    """A run over terrain starts with the cutting of profiles, and needs this next."""
    along_m = np.arange(3.0)
    delta_bullington(Wave(1.0), along_m, along_m, along_m, 10.0, 10.0)


def precompile_cliffs(scenario: Scenario, positions_m: Floats) -> None:
    """What the search over terrain needs after the ground's own. The scenario is a flat one."""
    layout = RicianLayout(scenario)
    allocator = NativeAllocator(layout.weights, len(positions_m))
    gains = layout.gains(positions_m)
    compile_ahead(subtract_losses, layout.site_of, gains.up, gains.air, *gains)
    allocator.solve(gains, 1e-3)
    allocator.elasticity()
    cliffs.load_kernels(layout, allocator, positions_m[0])
