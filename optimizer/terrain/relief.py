"""What a plan records of the ground, so that it can be read without the map."""

from dataclasses import dataclass
from typing import NamedTuple

from scenarios.arrays import Floats

CUT_OFF_DB = 25.0  # a grazing ray loses about 13 dB; past this a site is well behind the ridge
MOST_NAMED = 20


class Passage(NamedTuple):
    """How one link gets over the ground."""

    diffraction_db: float  # on the map as it is
    clearance_m: float  # the straight ray's least height over that ground; negative if blocked
    terrain_margin_db: float = 0.0  # the further loss that `terrain.margin_m` made the plan expect


@dataclass(frozen=True, eq=False)
class Relief:
    ground_m: dict[str, float]  # above sea level, under each node
    passages: tuple[Passage, ...]  # for each of the plan's links
    hidden_nodes: tuple[str, ...] = ()  # that no UAV can see
    description: str = ""

    def under_uavs_m(self, positions_m: Floats) -> list[float]:
        return [self.ground_m[f"U{uav + 1}"] for uav in range(len(positions_m))]
