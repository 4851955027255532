"""A new plan for the UAVs that are left after a failure."""

from collections.abc import Collection

from optimizer.nodes import index_of
from optimizer.plan import Link, Plan
from optimizer.planning import allocate
from scenarios.loading import changed


def reallocate(plan: Plan, survivors: Collection[str]) -> tuple[Link, ...]:
    """The links of the best allocation over the named UAVs alone, where they hover."""
    kept = sorted(index_of(name) for name in survivors)
    masts_m = plan.scenario.uavs.masts_m
    changes = {
        "uavs.count": len(kept),
        "uavs.power_w": [plan.scenario.uavs.powers_w[uav] for uav in kept],
        "uavs.positions_m": None,
        "uavs.fixed": None,
        "uavs.masts": {
            f"U{new + 1}": masts_m[old] for new, old in enumerate(kept) if old in masts_m
        },
        "events": None,
    }
    smaller = allocate(
        changed(plan.scenario, changes),
        plan.positions_m[kept],
        channel=plan.channel,
    )
    names = {f"U{new + 1}": f"U{old + 1}" for new, old in enumerate(kept)}
    return tuple(
        link._replace(
            sender=names.get(link.sender, link.sender),
            receiver=names.get(link.receiver, link.receiver),
        )
        for link in smaller.links
    )
