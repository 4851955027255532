"""Labels that keep clear of each other and of the markers.

Their sizes on the page are known only once the figure is laid out, so they are placed as it is
drawn. To lay it out first, and then draw it again with them, would slow every run.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import IdentityTransform

from scenarios.arrays import Floats

HALO = [withStroke(linewidth=2.5, foreground="white")]
# Lengths are in points. A label is tried at these distances from its marker, in each direction.
DISTANCES = np.array([0, 7, 14, 22, 31, 41, 53, 67, 84, 105, 130])
DIRECTIONS = np.exp(2j * np.pi * (0.25 + np.arange(24) / 24))
PADDING = 0.8
LEADER_STEPS = np.linspace(0.05, 0.95, 14)
# What a place costs, as so many points of distance.
ON_A_MARKER, BY_A_MARKER, ON_A_LEADER, ON_A_LINE, SLANTED = 300.0, 12.0, 25.0, 1.5, 1.0
BESIDE = 4.0  # a label this near to another marker may be taken for that one's
MOST_LINES = 150


class Labels(Artist):
    """Labels added first get the best places. One for which there is no room is left out."""

    zorder = 2.5  # drawn before the texts that it moves, and its leaders under the markers

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self._host = axes
        self._texts: list[tuple[Annotation, float]] = []
        self._markers = np.empty((0, 3))  # x and y in data, and a radius in points
        self._on_lines = np.empty((0, 2))
        self.set_in_layout(False)
        axes.add_artist(self)

    def add(self, text: str, point: Any, radius: float, **style: Any) -> None:
        """A label beside a marker of this radius, or on the point itself if that is 0."""
        style.setdefault("fontsize", 8)
        label = self._host.annotate(
            text, point, (0, 0), textcoords="offset points", ha="center", va="center", **style
        )
        label.set(path_effects=HALO, zorder=6, in_layout=False)
        self._texts.append((label, radius))

    def avoid_markers(self, points: Floats, radius: float) -> None:
        self._markers = np.vstack([self._markers, np.c_[points, np.full(len(points), radius)]])

    def avoid_lines(self, ends: Floats) -> None:
        """`ends` is (line, end, xy). Among very many lines, no place is better than another."""
        if len(ends) <= MOST_LINES:
            shares = np.linspace(0, 1, 30)[:, None, None]
            along = ends[:, 0] * shares + ends[:, 1] * (1 - shares)
            self._on_lines = np.vstack([self._on_lines, along.reshape(-1, 2)])

    def draw(self, renderer: Any) -> None:
        pixels = renderer.points_to_pixels(1)

        def on_page(points: Any) -> Floats:
            return self._host.transData.transform(points) / pixels

        markers = np.unique(self._markers, axis=0)
        frame = self._host.bbox.get_points() / pixels
        page = _Page(frame, on_page(markers[:, :2]), markers[:, 2:], on_page(self._on_lines))
        for label, radius in self._texts:
            label.set_visible(True)
            half = label.get_window_extent(renderer).size / pixels / 2 + PADDING
            offset = page.place(on_page(label.xy), half, radius)
            label.set_visible(offset is not None)
            label.xyann = (0, 0) if offset is None else tuple(offset)
        leaders = LineCollection(
            [each * pixels for each in page.leaders], colors="#333333", linewidths=0.45
        )
        leaders.set(transform=IdentityTransform(), figure=self.figure)
        leaders.draw(renderer)


class _Page:
    """What has been put on the axes so far, in points."""

    def __init__(self, frame: Floats, markers: Floats, radii: Floats, on_lines: Floats) -> None:
        self._frame, self._markers, self._radii, self._on_lines = frame, markers, radii, on_lines
        self._centres, self._halves, self._on_leaders = np.empty((3, 0, 2))
        self.leaders: list[Floats] = []

    def place(self, anchor: Floats, half: Floats, radius: float) -> Floats | None:
        """The offset of the middle of a label that is twice `half` in size."""
        best_cost, best = np.inf, None
        for distance in DISTANCES:
            if distance < best_cost:
                nearest, centres = _ring(anchor, half, radius + distance)
                costs = distance + self._costs(anchor, nearest, centres, half)
                if costs[way := costs.argmin()] < best_cost:
                    best_cost, best = costs[way], (distance, nearest[way], centres[way])
        if best is None:
            return None
        distance, nearest, centre = best
        self._centres = np.vstack([self._centres, centre])
        self._halves = np.vstack([self._halves, half])
        if distance and radius:
            self.leaders.append(np.array([anchor, nearest]))
            self._on_leaders = np.vstack([self._on_leaders, _along(anchor, nearest[None])])
        return centre - anchor

    def _costs(self, anchor: Floats, nearest: Floats, centres: Floats, half: Floats) -> Floats:
        leaders = _along(anchor, nearest)
        crossed = _count(leaders, self._centres, self._halves).reshape(len(centres), -1).any(axis=1)
        is_other = np.abs(self._markers - anchor).max(axis=1) > BESIDE
        costs = (
            ON_A_MARKER * _count(centres, self._markers, half + self._radii)
            + BY_A_MARKER
            * (_count(centres, self._markers[is_other], half + self._radii[is_other] + BESIDE) > 0)
            + ON_A_LEADER * (crossed + (_count(centres, self._on_leaders, half) > 0))
            + ON_A_LINE * _count(centres, self._on_lines, half).clip(max=3)
            + SLANTED * np.abs(np.imag(DIRECTIONS**2))
        )
        in_frame = (centres - half >= self._frame[0]) & (centres + half <= self._frame[1])
        is_free = _count(centres, self._centres, half + self._halves) == 0
        return np.where(in_frame.all(axis=1) & is_free, costs, np.inf)


def _ring(anchor: Floats, half: Floats, away: float) -> tuple[Floats, Floats]:
    """For each direction, the label's nearest point to the anchor, and its middle."""
    ways = np.c_[DIRECTIONS.real, DIRECTIONS.imag]
    ways /= np.abs(ways).max(axis=1, keepdims=True)  # onto a square, as the markers are taken to be
    nearest = anchor + (away + 1e-3) * ways
    return nearest, (nearest + ways * half if away else nearest)


def _along(start: Floats, ends: Floats) -> Floats:
    return (start + (ends - start)[:, None] * LEADER_STEPS[:, None]).reshape(-1, 2)


def _count(centres: Floats, others: Floats, reach: Floats) -> Any:
    """For each centre, how many of the others are within `reach` along both axes."""
    near = np.abs(centres[:, None] - others) < reach
    return (near[..., 0] & near[..., 1]).sum(axis=1)
