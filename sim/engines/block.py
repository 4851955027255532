"""The fast engine: SimPy keeps the clock and the events, and a compiled loop runs between them.

With saturated sources, most slots do just what the one before did. The loop finds how long that
will last, and reports all those slots as one span.
"""

from typing import Any

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from optimizer.compiled import Flags, Ints, as_index, inner, kernel
from sim.engines.slot import Report
from sim.network.flow import Flow
from sim.network.queues import DELIVERED, DROPPED, OFFERED, REFUSED, Activity, Queues, Rules, Wiring

MOST_SLOTS = 1 << 62


def advance(
    env: simpy.Environment, flows: list[Flow], slots: int, report: Report
) -> ProcessGenerator:
    start = int(env.now)
    for flow in flows:
        packets, wiring = flow.source.take(start + slots), flow.route.wiring
        activity = Activity.blank(len(flow.channels), slots, len(packets.slot))
        for link, channel in enumerate(flow.channels):
            activity.decoded[link] = channel.decodes(start, slots)
        changes = _changes(activity.decoded) if flow.rules.saturated else packets.slot[:0]
        arrived = np.zeros(len(flow.queues.inbox), np.int64)
        state: tuple[Any, ...] = (*wiring, *flow.queues, *flow.rules, *packets, *activity)
        spans = _run(start, changes, arrived, *state)
        report(flow, start, packets, activity._replace(edges=activity.edges[: spans + 1]))
    yield env.timeout(slots - 1)


def _changes(decoded: Flags) -> Ints:
    """The slots in which some link's luck changes, and last the end of the stretch."""
    differs = np.ones(decoded.shape[1] + 1, bool)
    np.logical_or.reduce(decoded[:, 1:] != decoded[:, :-1], axis=0, out=differs[1:-1])
    return differs.nonzero()[0]


@inner
def _part(wiring: Wiring, node: int, link: int, left: int) -> int:
    return left if link == wiring.first_link[node + 1] - 1 else int(left * wiring.share[link])


@inner
def _split_inboxes(wiring: Wiring, queues: Queues, rules: Rules, amounts: Ints, span: int) -> None:
    for node in range(as_index(len(queues.inbox) - 1)):
        left = queues.inbox[node]
        for link in range(as_index(wiring.first_link[node]), as_index(wiring.first_link[node + 1])):
            part = _part(wiring, node, link, left)
            taken = min(part, rules.buffer - queues.held[link])
            amounts[OFFERED, link, span], amounts[REFUSED, link, span] = part, part - taken
            queues.held[link] += taken
            left -= part


@inner
def _top_up(wiring: Wiring, queues: Queues, rules: Rules, amounts: Ints, span: int) -> int:
    """Give each of the source's links a slot's worth. Returns what that took."""
    fresh = 0
    for link in range(as_index(wiring.first_link[1])):
        more = max(min(wiring.rate[link], rules.buffer) - queues.held[link], 0)
        queues.held[link] += more
        amounts[OFFERED, link, span] += more
        fresh += more
    return fresh


@inner
def _admit(
    size: int, wiring: Wiring, queues: Queues, rules: Rules, amounts: Ints, span: int
) -> bool:
    """Queue a packet at the source, whole or not at all."""
    left, source = size, as_index(0)
    for link in range(as_index(wiring.first_link[1])):
        part = _part(wiring, source, link, left)
        if part > rules.buffer - queues.held[link]:
            return False
        left -= part
    for link in range(as_index(wiring.first_link[1])):
        part = _part(wiring, source, link, size)
        queues.held[link] += part
        amounts[OFFERED, link, span] += part
        size -= part
    return True


@inner
def _send(
    wiring: Wiring,
    queues: Queues,
    rules: Rules,
    activity: Activity,
    slot: int,
    span: int,
    arrived: Ints,
) -> bool:
    """Every link sends one block. Returns whether all of them were done with it at one try."""
    at_one_try = True
    for link in range(as_index(len(wiring.rate))):
        block, decoded = queues.block[link], activity.decoded[link, slot]
        if block:
            at_one_try = False
        else:
            block = min(queues.held[link], wiring.rate[link])
        if not decoded and block > 0 and queues.failures[link] < rules.max_retries:
            queues.block[link], block, at_one_try = block, 0, False
            queues.failures[link] += 1
        else:
            queues.block[link] = queues.failures[link] = 0
        queues.held[link] -= block
        activity.amounts[DELIVERED, link, span] = block * decoded
        activity.amounts[DROPPED, link, span] = block - block * decoded
        arrived[as_index(wiring.receiver[link])] += block * decoded
    return at_one_try


@inner
def _fill_inboxes(queues: Queues, arrived: Ints) -> bool:
    """Returns whether each holds what it held a slot ago. The destination keeps nothing."""
    same = True
    for node in range(as_index(len(arrived) - 1)):
        same &= queues.inbox[node] == arrived[node]
        queues.inbox[node], arrived[node] = arrived[node], 0
    arrived[len(arrived) - 1] = 0
    return same


@inner
def _growth(amounts: Ints, link: int, span: int) -> int:
    taken = amounts[OFFERED, link, span] - amounts[REFUSED, link, span]
    return taken - amounts[DELIVERED, link, span] - amounts[DROPPED, link, span]


@inner
def _repeat(
    wiring: Wiring, queues: Queues, rules: Rules, amounts: Ints, span: int, most: int
) -> int:
    """Do the last slot again, up to `most` times, until a queue would run dry or overflow."""
    for link in range(as_index(len(wiring.rate))):
        growth, held = _growth(amounts, link, span), queues.held[link]
        if growth and (link < wiring.first_link[1] or amounts[REFUSED, link, span]):
            return 0  # its next top-up or refusal would differ
        room = max(rules.buffer - held - amounts[OFFERED, link, span], 0)
        if growth > 0:
            most = min(most, room // growth)
        elif growth < 0:
            most = min(most, held // -growth)
    for link in range(as_index(len(wiring.rate))):
        queues.held[link] += most * _growth(amounts, link, span)
    return most


@kernel
def _run(
    start: int,
    changes: Ints,
    arrived: Ints,
    first_link: Ints,
    receiver: Ints,
    rate: Ints,
    share: np.ndarray,
    inbox: Ints,
    held: Ints,
    block: Ints,
    failures: Ints,
    buffer: int,
    max_retries: int,
    saturated: bool,
    packet_slot: Ints,
    packet_size: Ints,
    amounts: Ints,
    decoded: Flags,
    fresh: Ints,
    turned_away: Ints,
    admitted: Flags,
    edges: Ints,
) -> int:
    """Returns the number of spans. Numba is slow to unpack named tuples, so they come in pieces."""
    wiring, queues = Wiring(first_link, receiver, rate, share), Queues(inbox, held, block, failures)
    rules = Rules(buffer, max_retries, saturated)
    activity = Activity(amounts, decoded, fresh, turned_away, admitted, edges)
    slot = spans = packet = change = 0
    while slot < decoded.shape[1]:
        span, offered, refused = as_index(spans), 0, 0
        _split_inboxes(wiring, queues, rules, amounts, span)
        if saturated:
            offered = _top_up(wiring, queues, rules, amounts, span)
        while packet < len(packet_slot) and packet_slot[as_index(packet)] == start + slot:
            size = packet_size[as_index(packet)]
            if not _admit(size, wiring, queues, rules, amounts, span):
                refused, admitted[packet] = refused + size, False
            offered, packet = offered + size, packet + 1
        fresh[span], turned_away[span], edges[span] = offered, refused, slot
        steady = _send(wiring, queues, rules, activity, as_index(slot), span, arrived)
        steady &= _fill_inboxes(queues, arrived)
        slot, spans = slot + 1, spans + 1
        if saturated and steady:
            while changes[change] < slot:
                change += 1
            slot += _repeat(wiring, queues, rules, amounts, span, changes[change] - slot)
    edges[spans] = slot
    return spans
