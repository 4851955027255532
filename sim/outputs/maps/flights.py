"""What the map shows of an aircraft: how far each base reaches, and each UAV's flight."""

from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator

from optimizer import Plan
from optimizer.flight import Reach, densified
from optimizer.trip import Trip
from scenarios.arrays import Floats
from scenarios.place.terrain.ground import Ground

COLOURS = ("#006D6F", "#6A1B9A", "#283593", "#6D4C41", "#AD1457")  # of the bases
REACH_POINTS, SIDE_POINTS = 200, 300


class Edge(NamedTuple):
    """A piece of the edge of a base's reach."""

    base: str
    colour: str
    points_m: Floats  # (point, xy)


def ways_m(plan: Plan) -> list[Floats]:
    """For each UAV, (point, xy) from its station to its base."""
    return [trip.way.back_m[:, :2] for trip in plan.trips.values() if trip.way]


def reach_height_m(plan: Plan) -> float:
    """That of the fleet's highest UAV."""
    return float(plan.positions_m[plan.scenario.uavs.flying, 2].max())


def reach_edges(plan: Plan) -> list[Edge]:
    scenario, found = plan.scenario, []
    if not (scenario.aircraft and plan.trips) or scenario.place.lost_files:
        return []
    reach, ground = Reach(scenario, scenario.aircraft), scenario.place.ground
    for place, base in enumerate(scenario.bases):
        box_m = base.position + scenario.aircraft.range_m * np.array([[-1.02], [1.02]])
        low_m, high_m = box_m.clip(*ground.warp.box) if ground else box_m
        x_m, y_m = np.linspace(low_m, high_m, REACH_POINTS).T
        points_m = np.stack(np.meshgrid(x_m, y_m, reach_height_m(plan)), axis=-1).reshape(-1, 3)
        holds_min = reach.holds_min(points_m)[place].reshape(len(y_m), len(x_m))
        edges: Any = contour_generator(x_m, y_m, holds_min).lines(scenario.aircraft.min_hold_min)
        found += [Edge(base.name, COLOURS[place % len(COLOURS)], edge_m) for edge_m in edges]
    return found


def facts(trip: Trip) -> list[tuple[str, str]]:
    return [
        ("Flies from", trip.base),
        ("Out, and back", f"{trip.out_min:.1f} and {trip.back_min:.1f} min"),
        ("Longest hold", f"{max(trip.hold_min, 0):.1f} min"),
    ]


def side(trip: Trip, ground: Ground | None) -> dict[str, list[float]] | None:
    """The flight from its base, in the columns of a link's side view. The band is between the way
    out and the way back."""
    if not (way := trip.way):
        return None
    out_m, back_m = way.there_m, way.back_m[::-1]
    out_km, back_km = _along_km(out_m), _along_km(back_m)
    track_m = densified(out_m, max(1e3 * out_km[-1] / SIDE_POINTS, 1))
    km = _along_km(track_m)
    ground_m = ground.height_m(track_m) if ground else np.zeros(len(km))
    lines_m = {
        "ground": np.nan_to_num(ground_m),
        "ray": track_m[:, 2],
        "low": np.minimum(np.interp(km, back_km[1:], back_m[1:, 2]), track_m[:, 2]),
    }
    return {"km": km.round(4).tolist()} | {key: m.round(1).tolist() for key, m in lines_m.items()}


def _along_km(path_m: Floats) -> Floats:
    return np.append(0, np.hypot(*np.diff(path_m[:, :2], axis=0).T).cumsum()) / 1e3
