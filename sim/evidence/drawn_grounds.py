"""Under ground error: each link's outage on the ground that each replication drew."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats
from sim.evidence.link_model import LinkModel
from sim.evidence.outage import LinkOutage, Outages, predict_together, rounding_of
from sim.simulator.access import Access
from sim.simulator.world.ground_error import on_drawn_ground

THINNINGS = (1, 2, 4, 8)  # the more grounds share in a mean, the fewer hover errors each needs


class DrawnGrounds(NamedTuple):
    together: Outages  # with a case for each replication
    estimates: Floats  # (link, replication, estimate), as in `LinkOutage`
    roundings: list[float]

    @staticmethod
    def predicted(access: Access, shadows_db: Floats, placements: float) -> "DrawnGrounds":
        """`shadows_db` is (replication, path), or has one row for all."""
        settings, links = access.world.scenario.simulation, range(len(access.links))
        together, estimates = [], []
        thinning = max(each for each in THINNINGS if each <= settings.replications)
        each_db = np.broadcast_to(shadows_db, (settings.replications, len(access.paths)))
        for number, losses_db in enumerate(each_db):
            true = access.in_world(on_drawn_ground(access.world, number))
            share = placements / settings.replications
            together.append(predict_together(true, losses_db[None], share, number))
            if settings.hover_sigma_m:
                models = (LinkModel(true, index, losses_db, number, thinning) for index in links)
                found = [model.outage.estimates for model in models]
                estimates.append(np.broadcast_arrays(*found))  # a link that stands still has one
        joined = Outages(*(np.concatenate(each, axis=1) for each in zip(*together, strict=True)))
        return DrawnGrounds(
            joined,
            np.stack(estimates, axis=1) if estimates else joined.of_slots[..., None],
            [rounding_of(access, index) for index in links],
        )

    def of_link(self, index: int) -> tuple[LinkOutage, Floats]:
        """The mean over the replications, and the outage in each."""
        estimates = self.estimates[index]
        return LinkOutage(estimates.mean(axis=0), self.roundings[index]), estimates.mean(axis=1)
