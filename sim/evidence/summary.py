"""`summary.json`: the findings as plain data."""

import math
from typing import Any

import numpy as np

from optimizer import Plan
from optimizer.compiled import Floats
from sim.evidence.statistics import CONFIDENCE, FALSE_ALARM_RATE, OutageCount, half_width
from sim.evidence.validation import PairFinding, PeriodFinding, Validation
from sim.evidence.wording.headline import explanation
from sim.evidence.wording.warnings import warnings
from sim.measure import log as logged
from sim.measure.delays import percentile_slots
from sim.network.radio import geometry

FORMAT_VERSION = 1
Record = dict[str, Any]


def summarise(validation: Validation, plan: Plan) -> Record:
    scenario, findings = validation.setup.scenario, validation.findings
    links = _links(validation)
    summary = {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "seed": scenario.seed,
        "verdict": validation.verdict,
        "explanation": "",
        "meets_outage_target": all(link["meets_target"] for link in links),
        "outage_target": scenario.channel.outage,
        "resolution": _finite(max(finding.resolution for finding in findings)),
        "conservation_error_bits": float(validation.log.conservation_error_bits.sum()) or 0,
        "rate_bps_hz": plan.rate_bps_hz,
        "warnings": [*plan.warnings, *warnings(validation)],
        "pairs": [_pair(validation, plan, pair) for pair in range(len(scenario.pairs))],
        "links": links,
        "periods": [_period(finding, scenario.simulation.slot_s) for finding in findings],
    }
    return summary | {"explanation": explanation(validation, summary)}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _rates(planned_bps: float, predicted_bps: float | None, empirical_bps: Floats) -> Record:
    mean, half = float(empirical_bps.mean()), half_width(empirical_bps, 1 - CONFIDENCE)
    return {
        "planned_bps": float(planned_bps),
        "predicted_bps": predicted_bps,
        "empirical_bps": mean,
        "ci_bps": [mean - half, mean + half] if math.isfinite(half) else [None, None],
    }


def _period(finding: PeriodFinding, slot_s: float) -> Record:
    return {
        "start_s": finding.period.start * slot_s,
        "end_s": finding.period.end * slot_s,
        "allocation": finding.period.allocation,
        "failed": sorted(finding.period.failed),
        "verdict": finding.verdict,
        "pairs": [
            {"pair": number, **_rates(*pair[:3]), "agrees": pair.agrees}
            for number, pair in enumerate(finding.pairs, 1)
        ],
    }


def _pair(validation: Validation, plan: Plan, pair: int) -> Record:
    """Over the whole run: the periods' rates, weighted by their lengths."""
    scenario, log = validation.setup.scenario, validation.log
    duration_s = scenario.simulation.slots * scenario.simulation.slot_s
    found: list[PairFinding] = [finding.pairs[pair] for finding in validation.findings]
    slots = [finding.period.end - finding.period.start for finding in validation.findings]
    predictions = [each.predicted_bps for each in found if each.predicted_bps is not None]
    predicted_bps = float(np.average(predictions, weights=slots)) if predictions else None
    empirical_bps = log.delivered_bits[:, :, pair].sum(axis=1) / duration_s
    dropped_bps = log.dropped_bits[:, :, pair].sum(axis=1).mean(axis=0) / duration_s
    backlog_bits = log.backlog_bits[:, :, pair].mean(axis=0)
    record = {
        "pair": pair + 1,
        "name": scenario.pairs[pair].name,
        **_rates(plan.planned_bps[pair], predicted_bps, empirical_bps),
        "agrees": all(each.agrees for each in found),
        "offered_bps": float(log.offered_bits[:, :, pair].sum(axis=1).mean() / duration_s),
        "dropped_bps": dict(zip(logged.CAUSES, dropped_bps.tolist(), strict=True)),
        "backlog_bits": {"mean": float(backlog_bits.mean()), "final": float(backlog_bits[-1])},
        "overloaded": any(each.overloaded for each in found),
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


def _links(validation: Validation) -> list[Record]:
    """Each link that was ever live, over the slots in which it was."""
    setup, log = validation.setup, validation.log
    target, slot_s = setup.scenario.channel.outage, setup.scenario.simulation.slot_s
    allocation_of = [
        number for number, links in enumerate(setup.timeline.allocations) for _ in links
    ]
    records = []
    for index, (link, predicted) in enumerate(
        zip(setup.links, validation.outage.mean.tolist(), strict=True)
    ):
        counts = [finding.links[index] for finding in validation.findings if index in finding.links]
        if not counts:
            continue
        outages = np.sum([count.outages for count in counts], axis=0)
        count = OutageCount(outages, sum(count.slots for count in counts), counts[0].burst_slots)
        spells = int(log.outage_spells[:, index].sum())
        elevation_rad, _ = geometry(
            setup.scenario, link, setup.nodes_m[link.sender], setup.nodes_m[link.receiver]
        )
        above_target = count.deviation(target, FALSE_ALARM_RATE / len(setup.links)) > 0
        records.append(
            {
                "from": link.sender,
                "to": link.receiver,
                "pair": link.pair,
                "allocation": allocation_of[index],
                "elevation_deg": math.degrees(elevation_rad) if link.on_ground else None,
                "predicted_outage": predicted,
                "empirical_outage": count.share,
                "ci_outage": count.interval(),
                "slots": count.slots * len(outages),
                "agrees": not any(index in finding.wrong_links for finding in validation.findings),
                "meets_target": predicted <= target * (1 + 1e-3) and not above_target,
                "mean_outage_s": float(outages.sum() / spells * slot_s) if spells else None,
                "longest_outage_s": float(log.longest_outage_slots[:, index].max() * slot_s),
            }
        )
    return records
