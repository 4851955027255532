"""Tries to rule out one part: tunes its tolls, halves its coarse cells and drops hopeless ones.

The rounds are in Python, so that two processes can share the compiling of their steps.
"""

import math

from optimizer.access.fdma.bound.fleet.cells import BEST, UP, Cells
from optimizer.access.fdma.bound.fleet.costs import Demand, fair_price, uplink
from optimizer.access.fdma.bound.fleet.part import COVER, Members, Part, drop_hopeless, fill_hulls
from optimizer.access.fdma.bound.fleet.refining import refine
from optimizer.access.fdma.bound.fleet.tuning import STEPS, Sample, draw_sample, tune
from optimizer.access.fdma.bound.fleet.zones import ClosedAir
from optimizer.compiled import kernel

MOST_ROUNDS = 60
PROGRESS = 0.9  # a round that leaves more than this share of the slack costs patience
LIKELY, OVER_FAIR = 0.015, 1.7  # the least share of a UAV at a point; base over fair price
STEP_WORK = 0.018  # of one step of tuning, for each pair and point


@kernel
def reprice_sources(
    demand: Demand, cells: Cells, part: Part, members: Members, sample: Sample
) -> None:
    """The best base price is about the fair one for the best uplink that the pair is likely to get.
    The tolls move with it, so that they stay nearly tuned."""
    points, visits = sample.first[len(part.uavs)], 0.0
    for point in range(points):
        visits += sample.visits[point]
    for pair in range(len(part.base_prices)):
        best, old = -math.inf, part.base_prices[pair]
        for point in range(points):
            if sample.visits[point] * demand.uavs > LIKELY * visits:
                best = max(best, cells.gains[members.cell[sample.member[point]], pair, UP, BEST])
        if best == -math.inf:
            continue
        new = min(OVER_FAIR * fair_price(demand, pair, best), 2 * old, 3 * demand.usual_cost)
        moved = uplink(demand, pair, best, new)[0] - uplink(demand, pair, best, old)[0]
        part.base_prices[pair] = new
        for row in range(len(part.tolls)):
            if row != COVER:
                part.tolls[row, pair] += demand.nats[pair] * moved
            elif new > old:
                part.tolls[row, pair] -= demand.nats[pair] * moved


def settle(
    demand: Demand,
    cells: Cells,
    air: ClosedAir,
    part: Part,
    members: Members,
    sample: Sample,
    halvings: int,
    patience: int,
) -> bool:
    """Whether the part is ruled out. If not, it is left with the tolls and base prices that its own
    parts should start from. All its cells are first halved `halvings` times."""
    fill_hulls(cells, members, len(part.uavs))
    least, checked, rows = math.inf, part.tolls.copy(), len(part.tolls)
    for turn in range(MOST_ROUNDS):
        slack = refine(demand, cells, air, part, members, turn == 0, halvings)
        if slack < 0:
            return True
        drop_hopeless(members, slack)
        patience -= not slack < PROGRESS * least
        if slack < least:
            least, checked = slack, part.tolls.copy()
        if patience == 0:
            break
        draw_sample(part, members, sample)
        if slack > least:  # the last sample missed the cells that now take most
            part.tolls[:] = checked + least / slack / 4 * (part.tolls - checked)
        sample.best[:rows], sample.spent[:] = part.tolls, 0.0
        tune(demand.nats, part, sample)
        part.tolls[:] = sample.best[:rows]
        points = sample.first[len(part.uavs)]
        members.work[0] += STEP_WORK * STEPS * len(demand.nats) * (points + 60)
    part.tolls[:] = checked
    reprice_sources(demand, cells, part, members, sample)
    return False
