"""The paper's result figures, redrawn, with the numbers behind them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optimizer import Plan
from scenarios.errors import counted
from scenarios.files import write_text
from sim.outputs.plots.labels import Labels
from sim.outputs.plots.placement import ground, side_by_side
from sim.outputs.plots.search import RATE, against_time
from sim.outputs.plots.style import GREY, Drawing, captioned, colour, marker, render
from sim.outputs.reports.page import write_images
from sim.outputs.tables import Table, csv_text
from sim.records.experiments import CLUSTERS, DEFAULT, INITS, PUBLISHED, SCHEMES, Experiments, Trial

Plans = dict[Trial, Plan]


def _nodes(plans: Plans) -> Figure:
    scenario = plans[Trial(1, DEFAULT)].scenario
    figure = Figure((5.2, 5.2))
    axes = figure.subplots()
    for pair in scenario.pairs:
        axes.plot(*zip(pair.source, pair.destination, strict=True), color=GREY, lw=0.6, ls="dotted")
    ground(axes, scenario, Labels(axes))
    return captioned(figure, "The ground nodes of layout 1", columns=2)


def _initialisations(plans: Plans) -> Figure:
    figure = Figure((10, 6.4))
    grid = figure.subplots(2, 2, sharey=True, sharex="row")
    curves = (("instantaneous", "rate_bps_hz", 0.9), ("best so far", "best_bps_hz", 1.8))
    for row, method in zip(grid, (PUBLISHED, DEFAULT), strict=True):
        for axes, (title, field, width) in zip(row, curves, strict=True):
            for index, init in enumerate(INITS):
                trace = plans[Trial(1, method, init)].search.trace
                rates = [getattr(step, field) for step in trace]
                iterations = np.arange(len(rates)) + 1
                axes.plot(iterations, rates, color=colour(index), lw=width, label=init)
            axes.set_title(f"{method}: {title}")
            axes.set(xlabel="Iteration (a local step or a Gibbs move)", xscale="log")
        row[0].set_ylabel(RATE)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _against(plans: Plans, layouts: int, field: str, counts: Sequence[int], label: str) -> Figure:
    figure = Figure((10, 4.4))
    absolute, relative = figure.subplots(1, 2)

    def rate(layout: int, method: str, count: int) -> float:
        size: dict[str, Any] = {field: count}
        return plans[Trial(layout + 1, method, **size)].rate_bps_hz

    def rates(method: str) -> np.ndarray:
        """The method's rates, as (count, layout)."""
        return np.array([[rate(at, method, count) for at in range(layouts)] for count in counts])

    for index, method in enumerate(SCHEMES):
        style = {"color": colour(index), "marker": marker(index)}
        absolute.plot(counts, rates(method).mean(axis=1), label=method, **style)
        relative.plot(counts, 100 * (rates(method) / rates(DEFAULT)).mean(axis=1), **style)
    absolute.set(xlabel=label, ylabel=RATE, xticks=counts)
    relative.set(xlabel=label, ylabel=f"Rate, as a share of {DEFAULT}'s (%)", xticks=counts)
    return captioned(figure, f"Means over {counted(layouts, 'layout')}", columns=6)


def _drawings(experiments: Experiments, plans: Plans) -> dict[str, Drawing]:
    both = (PUBLISHED, DEFAULT)
    by_init = {
        f"{method}, {init}": plans[Trial(1, method, init)] for method in both for init in INITS
    }
    by_scheme = {method: plans[Trial(1, method)] for method in SCHEMES}
    by_cluster = {
        f"{method}, {nodes}": plans[Trial(1, method, nodes=nodes)]
        for method in both
        for nodes in CLUSTERS
    }
    alone = {method: [plan] for method, plan in by_scheme.items()}
    against = partial(_against, plans, experiments.layouts)
    return {
        "nodes.png": partial(_nodes, plans),
        "initialisations.png": partial(_initialisations, plans),
        "initialisations-placement.png": partial(
            side_by_side, by_init, "Placements from the three initialisations"
        ),
        "schemes.png": partial(against_time, alone, "The schemes on layout 1"),
        "schemes-placement.png": partial(side_by_side, by_scheme, "Placements of the schemes"),
        "pairs.png": partial(against, "pairs", experiments.pair_counts, "Pairs"),
        "uavs.png": partial(against, "uavs", experiments.uav_counts, "UAVs"),
        "clusters.png": partial(side_by_side, by_cluster, "Clustered nodes", 2),
    }


def _distance_m(plan: Plan, other: Plan) -> float:
    """The mean distance between two placements' UAVs, matched one to one."""
    from scipy.optimize import linear_sum_assignment

    apart_m = np.linalg.norm(plan.positions_m[:, None] - other.positions_m, axis=2)
    return float(apart_m[linear_sum_assignment(apart_m)].mean())


def _first(plan: Plan, rate_bps_hz: float) -> tuple[int | None, float | None]:
    """The iteration and the time at which the search's best rate first reached this one."""
    for iteration, step in enumerate(plan.search.trace, 1):
        if step.best_bps_hz >= rate_bps_hz:
            return iteration, round(step.seconds, 5)
    return None, None


def rows(plans: Plans) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for trial, plan in plans.items():
        published, default = (
            plans[trial._replace(method=method, init="vuc")] for method in (PUBLISHED, DEFAULT)
        )
        final_bps_hz = published.search.trace[-1].best_bps_hz
        iterations, seconds = _first(plan, 0.99 * final_bps_hz)
        figures = {
            "start_bps_hz": round(plan.search.trace[0].rate_bps_hz, 6),
            "rate_bps_hz": round(plan.rate_bps_hz, 6),
            "share_of_default": round(plan.rate_bps_hz / default.rate_bps_hz, 5),
            "seconds": round(plan.search.seconds, 3),
            "solves": plan.search.solves,
            "failed_solves": plan.search.failed_solves,
            "iterations_to_99_percent_of_published": iterations,
            "seconds_to_99_percent_of_published": seconds,
            "seconds_to_published": _first(plan, final_bps_hz)[1],
            "distance_to_published_m": round(_distance_m(plan, published), 1),
            "mean_height_m": round(float(plan.positions_m[:, 2].mean()), 1),
        }
        found.append(trial._asdict() | figures)
    return found


def scheme_table(experiments: Experiments, plans: Plans) -> Table:
    layouts = range(1, experiments.layouts + 1)
    body = [
        [method, *(f"{plans[Trial(layout, method)].rate_bps_hz:.4f}" for layout in layouts)]
        for method in SCHEMES
    ]
    headings = ["Scheme", *(f"Layout {layout}" for layout in layouts)]
    return Table("Rate in bit/s/Hz at the paper's size", headings, body, {0})


def write_paper(experiments: Experiments, plans: Plans, folder: Path) -> None:
    numbers = rows(plans)
    write_text(folder / "numbers.csv", csv_text(list(numbers[0]), numbers))
    write_images(render(_drawings(experiments, plans), dpi=90), folder)
