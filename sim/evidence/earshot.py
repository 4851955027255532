"""Which radios hear each other, and so which senders would collide if they kept no schedule."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import permutations
from typing import TypedDict

import numpy as np

from optimizer import Link
from optimizer.channel import Ends
from optimizer.plan import grouped_ends
from scenarios import ScenarioError
from scenarios.arrays import Floats, Ints
from scenarios.nodes import Node
from sim.simulator.world import World

MOST_EXAMINED = 100  # radios, for a report: the work grows with the square of their number


class Hidden(TypedDict):
    """A link, and other senders that its receiver hears. Either its sender cannot hear them, or
    they cannot hear it. Each radio is named by one of its nodes."""

    receiver: str
    sender: str
    hidden_from: list[str]


class Earshot:
    """Radios are numbered as in `Nodes.radio_of`. Each sends at its full power."""

    def __init__(self, world: World, most_radios: int | None = None) -> None:
        self.world, nodes = world, world.scenario.nodes
        self.radio_of = nodes.radio_of
        at: dict[int, list[Node]] = defaultdict(list)
        for node in nodes.values():
            at[self.radio_of[node.name]].append(node)

        def power_w(node: Node) -> float:
            """A destination acknowledges with the power of its pair's source."""
            return node.power_w if node.is_relay else nodes.sources[node.index].power_w

        def height_m(node: Node) -> float:
            return float(world.nodes_m[node.name][2])

        radios = [at[radio] for radio in sorted(at)][:most_radios]
        self.nodes = [max(shared, key=height_m).name for shared in radios]
        powers_w = [max(map(power_w, shared)) for shared in radios]
        self.powers_dbm: Floats = 10 * np.log10(powers_w) + 30

    @cached_property
    def _paths(self) -> list[tuple[Ints, Ints, Ends]]:
        """Each kind of path between two radios: its senders, its receivers and its ends."""
        numbers = np.array(list(permutations(range(len(self.nodes)), 2)))
        links = [Link(self.nodes[one], self.nodes[other], 0, 0, 0, 0) for one, other in numbers]
        kinds = grouped_ends(links, self.world.nodes_m)
        return [(numbers[places, 0], numbers[places, 1], ends) for places, ends in kinds]

    @cached_property
    def losses_db(self) -> Floats:
        """(sender, receiver): with the ground and the antennas, but no fade and no margin."""
        found = np.full((len(self.nodes),) * 2, np.inf)
        for senders, receivers, ends in self._paths:
            found[senders, receivers] = -10 / np.log(10) * self.world.channel.log_gain(ends)
        return found

    def fades_db(self, chances: Sequence[float]) -> Floats:
        """(sender, receiver, chance): the quantiles of each path's fading power."""
        found = np.zeros((len(self.nodes), len(self.nodes), len(chances)))
        for senders, receivers, ends in self._paths:
            if law := self.world.channel.fading(ends):
                powers = np.array([law.ppf(chance) for chance in chances])
                found[senders, receivers] = 10 * np.log10(powers.T)
        return found

    @property
    def received_dbm(self) -> Floats:
        """(sender, receiver), with no fade."""
        return self.powers_dbm[:, None] - self.losses_db

    def hidden(self, hops: set[tuple[int, int]], least_dbm: float) -> list[Hidden]:
        """`hops` has the sender and the receiver of each link in use. A radio hears another whose
        signal is above `least_dbm` at least half of the time."""
        hears = self.received_dbm + self.fades_db([0.5])[..., 0] >= least_dbm
        defer = hears & hears.T
        hops = {hop for hop in hops if max(hop) < len(self.nodes)}
        senders = sorted({sender for sender, _ in hops})
        found = []
        for sender, receiver in sorted(hops, key=lambda hop: hop[::-1]):
            others = [
                self.nodes[other]
                for other in senders
                if other != sender and hears[other, receiver] and not defer[sender, other]
            ]
            if others:
                to, by = self.nodes[receiver], self.nodes[sender]
                found.append(Hidden(receiver=to, sender=by, hidden_from=others))
        return found


def hidden_in_turns(world: World, links: Sequence[Link]) -> list[Hidden] | None:
    """Those of a radio with modes, which hears what its slowest mode would carry. None if the
    user's channel model does not answer for some path, such as one between two sites."""
    earshot, modes = Earshot(world, MOST_EXAMINED), world.scenario.radio.mode_table
    hops = {(earshot.radio_of[link.sender], earshot.radio_of[link.receiver]) for link in links}
    try:
        return earshot.hidden(hops, modes.noise_dbm + min(modes.snrs_db))
    except ScenarioError:
        return None
