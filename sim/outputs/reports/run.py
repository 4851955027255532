"""The tables and the report of a plan and of a run."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from optimizer import Plan
from optimizer.plan import uav_label
from scenarios.unused import without_bound
from sim.evidence.wording import rate_text, rate_unit, share_text
from sim.evidence.wording.network import span_text
from sim.outputs.reports.coverage import area_notes, area_tables, lost_tables
from sim.outputs.reports.hidden import hidden_tables, without_schedule
from sim.outputs.reports.page import Finding, Page, number, write_report
from sim.outputs.reports.schedule import schedule_table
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
        tone = "doubtful" if missed else TONES[summary["verdict"]]
        return [Finding(summary["explanation"], tone)]
    return [
        Finding(summary["headline"]["model"], TONES[summary["verdict"]], "Model"),
        Finding(summary["headline"]["network"], TONES[summary["network_finding"]], "Network"),
    ]


def _share(value: float | None) -> str:
    return "n/a" if value is None else share_text(value)


def _agreement(summary: Summary, pair: Summary) -> str:
    """A test that could not have seen an error does not show that there is none."""
    if pair["predicted_bps"] is None or not pair["planned_bps"]:
        return "n/a"
    if not pair["agrees"]:
        return "NO"
    return "not shown" if summary["verdict"] == "inconclusive" else "yes"


def plan_notes(plan: Plan) -> list[str]:
    notes = [*(_rate_notes(plan) if plan.links else ()), *area_notes(plan)]
    if plan.relief.description:
        notes.append(plan.relief.description)
    return notes + plan.notes


def _rate_notes(plan: Plan) -> list[str]:
    weighted = len({pair.weight for pair in plan.scenario.pairs}) > 1
    unbounded = " ".join(without_bound(plan.scenario, plan.channel_model))
    in_model = f", {unbounded}, which has no upper bound" if unbounded else ""
    served = ""
    if plan.unserved:
        served, in_model = " that is served", ", with no upper bound, since some pairs are unserved"
    notes = [
        f"Plan: {plan.describe()}{in_model}.",
        f"That is {rate_text(plan.slowest_bps)} for "
        f"{'the lightest' if weighted else 'each'} pair{served}, before outage.",
    ]
    if plan.bound and plan.scenario.uavs.fixed:
        notes.append("The bound is for a fleet with no fixed UAVs, so the gap includes their cost.")
    if plan.bound and plan.trips:
        notes.append("The bound is for a fleet with no aircraft, so the gap includes their limits.")
    if plan.prices:
        gains = plan.prices.gains()
        notes.append(
            f"1 dB more UAV power would add up to about {gains['uav_power_1_db']:.1%}, "
            f"1 dB more source power {gains['source_power_1_db']:.1%}, "
            f"and 10% more bandwidth {gains['bandwidth_10_percent']:.1%}."
        )
    return notes


def run_notes(run: RunRecord) -> list[str]:
    is_another = run.channel_model and run.channel_model != run.plan.channel_model
    note = f"It was simulated in the channel model {run.channel_model}, which it was not made for."
    return plan_notes(run.plan) + ([note] if is_another else [])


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
            | ({"Pairs": str(len(served))} if plan.links else {})
        )
    return Table.of("UAVs", rows, {0})


def trip_tables(plan: Plan) -> list[Table]:
    """None without an aircraft."""
    rows = [
        {
            "UAV": uav,
            "Base": trip.base,
            "Out (min)": f"{trip.out_min:.1f}",
            "Longest hold (min)": f"{max(trip.hold_min, 0):.1f}",
            "Back (min)": f"{trip.back_min:.1f}",
        }
        for uav, trip in plan.trips.items()
    ]
    return [Table.of("Flights", rows, {0, 1})] if rows else []


def pair_table(summary: Summary, brief: bool = False) -> Table:
    pairs = summary["pairs"]
    unit, size = rate_unit(max(pair["planned_bps"] for pair in pairs))
    some_cut_off, rows = any(pair.get("cut_off") for pair in pairs), []
    is_slow = "unserved" in summary and size < 1e6  # a slow radio's packets take seconds
    time_unit, per_s = ("s", 1) if is_slow else ("ms", 1e3)
    for pair in pairs:
        row = {"Pair": f"{pair['pair']} {pair['name'] or ''}".strip()}
        for kind in ("planned", "predicted", "empirical"):
            row[f"{kind.title()} ({unit})"] = number(pair[f"{kind}_bps"], 1 / size)
        if pair["pair"] in summary.get("unserved", ()):
            row[f"Planned ({unit})"] = "unserved"
        high_bps = pair["ci_bps"][1]
        row["± (95%)"] = number(high_bps and high_bps - pair["empirical_bps"], 1 / size, ".2g")
        if some_cut_off:
            span = pair.get("cut_off")
            row["Cut off"] = span_text(span["from_s"], span["to_s"]) if span else ""
        if "map_error" in summary:
            row["Keeps its rate"] = _share(pair["keeps_rate"]["empirical"])
        if "delay_s" in pair:
            for key in ("mean", "p99") if brief else ("mean", "p50", "p95", "p99"):
                row[f"Delay, {key} ({time_unit})"] = number(pair["delay_s"][key], per_s, ".4g")
            row["Loss"] = _share(pair["loss"])
        if "delay_s" in pair and not brief:
            for cause in ("outage", "buffer", "failure"):
                row[f"to {cause}"] = _share((pair["loss_by_cause"] or {}).get(cause))
            row[f"Jitter ({time_unit})"] = number(pair["jitter_s"], per_s, ".3g")
        if not brief:
            row["Mean backlog (kB)"] = number(pair["backlog_bits"]["mean"], 1 / 8e3, ",.1f")
            row["Agrees"] = _agreement(summary, pair)
        rows.append(row)
    return Table.of("Pairs", rows, {0})


def period_table(summary: Summary) -> Table:
    def total(period: Summary, key: str) -> str:
        rates = [pair[key] for pair in period["pairs"]]
        return "n/a" if None in rates else rate_text(sum(rates))

    rows = [
        {
            "Time (s)": f"{each['start_s']:g} to {each['end_s']:g}",
            "Failed": ", ".join(each["failed"]) or "none",
            "Predicted, all pairs": total(each, "predicted_bps"),
            "Empirical": total(each, "empirical_bps"),
            "Verdict": each["verdict"],
        }
        for each in summary["periods"]
    ]
    return Table.of("Periods", rows, {0, 1, 4})


def _link_table(summary: Summary) -> Table:
    """The table of links, which has its headings even if no link was ever live."""

    def name(link: Summary) -> str:
        ends = f"{link['from']} → {link['to']}"
        return f"{ends} (new plan {link['allocation']})" if link["allocation"] else ends

    cells: dict[str, Callable[[Summary], str]] = {
        "Link": name,
        "Pair": lambda link: str(link["pair"]),
        "Elevation (°)": lambda link: number(link["elevation_deg"], digits=".1f"),
        "Predicted outage": lambda link: _share(link.get("predicted_outage")),
        "Counted in slots": lambda link: _share(link.get("empirical_outage")),
        "Sampled": lambda link: _share(link.get("sampled_outage")),
        "Mean outage (ms)": lambda link: number(link["mean_outage_s"], 1e3, ".3g"),
        "Longest outage (ms)": lambda link: number(link["longest_outage_s"], 1e3, ".4g"),
        "Agrees": lambda link: "yes" if link["agrees"] else "NO",
        "Target": lambda link: link.get(
            "outage_finding", "met" if link["meets_target"] else "missed"
        ),
    }
    rows = [[cell(link) for cell in cells.values()] for link in summary["links"]]
    note = "A link's outage is over its own slots." if "unserved" in summary else ""
    return Table("Links", list(cells), rows, {0}, note)


def write_run_report(run: RunRecord, images: Mapping[str, bytes], folder: Path) -> None:
    summary = run.summary()
    tables = [period_table(summary)] if len(summary["periods"]) > 1 else []
    tables += [pair_table(summary)] if summary["pairs"] else []
    tables += [*lost_tables(run.scenario, summary), *area_tables(run.plan)]
    if len(run.plan.positions_m):
        tables += [uav_table(run.plan), *trip_tables(run.plan)]
    if run.plan.schedule:
        tables.append(schedule_table(run.plan, has_new_plans=any(run._schedules[1:])))
    notes = [" ".join(run_notes(run))]
    if "hidden_senders" in summary:  # a stored run may lack them
        notes.append(without_schedule(run.scenario, summary["hidden_senders"]))
        tables += hidden_tables(run.scenario, summary["hidden_senders"] or [])
    question = "does the planned rate arrive?" if summary["pairs"] else "do radios stay in touch?"
    page = Page(
        title=f"{run.scenario.name}: {question}",
        findings=findings(summary),
        notes=notes,
        warnings=summary["warnings"],
        tables=[*tables, _link_table(summary)] if summary["pairs"] else tables,
        scenario=run.scenario.to_dict(),
        command=run.command,
        versions=run.versions,
    )
    write_report(page, images, folder)
