"""No-fly zones on a plot. A scenario may have thousands, and most of them out of view."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.place.zones import polygons_in
from sim.outputs.plots.style import RED

MOST_NAMES = 10
FILL = "#D55E0022"


def _near(scenario: Scenario, points_m: Floats, spread: float) -> list[tuple[str | None, Any]]:
    """Each zone's name and its part within `spread` times the points' extent of their middle."""
    low_m, high_m = points_m[:, :2].min(axis=0), points_m[:, :2].max(axis=0)
    middle_m, half_m = (low_m + high_m) / 2, spread * max((high_m - low_m).max(), 1) / 2
    view = shapely.box(*(middle_m - half_m), *(middle_m + half_m))
    shapes = ((zone.name, zone.shape() & view) for zone in scenario.place.zones)
    return [(name, shape) for name, shape in shapes if shape.area]


def rings_m(scenario: Scenario, points_m: Floats) -> list[list[Floats]]:
    """Of each polygon that a plot of these points may show: its outline, and then its holes."""
    shapes = [shape for _, shape in _near(scenario, points_m, spread=8)]
    # A hole is filled unless it turns the other way.
    parts = map(orient, polygons_in(np.array(shapes, object)))
    return [list(map(shapely.get_coordinates, shapely.get_rings(part))) for part in parts]


def draw_zones(axes: Axes, scenario: Scenario, points_m: Floats) -> None:
    if polygons := rings_m(scenario, points_m):
        paths = (Path(ring, closed=True) for rings in polygons for ring in rings)
        whole = Path.make_compound_path(*paths)
        patch = PathPatch(whole, fc=FILL, ec=RED, lw=0.8, label="no-fly zone")
        axes.add_artist(patch)  # a large zone must not shrink the view


def edges_m(scenario: Scenario, x_limits_m: Any, y_limits_m: Any) -> Floats:
    """The zones' edges inside a rectangle, as one line with NaN at its breaks."""
    edges = shapely.boundary([zone.shape() for zone in scenario.place.zones])
    inside = shapely.clip_by_rect(edges, *np.transpose([x_limits_m, y_limits_m]).flat)
    nan_row = np.full((1, 2), np.nan)
    lines_m = (shapely.get_coordinates(line) for line in shapely.get_parts(inside))
    return np.vstack([nan_row, *(each for line_m in lines_m for each in (line_m, nan_row))])


def zone_names(scenario: Scenario, points_m: Floats, most: int = MOST_NAMES) -> dict[str, Floats]:
    """Where to name the largest zones that are in view."""
    largest = sorted(_near(scenario, points_m, spread=1.2), key=lambda zone: -zone[1].area)
    places: dict[str, Floats] = {}
    for name, shape in largest:
        if name and len(places) < most:
            places.setdefault(name, np.array(shape.representative_point().coords[0]))
    return places
