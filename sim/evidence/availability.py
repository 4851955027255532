"""Under shadowing: how often each ground link meets its outage target, and all links at once."""

import math
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from scenarios.arrays import Flags, Floats
from sim.evidence.links import MISSED, PLANNING_TOLERANCE
from sim.evidence.outage import predict_together
from sim.evidence.prediction import spread_shadows
from sim.evidence.validation import Validation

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
    meets = {index: _meets(validation, index) for index in validation.links}
    is_interfered = len(setup.access.paths) > len(setup.links)
    chance, all_at_once = (_chances_by_cases if is_interfered else _chances)(validation)
    of_links = {index: Shares(chance[index], float(meets[index].mean())) for index in on_ground}
    return Availability(
        of_links,
        Shares(*np.mean(list(of_links.values()), axis=0).tolist()),
        Shares(all_at_once, float(np.all(list(meets.values()), axis=0).mean())),
    )


def _chances(validation: Validation) -> tuple[dict[int, float], float]:
    """That each link meets its target, and that all do."""
    chance = {index: _chance(validation, index) for index in validation.links}
    # Links that share a shadow all meet the target when the most fragile of them does.
    of_paths: dict[int, float] = {}
    for index, path in zip(
        chance, validation.setup.shadows.paths[list(chance)].tolist(), strict=True
    ):
        of_paths[path] = min(of_paths.get(path, 1.0), chance[index])
    return chance, math.prod(of_paths.values())


def _chances_by_cases(validation: Validation) -> tuple[dict[int, float], float]:
    """As `_chances`, where a link depends on its interferers' shadows as well as its own."""
    access, settings = validation.access, validation.model.channel
    outages = predict_together(access, settings.shadowing_db * spread_shadows(access)).of_slots
    meets = outages[list(validation.links)] <= settings.outage * (1 + PLANNING_TOLERANCE)
    chance = dict(zip(validation.links, meets.mean(axis=1).tolist(), strict=True))
    return chance, float(meets.all(axis=0).mean())


def _chance(validation: Validation, index: int) -> float:
    """The chance of a shadow that is light enough for the link to meet its outage target."""
    access, model, settings = validation.access, validation.models[index], validation.model.channel
    if not (settings.shadowing_db and access.links[index].on_ground):
        return float(model.outage.mean <= settings.outage * (1 + PLANNING_TOLERANCE))
    estimates = model.by_shadow()

    @cache
    def excess(deviations: float) -> float:
        outage = estimates(access.shadows_at(deviations * settings.shadowing_db)).mean()
        return math.log(max(outage / settings.outage, 1e-3))

    planned = settings.planned_deviations
    furthest = math.copysign(MOST_DEVIATIONS, -excess(planned))
    if excess(planned) * excess(furthest) > 0:
        return float(furthest > 0)
    return float(ndtr(brentq(excess, planned, furthest, xtol=1e-4)))


def _meets(validation: Validation, index: int) -> Flags:
    """(replication,): by the outage sampled in its shadow, since its slots may hold too few.

    Without interferers, outage rises with the shadow, so only a few of the shadows need be tried.
    """
    setup, shadows_db = validation.setup, validation.log.shadow_db[:, index]
    depths_db, target = np.unique(shadows_db), setup.scenario.channel.outage
    if not setup.access.is_shadowed(index):
        return np.full(
            len(shadows_db), validation.links[index].against(target, validation.level) != MISSED
        )

    def misses(of_paths_db: Floats) -> bool:
        return validation.sampled(index, of_paths_db).outage > target

    if setup.access.interferers(index):
        return np.array([not misses(setup.shadows_db(each)) for each in range(len(shadows_db))])

    def misses_at(depth_db: float) -> bool:
        return misses(setup.access.shadows_at(depth_db))

    # It was sampled in the planned shadow, and most links just meet the target there.
    channel = setup.scenario.channel
    met = int(depths_db.searchsorted(channel.planned_deviations * channel.shadowing_db))
    if validation.links[index].sample.outage > target:
        if met and misses_at(depths_db[met - 1]):
            met = bisect_left(depths_db, True, hi=met - 1, key=misses_at)
    elif met < len(depths_db) and not misses_at(depths_db[met]):
        met = bisect_left(depths_db, True, lo=met + 1, key=misses_at)
    return np.isin(shadows_db, depths_db[:met])
