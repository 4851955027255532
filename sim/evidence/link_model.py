"""One link's predicted outage in any shadows, to a small share of it, however rare it is."""

from collections.abc import Callable

import numpy as np

from optimizer.channel import Aim, seeded_lattices, variates
from scenarios.arrays import Floats
from sim.evidence.outage import LinkOutage, lane_outages, link_ends_m, of_slots, rounding_of
from sim.simulator.access import Access

# If hover error changes a link's outage by less than this ratio, a few errors stand for all.
GENTLE, FEW_ERRORS = 100, 8
LEVEL, LEVEL_THINNING = 2, 8  # and if by less than this, a thin lattice gives its mean to 0.1%


class LinkModel:
    """`outage` is that in the (path,) shadows given. Others reuse the hover errors of those."""

    def __init__(
        self, access: Access, index: int, shadows_db: Floats, seed: int = 0, thinning: int = 1
    ) -> None:
        self._access, self._index, self._rounding = access, index, rounding_of(access, index)
        world, link = access.world, access.links[index]
        self.aim: Aim | None = None  # if the link wanders
        self._few: tuple[Floats, Floats] | None = None
        if world.wanders(link):
            width = variates(world.channel, not link.on_ground)
            lattices = seeded_lattices(seed, width, thinning=thinning)
            self.aim = Aim.at(lambda errors: self._given(errors)(shadows_db), lattices)
        for times in (LEVEL_THINNING // thinning, 1):
            errors, weights = self._weighted_errors(times)
            outages = self._given(errors)(shadows_db).reshape(weights.shape)
            if times == 1 or not self.aim or outages.max() < LEVEL * outages.min():
                break
        self.outage = LinkOutage((weights * outages).mean(axis=1), self._rounding)
        if self.aim and outages.max() < GENTLE * outages.min():
            self._few = _few_of(errors, weights, outages)

    def _weighted_errors(self, thinning: int = 1) -> tuple[Floats, Floats]:
        if not self.aim:
            return np.zeros((1, 3)), np.ones((1, 1))
        return self.aim.thinned(thinning).weighted_errors()

    def _given(self, errors: Floats) -> Callable[[Floats], Floats]:
        """From (path,) shadows to the outage at each of these hover errors."""
        access, index = self._access, self._index
        ends_m = link_ends_m(access.world, access.links[index], errors)
        in_lanes = lane_outages(access, index, ends_m, len(errors))
        return lambda shadows_db: of_slots(access, index, in_lanes(shadows_db[None]))

    def by_shadow(self) -> Callable[[Floats], Floats]:
        """From (path,) shadows to estimates of the outage, as in `LinkOutage`."""
        errors, weights = self._few or self._weighted_errors()
        outages, parts = self._given(errors), weights / weights.shape[1]
        return lambda shadows_db: (parts * outages(shadows_db).reshape(parts.shape)).sum(axis=1)

    def in_shadows(self, shadows_db: Floats) -> tuple[LinkOutage, Floats]:
        """The mean over these (case, path) shadows, and the outage in each."""
        access, index = self._access, self._index
        if self.aim:
            estimates = np.array(list(map(self.by_shadow(), shadows_db)))
        else:
            ends_m = access.world.ends_m(access.links[index])
            in_lanes = lane_outages(access, index, ends_m, len(shadows_db))(shadows_db)
            estimates = of_slots(access, index, in_lanes)[:, None]
        return LinkOutage(estimates.mean(axis=0), self._rounding), estimates.mean(axis=1)


def _few_of(errors: Floats, weights: Floats, outages: Floats) -> tuple[Floats, Floats]:
    """A few errors of each shift, and their weights. They are spread from the least outage to the
    most, and each stands for an equal part of the shift's mean."""
    shifts, points = weights.shape
    order = outages.argsort(axis=1) + points * np.arange(shifts)[:, None]
    parts = (weights * outages).ravel()[order]
    totals = parts.sum(axis=1, keepdims=True)
    # The running sum goes from k to k + 1 in the k-th shift, whose marks are offset in turn.
    shift = np.arange(shifts)[:, None]
    marks = shift + (np.arange(FEW_ERRORS) + (shift + 0.5) / shifts) / FEW_ERRORS
    chosen = order.ravel()[(parts / totals).cumsum().searchsorted(marks)]
    return errors[chosen.ravel()], totals / points / outages.ravel()[chosen]


def predict_link(access: Access, index: int) -> LinkOutage:
    """With no shadows."""
    return LinkModel(access, index, access.shadows_at(0)).outage
