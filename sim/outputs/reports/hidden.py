"""The sentence and the table that name the senders that are hidden from each other."""

from collections import Counter
from collections.abc import Sequence

from scenarios import Scenario
from scenarios.errors import counted
from sim.evidence.earshot import MOST_EXAMINED, Hidden
from sim.outputs.export.ns3 import fit
from sim.outputs.sites import radio_names
from sim.outputs.tables import Table


def _names(scenario: Scenario) -> dict[str, str]:
    """What to call each node's radio."""
    names = radio_names(scenario)
    return {node: names[radio] for node, radio in scenario.nodes.radio_of.items()}


def hidden_sentence(scenario: Scenario, hidden: Sequence[Hidden]) -> str:
    if not hidden:
        return "No sender is hidden from another that its receiver hears."
    names = _names(scenario)
    worst, _ = Counter(each["receiver"] for each in hidden).most_common(1)[0]
    example = next(each for each in hidden if each["receiver"] == worst)
    return (
        f"Frames may collide on {counted(len(hidden), 'link')} whose sender is hidden from "
        f"another. At {names[worst]}, for example, {names[example['sender']]} is hidden from "
        f"{names[example['hidden_from'][0]]}."
    )


def without_schedule(scenario: Scenario, hidden: Sequence[Hidden] | None) -> str:
    """For a plan that takes turns: what its radios would meet if they contended."""
    if hidden is None:
        return "Hidden senders are not named: the channel model does not answer for every path."
    sentences = ["If the radios kept no schedule:", hidden_sentence(scenario, hidden)]
    if (radios := scenario.nodes.radios) > MOST_EXAMINED:
        sentences.append(f"Only the first {MOST_EXAMINED} of the {radios:,} radios were examined.")
    if not fit.why_not_wifi(scenario):
        sentences.append("To see what plain Wi-Fi carries here, run uavrelay crosscheck.")
    return " ".join(sentences)


def hidden_tables(scenario: Scenario, hidden: Sequence[Hidden]) -> list[Table]:
    """One table, or none if no sender is hidden."""
    names = _names(scenario)
    rows = [
        [
            names[each["receiver"]],
            names[each["sender"]],
            ", ".join(names[other] for other in each["hidden_from"]),
        ]
        for each in hidden
    ]
    note = (
        "The receiver hears all of these radios. The sender cannot hear the others, or they cannot "
        "hear it, so with no schedule they may send at once."
    )
    headings = ["Receiver", "Sender", "Is hidden from"]
    return [Table("Hidden senders", headings, rows, {0, 1, 2}, note)] if rows else []
