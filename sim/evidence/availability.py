"""Under shadowing: how often each ground link meets its outage target, and all links at once."""

import math
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from optimizer import Link
from scenarios.arrays import Flags
from sim.evidence.links import MISSED, PLANNING_TOLERANCE
from sim.evidence.outage import predict_link
from sim.evidence.sampling import sample_outage
from sim.evidence.validation import Validation
from sim.simulator.access import Access

MOST_DEVIATIONS = 7.0  # no deeper or lighter shadow has a chance worth telling


class Shares(NamedTuple):
    predicted: float  # over all shadows
    empirical: float  # over those that were drawn


class Availability(NamedTuple):
    of_links: dict[int, Shares]  # the ground links, by their index in the log
    mean: Shares
    all_at_once: Shares  # the links between UAVs too


def availability(validation: Validation) -> Availability | None:
    setup = validation.setup
    on_ground = [index for index in validation.links if setup.links[index].on_ground]
    if not (setup.scenario.channel.shadowing_db and on_ground):
        return None
    chance = {index: _chance(validation.access, setup.links[index]) for index in validation.links}
    meets = {index: _meets(validation, index) for index in validation.links}
    of_links = {index: Shares(chance[index], float(meets[index].mean())) for index in on_ground}
    # Links that share a shadow all meet the target when the most fragile of them does.
    of_paths: dict[int, float] = {}
    for index, path in zip(chance, setup.shadows.paths[list(chance)].tolist(), strict=True):
        of_paths[path] = min(of_paths.get(path, 1.0), chance[index])
    return Availability(
        of_links,
        Shares(*np.mean(list(of_links.values()), axis=0).tolist()),
        Shares(math.prod(of_paths.values()), float(np.all(list(meets.values()), axis=0).mean())),
    )


def _chance(access: Access, link: Link) -> float:
    """The chance of a shadow that is light enough for the link to meet its outage target."""
    settings = access.world.scenario.channel
    if not (settings.shadowing_db and link.on_ground):
        return float(predict_link(access, link).mean <= settings.outage * (1 + PLANNING_TOLERANCE))

    @cache
    def excess(deviations: float) -> float:
        outage = predict_link(access, link, deviations * settings.shadowing_db).mean
        return math.log(max(outage / settings.outage, 1e-3))

    planned = settings.planned_deviations
    furthest = math.copysign(MOST_DEVIATIONS, -excess(planned))
    if excess(planned) * excess(furthest) > 0:
        return float(furthest > 0)
    return float(ndtr(brentq(excess, planned, furthest, xtol=1e-4)))


def _meets(validation: Validation, index: int) -> Flags:
    """(replication,): by the outage sampled in its shadow, since its slots may hold too few.

    Outage rises with the shadow, so only a few of the shadows need be tried.
    """
    setup, shadows_db = validation.setup, validation.log.shadow_db[:, index]
    depths_db, target = np.unique(shadows_db), setup.scenario.channel.outage
    if not setup.links[index].on_ground:
        return np.full(
            len(shadows_db), validation.links[index].against(target, validation.level) != MISSED
        )
    met = bisect_left(
        depths_db, True, key=lambda depth_db: sample_outage(setup, index, depth_db).outage > target
    )
    return np.isin(shadows_db, depths_db[:met])
