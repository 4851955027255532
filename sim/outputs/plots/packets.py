"""A run in time: the distribution of delay, and throughput and backlog window by window."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sim.evidence.wording import rate_unit
from sim.outputs.plots.labels import Labels
from sim.outputs.plots.style import BLUE, GREY, ORANGE, RED, SKY, captioned, literal
from sim.records.run import RunRecord
from sim.simulator.measure.delays import bin_centres_slots

MOST_CURVES = 100


def delay(run: RunRecord) -> Figure:
    histogram = run.log.delay_histogram
    delay_ms = bin_centres_slots(histogram.shape[1]) * run.scenario.simulation.slot_s * 1e3
    figure = Figure((7.2, 4))
    body, tail = figure.subplots(1, 2)
    some = histogram[:: math.ceil(len(histogram) / MOST_CURVES)]
    curves = [(row, "each pair", SKY, 0.7) for row in some]
    curves.append((histogram.sum(axis=0), "all pairs", BLUE, 2))
    handles = {}
    for row, label, colour, width in curves:
        if row.any():
            share = np.cumsum(row) / row.sum()
            later = np.where(share < 1, 1 - share, np.nan)
            (handles[label],) = body.step(delay_ms, share, where="post", color=colour, lw=width)
            tail.step(delay_ms, later, where="post", color=colour, lw=width)
    body.set(xlabel="Delay (ms)", ylabel="Share of packets at most this late", ylim=(0, 1.02))
    tail.set(xlabel="Delay (ms)", ylabel="Share of packets later than this")
    if any(np.count_nonzero(row) > 1 for row in histogram):
        tail.set_yscale("log")
    if not handles:
        body.text(0.5, 0.5, "no packet arrived whole", ha="center", transform=body.transAxes)
    title = f"{literal(run.scenario.name)}: packet delay"
    if any(pair["overloaded"] for pair in run.summary()["pairs"]):
        title += " (overloaded queues)"
    return captioned(figure, title, columns=2, entries=handles)


def timeline(run: RunRecord) -> Figure:
    edges_s, log = run.window_edges_s, run.log
    delivered, offered = (
        bits.sum(axis=2).mean(axis=0) / np.diff(edges_s)
        for bits in (log.delivered_bits, log.offered_bits)
    )
    unit, size = rate_unit(offered.max())
    figure = Figure((7.2, 5))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    top.stairs(offered / size, edges_s, baseline=None, color=GREY, ls="dotted", label="offered")
    periods = run.summary()["periods"]
    predicted = np.array(
        [[pair["predicted_bps"] for pair in period["pairs"]] for period in periods], float
    ).sum(axis=1)
    if not np.isnan(predicted).any():
        period_edges_s = [0, *(period["end_s"] for period in periods)]
        top.stairs(
            predicted / size, period_edges_s, baseline=None, color=ORANGE, lw=3.5, label="predicted"
        )
    top.stairs(delivered / size, edges_s, baseline=None, color=BLUE, lw=1.4, label="delivered")
    most = max(offered.max(), delivered.max(), 1e-300)
    top.set(ylabel=f"All pairs ({unit})", ylim=(0, 1.25 * most / size))

    backlog_kb = np.c_[log.first_backlog_bits.sum(axis=1), log.backlog_bits.sum(axis=2)] / 8e3
    spread = backlog_kb.min(axis=0), backlog_kb.max(axis=0)
    label = "range over replications"
    bottom.fill_between(edges_s, *spread, color=SKY, alpha=0.35, lw=0, label=label)
    bottom.plot(edges_s, backlog_kb.mean(axis=0), color=BLUE)
    bottom.set(xlabel="Time (s)", ylabel="Backlog (kB)", ylim=(0, None), xlim=(0, edges_s[-1]))

    labels = Labels(top)
    as_planned: dict[str, Any] = {"failed": [], "allocation": 0}
    for before, period in pairwise([as_planned, *periods]):
        changes = [f"{uav} fails" for uav in period["failed"] if uav not in before["failed"]]
        if period["allocation"] != before["allocation"]:
            changes.append("new plan")
        if changes:
            for axes in (top, bottom):
                axes.axvline(period["start_s"], color=RED, lw=1, ls="dashed")
            labels.avoid_lines(np.array([[(period["start_s"], y) for y in top.get_ylim()]]))
            point = period["start_s"], np.dot(top.get_ylim(), (0.8, 0.2))
            labels.add(", ".join(changes), point, 2, color=RED, rotation=90, fontsize=10)
    title = f"{literal(run.scenario.name)}: throughput and backlog over time"
    return captioned(figure, title, columns=4)
