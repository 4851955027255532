"""What the simulator asks of a kind of channel.

Its link budget is written apart from the optimiser's, so that each run can check one against the
other.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from optimizer import Link
from optimizer.channel import Ends
from optimizer.plan import ends_of
from scenarios.arrays import Flags, Floats, Outcomes
from sim.simulator.world import World
from sim.simulator.world.hover import Hover


class Need(NamedTuple):
    """A link reaches its rate when its signal is `snr` times `noise_w`."""

    snr: float
    noise_w: float


class Geometry(NamedTuple):
    """How a link stands. Each field is a number, or an array over slots or samples."""

    elevation_rad: Floats  # of the UAV; negative if it is below the antenna
    least_fade: Floats  # the fading power at which the link just reaches its rate


class Conditions(NamedTuple):
    law: Any  # of the fading, in the form that this kind of channel draws from; None if none
    least_fade: Floats


class Trial(NamedTuple):
    """One link in one replication."""

    link: Link
    rng: np.random.Generator
    hover: Hover | None  # if its ends wander
    shadow: float  # a ratio of loss


class Draws(Protocol):
    def decodes(self, start: int, slots: int) -> Outcomes:
        """For each of these slots, whether the link reaches its rate."""


class Fades(ABC):
    batch_slots = 0  # for which a link's draws are made at once, if the engines should keep step
    variates = 2  # standard normal ones that make a fade. The first two are its scattered field

    def __init__(self, world: World, links: Sequence[Link], need: Callable[[Link], Need]) -> None:
        self.world, self.links, self.need = world, links, need

    def geometry(self, link: Link, sender_m: Floats, receiver_m: Floats) -> Geometry:
        offset_m = receiver_m - sender_m
        across_squared = offset_m[..., 0] ** 2 + offset_m[..., 1] ** 2  # np.hypot is slow
        height_m = -offset_m[..., 2] if link.downward else offset_m[..., 2]
        if link.direct:
            height_m = -np.abs(height_m)
        ends = ends_of(link, sender_m, receiver_m)
        least_fade = self._least_fade(link, ends, np.sqrt(across_squared + height_m**2))
        return Geometry(np.arctan2(height_m, np.sqrt(across_squared)), least_fade)

    def in_slots(self, trial: Trial, still: Conditions, start: int, slots: int) -> Conditions:
        """The link's conditions in each of these slots, given those with its ends `still`."""
        if not trial.hover:
            return still
        link, hover = trial.link, trial.hover
        if link.on_ground:
            return self.conditions(link, *hover.ends_m(link, start, slots))
        # Many pairs share a path between two UAVs, and differ only in what they need of it.
        if (key := (link.sender, link.receiver, start, slots)) not in hover.of_paths:
            path = link._replace(bandwidth_fraction=1.0, power_w=1.0, rate_bps_hz=1.0)
            law, least_fade = self.conditions(path, *hover.ends_m(path, start, slots))
            at_rest = self.geometry(path, *self.world.ends_m(path)).least_fade
            hover.of_paths[key] = law, least_fade / at_rest
        law, further_loss = hover.of_paths[key]
        return Conditions(law, still.least_fade * further_loss)

    def prepare(self) -> None:  # noqa: B027
        """Work out now what every replication would."""

    @abstractmethod
    def _least_fade(self, link: Link, ends: Ends, length_m: Floats) -> Floats: ...

    @abstractmethod
    def conditions(self, link: Link, sender_m: Floats, receiver_m: Floats) -> Conditions: ...

    @abstractmethod
    def draws(self, trial: Trial) -> Draws: ...

    @abstractmethod
    def power(self, law: Any, normals: Floats) -> Floats:
        """The fading power that each row of `variates` stands for."""

    def independent_powers(self, law: Any, count: int, rng: np.random.Generator) -> Floats:
        return self.power(law, rng.standard_normal((count, self.variates)))

    @abstractmethod
    def slots_drawn_past(self, end: int) -> int:
        """How far a link's draws may run ahead of a stretch that ends there."""

    @abstractmethod
    def deep_draws(
        self, law: Any, least_fade: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Flags]:
        """The chance of a region that holds every outage, and whether each draw in it is one."""

    def count_deep(
        self, law: Any, least_fade: Floats, count: int, rng: np.random.Generator
    ) -> tuple[float, int]:
        """For a link that stands still: the region's chance, and how many draws in it fail."""
        chance, failed = self.deep_draws(law, least_fade, count, rng)
        return chance.item(), int(failed.sum())
