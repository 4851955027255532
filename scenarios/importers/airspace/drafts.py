"""A zone on its way into a scenario: in degrees to be written, and in metres to be measured."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from scenarios.importers.airspace.areas import STEP_M
from scenarios.importers.airspace.nearness import CIRCLE_COST, about, in_degrees
from scenarios.importers.layers.features import WGS84, Shape
from scenarios.importers.layers.systems import system, to_wgs84
from scenarios.place.geography import LatLon
from scenarios.place.outlines import Points, polygon_m, short_way_deg
from scenarios.place.zones import Zone, polygons_in, simplified_outwards

DIGITS = 8  # of a degree: a millimetre
LONGEST_EDGE_DEG = 90  # so that the short way round the Earth is the right one


class Draft(NamedTuple):
    name: str
    rings_deg: list[Points]  # (corner, longitude and latitude); of a circle, its centre
    radius_m: float | None
    shape_m: Any
    floor: str = ""

    @property
    def cost(self) -> int:
        return CIRCLE_COST if self.radius_m else sum(map(len, self.rings_deg))


def circle(name: str, shape: Shape, crs: str, origin: LatLon) -> Draft:
    center_deg = _written(to_wgs84(crs, shape.rings[0]))
    center_m = origin.to_metres(center_deg[0, 1], center_deg[0, 0])
    zone = Zone.model_construct(center=tuple(center_m), radius_m=shape.radius_m)
    return Draft(name, [center_deg], shape.radius_m, zone.shape())


def polygons(name: str, area: Any, crs: str, box: Points, origin: LatLon) -> Iterator[Draft]:
    """The parts of an area that are inside a box, both in this system."""
    if in_degrees(crs):
        west, _, east, _ = area.bounds
        low, high = box[:, 0]
        turns = [t for t in (-720, -360, 0, 360, 720) if west + t < high and east + t > low]
        if turns != [0]:
            area = shapely.union_all([shapely.make_valid(translate(area, t)) for t in turns])
    if not (frame := shapely.box(*box.flat)).contains(area):
        area &= frame
    if crs != WGS84:
        unit = system(crs).axis_info[0].unit_conversion_factor  # in metres, or in radians
        area = area.segmentize(STEP_M / unit if system(crs).is_projected else LONGEST_EDGE_DEG)
        area = shapely.transform(area, lambda points: about(to_wgs84(crs, points), origin))
    yield from _drafts(name, area, origin)


def simplified(draft: Draft, tolerance_m: float, origin: LatLon) -> list[Draft]:
    """The zone with fewer corners, perhaps in several parts. It only grows."""
    if draft.radius_m:
        return [draft]
    grown = simplified_outwards(draft.shape_m, tolerance_m)
    area = shapely.transform(
        grown.segmentize(STEP_M * max(tolerance_m, 1) ** 0.5),
        lambda points_m: about(np.transpose(origin.to_degrees(points_m)[::-1]), origin),
    )
    fewer = [each._replace(floor=draft.floor) for each in _drafts(draft.name, area, origin)]
    return fewer if fewer and sum(each.cost for each in fewer) < draft.cost else [draft]


def _written(points_deg: Points) -> Points:
    lon, lat = points_deg.T
    lon = np.where(np.abs(lon) > 180, short_way_deg(lon), lon)
    return np.c_[lon, lat.clip(-90, 90)].round(DIGITS) + 0.0


def _drafts(name: str, area_deg: Any, origin: LatLon, may_grow: bool = True) -> Iterator[Draft]:
    rounded = shapely.transform(area_deg, lambda points: points.round(DIGITS))
    if not rounded.is_valid:
        rounded = shapely.set_precision(shapely.make_valid(area_deg).buffer(0), 10.0**-DIGITS)
    for part in polygons_in(rounded):
        rings = shapely.get_rings(part.segmentize(LONGEST_EDGE_DEG))
        rings_deg = [_written(shapely.get_coordinates(ring)[:-1]) for ring in rings]
        corners_m = [origin.to_metres(ring[:, 1], ring[:, 0]) for ring in rings_deg]
        outline_m, *holes_m = polygon_m(corners_m, rings_deg, origin.to_metres)
        if (shape_m := shapely.Polygon(outline_m, holes_m)).is_valid or not may_grow:
            yield Draft(name, rings_deg, None, shape_m)
        else:  # edges that all but touched have met
            grown = part.buffer(10.0 ** (1 - DIGITS), join_style="mitre")
            yield from _drafts(name, grown, origin, may_grow=False)
