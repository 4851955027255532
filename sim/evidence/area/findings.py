"""The findings on an area, for `summary.json`, and in words."""

from typing import Any

import numpy as np

from optimizer import Plan
from optimizer.coverage import runs_of
from optimizer.planning import serves_its_pairs
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.place.area import Region
from sim.evidence.area.prediction import RADIOS_FOR_A_SPOT, Shares
from sim.evidence.service import DELIVERS, FALLS_SHORT, MOST_LOSS, NOT_SHOWN
from sim.evidence.statistics import (
    CONFIDENCE,
    FALSE_ALARM_RATE,
    binomial_interval,
    count_margin,
    mean_interval,
)
from sim.simulator.area import Radios

Record = dict[str, Any]
RESOLUTION = 0.02  # a run must be able to show an error of this much in a share
LEEWAY = 0.01  # by which a share may fall short of the plan's, which is itself counted
STRETCHES, MOST_LOST = 400, 10  # of a track
LOST_BELOW = 0.5  # of the slots
# From the best to the worst.
VERDICTS, FINDINGS = ("agrees", "inconclusive", "disagrees"), (DELIVERS, NOT_SHOWN, FALLS_SHORT)


def judged(
    scenario: Scenario, plan: Plan, region: Region, radios: Radios, predictions: list[Shares]
) -> Record:
    assert plan.coverage
    channel, planned = scenario.channel, plan.coverage.share
    # A chain has two links to the ground, and each is allowed its outage and its shadow.
    kept = planned * max(channel.availability**2 if channel.shadowing_db else 1, 1 - MOST_LOSS)
    differ = bool(channel.shadowing_db or scenario.map_error_m or scenario.simulation.hover_sigma_m)
    covered = _share(radios.covered, [each.covered for each in predictions], kept, differ)
    kept *= (1 - channel.outage) ** 2
    contact = _share(radios.contact, [each.contact for each in predictions], kept, differ)
    record = {
        "verdict": max(covered["verdict"], contact["verdict"], key=VERDICTS.index),
        "finding": max(covered["finding"], contact["finding"], key=FINDINGS.index),
        "planned": planned,
        "radios": radios.covered.size,
        "covered": covered,
        "contact": contact,
    }
    if region.is_track:
        record["lost"] = _lost(scenario, region, radios)
    network = _network(scenario, region, record)
    if not planned:
        record["finding"], network = FALLS_SHORT, f"The plan covers none of the {region.noun}."
    if not serves_its_pairs(plan):
        record["finding"] = FALLS_SHORT
        network += " The pairs are planned less than coverage.pair_rate_bps."
    return record | {"model": _model(record), "network": network}


def _share(outcomes: np.ndarray, predictions: list[float], promised: float, differ: bool) -> Record:
    """Given what lasts for their replication the radios are independent, so Bernstein's bound
    holds. The prediction's even spots are taken to be as noisy as random ones. The replications
    `differ` if anything lasts: a shadow on a chain may take a whole one down."""
    predicted, empirical, count = np.array(predictions), outcomes.mean(axis=1), outcomes.size
    variance = (1 + RADIOS_FOR_A_SPOT) * (predicted * (1 - predicted)).clip(0).mean() / count
    noise = count_margin(variance, RADIOS_FOR_A_SPOT / count, FALSE_ALARM_RATE / 2)
    verdict = "agrees" if noise <= RESOLUTION else "inconclusive"
    if abs(empirical.mean() - predicted.mean()) > noise:
        verdict = "disagrees"
    low, high = binomial_interval(float(empirical.mean()) * count, count, 1 - CONFIDENCE)
    if differ:
        least, most = mean_interval(empirical, 1 - CONFIDENCE)
        low, high = min(low, least), max(high, most)
    finding = DELIVERS if low >= promised - LEEWAY else NOT_SHOWN
    return {
        "promised": promised,
        "predicted": float(predicted.mean()),
        "empirical": float(empirical.mean()),
        "ci": [low, high],
        "resolution": noise,
        "verdict": verdict,
        "finding": FALLS_SHORT if high < promised - LEEWAY else finding,
        "predicted_in_each": predicted.tolist(),
    }


def contact_along(radios: Radios) -> Floats:
    """The share of slots in contact on each of so many equal stretches of a track."""
    stretch = (radios.along.ravel() * STRETCHES).astype(int).clip(0, STRETCHES - 1)
    totals = np.bincount(stretch, radios.contact.ravel(), STRETCHES)
    return totals / np.bincount(stretch, minlength=STRETCHES).clip(1)


def _lost(scenario: Scenario, region: Region, radios: Radios) -> list[Record]:
    """The longest stretches of a track on which most slots failed, in their order."""
    contact, middles_m = contact_along(radios), region.even_m(STRETCHES)
    step_m = region.spacing_m(STRETCHES)
    runs = sorted(runs_of(contact < LOST_BELOW, middles_m, step_m), key=len, reverse=True)
    return [
        {
            "from_m": float(rows[0] * step_m),
            "length_m": len(rows) * step_m,
            "contact": float(contact[rows].mean()),
            "position_m": middles_m[rows[len(rows) // 2]].tolist(),
            **scenario.place.degrees(middles_m[rows[len(rows) // 2]]),
        }
        for rows in sorted(runs[:MOST_LOST], key=lambda rows: rows[0])
    ]


def _model(record: Record) -> str:
    covered, contact = record["covered"], record["contact"]
    figures = (
        f"With no margins held back, {covered['empirical']:.1%} of {record['radios']:,} radios at "
        f"random places were covered (predicted: {covered['predicted']:.1%}). They got through in "
        f"{contact['empirical']:.1%} of their slots (predicted: {contact['predicted']:.1%})."
    )
    points = 100 * max(covered["resolution"], contact["resolution"])
    ending = {
        "agrees": f"That agrees, to within {points:.1f} points.",
        "inconclusive": f"That is too few to show an error of under {points:.1f} points.",
        "disagrees": "That DISAGREES: do not rely on the predicted share.",
    }
    return f"{figures} {ending[record['verdict']]}"


def _network(scenario: Scenario, region: Region, record: Record) -> str:
    covered, contact = record["covered"], record["contact"]
    planned = f"the planned {record['planned']:.1%} of the {region.noun}"
    if record["finding"] == DELIVERS:
        least = min(covered["empirical"], contact["empirical"])
        if least < record["planned"] - LEEWAY:
            return (
                f"Radios stay in touch in {least:.1%} of cases. That is less than {planned}, but "
                "by no more than channel.outage and channel.availability allow."
            )
        return f"Radios stay in touch on {planned}."
    if record["finding"] == NOT_SHOWN:
        worst = covered if covered["finding"] == NOT_SHOWN else contact
        low, high = worst["ci"]
        return (
            f"It is not shown that radios stay in touch on {planned}: the share is from {low:.1%} "
            f"to {high:.1%}. Raise simulation.replications to tell."
        )
    if covered["finding"] == FALLS_SHORT:
        remedy = "Plan again for the channel and the ground that were simulated."
        if scenario.map_error_m:
            remedy = "Raise terrain.margin_m, to twice terrain.error_m or more."
        return f"Only {covered['empirical']:.1%} is covered, and not {planned}. {remedy}"
    remedy = "Raise channel.margin_db."
    if scenario.channel.quantile != "exact":
        remedy = 'Plan for the fades, with channel.quantile = "exact".'
    slots = f"{contact['empirical']:.1%} of the slots"
    return f"Fades cut contact to {slots}, short of {planned}. {remedy}"


def with_area(summary: Record, area: Record) -> Record:
    """A run's summary, with the findings on its area added to any on its pairs."""
    sentences = {key: area[key] for key in ("model", "network")}
    for key, of_pairs in summary.get("headline", {}).items():
        sentences[key] = f"[Pairs] {of_pairs} [Coverage] {sentences[key]}"
    verdict, finding = summary.get("verdict", "agrees"), summary.get("network_finding", DELIVERS)
    return summary | {
        "verdict": max(verdict, area["verdict"], key=VERDICTS.index),
        "network_finding": max(finding, area["finding"], key=FINDINGS.index),
        "explanation": " ".join(sentences.values()),
        "headline": sentences,
        "coverage": {key: value for key, value in area.items() if key not in sentences},
    }
