"""The ground from above, as shaded relief; and from the side, along the tightest links."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import PcolorImage

from optimizer import Link, Plan
from optimizer.channel import Obstacles, SideView
from optimizer.checks import cut_of
from optimizer.plan import antenna_points_m, chain_links
from scenarios.arrays import Floats
from scenarios.nodes import Node
from scenarios.place.terrain.ground import Ground
from sim.outputs.plots.style import BLUE, GREEN, ORANGE, RED, SKY, literal

PIXELS = 600
MOST_VIEWS = 6
# Pale, so that links and labels stand out.
TINTS = LinearSegmentedColormap.from_list("tints", ["#C9DDBE", "#EFE8C6", "#DCC3A3", "#F7F4F2"])
EARTH = "#B9A58A"


def view_m(shown_m: Floats, ground: Ground | None, border: float = 0.12) -> Floats:
    """(least or most, xy): a box round these (point, xy), within the elevation data, and not too
    narrow. Its `border` is a share of their extent."""
    border_m = max(border * np.ptp(shown_m, axis=0).max(), 3 * ground.cell_m if ground else 20)
    middle_m = (shown_m.min(axis=0) + shown_m.max(axis=0)) / 2
    half_m = np.ptp(shown_m, axis=0) / 2 + border_m
    half_m = np.maximum(half_m, 0.6 * half_m.max())
    box_m = np.array([middle_m - half_m, middle_m + half_m])
    return box_m.clip(*ground.warp.box) if ground else box_m


def relief_image(ground: Ground, box_m: Floats, pixels: int) -> tuple[np.ndarray, ScalarMappable]:
    """(row, column, rgb) in bytes, and the scale of its colours. A void is white."""
    (west, south), (east, north) = box_m
    step_m = max(east - west, north - south) / pixels
    across_m, down_m = np.arange(west, east, step_m), np.arange(north, south, -step_m)
    strips_m = (  # all at once is slow
        np.dstack(np.meshgrid(across_m, down_m[top : top + 20]))
        for top in range(0, len(down_m), 20)
    )
    heights_m = np.vstack([ground.height_m(strip_m) for strip_m in strips_m]).astype(np.float32)
    low_m, high_m = float(np.nanmin(heights_m)), float(np.nanmax(heights_m))
    scale = ScalarMappable(Normalize(low_m, max(high_m, low_m + 1)), TINTS)
    southward, eastward = np.gradient(heights_m, float(step_m))  # rows run from north to south
    to_east, to_north, upward = LightSource(315, 45).direction.tolist()
    light = (upward - to_east * eastward + to_north * southward) / np.sqrt(
        1 + eastward**2 + southward**2
    )
    shade = 0.62 + 0.45 * np.nan_to_num(light, nan=0.7).clip(0)
    tints = scale.to_rgba(np.nan_to_num(heights_m, nan=low_m), bytes=True)[..., :3]
    colours = (tints * shade[..., None]).clip(max=255).astype(np.uint8)
    colours[np.isnan(heights_m)] = 255
    return colours, scale


def show_picture(axes: Axes, box_m: Floats, picture: np.ndarray, **style: Any) -> PcolorImage:
    """Fills the axes, to scale. `imshow` is far slower, since it resamples in floats."""
    (west, south), (east, north) = box_m
    rows, columns = picture.shape[:2]
    edges_m = np.linspace(west, east, columns + 1), np.linspace(north, south, rows + 1)
    image = PcolorImage(axes, *edges_m, picture, extent=(west, east, south, north), **style)
    axes.add_image(image)
    axes.grid(False)
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_aspect("equal", adjustable="box")
    return image


def shaded_relief(axes: Axes, ground: Ground, shown_m: Floats) -> ScalarMappable:
    """Draws the ground round the (point, xy) that are shown, and returns its colours' scale."""
    box_m = view_m(shown_m, ground)
    colours, scale = relief_image(ground, box_m, PIXELS)
    show_picture(axes, box_m, colours, zorder=0)
    return scale


def side_views(plan: Plan, obstacles: Obstacles) -> Figure:
    nodes_m, planned = antenna_points_m(plan.scenario, plan.positions_m), obstacles.as_planned()
    # A hub's links, and those between UAVs, are one path for many pairs.
    links = [*plan.links, *chain_links(plan)]
    paths = {frozenset(map(tuple, cut_of(link, nodes_m)[:2])): link for link in links[::-1]}
    found = {link: obstacles.between(*cut_of(link, nodes_m)) for link in paths.values()}
    tightest = sorted(found, key=lambda link: -found[link].nu.item())[:MOST_VIEWS]
    columns = min(len(tightest), 2)
    rows = -(-len(tightest) // columns)
    # The panels are all alike, and to measure them for a layout takes as long as to draw them.
    figure = Figure((11, tall := 2.5 * rows + 1), layout="none")  # type: ignore[arg-type]
    figure.subplots_adjust(0.07, 0.9 / tall, 0.99, 1 - 0.85 / tall, wspace=0.16, hspace=0.68)
    for place, link in enumerate(tightest, 1):
        axes = figure.add_subplot(rows, columns, place)
        loss_db, nu = found[link].loss_db.item(), found[link].nu.item()
        if view := planned.along(link.direct).side_view(*cut_of(link, nodes_m)):
            _side_view(axes, view, link)
            state = f"clear by {-nu / np.sqrt(2):.2g} Fresnel radii" if nu < 0 else "blocked"
            state += f"; loses {loss_db:.1f} dB"
        else:
            state = "crosses a void in the elevation data"
        axes.set_title(f"{_ends_text(plan, link, is_turned(link, nodes_m))}\n{state}", fontsize=10)
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        handles |= zip(*axes.get_legend_handles_labels()[::-1], strict=True)
    title = f"{literal(plan.scenario.name)}: the links that pass closest to the ground"
    figure.suptitle(title, y=1 - 0.08 / tall)
    figure.legend(handles.values(), handles, loc="lower center", ncols=len(handles) or 1)
    return figure


def is_turned(link: Link, nodes_m: dict[str, Floats]) -> bool:
    """Whether the link's side view starts at its receiver."""
    return not np.array_equal(cut_of(link, nodes_m)[0], nodes_m[link.sender])


def _ends_text(plan: Plan, link: Link, turned: bool) -> str:
    """The link's two ends, in the order in which they are drawn."""

    def text(node: Node) -> str:
        name = None if node.is_relay else node.site or plan.scenario.pairs[node.index].name
        return f"{node.name} ({literal(name, 24)})" if name else node.name

    ends = (link.receiver, link.sender) if turned else (link.sender, link.receiver)
    return " and ".join(text(plan.scenario.nodes[end]) for end in ends)


def _side_view(axes: Axes, view: SideView, link: Link) -> None:
    along_km = view.along_m / 1e3
    low_m = min(view.ground_m.min(), (view.ray_m - view.fresnel_m).min())
    high_m = max(view.top_m.max(), (view.ray_m + view.fresnel_m).max())
    limits_m = low_m - 0.08 * (high_m - low_m), high_m + 0.08 * (high_m - low_m)
    axes.fill_between(along_km, limits_m[0], view.ground_m, color=EARTH, lw=0, label="ground")
    if (view.top_m > view.ground_m).any():
        axes.fill_between(
            along_km, view.ground_m, view.top_m, color=GREEN, alpha=0.45, lw=0, label="margin"
        )
    zone_m = view.ray_m - view.fresnel_m, view.ray_m + view.fresnel_m
    axes.fill_between(along_km, *zone_m, color=SKY, alpha=0.5, lw=0, label="first Fresnel zone")
    axes.plot(along_km, view.ray_m, color=BLUE, lw=1, label="ray")
    if (under := view.ray_m < view.ground_m).any():
        axes.plot(along_km, np.where(under, view.ray_m, np.nan), color=RED, label="underground")
    for end, is_uav in ((0, not link.on_ground), (-1, not link.direct)):
        style: Any = {"marker": "^", "c": ORANGE} if is_uav else {"marker": "o", "c": BLUE}
        axes.scatter(along_km[end], view.ray_m[end], s=50, edgecolors="black", zorder=5, **style)
    axes.set(xlabel="Distance (km)", ylabel="Above sea level (m)", ylim=limits_m)
    axes.margins(x=0.02)
    axes.locator_params(nbins=5)
