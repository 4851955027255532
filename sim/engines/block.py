"""The fast engine: SimPy keeps the clock and the events, and compiled loops run the slots between.

A pair's graph has no cycles, so each node can run through the whole stretch before the next.
"""

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from optimizer.compiled import Ints, inner, kernel
from sim.engines.slot import Report
from sim.network.flow import Flow
from sim.network.queues import DELIVERED, DROPPED, OFFERED, REFUSED, Activity, Queues, Rules, Wiring
from sim.network.traffic import Packets

MOST_SLOTS = 1 << 62


def advance(
    env: simpy.Environment, flows: list[Flow], slots: int, report: Report
) -> ProcessGenerator:
    start = int(env.now)
    for flow in flows:
        packets = flow.source.take(start + slots)
        activity = Activity.blank(len(flow.channels), slots, len(packets.slot))
        for link, channel in enumerate(flow.channels):
            activity.decoded[link] = channel.decodes(start, slots)
        arrivals = np.empty(slots + 1, np.int64)
        _run(flow.route.wiring, flow.queues, flow.rules, packets, start, activity, arrivals)
        report(flow, start, packets, activity)
    yield env.timeout(slots - 1)


@inner
def _part(wiring: Wiring, node: int, link: int, left: int) -> int:
    return left if link == wiring.first_link[node + 1] - 1 else int(left * wiring.share[link])


@inner
def _send(
    held: int, block: int, failures: int, rate: int, decoded: bool, max_retries: int
) -> tuple[int, int, int]:
    """One slot of one link. Returns what leaves its queue, and its block and failures after."""
    if block == 0:
        block = min(held, rate)
    if block > 0 and not decoded and failures < max_retries:
        return 0, block, failures + 1
    return block, 0, 0


@inner
def _serve(
    link: int, rate: int, tops_up: bool, queues: Queues, rules: Rules, activity: Activity
) -> None:
    """Run one link through the stretch, given what it is offered in each slot."""
    held, block, failures = queues.held[link], queues.block[link], queues.failures[link]
    amounts, decoded = activity.amounts, activity.decoded[link]
    offered, refused = amounts[OFFERED, link], amounts[REFUSED, link]
    delivered, dropped = amounts[DELIVERED, link], amounts[DROPPED, link]
    full = min(rate, rules.buffer)
    for slot in range(len(decoded)):
        taken = min(offered[slot], rules.buffer - held)
        refused[slot] = offered[slot] - taken
        held += taken
        if tops_up and held < full:
            offered[slot] += full - held
            activity.fresh[slot] += full - held
            held = full
        gone, block, failures = _send(held, block, failures, rate, decoded[slot], rules.max_retries)
        held -= gone
        delivered[slot] = gone if decoded[slot] else 0
        dropped[slot] = 0 if decoded[slot] else gone
    queues.held[link], queues.block[link], queues.failures[link] = held, block, failures


@inner
def _gather(node: int, wiring: Wiring, queues: Queues, activity: Activity, arrivals: Ints) -> None:
    """What is in the node's inbox at the start of each slot."""
    arrivals[0] = queues.inbox[node]
    for slot in range(1, len(arrivals)):
        arrivals[slot] = 0
    for link in range(wiring.first_link[node]):
        if wiring.receiver[link] == node:
            delivered, later = activity.amounts[DELIVERED, link], arrivals[1:]
            for slot in range(len(delivered)):
                later[slot] += delivered[slot]
    queues.inbox[node] = arrivals[-1]


@inner
def _split(node: int, wiring: Wiring, activity: Activity, arrivals: Ints) -> None:
    for link in range(wiring.first_link[node], wiring.first_link[node + 1]):
        offered = activity.amounts[OFFERED, link]
        for slot in range(len(offered)):
            offered[slot] = _part(wiring, node, link, arrivals[slot])
            arrivals[slot] -= offered[slot]


@inner
def _admit(
    size: int, slot: int, wiring: Wiring, queues: Queues, rules: Rules, amounts: Ints
) -> bool:
    """Queue a packet at the source, whole or not at all."""
    left = size
    for link in range(wiring.first_link[1]):
        part = _part(wiring, 0, link, left)
        if part > rules.buffer - queues.held[link]:
            return False
        left -= part
    for link in range(wiring.first_link[1]):
        part = _part(wiring, 0, link, size)
        queues.held[link] += part
        amounts[OFFERED, link, slot] += part
        size -= part
    return True


@inner
def _serve_packet_source(
    wiring: Wiring, queues: Queues, rules: Rules, packets: Packets, start: int, activity: Activity
) -> None:
    """Whether a packet fits depends on all the source's links, so they advance together."""
    amounts, packet = activity.amounts, 0
    for slot in range(len(activity.fresh)):
        for link in range(wiring.first_link[1]):
            taken = min(amounts[OFFERED, link, slot], rules.buffer - queues.held[link])
            amounts[REFUSED, link, slot] = amounts[OFFERED, link, slot] - taken
            queues.held[link] += taken
        while packet < len(packets.slot) and packets.slot[packet] == start + slot:
            activity.fresh[slot] += packets.size[packet]
            if not _admit(packets.size[packet], slot, wiring, queues, rules, amounts):
                activity.turned_away[slot] += packets.size[packet]
                activity.admitted[packet] = False
            packet += 1
        for link in range(wiring.first_link[1]):
            decoded = activity.decoded[link, slot]
            gone, queues.block[link], queues.failures[link] = _send(
                queues.held[link],
                queues.block[link],
                queues.failures[link],
                wiring.rate[link],
                decoded,
                rules.max_retries,
            )
            queues.held[link] -= gone
            amounts[DELIVERED, link, slot] = gone if decoded else 0
            amounts[DROPPED, link, slot] = 0 if decoded else gone


@kernel
def _run(
    wiring: Wiring,
    queues: Queues,
    rules: Rules,
    packets: Packets,
    start: int,
    activity: Activity,
    arrivals: Ints,
) -> None:
    for node in range(len(queues.inbox) - 1):
        _gather(node, wiring, queues, activity, arrivals)
        _split(node, wiring, activity, arrivals)
        if node == 0 and not rules.saturated:
            _serve_packet_source(wiring, queues, rules, packets, start, activity)
            continue
        for link in range(wiring.first_link[node], wiring.first_link[node + 1]):
            _serve(link, wiring.rate[link], node == 0, queues, rules, activity)
