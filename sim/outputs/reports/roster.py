"""What is said of a roster, and its table of sorties."""

from collections import defaultdict
from collections.abc import Iterator

from optimizer.flight import hazards
from scenarios.errors import counted, listed
from sim.outputs.clock import Clock
from sim.outputs.tables import Table, csv_text
from sim.roster.hazards import outdated, too_close
from sim.roster.outcome import Outcome

MOMENTS = ("takeoff", "arrive", "leave", "land")


def headline(outcome: Outcome, clock: Clock) -> Iterator[str]:
    rostering, roster = outcome.rostering, outcome.roster
    proof = f"The lower bound is {rostering.lower_bound}, so fewer are not ruled out."
    if rostering.lower_bound == rostering.needed:
        proof = f"The lower bound is {rostering.lower_bound} too, so no roster does with fewer."
    hours = rostering.service_s / 3600
    yield (
        f"It takes {rostering.needed} aircraft to keep "
        f"{counted(len(rostering.stations), 'station')} for {hours:g} "
        f"{'hour' if hours == 1 else 'hours'}. {proof}"
    )
    fleet = (
        f"With the spares, {sum(roster.aircraft.values())} fly" if outcome.spares else "They fly"
    )
    since = ", counted from the first take-off" if clock.start_s is None else ""
    yield (
        f"{fleet} {counted(len(roster.sorties), 'sortie')}, and the network is up "
        f"{clock.span(roster.up_s, roster.down_s)}{since}."
    )


def base_table(outcome: Outcome) -> Table:
    rows = [
        {
            "Base": depot.name,
            "Stations": listed((each.uav for each in depot.stations), most=4),
            "Aircraft": str(outcome.roster.aircraft[depot.name]),
            "Batteries": str(outcome.needs[depot.name].batteries),
            "Chargers": str(outcome.needs[depot.name].chargers),
        }
        for depot in outcome.rostering.depots
    ]
    return Table.of("Bases", rows, {0, 1})


def stores_note(outcome: Outcome) -> str:
    if outcome.stores.chargers == 0:
        return "With no charger, each sortie takes a battery of its own."
    return f"It takes those batteries if a charge lasts {outcome.stores.charge_min:g} minutes."


def _share(share: float) -> str:
    """Never 100% if there was a gap."""
    return f"{share if share > 1 - 1e-9 else min(share, 0.999):.1%}"


def service_table(outcome: Outcome) -> Table:
    """A row for the pairs that depend on the same stations, the worst served first."""
    service, plan = outcome.service, outcome.rostering.plan
    groups = defaultdict(list)
    names = [*(str(number + 1) for number in range(len(plan.scenario.pairs))), "the coverage"]
    for pair, uavs in enumerate(service.depends_on):
        needs = listed(uavs, most=3) or "no UAV"
        groups["unserved" if pair + 1 in plan.unserved else needs, *uavs].append(pair)
    rows = [
        {
            "For" if plan.coverage else "Pairs": listed((names[pair] for pair in pairs), most=3),
            "Depend on": needs,
            "Served": _share(service.served.mean[pairs[0]]),
            "± (95%)": f"{service.served.error[pairs[0]]:.1%}",
            "With a spare": _share(service.with_spare.mean[pairs[0]]),
        }
        for (needs, *_), pairs in sorted(groups.items(), key=lambda g: service.served.mean[g[1][0]])
    ]
    return Table.of("Service", rows, {0, 1})


def service_notes(outcome: Outcome) -> Iterator[str]:
    service, mishaps = outcome.service, outcome.mishaps
    yield (
        f"That is over {service.days} simulated days, in which endurance varies by "
        f"{100 * mishaps.endurance_spread:g}%, turnaround by {100 * mishaps.turnaround_spread:g}%, "
        f"and {100 * mishaps.launch_failure:g}% of launches fail."
    )
    usual, spared = service.served.mean[-1], service.with_spare.mean[-1]
    where = f" at {service.spare_at}" if len(outcome.needs) > 1 else ""
    gain = f"raises that to {_share(spared)}: use --spares {outcome.spares + 1}"
    if spared - usual < max(service.served.error[-1], 0.001):
        gain = "buys nothing that these days show"
    plan = outcome.rostering.plan
    served = "All the pairs that have a route" if plan.unserved else "All pairs"
    served += " are served at once"
    if plan.coverage:
        served = (
            f"{served}, with the planned coverage," if plan.links else "The planned coverage holds"
        )
    yield f"{served} {_share(usual)} of the time. One more aircraft{where} {gain}."


def warnings(outcome: Outcome, clock: Clock) -> Iterator[str]:
    rostering, stores = outcome.rostering, outcome.stores
    yield from hazards(rostering.aircraft)
    yield from outdated(rostering.plan, rostering.aircraft)
    for base, need in outcome.needs.items():
        if need.runs_out_s is not None:
            chargers = "" if stores.chargers is None else f"With --chargers {stores.chargers}, "
            yield (
                f"The roster cannot be kept: at {clock.minute(need.runs_out_s)}, {base} has no "
                f"charged battery left of its {stores.batteries}. {chargers}"
                f"{'it' if chargers else 'It'} takes {need.batteries}."
            )
    yield from too_close(rostering.plan, rostering.spacing.passes, outcome.meetings, clock)


def sorties_csv(outcome: Outcome, clock: Clock) -> str:
    """The byte-order mark tells Excel that it is UTF-8."""
    rows = [
        {"sortie": number, "day": clock.day(each.takeoff_s)}
        | {"uav": each.uav, "aircraft": each.aircraft, "base": each.base}
        | {moment: clock(getattr(each, f"{moment}_s")) for moment in MOMENTS}
        | {f"{moment}_s": round(getattr(each, f"{moment}_s"), 1) for moment in MOMENTS}
        for number, each in enumerate(outcome.roster.sorties, 1)
    ]
    return "\ufeff" + csv_text(list(rows[0]), rows)
