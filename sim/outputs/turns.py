"""A plan's schedule in the words of its users: the names of radios and modes, and slot by slot."""

import math
from collections.abc import Iterator
from typing import Any

from optimizer import Plan
from optimizer.schedule import Sending, frame_slots
from sim.outputs.sites import radio_names
from sim.outputs.tables import csv_text

COLUMNS = ["slot", "turn", "sender", "sender_name", "receiver", "receiver_name", "pair"]
COLUMNS += ["mode", "rate_bps", "power_w", "power_dbm"]


class Timetable:
    """`names` has each radio's name, by its number, and `modes` each mode's, by its rate."""

    def __init__(self, plan: Plan) -> None:
        nodes, table = plan.scenario.nodes, plan.scenario.radio.mode_table
        self.schedule, self._radio_of = plan.schedule, nodes.radio_of
        self.names = radio_names(plan.scenario)
        rates_bps = sorted({each.rate_bps for turn in self.schedule for each in turn.links})
        self.modes = {rate: table.names[table.place_of(rate) or 0] for rate in rates_bps}

    def radios(self, sending: Sending) -> tuple[int, int]:
        """The numbers of the radio that sends, and of the one that receives."""
        return self._radio_of[sending.sender], self._radio_of[sending.receiver]

    def frame(self) -> list[int]:
        """For each slot, the index of its turn."""
        turn_of = {slot: at for at, turn in enumerate(self.schedule) for slot in turn.slots}
        return [turn_of[slot] for slot in range(frame_slots(self.schedule))]

    def csv(self) -> str:
        """A row for each link in each slot. The byte-order mark tells Excel that it is UTF-8."""
        return "\ufeff" + csv_text(COLUMNS, self._rows())

    def _rows(self) -> Iterator[dict[str, Any]]:
        of_turns = [[self._row(each) for each in turn.links] for turn in self.schedule]
        for slot, turn in enumerate(self.frame()):
            yield from ({"slot": slot, "turn": turn + 1} | row for row in of_turns[turn])

    def _row(self, sending: Sending) -> dict[str, Any]:
        sender, receiver = self.radios(sending)
        return sending._asdict() | {
            "sender_name": self.names[sender],
            "receiver_name": self.names[receiver],
            "mode": self.modes[sending.rate_bps],
            "power_dbm": power_dbm(sending),
        }


def power_dbm(sending: Sending) -> float:
    return round(10 * math.log10(sending.power_w) + 30, 2) + 0
