"""What a user should know before leaning on a run's numbers."""

from sim.evidence.validation import Validation
from sim.evidence.wording import rate_text
from sim.measure.log import NOT_FOLLOWED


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
    if overrated := validation.plan_check.overrated:
        found.append(
            f"{len(overrated)} link(s), such as {overrated[0].label} of pair {overrated[0].pair}, "
            "run faster than the plan's own scenario allows. The plan was edited, or made for "
            "another channel: plan again."
        )
    if settings.hover_sigma_m and not all(link.on_ground for link in setup.links):
        found.append(
            "UAV-to-UAV links are planned at their capacity, with no margin: under hover error "
            "each fails whenever its UAVs are further apart than planned."
        )
    return found
