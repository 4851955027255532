"""Reads the elevation data that a scenario needs, and checks that its nodes are within it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError
from scenarios.place.geography import LatLon
from scenarios.place.terrain.ground import Ground
from scenarios.place.terrain.settings import Terrain

# How far beyond the nodes' bounding box UAVs may look for a view: a share of its longer side.
BORDER_SHARE, BORDER_RANGE_M = 0.2, (3000.0, 6000.0)
NARROW_BORDERS_M = (1000.0, 200.0)  # tried in turn if the cells are too fine for that
FURTHER_BORDER_M, FURTHEST_M = 200.0, 100e3
Point = tuple[float, float]


class Request(NamedTuple):
    """All that decides which heights are read."""

    terrain: Terrain
    origin: LatLon
    nodes: tuple[tuple[Point, str], ...]  # each distinct place, with a name for messages
    further_m: tuple[Point, ...] = ()  # to be covered too, if the elevation data reaches them

    @property
    def nodes_m(self) -> Floats:
        return np.array([point_m for point_m, _ in self.nodes])

    @property
    def borders_m(self) -> tuple[float, ...]:
        wanted_m = BORDER_SHARE * np.ptp(self.nodes_m, axis=0).max()
        return float(np.clip(wanted_m, *BORDER_RANGE_M)), *NARROW_BORDERS_M

    def reads_as(self, other: "Request") -> bool:
        """Whether the two differ at most in names and in further points."""
        same_nodes = dict(self.nodes).keys() == dict(other.nodes).keys()
        return same_nodes and (self.terrain, self.origin) == (other.terrain, other.origin)

    def reaching(self, points_m: Iterable[Sequence[float]]) -> "Request":
        """This request, also for those of the points that the narrowest border might leave out."""
        (west, south), (east, north) = self.box_m(self.borders_m[-1])
        beyond_m = [
            (float(x), float(y))
            for x, y, *_ in points_m
            if 0 < max(west - x, x - east, south - y, y - north) < FURTHEST_M
        ]
        return self._replace(further_m=(*self.further_m, *beyond_m))

    def box_m(self, border_m: float) -> Floats:
        corners_m = [self.nodes_m + side * border_m for side in (-1, 1)]
        corners_m += [np.reshape(self.further_m, (-1, 2)) + FURTHER_BORDER_M * s for s in (-1, 1)]
        return np.array([np.vstack(corners_m).min(axis=0), np.vstack(corners_m).max(axis=0)])


def read_ground(request: Request) -> Ground:
    """The ground, kept until a file changes, since a sweep asks again at each of its points."""
    stamps = []
    for file in request.terrain.files:
        with suppress(OSError):  # reported when it is opened
            found = Path(file).stat()
            stamps.append((found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns))
    return _read(request, tuple(stamps))


@lru_cache(maxsize=2)
def _read(request: Request, stamps: object) -> Ground:
    from scenarios.place.terrain import mosaic, voids, water  # rasterio is slow to import

    terrain, origin = request.terrain, request.origin
    for border_m in request.borders_m:
        try:
            ground, extents = mosaic.mosaic(terrain, origin, request.box_m(border_m))
            break
        except mosaic.TooManyCells:
            if border_m == request.borders_m[-1]:
                raise
    if ground is None:
        raise _outside_the_data(request, np.ones(len(request.nodes), bool), extents)
    if (off := ~ground.reaches(request.nodes_m)).any():
        raise _outside_the_data(request, off, extents)
    return water.flooded(voids.filled(ground, terrain, origin, request.nodes_m), terrain)


def _outside_the_data(request: Request, off: np.ndarray, extents: list[str]) -> ScenarioError:
    point_m, name = request.nodes[off.argmax()]
    lat, lon = request.origin.to_degrees(point_m)
    others = f", as are {off.sum() - 1} more site(s)" if off.sum() > 1 else ""
    covered = "; ".join(extents[:4]) + ("; ..." if len(extents) > 4 else "")
    return ScenarioError(
        f"{name}, at latitude {lat:.5f}, longitude {lon:.5f}, is outside the elevation "
        f"data{others}. {request.terrain.label} covers {covered}. Add the tile that holds it to "
        "terrain.file, or check the coordinates."
    )
