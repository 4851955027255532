"""Tries to rule out one rate, by dividing the space of placements until every part is ruled out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimizer.access.fdma.allocation.link_cost import cost_table
from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.access.fdma.bound.fleet.cells import WHOLE_SPACE, new_cells
from optimizer.access.fdma.bound.fleet.costs import Demand, fair_price_table
from optimizer.access.fdma.bound.fleet.part import COVER, ENTRY, LIVE, VALUE, Part, new_members
from optimizer.access.fdma.bound.fleet.settling import reprice_sources, settle
from optimizer.access.fdma.bound.fleet.tuning import draw_sample, new_sample, tune
from optimizer.access.fdma.bound.fleet.zones import closed_air
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.compiled import compile_ahead
from optimizer.placement.airspace import Airspace
from scenarios.arrays import Floats, Ints

MOST_CELL_PAIRS, MOST_MEMBER_PAIRS = 2_000_000, 600_000  # each takes about 100 bytes
FIRST_BASE_PRICE = 0.01  # fair for a link of about ten nats
MOST_DEPTH = 40
FIRST_HALVINGS, FIRST_PATIENCE, LATER_PATIENCE = 7, 6, 2  # as `settle` takes them
SIZE_WEIGHT = 0.015  # mere size counts a little, since it makes the hops from a region look short
PART_WORK = 900  # of the steps in Python


class Branch(NamedTuple):
    """A part that waits to be settled."""

    uavs: Ints  # (region,)
    watt_prices: Floats
    base_prices: Floats
    tolls: Floats
    cells: Ints  # (member,)
    regions: Ints
    depth: int


class Outcome(NamedTuple):
    is_ruled_out: bool
    attained: float = 0.0  # the rate of a placement that shows why not, if one was found


class Tree:
    """The division of space into cells, which serves for one rate after another."""

    def __init__(self, layout: RicianLayout) -> None:
        pairs, fleet = len(layout.weights), layout.scenario.uavs
        self._layout, self._airspace = layout, Airspace(layout.scenario)
        self._cells = new_cells(layout, max(MOST_CELL_PAIRS // (pairs + 2), 2000))
        self._members = new_members(max(MOST_MEMBER_PAIRS // (pairs + 2), 1000), pairs, fleet.count)
        self._sample = new_sample(pairs, fleet.count)
        self._air = closed_air(layout.scenario, self._cells.frame_m)
        self._allocator = NativeAllocator(layout.weights, fleet.count, layout.most_nats)
        self._strongest_w = np.r_[0, np.cumsum(sorted(fleet.powers_w, reverse=True))]
        self.parts = 0

    @property
    def work(self) -> float:
        return float(self._members.work[0]) + PART_WORK * self.parts

    def try_to_rule_out(self, rate: float, gap: float, prices: Floats, until: float) -> Outcome:
        """`rate` is in nats, and `gap` above that of the placement which has the `prices`."""
        demand, first = self._start(rate, prices)
        waiting = [first]
        while waiting:
            if self.work > until:
                return Outcome(False)
            branch = waiting.pop()
            if self._settle(demand, branch, gap / (1 + gap)):
                continue
            centres_m, variances_m2 = self._spread(len(branch.uavs))
            attained = self._rate_at(np.repeat(centres_m, branch.uavs, axis=0), rate)
            if attained or branch.depth > MOST_DEPTH + 4 * demand.uavs:
                return Outcome(False, attained)
            waiting += self._divide(self._narrowed(branch, centres_m), centres_m, variances_m2)
        return Outcome(True)

    def _start(self, rate: float, prices: Floats) -> tuple[Demand, Branch]:
        layout, fleet = self._layout, self._layout.scenario.uavs
        nats, log_power = rate * layout.weights, math.log(fleet.powers_w[0])
        budget = float(prices[: 1 + fleet.count].sum() / prices[0])
        demand = Demand(
            nats=nats,
            source_gain=layout.source_gain - np.log(nats),
            down_gain=float(layout.uav_gain[0] - log_power),
            air_gain=float(layout.air_gain[0] - log_power),
            uavs=fleet.count,
            separation_m=float(fleet.min_separation_m),
            table=cost_table(layout.most_nats),
            fair_prices=fair_price_table(),
            usual_cost=budget / float(nats.sum()),
            dearest=1e3 * budget,
        )
        tolls = np.empty((ENTRY + 1, len(nats)))
        tolls[[VALUE, COVER, ENTRY]] = np.outer([1, 0.1, 1 / 3], demand.usual_cost * nats)
        return demand, Branch(
            uavs=np.array([fleet.count]),
            watt_prices=np.array([max(budget - 1, 1e-9) / self._strongest_w[-1]]),
            base_prices=np.full(len(nats), FIRST_BASE_PRICE),
            tolls=tolls,
            cells=np.array([WHOLE_SPACE]),
            regions=np.array([0]),
            depth=0,
        )

    def _worth(self, branch: Branch) -> Floats:
        """(region,): the most that its UAVs' power is worth: the strongest go where it is dear."""
        order, watts = np.argsort(-branch.watt_prices), np.empty(len(branch.uavs))
        ends = branch.uavs[order].cumsum()
        watts[order] = self._strongest_w[ends] - self._strongest_w[ends - branch.uavs[order]]
        return watts * branch.watt_prices

    def _part(self, branch: Branch, margin: float) -> Part:
        budget = 1 + float(self._worth(branch).sum())
        # Deep in the tree, a part that still stands may owe that to coarse cells.
        coarseness = 0.8 ** max(branch.depth - 4 * self._layout.scenario.uavs.count - 4, 0) / 3
        shared = {key: value for key, value in branch._asdict().items() if key in Part._fields}
        return Part(**shared, budget=budget, margin=margin * budget, coarseness=coarseness)

    def precompile(self, prices: Floats) -> None:
        """What `settle` needs after `refine`."""
        demand, first = self._start(1.0, prices)
        part, sample = self._part(first, 0.0), self._sample
        compile_ahead(draw_sample, part, self._members, sample)
        compile_ahead(tune, demand.nats, part, sample)
        compile_ahead(reprice_sources, demand, self._cells, part, self._members, sample)

    def _settle(self, demand: Demand, branch: Branch, margin: float) -> bool:
        members, count = self._members, len(branch.cells)
        members.counts[:], members.live[:count] = count, np.arange(count)
        members.cell[:count], members.region[:count] = branch.cells, branch.regions
        part = self._part(branch, margin)
        halvings, patience = FIRST_HALVINGS, FIRST_PATIENCE
        if branch.depth:
            halvings, patience = 2 if count <= 2 * len(branch.uavs) else 0, LATER_PATIENCE
        self.parts += 1
        return settle(
            demand, self._cells, self._air, part, members, self._sample, halvings, patience
        )

    def _spread(self, regions: int) -> tuple[Floats, Floats]:
        """(region, xyz): the mean and the variance of where the tuning put each region's UAVs."""
        first = self._sample.first[: regions + 1]
        visits = self._sample.visits[: first[-1], None] + 1e-12
        middles_m = self._cells.middles_m[self._members.cell[self._sample.member[: first[-1]]]]
        count, total, squares = (
            np.add.reduceat(visits * middles_m**power, first[:-1]) for power in range(3)
        )
        return total / count, np.maximum(squares / count - (total / count) ** 2, 0)

    def _rate_at(self, positions_m: Floats, wanted: float) -> float:
        """0 if it is surely less than is wanted, or the placement is not allowed."""
        found = self._allocator.solve(self._layout.gains(positions_m), 1e-4, wanted).rate
        return found if found >= wanted and self._airspace.allows(positions_m) else 0.0

    def _narrowed(self, branch: Branch, centres_m: Floats) -> Branch:
        """The branch with the cells that are left, and power dearer where too much was used."""
        members, sample, regions = self._members, self._sample, len(branch.uavs)
        live = members.live[: members.counts[LIVE]]
        visits = np.add.reduceat(sample.visits[: sample.first[regions]], sample.first[:regions])
        used = sample.spent[:regions] / (visits + 1e-12) * branch.uavs / self._worth(branch)
        prices = branch.watt_prices * np.sqrt(np.fmin(used, 4).clip(1 / 4))
        if regions == branch.uavs.sum() <= branch.depth:  # the centres are a typical placement
            self._allocator.solve(self._layout.gains(centres_m), 1e-3)
            band, *uavs = self._allocator.prices()[: 1 + regions]
            there = np.divide(uavs, self._layout.scenario.uavs.powers_w) / band
            prices *= np.fmin(there / prices, 16).clip(1 / 16) ** 0.3
        return branch._replace(
            watt_prices=prices,
            cells=members.cell[live],
            regions=members.region[live],
            depth=branch.depth + 1,
        )

    def _divide(self, branch: Branch, centres_m: Floats, variances_m2: Floats) -> Iterator[Branch]:
        """Cut the region whose UAVs are most spread out, and share them in every way."""
        middles_m = self._cells.middles_m[branch.cells]
        inside_m = [middles_m[branch.regions == each] for each in range(len(branch.uavs))]
        low_m, high_m = np.clip(
            [[each.min(axis=0) for each in inside_m], [each.max(axis=0) for each in inside_m]],
            *self._cells.frame_m,
        )
        spread_m2 = (variances_m2 + SIZE_WEIGHT * (high_m - low_m) ** 2) * (high_m > low_m)
        if not spread_m2.any():
            yield branch  # its cells will be halved
            return
        at = np.unravel_index((spread_m2 * branch.uavs[:, None]).argmax(), spread_m2.shape)
        (region, axis), trust = at, variances_m2[at] / spread_m2[at]
        cut_m = trust * centres_m[at] + (1 - trust) * (low_m[at] + high_m[at]) / 2
        if not low_m[at] <= cut_m < high_m[at]:
            cut_m = (low_m[at] + high_m[at]) / 2
        own = branch.regions == region
        yield from _shared(branch, int(region), own, own & (middles_m[:, axis] > cut_m))


def _shared(branch: Branch, region: int, own: np.ndarray, beyond: np.ndarray) -> Iterator[Branch]:
    """For each number of the region's UAVs that may be `beyond` the cut, a part. UAVs have no names
    here, so no placement is in two of them."""
    for moved in range(branch.uavs[region] + 1):
        each = branch._replace(base_prices=branch.base_prices.copy(), tolls=branch.tolls.copy())
        if moved in (0, branch.uavs[region]):
            kept = beyond | ~own if moved else ~beyond
            yield each._replace(cells=branch.cells[kept], regions=branch.regions[kept])
            continue
        uavs = np.append(branch.uavs, moved)
        uavs[region] -= moved
        yield each._replace(
            uavs=uavs,
            watt_prices=np.append(branch.watt_prices, branch.watt_prices[region]),
            tolls=np.vstack([branch.tolls, branch.tolls[ENTRY + region]]),
            regions=np.where(beyond, len(branch.uavs), branch.regions),
        )
