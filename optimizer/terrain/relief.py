"""What a plan records of the ground, so that it can be read without the elevation files."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from scenarios.arrays import Floats

CUT_OFF_DB = 25.0  # a grazing ray loses about 13 dB; past this a site is well behind the ridge
MOST_NAMED = 20


class Passage(NamedTuple):
    """How one link gets over the ground."""

    diffraction_db: float  # with no margin
    clearance_m: float  # the straight ray's least height over that ground; negative if blocked
    terrain_margin_db: float = 0.0  # the further loss that `terrain.margin_m` made the plan expect


@dataclass(frozen=True, eq=False)
class Relief:
    """A plan's record of the ground. If that is flat it is empty, and adds nothing to a file."""

    ground_m: dict[str, float] = field(default_factory=dict)  # above sea level, under each node
    passages: tuple[Passage, ...] = ()  # for each of the plan's links
    hidden_nodes: tuple[str, ...] = ()  # that no UAV can see
    description: str = ""

    def __bool__(self) -> bool:
        return bool(self.ground_m)

    def above_sea_m(self, node: str, point_m: Floats) -> Floats:
        """The node's (x, y, height above the ground), with its height above sea level."""
        return np.add(point_m, [0, 0, self.ground_m.get(node, 0)])

    def of_node(self, node: str) -> dict[str, float]:
        return {"ground_m": self.ground_m[node]} if self else {}

    def of_link(self, index: int) -> dict[str, float]:
        return self.passages[index]._asdict() if self else {}

    def of_plan(self) -> dict[str, Any]:
        record = {"description": self.description, "hidden_nodes": list(self.hidden_nodes)}
        return {"terrain": record} if self else {}
