"""The ground that a feature's polygons, walls and closed lines enclose, in its own system."""

from typing import Any

import numpy as np
import shapely
from pyproj import Geod

from scenarios.importers.layers.features import Shape
from scenarios.place.outlines import Points, short_way_deg

EARTH = Geod(ellps="WGS84")
STEP_M = 250.0  # over which a geodesic, or a line on a grid, is straight in degrees to 5 mm
SHORT_WAY_DEG = 270.0  # an edge that spans more is meant to cross ±180°
POLAR_DEG = 80.0  # beyond this latitude, so is one that spans more than 180°
NEARLY_CLOSED = 0.05  # of a line's length

CROSSED = "cross themselves or are otherwise malformed; all that they enclose is kept"
CLOSED = "are lines that nearly close, and were closed"
PARTLY_OPEN = "also have an open line, which encloses nothing and is left out"


def area_of(shapes: list[Shape], in_degrees: bool) -> tuple[Any, set[str]]:
    """A shapely area, perhaps empty, and the repairs made. Longitudes may run on past ±180°."""
    pieces, walls, lines, left_open, repairs = [], [], [], [], set()
    for shape in shapes:
        rings = [_unwrapped(ring) for ring in shape.rings] if in_degrees else shape.rings
        is_geodesic = shape.is_geodesic and in_degrees
        if shape.kind == "line" and len(rings[0]) > 1:
            lines.append(shapely.LineString(_followed(rings[0], is_geodesic)))
        elif shape.kind == "polygon":
            outline, *holes = (_closed(ring, in_degrees) for ring in rings)
            if in_degrees:
                holes = [_beside(hole, outline) for hole in holes]
            piece, is_sound = _polygon(outline, holes, is_geodesic)
            if piece.is_empty:
                walls += _edges(outline, is_geodesic)
            elif not is_sound:
                repairs.add(CROSSED)
            pieces.append(piece)
    if walls:
        pieces.append(_enclosed(walls))
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))) if lines else ()
    for line in merged:
        points = shapely.get_coordinates(line)
        if (opening := np.hypot(*(points[0] - points[-1]))) <= NEARLY_CLOSED * line.length:
            pieces.append(_enclosed(_edges(_closed(points, in_degrees), is_geodesic=False)))
            repairs |= {CLOSED} if opening else set()
        else:
            left_open.append(line)
    area = pieces[0] if len(pieces) == 1 else shapely.union_all(pieces)
    # One that only traces the area's edge takes nothing away.
    if any(not area.buffer(line.length / 100).covers(line) for line in left_open):
        repairs.add(PARTLY_OPEN)
    return area, repairs


def _polygon(outline: Points, holes: list[Points], is_geodesic: bool) -> tuple[Any, bool]:
    """The polygon, and whether it was sound. If not, a hole outside counts as one more part."""
    if min(map(len, (outline, *holes))) > 3 and shapely.Polygon(outline, holes).is_valid:
        followed = [_followed(ring, is_geodesic) for ring in (outline, *holes)]
        polygon = shapely.Polygon(followed[0], followed[1:])
        if not is_geodesic or polygon.is_valid:
            return polygon, True
    filled, *others = (_enclosed(_edges(ring, is_geodesic)) for ring in (outline, *holes))
    inside = [each for each in others if (each & filled).area > 0.99 * each.area]
    whole = shapely.union_all([filled, *others])
    return (whole - shapely.union_all(inside) if inside else whole), False


def _edges(ring: Points, is_geodesic: bool) -> list[Any]:
    """The ring as a list of one line; empty if it is all one point."""
    points = _followed(ring, is_geodesic)
    return [shapely.LineString(points)] if (points != points[0]).any() else []


def _enclosed(lines: list[Any]) -> Any:
    """Every face, so that no rule for what is inside a tangled outline could give more."""
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines))))
    # Rounding gives a wall with a corner half-way along it a sliver of an area.
    return shapely.union_all([face for face in faces if face.area > 1e-9 * face.length**2])


def _unwrapped(ring: Points) -> Points:
    """The ring without jumps in longitude. One that runs from -180° to 180° is left as it is."""
    jumps_deg = np.abs(np.diff(ring[:, 0], append=ring[0, 0]))
    is_polar = np.abs(ring[:, 1]).min() > POLAR_DEG
    if not len(long_deg := jumps_deg[jumps_deg > (180 if is_polar else SHORT_WAY_DEG)]):
        return ring
    if (long_deg == 360).all() and len(ring) > 3 and shapely.Polygon(ring).is_valid:
        return ring
    return np.c_[np.unwrap(ring[:, 0], period=360), ring[:, 1]]


def _closed(ring: Points, in_degrees: bool) -> Points:
    if (ring[0] == ring[-1]).all():
        return ring
    turns = round((ring[-1, 0] - ring[0, 0]) / 360) if in_degrees else 0
    if turns and ring[0, 1] == ring[-1, 1]:
        pole_deg = np.copysign(90, ring[:, 1].mean())  # it goes round a pole
        ring = np.vstack([ring, [ring[0, 0] + 360 * turns, pole_deg], [ring[0, 0], pole_deg]])
    return np.vstack([ring, ring[:1]])


def _beside(hole: Points, outline: Points) -> Points:
    middle_deg = (outline[:, 0].min() + outline[:, 0].max()) / 2
    return hole + np.array([360 * round((middle_deg - hole[:, 0].mean()) / 360), 0])


def _followed(ring: Points, is_geodesic: bool) -> Points:
    """The ring with points along each long geodesic, which are the same in either direction."""
    if not is_geodesic or len(ring) < 2:
        return ring
    lengths_m = EARTH.line_lengths(*ring.T)
    parts, done = [], 0
    for edge in np.flatnonzero(np.greater(lengths_m, STEP_M)).tolist():
        start, end = sorted(ring[edge : edge + 2].tolist())
        count = int(lengths_m[edge] / STEP_M)
        between = np.array(EARTH.npts(start[0], start[1], end[0], end[1], count))
        between[:, 0] = start[0] + short_way_deg(between[:, 0] - start[0])
        parts += [ring[done : edge + 1], between if start == ring[edge].tolist() else between[::-1]]
        done = edge + 1
    return np.vstack([*parts, ring[done:]])
