"""What a file of places holds, whatever its format."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Literal, NamedTuple

import numpy as np

from scenarios.errors import shown
from scenarios.importers.layers.formats import Damaged
from scenarios.place.outlines import Points

WGS84 = "EPSG:4326"
MISSING = ("", "na", "nan", "null", "none", "unknown")  # cells, without case or punctuation
Kind = Literal["point", "line", "polygon"]


class Shape(NamedTuple):
    kind: Kind
    rings: list[Points]  # each (corner, east and north); a polygon's holes follow its outline
    radius_m: float | None = None  # makes a point a circle
    is_geodesic: bool = False  # otherwise its edges are straight in its own coordinates
    z: Points | None = None  # the third coordinate of each corner of the outline
    z_above: str = ""  # such as "sea level", if the format says that z is in metres above it
    reaches_ground: bool = False  # it lies on the ground or is extruded to it, whatever its z

    @classmethod
    def of(cls, kind: Kind, rings: list[Points], **facts: Any) -> "Shape":
        """A shape from rings that may have a third coordinate."""
        z = rings[0][:, 2] if rings[0].shape[1] > 2 else None
        return cls(kind, [ring[:, :2] for ring in rings], z=z, **facts)


@dataclass(slots=True)
class Feature:
    where: str  # in its layer, such as "row 3"
    properties: dict[str, Any]
    shapes: list[Shape] = field(default_factory=list)
    absence: str = "has no position"  # why, if it has no shapes
    is_damaged: bool = False  # it has a position that cannot be read, which `absence` describes
    crs: str | None = None  # the file's word; once resolved, None is for metres with no origin
    end_names: tuple[str, str] = ("", "")  # of a line
    weight: float = 1.0

    def take(self, shapes: Iterable[Shape]) -> None:
        """Keep all the shapes; or none, and the reason, if reading one raises `Damaged`."""
        try:
            self.shapes = list(shapes)
        except Damaged as problem:
            self.absence, self.is_damaged = str(problem), True


class Coordinates(Enum):
    """What a layer says of its coordinates, short of naming their system."""

    WGS84 = auto()  # by the rules of its format, which some files break
    DEGREES = auto()
    LENGTHS = auto()
    UNKNOWN = auto()


@dataclass
class Layer:
    origin: str  # for messages: the file, and the sheet or the layer in it
    description: str
    features: list[Feature]
    coordinates: Coordinates = Coordinates.UNKNOWN
    title: str = ""  # for --layer
    is_table: bool = False  # whose rows' systems already allow for --crs
    axis_headings: tuple[str, str] | None = None  # if they are a bare x and y, not chosen
    warnings: list[str] = field(default_factory=list)


class Columns(NamedTuple):
    """Headings or numbers that the user gave. Two of a kind are a source's and a destination's."""

    lat: tuple[str, ...] = ()
    lon: tuple[str, ...] = ()
    x: tuple[str, ...] = ()
    y: tuple[str, ...] = ()
    position: tuple[str, ...] = ()
    name: str | None = None
    lon_first: bool | None = None  # in a column of positions
    height: tuple[str, ...] = ()


@dataclass(frozen=True)
class Options:
    """What the user says of a file."""

    columns: Columns = Columns()  # noqa: RUF009
    layers: tuple[str, ...] = ()
    crs: str | None = None  # for a file that names none
    forced_crs: bool = False  # for one that does, too
    beyond_area: bool = False
    encoding: str | None = None
    code_page: str | None = None  # for a file that is not Unicode
    of_zones: bool = False
    crs_flag: str = "--crs"  # by which the user names this file's system


def points_of(positions: Any) -> Points:
    """(corner, xy or xyz) from a list of positions, each of two numbers or more."""
    try:
        try:
            points = np.array(positions, float)
        except ValueError:  # some have a height, and some not
            points = np.array([position[:2] for position in positions], float)
        if points.ndim == 2 and points.shape[1] > 1 and not isinstance(positions[0][0], bool):
            return points[:, :3]
    except (TypeError, ValueError, OverflowError, LookupError):
        pass
    raise Damaged(f"has {shown(positions)} in place of longitudes and latitudes")


def point_at(*coordinates: float) -> list[Shape]:
    return [Shape.of("point", [np.array([coordinates])])]


def shapes_of(geometry: Any) -> Iterator[Shape]:
    """The points, lines and polygons of a shapely geometry."""
    import shapely

    if geometry is None or geometry.is_empty:
        return
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from shapes_of(part)
    elif isinstance(geometry, shapely.Polygon):
        holes = shapely.get_num_interior_rings(geometry)
        rings = shapely.get_rings(geometry) if holes else [geometry]
        corners = [shapely.get_coordinates(ring, include_z=geometry.has_z) for ring in rings]
        yield Shape.of("polygon", corners)
    else:
        points = shapely.get_coordinates(geometry, include_z=geometry.has_z)
        yield Shape.of("point" if isinstance(geometry, shapely.Point) else "line", [points])


def is_closed(line: Points) -> bool:
    return len(line) > 3 and bool((line[0] == line[-1]).all())
