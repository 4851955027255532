"""The two Bokeh figures of the map. The page's script fills the sources that start empty."""

import base64
import io
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.plotting import figure
from PIL import Image

from optimizer import Plan
from scenarios.arrays import Floats
from scenarios.place.area import Coverage, Region
from scenarios.place.terrain.ground import Ground
from sim.outputs.maps.flights import Edge, ways_m
from sim.outputs.plots.placement import AREA_COLOUR, FEW_PAIRS, flows, unserved_m
from sim.outputs.plots.style import BLUE, GREEN, ORANGE, RED, SKY
from sim.outputs.plots.terrain import EARTH, relief_image

PIXELS_A_CELL, RELIEF_PIXELS_RANGE = 4, (400, 1600)
BARE: dict[str, Any] = {"sizing_mode": "stretch_both", "tools": "", "toolbar_location": None}


def _source(name: str, *columns: str) -> models.ColumnDataSource:
    return models.ColumnDataSource({column: [] for column in columns}, name=name)


def _calls(function: str) -> models.CustomJS:
    return models.CustomJS(code=f"explorer.{function}(cb_obj)", module=False)


def map_figure(
    plan: Plan, ground: Ground | None, view_m: Floats, shown_m: Floats, edges: list[Edge]
) -> Any:
    (west, south), (east, north) = view_m.tolist()
    ranges: dict[str, Any] = {"x_range": (west, east), "y_range": (south, north)}
    plot = figure(name="map", min_border=0, outline_line_color=None, **ranges, **BARE)
    plot.axis.visible, plot.grid.visible = False, not ground
    plot.add_tools(models.PanTool(), zoom := models.WheelZoomTool(maintain_focus=False))
    plot.toolbar.active_scroll = zoom  # on a touch screen it also takes the pinch
    if ground:
        _relief(plot, ground)
    plot.image_url("url", "x", "y", "w", "h", source=_source("coverage", "url", "x", "y", "w", "h"))
    bands = _source("bands", "xs", "ys", "colour")
    alpha = 0.6 if ground else 0.4
    plot.multi_polygons(
        "xs", "ys", fill_color="colour", fill_alpha=alpha, line_color=None, source=bands
    )
    contours = _source("contours", "xs", "ys", "width")
    plot.multi_line("xs", "ys", line_color="#2B1247", line_width="width", source=contours)
    if plan.scenario.place.zones:
        _zones(plot, plan, shown_m)
    if plan.trips:
        _flights(plot, plan, edges)
    if plan.scenario.coverage:
        _area(plot, plan.scenario.coverage)
    _network(plot, plan)
    _labels(plot)
    spot = _source("spot", "x", "y")
    for colour, width in (("white", 6), ("black", 2.5)):
        plot.scatter(
            "x", "y", marker="cross", size=22, line_color=colour, line_width=width, source=spot
        )
    scale = models.ScaleBar(range=plot.x_range, unit="m", location="bottom_left", bar_length=0.15)
    scale.update(margin=5, padding=4, label_standoff=2, background_fill_alpha=0.8)
    plot.add_layout(scale)
    plot.js_on_event(events.Tap, _calls("tap"))
    plot.js_on_event(events.MouseMove, _calls("point"))
    plot.js_on_event(events.RangesUpdate, _calls("label"))
    for side in ("inner_width", "inner_height"):
        plot.js_on_change(side, _calls("resize"))
    return plot


def _labels(plot: Any) -> None:
    plot.text(
        "x",
        "y",
        "text",
        x_offset="dx",
        y_offset="dy",
        text_font={"value": "sans-serif"},
        text_font_size="12px",
        text_font_style="weight",
        text_color="colour",
        text_align="center",
        text_baseline="middle",
        background_fill_color="white",
        background_fill_alpha=0.75,
        padding=1,
        source=_source("labels", "x", "y", "text", "dx", "dy", "weight", "colour"),
    )


def _relief(plot: Any, ground: Ground) -> None:
    (west, south), (east, north) = ground.warp.box.tolist()
    side_m = max(east - west, north - south)
    pixels = int(np.clip(PIXELS_A_CELL * side_m / ground.cell_m, *RELIEF_PIXELS_RANGE))
    colours, _ = relief_image(ground, ground.warp.box, pixels)
    Image.fromarray(colours).save(jpeg := io.BytesIO(), "JPEG", quality=88)
    url = f"data:image/jpeg;base64,{base64.b64encode(jpeg.getvalue()).decode()}"
    # A pixel holds the height at its middle, and the first is at the box's corner.
    step_m, (rows, columns, _) = side_m / pixels, colours.shape
    plot.image_url([url], west - step_m / 2, north + step_m / 2, columns * step_m, rows * step_m)


def _zones(plot: Any, plan: Plan, shown_m: Floats) -> None:
    from sim.outputs.plots.zones import rings_m

    polygons = rings_m(plan.scenario, shown_m)
    xs, ys = (
        [[[ring[:, axis].round(2).tolist() for ring in rings]] for rings in polygons]
        for axis in (0, 1)
    )
    plot.multi_polygons(xs, ys, fill_color=RED, fill_alpha=0.15, line_color=RED)


def _flights(plot: Any, plan: Plan, edges: list[Edge]) -> None:
    def lines(name: str, lines_m: list[Floats], **style: Any) -> None:
        xs, ys = ([line_m[:, axis].round(1).tolist() for line_m in lines_m] for axis in (0, 1))
        plot.multi_line(xs, ys, name=name, **style)

    if edges:
        colours = [edge.colour for edge in edges]
        lines("reach", [edge.points_m for edge in edges], line_color=colours, line_width=2.5)
    lines("flights", ways_m(plan), line_color="black", line_dash="dashed", line_width=1.5)
    x_m, y_m = np.reshape([base.position for base in plan.scenario.bases], (-1, 2)).T
    plot.scatter(
        x_m, y_m, marker="diamond", size=30, fill_color=None, line_color="black", line_width=2
    )


def _area(plot: Any, area: Coverage) -> None:
    xs, ys = ([m[:, axis].round(1).tolist() for m in Region(area).lines_m] for axis in (0, 1))
    plot.multi_line(xs, ys, line_color="white", line_width=4)
    plot.multi_line(xs, ys, line_color=AREA_COLOUR, line_width=2, name="area")
    plot.scatter(*area.base, marker="star", size=19, fill_color="white", line_color="black")


def _network(plot: Any, plan: Plan) -> None:
    ends_m, colours, widths = flows(plan)
    (x0, y0), (x1, y1) = ends_m[..., :2].transpose(1, 2, 0)
    plot.segment(
        x0, y0, x1, y1, color=colours, line_width=1.5 * widths + 0.3, alpha=0.7, name="links"
    )
    pairs = len(plan.scenario.pairs)
    size = 9 if pairs <= FEW_PAIRS else 7 if pairs <= 200 else 4
    antennas_m = np.reshape(plan.scenario.antennas_m, (-1, 2, 3))
    sources_m, destinations_m = antennas_m.transpose(1, 2, 0)[:, :2]
    plot.scatter(*destinations_m, marker="square", size=size + 2, color=GREEN, name="destinations")
    plot.scatter(
        *sources_m, size=size, fill_color=BLUE, line_color="white", line_width=0.5, name="sources"
    )
    if plan.unserved:
        crosses = {"marker": "x", "size": 2 * size, "color": "black", "line_width": 1.5}
        plot.scatter(*unserved_m(plan).T, name="unserved", **crosses)
    route = _source("route", "x0", "y0", "x1", "y1", "colour", "width", "halo")
    plot.segment(color="white", line_width="halo", alpha=0.8, source=route)
    plot.segment(color="colour", line_width="width", source=route)
    fills = [ORANGE if relay.flies else "#555555" for relay in plan.scenario.nodes.relays]
    x_m, y_m, _ = plan.positions_m.T
    plot.scatter(x_m, y_m, marker="triangle", size=17, fill_color=fills, line_color="black")


def side_figure() -> Any:
    axes: dict[str, Any] = {"x_axis_label": "Distance (km)", "y_axis_label": "Above sea level (m)"}
    plot = figure(name="side", **axes, **BARE)
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color, plot.y_range.range_padding = None, 0.03
    cut = _source("cut", "km", "floor", "ground", "top", "low", "ray", "high")
    cut.data = {column: [0, 1] for column in cut.data}  # Bokeh warns of a plot with no data
    plot.varea("km", "floor", "ground", color=EARTH, source=cut)
    plot.varea("km", "ground", "top", color=GREEN, alpha=0.45, source=cut)
    plot.varea("km", "low", "high", color=SKY, alpha=0.5, source=cut)
    plot.line("km", "ray", color=BLUE, line_width=1.5, source=cut)
    return plot
