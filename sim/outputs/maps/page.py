"""`map.html`: one file that needs no network. Users' text reaches it only escaped, or as JSON."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from bokeh.embed import json_item
from bokeh.resources import Resources
from numpy.polynomial import polynomial

from optimizer import Plan
from optimizer.coverage import Team
from optimizer.planning import Mover
from scenarios.arrays import Floats
from scenarios.place.geography import LatLon
from sim.outputs import cells
from sim.outputs.maps import contours, coverage, elsewhere, flights
from sim.outputs.maps.content import Content
from sim.outputs.maps.figures import map_figure, side_figure
from sim.outputs.plots.placement import AREA_COLOUR, KINDS, UNSERVED, kinds_of
from sim.outputs.plots.terrain import view_m
from sim.outputs.reports.run import findings, plan_notes, run_notes
from sim.outputs.sites import sites_of
from sim.records.run import RunRecord
from sim.simulator.world import World

HERE = Path(__file__).parent
SURVEYED_BORDER = 0.2  # round the nodes and the UAVs, as a share of their extent
LABEL_SPACING = 200  # in points of an edge
DEGREE, DEGREES_REACH_M = 5, 300e3


def map_page(
    plan: Plan,
    world: World | None,
    run: RunRecord | None,
    points: int | None,
    warnings: Sequence[str],
    progress: Callable[[int, int], None],
    team: Team | None = None,
) -> str:
    """`world` is the plan's own, if it is at hand. `points` are tried for each UAV. With a `team`
    and a world, the map has a layer of coverage."""
    scenario, summary = plan.scenario, run.summary() if run else None
    ground = None if scenario.place.lost_files else scenario.place.ground
    shown_m = np.vstack([scenario.served_m, plan.positions_m[:, :2]])
    box_m = view_m(np.vstack([shown_m, *flights.ways_m(plan)]), ground)
    edges = flights.reach_edges(plan)
    data: dict[str, Any] = Content(plan, world, summary).data() | {
        "view": box_m.tolist(),
        "globe": scenario.place.origin and _globe(scenario.place.origin, box_m.mean(axis=0)),
        "zones": _zone_labels(plan, shown_m),
        "bases": _base_labels(plan, edges),
        "figures": {
            "map": json_item(map_figure(plan, ground, box_m, shown_m, edges)),
            "side": json_item(side_figure()),
        },
    }
    if world and team:
        data["coverage"] = coverage.layer(plan, world.channel, team)
    if world and points != 0 and scenario.nodes.uavs and plan.links:
        mover = Mover(plan, world.channel)
        data |= {"held": mover.held_m.tolist(), "held_bps": mover.slowest_bps}
        data["in_turns"] = bool(plan.schedule)
        surveyed_m = view_m(shown_m, ground, SURVEYED_BORDER)
        for found in elsewhere.survey(mover, surveyed_m, points, progress):
            data["uavs"][found.uav]["elsewhere"] = contours.drawn(found)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string((HERE / "page.html").read_text(encoding="utf-8")).render(
        scenario=scenario,
        findings=findings(summary) if summary else [],
        notes=run_notes(run) if run else plan_notes(plan),
        warnings=dict.fromkeys([*warnings, *(summary["warnings"] if summary else plan.warnings)]),
        colours=KINDS,
        kinds=kinds_of(plan),
        unserved=UNSERVED if plan.unserved else None,
        in_turns=bool(plan.schedule),
        flies=bool(plan.trips),
        reach_height_m=flights.reach_height_m(plan) if edges else None,
        bands=contours.BANDS,
        coverage_key=cells.key(),
        area_colour=AREA_COLOUR,
        lacks_least_rate=bool(world) and not team,
        data=data,
        library=Resources("inline", components=["bokeh"], log_level="warn").js_raw,
        script=(HERE / "page.js").read_text(encoding="utf-8"),
    )


def _zone_labels(plan: Plan, shown_m: Floats) -> list[dict[str, Any]]:
    if not plan.scenario.place.zones:
        return []
    from sim.outputs.plots.zones import zone_names

    named = zone_names(plan.scenario, shown_m, most=200)
    return [{"text": name, "at": point_m.tolist()} for name, point_m in named.items()]


def _base_labels(plan: Plan, edges: list[flights.Edge]) -> list[dict[str, Any]]:
    """The bases that are not sites, and the longer edges of each one's reach."""
    sites_m = {site.point_m for site in sites_of(plan.scenario)}
    bases = [base for base in plan.scenario.bases if plan.trips and base.position not in sites_m]
    return [{"text": base.name, "at": base.position} for base in bases] + [
        {"text": f"reach of {edge.base}", "at": point_m.tolist(), "tint": edge.colour}
        for edge in edges
        for point_m in edge.points_m[LABEL_SPACING // 4 :: LABEL_SPACING]
    ]


def _globe(origin: LatLon, middle_m: Floats) -> dict[str, Any]:
    """Polynomials for the ground's unit normal, from which the script takes the degrees.
    Unlike those, the normal is smooth at the poles and across the antimeridian."""
    along = np.cos(np.linspace(0, np.pi, 2 * DEGREE + 3))
    unit = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    lat, lon = np.radians(origin.to_degrees(middle_m + DEGREES_REACH_M * unit))
    normals = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    powers = polynomial.polyvander2d(unit[:, 0], unit[:, 1], [DEGREE, DEGREE])
    terms = np.linalg.lstsq(powers, normals)[0]
    return {
        "middle": middle_m.tolist(),
        "reach": DEGREES_REACH_M,
        "terms": terms.T.reshape(3, DEGREE + 1, DEGREE + 1).tolist(),
    }
