"""Where the UAVs hover, and how the traffic flows."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from optimizer import Link, Plan
from optimizer.plan import chain_links, node_positions_m, uav_label
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.errors import counted
from scenarios.place.area import Coverage, Region
from sim.outputs.plots.labels import HALO, Labels
from sim.outputs.plots.style import BLUE, GREEN, GREY, ORANGE, RED, literal
from sim.outputs.plots.terrain import shaded_relief
from sim.outputs.sites import sites_of

MOST_LABELS = 100  # of sites; past that, only hubs are named
MOST_HEIGHTS = 12  # of UAVs, in their labels
FEW_PAIRS = 40  # more have smaller markers
MARKER_RADII, UAV_RADIUS = (4.0, 2.2), 5.5  # in points
BASE_RADIUS, WIDEST_VIEW = 9.0, 2.5  # in points; and over the width of the network
KINDS = {"uplink": BLUE, "UAV to UAV": RED, "downlink": GREEN, "direct": "#882288"}
CHAIN, CHAIN_COLOUR, CHAIN_WIDTH = "chain to the base", "#1A1A1A", 1.3
AREA_COLOUR = "#B5179E"
UNSERVED = "unserved"


def placement(plan: Plan) -> Figure:
    if plan.scenario.place.ground or plan.coverage:
        return _from_above(plan)
    figure = Figure((11, 5.4))
    flat = figure.add_subplot(1, 2, 1)
    plan_view(flat, plan, labels=True)
    flat.set_title("From above; a line's width shows its rate")
    _in_3d(figure.add_subplot(1, 2, 2, projection="3d"), plan)
    return captioned_plan(figure, _title(plan), [plan])


def _from_above(plan: Plan) -> Figure:
    figure = Figure((9.5, 8), layout="compressed")
    axes = figure.add_subplot()
    if scale := plan_view(axes, plan, labels=True):
        (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
        figure.set_figheight(min(1.6 + 7.6 * (north - south) / (east - west), 9.5))
        figure.colorbar(scale, ax=axes, shrink=0.6, pad=0.02, label="Ground (m)")
    heights = "; a UAV's height is above the ground" if len(plan.positions_m) else ""
    axes.set_title(f"A line's width shows its rate{heights}")
    return captioned_plan(figure, _title(plan), [plan])


def _title(plan: Plan) -> str:
    return f"{literal(plan.scenario.name)}: placement and flows, {_rate(plan)}"


def _rate(plan: Plan) -> str:
    if not plan.links:
        return plan.describe()
    left_out = f", {counted(len(plan.unserved), 'pair')} unserved" if plan.unserved else ""
    return f"{plan.rate_bps_hz:.4g} bit/s/Hz{left_out}"


def side_by_side(plans: Mapping[str, Plan], title: str, most_columns: int = 3) -> Figure:
    columns = min(len(plans), most_columns)
    rows = -(-len(plans) // columns)
    figure = Figure((max(3.7 * columns, 7), 3.6 * rows + 0.9))
    for place, (label, plan) in enumerate(plans.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        plan_view(axes, plan, labels=False)
        axes.set_title(f"{literal(label)}\n{_rate(plan)}", fontsize=10)
    return captioned_plan(figure, title, plans.values())


def captioned_plan(
    figure: Figure, title: str, plans: Iterable[Plan], first: Mapping[str, Any] | None = None
) -> Figure:
    """The figure, with a title and a legend: any `first` entries, its markers, and these plans'
    kinds of link."""
    figure.suptitle(title)
    handles = dict(first or {})
    for axes in figure.axes:
        handles |= zip(*axes.get_legend_handles_labels()[::-1], strict=True)
    kinds = {kind: colour for plan in plans for kind, colour in kinds_of(plan).items()}
    lines = [Line2D([], [], color=colour) for colour in kinds.values()]
    is_crowded = len(handles) > 3 and figure.get_figwidth() < 9
    columns = 4 if is_crowded or len(handles) + len(kinds) > 8 else 8
    figure.legend(
        [*handles.values(), *lines],
        [*handles, *kinds],
        loc="outside lower center",
        ncols=columns if figure.get_figwidth() < 12 else 6,
        columnspacing=1.2,
        borderpad=0.8,  # a base's marker is taller than its row
    )
    return figure


def kinds_of(plan: Plan) -> dict[str, str]:
    """The colour of each kind of link that the plan's legend names."""
    if not (plan.schedule or plan.coverage):
        return {kind: colour for kind, colour in KINDS.items() if kind != "direct"}
    used = set(map(colour_of, [*plan.links, *chain_links(plan)]))
    return {kind: each for kind, each in (KINDS | {CHAIN: CHAIN_COLOUR}).items() if each in used}


def unserved_m(plan: Plan) -> Floats:
    """(point, xy): each unserved pair's ends that no link reaches; or else its source."""
    nodes_m = node_positions_m(plan.scenario, plan.positions_m)
    reached = {tuple(nodes_m[end][:2]) for link in plan.links for end in link.key[:2]}
    points_m = []
    for pair in (plan.scenario.pairs[number - 1] for number in plan.unserved):
        lone = [end for end in (pair.source, pair.destination) if end not in reached]
        points_m += lone or [pair.source]
    return np.reshape(points_m, (-1, 2))


def colour_of(link: Link) -> str:
    if not link.pair:
        return CHAIN_COLOUR
    if link.direct:
        return KINDS["direct"]
    if not link.on_ground:
        return KINDS["UAV to UAV"]
    return KINDS["downlink" if link.downward else "uplink"]


def flows(plan: Plan) -> tuple[Floats, list[str], Floats]:
    """The ends, colour and width of each link, with the pairs that share one added up. Any
    chains to an area's base come first."""
    nodes_m = node_positions_m(plan.scenario, plan.positions_m)
    rates: dict[tuple[str, str], float] = defaultdict(float)
    colours = {(link.sender, link.receiver): colour_of(link) for link in plan.links}
    for link in plan.links:
        rates[link.sender, link.receiver] += link.rate_bps_hz
    chain = [(link.sender, link.receiver) for link in chain_links(plan)]
    widths = np.full(len(chain), CHAIN_WIDTH)
    if rates:
        relative = np.array(list(rates.values())) / np.mean([k.rate_bps_hz for k in plan.links])
        widths = np.append(
            widths, np.sqrt(relative) * min(1.1, 5 / len(plan.scenario.pairs) ** 0.5)
        )
    ends_m = np.reshape([[nodes_m[a], nodes_m[b]] for a, b in (*chain, *rates)], (-1, 2, 3))
    return ends_m, [*(CHAIN_COLOUR for _ in chain), *colours.values()], widths.clip(0.15, 4)


def ground(
    axes: Axes, scenario: Scenario, labels: Labels, named: bool = True, uavs_m: Floats | None = None
) -> None:
    """The nodes and the no-fly zones. Even if they are not `named`, other labels avoid them."""
    size = 30 if len(scenario.pairs) <= FEW_PAIRS else 8
    if scenario.pairs:
        (from_x, from_y, _), (to_x, to_y, _) = np.transpose(scenario.antennas_m, (1, 2, 0))
        axes.scatter(to_x, to_y, s=size * 1.3, c=GREEN, marker="s", label="destination", zorder=3)
        axes.scatter(from_x, from_y, s=size, c=BLUE, label="source", zorder=3, ec="white", lw=0.5)
    if scenario.coverage:
        _area(axes, scenario.coverage)
    shown_m = np.vstack([scenario.served_m, *([] if uavs_m is None else [uavs_m[:, :2]])])
    if scenario.place.zones:
        from sim.outputs.plots.zones import draw_zones

        draw_zones(axes, scenario, shown_m)
    radius = MARKER_RADII[len(scenario.pairs) > FEW_PAIRS]
    labels.avoid_markers(scenario.sites_m[:, :2], radius)
    if named:
        _label_ground(labels, scenario, radius, shown_m)
    origin = scenario.place.origin
    of_origin = f" of {origin.lat:.4f}°, {origin.lon:.4f}°" if origin and named else ""
    axes.set(xlabel=f"East{of_origin} (m)", ylabel="North (m)")
    axes.margins(0.1)
    sides_m = np.ptp(scenario.served_m, axis=0)
    is_strip = sides_m.max() > 4 * sides_m.min() > 0  # to scale, it would be a smear
    if is_strip and not (scenario.place.zones or scenario.terrain or scenario.coverage):
        axes.set_xlabel(f"{axes.get_xlabel()}; not to scale")
    else:
        axes.set_aspect("equal", adjustable="datalim")


def _area(axes: Axes, area: Coverage) -> None:
    region = Region(area)
    for place, line_m in enumerate(region.lines_m):
        label = None if place else f"the {region.noun}"
        axes.plot(*line_m.T, color=AREA_COLOUR, lw=1.6, label=label, path_effects=HALO, zorder=2)
    style: dict[str, Any] = {"s": 150, "c": "white", "marker": "*", "ec": "black", "zorder": 4.5}
    axes.scatter(*area.base, label=f"the {region.noun}'s base", **style)


def _label_ground(labels: Labels, scenario: Scenario, radius: float, shown_m: Floats) -> None:
    sites = sites_of(scenario)
    if len(sites) > MOST_LABELS:
        sites = [site for site in sites[:MOST_LABELS] if len(site.nodes) > 2]
    size = 8 if len(sites) <= 30 else 7
    for site in sites:
        labels.add(literal(site.label, 28), site.point_m, radius, color="#222222", fontsize=size)
    if scenario.place.zones:
        from sim.outputs.plots.zones import zone_names

        for name, point_m in zone_names(scenario, shown_m).items():
            labels.add(literal(name, 24), point_m, 0, color="#8A3A00")


def _label_uavs(labels: Labels, plan: Plan) -> None:
    labels.avoid_markers(plan.positions_m[:, :2], UAV_RADIUS)
    for uav, (x, y, z) in enumerate(plan.positions_m):
        height = f", {z:.0f} m" if len(plan.positions_m) <= MOST_HEIGHTS else ""
        labels.add(uav_label(plan.scenario, uav) + height, (x, y), UAV_RADIUS, weight="bold")


def plan_view(
    axes: Axes, plan: Plan, labels: bool, with_relief: bool = True
) -> ScalarMappable | None:
    """With terrain, returns the scale of the ground's colours."""
    ends_m, colours, widths = flows(plan)
    flat_m = ends_m[..., :2]
    lines = LineCollection(list(flat_m), colors=colours, linewidths=widths.tolist(), alpha=0.65)
    axes.add_collection(lines)
    texts = Labels(axes)
    texts.avoid_lines(flat_m)
    _label_uavs(texts, plan)
    ground(axes, plan.scenario, texts, labels, plan.positions_m)
    if len(plan.positions_m):
        x_m, y_m, _ = plan.positions_m.T
        axes.scatter(x_m, y_m, s=110, c=ORANGE, marker="^", ec="black", label="UAV", zorder=5)
    flown_m = _flights(axes, plan, texts) if plan.trips else []
    if plan.unserved:
        x_m, y_m = unserved_m(plan).T
        size = 90 if len(plan.scenario.pairs) <= FEW_PAIRS else 25
        axes.scatter(x_m, y_m, s=size, c="black", marker="x", lw=1.2, label=UNSERVED, zorder=4)
    if not plan.scenario.place.ground:
        return None
    nodes_m = node_positions_m(plan.scenario, plan.positions_m)
    if hidden := plan.relief.hidden_nodes:
        x_m, y_m, _ = np.transpose([nodes_m[node] for node in hidden if node in nodes_m])
        axes.scatter(x_m, y_m, s=160, fc="none", ec=RED, lw=1.5, zorder=4, label="no UAV in sight")
    shown_m = np.vstack([plan.scenario.served_m, np.vstack([plan.positions_m, *flown_m])[:, :2]])
    return shaded_relief(axes, plan.scenario.place.ground, shown_m) if with_relief else None


def _flights(axes: Axes, plan: Plan, labels: Labels) -> list[Floats]:
    """Draws the bases and the ways from them, and returns the ways. A far base is left out of
    the view, which it would shrink to a dot."""
    network = axes.dataLim.frozen()
    ways_m = [trip.way.back_m for trip in plan.trips.values() if trip.way]
    for place, way_m in enumerate(ways_m):
        label = None if place else "flight"
        axes.plot(*way_m[:, :2].T, color="black", ls="dashed", lw=0.9, label=label, zorder=2)
    bases, sites_m = plan.scenario.bases, {site.point_m for site in sites_of(plan.scenario)}
    x_m, y_m = np.reshape([base.position for base in bases], (-1, 2)).T
    axes.scatter(
        x_m,
        y_m,
        s=170,
        marker="D",
        fc="none",
        ec="black",
        label="take-off" if plan.coverage else "base",
        zorder=4,
    )
    for base in (each for each in bases if each.position not in sites_m):
        labels.add(literal(base.name, 28), base.position, BASE_RADIUS, fontsize=8)
    if max(axes.dataLim.size) > WIDEST_VIEW * max(network.size):
        axes.dataLim.set(network)
        return []
    return ways_m


def _in_3d(axes: Any, plan: Plan) -> None:
    ends_m, colours, widths = flows(plan)
    axes.add_collection(Line3DCollection(ends_m, colors=colours, linewidths=widths, alpha=0.65))
    size = 18 if len(plan.scenario.pairs) <= FEW_PAIRS else 4
    sources_m, destinations_m = np.array(plan.scenario.antennas_m).transpose(1, 2, 0)
    axes.scatter(*sources_m, s=size, c=BLUE, marker="o", depthshade=False)
    axes.scatter(*destinations_m, s=size, c=GREEN, marker="s", depthshade=False)
    axes.scatter(*plan.positions_m.T, s=90, c=ORANGE, marker="^", ec="black", depthshade=False)
    for x, y, z in plan.positions_m:
        axes.plot([x, x], [y, y], [0, z], color=GREY, ls="dotted", lw=1)
    limits = {
        "xlim": axes.get_xlim(),
        "ylim": axes.get_ylim(),
        "zlim": (0, 1.1 * max(*ends_m[..., 2].flat, *plan.positions_m[:, 2], 1)),
    }
    if plan.scenario.place.zones:
        from sim.outputs.plots.zones import edges_m

        axes.plot(*edges_m(plan.scenario, limits["xlim"], limits["ylim"]).T, 0, color=RED, lw=0.8)
    axes.set(xlabel="East (m)", ylabel="North (m)", zlabel="Height (m)", **limits)
    axes.set_title("In 3D; the axes are not to one scale")
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_pane_color("white")
    axes.view_init(24, -62)
    axes.set_box_aspect((1, 1, 0.6), zoom=0.92)
