"""Packet sources. Each gives the same packets however its time is cut into stretches."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.schema import Traffic

BATCH = 1024


class Packets(NamedTuple):
    """Packets in order of arrival. A packet can be sent in the slot that it arrives in."""

    slot: Ints
    size: Ints  # in the pair's quanta


NO_PACKETS = Packets(np.empty(0, np.int64), np.empty(0, np.int64))


class Source:
    def __init__(self, batches: Iterator[Packets]) -> None:
        self._batches, self._waiting = batches, NO_PACKETS

    def take(self, end: int) -> Packets:
        """The packets not yet taken that arrive before slot `end`."""
        parts = [self._waiting]
        while not (len(parts[-1].slot) and parts[-1].slot[-1] >= end):
            if (batch := next(self._batches, None)) is None:
                break
            parts.append(batch)
        slot, size = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        due = slot.searchsorted(end)
        self._waiting = Packets(slot[due:], size[due:])
        return Packets(slot[:due], size[:due])


def generate(
    traffic: Traffic,
    slot_s: float,
    apart_slots: float,
    size: int,
    first_slot: int,
    rng: np.random.Generator,
) -> Iterator[Packets]:
    """Equal packets, `apart_slots` apart on average, in their steady state from the first slot."""
    times = {"constant": _constant, "poisson": _poisson, "on-off": _on_off}[traffic.model]
    for batch in times(apart_slots, traffic.on_s / slot_s, traffic.off_s / slot_s, rng):
        slots = (batch if batch[-1] < 1e18 else np.minimum(batch, 1e18)).astype(np.int64)
        slots += first_slot
        yield Packets(slots, np.full(len(slots), size, np.int64))


def _batches_at_once() -> Iterator[int]:
    """A long run saves calls, and a short one makes few packets that it will not need."""
    return chain([1, 1, 2, 4], repeat(8))


def _constant(apart: float, on: float, off: float, rng: np.random.Generator) -> Iterator[Floats]:
    phase, first = rng.random(), 0
    for batches in _batches_at_once():
        yield (np.arange(first, first + batches * BATCH) + phase) * apart
        first += batches * BATCH


def _poisson(apart: float, on: float, off: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Summed batch by batch: the rounding of a stored run's times depends on that."""
    now = 0.0
    for batches in _batches_at_once():
        times = rng.exponential(apart, (batches, BATCH)).cumsum(axis=1)
        for batch in times:
            batch += now
            now = batch[-1]
        yield times.ravel()


def _on_off(apart: float, on: float, off: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Evenly spaced while on. Both kinds of spell are exponential, so the number of pauses
    between two packets is Poisson, and their total length is gamma distributed."""
    duty = on / (on + off)
    now = rng.exponential(off) if rng.random() > duty else 0.0
    time_on = np.full(BATCH, apart * duty)
    time_on[0] *= rng.random()
    while True:
        times = now + np.cumsum(time_on + rng.gamma(rng.poisson(time_on / on), off))
        now, time_on[0] = times[-1], apart * duty
        yield times


def peak_factor(traffic: Traffic) -> float:
    """A source's rate while it sends, over its mean rate."""
    return 1 + traffic.off_s / traffic.on_s if traffic.model == "on-off" else 1.0


def variance_per_slot(traffic: Traffic, slot_s: float, mean_bits: float) -> float:
    """How fast the variance of the bits offered grows with time, given their mean in a slot."""
    if traffic.model == "on-off":
        return 2 * mean_bits**2 * traffic.off_s**2 / (traffic.on_s + traffic.off_s) / slot_s
    return mean_bits * 8 * traffic.packet_bytes if traffic.model == "poisson" else 0.0
