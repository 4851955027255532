"""What a run measured. Each field says where it is stored, with its axes and its unit."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from scenarios.arrays import Floats, Ints

CAUSES = ("outage", "buffer", "failure")
OUTAGE, BUFFER, FAILURE = range(3)
# A packet ends as lost by one of the causes, or delivered. One that the source turns away is
# always counted; the rest are counted if they were followed.
FATES = (*CAUSES, "delivered", "turned_away", "not_followed")
ARRIVED, TURNED_AWAY, NOT_FOLLOWED = range(3, 6)
NEVER = -1  # in place of a slot's number
BY_PAIR, BY_LINK = ("replication", "pair"), ("replication", "link")
BY_WINDOW = ("replication", "window", "pair")


def _stored(path: str, units: str, *axes: str, absent: int | None = None) -> Any:
    """`absent` fills the field if a file was written without it."""
    return field(metadata={"path": path, "units": units, "axes": axes, "absent": absent})


@dataclass(frozen=True, eq=False)
class Log:
    offered_bits: Floats = _stored("throughput/offered_bits", "bit", *BY_WINDOW)
    delivered_bits: Floats = _stored("throughput/delivered_bits", "bit", *BY_WINDOW)
    dropped_bits: Floats = _stored("throughput/dropped_bits", "bit", *BY_WINDOW, "cause")
    backlog_bits: Floats = _stored("throughput/backlog_bits", "bit", *BY_WINDOW)
    first_backlog_bits: Floats = _stored("throughput/first_backlog_bits", "bit", *BY_PAIR)
    conservation_error_bits: Floats = _stored("throughput/conservation_error_bits", "bit", *BY_PAIR)
    outage_slots: Ints = _stored("links/outage_slots", "slot", "replication", "window", "link")
    outage_spells: Ints = _stored("links/outage_spells", "1", *BY_LINK)
    longest_outage_slots: Ints = _stored("links/longest_outage_slots", "slot", *BY_LINK)
    cut_slots: Ints = _stored("links/cut_slots", "slot", *BY_LINK, absent=0)
    shadow_db: Floats = _stored("links/shadow_db", "dB", *BY_LINK, absent=0)
    cut_off_slots: Ints = _stored("throughput/cut_off_slots", "slot", *BY_PAIR, absent=0)
    first_cut_off_slot: Ints = _stored(
        "throughput/first_cut_off_slot", "slot", *BY_PAIR, absent=NEVER
    )
    last_cut_off_slot: Ints = _stored(
        "throughput/last_cut_off_slot", "slot", *BY_PAIR, absent=NEVER
    )
    packets: Ints = _stored("packets/count", "1", *BY_PAIR, "fate")
    delay_sum_slots: Floats = _stored("packets/delay_sum_slots", "slot", *BY_PAIR)
    jitter_sum_slots: Floats = _stored("packets/jitter_sum_slots", "slot", *BY_PAIR)
    delay_histogram: Ints = _stored("packets/delay_histogram", "1", "pair", "delay_slots")

    @staticmethod
    def of_no_pairs(replications: int, windows: int) -> "Log":
        sizes = {"replication": replications, "window": windows, "delay_slots": 1}
        sizes |= {"pair": 0, "link": 0, "cause": len(CAUSES), "fate": len(FATES)}
        shapes = {
            item.name: [sizes[axis] for axis in item.metadata["axes"]] for item in fields(Log)
        }
        return Log(**{name: np.zeros(shape, int) for name, shape in shapes.items()})

    @staticmethod
    def join(logs: Iterable["Log"], replications: int) -> "Log":
        """One log from one for each replication, holding no more than one of those at a time."""
        joined: dict[str, Any] = {}
        for number, log in enumerate(logs):
            for item in fields(Log):
                part = getattr(log, item.name)
                if item.metadata["axes"][0] != "replication":
                    joined[item.name] = joined.get(item.name, 0) + part
                    continue
                if number == 0:
                    joined[item.name] = np.empty((replications, *part.shape[1:]), part.dtype)
                joined[item.name][number] = part[0]
        used = np.flatnonzero(joined["delay_histogram"].any(axis=0))
        joined["delay_histogram"] = joined["delay_histogram"][:, : used[-1] + 1 if len(used) else 1]
        return Log(**joined)
