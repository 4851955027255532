"""The tables and the report of a plan and of a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optimizer import Plan
from optimizer.plan import uav_label
from scenarios.unused import without_bound
from sim.evidence.wording import rate_text, rate_unit, share_text
from sim.evidence.wording.network import span_text
from sim.outputs.reports.page import Finding, Page, number, write_report
from sim.outputs.tables import Table
from sim.records.run import RunRecord

Summary = dict[str, Any]
HEADINGS = {"lat": "Latitude", "lon": "Longitude", "ground_m": "Ground (m)"}
HEADINGS |= {"x": "East (m)", "y": "North (m)", "z": "Height (m)"}
TONES = {
    "agrees": "good",
    "delivers": "good",
    "inconclusive": "doubtful",
    "not shown": "doubtful",
    "disagrees": "bad",
    "falls short": "bad",
}


def findings(summary: Summary) -> list[Finding]:
    """Whether the model holds and, apart from that, whether the network does its job."""
    if "headline" not in summary:  # a stored run may have one sentence for both
        missed = summary["verdict"] == "agrees" and not summary["meets_outage_target"]
        return [
            Finding(summary["explanation"], "doubtful" if missed else TONES[summary["verdict"]])
        ]
    return [
        Finding(summary["headline"]["model"], TONES[summary["verdict"]], "Model"),
        Finding(summary["headline"]["network"], TONES[summary["network_finding"]], "Network"),
    ]


def _share(value: float | None) -> str:
    return "n/a" if value is None else share_text(value)


def _agreement(summary: Summary, pair: Summary) -> str:
    """A test that could not have seen an error does not show that there is none."""
    if not pair["agrees"]:
        return "NO"
    return "not shown" if summary["verdict"] == "inconclusive" else "yes"


def plan_notes(plan: Plan) -> list[str]:
    weighted = len({pair.weight for pair in plan.scenario.pairs}) > 1
    unbounded = " ".join(without_bound(plan.scenario, plan.channel_model))
    in_model = f", {unbounded}, which has no upper bound" if unbounded else ""
    notes = [
        f"Plan: {plan.describe()}{in_model}.",
        f"That is {rate_text(plan.planned_bps.min())} for "
        f"{'the lightest' if weighted else 'each'} pair, before outage.",
    ]
    if plan.bound and plan.scenario.uavs.fixed:
        notes.append("The bound is for a fleet with no fixed UAVs, so the gap includes their cost.")
    if plan.prices:
        uav, source, band = plan.prices.gains().values()
        notes.append(
            f"1 dB more UAV power would add up to about {uav:.1%}, "
            f"1 dB more source power {source:.1%}, and 10% more bandwidth {band:.1%}."
        )
    if plan.relief.description:
        notes.append(plan.relief.description)
    return notes + plan.notes


def run_notes(run: RunRecord) -> list[str]:
    is_another = run.channel_model and run.channel_model != run.plan.channel_model
    note = f"It was simulated in the channel model {run.channel_model}, which it was not made for."
    return plan_notes(run.plan) + [note] * bool(is_another)


def uav_table(plan: Plan) -> Table:
    rows = []
    for relay, position_m in zip(plan.scenario.nodes.relays, plan.positions_m, strict=True):
        degrees = plan.scenario.place.degrees(position_m)
        metres = dict(zip("xyz", position_m, strict=True)) | plan.relief.of_node(relay.name)
        served = {link.pair for link in plan.links if link.sender == relay.name}
        rows.append(
            {"UAV": uav_label(plan.scenario, relay.index)}
            | {HEADINGS[key]: f"{angle:.6f}" for key, angle in degrees.items()}
            | {HEADINGS[key]: f"{length_m:.1f}" for key, length_m in metres.items()}
            | {"Pairs": str(len(served))}
        )
    return Table("UAVs", list(rows[0]), [list(row.values()) for row in rows], {0})


def pair_table(summary: Summary, brief: bool = False) -> Table:
    pairs = summary["pairs"]
    unit, size = rate_unit(max(pair["planned_bps"] for pair in pairs))
    columns = {
        "Pair": [f"{pair['pair']} {pair['name'] or ''}".strip() for pair in pairs],
        **{
            f"{kind.title()} ({unit})": [number(pair[f"{kind}_bps"], 1 / size) for pair in pairs]
            for kind in ("planned", "predicted", "empirical")
        },
        "± (95%)": [
            number(pair["ci_bps"][1] and pair["ci_bps"][1] - pair["empirical_bps"], 1 / size, ".2g")
            for pair in pairs
        ],
    }
    if any(cut_offs := [pair.get("cut_off") for pair in pairs]):
        columns["Cut off"] = [
            span_text(each["from_s"], each["to_s"]) if each else "" for each in cut_offs
        ]
    if "map_error" in summary:
        columns["Keeps its rate"] = [_share(pair["keeps_rate"]["empirical"]) for pair in pairs]
    if "delay_s" in pairs[0]:
        for key in ("mean", "p99") if brief else ("mean", "p50", "p95", "p99"):
            columns[f"Delay, {key} (ms)"] = [
                number(pair["delay_s"][key], 1e3, ".4g") for pair in pairs
            ]
        columns["Loss"] = [_share(pair["loss"]) for pair in pairs]
    if "delay_s" in pairs[0] and not brief:
        for cause in ("outage", "buffer", "failure"):
            columns[f"to {cause}"] = [
                _share((pair["loss_by_cause"] or {}).get(cause)) for pair in pairs
            ]
        columns["Jitter (ms)"] = [number(pair["jitter_s"], 1e3, ".3g") for pair in pairs]
    if not brief:
        columns["Mean backlog (kB)"] = [
            number(pair["backlog_bits"]["mean"], 1 / 8e3, ",.1f") for pair in pairs
        ]
        columns["Agrees"] = [
            "n/a" if pair["predicted_bps"] is None else _agreement(summary, pair) for pair in pairs
        ]
    return Table(
        "Pairs", list(columns), [list(row) for row in zip(*columns.values(), strict=True)], {0}
    )


def period_table(summary: Summary) -> Table:
    def total(period: Summary, key: str) -> str:
        rates = [pair[key] for pair in period["pairs"]]
        return "n/a" if None in rates else rate_text(sum(rates))

    rows = [
        [
            f"{each['start_s']:g} to {each['end_s']:g}",
            ", ".join(each["failed"]) or "none",
            total(each, "predicted_bps"),
            total(each, "empirical_bps"),
            each["verdict"],
        ]
        for each in summary["periods"]
    ]
    return Table(
        "Periods",
        ["Time (s)", "Failed", "Predicted, all pairs", "Empirical", "Verdict"],
        rows,
        {0, 1, 4},
    )


def _link_table(summary: Summary) -> Table:
    rows = [
        [
            f"{link['from']} → {link['to']}"
            + f" (new plan {link['allocation']})" * bool(link["allocation"]),
            str(link["pair"]),
            number(link["elevation_deg"], digits=".1f"),
            *(_share(link.get(f"{kind}_outage")) for kind in ("predicted", "empirical", "sampled")),
            number(link["mean_outage_s"], 1e3, ".3g"),
            number(link["longest_outage_s"], 1e3, ".4g"),
            "yes" if link["agrees"] else "NO",
            link.get("outage_finding", "met" if link["meets_target"] else "missed"),
        ]
        for link in summary["links"]
    ]
    headings = [
        "Link",
        "Pair",
        "Elevation (°)",
        "Predicted outage",
        "Counted in slots",
        "Sampled",
        "Mean outage (ms)",
        "Longest outage (ms)",
        "Agrees",
        "Target",
    ]
    return Table("Links", headings, rows, {0})


def write_run_report(run: RunRecord, images: Mapping[str, bytes], folder: Path) -> None:
    summary = run.summary()
    periods = [period_table(summary)] if len(summary["periods"]) > 1 else []
    page = Page(
        f"{run.scenario.name}: does the planned rate arrive?",
        findings(summary),
        [" ".join(run_notes(run))],
        summary["warnings"],
        [*periods, pair_table(summary), uav_table(run.plan), _link_table(summary)],
        run.scenario.to_dict(),
        run.command,
        run.versions,
    )
    write_report(page, images, folder)
