"""A plan's stations, and the flights that keep them."""

from collections.abc import Iterable
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from optimizer.trip import Trip
from scenarios import ScenarioError
from scenarios.explain import explain
from scenarios.files import StrPath, stored_json
from scenarios.reading.text import read_text

FORMAT_VERSION = 1
MAX_SORTIES, MAX_FILE_BYTES = 50_000, 50_000_000
SAME_TIME_S = 1e-6


class Station(NamedTuple):
    uav: str
    base: str
    out_s: float
    back_s: float
    hold_s: float
    turnaround_s: float

    @staticmethod
    def of(uav: str, trip: Trip, turnaround_min: float) -> "Station":
        return Station(
            uav,
            trip.base,
            out_s=60 * trip.out_min,
            back_s=60 * trip.back_min,
            hold_s=60 * trip.hold_min,
            turnaround_s=60 * turnaround_min,
        )

    @property
    def flight_s(self) -> float:
        """With the longest hold."""
        return self.out_s + self.hold_s + self.back_s

    @property
    def relief_s(self) -> float:
        """For how long a relief takes one aircraft more: from its take-off until the one that it
        relieves is ready again."""
        return self.out_s + self.back_s + self.turnaround_s

    def sortie(self, arrive_s: float, leave_s: float) -> "Sortie":
        takeoff_s, land_s = arrive_s - self.out_s, leave_s + self.back_s
        return Sortie(self.uav, "", self.base, takeoff_s, arrive_s, leave_s, land_s)


class Sortie(NamedTuple):
    """One flight. Times count from the roster's first take-off."""

    uav: str  # the station
    aircraft: str
    base: str
    takeoff_s: float
    arrive_s: float
    leave_s: float
    land_s: float


def delayed(sorties: Iterable[Sortie], by_s: float) -> list[Sortie]:
    keys = ("takeoff_s", "arrive_s", "leave_s", "land_s")
    return [each._replace(**{key: getattr(each, key) + by_s for key in keys}) for each in sorties]


Seconds = Annotated[float, Field(ge=0, le=1e7)]


class _Sortie(BaseModel):
    uav: str
    aircraft: str
    base: str
    takeoff_s: Seconds
    arrive_s: Seconds
    leave_s: Seconds
    land_s: Seconds


class _Roster(BaseModel):
    sorties: list[_Sortie] = Field(min_length=1, max_length=MAX_SORTIES)


def read_sorties(path: StrPath) -> list[Sortie]:
    """Those of a `roster.json`."""
    text = read_text(path, "roster", MAX_FILE_BYTES).content
    data = stored_json(text, path, FORMAT_VERSION, "Name a roster.json.")
    try:
        return [Sortie(**dict(each)) for each in _Roster.model_validate(data).sorties]
    except ValidationError as error:
        raise ScenarioError(f"{path}: not a whole roster: {explain(error, _Roster)}") from None
