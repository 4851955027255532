"""What was measured against what was predicted: throughput and outage."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from optimizer.channel import fading_cdf, planning_quantile
from optimizer.compiled import Floats
from sim.evidence.wording import rate_unit
from sim.plots.style import BLUE, GREY, ORANGE, RED, literal
from sim.simulation import Run

MOST_NAMED_PAIRS = 16


def _column(records: list[dict[str, Any]], key: str) -> Floats:
    return np.array([record[key] for record in records], dtype=float)


def throughput(run: Run) -> Figure:
    pairs = run.summary()["pairs"]
    number, planned, predicted, empirical = (
        _column(pairs, key) for key in ("pair", "planned_bps", "predicted_bps", "empirical_bps")
    )
    half = np.nan_to_num(_column(pairs, "ci_bps")[:, 1] - empirical)
    unit, size = rate_unit(planned.max())
    figure = Figure((7.2, 5.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    few = len(pairs) <= 40
    dots: dict[str, Any] = {
        "fmt": "o",
        "color": BLUE,
        "ms": 5 if few else 2,
        "capsize": 3 * few,
        "elinewidth": 1.2 if few else 0.5,
    }
    reach = 0.38 if few else 0.5
    top.hlines(
        planned / size,
        number - reach,
        number + reach,
        GREY,
        "dashed" if few else "solid",
        label="planned",
    )
    top.hlines(
        predicted / size,
        number - reach,
        number + reach,
        ORANGE,
        lw=2.5,
        label="predicted",
        zorder=3 - 2 * few,
    )
    top.errorbar(number, empirical / size, half / size, label="empirical, 95% interval", **dots)
    top.set_ylabel(f"Throughput ({unit})")
    top.margins(y=0.12)
    figure.suptitle(
        f"{literal(run.scenario.name)}: throughput of each pair (verdict: {run.verdict})"
    )
    figure.legend(loc="outside lower center", ncols=3)

    base = np.where(predicted > 0, predicted, np.nan)
    bottom.axhline(0, color=ORANGE, lw=2)
    bottom.errorbar(number, 100 * (empirical / base - 1), 100 * half / base, **dots)
    if np.isnan(base).all():
        bottom.text(
            0.5,
            0.7,
            "the model makes no prediction here",
            ha="center",
            transform=bottom.transAxes,
        )
    bottom.set(xlabel="Pair", ylabel="Against\npredicted (%)", xlim=(0.4, len(pairs) + 0.6))
    _label_pairs(bottom, [pair["name"] for pair in pairs])
    return figure


def _label_pairs(axes: Axes, names: list[str | None]) -> None:
    if len(names) > MOST_NAMED_PAIRS:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    labels = [f"{number} {literal(name or '', 18)}".strip() for number, name in enumerate(names, 1)]
    slanted = any(names)
    axes.set_xticks(
        range(1, len(names) + 1), labels, rotation=30 * slanted, ha="right" if slanted else "center"
    )


def outage(run: Run) -> Figure:
    summary = run.summary()
    links = [link for link in summary["links"] if link["elevation_deg"] is not None]
    figure = Figure((7.2, 4.4))
    axes = figure.subplots()
    target = 100 * summary["outage_target"]
    if curve := _exact_curve(run):
        axes.plot(
            curve[0], 100 * curve[1], color=ORANGE, lw=2.5, label="exact outage at the planned rate"
        )
    axes.axhline(target, color=RED, ls="dashed", lw=1.2, label=f"target, {target:.3g}%")
    if links:
        elevation, empirical = (
            _column(links, "elevation_deg"),
            100 * _column(links, "empirical_outage"),
        )
        errors = np.abs(100 * _column(links, "ci_outage").T - empirical)
        few = len(links) <= 80
        if not curve:
            axes.plot(
                elevation,
                100 * _column(links, "predicted_outage"),
                "_",
                color=ORANGE,
                ms=12,
                mew=2,
                label="predicted",
            )
        axes.errorbar(
            elevation,
            empirical,
            errors,
            fmt="o",
            color=BLUE,
            ms=4 if few else 2,
            elinewidth=1 if few else 0.3,
            label="each link, 95% interval",
        )
        if empirical.max() > 8 * target and empirical.min() > 0:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        else:
            axes.set_ylim(0, 1.1 * max(axes.get_ylim()[1], 1.3 * target))
    finding = "meets" if summary["meets_outage_target"] else "misses"
    axes.set(
        xlabel="Elevation (degrees)", ylabel="Outage (%)", xlim=(0, 90), xticks=range(0, 91, 15)
    )
    figure.suptitle(
        f"{literal(run.scenario.name)}: outage of the ground links ({finding} the target)"
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _exact_curve(run: Run) -> tuple[Floats, Floats] | None:
    """Outage against elevation, where elevation alone settles it."""
    planned, world = run.plan.scenario, run.scenario
    if (
        world.simulation.hover_sigma_m
        or planned.channel.path_loss_exponent != world.channel.path_loss_exponent
    ):
        return None
    elevation_rad = np.linspace(0, np.pi / 2, 181)
    weakening = planned.snr_per_watt_at_1m / world.snr_per_watt_at_1m
    least_fade = planning_quantile(planned.channel, elevation_rad) * weakening
    return np.degrees(elevation_rad), fading_cdf(world.channel, elevation_rad, least_fade)
