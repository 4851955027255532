"""Queues of packet fragments, as linked lists in one pool. Row 0 of each table means "none"."""

from typing import NamedTuple

from optimizer.compiled import as_index, as_int, inner
from scenarios.arrays import Ints
from sim.simulator.measure.delays import delay_bin
from sim.simulator.measure.log import ARRIVED

PACKET, AMOUNT, NEXT = range(3)  # a fragment; packet 0 is data that is not followed
BORN, LEFT, COUNTED = range(3)  # a packet
HEAD, TAIL = range(2)  # a queue
FREE, USED, LIVE = range(3)  # row 0 of a table: its free list, its highest row, its rows in use
DELAY, JITTER, LAST_DELAY = range(3)


class Ledger(NamedTuple):
    fragments: Ints  # (row, 3)
    packets: Ints  # (row, 3)
    queues: Ints  # (queue, 2)
    fates: Ints  # (fate,): measured packets
    sums: Ints  # (3,), in slots
    histogram: Ints


@inner
def claim(table: Ints) -> int:
    row = table[0, FREE]
    if row:
        table[0, FREE] = table[as_index(row), 0]
    else:
        table[0, USED] += 1
        row = table[0, USED]
    table[0, LIVE] += 1
    return as_index(row)


@inner
def _release(table: Ints, row: int) -> None:
    table[row, 0] = table[0, FREE]
    table[0, FREE] = row
    table[0, LIVE] -= 1


@inner
def _link(fragments: Ints, queues: Ints, queue: int, first: int, last: int) -> None:
    """Put a chain of fragments at the end of a queue."""
    tail = as_index(queues[queue, TAIL])
    if tail:
        fragments[tail, NEXT] = first
    else:
        queues[queue, HEAD] = first
    queues[queue, TAIL] = last


@inner
def push(fragments: Ints, queues: Ints, queue: int, packet: int, amount: int) -> None:
    tail = as_index(queues[queue, TAIL])
    if tail and fragments[tail, PACKET] == packet:
        fragments[tail, AMOUNT] += amount
        return
    row = claim(fragments)
    fragments[row, PACKET], fragments[row, AMOUNT], fragments[row, NEXT] = packet, amount, 0
    _link(fragments, queues, queue, row, row)


@inner
def _pop(fragments: Ints, queues: Ints, queue: int, most: int) -> tuple[int, int]:
    """Take up to `most` of the first fragment. Returns its packet and the amount."""
    row = as_index(queues[queue, HEAD])
    packet, amount = fragments[row, PACKET], min(fragments[row, AMOUNT], most)
    fragments[row, AMOUNT] -= amount
    if fragments[row, AMOUNT] == 0:
        queues[queue, HEAD] = fragments[row, NEXT]
        if queues[queue, HEAD] == 0:
            queues[queue, TAIL] = 0
        _release(fragments, row)
    return packet, amount


@inner
def move(fragments: Ints, queues: Ints, origin: int, target: int, amount: int) -> None:
    while amount > 0 and queues[origin, HEAD]:
        packet, taken = _pop(fragments, queues, origin, amount)
        push(fragments, queues, target, packet, taken)
        amount -= taken


@inner
def move_all(fragments: Ints, queues: Ints, origin: int, target: int) -> None:
    if queues[origin, HEAD]:  # the first may be one with the last that is there
        move(fragments, queues, origin, target, fragments[queues[origin, HEAD], AMOUNT])
    if queues[origin, HEAD]:
        _link(fragments, queues, target, queues[origin, HEAD], queues[origin, TAIL])
        queues[origin, HEAD] = queues[origin, TAIL] = 0


@inner
def deliver(ledger: Ledger, queue: int, amounts: Ints, first_slot: int) -> None:
    """`settle` as arrived, for several slots. A slot that ends no fragment is only noted."""
    fragments, queues, owed = ledger.fragments, ledger.queues, 0
    due = fragments[queues[queue, HEAD], AMOUNT]
    for slot in range(len(amounts)):
        owed += amounts[slot]
        while owed >= due and queues[queue, HEAD]:
            settle(ledger, queue, due, as_int(ARRIVED), first_slot + slot)
            owed, due = owed - due, fragments[as_index(queues[queue, HEAD]), AMOUNT]
    settle(ledger, queue, owed, as_int(ARRIVED), first_slot + len(amounts) - 1)


@inner
def settle(ledger: Ledger, queue: int, amount: int, fate: int, slot: int) -> None:
    """Take data out of the network. A packet is lost with any bit, and arrives with its last."""
    packets = ledger.packets
    while amount > 0 and ledger.queues[queue, HEAD]:
        number, taken = _pop(ledger.fragments, ledger.queues, queue, amount)
        amount -= taken
        packet = as_index(number)
        if packet == 0:
            continue
        packets[packet, LEFT] -= taken
        if not packets[packet, COUNTED] and (fate != ARRIVED or packets[packet, LEFT] == 0):
            packets[packet, COUNTED] = 1
            if slot >= 0:
                ledger.fates[fate] += 1
                if fate == ARRIVED:
                    _time(ledger.sums, ledger.histogram, slot + 1 - packets[packet, BORN])
        if packets[packet, LEFT] == 0:
            _release(packets, packet)


@inner
def _time(sums: Ints, histogram: Ints, delay: int) -> None:
    histogram[delay_bin(delay)] += 1
    sums[DELAY] += delay
    if sums[LAST_DELAY]:
        sums[JITTER] += abs(delay - sums[LAST_DELAY])
    sums[LAST_DELAY] = delay
