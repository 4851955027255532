"""A traffic trace: a table of packets with a time, a pair and a size."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError, shown
from scenarios.reading.numbers import Numbers
from scenarios.reading.table import DELIMITERS, Row, Table, likely_header, plain, read_table
from scenarios.reading.text import read_text, tidy
from scenarios.scenario import Scenario
from scenarios.schema import MAX_PACKET_BYTES

MAX_FILE_BYTES = 50_000_000
HEADINGS = (
    ("time", "times", "t", "seconds", "timeseconds", "timesec", "timestamp"),
    ("pair", "pairid", "flow"),
    ("bytes", "sizebytes", "size", "length", "packetbytes"),
)


@dataclass(frozen=True, eq=False)
class Trace:
    """Packets in order of time, which counts from the end of the warm-up."""

    time_s: NDArray[np.float64]
    pair: NDArray[np.int64]  # from 1
    size_bytes: NDArray[np.int64]

    def of_pair(self, pair: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        chosen = self.pair == pair
        return self.time_s[chosen], self.size_bytes[chosen]


def read_trace(scenario: Scenario) -> Trace | None:
    """The scenario's trace, if its traffic is one."""
    if scenario.traffic.model != "trace" or scenario.traffic.trace is None:
        return None
    table = _table(scenario.traffic.trace)
    time, pair, size = _columns(table.header)
    numbers = Numbers(table, (time, size))
    names = [tidy(each.name or "") for each in scenario.pairs]
    known = {
        name: number for number, name in enumerate(names, 1) if name and names.count(name) == 1
    }
    known |= {
        f"{number}{end}": number for number in range(1, len(names) + 1) for end in ("", ".0", ",0")
    }

    def packet(row: Row) -> tuple[float, int, int]:
        time_s, size_bytes = numbers.read(row, time), numbers.read(row, size)
        if not 0 <= time_s < 1e11:
            raise table.error(row, time, "is out of range. Use seconds from the start of the run.")
        if row.cells[pair] not in known:
            raise table.error(
                row, pair, f"is no pair. Use a pair's name, or a number from 1 to {len(names)}."
            )
        if not (size_bytes.is_integer() and 1 <= size_bytes <= MAX_PACKET_BYTES):
            raise table.error(
                row, size, f"is not a whole number of bytes from 1 to {MAX_PACKET_BYTES:,}."
            )
        return time_s, known[row.cells[pair]], int(size_bytes)

    packets = sorted(map(packet, table.rows), key=lambda packet: packet[0])
    duration_s = scenario.simulation.slots * scenario.simulation.slot_s
    if not packets or packets[0][0] >= duration_s:
        raise ScenarioError(
            f"{table.origin}: no packet arrives in the run's {duration_s:g} s. Give times in "
            "seconds from the start of the run, or raise simulation.slots."
        )
    return Trace(*map(np.array, zip(*packets, strict=True)))


def _columns(header: list[str]) -> list[int]:
    """Of the time, the pair and the size; fewer if some are missing or doubled."""
    found = [
        [place for place, cell in enumerate(header) if plain(cell) in names] for names in HEADINGS
    ]
    return [places[0] for places in found if len(places) == 1]


def _table(path: str) -> Table:
    text = read_text(path, "trace", MAX_FILE_BYTES).content
    if table := read_table(text, path, lambda header: len(_columns(header)) == 3):
        return table
    first = text.lstrip().partition("\n")[0]
    if re.match(r"[\d.]", first) and (
        delimiter := next((d for d in DELIMITERS if d in first), None)
    ):
        table = read_table(
            delimiter.join(["time", "pair", "bytes"]) + "\n" + text,
            path,
            lambda header: len(header) == 3,
        )
    if table is None:
        raise ScenarioError(
            f"{path}: the headings are {shown(likely_header(text))}. A trace needs one column "
            "each of time (in seconds), pair and bytes."
        )
    return Table(
        path, table.delimiter, table.header, [Row(row.line - 1, row.cells) for row in table.rows]
    )
