"""What a crew is warned of before it flies a plan's sorties."""

import math
from collections.abc import Callable, Iterator, Sequence

from optimizer import Plan
from optimizer.flight import LEEWAY_S, longest_hold_s
from scenarios.aircraft import Aircraft
from scenarios.errors import counted, listed
from sim.roster.spacing import Meeting

MOST_NAMED = 8
SAME_STATION_M, SAME_HOLD_S, AT_A_BASE_M = 0.5, 5.0, 100.0


def too_close(
    plan: Plan,
    passes: Sequence[Meeting],
    meetings: Sequence[Meeting],
    clock: Callable[[float], str],
) -> Iterator[str]:
    """Names where aircraft do not keep their separation. `clock` writes a time."""
    limit = f"uavs.min_separation_m = {plan.scenario.uavs.min_separation_m:g}"
    if passes:
        ways = (
            f"{uav}'s relief meets the aircraft that it relieves, {_where(plan, each)}"
            if uav == other
            else f"{uav} passes {other}, {_where(plan, each)}"
            for each in passes
            for uav, other in [each.uavs]
        )
        yield (
            f"Aircraft may collide. On every flight these come closer than {limit}: "
            f"{'; '.join(list(ways)[:MOST_NAMED])}{_and_more(len(passes))}. Move a UAV or its "
            "base, or widen uavs.altitude_m to leave room for a second lane."
        )
    if meetings:
        times = (
            f"{' and '.join(each.uavs)} at {clock(each.at_s or 0)}, {_where(plan, each)}"
            for each in meetings[:MOST_NAMED]
        )
        yield (
            f"Aircraft may collide. Two come closer than {limit}, or miss that by under "
            f"{LEEWAY_S} s, {counted(len(meetings), 'time')}: {'; '.join(times)}"
            f"{_and_more(len(meetings))}. Hold one back by hand, or use more spares or bases."
        )


def _and_more(count: int) -> str:
    return f"; and {count - MOST_NAMED:,} more" if count > MOST_NAMED else ""


def _where(plan: Plan, meeting: Meeting) -> str:
    for base in plan.scenario.bases if meeting.at_s is not None else ():
        if math.dist(base.position, meeting.point_m[:2]) < AT_A_BASE_M:
            return f"over {base.name}"
    if degrees := plan.scenario.place.degrees(meeting.point_m):
        return "at {lat:.5f},{lon:.5f}".format(**degrees)
    return "at [{:.0f}, {:.0f}]".format(*meeting.point_m)


def outdated(plan: Plan, aircraft: Aircraft) -> Iterator[str]:
    """A warning if `plan.json` was edited after its trips were worked out."""
    uavs = []
    for uav, trip in plan.trips.items():
        position_m = plan.positions_m[plan.scenario.nodes[uav].index]
        if trip.way and (
            math.dist(trip.way.back_m[0, :2], position_m[:2]) > SAME_STATION_M
            or 60 * trip.hold_min > longest_hold_s(aircraft, trip.way) + SAME_HOLD_S
        ):
            uavs.append(uav)
    if uavs:
        yield (
            f"The plan's flights to {listed(uavs)} do not fit its positions or its aircraft, so "
            "these sorties may be past the battery. Plan again."
        )
