"""A flight log with its fit, and the tail of the samples that were held out."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sim.evidence.wording import share_text
from sim.outputs.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, literal
from sim.records.calibration import Calibration

MOST_DOTS = 20_000
MOST_NAMED_FOLDS = 5


def fit_and_tail(found: Calibration) -> Figure:
    figure = Figure((10.5, 4.6))
    fit, tail = figure.subplots(1, 2, width_ratios=(3, 2))
    _fit(fit, found)
    _tail(tail, found)
    figure.suptitle(f"{literal(Path(found.log.origin).name)}: a channel fitted to the flight log")
    return figure


def _fit(axes: Axes, found: Calibration) -> None:
    fit, every = found.fit, len(found.distance_m) // MOST_DOTS + 1
    few = len(found.distance_m) < 500
    axes.plot(
        found.distance_m[::every],
        found.gain_db[::every],
        ".",
        color=SKY,
        ms=5 if few else 2.5,
        label="samples",
    )
    span_m = np.array([found.distance_m.min(), found.distance_m.max()])
    axes.plot(span_m, fit.level_db(span_m), color=BLUE, lw=2, label="fitted mean")
    axes.plot(
        span_m,
        fit.level_db(span_m, found.outage),
        color=RED,
        ls="dashed",
        label=f"fitted {share_text(found.outage)} level",
    )
    axes.set(
        xscale="log",
        xlabel="Distance (m)",
        ylabel="Gain (dB)" if found.log.is_calibrated else "Received power, uncalibrated (dBm)",
        title=f"Exponent {fit.path_loss_exponent:.2f}, shadowing {fit.shadowing_db:.1f} dB",
    )
    ratio = span_m[1] / span_m[0]
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1,) if ratio > 1000 else (1, 2, 5) if ratio > 8 else range(1, 10))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower left")


def _tail(axes: Axes, found: Calibration) -> None:
    least = min(max(3 / len(found.distance_m), 1e-4), found.outage / 2)
    chances = np.geomspace(least, 0.5, 40)
    axes.plot(chances, chances, color=ORANGE, lw=2.5, label="as fitted")

    def draw(shares: list[float], **style: Any) -> None:
        axes.plot(chances, np.where(np.array(shares) > 0, shares, np.nan), **style)

    named = len(found.folds) <= MOST_NAMED_FOLDS
    for number, fold in enumerate(found.folds):
        draw(
            [found.below(fold, chance).mean() for chance in chances],
            color=(BLUE, GREEN, RED, PURPLE, SKY)[number] if named else GREY,
            lw=0.9,
            label=literal(fold.name, 24) if named else None,
        )
    draw(
        [found.held_out_outage(chance) for chance in chances],
        color="black",
        lw=2,
        label="all held out",
    )
    unread = f", leaving out {found.log.unread:,} with no reading" if found.log.unread else ""
    axes.set(
        xscale="log",
        yscale="log",
        xlabel="Fitted chance of falling below a level",
        ylabel=f"Share that did{unread}",
        title="Held out: above the line is worse than fitted",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: share_text(value)))
        axis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper left")
