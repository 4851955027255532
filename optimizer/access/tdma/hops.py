"""Every link that the radios could use at one placement. Pairs that share one share its number."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from optimizer.access.tdma.radios import Radios
from optimizer.access.tdma.routes import Routes
from optimizer.channel.ends import Ends, Flies
from optimizer.channel.layouts.base import Layout
from optimizer.channel.per_link import PerLink
from optimizer.channel.planned import planned_log_gain
from scenarios.arrays import Floats, Ints

SLACK = 1e-6  # of a level, so that rounding never puts a link under its mode's threshold
NO_SIGNAL = -1e3
STANDING = Flies(False, False)
Route = tuple[int, ...]  # hops


def direct_gains(layout: Layout, radios: Radios) -> tuple[Floats, Floats]:
    """(pair,): the levels from each source straight to its destination, and back."""
    scenario, pairs = layout.scenario, len(layout.weights)
    if not scenario.radio.direct_links:
        return np.full(pairs, NO_SIGNAL), np.full(pairs, NO_SIGNAL)
    ends = Ends(layout.sources_m, layout.destinations_m, False, True, direct=True)
    there, back = _both_ways(layout, ends, [STANDING] * pairs)
    is_two_radios = radios.of_sources != radios.of_destinations
    return (
        np.where(is_two_radios, there + layout.source_power, NO_SIGNAL),
        back + radios.destination_power,
    )


def _both_ways(layout: Layout, ends: Ends, flies: list[Flies]) -> tuple[Floats, Floats]:
    scenario, channel = layout.scenario, layout.channel
    there = planned_log_gain(scenario, channel, ends, flies) - SLACK
    if channel.model.reciprocal:
        return there, there
    back = [Flies(*each[::-1]) for each in flies]
    return there, planned_log_gain(scenario, channel, ends.turned(), back)


class Hops:
    """Senders are numbered as the UAVs and then the sources. Receivers are the UAVs, and then the
    distinct antennas of the destinations.
    """

    def __init__(
        self,
        layout: Layout,
        radios: Radios,
        positions_m: Floats,
        gains: PerLink,
        direct: tuple[Floats, Floats],
    ) -> None:
        """`direct` is as `direct_gains` gives it."""
        self.layout, self.radios = layout, radios
        pairs, self.uavs = len(layout.weights), len(positions_m)
        _, first_pair, site_of = np.unique(
            layout.site_of[1], return_index=True, return_inverse=True
        )
        fleet, lifted_m = np.arange(self.uavs), layout.place.above_sea_m(positions_m)
        self.senders_m = np.vstack([lifted_m, layout.sources_m])
        self.receivers_m = np.vstack([lifted_m, layout.destinations_m[first_pair]])
        self.sender_radio = np.r_[fleet, radios.of_sources]
        self.receiver_radio = np.r_[fleet, radios.of_destinations[first_pair]]
        self.power = np.r_[layout.uav_power, layout.source_power]
        self._power_back = np.r_[layout.uav_power, radios.destination_power[first_pair]]

        sources, sites = self.uavs + np.arange(pairs), self.uavs + np.arange(len(first_pair))
        np.fill_diagonal(gains.air, NO_SIGNAL)
        self.sender, self.receiver = np.empty((2, 0), np.int64)
        self.level = np.empty(0)
        self.up = self._add(sources[:, None], fleet, gains.up)
        self.down = self._add(fleet, sites[:, None], gains.down[first_pair])[site_of]
        self.air = self._add(fleet[:, None], fleet, gains.air)
        self.direct = self._add(sources, sites[site_of], np.zeros(pairs))
        self.level_back = self.level - self.power[self.sender] + self._power_back[self.receiver]
        self.level[self.direct], self.level_back[self.direct] = direct
        self._is_settled = np.ones(len(self.level), bool)
        self._routes = Routes(pairs, self.uavs)

    @staticmethod
    def exact(layout: Layout, radios: Radios, positions_m: Floats) -> "Hops":
        """Levels start with no margin for position error, and get theirs when they come into use.
        So those left unused are flattered, and the routes that stand at the end are the best."""
        still = layout.in_still_air()
        still.look(finely=True)
        hops = Hops(
            layout, radios, positions_m, still.gains(positions_m), direct_gains(layout, radios)
        )
        hops._is_settled[: hops.direct[0]] = False
        return hops

    def _add(self, sender: Ints, receiver: Ints, level: Floats) -> Ints:
        """Returns the new hops' numbers, in the shape of `level`."""
        numbers = len(self.level) + np.arange(level.size).reshape(level.shape)
        self.sender = np.append(self.sender, np.broadcast_to(sender, level.shape))
        self.receiver = np.append(self.receiver, np.broadcast_to(receiver, level.shape))
        self.level = np.append(self.level, level)
        return numbers

    @property
    def modes(self) -> Ints:
        """Each hop's fastest mode when it sends alone, or -1."""
        return self.radios.best_modes(self.level, self.level_back)

    @property
    def airtimes(self) -> Floats:
        return self.radios.airtimes(self.level, self.level_back)

    def kinds(self, sender: Ints, receiver: Ints) -> Iterable[tuple[Ints, Ends]]:
        """The paths between these ends, one kind after another: their places, and their ends."""
        for from_air in (False, True):
            for to_air in (False, True):
                is_of_kind = ((sender < self.uavs) == from_air) & ((receiver < self.uavs) == to_air)
                if len(places := np.flatnonzero(is_of_kind)):
                    ends_m = self.senders_m[sender[places]], self.receivers_m[receiver[places]]
                    air, direct = from_air and to_air, not (from_air or to_air)
                    yield places, Ends(*ends_m, air, not to_air, direct)

    def make_exact(self, hops: Ints) -> bool:
        """If these are `exact` hops, that is. Returns whether any had still to be made so."""
        hops = np.unique(hops[~self._is_settled[hops]])
        flying = {uav.index for uav in self.layout.scenario.nodes.uavs}
        for places, ends in self.kinds(self.sender[hops], self.receiver[hops]):
            sender, receiver = self.sender[hops[places]], self.receiver[hops[places]]
            flies = [Flies(s in flying, r in flying) for s, r in zip(sender, receiver, strict=True)]
            there, back = _both_ways(self.layout, ends, flies)
            self.level[hops[places]] = there + self.power[sender]
            self.level_back[hops[places]] = back + self._power_back[receiver]
        self._is_settled[hops] = True
        return bool(len(hops))

    def route_costs(self, costs: Floats) -> Floats:
        """(pair,): the least sum of these costs of the hops. `route` then says along which."""
        of_links = PerLink(costs[self.up], costs[self.down], costs[self.air])
        self._routes.find(of_links, costs[self.direct])
        return self._routes.costs

    def route(self, pair: int) -> Route:
        if not (uavs := self._routes.uavs_of(pair)):
            return (int(self.direct[pair]),)
        across = (self.air[one, other] for one, other in pairwise(uavs))
        return tuple(map(int, (self.up[pair, uavs[0]], *across, self.down[pair, uavs[-1]])))

    def quickest_routes(self) -> dict[int, Route]:
        """The route of least airtime of each pair that has one."""
        while True:
            served = np.flatnonzero(np.isfinite(self.route_costs(self.airtimes))).tolist()
            routes = {pair: self.route(pair) for pair in served}
            in_use = np.array([hop for route in routes.values() for hop in route], np.int64)
            if not self.make_exact(in_use):
                return routes
