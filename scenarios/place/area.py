"""The `[coverage]` table: the ground on which a moving radio should stay in touch with a base."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator as Checked
from pydantic import model_validator

from scenarios.arrays import Floats
from scenarios.fields import GroundPoint, Height, Table, Text, number
from scenarios.place.zones import MAX_CORNERS, Holes, Ring, require_polygon

MAX_PARTS = 1000
LEAST_TRACK_M = 1.0
ANTENNA_HEIGHT_M = 1.5
GOLDEN = (math.sqrt(5) - 1) / 2
Rate = Annotated[float, Checked(number(1e-3, 1e13, ", in bit/s"))]


class Part(Table):
    polygon: Ring | None = None
    holes: Holes | None = None
    track: Ring | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.polygon is None) == (self.track is None):
            raise ValueError("give either polygon or track")
        if self.polygon is not None:
            require_polygon(self.polygon, self.holes)
        elif self.holes:
            raise ValueError("only a polygon may have holes; remove them")
        elif not 2 <= len(self.corners_m) <= MAX_CORNERS:
            raise ValueError(
                f"track has {len(self.corners_m):,} point(s); give from 2 to {MAX_CORNERS:,}"
            )
        elif np.ptp(self.corners_m, axis=0).max() < LEAST_TRACK_M:
            raise ValueError("track stays at one point; give the points along it, in order")
        return self

    @property
    def corners_m(self) -> Floats:
        return np.reshape(self.polygon or self.track or (), (-1, 2))


class Coverage(Part):
    base: GroundPoint
    base_name: Text = "Base"
    base_height_m: Height | None = None
    antenna_height_m: Height = ANTENNA_HEIGHT_M
    least_rate_bps: Rate | None = None
    pair_rate_bps: Rate | None = None
    more: tuple[Part, ...] | None = None

    @model_validator(mode="after")
    def _parts_of_one_kind(self) -> Self:
        if len(self.parts) > MAX_PARTS:
            raise ValueError(
                f"more has {len(self.parts) - 1:,} parts, past the limit of {MAX_PARTS - 1:,}; "
                "join some, or remove some"
            )
        for place, part in enumerate(self.more or (), 1):
            if bool(part.track) != bool(self.track):
                raise ValueError(
                    f"more[{place}] is not a {self.kind}; cover either polygons or tracks"
                )
        return self

    @property
    def kind(self) -> str:
        return "track" if self.track else "polygon"

    @property
    def parts(self) -> tuple[Part, ...]:
        return self, *(self.more or ())

    @property
    def outermost_m(self) -> dict[tuple[float, float], str]:
        """The corners that are furthest west, south, east and north, with their key."""
        corners_m = np.vstack([part.corners_m for part in self.parts])
        chosen_m = corners_m[[*corners_m.argmin(axis=0), *corners_m.argmax(axis=0)]]
        return dict.fromkeys(map(tuple, chosen_m.tolist()), f"a point of coverage.{self.kind}")


class Region:
    """The polygons or the tracks of a `[coverage]` table as one whole, on which to put spots."""

    def __init__(self, coverage: Coverage) -> None:
        import shapely

        self.is_track = bool(coverage.track)
        self.lines_m: list[Floats] = [part.corners_m for part in coverage.parts]
        if self.is_track:
            pieces_m = np.vstack([np.stack([m[:-1], m[1:]], axis=1) for m in self.lines_m])
            sizes = np.hypot(*(pieces_m[:, 1] - pieces_m[:, 0]).T)
        else:
            whole = shapely.union_all([shapely.Polygon(p.polygon, p.holes) for p in coverage.parts])
            rings = shapely.get_rings(shapely.get_parts(whole))
            self.lines_m = [shapely.get_coordinates(ring) for ring in rings]
            triangles = _triangles(whole)
            pieces_m = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
            sizes = shapely.area(triangles)
        self._pieces_m, self._edges = pieces_m[sizes > 0], np.append(0, sizes[sizes > 0].cumsum())
        self.size = float(self._edges[-1])  # in metres for a track, and else in square metres

    @property
    def noun(self) -> str:
        return "track" if self.is_track else "area"

    def spacing_m(self, spots: int) -> float:
        """Between so many even spots."""
        return self.size / spots if self.is_track else math.sqrt(self.size / spots)

    def even_m(self, count: int, rng: np.random.Generator | None = None) -> Floats:
        """(spot, xy) that each stand for an equal share; along a track, in order. In a polygon they
        are a Fibonacci lattice, which is even whatever its shape. `rng` shifts them at random."""
        along, across = rng.random(2) if rng else (0.5, 0.5)
        turns = np.arange(count)
        return self.at_m((turns + along) / count, (turns * GOLDEN + across) % 1)

    def at_m(self, along: Floats, across: Floats) -> Floats:
        """(spot, xy) for two shares each, such that uniform shares give uniform spots. `along` is
        the share of a track's length."""
        gone = along * self.size
        piece = (self._edges.searchsorted(gone, "right") - 1).clip(0, len(self._pieces_m) - 1)
        share = ((gone - self._edges[piece]) / np.diff(self._edges)[piece])[:, None]
        first_m, second_m, *third_m = self._pieces_m[piece].transpose(1, 0, 2)
        if self.is_track:
            return first_m + share * (second_m - first_m)
        opposite_m = second_m + across[:, None] * (third_m[0] - second_m)
        return first_m + np.sqrt(share) * (opposite_m - first_m)


def _triangles(shape: Any) -> Any:
    import shapely

    # Corners that only follow the Earth's curve would make many slivers.
    plain = shape.simplify(1e-4 * shape.area / shape.length)
    return shapely.get_parts(shapely.constrained_delaunay_triangles(plain))
