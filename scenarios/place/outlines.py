"""A zone's outline in degrees, on the scenario's plane. Its straight edges are curves there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from scenarios.arrays import Floats

Points = Floats  # (point, coordinate)
ToMetres = Callable[[Any, Any], Points]  # of latitudes and longitudes

TOLERANCE_M = 0.005
EXACT_WITHIN_M = 150e3  # of the origin. Further out no UAV flies, and fewer corners will do
LONGEST_EDGE_DEG = 0.5  # a longer one may bend both ways, and so have its middle on the chord
MOST_HALVINGS = 20


def short_way_deg(difference_deg: Points) -> Points:
    return (difference_deg + 180) % 360 - 180


def following_edges(corners_m: Points, corners_deg: Points, to_metres: ToMetres) -> Points:
    """A ring's corners, with more wherever an edge that is straight in degrees leaves its chord.

    `corners_deg` is (corner, longitude and latitude), and NaN for a corner given in metres.
    """
    for _ in range(MOST_HALVINGS):
        step_deg = short_way_deg(np.roll(corners_deg, -1, axis=0) - corners_deg)
        chord_m = np.roll(corners_m, -1, axis=0) - corners_m
        middle_deg = corners_deg + step_deg / 2
        middle_m = to_metres(middle_deg[:, 1], middle_deg[:, 0])
        length_m, out_m = np.hypot(*chord_m.T), middle_m - corners_m
        away_m = np.maximum(np.hypot(*middle_m.T) - length_m / 2, EXACT_WITHIN_M)
        with np.errstate(invalid="ignore"):
            off_m = np.abs(chord_m[:, 0] * out_m[:, 1] - chord_m[:, 1] * out_m[:, 0]) / length_m
        is_bent = off_m > TOLERANCE_M * (away_m / EXACT_WITHIN_M) ** 2
        is_long = (np.abs(step_deg).max(axis=1) > LONGEST_EDGE_DEG) & (length_m > 1)
        if not len(halved := np.flatnonzero(is_bent | is_long)):
            break
        corners_m = np.insert(corners_m, halved + 1, middle_m[halved], axis=0)
        corners_deg = np.insert(corners_deg, halved + 1, middle_deg[halved], axis=0)
    return corners_m


def polygon_m(rings_m: list[Points], rings_deg: list[Points], to_metres: ToMetres) -> list[Points]:
    """The outline and the holes, with their edges followed."""
    import shapely

    rings = [following_edges(*ring, to_metres) for ring in zip(rings_m, rings_deg, strict=True)]
    if (polygon := shapely.Polygon(rings[0], rings[1:])).is_valid:
        return rings
    first_deg = rings_deg[0][0]
    outline, *holes = (
        np.unwrap(np.vstack([first_deg, ring]), period=360, axis=0)[1:] for ring in rings_deg
    )
    if not (np.isfinite(np.vstack(rings_deg)).all() and shapely.Polygon(outline, holes).is_valid):
        return rings
    # It is sound in degrees: a sliver thinner than the tolerance has turned over.
    grown = shapely.make_valid(polygon).buffer(2 * TOLERANCE_M, quad_segs=1)
    whole = max(shapely.get_parts(grown), key=lambda part: part.area)
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(whole)]


def radius_on_plane_m(lat: float, lon: float, radius_m: float, to_metres: ToMetres) -> float:
    """The radius that holds this circle on the plane, which far out stretches it sideways."""
    from pyproj import Geod

    bearings_deg = np.arange(0, 360, 15.0)
    each = np.ones_like(bearings_deg)
    lons, lats, _ = Geod(ellps="WGS84").fwd(lon * each, lat * each, bearings_deg, radius_m * each)
    widest_m = float(np.hypot(*(to_metres(lats, lons) - to_metres(lat, lon)).T).max())
    return widest_m if TOLERANCE_M < widest_m - radius_m < radius_m / 100 else radius_m
