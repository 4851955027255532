"""A flight log with its fit, and the tail of the samples that were held out."""

from pathlib import Path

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
    size = 5 if len(found.distance_m) < 500 else 2.5
    samples = found.distance_m[::every], found.gain_db[::every]
    axes.plot(*samples, ".", color=SKY, ms=size, label="samples")
    span_m = np.array([found.distance_m.min(), found.distance_m.max()])
    axes.plot(span_m, fit.level_db(span_m), color=BLUE, lw=2, label="fitted mean")
    level = f"fitted {share_text(found.outage)} level"
    axes.plot(span_m, fit.level_db(span_m, found.outage), color=RED, ls="dashed", label=level)
    axes.set(
        xscale="log",
        xlabel="Distance (m)",
        ylabel="Gain (dB)" if found.log.is_calibrated else "Received power, uncalibrated (dBm)",
        title=f"Exponent {fit.path_loss_exponent:.2f}, shadowing {fit.shadowing_db:.1f} dB",
    )
    ratio = span_m[1] / span_m[0]
    multiples = (1,) if ratio > 1000 else (1, 2, 5) if ratio > 8 else range(1, 10)
    axes.xaxis.set_major_locator(LogLocator(subs=multiples))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower left")


def _tail(axes: Axes, found: Calibration) -> None:
    least = min(max(3 / len(found.distance_m), 1e-4), found.outage / 2)
    chances = np.geomspace(least, 0.5, 40)
    axes.plot(chances, chances, color=ORANGE, lw=2.5, label="as fitted")

    def draw(shares: list[float], colour: str, width: float, label: str | None) -> None:
        seen = np.where(np.array(shares) > 0, shares, np.nan)
        axes.plot(chances, seen, color=colour, lw=width, label=label)

    for number, fold in enumerate(found.folds):
        shares = [found.below(fold, chance).mean() for chance in chances]
        if len(found.folds) <= MOST_NAMED_FOLDS:
            draw(shares, (BLUE, GREEN, RED, PURPLE, SKY)[number], 0.9, literal(fold.name, 24))
        else:
            draw(shares, GREY, 0.9, None)
    draw([found.held_out_outage(chance) for chance in chances], "black", 2, "all held out")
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
