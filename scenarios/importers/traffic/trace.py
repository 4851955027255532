"""A traffic trace: a table of packets with a time, a size, and a pair or two addresses."""

import re
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.errors import ScenarioError, shown
from scenarios.importers.traffic import times
from scenarios.importers.traffic.pairs import BY_NAME, BY_NUMBER, by_address, by_label
from scenarios.reading.numbers import Numbers
from scenarios.reading.table import Row, Table, cuts, find_table, likeliest, plain
from scenarios.reading.text import read_text
from scenarios.scenario import Scenario
from scenarios.schema import MAX_PACKET_BYTES

MAX_FILE_BYTES = 50_000_000
HEADINGS = {
    "time": times.HEADING,
    "size": re.compile(r"bytes|(frame|packet|wscol)?(size|length|len|bytes)(bytes)?"),
    "pair": re.compile(f"pair|pairid|flow|{BY_NAME}|{BY_NUMBER}"),
    "source": re.compile(r"(ip|ipv6|wscol)?(source|src|from)(ip|addr|address)?"),
    "destination": re.compile(r"(ip|ipv6|wscol)?(destination|dst|dest|to)(ip|addr|address)?"),
}
USUAL = ("time", "times", "t", "seconds", "timestamp", "bytes", "size", "length")


@dataclass(frozen=True, eq=False)
class Trace:
    """Packets in order of time, which counts from the end of the warm-up."""

    time_s: Floats
    pair: Ints  # from 1
    size_bytes: Ints
    notes: tuple[str, ...] = ()  # on how its file was read

    def of_pair(self, pair: int) -> tuple[Floats, Ints]:
        chosen = self.pair == pair
        return self.time_s[chosen], self.size_bytes[chosen]


def read_trace(scenario: Scenario) -> Trace | None:
    """The scenario's trace, if its traffic is one."""
    if scenario.traffic.model != "trace" or scenario.traffic.trace is None:
        return None
    table = _table(scenario.traffic.trace)
    columns = _columns(table.header)
    duration_s = scenario.simulation.slots * scenario.simulation.slot_s
    if not table.rows:
        raise ScenarioError(f"{table.origin}: no packet arrives, as it has no rows. Add some.")
    numbers = Numbers(table, [columns["time"], columns["size"]])
    time_s, notes = times.read_times(table, columns["time"], numbers, duration_s)
    if "pair" in columns:
        pair = np.array(by_label(table, columns["pair"], scenario))
    else:
        _require_in_order(table, time_s)
        pairs, of_flows = by_address(table, columns["source"], columns["destination"], scenario)
        pair, notes = np.array(pairs), notes + of_flows
    size_bytes = _sizes(table, columns["size"], numbers)
    order = np.argsort(time_s, kind="stable")
    order = order[pair[order] > 0]
    if (first_s := time_s[order[0]]) >= duration_s:
        raise ScenarioError(
            f"{table.origin}: no packet arrives in the run's {duration_s:g} s; the first is at "
            f"{first_s:g} s. Give times from the start of the run, head their column time_ms if "
            "they are milliseconds, or raise simulation.slots."
        )
    return Trace(time_s[order], pair[order], size_bytes[order], tuple(notes))


def _sizes(table: Table, column: int, numbers: Numbers) -> Ints:
    def size_bytes(row: Row) -> int:
        size = numbers.read(row, column)
        if not (size.is_integer() and 1 <= size <= MAX_PACKET_BYTES):
            problem = f"is not a whole number of bytes from 1 to {MAX_PACKET_BYTES:,}."
            raise table.error(row, column, problem)
        return int(size)

    return np.array([size_bytes(row) for row in table.rows])


def _require_in_order(table: Table, time_s: Floats) -> None:
    """Wireshark exports whichever time it shows, under one heading."""
    is_numbered = plain(table.header[0]) == "no" and all(r.cells[0].isdecimal() for r in table.rows)
    if is_numbered and len(time_s) > 5:
        by_number = time_s[np.argsort([int(row.cells[0]) for row in table.rows])]
        if (np.diff(by_number) < 0).mean() > 0.2:
            raise ScenarioError(
                f"{table.origin}: the times often go backwards, as do those since the previous "
                "packet. In Wireshark, show the seconds since the first packet, and export again."
            )


def _columns(header: list[str]) -> dict[str, int]:
    """A trace's columns by their role; empty unless the header has each that it needs, once."""
    found = {
        role: [place for place, cell in enumerate(header) if pattern.fullmatch(plain(cell))]
        for role, pattern in HEADINGS.items()
    }
    roles = ("time", "size", *(["pair"] if found["pair"] else ["source", "destination"]))
    for role in roles:  # "time" beside "timestamp", or "bytes" beside "len"
        usual = [place for place in found[role] if plain(header[place]) in USUAL]
        found[role] = usual or found[role]
    is_whole = all(len(found[role]) == 1 for role in roles)
    return {role: found[role][0] for role in roles} if is_whole else {}


def _table(path: str) -> Table:
    text = read_text(path, "trace", MAX_FILE_BYTES).content
    if text.startswith('"No."'):  # some releases of Wireshark escape a quotation mark as C does
        text = re.sub(r'\\"(?!,"|$)', '""', text, flags=re.MULTILINE)
    ways = cuts(text, path)
    if table := find_table(ways, lambda header: bool(_columns(header))):
        return table
    way = likeliest(ways)
    first = way.first.cells if way else []
    if way and len(first) == 3 and re.match(r"[\d.]", first[0]):
        return replace(way.numbered(width=3), header=["time", "pair", "bytes"])
    raise ScenarioError(
        f"{path}: the headings are {shown(first)}. A trace needs one column each of "
        "time and bytes, and either pair or both source and destination."
    )
