"""Which coordinate system each feature is in, and whether its positions fit that system."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import WGS84, Coordinates, Feature, Layer, Options
from scenarios.place.outlines import Points, short_way_deg

# Countries stretch a zone past its area: Germany uses UTM 32 up to 3° east of it.
USUAL_OVERREACH_DEG = np.array([3.5, 1.0])
ROUNDING_DEG = 0.02  # of the areas' corners


@lru_cache(maxsize=256)
def system(crs: str) -> Any:
    """A pyproj CRS; None if there is no geographic or projected one of that name."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        found = CRS.from_user_input(crs).to_2d()
    except CRSError:
        return None
    return found if found.is_geographic or found.is_projected else None


def require_system(option: str, crs: str | None) -> None:
    if crs is not None and not system(crs):
        raise ScenarioError(
            f"{option} {shown(crs)}: not a known coordinate system. Use a code such as EPSG:32631."
        )


def is_projected(crs: str | None) -> bool:
    return bool(crs and system(crs).is_projected)


def title(crs: str) -> str:
    name = system(crs).name
    return f"{crs} ({name})" if len(crs) < 30 and crs != name else str(name)


@lru_cache(maxsize=256)
def _transformer(crs: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(system(crs), WGS84, always_xy=True)


def to_wgs84(crs: str, points: Points, inverse: bool = False) -> Points:
    """(point, longitude and latitude); infinite where there is no such place."""
    if crs == WGS84:
        return points
    direction = "INVERSE" if inverse else "FORWARD"
    x, y = (each.tolist() if len(points) == 1 else each for each in points.T)
    return np.stack(_transformer(crs).transform(x, y, direction=direction), axis=-1)


def by_system(features: Iterable[Feature]) -> dict[str | None, list[Feature]]:
    """The features that have shapes, by their coordinate system."""
    groups = defaultdict(list)
    for feature in features:
        if feature.shapes:
            groups[feature.crs].append(feature)
    return groups


def resolve(layers: list[Layer], options: Options) -> list[str]:
    """Set each feature's `crs`. Returns lines for the summary."""
    groups = [(layer, *group) for layer in layers for group in by_system(layer.features).items()]
    may_replace = options.forced_crs and len({stated for _, stated, _ in groups}) == 1
    lines: list[str] = []
    for layer, stated, features in groups:
        points = np.array([feature.shapes[0].rings[0][0] for feature in features])
        crs = _system_of(layer, stated, points, options, may_replace)
        for feature in features:
            feature.crs = crs
        if crs and crs != WGS84:
            _check_area(layer, crs, features, points, options)
            lines.append(f"Converted from {title(crs)} to WGS 84")
    return list(dict.fromkeys(lines))


def _system_of(
    layer: Layer, stated: str | None, points: Points, options: Options, may_replace: bool
) -> str | None:
    asked, flag = options.crs, options.crs_flag
    if stated and not system(stated) and not asked:
        raise ScenarioError(
            f"{layer.origin}: its coordinate system, {shown(stated)}, is not known. "
            f"Name it with {flag}, as in {flag} EPSG:32631."
        )
    stated = stated if stated and system(stated) else None
    could_be_degrees = (np.abs(points) > (360, 90)).any(axis=1).mean() <= 0.5
    in_degrees = layer.coordinates is Coordinates.DEGREES or (
        layer.coordinates is not Coordinates.LENGTHS and could_be_degrees
    )
    if asked and in_degrees and is_projected(asked) and not is_projected(stated):
        if options.forced_crs:
            layer.warnings.append(
                f"{layer.origin} is in degrees, so {flag} {asked} is not applied to it."
            )
        asked = None
    by_rule = layer.coordinates is Coordinates.WGS84 and in_degrees
    is_replaced = may_replace and not (stated and layer.is_table)
    if stated and asked and options.forced_crs and not _is_same(stated, asked):
        layer.warnings.append(
            f"{layer.origin} says that it is in {title(stated)}, and {flag} {asked} "
            + ("replaces that." if is_replaced else "does not replace that.")
        )
    if asked and (is_replaced or not (stated or by_rule)):
        return asked
    if stated or layer.coordinates is Coordinates.LENGTHS:
        return stated
    if not in_degrees:
        x, y = points[(np.abs(points) > (360, 90)).any(axis=1).argmax()]
        raise ScenarioError(
            f"{layer.origin}: longitude {x:.9g}, latitude {y:.9g} is not on the Earth. Check the "
            f"order of the two; for projected coordinates name their system with {flag}."
        )
    if layer.coordinates is Coordinates.UNKNOWN:
        layer.warnings.append(f"{layer.origin} names no coordinate system, and is taken as WGS 84.")
    return WGS84


def _is_same(crs: str, other: str) -> bool:
    return bool(system(crs).equals(system(other), ignore_axis_order=True))


def _beyond_deg(crs: str, points: Points) -> Points:
    """How far each point is outside the system's area of use, in longitude and in latitude."""
    degrees = to_wgs84(crs, points)
    # Far from home, a projection may give a place from which there is no way back.
    if system(crs).is_projected:
        with np.errstate(invalid="ignore"):
            is_sound = np.abs(to_wgs84(crs, degrees, inverse=True) - points).max(axis=1) < 100
        degrees = np.where(is_sound[:, None], degrees, np.nan)
    west, south, east, north = _area(crs)
    if east < west:
        east += 360
    with np.errstate(invalid="ignore"):
        off_deg = np.abs(short_way_deg(degrees - ((west + east) / 2, (south + north) / 2)))
    return np.nan_to_num(off_deg - ((east - west) / 2, (north - south) / 2), nan=np.inf)


@lru_cache(maxsize=256)
def _area(crs: str) -> tuple[float, ...]:
    """A system's area of use. A .prj has none, but may be a known system by another name."""
    found = system(crs)
    if not found.area_of_use and (code := found.to_authority()):
        found = system(":".join(code))
    return found.area_of_use.bounds if found and found.area_of_use else (-180, -90, 180, 90)


def _check_area(
    layer: Layer, crs: str, features: list[Feature], points: Points, options: Options
) -> None:
    """Check that the positions are in the system's area of use. Of zones only the middle one must
    be: a national file may have some overseas."""
    beyond_deg, swapped_deg = _beyond_deg(crs, points), _beyond_deg(crs, points[:, ::-1])
    order = np.argsort((beyond_deg / USUAL_OVERREACH_DEG).max(axis=1))
    worst = order[len(order) // 2 if options.of_zones else -1]
    fits, fits_swapped = ((each[worst] <= ROUNDING_DEG).all() for each in (beyond_deg, swapped_deg))
    first_axis = system(crs).axis_info[0]
    if layer.axis_headings and (first_axis.abbrev.upper(), first_axis.direction) == ("X", "north"):
        x, y = map(shown, layer.axis_headings)
        if fits and fits_swapped:
            raise ScenarioError(
                f"{layer.origin}: the axis order is ambiguous. In {title(crs)} X is the northing, "
                f"but a GIS writes the easting as X, and both fit its area of use. Pass --x {x} "
                f"--y {y} if {x} is the easting, and else --x {y} --y {x}."
            )
        if fits_swapped:
            for feature in features:
                feature.shapes = [s._replace(rings=[s.rings[0][:, ::-1]]) for s in feature.shapes]
            layer.warnings.append(
                f"{x} is taken as the northing and {y} as the easting. That is the axis order of "
                f"{title(crs)}, and only so are the positions in its area of use."
            )
            return
    if fits:
        return
    problem = _outside(layer, crs, features[worst], points[worst])
    is_near = (beyond_deg[worst] <= USUAL_OVERREACH_DEG).all() and not fits_swapped
    is_on_earth = np.isfinite(beyond_deg[worst]).all()
    if is_on_earth and (is_near or options.beyond_area):
        layer.warnings.append(f"{problem} Check that it is the right system.")
    elif fits_swapped:
        remedy = "Name the columns the other way round, with --x and --y or --lon and --lat."
        if options.of_zones or layer.coordinates in (Coordinates.WGS84, Coordinates.UNKNOWN):
            remedy = "Exchange the two in the file."
        raise ScenarioError(
            f"{problem} With the other axis order it would fit: the easting must come first. "
            + remedy
        )
    else:
        remedy = f"Check the units, and the system ({options.crs_flag})."
        anyway = " If it is right, pass --beyond-area." if is_on_earth else ""
        raise ScenarioError(f"{problem} {remedy}{anyway}")


def _outside(layer: Layer, crs: str, feature: Feature, point: Points) -> str:
    lon, lat = to_wgs84(crs, point[None])[0]
    place = f" (latitude {lat:.2f}, longitude {lon:.2f})" if np.isfinite(lon + lat) else ""
    west, south, east, north = _area(crs)
    return (
        f"{layer.origin}, {feature.where}: {point[0]:.9g}, {point[1]:.9g}{place} is outside the "
        f"area of use of {title(crs)}: latitudes {south:g} to {north:g}, longitudes {west:g} to "
        f"{east:g}."
    )
