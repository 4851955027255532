"""Under ground error: each link's outage on the ground that each replication drew."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats
from sim.evidence.outage import LinkOutage, predict_link, predict_together
from sim.simulator.access import Access
from sim.simulator.world.ground_error import on_drawn_ground


class DrawnGrounds(NamedTuple):
    together: Floats  # (link, replication, placement of the fleet)
    estimates: Floats  # (link, replication, estimate), as in `LinkOutage`

    @staticmethod
    def predicted(access: Access, shadows_db: Floats, placements: float) -> "DrawnGrounds":
        """`shadows_db` is (replication, link), or has one row for all."""
        settings, links = access.world.scenario.simulation, access.links
        together, estimates = [], []
        each_db = np.broadcast_to(shadows_db, (settings.replications, len(links)))
        for number, losses_db in enumerate(each_db):
            true = access.in_world(on_drawn_ground(access.world, number))
            share = placements / settings.replications
            together.append(predict_together(true, losses_db[None], share, number)[:, 0])
            if settings.hover_sigma_m:
                cases = zip(links, losses_db, strict=True)
                found = [predict_link(true, *case).estimates for case in cases]
                estimates.append(np.broadcast_arrays(*found))  # a link that stands still has one
        return DrawnGrounds(np.stack(together, axis=1), np.stack(estimates or together, axis=1))

    def of_link(self, index: int) -> tuple[LinkOutage, Floats]:
        """The mean over the replications, and the outage in each."""
        return LinkOutage(self.estimates[index].mean(axis=0)), self.estimates[index].mean(axis=1)
