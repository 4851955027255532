"""Halves the cells whose planes are so far below the true costs that they spoil a part's bound."""

import math

from optimizer.access.fdma.bound.best_case import at_corner
from optimizer.access.fdma.bound.fleet.cells import DOWN, PROBE, UP, Cells, fill_gains, halve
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
from optimizer.compiled import as_int, inner, kernel

MOST_SPLITS = 30  # in a region, before the tolls are tuned again
NEARLY_USED = 0.012  # of a pair's usual cost: a corner that is no dearer may soon serve it


@inner
def _cost_cell(
    demand: Demand, cells: Cells, part: Part, members: Members, cell: int, region: int
) -> int:
    """In the members' first free place, which the cell does not yet keep."""
    member = members.counts[USED]
    members.cell[member], members.region[member] = cell, region
    fill_costs(demand, cells, part, members, member)
    fill_takings(demand.nats, part, members, member)
    return member


@inner
def _split(
    demand: Demand, cells: Cells, air: ClosedAir, part: Part, members: Members, member: int
) -> bool:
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
            region = members.region[member]
            live[count[LIVE]] = _cost_cell(demand, cells, part, members, half, region)
            count[USED] += 1
            count[LIVE] += 1
    return True


@inner
def _undercharged(
    demand: Demand, part: Part, members: Members, member: int, corner: int, probe: int
) -> float:
    """By how much the pairs that would use a UAV at this corner are charged too little. The takings
    may not show that, because a toll stops rising once its pair seems to be served."""
    tolls, total = part.tolls, 0.0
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
    return total


@inner
def _error(
    demand: Demand, cells: Cells, air: ClosedAir, part: Part, members: Members, member: int
) -> float:
    """How much better the cell's best corner looks than it is."""
    box, point = cells.boxes[members.cell[member]], cells.boxes[PROBE]
    corner, most = best_corner(members.takings[member]), members.most[member]
    for axis in range(3):
        if box[1, axis] - box[0, axis] == math.inf:
            return math.inf if most > 0 else 0.0
        point[0, axis] = point[1, axis] = box[(corner >> axis) & 1, axis]
    if is_closed(air, point) and max(box[1, 0] - box[0, 0], box[1, 1] - box[0, 1]) > air.side_m:
        return math.inf
    fill_gains(cells, as_int(PROBE))
    probe = _cost_cell(demand, cells, part, members, as_int(PROBE), members.region[member])
    return max(
        most - members.most[probe], _undercharged(demand, part, members, member, corner, probe)
    )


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
    `is_new` first has its cells costed, and all halved `halvings` times."""
    if is_new:
        for member in range(members.counts[LIVE]):
            fill_costs(demand, cells, part, members, member)
        for _ in range(halvings):
            for place in range(members.counts[LIVE] - 1, -1, -1):
                _split(demand, cells, air, part, members, members.live[place])
    for place in range(members.counts[LIVE]):
        fill_takings(demand.nats, part, members, members.live[place])
    slack = find_slack(part, members)
    for region in range(len(part.uavs)):
        for _ in range(MOST_SPLITS):
            if slack < 0:
                return slack
            top = members.top[region]
            allowed = part.coarseness * max(slack, part.margin / 3) / demand.uavs
            if _error(demand, cells, air, part, members, top) < allowed:
                break
            if not _split(demand, cells, air, part, members, top):
                break
            slack = find_slack(part, members)
    return slack
