"""`summary.json`: the findings as plain data."""

import math
from typing import Any

import numpy as np

from optimizer import Plan
from sim.evidence.availability import Availability, availability
from sim.evidence.earshot import hidden_in_turns
from sim.evidence.kept_rates import KEPT_SHARE, Kept, kept_rates
from sim.evidence.links import MET, NOT_SHOWN, outage_finding
from sim.evidence.sampling import Certain
from sim.evidence.service import Service
from sim.evidence.statistics import CONFIDENCE, FALSE_ALARM_RATE, Deliveries
from sim.evidence.throughput import PairFinding
from sim.evidence.validation import PeriodFinding, Validation
from sim.evidence.wording.model import model_sentence
from sim.evidence.wording.network import network_sentence
from sim.evidence.wording.warnings import of_the_plan, warnings
from sim.simulator.measure import log as logged
from sim.simulator.measure.delays import percentile_slots
from sim.simulator.world import World

FORMAT_VERSION = 1
Record = dict[str, Any]


def summarise(validation: Validation, plan: Plan) -> Record:
    scenario, findings = validation.setup.scenario, validation.findings
    available, kept = availability(validation), kept_rates(validation)
    links = [_link(validation, available, index) for index in validation.links]
    finding = outage_finding(link["outage_finding"] for link in links)
    resolution = max(each.resolution for each in findings) if validation.expects_data else math.inf
    service = Service(validation, finding, kept)
    summary: Record = {
        **_heading(validation.setup.world),
        "verdict": validation.verdict,
        "network_finding": service.finding,
        "explanation": "",
        "headline": {},
        "meets_outage_target": finding == MET,
        "outage_finding": finding,
        "outage_precision": _outage_precision(links, scenario.channel.outage),
        "outage_target": scenario.channel.outage,
        **(
            {"availability": _availability(available, scenario.channel.availability)}
            if available
            else {}
        ),
        **({"map_error": _map_error(kept, scenario.map_error_m)} if kept else {}),
        "resolution": _finite(resolution),
        "conservation_error_bits": float(validation.log.conservation_error_bits.sum()) or 0,
        "mispredicted_links": len(validation.plan_check.mispredicted),
        "rate_bps_hz": plan.rate_bps_hz,
        **(_turns(validation, plan) if plan.schedule else {}),
        "warnings": warnings(validation, plan),
        "pairs": [
            _pair(validation, service, pair)
            | ({"keeps_rate": kept.of_pairs(slice(pair, pair + 1))} if kept else {})
            for pair in range(len(scenario.pairs))
        ],
        "links": links,
        "periods": [_period(finding, scenario.simulation.slot_s) for finding in findings],
    }
    headline = {
        "model": model_sentence(validation, summary),
        "network": network_sentence(service, summary),
    }
    return summary | {"explanation": " ".join(headline.values()), "headline": headline}


def of_no_pairs(world: World, plan: Plan) -> Record:
    """Without the findings, which are all the area's."""
    nothing: Record = {"pairs": [], "links": [], "periods": []}
    return _heading(world) | {"rate_bps_hz": 0.0, "warnings": of_the_plan(plan, world)} | nothing


def _heading(world: World) -> Record:
    return {
        "format_version": FORMAT_VERSION,
        "name": world.scenario.name,
        "seed": world.scenario.seed,
        "channel_model": world.channel.name,
    }


def _turns(validation: Validation, plan: Plan) -> Record:
    hidden = hidden_in_turns(validation.setup.world, plan.links)
    return {"unserved": list(plan.unserved), "hidden_senders": hidden}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _outage_precision(links: list[Record], target: float) -> float | None:
    """The widest reach of a sampled outage's interval, as a share of it or of the target."""
    reaches = (
        max(abs(end - link["sampled_outage"]) for end in link["ci_sampled_outage"])
        / max(link["sampled_outage"], target)
        for link in links
        if link["sampled_outage"] is not None
    )
    return max(reaches, default=None)


def _availability(found: Availability, target: float) -> Record:
    return {**found.mean._asdict(), "target": target, "all_at_once": found.all_at_once._asdict()}


def _map_error(kept: Kept, error_m: float) -> Record:
    return {"error_m": error_m, "kept_share": KEPT_SHARE, "all_at_once": kept.of_pairs(slice(None))}


def _rates(found: PairFinding) -> Record:
    interval_bps = found.deliveries.interval(found.empirical_bps)
    return {
        "planned_bps": float(found.planned_bps),
        "predicted_bps": found.predicted_bps,
        "empirical_bps": float(found.empirical_bps.mean()),
        "ci_bps": list(map(float, interval_bps)) if interval_bps else [None, None],
    }


def _period(finding: PeriodFinding, slot_s: float) -> Record:
    return {
        "start_s": finding.period.start * slot_s,
        "end_s": finding.period.end * slot_s,
        "allocation": finding.period.allocation,
        "failed": sorted(finding.period.failed),
        "given_up": sorted(finding.period.given_up),
        "verdict": finding.verdict,
        "pairs": [
            {"pair": number, **_rates(pair), "agrees": pair.agrees}
            for number, pair in enumerate(finding.pairs, 1)
        ],
    }


def _pair(validation: Validation, service: Service, pair: int) -> Record:
    """Over the whole run: the periods' rates, weighted by their lengths."""
    scenario, log = validation.setup.scenario, validation.log
    duration_s = scenario.simulation.slots * scenario.simulation.slot_s
    found: list[PairFinding] = [finding.pairs[pair] for finding in validation.findings]
    slots = [finding.period.end - finding.period.start for finding in validation.findings]
    predictions = np.array([each.predicted_bps for each in found], float)
    predicted_bps = _finite(np.average(predictions, weights=slots))
    empirical_bps = log.delivered_bits[:, :, pair].sum(axis=1) / duration_s
    shares = np.divide(slots, sum(slots))
    deliveries = Deliveries(
        possible_bps=np.sum(shares * [each.deliveries.possible_bps for each in found]),
        lump_bps=np.max(shares * [each.deliveries.lump_bps for each in found]),
    )
    whole = PairFinding(validation.planned_bps[pair], predicted_bps, empirical_bps, deliveries, [])
    dropped_bps = log.dropped_bits[:, :, pair].sum(axis=1).mean(axis=0) / duration_s
    backlog_bits = log.backlog_bits[:, :, pair].mean(axis=0)
    record = {
        "pair": pair + 1,
        "name": scenario.pairs[pair].name,
        **_rates(whole),
        "agrees": all(each.agrees for each in found),
        "offered_bps": float(log.offered_bits[:, :, pair].sum(axis=1).mean() / duration_s),
        "dropped_bps": dict(zip(logged.CAUSES, dropped_bps.tolist(), strict=True)),
        "backlog_bits": {"mean": float(backlog_bits.mean()), "final": float(backlog_bits[-1])},
        "overloaded": any(each.overloaded for each in found) or pair + 1 in service.overloaded,
        "cut_off": cut_off._asdict() if (cut_off := service.cut_off.get(pair + 1)) else None,
    }
    if scenario.traffic.model == "saturated":
        return record
    return record | _packets(log, pair, scenario.simulation.slot_s)


def _packets(log: logged.Log, pair: int, slot_s: float) -> Record:
    counts = log.packets[:, pair].sum(axis=0)
    arrived, followed = int(counts[logged.ARRIVED]), int(counts[: logged.TURNED_AWAY].sum())
    delay_s: dict[str, float | None] = dict.fromkeys(("mean", "p50", "p95", "p99"))
    if arrived:
        delay_s["mean"] = float(log.delay_sum_slots[:, pair].sum() / arrived * slot_s)
        for percent in (50, 95, 99):
            delay_s[f"p{percent}"] = (
                percentile_slots(log.delay_histogram[pair], percent / 100) * slot_s
            )
    steps = np.maximum(log.packets[:, pair, logged.ARRIVED] - 1, 0).sum()
    loss = None
    if counts.any():
        turned_away = counts[logged.TURNED_AWAY] / counts.sum()
        lost = (1 - turned_away) * counts[: logged.ARRIVED] / max(followed, 1)
        lost[logged.BUFFER] += turned_away
        loss = dict(zip(logged.CAUSES, lost.tolist(), strict=True))
    return {
        "delay_s": delay_s,
        "jitter_s": float(log.jitter_sum_slots[:, pair].sum() / steps * slot_s) if steps else None,
        "loss": loss and sum(loss.values()),
        "loss_by_cause": loss,
        "packets": {
            "delivered": arrived,
            "lost": followed - arrived + int(counts[logged.TURNED_AWAY]),
            "not_followed": int(counts[logged.NOT_FOLLOWED]),
        },
    }


def _link(validation: Validation, available: Availability | None, index: int) -> Record:
    """Over the slots in which it was live."""
    setup, log, found = validation.setup, validation.log, validation.links[index]
    link, count = setup.links[index], found.counted
    sample = None if isinstance(found.sample, Certain) else found.sample
    shares = available.of_links.get(index) if available else None
    target, slot_s = setup.scenario.channel.outage, setup.scenario.simulation.slot_s
    slot_s /= setup.access.airtime(index)  # the mean time from one of its own slots to the next
    spells = int(log.outage_spells[:, index].sum())
    elevation_rad = setup.access.fades.geometry(link, *setup.world.ends_m(link)).elevation_rad
    finding = found.against(target, FALSE_ALARM_RATE / len(validation.links))
    if link in validation.plan_check.mispredicted:  # what was measured may be another channel
        finding = NOT_SHOWN
    return {
        "from": link.sender,
        "to": link.receiver,
        "pair": link.pair,
        "allocation": setup.timeline.allocation_of(index),
        "elevation_deg": math.degrees(elevation_rad) if link.on_ground else None,
        "predicted_outage": found.expected.mean,
        "empirical_outage": count.share,
        "ci_outage": list(count.interval()),
        "sampled_outage": sample.outage if sample else None,
        "ci_sampled_outage": list(sample.interval(1 - CONFIDENCE)) if sample else [None, None],
        "slots": count.total_slots,
        "agrees": not any(index in each.wrong_links for each in validation.findings),
        "outage_finding": finding,
        "meets_target": finding == MET,
        **({"availability": shares._asdict()} if shares else {}),
        "mean_outage_s": float(count.outages.sum() / spells * slot_s) if spells else None,
        "longest_outage_s": float(log.longest_outage_slots[:, index].max() * slot_s),
    }
