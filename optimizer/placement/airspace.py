"""Where UAVs may hover: the altitude range and their separation."""

import numpy as np
from scipy.spatial.distance import pdist

from optimizer.compiled import Floats
from scenarios import Scenario, ScenarioError

MARGIN_M = 1e-7  # so that rounding cannot put a point on the wrong side of a limit
GOLDEN_ANGLE_RAD = np.pi * (3 - np.sqrt(5))


class Airspace:
    def __init__(self, scenario: Scenario) -> None:
        self.lowest_m, self.highest_m = scenario.uavs.altitude_m
        self.separation_m = scenario.uavs.min_separation_m
        nodes_m = np.array(
            [end for pair in scenario.pairs for end in (pair.source, pair.destination)]
        )
        # The box in which placements are drawn. A local phase may leave it sideways.
        self.low_m = np.append(nodes_m.min(axis=0), self.lowest_m)
        self.high_m = np.append(nodes_m.max(axis=0), self.highest_m)

    def allows(self, positions_m: Floats) -> bool:
        heights_m = positions_m[:, 2]
        return bool(
            self.lowest_m <= heights_m.min()
            and heights_m.max() <= self.highest_m
            and (len(positions_m) == 1 or pdist(positions_m).min() >= self.separation_m)
        )

    def margins(self, positions_m: Floats, among: Floats) -> tuple[Floats, Floats]:
        """By how many metres each limit is kept, and the slopes, (limit, uav, xyz), of that.

        Only the limits that are near at the placement `among` are listed.
        """
        one, other = np.triu_indices(len(positions_m), 1)
        near = pdist(among) < 3 * self.separation_m
        one, other = one[near], other[near]
        offset_m = positions_m[one] - positions_m[other]
        apart_m = np.maximum(np.linalg.norm(offset_m, axis=1), 1e-9)
        slopes = np.zeros((len(one), *positions_m.shape))
        slopes[np.arange(len(one)), one] = offset_m / apart_m[:, None]
        slopes[np.arange(len(one)), other] = -offset_m / apart_m[:, None]
        return apart_m - self.separation_m - 10 * MARGIN_M, slopes

    def nearest_allowed(self, positions_m: Floats) -> Floats:
        """Move each UAV that is out of bounds, in turn, to a free place close by."""
        placed_m = np.array(positions_m, dtype=float)
        placed_m[:, 2] = placed_m[:, 2].clip(self.lowest_m, self.highest_m)
        if not self.allows(placed_m):
            for uav in range(len(placed_m)):
                placed_m[uav] = self._free_place(placed_m[uav], placed_m[:uav])
        return placed_m

    def _free_place(self, wanted_m: Floats, others_m: Floats) -> Floats:
        def free(points_m: Floats) -> Floats:
            apart_m = np.linalg.norm(points_m[:, None] - others_m, axis=2)
            return points_m[(apart_m >= self.separation_m + MARGIN_M / 2).all(axis=1)]

        away_m = wanted_m - others_m
        lengths_m = np.maximum(np.linalg.norm(away_m, axis=1, keepdims=True), 1e-9)
        pushed_m = others_m + away_m / lengths_m * (self.separation_m + MARGIN_M)
        pushed_m[:, 2] = pushed_m[:, 2].clip(self.lowest_m, self.highest_m)
        turns = np.arange(16 * (len(others_m) + 2))
        radius_m, angle = self.separation_m * np.sqrt(turns / 8), turns * GOLDEN_ANGLE_RAD
        spiral_m = wanted_m + np.c_[radius_m * np.cos(angle), radius_m * np.sin(angle), 0 * turns]
        options_m = free(np.vstack([spiral_m, pushed_m]))
        if not len(options_m):
            raise ScenarioError(
                f"uavs.min_separation_m = {self.separation_m:g} leaves no room for the UAVs. Lower it."
            )
        return options_m[np.linalg.norm(options_m - wanted_m, axis=1).argmin()]

    def random_placement(self, uavs: int, rng: np.random.Generator) -> Floats:
        return self.nearest_allowed(rng.uniform(self.low_m, self.high_m, (uavs, 3)))
