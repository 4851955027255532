"""Sums each stretch of activity into time windows, so that memory does not grow with the run."""

import numpy as np

from optimizer.compiled import Floats, Ints, inner, kernel
from sim.measure.conservation import APPLICATION, LOST, Accounts
from sim.measure.log import BUFFER, FAILURE, FATES, NEVER, OUTAGE, Log
from sim.measure.packets import PacketTracker, followed_limit
from sim.network.flow import Flow
from sim.network.queues import DELIVERED, DROPPED, REFUSED, Activity
from sim.network.setup import Setup
from sim.network.traffic import Packets

# After the three causes of loss come two more columns of a pair's totals.
FRESH, ARRIVED = 3, 4
SPELLS, CURRENT, LONGEST = range(3)


class Recorder:
    def __init__(self, setup: Setup) -> None:
        pairs, links = len(setup.scenario.pairs), len(setup.links)
        self._quanta_per_bit = np.array(setup.quanta_per_bit)
        # The first window is the warm-up.
        self._ends = setup.window_edges
        self._totals = np.zeros((pairs, len(self._ends), 5), np.int64)
        self._outage_slots = np.zeros((links, len(self._ends)), np.int32)
        self._spells = np.zeros((links, 3), np.int64)
        self._cut_slots = np.zeros(links, np.int64)
        self._cut_off_slots = np.zeros(pairs, np.int64)
        self._first_cut_off_slot, self._last_cut_off_slot = np.full((2, pairs), NEVER)
        self._accounts = [Accounts() for _ in range(pairs)]
        self._trackers = []
        if setup.offered_bps is not None:
            self._trackers = [
                PacketTracker(route, followed_limit(pairs)) for route in setup.routes[0]
            ]

    def record(self, flow: Flow, start: int, packets: Packets, activity: Activity) -> None:
        route, accounts = flow.route, self._accounts[flow.pair]
        cut = np.array([channel.down for channel in flow.channels])
        if cut.any():
            self._record_cuts(flow, start, len(activity.fresh))
        last_hop = route.wiring.receiver == len(route.nodes) - 1
        moved = np.zeros((len(cut) + 1, 2), np.int64)
        logs = (self._totals[flow.pair], self._outage_slots, self._spells, moved)
        _tally(*activity[:4], start, self._ends, np.array(route.links), cut, last_hop, *logs)

        *by_link, (fresh, turned_away) = moved.tolist()
        accounts.add(APPLICATION, route.nodes[0], fresh)
        accounts.add(route.nodes[0], LOST, turned_away)
        for sender, receiver, (delivered, lost) in zip(
            route.senders, route.wiring.receiver, by_link, strict=True
        ):
            accounts.add(route.nodes[sender], route.nodes[receiver], delivered)
            accounts.add(route.nodes[sender], LOST, lost)
        if self._trackers:
            self._trackers[flow.pair].follow(start, packets, activity, cut)

    def _record_cuts(self, flow: Flow, start: int, slots: int) -> None:
        """Nothing is cut in the warm-up, so all these slots are measured."""
        for index, channel in zip(flow.route.links, flow.channels, strict=True):
            self._cut_slots[index] += slots * (channel.cut and not channel.failed)
        if flow.is_cut_off:
            if not self._cut_off_slots[flow.pair]:
                self._first_cut_off_slot[flow.pair] = start
            self._last_cut_off_slot[flow.pair] = start + slots - 1
            self._cut_off_slots[flow.pair] += slots

    def record_failure(self, flow: Flow, slot: int, uav: str, quanta: int) -> None:
        self._lose(flow.pair, slot, {uav: quanta})
        if self._trackers:
            self._trackers[flow.pair].fail(slot, uav)

    def record_new_plan(self, flow: Flow, slot: int, stranded: dict[str, int]) -> None:
        self._lose(flow.pair, slot, stranded)
        if self._trackers:
            self._trackers[flow.pair].reroute(slot, flow.route)

    def _lose(self, pair: int, slot: int, quanta_at: dict[str, int]) -> None:
        for node, quanta in quanta_at.items():
            self._totals[pair, self._ends.searchsorted(slot, "right"), FAILURE] += quanta
            self._accounts[pair].add(node, LOST, quanta)

    def finish(self, flows: list[Flow], shadows_db: Floats) -> Log:
        totals, unit = self._totals.transpose(1, 0, 2), self._quanta_per_bit
        backlog = np.cumsum(
            totals[..., FRESH] - totals[..., ARRIVED] - totals[..., :FRESH].sum(axis=2), axis=0
        )
        errors = []
        for flow, accounts in zip(flows, self._accounts, strict=True):
            held = flow.held_at_nodes()
            errors.append(
                accounts.error(held) + abs(int(backlog[-1, flow.pair]) - sum(held.values()))
            )
        pairs = len(flows)
        packets, sums = np.zeros((pairs, len(FATES)), np.int64), np.zeros((pairs, 2))
        histogram = np.zeros((pairs, 1), np.int64)
        if self._trackers:
            results = zip(*(tracker.results() for tracker in self._trackers), strict=True)
            packets, sums, histogram = map(np.array, results)
        return Log(
            offered_bits=totals[None, 1:, :, FRESH] / unit,
            delivered_bits=totals[None, 1:, :, ARRIVED] / unit,
            dropped_bits=totals[None, 1:, :, :FRESH] / unit[:, None],
            backlog_bits=backlog[None, 1:] / unit,
            first_backlog_bits=backlog[:1] / unit,
            conservation_error_bits=np.array([errors]) / unit,
            outage_slots=self._outage_slots.T[None, 1:],
            outage_spells=self._spells[None, :, SPELLS],
            longest_outage_slots=self._spells[None, :, LONGEST],
            cut_slots=self._cut_slots[None],
            shadow_db=shadows_db[None],
            cut_off_slots=self._cut_off_slots[None],
            first_cut_off_slot=self._first_cut_off_slot[None],
            last_cut_off_slot=self._last_cut_off_slot[None],
            packets=packets[None],
            delay_sum_slots=sums[None, :, 0],
            jitter_sum_slots=sums[None, :, 1],
            delay_histogram=histogram,
        )


@inner
def _sum(values: Ints) -> int:
    total = 0
    for index in range(len(values)):
        total += values[index]
    return total


@inner
def _count_outages(decoded: np.ndarray, spells: Ints) -> int:
    slots, count, current, longest = 0, spells[SPELLS], spells[CURRENT], spells[LONGEST]
    for slot in range(len(decoded)):
        if decoded[slot]:
            current = 0
        else:
            slots, count, current = slots + 1, count + (current == 0), current + 1
            longest = max(longest, current)
    spells[SPELLS], spells[CURRENT], spells[LONGEST] = count, current, longest
    return slots


@kernel
def _tally(
    amounts: Ints,
    decoded: np.ndarray,
    fresh: Ints,
    turned_away: Ints,
    start: int,
    ends: Ints,
    links: Ints,
    cut: np.ndarray,
    last_hop: np.ndarray,
    totals: Ints,
    outage_slots: Ints,
    spells: Ints,
    moved: Ints,
) -> None:
    """Add a stretch to the windows. `moved` gets what each link delivered and lost, and in its
    last row what the source was offered and turned away."""
    first = 0
    for window in range(len(ends)):
        end = min(ends[window] - start, len(fresh))
        if end <= first:
            continue
        offered, refused = _sum(fresh[first:end]), _sum(turned_away[first:end])
        totals[window, FRESH] += offered
        totals[window, BUFFER] += refused
        moved[-1, 0] += offered
        moved[-1, 1] += refused
        for link in range(len(links)):
            delivered = _sum(amounts[DELIVERED, link][first:end])
            dropped, refused = (
                _sum(amounts[DROPPED, link][first:end]),
                _sum(amounts[REFUSED, link][first:end]),
            )
            totals[window, ARRIVED] += delivered * last_hop[link]
            totals[window, FAILURE if cut[link] else OUTAGE] += dropped
            totals[window, BUFFER] += refused
            moved[link, 0] += delivered
            moved[link, 1] += dropped + refused
            if window > 0 and not cut[link]:
                outage_slots[links[link], window] += _count_outages(
                    decoded[link][first:end], spells[links[link]]
                )
        first = end
