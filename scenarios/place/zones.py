"""No-fly zones. Each reaches from the ground to any height."""

import math
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, model_validator

from scenarios import fields
from scenarios.arrays import Floats
from scenarios.fields import GroundPoint, Table, Text

CIRCLE_SIDES = 512
MAX_CORNERS = 200_000
QUARTER_SIDES = 8  # of the arc that a margin makes round a corner
RADIUS_RANGE_M = (0.01, 1e7)
Radius = Annotated[float, BeforeValidator(fields.number(*RADIUS_RANGE_M))]
_corners = fields.rows(lambda corner: corner, "[[0, 0], [90, 0], [0, 90]]")
_rings = fields.rows(lambda ring: ring, "[[[9, 9], [20, 9], [9, 20]]]")
Ring = Annotated[tuple[GroundPoint, ...], BeforeValidator(_corners)]
Holes = Annotated[tuple[Ring, ...], BeforeValidator(_rings)]


def grown(shape: Any, by_m: float) -> Any:
    """A shapely shape that holds every point within `by_m` of this one."""
    if not by_m:
        return shape
    # Arcs are cut into chords of up to 1.5 times the asked angle, and dents of 1% are smoothed.
    reach_m = 1.01 * by_m / math.cos(1.5 * math.pi / 4 / QUARTER_SIDES)
    return shape.buffer(reach_m, quad_segs=QUARTER_SIDES)


def polygons_in(shapes: Any) -> list[Any]:
    """The polygons of a shapely shape or an array of them, without lines and points."""
    import shapely

    return [part for part in shapely.get_parts(shapely.get_parts(shapes)) if part.area]


def simplified_outwards(shape: Any, tolerance_m: float) -> Any:
    """A shapely shape with fewer corners that holds this one, and reaches about twice the
    tolerance beyond it."""
    rough = shape.simplify(tolerance_m)
    wider = rough.buffer(1.05 * tolerance_m, join_style="mitre", mitre_limit=3)
    return wider if wider.covers(shape) else wider | shape.buffer(0.01, join_style="mitre")


def require_polygon(outline: Ring, holes: Holes | None) -> None:
    import shapely

    for key, ring in [("polygon", outline), *(("a hole", hole) for hole in holes or ())]:
        if not 3 <= len(set(ring)) <= MAX_CORNERS:
            raise ValueError(
                f"{key} has {len(set(ring))} different corners; give from 3 to {MAX_CORNERS:,}"
            )
    if not shapely.Polygon(outline, holes).is_valid:
        remedy = "list its corners in order round its edge"
        if holes:
            remedy += ", and keep its holes inside it and apart"
        raise ValueError(f"polygon crosses itself or has no area; {remedy}")


class Zone(Table):
    name: Text | None = None
    floor: Text | None = None  # as its publisher words it; only for messages
    polygon: Ring | None = None
    holes: Holes | None = None
    center: GroundPoint | None = None
    radius_m: Radius | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = (self.polygon is not None, self.center is not None, self.radius_m is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either polygon, or center and radius_m")
        if self.polygon is None:
            if self.holes:
                raise ValueError("only a polygon may have holes; remove them")
        else:
            require_polygon(self.polygon, self.holes)
        return self

    def shape(self, margin_m: float = 0.0) -> Any:
        """A shapely polygon. For a circle, the one whose sides just touch it from outside."""
        import shapely

        if self.center is None or self.radius_m is None:
            return grown(shapely.Polygon(self.polygon, self.holes), margin_m)
        reach_m = (self.radius_m + margin_m) / math.cos(math.pi / CIRCLE_SIDES)
        return shapely.Point(self.center).buffer(reach_m, quad_segs=CIRCLE_SIDES // 4)

    def clearance_m(self, points_m: ArrayLike) -> Floats:
        """The distance of each (point, xy or xyz) from the edge; negative inside."""
        import shapely

        flat_m = np.asarray(points_m, dtype=float)[:, :2]
        if self.center is not None and self.radius_m is not None:
            return np.hypot(*(flat_m - self.center).T) - self.radius_m
        shape = self.shape()
        distance_m = shapely.distance(shape.boundary, shapely.points(flat_m))
        return np.where(shapely.contains_xy(shape, *flat_m.T), -distance_m, distance_m)

    def label(self, place: int) -> str:
        floor = self.floor and f"its floor of {self.floor} is ignored"
        about = "; ".join(filter(None, (self.name, floor)))
        return f"no_fly_zones[{place}]" + (f" ({about})" if about else "")


class KnownAirspace(Table):
    """The circle in which a scenario's zones are all that there are."""

    center: GroundPoint
    radius_m: Radius

    def warning(self, who: str, points_m: ArrayLike) -> list[str]:
        """A warning if any (point, xy or xyz) is outside."""
        furthest_m = np.hypot(*(np.asarray(points_m)[:, :2] - self.center).T).max(initial=0)
        if (beyond_m := furthest_m - self.radius_m) <= 0:
            return []
        return [
            f"{who} is up to {beyond_m:,.0f} m outside zones_known_within, where no-fly zones "
            "were not imported. Import them again with a larger --reach-km."
        ]
