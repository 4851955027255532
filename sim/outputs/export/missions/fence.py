"""The zones near a route, as a geofence that an autopilot has room for.

An autopilot's edges are straight in degrees, so polygons are worked on in scaled degrees.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Geod

from scenarios.arrays import Floats
from scenarios.place.geography import LatLon
from scenarios.place.outlines import short_way_deg
from scenarios.place.zones import Zone, polygons_in, simplified_outwards

MOST_POINTS = 63  # PX4 has 64 slots, and older releases keep one for themselves
CIRCLE_POINTS = 2  # of ArduPilot's storage
NEAR_M, CLOSE_M = 5000.0, 200.0  # zones that are close have the first claim on the points
TOLERANCES_M = (0.0, 0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256)
ROUTE_ROOM_M = 3.0  # that a coarsened fence leaves beside the route
PX4_EARTH = Geod(a=6_371_000.0, b=6_371_000.0)


class Circle(NamedTuple):
    lat: float
    lon: float
    radius_m: float


class Fence(NamedTuple):
    circles: list[Circle]
    polygons: list[Floats]  # each (corner, latitude and longitude)
    left_out: list[str]  # near zones for which there is no room, the nearest first


class _Chart:
    """Degrees, scaled to be about metres near the origin."""

    def __init__(self, origin: LatLon) -> None:
        self.origin, self._origin_deg = origin, np.array([origin.lon, origin.lat])
        self._m_per_deg = 111_200 * np.array([max(np.cos(np.radians(origin.lat)), 0.01), 1])

    def of(self, shape_m: Any) -> Any:
        def charted(points_m: Floats) -> Floats:
            lat, lon = self.origin.to_degrees(points_m)
            return short_way_deg(np.c_[lon, lat] - self._origin_deg) * self._m_per_deg

        # A UAV may hover right over its home, and GEOS cannot divide a line with no length.
        shape_m = shape_m.segmentize(200) if shape_m.length else shape_m.centroid
        return shapely.transform(shape_m, charted).simplify(0.01)

    def corners_deg(self, polygon: Any) -> Floats:
        lon, lat = (np.array(polygon.exterior.coords[:-1]) / self._m_per_deg + self._origin_deg).T
        return np.c_[lat, short_way_deg(lon)].round(8)


def fence(zones: Sequence[Zone], shapes: list[Any], origin: LatLon, route_m: Floats) -> Fence:
    """`shapes` are the zones' own, which every UAV's fence shares."""
    route = shapely.LineString(route_m)
    away_m = dict(enumerate(shapely.distance(route, shapes).tolist()))
    near = sorted((place for place in away_m if away_m[place] <= NEAR_M), key=away_m.__getitem__)
    chart, tried = _Chart(origin), near[:MOST_POINTS]
    window = route.buffer(1.2 * NEAR_M, quad_segs=2).minimum_rotated_rectangle
    charted = cache(lambda place: shapely.make_valid(chart.of(shapes[place] & window)))
    legs = [chart.of(shapely.LineString(ends_m)) for ends_m in pairwise(route_m)]

    @cache
    def polygons(place: int, tolerance_m: float) -> list[Any]:
        return _coarsened(charted(place), legs, tolerance_m)

    def points(place: int, tolerance_m: float) -> int:
        if zones[place].radius_m:
            return CIRCLE_POINTS
        return sum(len(each.exterior.coords) - 1 for each in polygons(place, tolerance_m))

    def shared_out(least_m: float, per_m_away: float) -> dict[int, float]:
        """Each zone that fits, with its tolerance."""
        chosen, left = {}, MOST_POINTS
        for place in tried:
            wanted_m = max(least_m, per_m_away * away_m[place])
            allowed_m = [each for each in TOLERANCES_M if each <= wanted_m]
            tolerance_m = min(allowed_m, key=lambda each: points(place, each))
            if points(place, tolerance_m) <= left:
                chosen[place], left = tolerance_m, left - points(place, tolerance_m)
        return chosen

    chosen = shared_out(0, 0)
    if len(chosen) < len(tried):
        close = [place for place in tried if away_m[place] <= CLOSE_M]
        options = (shared_out(least_m, 0.1) for least_m in TOLERANCES_M)
        chosen = max(options, key=lambda option: [place in option for place in close])
    return Fence(
        circles=[_circle(zones[at], origin, route) for at in chosen if zones[at].radius_m],
        polygons=[
            chart.corners_deg(polygon)
            for place, tolerance_m in chosen.items()
            if not zones[place].radius_m
            for polygon in polygons(place, tolerance_m)
        ],
        left_out=[zones[place].label(place + 1) for place in near if place not in chosen],
    )


def _circle(zone: Zone, origin: LatLon, route: Any) -> Circle:
    """PX4's Earth is a sphere, where a circle is up to 0.5% wider. It must not reach the route."""
    lat, lon = origin.to_degrees(zone.center or ())
    lats, lons = origin.to_degrees(shapely.get_coordinates(route.segmentize(2)))
    nearest_m = PX4_EARTH.inv(lons, lats, lon + 0 * lons, lat + 0 * lats)[2].min()
    radius_m = max(min(zone.radius_m or 0, nearest_m - 0.05), 0.1)
    return Circle(lat=round(lat, 8), lon=round(lon, 8), radius_m=round(radius_m, 2))


def _coarsened(zone: Any, legs: list[Any], tolerance_m: float) -> list[Any]:
    """Polygons without holes that cover the zone, and keep off the route."""
    shape = zone
    if tolerance_m:
        shape = simplified_outwards(zone, tolerance_m)
        if in_the_way := [leg for leg in legs if leg.dwithin(shape, ROUTE_ROOM_M)]:
            shape -= shapely.union_all(list(_lanes(zone, in_the_way, 4 * tolerance_m)))
    route = shapely.union_all(legs)
    parts = (part for part in polygons_in(shape) if (part & zone).area)
    return [whole for part in parts for whole in _without_holes(part, route)]


def _lanes(zone: Any, legs: list[Any], wide_m: float) -> Iterator[Any]:
    """Room along the legs, with few corners: narrow towards the zone, and wide away from it."""
    roomy = [leg for leg in legs if leg.distance(zone) > 1.5 * ROUTE_ROOM_M]
    if roomy:
        lane = shapely.line_merge(shapely.multilinestrings(roomy))
        yield lane.buffer(ROUTE_ROOM_M, cap_style="square", join_style="mitre", mitre_limit=1.4)
    for leg in legs:
        if leg not in roomy:
            yield leg.buffer(leg.distance(zone) / 2, cap_style="square")
        sides = (leg.buffer(side * wide_m, single_sided=True) for side in (-1, 1))
        yield from (side for side in sides if side.distance(zone) > ROUTE_ROOM_M)


def _without_holes(polygon: Any, route: Any) -> Iterator[Any]:
    """A fence has no holes. One that the route is in is cut through, and the others are filled."""
    holes = [ring for ring in polygon.interiors if shapely.Polygon(ring).intersects(route)]
    if not holes:
        yield shapely.Polygon(polygon.exterior)
        return
    west, south, east, north = polygon.bounds
    middle = shapely.Polygon(holes[0]).centroid.x
    for half in shapely.box([west, middle], south, [middle, east], north):
        for part in polygons_in(shapely.Polygon(polygon.exterior, holes) & half):
            yield from _without_holes(part, route)
