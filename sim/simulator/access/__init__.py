"""Ways of sharing the air. Each is a folder here, behind the interface in `base.py`."""

from collections.abc import Sequence

from optimizer import Link
from sim.simulator.access.base import Access
from sim.simulator.access.fdma import Slices
from sim.simulator.world import World

BY_NAME: dict[str, type[Access]] = {"fdma": Slices}


def access_for(world: World, links: Sequence[Link]) -> Access:
    return BY_NAME[world.scenario.radio.access](world, links)
