"""What the simulator and the prediction ask of a way of sharing the air."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from optimizer import Link
from optimizer.channel import CheckedLaw
from optimizer.plan import ends_of
from optimizer.schedule import Schedule
from scenarios.arrays import Floats
from scenarios.schema import from_db
from sim.simulator.fades import fades_for
from sim.simulator.fades.base import Draws, Need, Trial
from sim.simulator.world import World
from sim.simulator.world.hover import Hover
from sim.simulator.world.streams import Purpose, stream

# A slot's outcome is a byte: twice the link's gear, plus `ARRIVES` if what it sends gets through.
# A link that sends in every slot has one gear, so its outcomes are plain flags.
ARRIVES = 1
STEADY, IDLE, FIRST_MODE = range(3)  # gears
# Each sample's outage, from its own loss in dB and the (case, path) shadows. The samples are those
# of one case after another.
InShadows = Callable[[Floats | float, Floats], Floats]


class Lane(NamedTuple):
    """The slots in which a link sends alike: in one mode, at one power, beside the same others."""

    link: Link  # as it is in those slots
    gear: int = STEADY
    slots: float = 1.0  # their share of all slots
    bits: float = 1.0  # their share of the link's data
    interferers: tuple[tuple[int, float], ...] = ()  # each one's place in `paths`, and its watts

    @property
    def burst(self) -> float:
        """What the link sends in one of these slots, over its mean in all slots."""
        return self.bits / self.slots


class Access(ABC):
    """A plan's links, and those of each new plan, in one world. They are known by their index.

    Here each link sends in every slot, and meets only its noise.
    """

    def __init__(self, world: World, links: Sequence[Link], schedules: Sequence[Schedule]) -> None:
        """`schedules` has one for each plan, if the radio keeps any."""
        self.world, self.links, self.schedules = world, links, schedules
        self.fades = fades_for(world, links, self.need)
        self.paths = list(links)  # and then those on which interference arrives
        self.lanes = [[Lane(link)] for link in links]  # a link's first is its main one
        self.rates_bps_hz = [link.rate_bps_hz for link in links]  # that their slots carry
        self.waits = [1] * len(links)  # the most slots from one of a link's own to the next

    @abstractmethod
    def need(self, link: Link) -> Need:
        """Of a lane's link: worked out from the scenario, and not with the optimiser's code."""

    def warnings(self) -> Iterator[str]:
        """Warn of links that no real radio of this kind could run as planned."""
        yield from ()

    def in_world(self, world: World) -> Self:
        return self if world is self.world else type(self)(world, self.links, self.schedules)

    def airtime(self, index: int) -> float:
        return sum(lane.slots for lane in self.lanes[index])

    def own_slots(self, index: int, start: int, end: int) -> float:
        """In how many of these slots the link may send, on average over the replications."""
        return end - start

    def interferers(self, index: int) -> list[Link]:
        return [self.paths[path] for lane in self.lanes[index] for path, _ in lane.interferers]

    def is_shadowed(self, index: int) -> bool:
        """Whether shadowing would change the link's outage."""
        return any(path.on_ground for path in (self.links[index], *self.interferers(index)))

    def shadows_at(self, depth_db: float) -> Floats:
        """(path,): the shadows that a plan allows for. Signals are weak, and interferers strong."""
        return depth_db * self._planned_shadows

    @cached_property
    def _planned_shadows(self) -> Floats:
        shadows = np.array([path.on_ground for path in self.paths], float)
        shadows[len(self.links) :] *= -1
        return shadows

    def outage(
        self, link: Link, sender_m: Floats, receiver_m: Floats, loss_db: Floats | float = 0.0
    ) -> Floats:
        """(sample,): as predicted against the noise, at these ends and with a further loss."""
        return self.outage_at(Lane(link), (sender_m, receiver_m))(loss_db, np.zeros((1, 0)))

    def outage_at(self, lane: Lane, ends_m: Sequence[Floats]) -> InShadows:
        """As predicted with the lane's interferers too. A shadow only shifts a level, so the
        geometry is worked out once for all of them."""
        law, least_fade = self._law_and_least_fade(lane.link, ends_m)

        def in_shadows(loss_db: Floats | float, shadows_db: Floats) -> Floats:
            needed = least_fade * 10 ** (loss_db / 10)
            return (needed > 1).astype(float) if law is None else law.cdf(needed)

        return in_shadows

    def _law_and_least_fade(
        self, link: Link, ends_m: Sequence[Floats]
    ) -> tuple[CheckedLaw | None, Floats]:
        law = self.world.channel.fading(ends_of(link, *ends_m))
        return law, np.atleast_1d(self.fades.geometry(link, *ends_m).least_fade)

    def interference(
        self, lane: Lane, shadows_db: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """So many draws of the lane's interference over its noise, and the weight of each."""
        return np.zeros(count), np.ones(count)

    def slots_drawn_past(self, end: int) -> int:
        """How far a link's draws may run ahead of a stretch that ends there."""
        return self.fades.slots_drawn_past(end)

    def draws(self, index: int, replication: int, hover: Hover | None, shadows_db: Floats) -> Draws:
        """The slots of one of `links` in one replication. `shadows_db` is (path,)."""
        return self.fades.draws(self.trial(index, replication, hover, shadows_db))

    def trial(self, index: int, replication: int, hover: Hover | None, shadows_db: Floats) -> Trial:
        world, link = self.world, self.links[index]
        rng = stream(world.scenario.seed, replication, Purpose.FADING, index)
        return Trial(link, rng, hover if world.wanders(link) else None, from_db(shadows_db[index]))
