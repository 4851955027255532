"""What ns-3 delivers against what it is offered."""

from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.evidence.wording import rate_unit
from sim.outputs.plots.style import BLUE, GREY, ORANGE, captioned, literal
from sim.records.crosscheck import KEPT_SHARE, CrosscheckRecord

SETTINGS = {True: ("With RTS/CTS", BLUE, "o"), False: ("Without", ORANGE, "s")}


def delivered_against_offered(found: CrosscheckRecord) -> Figure:
    figure = Figure(figsize=(10, 4.6))
    scenario = found.plan.scenario
    rates_bps = [trial.rate_bps for series in found.series for trial in series.trials]
    unit, size = rate_unit(most_bps := max([found.planned_bps, *rates_bps]))
    each = "each pair" if {pair.weight for pair in scenario.pairs} == {1} else "a unit of weight"
    worst, mean = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, title, of_shares in (
        (worst, "The slowest pair", min),
        (mean, "The mean of all pairs", fmean),
    ):
        for series in found.series:
            trials = sorted(series.trials, key=lambda trial: trial.rate_bps)
            offered = [trial.rate_bps / size for trial in trials]
            shares = [of_shares([pair.share for pair in trial.pairs.values()]) for trial in trials]
            delivered = [rate * share for rate, share in zip(offered, shares, strict=True)]
            label, shade, marker = SETTINGS[series.rts]
            style = {"color": shade, "marker": marker, "markersize": 4, "linewidth": 1}
            axes.plot(offered, delivered, label=label, alpha=0.85, **style)
        axes.set(title=title, xlabel=f"Offered to {each} ({unit})")
    top = mean.get_ylim()[1] * 1.15
    for axes in (worst, mean):
        _guides(axes, found, size)
    worst.set(xlim=(0, 1.05 * most_bps / size), ylim=(0, top), ylabel=f"Delivered ({unit})")
    handles, labels = worst.get_legend_handles_labels()
    title = f"{literal(scenario.name)}: plain Wi-Fi in ns-3, with a line for each seed"
    return captioned(figure, title, 6, dict(zip(labels, handles, strict=True)))


def _guides(axes: Axes, found: CrosscheckRecord, size: float) -> None:
    thin = {"color": GREY, "linewidth": 0.8, "zorder": 1}
    axes.axline((0, 0), slope=1, label="All arrives", **thin)  # type: ignore[arg-type]
    axes.axline((0, 0), slope=KEPT_SHARE, linestyle=":", label=f"{KEPT_SHARE:.0%} arrives", **thin)  # type: ignore[arg-type]
    axes.axvline(found.planned_bps / size, color="black", linestyle="--", label="The plan's rate")
    if sustained_bps := found.best.sustained_bps:
        shade = SETTINGS[found.best.rts][1]
        axes.axvline(sustained_bps / size, color=shade, linestyle="-.", label="Sustained")
