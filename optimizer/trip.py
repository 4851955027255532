"""What a plan records of its aircraft: each UAV's trip, and what their limits cost."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import counted

NOTICED_COST = 0.001


class Way(NamedTuple):
    """A flight's points, each part (point, xyz) above sea level, and each starting where the last
    ended. The aircraft waits short of its station while the one before it leaves."""

    out_m: Floats  # from the ground to where it waits
    wait_s: int
    onward_m: Floats  # to the station
    back_m: Floats  # to the ground

    @property
    def there_m(self) -> Floats:
        """From the ground to the station."""
        return np.vstack([self.out_m, self.onward_m[1:]])

    @property
    def whole_m(self) -> Floats:
        return np.vstack([self.there_m, self.back_m[1:]])

    def to_dict(self) -> dict[str, Any]:
        return {key: np.round(value, 2).tolist() for key, value in self._asdict().items()}


@dataclass(frozen=True, eq=False)
class Trip:
    """One flight to a station and back, with the longest hold that leaves the reserve."""

    base: str
    out_min: float
    back_min: float
    hold_min: float  # negative if it cannot even get there and back
    way: Way | None = None  # a plan from another tool may lack it

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"way": self.way and self.way.to_dict()}


@dataclass(frozen=True)
class Unlimited:
    """The best plan found with no aircraft to limit it."""

    rate_bps_hz: float
    unserved: int = 0  # pairs
    advice: str = ""  # where another base would help

    def describe(self, rate_bps_hz: float, unserved: int) -> str:
        """What the aircraft costs a plan with this rate and so many pairs unserved."""
        cost = 1 - rate_bps_hz / self.rate_bps_hz
        if unserved > self.unserved:
            lost = f"leave {counted(unserved - self.unserved, 'more pair')} unserved"
        elif cost >= NOTICED_COST:
            lost = f"cost at least {min(cost, 0.999):.1%} of the rate"
        else:
            return "The aircraft's limits cost no rate: a search without them found no better plan."
        free = f"without them, a shorter search found {self.rate_bps_hz:.4g} bit/s/Hz"
        return f"The aircraft's limits {lost}: {free}. {self.advice}".strip()
