"""One channel, which links use in the slots of a frame that repeats.

Each replication starts at a random slot of the frame. A link interferes in all its slots, even with
nothing to send, so that no slot's outcome depends on the queues.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from optimizer import Link, Sending, Turn
from optimizer.plan import carried_share, ends_among
from optimizer.schedule import Schedule, frame_slots, turns_by_link
from scenarios.arrays import Floats, Ints
from scenarios.schema import from_db
from sim.simulator.access.base import FIRST_MODE, Access, InShadows, Lane
from sim.simulator.access.tdma import din
from sim.simulator.access.tdma.draws import LaneSlots, TurnDraws
from sim.simulator.fades.base import Conditions, Draws, Need
from sim.simulator.world import World
from sim.simulator.world.hover import Hover
from sim.simulator.world.streams import Purpose, stream

LEAST_BATCH_SLOTS, MOST_BATCH_SLOTS, BATCH_LINK_SLOTS = 2**13, 2**17, 2**27
FEW_BITS = 100  # in a slot: no real radio's header would fit
PLAIN_SHARE = 0.4  # of the sampled interference has no interferer's fade made stronger


class Turns(Access):
    def __init__(self, world: World, links: Sequence[Link], schedules: Sequence[Schedule]) -> None:
        super().__init__(world, links, schedules)
        self._modes, self._noise_w = world.scenario.radio.mode_table, world.scenario.noise_w
        self._path_places: dict[tuple[str, str], int] = {}
        self._slots: list[list[Ints]] = []  # of each link's lanes, in its frame
        self._plan_of: list[int] = []  # each link's
        self._frames = [frame_slots(schedule) for schedule in schedules]
        for number, schedule in enumerate(schedules):
            turns = turns_by_link(schedule)
            own = links[len(self._slots) :][: len(turns)]
            share = carried_share(world.scenario, own, schedule)
            for index, link in enumerate(own, len(self._slots)):
                self._plan_of.append(number)
                self._add_lanes(index, turns[link.key])
                self.rates_bps_hz[index] *= share
        self._batch_slots = min(
            max(BATCH_LINK_SLOTS // len(links), LEAST_BATCH_SLOTS), MOST_BATCH_SLOTS
        )
        self._still: dict[Link, Conditions] = {}
        self._quantiles: dict[int, Floats | None] = {}

    def _add_lanes(self, index: int, turns: list[tuple[Turn, Sending]]) -> None:
        link, frame = self.links[index], self._frames[self._plan_of[index]]
        alike: dict[tuple[float, float, tuple[tuple[int, float], ...]], list[int]] = defaultdict(
            list
        )
        for turn, sending in turns:
            others = (each for each in turn.links if each is not sending)
            if turn.slots:
                heard = tuple((self._path(each.sender, link), each.power_w) for each in others)
                alike[sending.rate_bps, sending.power_w, heard] += turn.slots
        frame_bps = sum(rate_bps * len(slots) for (rate_bps, *_), slots in alike.items())
        self.lanes[index] = []
        for (rate_bps, power_w, heard), slots in alike.items():
            rate_bps_hz = rate_bps / self.world.scenario.radio.bandwidth_hz
            sent = link._replace(bandwidth_fraction=1.0, power_w=power_w, rate_bps_hz=rate_bps_hz)
            shares = len(slots) / frame, rate_bps * len(slots) / frame_bps
            self.lanes[index].append(Lane(sent, FIRST_MODE + self._mode(sent), *shares, heard))
        self._slots.append([np.sort(slots) for slots in alike.values()])
        own = np.sort(np.concatenate(self._slots[index]))
        self.waits[index] = int(np.diff(own, append=own[0] + frame).max())

    def _path(self, sender: str, victim: Link) -> int:
        """A path is a link that sends a watt, and no data."""
        ends = sender, victim.receiver
        if ends not in self._path_places:
            self._path_places[ends] = len(self.paths)
            self.paths.append(Link(*ends, victim.pair, 1.0, 1.0, 0.0))
        return self._path_places[ends]

    def _mode(self, link: Link) -> int:
        rate_bps = link.efficiency_bps_hz * self.world.scenario.radio.bandwidth_hz
        return int(np.abs(np.subtract(self._modes.rates_bps, rate_bps)).argmin())

    def need(self, link: Link) -> Need:
        """A path's least fade is then the noise over its mean power."""
        snr_db = self._modes.snrs_db[self._mode(link)] if link.rate_bps_hz else 0.0
        return Need(from_db(snr_db), self._noise_w)

    def warnings(self) -> Iterator[str]:
        slot_s = self.world.scenario.simulation.slot_s
        slowest = min(lane.gear for lanes in self.lanes for lane in lanes) - FIRST_MODE
        if (bits := self._modes.rates_bps[slowest] * slot_s) < FEW_BITS:
            yield (
                f"A slot holds {bits:.2g} bit(s) in the slowest mode that is used, too few for a "
                f"real radio. Raise simulation.slot_s from {slot_s:g}, or delays are far too short."
            )

    @cached_property
    def _phases(self) -> Ints:
        """(plan, replication): the frame's slot at the time 0."""
        scenario = self.world.scenario
        return np.array(
            [
                stream(scenario.seed, 0, Purpose.FRAME, plan).integers(
                    max(frame, 1), size=scenario.simulation.replications
                )
                for plan, frame in enumerate(self._frames)
            ]
        )

    def own_slots(self, index: int, start: int, end: int) -> float:
        plan = self._plan_of[index]
        frames, rest = np.divmod(self._phases[plan] + [[start], [end]], self._frames[plan])
        before = sum(frames * len(own) + own.searchsorted(rest) for own in self._slots[index])
        return float(np.diff(before, axis=0).mean())

    def _at_rest(self, link: Link) -> Conditions:
        if link not in self._still:
            self._still[link] = self.fades.conditions(link, *self.world.ends_m(link))
        return self._still[link]

    def _heard(self, lane: Lane, shadows_db: Floats) -> Iterator[tuple[int, Conditions, Floats]]:
        """Each interferer's path, its conditions, and its mean power over the noise in each case.
        Interferers are far off, so they are heard from their planned points."""
        for path, power_w in lane.interferers:
            conditions = self._at_rest(self.paths[path])
            unshadowed = self._modes.harm * power_w / conditions.least_fade.item()
            yield path, conditions, unshadowed * 10 ** (-shadows_db[..., path] / 10)

    def outage_at(self, lane: Lane, ends_m: Sequence[Floats]) -> InShadows:
        if not lane.interferers:
            return super().outage_at(lane, ends_m)
        law, least_fade = self._law_and_least_fade(lane.link, ends_m)
        is_still = all(end_m.size == 3 for end_m in ends_m)

        def in_shadows(loss_db: Floats | float, shadows_db: Floats) -> Floats:
            heard = [(self._fading_of(at), mean) for at, _, mean in self._heard(lane, shadows_db)]
            return din.outage(law, least_fade * 10 ** (loss_db / 10), din.total(heard), is_still)

        return in_shadows

    def _fading_of(self, path: int) -> Floats | None:
        if path not in self._quantiles:
            law = self.world.channel.fading(ends_among(self.paths[path], self.world.nodes_m))
            self._quantiles[path] = din.quantiles(law) if law else None
        return self._quantiles[path]

    def interference(
        self, lane: Lane, shadows_db: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """An outage may need an interferer's rare peak. So in most draws one of them has its
        scattered field made stronger, and the weights undo that."""
        heard = [(each.law, mean) for _, each, mean in self._heard(lane, shadows_db)]
        total = np.full(count, sum(mean for law, mean in heard if law is None), float)
        if not (fading := [(law, mean) for law, mean in heard if law is not None]):
            return total, np.ones(count)
        stronger = -np.log(self.world.scenario.channel.outage)
        means = np.array([mean for _, mean in fading])
        chances = (1 - PLAIN_SHARE) * means / means.sum()
        chosen = chances.cumsum().searchsorted(rng.random(count))
        density = np.full(count, PLAIN_SHARE)
        for number, (law, mean) in enumerate(fading):
            normals = rng.standard_normal((count, self.fades.variates))
            normals[chosen == number, :2] *= np.sqrt(stronger)
            total += mean * self.fades.power(law, normals)
            energy = np.square(normals[:, :2]).sum(axis=1) / 2
            density += chances[number] / stronger * np.exp(energy * (1 - 1 / stronger))
        return total, 1 / density

    def slots_drawn_past(self, end: int) -> int:
        return min(self._batch_slots, self.world.scenario.simulation.slots - end)

    def draws(self, index: int, replication: int, hover: Hover | None, shadows_db: Floats) -> Draws:
        frame, phase = (
            self._frames[self._plan_of[index]],
            self._phases[self._plan_of[index], replication],
        )
        lanes = [
            LaneSlots(
                lane, slots - phase, self._at_rest(lane.link), [*self._heard(lane, shadows_db)]
            )
            for lane, slots in zip(self.lanes[index], self._slots[index], strict=True)
        ]
        trial = self.trial(index, replication, hover, shadows_db)
        return TurnDraws(self.fades, trial, lanes, frame, self._batch_slots)
