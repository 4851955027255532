"""From a scenario to a plan. Start at `entry.py`.

`sim` may use the names that are imported here, and no others.
"""

from optimizer.placement.airspace import NoRoom
from optimizer.placement.allocator import NoService
from optimizer.planning.covering import serves_its_pairs
from optimizer.planning.entry import optimize_whole
from optimizer.planning.methods import able_methods, method_for
from optimizer.planning.moving import DECIMALS, Mover
from optimizer.planning.precompile import (
    precompile_boxes,
    precompile_cliffs,
    precompile_diffraction,
    precompile_search,
)
from optimizer.planning.replanning import reallocate
