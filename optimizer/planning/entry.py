"""The entry points: search for a placement, or allocate at a given one."""

import numpy as np
from numpy.typing import ArrayLike

from optimizer.channel.checked import CheckedModel
from optimizer.channel.model import ChannelModel
from optimizer.placement.objective import Progress
from optimizer.plan import Plan
from optimizer.planning import covering, searching
from scenarios import Scenario, ScenarioError
from scenarios.errors import shown
from scenarios.loading import require_ground


def optimize(
    scenario: Scenario, *, progress: Progress | None = None, channel: ChannelModel | None = None
) -> Plan:
    """The best plan that the search finds for `scenario`. One seed gives one plan.

    A time limit or Ctrl-C ends the search early, and raises nothing. The best plan so far comes
    back with `plan.search.cut_short` set, so check that if you call this in a loop.

    `progress` is called with each step of the search, which has `seconds`, `solves` and
    `best_bps_hz`. `channel` is a model of your own, to use in place of the scenario's.
    """
    require_ground(scenario)
    if not (scenario.aircraft and scenario.nodes.uavs):
        return (covering if scenario.coverage else searching).best_plan(scenario, progress, channel)
    from optimizer.planning.flown import Flown  # its libraries are slow to import

    return Flown(scenario, scenario.aircraft, channel).best_plan(progress)


def optimize_whole(scenario: Scenario, own: CheckedModel | None = None) -> Plan:
    """`optimize` for one run among many, where Ctrl-C must stop them all."""
    plan = optimize(scenario, channel=own.model if own else None)
    if plan.search.cut_short == "interrupted":
        raise KeyboardInterrupt
    return plan


def allocate(
    scenario: Scenario,
    positions_m: ArrayLike,
    allocator: str | None = None,
    *,
    channel: ChannelModel | None = None,
) -> Plan:
    """The best plan for `scenario` with its UAVs at `positions_m`, an (x, y, z) for each.

    With terrain, z is above the ground at that point. Positions that break the scenario's limits
    are allocated too, with a warning in the plan.

    `allocator` is "native", "cvxpy" or "sca"; the default is the scenario's, or else "native".
    `channel` is as for `optimize`.
    """
    try:
        placed_m = np.array(positions_m, dtype=float)
    except (TypeError, ValueError):
        placed_m = np.empty(0)
    count = scenario.uavs.count
    placed_m = placed_m if placed_m.size else np.empty((0, 3))
    if placed_m.shape != (count, 3) or not (
        (np.abs(placed_m) < 1e9).all() and (placed_m[:, 2] >= 1).all()
    ):
        raise ScenarioError(
            f"positions_m = {shown(positions_m)}: give a finite [x, y, z], at least 1 m up, for "
            f"each of the scenario's {count} UAVs."
        )
    plan = (covering if scenario.coverage else searching).plan_at(
        scenario, placed_m, allocator, channel
    )
    if not (scenario.aircraft and scenario.nodes.uavs):
        return plan
    from optimizer.planning.flown import Flown

    return Flown(plan.scenario, scenario.aircraft, channel).with_trips(plan)
