"""A new plan for the UAVs that are left after a failure.

All pairs get the same rate, so one that is now behind a mountain would take the rest down with it.
"""

import math
from bisect import bisect_left
from collections.abc import Collection, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from optimizer.access import access_for
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts import layout_for
from optimizer.channel.per_link import PerLink
from optimizer.placement.allocator import NoService
from optimizer.plan import USELESS_BPS, Link, Plan
from optimizer.planning.entry import allocate
from optimizer.schedule import Schedule, Sending
from scenarios import Scenario
from scenarios.loading import with_overrides
from scenarios.nodes import relay_name
from scenarios.scenario import with_place

# Pairs are given up only if serving them would break both of these.
USEFUL_SHARE = 0.2  # of the old rate, for each pair
KEPT_SHARE = 0.5  # of the most that the fleet could deliver to all pairs together
COUNTS_TRIED = 32
TOLERANCE = 1e-3
Named = TypeVar("Named", Link, Sending)


def reallocate(plan: Plan, survivors: Collection[str]) -> tuple[tuple[Link, ...], Schedule]:
    """The links and any schedule of the best allocation over the named UAVs alone, where they
    hover. A pair that they cannot usefully reach gets none."""
    uavs = sorted(plan.scenario.nodes[name].index for name in survivors)
    if access_for(plan.scenario).leaves_pairs_out:
        pairs = np.flatnonzero(plan.planned_bps).tolist()
    elif not (pairs := _worth_serving(plan, uavs)):
        return (), ()
    scenario, positions_m = _with_only(plan.scenario, uavs), plan.positions_m[uavs]
    fewer = scenario.model_copy(update={"pairs": tuple(scenario.pairs[each] for each in pairs)})
    scenario = with_place(fewer, scenario.place)  # other sites would read another window of it
    new, old = scenario.nodes, plan.scenario.nodes
    names: dict[str, str] = {}
    for nodes, were, kept in (
        (new.relays, old.relays, uavs),
        (new.sources, old.sources, pairs),
        (new.destinations, old.destinations, pairs),
    ):
        names |= {node.name: were[index].name for node, index in zip(nodes, kept, strict=True)}

    def renamed(link: Named) -> Named:
        sender, receiver = names[link.sender], names[link.receiver]
        return link._replace(sender=sender, receiver=receiver, pair=pairs[link.pair - 1] + 1)

    try:
        found = allocate(scenario, positions_m, channel=plan.channel)
    except NoService:
        return (), ()
    turns = (turn._replace(links=tuple(map(renamed, turn.links))) for turn in found.schedule)
    return tuple(map(renamed, found.links)), tuple(turns)


def _with_only(scenario: Scenario, uavs: list[int]) -> Scenario:
    masts_m = scenario.uavs.masts_m
    changes = {
        "uavs.count": len(uavs),
        "uavs.power_w": [scenario.uavs.powers_w[uav] for uav in uavs],
        "uavs.positions_m": None,
        "uavs.fixed": None,
        "uavs.masts": {
            relay_name(new): masts_m[old] for new, old in enumerate(uavs) if old in masts_m
        },
        "events": None,
        "aircraft": None,  # the survivors are on station already
        "coverage": None,
    }
    return with_overrides(scenario, changes)


def _worth_serving(plan: Plan, uavs: list[int]) -> list[int]:
    """The indices of as many pairs as these UAVs can serve. The weakest go first."""
    layout = layout_for(plan.scenario, model_for(plan.scenario, plan.channel))
    (up, down, air), count = layout.doubted_gains(plan.positions_m), len(layout.weights)
    of_all = access_for(plan.scenario).allocator(layout)

    def rate_bps_hz(pairs: Sequence[int], fleet: Sequence[int]) -> float:
        on_ground, in_air = np.ix_(pairs, fleet), np.ix_(fleet, fleet)
        allocator = of_all.fresh(layout.weights[list(pairs)], len(fleet))
        found = allocator.solve(PerLink(up[on_ground], down[on_ground], air[in_air]), TOLERANCE)
        return found.rate / math.log(2)

    old_bps_hz = rate_bps_hz(range(count), range(len(air)))
    old_bps = old_bps_hz * plan.scenario.radio.bandwidth_hz * layout.weights.max()
    least_share = min(USELESS_BPS / old_bps, USEFUL_SHARE)

    def share_of_old_rate(pairs: list[int]) -> float:
        return rate_bps_hz(pairs, uavs) / old_bps_hz

    if share_of_old_rate(list(range(count))) >= USEFUL_SHARE:
        return list(range(count))
    strongest = sorted(range(count), key=lambda pair: -share_of_old_rate([pair]))

    @cache
    def share(served: int) -> float:
        return share_of_old_rate(strongest[:served])

    def total(served: int) -> float:
        """No pair counts for more than its old rate."""
        weight = layout.weights[strongest[:served]].sum()
        return min(share(served), 1) * weight if share(served) > least_share else 0

    def is_too_many(served: int) -> bool:
        return share(served) < USEFUL_SHARE and total(served) < KEPT_SHARE * total(best)

    best = max(np.linspace(1, count, COUNTS_TRIED).round().astype(int).tolist(), key=total)
    if not total(best):
        return []
    served = best + bisect_left(range(best + 1, count + 1), True, key=is_too_many)
    return sorted(strongest[:served])
