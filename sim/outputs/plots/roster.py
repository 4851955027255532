"""A roster as a timeline: a row for each aircraft, in strips of a few hours."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from scenarios.arrays import Floats
from scenarios.errors import counted
from sim.outputs.clock import Clock
from sim.outputs.plots.style import COLOURS, GREY, captioned, literal
from sim.roster.making import Roster
from sim.roster.sorties import Sortie

WIDTH_INCHES, ROW_INCHES, MOST_INCHES = 11.7, 0.3, 16.5  # it fits A3, or A4 if it is short
SORTIES_ACROSS, MOST_SORTIES_ACROSS = 8, 12  # more than the second leave no room for their times
TICKS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
SHADES = COLOURS[:-1]  # not black, on which nothing can be written


def timeline(name: str, roster: Roster, turnaround_s: float, clock: Clock) -> Figure:
    crew = sorted(
        {(each.aircraft, each.base) for each in roster.sorties}, key=lambda c: int(c[0][1:])
    )
    rows = {aircraft: row for row, (aircraft, _) in enumerate(crew)}
    end_s = max(each.land_s for each in roster.sorties)
    flight_s = float(np.median([each.land_s - each.takeoff_s for each in roster.sorties]))
    most_strips = max(int(MOST_INCHES / (ROW_INCHES * (len(rows) + 1.5))), 1)
    strips = min(math.ceil(end_s / (SORTIES_ACROSS * flight_s)), most_strips)
    tick_s = 60 * next(each for each in TICKS_MIN if end_s / strips / (60 * each) <= 18)
    lead_s = (clock.start_s or 0) % tick_s  # so that the ticks fall on round times
    strip_s = math.ceil((end_s + lead_s) / strips / tick_s) * tick_s
    strips = math.ceil((end_s + lead_s) / strip_s)
    row_inches = min(ROW_INCHES, MOST_INCHES / len(rows))
    has_room = strip_s <= MOST_SORTIES_ACROSS * flight_s and row_inches > 0.15
    figure = Figure((WIDTH_INCHES, 1.3 + strips * row_inches * (len(rows) + 1.5)))
    names = [
        f"{aircraft}, {literal(base, 16)}" if len(roster.aircraft) > 1 else aircraft
        for aircraft, base in crew
    ]
    for strip, axes in enumerate(figure.subplots(strips, squeeze=False).ravel()):
        ticks_s = strip * strip_s - lead_s + np.arange(0.0, strip_s + 1, tick_s)
        shown = [
            s
            for s in roster.sorties
            if s.land_s + turnaround_s > ticks_s[0] and s.takeoff_s < ticks_s[-1]
        ]
        _bars(axes, shown, rows, turnaround_s)
        if has_room:
            _times(axes, shown, ticks_s, rows, clock)
        for edge_s in (roster.up_s, roster.down_s):
            axes.axvline(edge_s, color="black", ls="dashed", lw=1, zorder=1)
        axes.set_xticks(ticks_s, [clock.minute(each) for each in ticks_s], fontsize=8)
        axes.set_yticks(range(len(rows)), names, fontsize=min(9, 55 * row_inches))
        axes.set(xlim=ticks_s[[0, -1]], ylim=(len(rows) - 0.5, -0.5))
        axes.grid(False, axis="y")
    title = (
        f"{literal(name)}: {len(rows)} aircraft, {counted(len(roster.sorties), 'sortie')}; in "
        f"service {clock.span(roster.up_s, roster.down_s)}"
    )
    figure.axes[0].set_title(
        "Each bar has its station and its take-off time"
        if has_room
        else "roster.csv has the times",
        fontsize=9,
        color=GREY,
    )
    entries = _legend(roster)
    return captioned(figure, title, len(entries), entries)


def _shade(uav: str, strength: float = 0.75) -> tuple[float, ...]:
    colour = to_rgb(SHADES[(int(uav[1:]) - 1) % len(SHADES)])
    return tuple(1 - strength * (1 - part) for part in colour)


def _bars(axes: Axes, sorties: list[Sortie], rows: dict[str, int], turnaround_s: float) -> None:
    boxes, shades = [], list[Any]()
    for each in sorties:
        row = rows[each.aircraft]
        for start_s, end_s, half, shade in (
            (each.land_s, each.land_s + turnaround_s, 0.08, "#999999"),
            (each.takeoff_s, each.land_s, 0.38, _shade(each.uav, 0.25)),
            (each.arrive_s, each.leave_s, 0.38, _shade(each.uav)),
        ):
            low, high = row - half, row + half
            boxes.append([(start_s, low), (end_s, low), (end_s, high), (start_s, high)])
            shades.append(shade)
    axes.add_collection(PolyCollection(boxes, facecolors=shades, linewidths=0))


def _times(
    axes: Axes, sorties: list[Sortie], ticks_s: Floats, rows: dict[str, int], clock: Clock
) -> None:
    """A sortie is named in the strip that has most of it."""
    for each in sorties:
        if ticks_s[0] <= (each.takeoff_s + each.land_s) / 2 < ticks_s[-1]:
            place = max(each.takeoff_s, ticks_s[0]), rows[each.aircraft]
            text = f" {each.uav} {clock(each.takeoff_s)}"
            axes.text(*place, text, size=7, va="center", in_layout=False)


def _legend(roster: Roster) -> dict[str, Any]:
    uavs = sorted({each.uav for each in roster.sorties}, key=lambda uav: int(uav[1:]))
    entries = {f"on station at {uav}": Patch(fc=_shade(uav)) for uav in uavs}
    if len(uavs) > len(SHADES):
        entries = {"on station": Patch(fc=_shade(uavs[0]))}
    return entries | {
        "out or back": Patch(fc=_shade(uavs[0], 0.25)),
        "turnaround": Patch(fc="#999999"),
    }
