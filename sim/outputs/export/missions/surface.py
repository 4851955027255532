"""What missions fly over: the ground or, where that may be under water, the water."""

from collections.abc import Iterator

import numpy as np

from optimizer.flight import densified
from scenarios import ScenarioError
from scenarios.arrays import Floats
from scenarios.errors import listed
from scenarios.place.terrain.ground import Ground
from scenarios.place.terrain.settings import Terrain
from scenarios.place.terrain.water import BELOW_THE_SEA, water_remedy

LEAST_OVER_WATER_M = 10.0
COARSE_CELL_M = 250.0


class Surface:
    """Until the user gives a water level, all that is below sea level may be sea."""

    def __init__(self, ground: Ground, terrain: Terrain, water_level_m: float | None) -> None:
        """`water_level_m` is the command's, which comes before the scenario's."""
        self._ground, self._terrain = ground, terrain
        self.label = terrain.label  # of the elevation files
        level_m = terrain.water_level_m if water_level_m is None else water_level_m
        self._is_known, self.level_m = level_m is not None, level_m or 0.0
        self.top = ground.under_water(self.level_m)

    def home_m(self, point_m: Floats, called: str) -> float:
        """The height of the take-off, from which all others count. NaN where it is not known."""
        if self._is_known:
            return float(self.top.height_m(point_m))
        if (height_m := float(self._ground.height_m(point_m))) < 0:
            raise ScenarioError(
                f"{called} is {-height_m:.3g} m below sea level in the elevation file. "
                f"{self._remedy}"
            )
        return height_m

    def hover_m(self, point_m: Floats, uav: str) -> Floats:
        """A planned point, above sea level."""
        lifted_m = self._ground.above_sea_m(point_m)
        if lifted_m[2] - self.level_m < min(point_m[2], LEAST_OVER_WATER_M) - 0.01:
            remedy = f"Plan again with terrain.water_level_m = {self.level_m:g}."
            raise ScenarioError(
                f"{uav} would hover at {lifted_m[2]:.0f} m above sea level, in or just over any "
                f"water at {self.level_m:g} m. {remedy if self._is_known else self._remedy}"
            )
        return lifted_m

    @property
    def _remedy(self) -> str:
        lowest_m = float(np.nanmin(self._ground.heights_m))
        return f"{water_remedy(lowest_m)} To say so of this plan, use --water-level-m."

    def warnings(self, routes_m: dict[str, Floats], clearance_m: float) -> Iterator[str]:
        """What is doubtful about the elevation data, for these routes of (corner, xy)."""
        yield from (each for each in self._ground.warnings if not each.startswith(BELOW_THE_SEA))
        lowest_m = {uav: self._lowest_m(route_m) for uav, route_m in routes_m.items()}
        if not self._is_known and (low := [uav for uav in lowest_m if lowest_m[uav] < 0]):
            yield (
                f"The ground under {listed(low)} goes below sea level, down to "
                f"{min(lowest_m.values()):.3g} m. The missions stay above the sea there, but the "
                f"plan's links count on dry land. {self._remedy}"
            )
        homes_m = [route_m[0] for route_m in routes_m.values()]
        if self._is_known and self.top.height_m(homes_m).min() < self.level_m + 0.01:
            yield (
                f"Home is taken to be on the water, at {self.level_m:g} m. If it is on lower "
                "land, every mission is that much too low: add the depth to --clearance-m."
            )
        if (cell_m := self._ground.warp.cell_sides.max()) > COARSE_CELL_M:
            yield (
                f"The elevation file's cells are {cell_m:,.0f} m long, so it can miss a summit by "
                f"far more than --clearance-m {clearance_m:g}. Plan with a finer elevation file."
            )
        doubts_m = {"margin_m": self._terrain.margin_m, "error_m": 2 * self._terrain.error_m}
        key = max(doubts_m, key=doubts_m.__getitem__)
        if doubts_m[key] > clearance_m:
            yield (
                f"By terrain.{key}, the ground may be {doubts_m[key]:g} m higher than the "
                f"elevation file says, which is more than --clearance-m {clearance_m:g}. Raise the "
                "clearance."
            )

    def _lowest_m(self, route_m: Floats) -> float:
        return float(self._ground.height_m(densified(route_m, self._ground.cell_m / 2)).min())
