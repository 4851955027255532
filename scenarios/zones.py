"""No-fly zones. Each reaches from the ground to any height."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from scenarios import fields
from scenarios.fields import GroundPoint, Table, Text

CIRCLE_SIDES = 512
MAX_CORNERS = 10_000


class Zone(Table):
    name: Text | None = None
    polygon: (
        Annotated[
            tuple[GroundPoint, ...],
            BeforeValidator(fields.rows(lambda corner: corner, "[[0, 0], [90, 0], [0, 90]]")),
        ]
        | None
    ) = None
    center: GroundPoint | None = None
    radius_m: Annotated[float, BeforeValidator(fields.number(0.01, 1e7))] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = (self.polygon is not None, self.center is not None, self.radius_m is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either polygon, or center and radius_m")
        if self.polygon is not None:
            if not 3 <= len(set(self.polygon)) <= MAX_CORNERS:
                raise ValueError(
                    f"polygon has {len(set(self.polygon))} different corners; "
                    f"give from 3 to {MAX_CORNERS:,}"
                )
            if not self.shape().is_valid:
                raise ValueError(
                    "polygon crosses itself or has no area; "
                    "list its corners in order round its edge"
                )
        return self

    def shape(self) -> Any:
        """A shapely polygon. For a circle, the one whose sides just touch it from outside."""
        import shapely

        if self.center is None or self.radius_m is None:
            return shapely.Polygon(self.polygon)
        reach_m = self.radius_m / math.cos(math.pi / CIRCLE_SIDES)
        return shapely.Point(self.center).buffer(reach_m, quad_segs=CIRCLE_SIDES // 4)

    def holds(self, x_m: float, y_m: float) -> bool:
        """Whether a point is strictly inside."""
        import shapely

        if self.center is None or self.radius_m is None:
            return bool(shapely.contains_xy(self.shape(), x_m, y_m))
        return math.dist(self.center, (x_m, y_m)) < self.radius_m

    def label(self, place: int) -> str:
        return f"no_fly_zones[{place}]" + (f" ({self.name})" if self.name else "")
