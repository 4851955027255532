"""In its own channel and in still air, a plan must be predicted the outage it was planned for.

The draws and the prediction share their link budget, so a fault in it would fool them both. The
optimiser has a link budget of its own, and this holds one against the other.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer import Link, Plan
from optimizer.channel.planned import planned_fade
from optimizer.checks.link_budget import least_fades
from optimizer.plan import ends_of, grouped_ends
from scenarios.arrays import Floats
from scenarios.schema import from_db
from sim.evidence.outage import NEGLIGIBLE, outage_at
from sim.simulator.world.radio import World, geometry

FADE_TOLERANCE = 1e-3  # 0.004 dB; a link that does not fade is given some room for rounding
OUTAGE_TOLERANCE = 1e-3  # as a share of the outage
AS_PLANNED = 1e-7  # a fade this near the quantile changes no outage by that share
ATOM_WIDTH = 1e-9  # as a share of the power: a law that rises much within this has a jump


class PlanCheck(NamedTuple):
    mispredicted: list[Link]  # the simulator and the optimiser differ on these: a bug
    overrated: list[Link]  # by the optimiser's own budget, their rates are too high


def check_plan(plan: Plan, links: Sequence[Link]) -> PlanCheck:
    """`links` are the plan's, and those of each new plan after a failure."""
    if plan.channel_model and plan.channel is None:  # its own channel is not at hand
        return PlanCheck([], [])
    world, found = World.planned(plan), PlanCheck([], [])
    fades = least_fades(plan.scenario, world.channel, plan.positions_m, links)
    for link, fade, planned in zip(links, fades, _planned_fades(world, links), strict=True):
        margin = from_db(plan.scenario.channel.held_back_db(not link.on_ground))
        if planned < fade * margin * (1 - FADE_TOLERANCE):
            found.overrated.append(link)
        if not _is_predicted(world, link, fade, planned):
            found.mispredicted.append(link)
    return found


def _planned_fades(world: World, links: Sequence[Link]) -> Floats:
    fades = np.empty(len(links))
    for chosen, ends in grouped_ends(links, world.nodes_m):
        fades[chosen] = planned_fade(world.scenario, world.channel, ends)
    return fades


def _is_predicted(world: World, link: Link, fade: float, planned_fade: float) -> bool:
    """`fade` is the least that the link survives, by the optimiser's link budget."""
    settings, ends_m = world.scenario.channel, world.ends_m(link)
    simulated, ends = geometry(world, link, *ends_m), ends_of(link, *ends_m)
    if not math.isclose(simulated.least_fade.item(), fade, rel_tol=FADE_TOLERANCE) or (
        link.on_ground and abs(simulated.elevation_rad - ends.elevation_rad) > 1e-9
    ):
        return False
    if (law := world.channel.fading(ends)) is None:
        return True
    # With its margin used up, the link is on target.
    margin_db = settings.held_back_db(ends.air)
    fade *= from_db(margin_db)
    # A plan that was edited, or made by another tool, need not run its links at the quantile.
    on_target = settings.quantile == "exact" and math.isclose(
        fade, planned_fade, rel_tol=AS_PLANNED
    )
    below, at_fade, above = law.cdf(fade * (1 + ATOM_WIDTH * np.array([-1, 0, 1]))).tolist()
    predicted = outage_at(world, link, *ends_m, margin_db).item()
    # A discrete law jumps past the target at its quantile. The plan then has the lower side.
    jumps = below < settings.outage <= above and above - below > 0.1 * settings.outage
    planned = below if jumps else settings.outage if on_target else at_fade
    return math.isclose(predicted, planned, rel_tol=OUTAGE_TOLERANCE, abs_tol=NEGLIGIBLE)
