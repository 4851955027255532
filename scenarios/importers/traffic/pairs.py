"""Which pair each packet of a trace belongs to: by its name, its number or its addresses."""

from collections import Counter, defaultdict
from functools import lru_cache

from scenarios.errors import ScenarioError, listed
from scenarios.reading.numbers import PLAIN, normalise
from scenarios.reading.table import Row, Table, plain
from scenarios.reading.text import tidy
from scenarios.scenario import Scenario

BY_NAME, BY_NUMBER = "pairname", "pairnumber"
Flow = tuple[str, str]  # a source's address and a destination's


def by_label(table: Table, column: int, scenario: Scenario) -> list[int]:
    """Each packet's pair, from 1. A label that is one pair's name and another's number fails."""
    heading, count = plain(table.header[column]), len(scenario.pairs)
    meanings = defaultdict(set)
    for number, pair in enumerate(scenario.pairs, 1):
        if pair.name and heading != BY_NUMBER:
            meanings[tidy(pair.name)].add(number)
        if heading != BY_NAME:
            meanings[f"{number}"].add(number)
            meanings[f"#{number}"].add(number)

    def pair_of(row: Row) -> int:
        cell = row.cells[column]
        pairs = meanings[cell] | meanings[_as_whole_number(cell)]
        if len(pairs) > 1:
            numbers = listed(map(str, sorted(pairs)))
            raise table.error(
                row,
                column,
                f"is ambiguous: it is the name or the number of pairs {numbers}. "
                "Head the column pair_name or pair_number, and give each pair a name of its own.",
            )
        if not pairs:
            problem = f"is no pair. Use a pair's name, or a number from 1 to {count}."
            raise table.error(row, column, problem)
        return min(pairs)

    return [pair_of(row) for row in table.rows]


@lru_cache(maxsize=4096)
def _as_whole_number(cell: str) -> str:
    """A spreadsheet may save 2 as 2.0 or 2E+00."""
    number = normalise(cell).replace(",", ".")
    is_rewritten = PLAIN.fullmatch(number) and not cell.startswith("0")
    return f"{float(number):.15g}" if is_rewritten else cell


def by_address(
    table: Table, source: int, destination: int, scenario: Scenario
) -> tuple[list[int], list[str]]:
    """Each packet's pair, from 1, or 0 if it has none; and notes on what was taken for what."""
    flows = [(row.cells[source], row.cells[destination]) for row in table.rows]
    counts = Counter(flow for flow in flows if all(flow))
    sites = [(tidy(p.source_name or ""), tidy(p.destination_name or "")) for p in scenario.pairs]
    notes = []
    if scenario.traffic.addresses:
        chosen = [(tidy(start), tidy(end)) for start, end in scenario.traffic.addresses]
    elif set(sites) & set(counts):
        chosen = sites
    else:
        busiest = {flow for flow, _ in counts.most_common(len(scenario.pairs))}
        chosen = [flow for flow in counts if flow in busiest]
        taken = (f"pair {number} is {_arrow(flow)}" for number, flow in enumerate(chosen, 1))
        notes.append(
            f"The trace's busiest flows are taken as the pairs, in order of appearance: "
            f"{listed(taken)}. traffic.addresses chooses otherwise."
        )
    numbers = {flow: number for number, flow in reversed(list(enumerate(chosen, 1)))}
    pairs = [numbers.get(flow, 0) for flow in flows]
    others = listed([_arrow(flow) for flow, _ in counts.most_common() if flow not in numbers])
    if not any(pairs):
        raise ScenarioError(
            f"{table.origin}: no packet is of a pair. The flows in it are {others or 'none'}. "
            'List one for each pair, as in traffic.addresses = [["192.0.2.1", "192.0.2.9"]].'
        )
    if unused := pairs.count(0):
        left_out = f"{unused:,} packet(s) of the trace are of no pair, and are left out: {others}."
        notes.append(left_out)
    if scenario.traffic.addresses and (idle := [_arrow(f) for f in chosen if f not in counts]):
        notes.append(f"The trace has no packet for {listed(idle)} of traffic.addresses.")
    return pairs, notes


def _arrow(flow: Flow) -> str:
    return f"{flow[0][:60]} to {flow[1][:60]}"
