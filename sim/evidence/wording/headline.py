"""The sentences that head a run."""

from typing import Any

from sim.evidence.prediction import is_predictable
from sim.evidence.statistics import RESOLUTION
from sim.evidence.validation import AGREES, DISAGREES, Validation
from sim.evidence.wording import rate_text


def explanation(validation: Validation, summary: dict[str, Any]) -> str:
    """One sentence: the verdict, and whether the links meet the outage target."""
    links, target = summary["links"], f"{100 * summary['outage_target']:.3g}%"
    if summary["meets_outage_target"]:
        ending = f"every link meets the {target} outage target"
    elif summary["outage_finding"] == "not shown":
        ending = f"the {target} outage target is not shown to be met"
    else:
        missing = sum(link["outage_finding"] == "missed" for link in links)
        worst = max(link["empirical_outage"] for link in links)
        ending = (
            f"{missing} of {len(links)} links miss the {target} outage target (the worst has "
            f"{100 * worst:.3g}%)"
        )
    return f"The simulation {_verdict_clause(validation, summary)}; {ending}."


def _verdict_clause(validation: Validation, summary: dict[str, Any]) -> str:
    pairs = summary["pairs"]
    if summary["verdict"] == AGREES:
        least = min(pairs, key=lambda pair: pair["empirical_bps"])
        return (
            "agrees with the prediction: "
            f"the slowest pair receives {rate_text(least['empirical_bps'])} "
            f"against {rate_text(least['predicted_bps'])} predicted"
        )
    if summary["conservation_error_bits"]:
        return "disagrees with itself: data was not conserved, which is a bug"
    if summary["mispredicted_links"]:
        return "disagrees with the optimiser about the plan's own links, which is a bug"
    if summary["verdict"] == DISAGREES:
        return (
            f"disagrees with the prediction on {sum(not pair['agrees'] for pair in pairs)} of "
            f"{len(pairs)} pairs' "
            f"throughputs and {sum(not link['agrees'] for link in summary['links'])} links' outages"
        )
    if not is_predictable(validation.model):
        return (
            "is inconclusive: the model makes no prediction for a limited number of retries "
            "in correlated fading"
        )
    if any(pair.overflows for finding in validation.findings for pair in finding.pairs):
        return "is inconclusive: full buffers lost data, which the model does not predict"
    shortest = ", in its least precise period" if len(validation.findings) > 1 else ""
    seen = f"{summary['resolution']:.1%}" if summary["resolution"] else "any size"
    return (
        f"is inconclusive: a throughput error of {seen} could pass unseen{shortest} "
        f"({RESOLUTION:.0%} is asked for), so raise simulation.slots or simulation.replications"
    )
