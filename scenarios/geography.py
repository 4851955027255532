"""Latitude and longitude (WGS 84) to and from metres east and north of an origin."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, ValidationError

from scenarios.errors import ScenarioError, shown
from scenarios.explain import explain
from scenarios.fields import Table, number


class LatLon(Table):
    lat: Annotated[float, BeforeValidator(number(-90, 90))]
    lon: Annotated[float, BeforeValidator(number(-180, 360))]

    def to_metres(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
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

    # Azimuthal equidistant: it has no seam at the antimeridian and no trouble at the poles.
    return Proj(proj="aeqd", lat_0=origin.lat, lon_0=origin.lon, ellps="WGS84")


def centre(places: list[LatLon]) -> LatLon:
    """The mean direction of the distinct places, as seen from the middle of the Earth."""
    lat, lon = np.radians(sorted({(place.lat, place.lon) for place in places})).T
    x, y, z = (
        part.mean() for part in (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
    )
    return LatLon(
        lat=round(np.degrees(np.arctan2(z, np.hypot(x, y))), 5),
        lon=round(np.degrees(np.arctan2(y, x)), 5),
    )


def project(data: dict[str, Any]) -> None:
    """Turn a raw scenario's {lat, lon} points into metres, and set its origin."""
    points = list(_points(data))
    places = {
        key: _place(holder[slot], key)
        for key, holder, slot in points
        if isinstance(holder[slot], dict)
    }
    if not places:
        return
    if "origin" not in data:
        if len(places) < len(points):
            key, holder, slot = next(point for point in points if point[0] not in places)
            raise ScenarioError(
                f"{key} = {shown(holder[slot])} is in metres, "
                f"but {next(iter(places))} is in degrees. Write every "
                "point as {lat = ..., lon = ...}, "
                "or say where metres start with origin = {lat = ..., lon = ...}."
            )
        nodes = [place for key, place in places.items() if key.startswith("pairs")]
        data["origin"] = centre(nodes or list(places.values())).model_dump()
    origin = _place(data["origin"], "origin")
    for key, holder, slot in points:
        if key in places:
            holder[slot] = origin.to_metres(places[key].lat, places[key].lon).tolist()


def _place(value: Any, key: str) -> LatLon:
    try:
        return LatLon.model_validate(value)
    except ValidationError as error:
        raise ScenarioError(explain(error, LatLon, key)) from None


def _points(data: dict[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each ground point's key, with the table or list that holds it and its slot there."""
    for section, slots in (("pairs", ("source", "destination")), ("no_fly_zones", ("center",))):
        tables = data.get(section)
        for place, table in enumerate(tables if isinstance(tables, list | tuple) else (), 1):
            if not isinstance(table, dict):
                continue
            yield from (
                (f"{section}[{place}].{slot}", table, slot) for slot in slots if slot in table
            )
            if isinstance(corners := table.get("polygon"), list):
                yield from (
                    (f"{section}[{place}].polygon[{i + 1}]", corners, i)
                    for i in range(len(corners))
                )
