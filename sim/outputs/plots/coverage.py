"""Where a moving radio is in touch: as mapped, along a track, and as a run found it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from optimizer import Plan
from optimizer.coverage import Reception, reception
from optimizer.plan import uav_label
from scenarios.arrays import Floats
from scenarios.place.area import Region
from sim.evidence.area.findings import LOST_BELOW, contact_along
from sim.evidence.wording import rate_text
from sim.outputs import cells as mapped
from sim.outputs.plots.labels import HALO, Labels
from sim.outputs.plots.placement import captioned_plan, plan_view
from sim.outputs.plots.style import BLUE, GREY, ORANGE, RED, captioned, literal
from sim.outputs.plots.terrain import relief_image, show_picture
from sim.records.run import RunRecord
from sim.simulator.area import Radios

MOST_PIXELS, RELIEF_PIXELS = 1200, 600
TRACK_SPOTS, MOST_RADIOS = 2000, 20_000
NAMED_GAPS, MOST_NAMED = 5, 13
RELAY_COLOURS = (
    *("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377"),
    *("#EE7733", "#332288", "#44AA99", "#DDAACC", "#885522", "#99DD88"),
)


def coverage_map(plan: Plan, cells: mapped.Cells, in_full: bool) -> Figure:
    """The margin and, `in_full`, the relay and the rate too. A track is also shown laid out."""
    area = plan.scenario.coverage
    region = Region(area) if area and area.track else None
    panels: Any = [["map", "relay"], ["map", "rate"]] if in_full else [["map"], ["map"]]
    track_row = [["track"] * len(panels[0])] if region else []
    width_m, height_m = np.ptp(cells.grid.box_m, axis=0)
    tall = float(np.clip(7.6 * height_m / width_m, 4.4 if in_full else 3, 8))
    figure = Figure((13.2 if in_full else 8.8, tall + 1.5 + (2.2 if region else 0)))
    axes = figure.subplot_mosaic(
        panels + track_row,
        width_ratios=[2.1, 1][: len(panels[0])],
        height_ratios=[tall / 2, tall / 2, 1.7][: 3 if region else 2],
    )
    _margins(axes["map"], plan, cells)
    if in_full:
        _relays(axes["relay"], plan, cells)
        _rates(axes["rate"], plan, cells)
    if region:
        _along(axes["track"], region, reception(cells.chains, region.even_m(TRACK_SPOTS)))
    entries = {name: Patch(color=colour, alpha=0.75) for name, colour in mapped.key().items()}
    team = cells.chains.links.team
    title = (
        f"{literal(plan.scenario.name)}: where a radio {team.antenna_height_m:g} m up reaches "
        f"{literal(team.base.site or team.base.name, 24)}"
    )
    return captioned_plan(figure, title, [plan], entries)


def _over_relief(plan: Plan, cells: mapped.Cells) -> mapped.Pixels:
    """As one picture, since Matplotlib is slow to blend two."""
    margins, ground = cells.pixels(MOST_PIXELS), plan.scenario.place.ground
    if not ground:
        return margins
    grey = relief_image(ground, cells.grid.box_m, RELIEF_PIXELS)[0].mean(axis=2)
    relief = Image.fromarray(np.interp(grey / 255, (0.3, 0.95), (0, 255)).astype(np.uint8))
    size = max(relief.size, margins.shape[1::-1])
    above = Image.fromarray(margins).resize(size, Image.Resampling.BILINEAR)
    return np.asarray(Image.alpha_composite(relief.resize(size).convert("RGBA"), above))


def _margins(axes: Axes, plan: Plan, cells: mapped.Cells) -> None:
    plan_view(axes, plan, labels=True, with_relief=False)
    show_picture(axes, cells.grid.box_m, _over_relief(plan, cells), zorder=0.5)
    axes.set_title("The margin of the strongest link")
    if (cover := plan.coverage) and plan.scenario.coverage:
        noun = "track" if plan.scenario.coverage.track else "area"
        axes.set_title(
            f"The margin of the strongest link. The plan covers {cover.share:.1%} of the {noun}"
        )
        for number, gap in enumerate(cover.gaps[:NAMED_GAPS], 1):
            style: Any = {"ha": "center", "va": "center", "size": 8, "path_effects": HALO}
            axes.annotate(f"gap {number}", gap.position_m, color=mapped.LOST, zorder=5.5, **style)


def _fleet(axes: Axes, plan: Plan) -> None:
    x_m, y_m, _ = plan.positions_m.T
    axes.scatter(x_m, y_m, s=45, c=ORANGE, marker="^", ec="black", lw=0.7, zorder=3)


def _small(axes: Axes, plan: Plan, title: str) -> None:
    _fleet(axes, plan)
    axes.set(xticks=[], yticks=[], title=title, facecolor="#EEEEEE")


def _relays(axes: Axes, plan: Plan, cells: mapped.Cells) -> None:
    base = cells.chains.base
    colours = [*(RELAY_COLOURS[relay % len(RELAY_COLOURS)] for relay in range(base)), "#555555"]
    stations = np.ma.masked_less(cells.shaped(cells.found.station, MOST_PIXELS), 0)
    scale: Any = {"cmap": ListedColormap(colours), "norm": Normalize(-0.5, base + 0.5)}
    _small(axes, plan, "The relay at its other end")
    image = show_picture(axes, cells.grid.box_m, stations, **scale)
    names = [*(uav_label(plan.scenario, relay) for relay in range(base)), "base"]
    if len(names) <= MOST_NAMED:
        axes.figure.colorbar(image, shrink=0.9).set_ticks(range(len(names)), labels=names)
        return
    labels = Labels(axes)
    for name, point_m in zip(names, plan.positions_m[:, :2], strict=False):
        labels.add(name, point_m, 3, fontsize=6)


def _rates(axes: Axes, plan: Plan, cells: mapped.Cells) -> None:
    rates_bps = np.ma.masked_less_equal(cells.shaped(cells.found.rate_bps, MOST_PIXELS), 0)
    _small(axes, plan, "A lone radio's rate to the base")
    low, high = (rates_bps.min(), rates_bps.max()) if rates_bps.count() else (1.0, 1.0)
    scale = LogNorm(low / 1.05, high * 1.05)
    image = show_picture(axes, cells.grid.box_m, rates_bps, norm=scale, cmap="viridis")
    if rates_bps.count():
        ticks = np.unique([float(f"{bps:.3g}") for bps in np.geomspace(low, high, 5)])
        bar = axes.figure.colorbar(image, shrink=0.9)
        bar.set_ticks(ticks.tolist(), labels=[rate_text(bps) for bps in ticks])
        bar.minorticks_off()


def _along_km(region: Region, count: int) -> Floats:
    return (np.arange(count) + 0.5) * region.spacing_m(count) / 1e3


def _along(axes: Axes, region: Region, found: Reception) -> None:
    along_km = _along_km(region, len(found.margin_db))
    axes.plot(along_km, found.margin_db.clip(-30), color=BLUE, lw=1)
    axes.axhline(0, color="black", lw=0.8)
    for where, colour in ((~found.covered, mapped.LOST), (found.doubtful, mapped.DOUBTFUL)):
        whole: Any = {"transform": axes.get_xaxis_transform(), "lw": 0.5, "alpha": 0.45}
        axes.fill_between(along_km, 0, 1, where.tolist(), color=colour, **whole)
    axes.set(xlabel="Along the track (km)", ylabel="Margin (dB)", xlim=(0, region.size / 1e3))


def contact(run: RunRecord) -> Figure:
    """Where the simulated radios stood and how they fared, beside what was predicted."""
    assert run.scenario.coverage and run._radios
    region, radios, judged = Region(run.scenario.coverage), run._radios, run.summary()["coverage"]
    figure = Figure((11.5, 5.2), layout="constrained" if region.is_track else "compressed")
    where, shares = figure.subplots(1, 2, width_ratios=[1.5, 1])
    if region.is_track:
        along = contact_along(radios)
        along_km = _along_km(region, len(along))
        where.fill_between(along_km, 100 * along, step="mid", color=BLUE, alpha=0.5, lw=0)
        for place, lost in enumerate(judged["lost"]):
            span_km = lost["from_m"] / 1e3, (lost["from_m"] + lost["length_m"]) / 1e3
            label = None if place else f"longest stretches under {LOST_BELOW:.0%}"
            where.axvspan(*span_km, color=RED, alpha=0.3, lw=0, label=label)
        where.set(xlabel="Along the track (km)", ylabel="Slots in contact (%)", ylim=(0, 102))
        where.set(title="Where a team loses contact", xlim=(0, region.size / 1e3))
    else:
        _radios(where, run.plan, radios, region)
    numbers = np.arange(1, len(radios.covered) + 1)
    for key, name, colour in (("covered", "covered", BLUE), ("contact", "slots in contact", RED)):
        predicted = 100 * np.array(judged[key]["predicted_in_each"])
        empirical = 100 * getattr(radios, key).mean(axis=1)
        shares.plot(numbers, predicted, "_", ms=9, color=colour, label=f"{name}, predicted")
        shares.plot(numbers, empirical, "o", ms=4, color=colour, label=f"{name}, simulated")
    shares.axhline(100 * judged["planned"], color=GREY, ls="dashed", label="planned share")
    shares.set(xlabel="Replication", ylabel="Share (%)", title=f"The verdict: {judged['verdict']}")
    shares.xaxis.get_major_locator().set_params(integer=True)
    title = f"{literal(run.scenario.name)}: {judged['radios']:,} radios at random places"
    return captioned(figure, title, columns=3)


def _radios(axes: Axes, plan: Plan, radios: Radios, region: Region) -> None:
    step = -(-radios.along.size // MOST_RADIOS)
    along, across, contact = (
        each.ravel()[::step] for each in (radios.along, radios.across, radios.contact)
    )
    spots_m, scale = region.at_m(along, across), ScalarMappable(Normalize(0, 108), "magma")
    for share in np.unique(contact)[::-1]:  # dots of one colour are far quicker to draw
        colour = scale.to_rgba(100 * share)
        axes.plot(*spots_m[contact == share].T, "o", ms=2, mew=0, color=colour, zorder=1)
    bar = axes.figure.colorbar(scale, ax=axes, label="Slots in contact (%)", shrink=0.8)
    bar.ax.set_ylim(0, 100)
    for line_m in region.lines_m:
        axes.plot(*line_m.T, color="black", lw=1)
    _fleet(axes, plan)
    axes.set(xlabel="East (m)", ylabel="North (m)", title="Each dot is a radio", aspect="equal")
