"""What a user should know before leaning on a run's numbers."""

from collections.abc import Iterator

from optimizer import Plan
from optimizer.checks import gas_and_rain, made_for_flat_ground
from optimizer.plan import useless_bps
from scenarios.unused import UNUSED, too_late_keys, unused_keys, unused_warnings
from sim.evidence.validation import Validation
from sim.evidence.wording import pairs_are, rate_text
from sim.simulator.measure.log import NOT_FOLLOWED
from sim.simulator.network.setup import Setup
from sim.simulator.world import World


def of_the_plan(plan: Plan, world: World) -> list[str]:
    """Its warnings in this world. Those that it has on unused keys are found again."""
    scenario, in_own_channel = world.scenario, world.channel.is_own
    unused = too_late_keys(scenario, plan.scenario) | unused_keys(scenario, in_own_channel)
    found = [
        *(each for each in plan.warnings if not each.startswith(UNUSED)),
        *unused_warnings(unused),
        *gas_and_rain(scenario),
        *scenario.antennas.warnings,
        *made_for_flat_ground(plan, scenario),
    ]
    return list(dict.fromkeys(found))


def warnings(validation: Validation, plan: Plan) -> list[str]:
    setup = validation.setup
    found = [
        *of_the_plan(plan, setup.world),
        *_overload(validation),
        *_unfollowed_packets(validation),
        *_of_the_trace(setup),
        *_useless_rates(validation),
        *setup.access.warnings(),
        *_small_buffers(setup),
        *_overrated_links(validation),
        *_hover_between_uavs(validation),
    ]
    return list(dict.fromkeys(found))


def _overload(validation: Validation) -> Iterator[str]:
    pairs = [pair for finding in validation.findings for pair in finding.pairs]
    loads = {load.place: load for pair in pairs for load in pair.overloaded}
    if not loads:
        return
    worst = max(loads.values(), key=lambda load: load.utilisation)
    effect = (
        "backlog and delay grow without bound, so those measured hold for this run's length alone"
    )
    if validation.setup.scenario.simulation.buffer_bytes:
        effect = "its buffer fills"
    yield (
        f"{len(loads)} queue(s) are loaded at or past their service rate; {worst.link.label} of "
        f"pair {worst.link.pair} is offered {rate_text(worst.arriving_bps)} and serves "
        f"{rate_text(worst.service_bps)}: {effect}."
    )


def _unfollowed_packets(validation: Validation) -> Iterator[str]:
    if unseen := int(validation.log.packets[..., NOT_FOLLOWED].sum()):
        yield (
            f"The queues grew so long that {unseen:,} packets were not followed: delay and packet "
            "loss come from the others. Counts of bits are exact."
        )


def _of_the_trace(setup: Setup) -> Iterator[str]:
    settings = setup.scenario.simulation
    yield from setup.trace.notes if setup.trace else ()
    if setup.trace and (
        late := int((setup.trace.time_s >= settings.slots * settings.slot_s).sum())
    ):
        yield (
            f"{late:,} packets of the trace come after the run's end. "
            "Raise simulation.slots to send them."
        )


def _useless_rates(validation: Validation) -> Iterator[str]:
    """Warn of rates that outage or a new plan makes useless. The plan warns of its own."""
    rates_bps: dict[int, float] = {}
    least_bps = useless_bps(validation.setup.scenario)
    for finding in validation.findings:
        for number, pair in enumerate(finding.pairs, 1):
            if pair.predicted_bps is None:
                continue
            wanted_bps = validation.planned_bps[number - 1]
            if validation.setup.offered_bps is not None:  # light traffic is not a low rate
                wanted_bps = pair.deliveries.possible_bps / 2
            if pair.deliveries.possible_bps and pair.predicted_bps < least_bps <= wanted_bps:
                rates_bps[number] = min(pair.predicted_bps, rates_bps.get(number, least_bps))
    if rates_bps:
        yield (
            f"In this run {pairs_are(sorted(rates_bps))} predicted a rate too low to be of use, "
            f"down to {rate_text(min(rates_bps.values()))}. Plan for the channel that is "
            "simulated, or add UAVs."
        )


def _small_buffers(setup: Setup) -> Iterator[str]:
    buffer_bytes = setup.scenario.simulation.buffer_bytes
    if buffer_bytes and buffer_bytes < setup.largest_packet_bytes:
        yield (
            f"simulation.buffer_bytes = {buffer_bytes} is smaller than a packet of "
            f"{setup.largest_packet_bytes} bytes, and a source turns away a packet that does not "
            "fit whole. Raise the buffer, or use smaller packets."
        )


def _overrated_links(validation: Validation) -> Iterator[str]:
    if links := validation.plan_check.overrated:
        yield (
            f"{len(links)} link(s), such as {links[0].label} of pair {links[0].pair}, run faster "
            "than the plan's own scenario allows. The plan was edited, or made for another "
            "channel: plan again."
        )


def _hover_between_uavs(validation: Validation) -> Iterator[str]:
    setup = validation.setup
    sigma_m = setup.scenario.simulation.hover_sigma_m
    # With no margin at all, such a link fails half the time.
    if any(
        link.predicted.mean > 0.4
        for index, link in validation.links.items()
        if setup.world.wanders(setup.links[index]) and not setup.links[index].on_ground
    ):
        yield (
            "UAV-to-UAV links have next to no margin for this hover error: each fails whenever its "
            f"UAVs are further apart than planned. Plan with uavs.position_error_m = {sigma_m:g}."
        )
