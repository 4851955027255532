"""The kernels that the main job's search and bound need after the allocator's."""

from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.access.fdma.bound.toll_search import TollSearch
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.placement.bfgs import Bfgs
from scenarios import Scenario
from scenarios.arrays import Floats


def precompile_search(scenario: Scenario, positions_m: Floats) -> None:
    layout = RicianLayout(scenario)
    allocator = NativeAllocator(layout.weights, len(positions_m))
    slopes = layout.slopes(positions_m, allocator.elasticity())
    Bfgs(len(positions_m), 1.0, 100.0).next_point(positions_m, 0.0, slopes)
    TollSearch(scenario, layout, allocator.prices()).tune(positions_m, 1e4)
