"""What the simulator and the prediction ask of a way of sharing the air."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from optimizer import Link
from optimizer.plan import ends_of
from scenarios.arrays import Floats
from scenarios.schema import from_db
from sim.simulator.fades import fades_for
from sim.simulator.fades.base import Draws, Need, Trial
from sim.simulator.world import World
from sim.simulator.world.hover import Hover
from sim.simulator.world.streams import Purpose, stream


class Access(ABC):
    """A plan's links, sending in one world.

    Here each link meets only its noise. A radio whose links hear each other overrides `outage`
    and `draws`, and wraps `fades`, from which deep fades are sampled.
    """

    def __init__(self, world: World, links: Sequence[Link]) -> None:
        self.world, self.links = world, links
        self.fades = fades_for(world, links, self.need)

    @abstractmethod
    def need(self, link: Link) -> Need:
        """Worked out from the scenario alone, and not with the optimiser's code."""

    def warnings(self) -> Iterator[str]:
        """Warn of links that no real radio of this kind could run as planned."""
        yield from ()

    def in_world(self, world: World) -> Self:
        return self if world is self.world else type(self)(world, self.links)

    def outage(
        self, link: Link, sender_m: Floats, receiver_m: Floats, loss_db: Floats | float = 0.0
    ) -> Floats:
        """(sample,): as predicted, with the link's ends at these points and a further loss."""
        law = self.world.channel.fading(ends_of(link, sender_m, receiver_m))
        least_fade = self.fades.geometry(link, sender_m, receiver_m).least_fade
        least_fade = np.atleast_1d(least_fade) * 10 ** (loss_db / 10)
        return (least_fade > 1).astype(float) if law is None else law.cdf(least_fade)

    def draws(self, index: int, replication: int, hover: Hover | None, shadows_db: Floats) -> Draws:
        """The slots of one of `links` in one replication. `shadows_db` is (link,)."""
        world, link = self.world, self.links[index]
        rng = stream(world.scenario.seed, replication, Purpose.FADING, index)
        hover = hover if world.wanders(link) else None
        return self.fades.draws(Trial(link, rng, hover, from_db(shadows_db[index])))
