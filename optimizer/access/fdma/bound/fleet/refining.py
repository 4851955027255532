"""Halves the cells whose planes are so far below the true costs that they spoil a part's bound."""

import math

from optimizer.access.fdma.bound.best_case import at_corner
from optimizer.access.fdma.bound.fleet.cells import DOWN, PROBE, UP, Cells, halve
from optimizer.access.fdma.bound.fleet.costs import SURCHARGE, Demand
from optimizer.access.fdma.bound.fleet.part import (
    COVER,
    ENTRY,
    LIVE,
    USED,
    VALUE,
    Members,
    Part,
    best_corner,
    fill_costs,
    fill_takings,
    find_slack,
    relayed,
)
from optimizer.access.fdma.bound.fleet.zones import ClosedAir, is_closed
from optimizer.compiled import inner, kernel

MOST_SPLITS = 30  # in a region, before the tolls are tuned again
NEARLY_USED = 0.012  # of a pair's usual cost: a corner that is no dearer may soon serve it


@inner
def _split(cells: Cells, air: ClosedAir, members: Members, member: int) -> bool:
    """Put a cell's halves in its place, but for any in a no-fly zone. False if there is no room."""
    count, live = members.counts, members.live
    first = halve(cells, members.cell[member]) if count[USED] + 3 <= len(live) else 0
    if first == 0:
        return False
    place = 0
    while live[place] != member:
        place += 1
    count[LIVE] -= 1
    live[place] = live[count[LIVE]]
    for half in range(first, first + 2):
        if not is_closed(air, cells.boxes[half]):
            live[count[LIVE]] = new = count[USED]
            members.cell[new], members.region[new] = half, members.region[member]
            count[USED] += 1
            count[LIVE] += 1
    return True


@inner
def _error(demand: Demand, part: Part, members: Members, member: int, probe: int) -> float:
    """How much better the cell's best corner looks than it is. The takings may not show by how much
    its pairs are undercharged, because a toll stops rising once its pair seems to be served."""
    tolls, corner, total = part.tolls, best_corner(members.takings[member]), 0.0
    for pair in range(len(demand.nats)):
        planes, true = members.planes[member, pair], members.planes[probe, pair]
        up, down = at_corner(planes[UP], corner), at_corner(planes[DOWN], corner)
        by_air = relayed(demand.nats, part, members, member, pair)
        entering = tolls[ENTRY + members.region[member], pair] - up
        leaving = tolls[VALUE, pair] - down - min(up, by_air)
        nearly = -NEARLY_USED * demand.nats[pair] * demand.usual_cost
        if entering > max(leaving, nearly):
            total += true[UP, 0] - up
        elif leaving > nearly:
            total += true[DOWN, 0] - down + (true[UP, 0] - up if up < by_air else 0.0)
        surcharge = at_corner(planes[SURCHARGE], corner)
        if tolls[COVER, pair] - surcharge > nearly:
            total += true[SURCHARGE, 0] - surcharge
    return max(members.most[member] - members.most[probe], total)


@inner
def _aim_probe(cells: Cells, air: ClosedAir, members: Members, member: int) -> float:
    """Put the probe at the cell's best corner, and in the members' first free place. Returns how
    much better that corner looks than it is; or NaN, if the probe must be costed to tell."""
    box, point = cells.boxes[members.cell[member]], cells.boxes[PROBE]
    corner, free = best_corner(members.takings[member]), members.counts[USED]
    for axis in range(3):
        if box[1, axis] - box[0, axis] == math.inf:
            return math.inf if members.most[member] > 0 else 0.0
        point[0, axis] = point[1, axis] = box[(corner >> axis) & 1, axis]
    if is_closed(air, point) and max(box[1, 0] - box[0, 0], box[1, 1] - box[0, 1]) > air.side_m:
        return math.inf
    members.cell[free], members.region[free] = PROBE, members.region[member]
    cells.has_gains[PROBE] = False
    return math.nan


@kernel
def refine(
    demand: Demand,
    cells: Cells,
    air: ClosedAir,
    part: Part,
    members: Members,
    is_new: bool,
    halvings: int,
) -> float:
    """Halve each region's best cell while it is too coarse. Returns the slack. A part that
    `is_new` first has all its cells halved `halvings` times.

    Cells are costed here and not in the steps above, or Numba would compile that for each step."""
    for _ in range(halvings if is_new else 0):
        for place in range(members.counts[LIVE] - 1, -1, -1):
            _split(cells, air, members, members.live[place])
    for place in range(members.counts[LIVE]):
        if is_new:
            fill_costs(demand, cells, part, members, members.live[place])
        fill_takings(demand.nats, part, members, members.live[place])
    slack = find_slack(part, members)
    for region in range(len(part.uavs)):
        for _ in range(MOST_SPLITS):
            if slack < 0:
                return slack
            top, free = members.top[region], members.counts[USED]
            error = _aim_probe(cells, air, members, top)
            if math.isnan(error):
                fill_costs(demand, cells, part, members, free)
                fill_takings(demand.nats, part, members, free)
                error = _error(demand, part, members, top, free)
            if error < part.coarseness * max(slack, part.margin / 3) / demand.uavs:
                break
            if not _split(cells, air, members, top):
                break
            for half in range(free, members.counts[USED]):
                fill_costs(demand, cells, part, members, half)
                fill_takings(demand.nats, part, members, half)
            slack = find_slack(part, members)
    return slack
