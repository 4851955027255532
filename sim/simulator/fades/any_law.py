"""Any other channel model: slot by slot, whether a link's capacity reaches its fixed rate."""

import numpy as np

from optimizer import Link
from scenarios.arrays import Flags
from sim.simulator.fades.batches import Batches
from sim.simulator.world.hover import Hover
from sim.simulator.world.radio import World, fading_memory_slots, law_conditions
from sim.simulator.world.streams import SmoothNormals, normals

# A law's draws may depend on how many are asked for at once. So it is always asked for this many,
# however the engine cuts time.
BATCH_SLOTS = 4096


class LawDraws(Batches):
    """One link in one replication. `shadow` is a ratio of loss."""

    def __init__(
        self, world: World, link: Link, rng: np.random.Generator, hover: Hover | None, shadow: float
    ) -> None:
        super().__init__()
        self._world, self._link, self._rng = world, link, rng
        self._hover, self._shadow = hover, shadow
        self._field = normals(rng, 2, fading_memory_slots(world.scenario))
        self._planned = law_conditions(world, link, *world.ends_m(link))

    def _batch(self, start: int) -> Flags:
        law, least_fade = self._planned
        if self._hover:
            ends_m = self._hover.ends_m(self._link, start, BATCH_SLOTS)
            law, least_fade = law_conditions(self._world, self._link, *ends_m)
        least_fade = least_fade * self._shadow
        if law is None:
            return np.ones(BATCH_SLOTS) >= least_fade
        if not isinstance(self._field, SmoothNormals):
            return law.rvs(BATCH_SLOTS, self._rng) >= least_fade
        # A law says nothing of time. Its fades take the ranks of a Rayleigh fade with this Doppler.
        rank = -np.expm1(-np.square(self._field.take(BATCH_SLOTS)).sum(axis=1) / 2)
        return rank >= law.cdf(least_fade)
