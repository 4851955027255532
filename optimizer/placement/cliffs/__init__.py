"""IGS-BCD over terrain, where a link's gain falls off a cliff as a ridge comes between its ends."""

import numpy as np

from optimizer.channel.layouts.base import Layout
from optimizer.channel.layouts.over_terrain import TerrainLayout
from optimizer.placement.airspace import Airspace
from optimizer.placement.allocator import Allocator
from optimizer.placement.cliffs.block_ascent import BlockAscent
from optimizer.placement.cliffs.stand_in import Held, PricedStandIn, in_steps
from optimizer.placement.cliffs.view_moves import ViewMoves, patience_phases
from optimizer.placement.cliffs.viewpoints import survey_spacing_m
from optimizer.placement.igs_bcd import alternate
from optimizer.placement.objective import Objective
from scenarios.arrays import Floats


def search_over_terrain(
    objective: Objective,
    layout: TerrainLayout,
    airspace: Airspace,
    start_m: Floats,
    rng: np.random.Generator,
) -> None:
    ascent = BlockAscent(objective, layout, airspace, survey_spacing_m(layout), rng)
    stand_in = PricedStandIn(layout, objective.allocator)
    moves = ViewMoves(objective, layout, airspace, rng, stand_in, patience_phases(layout))
    alternate(start_m, ascent, moves)
    ascent.polish()
    if objective.best:
        objective.advice += moves.most_in_sight.advice(objective.best.positions_m)


def load_kernels(layout: Layout, allocator: Allocator, point_m: Floats) -> None:
    """Compile or load the kernels that only the Gibbs phase calls."""
    gains = in_steps(layout.gains_to(layout.place.above_sea_m(point_m)))[:, None].repeat(2, axis=1)
    stand_in, air = PricedStandIn(layout, allocator), np.ones((2, 2), np.uint16)
    stand_in.aim(1.0, 1.0, np.ones(len(layout.uav_power)), 1.0)
    stand_in.totals(0, Held(air[0], gains, air, air), gains)
