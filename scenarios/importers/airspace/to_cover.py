"""The polygons or the tracks of a file, as the ground that a fleet should cover."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from scenarios.errors import ScenarioError, listed, shown
from scenarios.explain import did_you_mean
from scenarios.files import StrPath
from scenarios.importers.airspace import drafts
from scenarios.importers.airspace.areas import area_of
from scenarios.importers.airspace.circles import add_radii
from scenarios.importers.airspace.nearness import in_degrees, window
from scenarios.importers.airspace.reader import MAX_FILE_BYTES
from scenarios.importers.layers.features import WGS84, Feature, Options, Shape, is_closed
from scenarios.importers.layers.names import label, name_keys, namer
from scenarios.importers.layers.opening import read_layers
from scenarios.importers.layers.systems import system, to_wgs84
from scenarios.place.geography import LatLon
from scenarios.place.outlines import Points
from scenarios.reading.datums import rough_datum_warning
from scenarios.reading.text import tidy
from scenarios.schema import MAX_EXTENT_M

MOST_CORNERS, FIRST_TOLERANCE_M, MOST_TOLERANCE_M = 5000, 0.5, 100.0
CIRCLE_SIDES = 128
POLYGON, TRACK = "polygon", "track"


class AreaFile(NamedTuple):
    path: StrPath
    options: Options
    names: list[str]  # of the features to take; if empty, all
    kind: str | None  # what to take them as, if the user says


class ToCover(NamedTuple):
    kind: str
    parts_deg: list[list[Points]]  # a polygon's outline and its holes, or a track's one line
    understood: list[str]
    warnings: list[str]


class _Named(NamedTuple):
    feature: Feature
    name: str

    @property
    def label(self) -> str:
        return label(self.feature, self.name)


def read_area(file: AreaFile, base: LatLon) -> ToCover:
    contents = read_layers(file.path, "area", MAX_FILE_BYTES, file.options)
    warnings, found = list(contents.warnings), []
    for layer in contents.layers:
        warnings += add_radii(layer)
        name_of = namer(name_keys(layer))
        found += [_Named(feature, name_of(feature)) for feature in layer.features]
    found = _with_shapes(_chosen(found, file), file)
    understood = [f"Area file: {line}" for line in contents.understood]
    kind = file.kind or _kind(found, file, understood)
    shapes_m, used, left_out = [], list[_Named](), list[_Named]()
    for each in found:
        _require_near(each, file, base)
        own_m = list(
            _polygons_m(each, base, warnings) if kind == POLYGON else _tracks_m(each, base)
        )
        shapes_m += own_m
        (used if own_m else left_out).append(each)
    for crs in {each.feature.crs or WGS84 for each in used} - {WGS84}:
        if warning := rough_datum_warning(system(crs), base.lat, base.lon):
            warnings.append(f"{file.path}: {warning}")
    if not shapes_m:
        raise ScenarioError(
            f"--area {file.path} has no {kind}. Check that it is the right file, and --area-as."
        )
    if left_out:
        labels = listed(each.label for each in left_out)
        warnings.append(f"{file.path}: {len(left_out):,} feature(s) are no {kind}: {labels}.")
    understood.append(f"To cover: {len(shapes_m)} {kind}(s), from {listed(e.label for e in used)}")
    parts_deg = [_rings_deg(shape, base) for shape in _few_corners(shapes_m, understood)]
    return ToCover(kind, parts_deg, understood, list(dict.fromkeys(warnings)))


def _chosen(found: list[_Named], file: AreaFile) -> list[_Named]:
    names = dict.fromkeys(each.name for each in found if each.name)
    wanted = [tidy(name).casefold() for name in file.names]
    for name, key in zip(file.names, wanted, strict=True):
        if key not in map(str.casefold, names):
            hint = did_you_mean(name, names) or f" The names there are: {listed(names) or 'none'}."
            raise ScenarioError(f"--area-name {shown(name)} is not in {file.path}.{hint}")
    return [each for each in found if not wanted or each.name.casefold() in wanted]


def _with_shapes(found: list[_Named], file: AreaFile) -> list[_Named]:
    """The features that are more than points. If there are none, the points joined in order."""
    for each in found:
        if each.feature.is_damaged:
            raise ScenarioError(f"{file.path}, {each.label} {each.feature.absence}. Correct it.")
        if each.feature.shapes and each.feature.crs is None:
            raise ScenarioError(
                f"--area {file.path}: its eastings and northings have no latitude and longitude. "
                "Name their system with --area-crs, as in --area-crs EPSG:32631."
            )
    placed = [each for each in found if each.feature.shapes]
    if drawn := [
        e for e in placed if any(s.kind != "point" or s.radius_m for s in e.feature.shapes)
    ]:
        return drawn
    if not (file.kind and len(placed) > 1):
        raise ScenarioError(
            f"--area {file.path} has no polygon, circle or line, and {len(placed):,} point(s). To "
            "join points in their order, use --area-as polygon or --area-as track."
        )
    line = np.vstack(
        [_degrees(each.feature, s.rings[0]) for each in placed for s in each.feature.shapes]
    )
    shape = Shape("polygon" if file.kind == POLYGON else "line", [line])
    return [_Named(Feature(f"{len(line):,} points", {}, [shape], crs=WGS84), "")]


def _kind(found: list[_Named], file: AreaFile, understood: list[str]) -> str:
    def is_open(shape: Shape) -> bool:
        return shape.kind == "line" and not is_closed(shape.rings[0])

    tracks = [each for each in found if all(map(is_open, _lines_and_areas(each)))]
    if 0 < len(tracks) < len(found):
        polygon = next(each for each in found if each not in tracks)
        raise ScenarioError(
            f"--area {file.path} has both polygons, such as {polygon.label}, and tracks, such as "
            f"{tracks[0].label}. Choose with --area-as polygon, --area-as track or --area-name."
        )
    if not tracks and any(shape.kind == "line" for each in found for shape in each.feature.shapes):
        understood.append("A closed line is taken as a polygon. To follow it, use --area-as track.")
    return TRACK if tracks else POLYGON


def _lines_and_areas(each: _Named) -> list[Shape]:
    return [shape for shape in each.feature.shapes if shape.kind != "point" or shape.radius_m]


def _degrees(feature: Feature, points: Points) -> Points:
    return to_wgs84(feature.crs or WGS84, points)


def _metres(feature: Feature, points: Points, base: LatLon) -> Points:
    lon, lat = _degrees(feature, points).T
    return base.to_metres(lat, lon)


def _require_near(each: _Named, file: AreaFile, base: LatLon) -> None:
    points = np.vstack([shape.rings[0] for shape in _lines_and_areas(each)])
    if not (away_m := np.hypot(*_metres(each.feature, points, base).T).max()) <= MAX_EXTENT_M:
        how = (
            f"reaches {away_m / 1e3:,.0f} km from the base" if away_m < 1e9 else "is off the Earth"
        )
        raise ScenarioError(
            f"--area {file.path}, {each.label} {how}, past the limit of {MAX_EXTENT_M / 1e3:g} km. "
            "Check the order of latitude and longitude, or choose others with --area-name."
        )


def _polygons_m(each: _Named, base: LatLon, warnings: list[str]) -> Iterator[Any]:
    feature, crs = each.feature, each.feature.crs or WGS84
    for shape in (shape for shape in feature.shapes if shape.radius_m):
        middle = shapely.Point(_metres(feature, shape.rings[0], base)[0])
        yield middle.buffer(shape.radius_m, quad_segs=CIRCLE_SIDES // 4)
    area, repairs = area_of(feature.shapes, in_degrees(crs))
    if not area.is_empty:
        warnings += [f"The shapes of {each.label} {repair}." for repair in sorted(repairs)]
        box = window(crs, base, 2 * MAX_EXTENT_M)
        for part in drafts.polygons("", area, crs, box, base):
            # With its own corners alone: loading a scenario follows its edges.
            outline_m, *holes_m = (base.to_metres(*ring.T[::-1]) for ring in part.rings_deg)
            yield shapely.Polygon(outline_m, holes_m)


def _tracks_m(each: _Named, base: LatLon) -> Iterator[Any]:
    for shape in each.feature.shapes:
        if shape.kind == "line" and np.ptp(shape.rings[0], axis=0).any():
            yield shapely.LineString(_metres(each.feature, shape.rings[0], base))


def _few_corners(shapes_m: list[Any], understood: list[str]) -> list[Any]:
    tolerance_m, fewer, most = FIRST_TOLERANCE_M, shapes_m, MOST_CORNERS + 5 * len(shapes_m)
    while shapely.get_num_coordinates(fewer).sum() > most and tolerance_m < MOST_TOLERANCE_M:
        fewer, tolerance_m = shapely.simplify(shapes_m, tolerance_m), 2 * tolerance_m
    if tolerance_m > FIRST_TOLERANCE_M:
        understood.append(f"It had very many points, and is simplified to {tolerance_m / 2:g} m")
    return list(fewer)


def _rings_deg(shape_m: Any, base: LatLon) -> list[Points]:
    rings_m = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shape_m)]
    rings_m = rings_m or [shapely.get_coordinates(shape_m)]
    return [np.transpose(base.to_degrees(ring_m)[::-1]).round(drafts.DIGITS) for ring_m in rings_m]
