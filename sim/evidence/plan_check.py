"""In its own channel and in still air, a plan must be predicted the outage it was planned for.

The draws and the prediction share their link budget, so a fault in it would fool them both. The
optimiser has a link budget of its own, and this holds one against the other.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from optimizer import Link, Plan
from optimizer.channel.link_budget import link_budgets
from optimizer.channel.rician import fading_cdf, planning_quantile
from optimizer.plan import node_positions_m
from sim.evidence.outage import NEGLIGIBLE, outage_at
from sim.network.radio import geometry

FADE_TOLERANCE = 1e-3  # 0.004 dB; a link between UAVs is given some room for rounding
OUTAGE_TOLERANCE = 1e-3  # as a share of the outage
AS_PLANNED = 1e-7  # a fade this near the quantile changes no outage by that share


class PlanCheck(NamedTuple):
    mispredicted: list[Link]  # the simulator and the optimiser differ on these: a bug
    overrated: list[Link]  # by the optimiser's own budget, their rates are too high


def check_plan(plan: Plan, links: Sequence[Link]) -> PlanCheck:
    """`links` are the plan's, and those of each new plan after a failure."""
    scenario, channel = plan.scenario, plan.scenario.channel
    elevation_rad, fade = np.transpose(list(link_budgets(scenario, plan.positions_m, links)))
    on_ground = np.array([link.on_ground for link in links])
    headroom = np.where(on_ground, planning_quantile(channel, elevation_rad), 1.0) / fade
    # A plan that was edited, or made by another tool, need not run its links at the quantile.
    on_target = (np.abs(headroom - 1) < AS_PLANNED) & (channel.quantile == "exact")
    planned = np.where(on_target, channel.outage, fading_cdf(channel, elevation_rad, fade))

    nodes_m = node_positions_m(scenario, plan.positions_m)
    ends = [(link, nodes_m[link.sender], nodes_m[link.receiver]) for link in links]
    simulated_fade = [geometry(scenario, *each).least_fade for each in ends]
    predicted = [outage_at(scenario, *each) for each in ends]
    right = np.isclose(simulated_fade, fade, rtol=FADE_TOLERANCE, atol=0) & (
        ~on_ground | np.isclose(predicted, planned, rtol=OUTAGE_TOLERANCE, atol=NEGLIGIBLE)
    )
    return PlanCheck(
        list(compress(links, ~right)), list(compress(links, headroom < 1 - FADE_TOLERANCE))
    )
