"""What to tell a planner whose aircraft falls short, or may."""

from collections.abc import Iterator

import numpy as np

from optimizer.flight.pilot import Pilot
from optimizer.flight.reach import Reach, Trips
from optimizer.trip import Trip
from scenarios import Scenario
from scenarios.aircraft import Aircraft, Base
from scenarios.arrays import Floats
from scenarios.errors import listed
from scenarios.nodes import Kind, relay_name

MEASURED_SPEED_MPS, USUAL_RESERVE = 12.0, 0.1
SITES_TRIED, MOST_ADVISED = 4, 3


def shortfall(aircraft: Aircraft, name: str, trip: Trip | None) -> str:
    if not trip:
        return f"the no-fly zones or the elevation data leave no way to {name} from any base"
    return (
        f"{name} is {aircraft.min_hold_min - trip.hold_min:,.1f} minutes of battery short: from "
        f"{trip.base} it takes {trip.out_min:,.1f} minutes out and {trip.back_min:,.1f} back, "
        f"which leaves {max(trip.hold_min, 0):.1f} of aircraft.min_hold_min = "
        f"{aircraft.min_hold_min:g}"
    )


def out_of_reach(reach: Reach, trips: Trips) -> str:
    """The first shortfall among these trips, and which others have one; empty if none has."""
    if not (short := reach.too_far(trips)):
        return ""
    first = shortfall(reach.aircraft, relay_name(short[0]), trips[short[0]])
    return (
        f"{first} (also out of reach: {listed(map(relay_name, short[1:]))})" if short[1:] else first
    )


def where_a_base_helps(reach: Reach, positions_m: Floats, uavs: list[int]) -> str:
    """A sentence that names places from which these UAVs could be kept: sites, if they will do."""
    scenario, places = reach.scenario, list[str]()
    left_m = list(scenario.place.above_sea_m(positions_m[uavs]))
    while left_m and len(places) < MOST_ADVISED:
        tried = {base: _kept_from(reach, base, left_m) for base in _bases_near(scenario, left_m[0])}
        *sites, underneath = tried  # where there may be no road
        able = [site for site in sites if tried[site][0]] or [underneath]
        base = max(able, key=lambda each: sum(tried[each]))
        if tried[base][0]:
            places.append(base.name)
        left_m = [
            at for at, is_kept in zip(left_m[1:], tried[base][1:], strict=True) if not is_kept
        ]
    if not places:
        return "No base that was tried would help: lower aircraft.min_hold_min, or the UAVs."
    bases = "A base" if len(places) == 1 else "Bases"
    return f"{bases} at {' and at '.join(places)} would help."


def _bases_near(scenario: Scenario, station_m: Floats) -> Iterator[Base]:
    names: dict[tuple[float, ...], str] = {}
    for node in scenario.nodes.on_ground:
        of_pair = node.kind is Kind.SOURCE and scenario.pairs[node.index].name
        if node.point_m:
            names.setdefault(node.point_m[:2], node.site or of_pair or f"site {node.name}")
    nearest = sorted(names, key=lambda point_m: np.hypot(*(station_m[:2] - point_m)))
    for x_m, y_m in nearest[:SITES_TRIED]:
        yield Base(name=names[x_m, y_m], position=(x_m, y_m))
    x_m, y_m, _ = station_m.tolist()
    name = f"[{x_m:.0f}, {y_m:.0f}]"
    if degrees := scenario.place.degrees(station_m):
        name = "latitude {lat:.4f}, longitude {lon:.4f}".format(**degrees)
    yield Base(name=name, position=(x_m, y_m))


def _kept_from(reach: Reach, base: Base, stations_m: list[Floats]) -> list[bool]:
    if any(zone.clearance_m([base.position])[0] < 0 for zone in reach.scenario.place.zones):
        return [False] * len(stations_m)
    pilot = Pilot(reach.scenario, reach.aircraft, base, reach.pilots[0].ground)
    trips = (pilot.trip(station_m, straight=True) for station_m in stations_m)
    return [bool(trip and trip.hold_min >= reach.aircraft.min_hold_min) for trip in trips]


def hazards(aircraft: Aircraft) -> Iterator[str]:
    """Settings with which the battery may not last as the model says."""
    if aircraft.speed_mps > MEASURED_SPEED_MPS:
        yield (
            f"At aircraft.speed_mps = {aircraft.speed_mps:g} the battery may not last: the model "
            f"was checked up to {MEASURED_SPEED_MPS:g} m/s, where power had begun to rise. Give "
            "the speed of its best range, not its top speed."
        )
    if aircraft.reserve < USUAL_RESERVE:
        yield (
            f"aircraft.reserve = {aircraft.reserve:g} leaves too little for a cold or worn "
            "battery, a slow landing, and the model's own error. An aircraft may be lost: keep "
            "0.2."
        )
