"""The table, plots and report of a comparison."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from scenarios.files import write_text
from sim.outputs.plots import placement, search
from sim.outputs.plots.style import literal, render
from sim.outputs.reports.page import Finding, Page, make_folder, number, write_report
from sim.outputs.tables import Table, csv_text
from sim.records.comparison import ComparisonRecord
from sim.versions import versions

TIE = 1e-4


def method_table(comparison: ComparisonRecord) -> Table:
    best_bps_hz = max(entry.plan.rate_bps_hz for entry in comparison.entries)
    rows = []
    for label, plans in comparison.groups().items():
        rates, seconds, solves = np.array(
            [(p.rate_bps_hz, p.search.seconds, p.search.solves) for p in plans]
        ).T
        shares = [number(rate, 100 / best_bps_hz, ".2f") for rate in (rates.mean(), rates.min())]
        rows.append(
            [
                label,
                number(rates.mean(), digits="#.5g"),
                *shares,
                number(seconds.mean(), digits=".3g"),
                f"{solves.mean():.0f}",
            ]
        )
    return Table(
        "Methods",
        ["Method", "Mean rate (bit/s/Hz)", "% of best", "Worst seed (%)", "Time (s)", "Solves"],
        rows,
        {0},
    )


def verdict(comparison: ComparisonRecord) -> str:
    means = {
        label: float(np.mean([plan.rate_bps_hz for plan in plans]))
        for label, plans in comparison.groups().items()
    }
    best = max(means.values())
    leaders = [label for label, mean in means.items() if mean >= best * (1 - TIE)]
    text = f"The highest mean rate, {best:.4g} bit/s/Hz, comes from {' and '.join(leaders)}"
    if others := [label for label in means if label not in leaders]:
        runner_up = max(others, key=lambda label: means[label])
        text += f"; next is {runner_up}, {1 - means[runner_up] / best:.2%} lower"
    bounds = [
        entry.plan.upper_bound_bps_hz
        for entry in comparison.entries
        if entry.plan.upper_bound_bps_hz
    ]
    return f"{text}." + (
        f" No placement can exceed {min(bounds) * (1 + 5e-4):.4g}." if bounds else ""
    )


def warnings(comparison: ComparisonRecord) -> list[str]:
    """One that holds for only some of the methods names them."""
    methods: dict[str, list[str]] = {}
    for entry in comparison.entries:
        for warning in entry.plan.warnings:
            methods.setdefault(warning, []).append(entry.method)
    every = {entry.method for entry in comparison.entries}
    return [
        warning if set(some) == every else f"{', '.join(dict.fromkeys(some))}: {warning}"
        for warning, some in methods.items()
    ]


def write_comparison(comparison: ComparisonRecord, folder: Path) -> None:
    make_folder(folder / "plans")
    rows, groups, name = comparison.rows(), comparison.groups(), comparison.scenario.name
    write_text(folder / "compare.csv", csv_text(list(rows[0]), rows))
    for place, (method, init, seed, plan) in enumerate(comparison.entries, 1):
        stem = re.sub(r"[^\w-]+", "_", f"{place}-{method[:40]}-{init or 'own'}-seed{seed}")
        plan.save(folder / "plans" / f"{stem}.json")
    best = {label: max(plans, key=lambda plan: plan.rate_bps_hz) for label, plans in groups.items()}
    drawings = {
        "convergence.png": partial(
            search.against_time, groups, f"{literal(name)}: the best rate so far"
        ),
        "placement.png": partial(
            placement.side_by_side, best, f"{literal(name)}: each method's best placement"
        ),
    }
    runs = [
        [
            row["method"],
            row["init"] or "",
            str(row["seed"]),
            number(row["rate_bps_hz"], digits="#.6g"),
            number(row["seconds"], digits=".3g"),
            str(row["failed_solves"]),
        ]
        for row in rows
    ]
    tables = [
        method_table(comparison),
        Table(
            "Runs",
            ["Method", "Start", "Seed", "Rate (bit/s/Hz)", "Time (s)", "Failed solves"],
            runs,
            {0, 1},
        ),
    ]
    page = Page(
        f"{name}: methods compared",
        [Finding(verdict(comparison), "")],
        [],
        warnings(comparison),
        tables,
        comparison.scenario.to_dict(),
        comparison.command,
        versions(),
    )
    write_report(page, render(drawings), folder)
