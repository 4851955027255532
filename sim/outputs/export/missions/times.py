"""How long missions take, and when they are flown, if nothing is known of the aircraft."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from sim.outputs.export.missions.autopilots import Autopilot
from sim.outputs.export.missions.files import Item
from sim.outputs.export.missions.flights import Flight


class Launch(NamedTuple):
    """One mission's file."""

    name: str
    uav: str
    hold_s: int | None  # None: until it is told otherwise


class Times(Protocol):
    speeds: list[Item]

    def launches(self) -> list[Launch]: ...

    def of(self, flight: Flight) -> dict[str, Any]:
        """Its figures, for the table and the JSON."""

    def all_in_place_min(self) -> float | None: ...

    def notes(self) -> Iterator[str]: ...

    def warnings(self) -> Iterator[str]: ...


class AtDefaults:
    """All take off together. With more than one autopilot, each figure is that of the worse."""

    def __init__(
        self, flights: list[Flight], autopilots: list[Autopilot], hold_s: int | None
    ) -> None:
        self._flights, self._autopilots, self._hold_s = flights, autopilots, hold_s
        self.speeds: list[Item] = []

    def launches(self) -> list[Launch]:
        return [Launch(flight.uav, flight.uav, self._hold_s) for flight in self._flights]

    def of(self, flight: Flight) -> dict[str, Any]:
        out_min = max(each.minutes(flight.path_m) for each in self._autopilots)
        flying_min = max(each.minutes(flight.way.whole_m) for each in self._autopilots)
        total_min = self._hold_s and round(flying_min + self._hold_s / 60, 2)
        return {"out_min": round(out_min, 2), "total_min": total_min}

    def all_in_place_min(self) -> float | None:
        """None if they stay for good."""
        if self._hold_s is None:
            return None
        arrivals_min = [
            [each.minutes(f.path_m) for f in self._flights] for each in self._autopilots
        ]
        return round(max(self._hold_s / 60 - float(np.ptp(arrivals_min, axis=1).max()), 0.0), 2)

    def notes(self) -> Iterator[str]:
        count, (first, *others) = len(self._flights), self._autopilots
        slowest = "the slower autopilot" if others else first.name
        yield f"Times are at the default speeds of {slowest}."
        if self._hold_s is None:
            yield "With no --hold-s, each stays until its pilot or a failsafe brings it back."
        elif count > 1 and (together_min := self.all_in_place_min()):
            yield (
                f"If they take off together, all {count} are in place for {together_min:.1f} of "
                f"the {self._hold_s / 60:.3g} minutes, since each hold counts from its own arrival."
            )
        checks = "batteries, or keeps the UAVs' routes apart" if count > 1 else "battery"
        yield f"Nothing here checks the {checks}. For that, plan with [aircraft]."

    def warnings(self) -> Iterator[str]:
        if len(self._flights) > 1 and self.all_in_place_min() == 0:
            yield (
                f"With --hold-s {self._hold_s}, the UAVs are never all in place if they take off "
                "together: the first leaves before the last arrives. Launch the nearer ones "
                "later, by the difference in their times out, or hold for longer."
            )
