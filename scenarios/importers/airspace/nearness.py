"""Which features may be near the sites, found without building a geometry for each."""

from typing import Any

import numpy as np

from scenarios.importers.layers.features import Feature
from scenarios.importers.layers.systems import system, to_wgs84
from scenarios.place.geography import LatLon
from scenarios.place.outlines import Points, short_way_deg
from scenarios.place.zones import RADIUS_RANGE_M

CIRCLE_COST = 16  # corners: a circle is short to write, and long to keep out of
BULGE_PER_DEG = 1 / 200  # a geodesic over d degrees stays within this times d² of its chord


def in_degrees(crs: str) -> bool:
    return bool(system(crs).axis_info[0].unit_name.lower().startswith("degree"))


def about(points_deg: Points, origin: LatLon) -> Points:
    """The points with each longitude within 180° of the origin's, even if that is past ±180°."""
    return np.c_[origin.lon + short_way_deg(points_deg[:, 0] - origin.lon), points_deg[:, 1]]


def window(crs: str, origin: LatLon, radius_m: float) -> Points:
    """The low and the high corner of a box round a circle, in this system.

    Its longitudes run on past ±180°. It is NaN if the system does not reach so far.
    """
    angles = np.linspace(0, 2 * np.pi, 360)
    lat, lon = origin.to_degrees(1.01 * radius_m * np.c_[np.cos(angles), np.sin(angles)])
    rim = to_wgs84(crs, np.c_[lon, lat], inverse=True)
    rim = np.where(np.isfinite(rim), rim, np.nan)
    if in_degrees(crs):
        rim = about(rim, origin)
    box = np.array([rim.min(axis=0), rim.max(axis=0)])
    pole_deg = np.copysign(90, origin.lat)
    if in_degrees(crs) and np.hypot(*origin.to_metres(pole_deg, 0)) < 1.01 * radius_m:
        box[:, 0], box[int(pole_deg > 0), 1] = (origin.lon - 180, origin.lon + 180), pole_deg
    return box


class Index:
    """The bounds of every shape of some features that share a system."""

    def __init__(self, crs: str, features: list[Feature], origin: LatLon) -> None:
        self.crs, self.features, self.origin = crs, features, origin
        shapes = [shape for feature in features for shape in feature.shapes]
        self._owner = np.repeat(np.arange(len(features)), [len(each.shapes) for each in features])
        self._points = np.vstack([ring for shape in shapes for ring in shape.rings])
        starts = np.cumsum([0, *(sum(map(len, shape.rings)) for shape in shapes[:-1])])
        self._low = np.minimum.reduceat(self._points, starts)
        self._high = np.maximum.reduceat(self._points, starts)
        radii_m = np.array([np.nan if each.radius_m is None else each.radius_m for each in shapes])
        self._is_circle = np.array([each.radius_m is not None for each in shapes])
        limit = (360, 90.001) if in_degrees(crs) else 1e9
        is_sound = (np.maximum(-self._low, self._high) <= limit).all(axis=1)
        is_sound &= ~self._is_circle | (radii_m.clip(*RADIUS_RANGE_M) == radii_m)
        self.is_sound = ~self._any(~is_sound)
        lon, lat = to_wgs84(crs, self._low[self._is_circle]).T
        self._circle_edges_m = np.hypot(*origin.to_metres(lat, lon).T) - radii_m[self._is_circle]
        is_geodesic = np.array([shape.is_geodesic for shape in shapes]) & in_degrees(crs)
        with np.errstate(invalid="ignore", over="ignore"):
            span = (self._high - self._low).max(axis=1)
            self._pad = np.where(is_geodesic, BULGE_PER_DEG * span**2, 0)[:, None]

    def near(self, radius_m: float) -> Any:
        """For each feature: false only if it is surely further from the origin."""
        found = self._overlap(self._low - self._pad, self._high + self._pad, radius_m)
        found[self._is_circle] = self._circle_edges_m <= radius_m
        return self._any(found) & self.is_sound

    def corners(self, radius_m: float) -> int:
        """About how many corners the zones within this distance have."""
        circles = (self._circle_edges_m <= radius_m).sum()
        corners = self._overlap(self._points, self._points, radius_m).sum()
        return int(corners + CIRCLE_COST * circles)

    def _any(self, of_shapes: Any) -> Any:
        return np.bincount(self._owner, of_shapes, len(self.features)) > 0

    def _overlap(self, low: Points, high: Points, radius_m: float) -> Any:
        (west, south), (east, north) = window(self.crs, self.origin, radius_m)
        across = (low[:, 0] <= east) & (high[:, 0] >= west)
        if in_degrees(self.crs):
            for turn in (-360, 360):
                across |= (low[:, 0] <= east + turn) & (high[:, 0] >= west + turn)
            is_wide = high[:, 0] - low[:, 0] > 180  # it may cross ±180°, or go round a pole
            return is_wide | across & (low[:, 1] <= north) & (high[:, 1] >= south)
        return across & (low[:, 1] <= north) & (high[:, 1] >= south)
