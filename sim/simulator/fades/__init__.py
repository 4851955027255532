"""How each kind of channel is drawn, behind the interface in `base.py`."""

from collections.abc import Callable, Sequence

from optimizer import Link
from optimizer.channel import PapersChannel
from sim.simulator.fades.any_law import LawFades
from sim.simulator.fades.base import Fades, Need
from sim.simulator.fades.papers import PapersFades
from sim.simulator.world import World


def fades_for(world: World, links: Sequence[Link], need: Callable[[Link], Need]) -> Fades:
    kind = PapersFades if isinstance(world.channel, PapersChannel) else LawFades
    return kind(world, links, need)
