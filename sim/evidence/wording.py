"""The findings in plain words."""

from typing import Any

from sim.evidence.prediction import is_predictable
from sim.evidence.statistics import RESOLUTION
from sim.evidence.validation import AGREES, DISAGREES, Validation
from sim.measure.log import NOT_FOLLOWED


def rate_unit(bps: float) -> tuple[str, float]:
    """The unit that suits a rate, and its size in bit/s."""
    units = (("Gbit/s", 1e9), ("Mbit/s", 1e6), ("kbit/s", 1e3))
    return next((unit for unit in units if bps >= unit[1]), ("bit/s", 1.0))


def rate_text(bps: float) -> str:
    name, size = rate_unit(bps)
    return f"{bps / size:.4g} {name}"


def explanation(validation: Validation, summary: dict[str, Any]) -> str:
    """One sentence: the verdict, and whether the links meet the outage target."""
    links, target = summary["links"], f"{100 * summary['outage_target']:.3g}%"
    if summary["meets_outage_target"]:
        ending = f"every link meets the {target} outage target"
    else:
        missing = sum(not link["meets_target"] for link in links)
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


def warnings(validation: Validation) -> list[str]:
    setup, found = validation.setup, []
    settings = setup.scenario.simulation
    loads = {
        load.place: load
        for f in validation.findings
        for pair in f.pairs
        for load in pair.overloaded
    }
    if loads:
        worst = max(loads.values(), key=lambda load: load.utilisation)
        effect = (
            "its buffer fills"
            if settings.buffer_bytes
            else "backlog and delay grow without bound, "
            "so those measured hold for this run's length alone"
        )
        found.append(
            f"{len(loads)} queue(s) are loaded at or past their service rate; "
            f"{worst.link.label} of pair "
            f"{worst.link.pair} is offered {rate_text(worst.arriving_bps)} and serves "
            f"{rate_text(worst.service_bps)}: {effect}."
        )
    if unseen := int(validation.log.packets[..., NOT_FOLLOWED].sum()):
        found.append(
            f"The queues grew so long that {unseen:,} packets were not followed: delay and packet "
            "loss come from the others. Counts of bits are exact."
        )
    if setup.trace and (
        late := int((setup.trace.time_s >= settings.slots * settings.slot_s).sum())
    ):
        found.append(
            f"{late:,} packets of the trace come after the run's end. "
            "Raise simulation.slots to send them."
        )
    if settings.hover_sigma_m and not all(link.on_ground for link in setup.links):
        found.append(
            "UAV-to-UAV links are planned at their capacity, with no margin: under hover error "
            "each fails whenever its UAVs are further apart than planned."
        )
    return found
