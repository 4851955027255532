"""Every feature of the files becomes zones, or is counted under the reason why not."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import shapely

from scenarios.errors import ScenarioError, listed
from scenarios.importers.airspace import drafts
from scenarios.importers.airspace.areas import area_of
from scenarios.importers.airspace.circles import add_radii
from scenarios.importers.airspace.drafts import Draft
from scenarios.importers.airspace.floors import floor_of
from scenarios.importers.airspace.nearness import Index, in_degrees, window
from scenarios.importers.layers.features import WGS84, Feature, Layer
from scenarios.importers.layers.names import label, name_keys, namer
from scenarios.importers.layers.systems import by_system, system
from scenarios.place.geography import LatLon
from scenarios.place.outlines import Points
from scenarios.reading.datums import rough_datum_warning

UNSOUND = "have a position or a radius that is not on the Earth"
POINTS = "are points with no radius"
OPEN = "are open lines or walls, which enclose nothing"
UNRESTRICTED = "are marked NO_RESTRICTION"
Named = tuple[Feature, Callable[[Feature], str]]


def labels(features: list[Named], most: int = 8) -> str:
    return listed((label(each, name(each)) for each, name in features), len(features), most)


@dataclass
class Selection:
    zones: list[Draft] = field(default_factory=list)
    kept: int = 0
    rough_datums: list[str] = field(default_factory=list)  # a warning for each
    raised: list[str] = field(default_factory=list)  # kept, with a floor above the ground
    far: list[Named] = field(default_factory=list)
    absent: list[Named] = field(default_factory=list)  # each with a reason of its own
    left_out: dict[str, list[Named]] = field(default_factory=lambda: defaultdict(list))
    repaired: dict[str, list[Named]] = field(default_factory=lambda: defaultdict(list))


class Candidates:
    def __init__(self, layers: list[Layer], origin: LatLon) -> None:
        self.origin, self.count = origin, sum(len(layer.features) for layer in layers)
        self.warnings: list[str] = []
        self._absent: list[Named] = []
        self._indexes: list[tuple[Index, Callable[[Feature], str]]] = []
        for layer in layers:
            self.warnings += add_radii(layer)
            for feature in layer.features if len(layers) > 1 else ():
                feature.where = f"{layer.origin}, {feature.where}"
            name = namer(name_keys(layer))
            self._absent += [(feature, name) for feature in layer.features if not feature.shapes]
            for crs, features in by_system(layer.features).items():
                if crs is None:
                    raise ScenarioError(
                        f"{layer.origin}: its eastings and northings have no latitude and "
                        "longitude. Name their system with --no-fly-crs, as in --no-fly-crs "
                        "EPSG:32631."
                    )
                self._indexes.append((Index(crs, features, origin), name))

    def corners(self, radius_m: float) -> int:
        return sum(index.corners(radius_m) for index, _ in self._indexes)

    def would_be_near_if_swapped(self, radius_m: float) -> bool:
        if abs(self.origin.lon) > 90:
            return False
        mirror = LatLon(lat=self.origin.lon, lon=self.origin.lat)
        indexes = (index for index, _ in self._indexes if in_degrees(index.crs))
        return any(Index(each.crs, each.features, mirror).corners(radius_m) for each in indexes)

    def within(self, radius_m: float) -> Selection:
        found = Selection(absent=self._absent)
        for index, name in self._indexes:
            box, near = window(index.crs, self.origin, radius_m), index.near(radius_m)
            facts = zip(index.features, index.is_sound, near, strict=True)
            for feature, is_sound, is_near in facts:
                if not is_sound:
                    found.left_out[UNSOUND].append((feature, name))
                elif not is_near:
                    found.far.append((feature, name))
                else:
                    self._add(found, (feature, name), index.crs, box, radius_m)
            if index.crs != WGS84 and near.any():
                warning = rough_datum_warning(system(index.crs), self.origin.lat, self.origin.lon)
                if warning and warning not in found.rough_datums:
                    found.rough_datums.append(warning)
        return found

    def _add(self, found: Selection, named: Named, crs: str, box: Points, radius_m: float) -> None:
        feature, name_of = named
        name = name_of(feature)
        if any(feature.properties.get(key) == "NO_RESTRICTION" for key in ("restriction", "type")):
            found.left_out[UNRESTRICTED].append(named)
            return
        area, repairs = area_of(feature.shapes, in_degrees(crs))
        circles = [shape for shape in feature.shapes if shape.radius_m]
        if area.is_empty and not circles:
            are_points = all(shape.kind == "point" for shape in feature.shapes)
            found.left_out[POINTS if are_points else OPEN].append(named)
            return
        parts = [drafts.circle(name, shape, crs, self.origin) for shape in circles]
        if not area.is_empty:
            parts += drafts.polygons(name, area, crs, box, self.origin)
        middle = shapely.Point(0, 0)
        if not (near := [each for each in parts if each.shape_m.distance(middle) <= radius_m]):
            found.far.append(named)
            return
        floor = floor_of(feature)
        found.zones += [each._replace(floor=floor) for each in near]
        found.kept += 1
        if floor:
            found.raised.append(f"{name or feature.where} ({floor})")
        for repair in repairs:
            found.repaired[repair].append(named)
