"""How searches went: one in detail, several against the clock, and rate against fleet size."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from optimizer import Plan
from optimizer.plan import LOOSE_GAP
from scenarios.errors import counted
from sim.outputs.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    captioned,
    colour,
    literal,
    mark_unserved,
    marker,
)

RATE = "Max-min rate (bit/s/Hz)"
# The search for turns climbs a stand-in for the rate, and changes it from stage to stage.
SCORE, SCORE_NOTE = "Score (bit/s/Hz)", "The score stands in for the rate, and changes by stages."
PHASES = {
    "start": ("start", "black", "*", 90),
    "local": ("after a local phase", BLUE, "o", 12),
    "gibbs": ("after a Gibbs move", "#A9A9A9", ".", 12),
    "random": ("random placement", "#A9A9A9", ".", 12),
}


def convergence(plan: Plan) -> Figure:
    figure = Figure((7.2, 4.4))
    axes = figure.subplots()
    trace, top = plan.search.trace, plan.rate_bps_hz
    if not trace:
        given = "the given placement" if len(plan.positions_m) else "no UAV to place"
        axes.plot([1], [top], "o", color=BLUE, label=f"{given}: there was no search")
        axes.set_xticks([1])
    else:
        solves, rates = np.array([(step.solves, step.rate_bps_hz) for step in trace]).T
        for phase, (label, shade, shape, size) in PHASES.items():
            if (chosen := np.array([step.phase == phase for step in trace])).any():
                points = solves[chosen], rates[chosen]
                zorder = 3 if phase == "local" else 2
                axes.scatter(*points, size, shade, marker=shape, label=label, lw=0, zorder=zorder)
        best = [step.best_bps_hz for step in trace]
        label = "best of its stage" if plan.schedule else "best so far"
        axes.step(solves, best, where="post", color=ORANGE, lw=2, label=label, zorder=4)
        if plan.schedule:
            axes.axhline(top, color=GREY, ls="dotted", label="the plan's rate")
            axes.set_title(SCORE_NOTE, fontsize=9, color=GREY)
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,.0f}")  # powers of ten would load the maths parser
        axes.xaxis.set_minor_formatter("{x:g}" if solves.max() < 10 else NullFormatter())
        top = max(top, *best)
    note = ""
    if (bound := plan.upper_bound_bps_hz) and bound <= 1.5 * top:
        gap = bound / plan.rate_bps_hz - 1
        finding = "inconclusive" if gap > LOOSE_GAP else f"gap {gap:.1%}"
        axes.axhline(bound, color=RED, ls="dashed", label=f"upper bound ({finding})")
        top = max(top, bound)
    elif bound:
        note = f"; the upper bound, {bound:.3g}, is inconclusive"
    low = 0.95 * plan.rate_bps_hz
    if trace:
        low = min(trace[0].rate_bps_hz, np.percentile(rates, 25), 0.98 * top)
    limits = max(low - 0.1 * (top - low), 0), top + 0.08 * (top - low)
    axes.set(xlabel="Convex problems solved", ylabel=RATE, ylim=limits)
    if plan.schedule:
        axes.set(xlabel="Placements tried", ylabel=SCORE if trace else RATE)
    cut = f", cut short ({plan.search.cut_short})" if plan.search.cut_short else ""
    search = f"{literal(plan.search.method)} search{literal(cut)}"
    return captioned(figure, f"{literal(plan.scenario.name, 24)}: {search}{note}", columns=3)


def against_time(plans: Mapping[str, Sequence[Plan]], title: str) -> Figure:
    """One colour for each label, and a line for each of its plans."""
    figure = Figure((7.2, 4.8))
    axes = figure.subplots()
    for index, (label, group) in enumerate(plans.items()):
        style: dict[str, Any] = {"color": colour(index), "marker": marker(index), "markevery": [-1]}
        for place, plan in enumerate(group):
            points = [(step.seconds, step.best_bps_hz) for step in plan.search.trace]
            points = points or [(plan.search.seconds, plan.rate_bps_hz)]
            seconds, best = np.array([*points, (plan.search.seconds, points[-1][1])]).T
            # A label that starts with an underscore would be left out of the legend.
            name = "" if place else f" {literal(label)}"
            axes.step(seconds, best, where="post", lw=1.6, alpha=0.9, label=name, **style)
    axes.set(xscale="log", xlabel="Time (s)", ylabel="Best max-min rate (bit/s/Hz)")
    if any(plan.schedule for group in plans.values() for plan in group):
        axes.set_ylabel(SCORE)
        axes.set_title(SCORE_NOTE, fontsize=9, color=GREY)
    return captioned(figure, title, columns=3)


def fleet_sizes(
    name: str, summary: Mapping[str, Any], unit: str = "Mbit/s", unit_bps: float = 1e6
) -> Figure:
    rows, target_bps, chosen = summary["fleets"], summary["target_bps"], summary["uavs"]
    panels = 2 if "hours" in summary else 1
    figure = Figure((4.4 + 2.8 * panels, 4.4))
    axes, *others = figure.subplots(1, panels, sharey=True, squeeze=False)[0]
    for other in others:
        _against_aircraft(other, summary, unit_bps)
    uavs, predicted, ceiling = (
        np.array([row[key] for row in rows], float)
        for key in ("uavs", "predicted_bps", "upper_bound_bps")
    )
    axes.plot(uavs, predicted / unit_bps, "o-", color=BLUE, label="predicted, slowest pair")
    if (useful := ceiling < 1.5 * max(predicted.max(), target_bps)).any():
        label = "no placement exceeds this"
        axes.plot(uavs[useful], ceiling[useful] / unit_bps, "v", color=GREY, label=label)
    target = target_bps / unit_bps
    axes.axhline(target, color=RED, ls="dashed", label=f"target, {target:g} {unit}")
    for row in rows:
        if row.get("unserved"):
            mark_unserved(axes, row["uavs"], f"{counted(len(row['unserved']), 'pair')} unserved")
    if chosen is not None:
        expected, measured = predicted[uavs == chosen], summary["measured_bps"]
        axes.plot(chosen, expected / unit_bps, "o", ms=15, mfc="none", mec=ORANGE, mew=2.5)
        axes.plot(chosen, measured / unit_bps, "x", ms=9, color="black", label="simulated")
    limits = min(uavs.min(), 1) - 0.5, uavs.max() + 0.5
    axes.set(xlabel="UAVs", ylabel=f"Throughput ({unit})", xlim=limits)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if chosen is None:
        outcome = "no fleet tried reaches the target"
    elif summary["confirmed"] and not chosen:
        outcome = "no UAV is needed"
    elif summary["confirmed"]:
        outcome = "1 UAV suffices" if chosen == 1 else f"{chosen} UAVs suffice"
    else:
        outcome = f"the simulation does not confirm a fleet of {chosen}"
    return captioned(figure, f"{literal(name)}: {outcome}", columns=2)


def share_sizes(name: str, summary: Mapping[str, Any]) -> Figure:
    figure = Figure((7.2, 4.4))
    axes, rows, chosen = figure.subplots(), summary["fleets"], summary["uavs"]
    uavs, shares = np.array([(row["uavs"], 100 * row["share"]) for row in rows]).T
    axes.plot(uavs, shares, "o-", color=BLUE, label="planned", clip_on=False)
    target = 100 * summary["target_share"]
    axes.axhline(target, color=RED, ls="dashed", label=f"target, {target:g}%")
    for row, share in zip(rows, shares, strict=True):
        notes = [f"{row['aircraft']} aircraft"] if row.get("aircraft") else []
        notes += [] if row["serves_pairs"] else ["pairs short"]
        place: Any = {"textcoords": "offset points", "ha": "center", "va": "top", "size": 8}
        axes.annotate("\n".join(notes), (row["uavs"], share), (0, -11), **place)
    outcome = "no fleet tried reaches the target"
    if chosen is not None:
        axes.plot(chosen, shares[uavs == chosen], "o", ms=15, mfc="none", mec=ORANGE, mew=2.5)
        measured = 100 * summary["measured_share"]
        axes.plot(chosen, measured, "x", ms=9, color="black", label="simulated, with no margins")
        outcome = f"it takes {counted(chosen, 'UAV')}" if chosen else "no UAV is needed"
        outcome += "" if summary["confirmed"] else ", which the simulation does not confirm"
    axes.set(xlabel="UAVs", ylabel="Covered (%)", ylim=(0, 103))
    axes.set_xlim(uavs.min() - 0.5, uavs.max() + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return captioned(figure, f"{literal(name)}: {outcome}", columns=3)


def _against_aircraft(axes: Axes, summary: Mapping[str, Any], unit_bps: float) -> None:
    for row in summary["fleets"]:
        point = row["aircraft"], row["predicted_bps"] / unit_bps
        axes.plot(*point, "o", color=BLUE)
        name = counted(row["uavs"], "UAV")
        axes.annotate(name, point, (0, 11), textcoords="offset points", ha="center", size=8)
        if row["uavs"] == summary["uavs"]:
            axes.plot(*point, "o", ms=15, mfc="none", mec=ORANGE, mew=2.5)
    axes.axhline(summary["target_bps"] / unit_bps, color=RED, ls="dashed")
    axes.set_xlabel(f"Aircraft, for {summary['hours']:g} h of service")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(0.12, 0.1)
