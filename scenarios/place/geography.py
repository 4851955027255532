"""Latitude and longitude (WGS 84) to and from metres east and north of an origin."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError, shown
from scenarios.explain import validated
from scenarios.fields import Table, coordinate_m, number
from scenarios.place.outlines import polygon_m, radius_on_plane_m
from scenarios.place.zones import RADIUS_RANGE_M

POINT_KEYS = {
    "pairs": ("source", "destination"),
    "bases": ("position",),
    "coverage": ("base",),
    "no_fly_zones": ("center",),
    "zones_known_within": ("center",),
}
SINGLE_TABLES = ("zones_known_within", "coverage")


class LatLon(Table):
    lat: Annotated[float, BeforeValidator(number(-90, 90))]
    lon: Annotated[float, BeforeValidator(number(-180, 360))]

    @property
    def crs(self) -> str:
        """The projection whose origin this is, as PROJ reads it."""
        # Azimuthal equidistant: it has no seam at the antimeridian and no trouble at the poles.
        return f"+proj=aeqd +lat_0={self.lat!r} +lon_0={self.lon!r} +datum=WGS84 +units=m"

    def to_metres(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """(..., xy) from this origin."""
        return np.stack(_projection(self)(lon, lat), axis=-1)

    def to_degrees(self, points_m: ArrayLike) -> tuple[Any, Any]:
        """The latitudes and longitudes of (..., xy) or (..., xyz) points."""
        points_m = np.asarray(points_m, dtype=float)
        lon, lat = _projection(self)(points_m[..., 0], points_m[..., 1], inverse=True)
        return lat, lon


@lru_cache(maxsize=16)
def _projection(origin: LatLon) -> Any:
    from pyproj import Proj

    return Proj(origin.crs)


def centre(places: list[LatLon]) -> LatLon:
    """The mean direction of the distinct places, as seen from the middle of the Earth."""
    lat, lon = np.radians(sorted({(place.lat, place.lon) for place in places})).T
    directions = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    x, y, z = (part.mean() for part in directions)
    return LatLon(
        lat=round(np.degrees(np.arctan2(z, np.hypot(x, y))), 5),
        lon=round(np.degrees(np.arctan2(y, x)), 5),
    )


def project(data: dict[str, Any]) -> None:
    """Turn a raw scenario's {lat, lon} points into metres, and set its origin."""
    _project_ground_points(data)
    for key in ("fixed", "masts"):
        table = data["uavs"].get(key) if isinstance(data["uavs"], dict) else None
        for name, point in table.items() if isinstance(table, dict) else ():
            if isinstance(point, dict):
                table[name] = _in_air_m(point, f"uavs.{key}.{name}", data.get("origin"))  # type: ignore[index]


class _InAir(LatLon):
    height_m: Annotated[float, BeforeValidator(coordinate_m)]


def _in_air_m(point: dict[str, Any], key: str, origin: Any) -> list[float]:
    if set(point) != set(_InAir.model_fields):
        raise ScenarioError(
            f"{key} = {shown(point)}: write it as {{lat = ..., lon = ..., height_m = ...}}, "
            "with the height above the ground."
        )
    place = validated(_InAir, point, key)
    if origin is None:
        raise ScenarioError(
            f"{key} is in degrees, but the pairs are in metres. Write it as [x, y, z], "
            "or say where metres start with origin = {lat = ..., lon = ...}."
        )
    point_m = validated(LatLon, origin, "origin").to_metres(place.lat, place.lon)
    return [*point_m.tolist(), place.height_m]


def _project_ground_points(data: dict[str, Any]) -> None:
    points = list(_points(data))
    places = {
        key: validated(LatLon, holder[slot], key)
        for key, holder, slot in points
        if isinstance(holder[slot], dict)
    }
    if not places:
        return
    if "origin" not in data:
        if len(places) < len(points):
            key, holder, slot = next(point for point in points if point[0] not in places)
            raise ScenarioError(
                f"{key} = {shown(holder[slot])} is in metres, but {next(iter(places))} is in "
                "degrees. Write every point as {lat = ..., lon = ...}, or say where metres start "
                "with origin = {lat = ..., lon = ...}."
            )
        nodes = [place for key, place in places.items() if key.startswith(("pairs", "coverage"))]
        data["origin"] = centre(nodes or list(places.values())).model_dump()
    origin = validated(LatLon, data["origin"], "origin")
    degrees = [(place.lon, place.lat) for place in places.values()]
    points_m = origin.to_metres(*np.transpose(degrees)[::-1]).tolist()
    in_degrees = [(holder, slot) for key, holder, slot in points if key in places]
    for (holder, slot), point_m, point_deg in zip(in_degrees, points_m, degrees, strict=True):
        holder[slot] = _Projected(point_m, point_deg)
    for _, shape in (*_tables(data, "no_fly_zones"), *_tables(data, "coverage")):
        _keep_shape(shape, origin)


class _Projected(list[float]):
    """A point in metres that remembers its longitude and latitude."""

    def __init__(self, point_m: list[float], degrees: tuple[float, float]) -> None:
        super().__init__(point_m)
        self.degrees = degrees


def _keep_shape(zone: dict[str, Any], origin: LatLon) -> None:
    """A zone that is wrong in some other way is left as it is, for the schema to explain."""
    if isinstance(center := zone.get("center"), _Projected):
        with suppress(ValueError):
            (lon, lat), radius_m = center.degrees, number(*RADIUS_RANGE_M)(zone.get("radius_m"))
            zone["radius_m"] = radius_on_plane_m(lat, lon, radius_m, origin.to_metres)
    rings = [ring for _, ring in _rings(zone)]
    if not any(isinstance(corner, _Projected) for ring in rings for corner in ring):
        return
    with suppress(ValueError, TypeError):
        rings_m = [np.array(ring, float).reshape(len(ring), 2) for ring in rings]
        unknown = np.nan, np.nan  # of a corner that is given in metres
        rings_deg = [np.array([getattr(c, "degrees", unknown) for c in ring]) for ring in rings]
        if isinstance(zone.get("polygon"), list) and len(rings) == 1 + len(zone.get("holes", ())):
            outline, *holes = polygon_m(rings_m, rings_deg, origin.to_metres)
            zone |= {"polygon": outline.tolist(), "holes": [h.tolist() for h in holes] or None}


def _points(data: dict[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each ground point's key, with the table or list that holds it and its slot there."""
    for section, slots in POINT_KEYS.items():
        for key, table in _tables(data, section):
            yield from ((f"{key}.{slot}", table, slot) for slot in slots if slot in table)
            track = [("track", table["track"])] if isinstance(table.get("track"), list) else []
            for name, ring in _rings(table) + track:
                yield from ((f"{key}.{name}[{i + 1}]", ring, i) for i in range(len(ring)))


def _tables(data: dict[str, Any], section: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(tables := data.get(section), dict) and section in SINGLE_TABLES:
        yield section, tables
        section, tables = f"{section}.more", tables.get("more")
    for place, table in enumerate(tables if isinstance(tables, list | tuple) else (), 1):
        if isinstance(table, dict):
            yield f"{section}[{place}]", table


def _rings(zone: dict[str, Any]) -> list[tuple[str, list[Any]]]:
    holes = zone["holes"] if isinstance(zone.get("holes"), list) else []
    rings = [("polygon", zone.get("polygon"))]
    rings += [(f"holes[{place}]", hole) for place, hole in enumerate(holes, 1)]
    return [(name, ring) for name, ring in rings if isinstance(ring, list)]
