"""The aircraft, as its datasheet describes it, and the bases that it flies from."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator as Checked
from pydantic import model_validator

from scenarios.errors import listed, shown
from scenarios.explain import did_you_mean
from scenarios.fields import GroundPoint, Table, Text, number
from scenarios.reading.text import tidy

MAX_BASES = 20
MOST_ENDURANCE_MIN = 1000  # an autopilot counts a hold in 16 bits of seconds
CLEARANCE_M = 30.0
LEAST_GROUND_SPEED_MPS = 0.5

Minutes = Annotated[float, Checked(number(0, MOST_ENDURANCE_MIN, ", in minutes"))]
VerticalSpeed = Annotated[float, Checked(number(0.1, 20, ", in metres per second"))]


class Aircraft(Table):
    endurance_min: Annotated[float, Checked(number(1, MOST_ENDURANCE_MIN, ", in minutes"))]
    mass_kg: Annotated[float, Checked(number(0.02, 200, ", in kilograms"))] | None = None
    payload_kg: Annotated[float, Checked(number(0, 200, ", in kilograms"))] = 0.0
    speed_mps: Annotated[float, Checked(number(0.5, 40, ", in metres per second"))] = 10.0
    climb_mps: VerticalSpeed = 2.5
    descent_mps: VerticalSpeed = 1.5
    reserve: Annotated[float, Checked(number(0, 0.9, " (0.2 is 20%)"))] = 0.2
    wind_mps: Annotated[float, Checked(number(0, 40, ", in metres per second"))] = 0.0
    turnaround_min: Minutes = 5.0
    min_hold_min: Annotated[float, Checked(number(0.1, MOST_ENDURANCE_MIN, ", in minutes"))] = 10.0
    clearance_m: Annotated[float, Checked(number(5, 10_000))] = CLEARANCE_M

    @property
    def ground_speed_mps(self) -> float:
        """What it can keep up whichever way the wind blows. Its missions are set to this."""
        return self.speed_mps - self.wind_mps

    @property
    def usable_min(self) -> float:
        """How long it hovers at sea level, with its payload, before it is down to its reserve."""
        weight = 1 + self.payload_kg / self.mass_kg if self.mass_kg else 1.0
        return float(self.endurance_min * (1 - self.reserve) / weight**1.5)

    @property
    def range_m(self) -> float:
        """No station is further from its base."""
        return self.ground_speed_mps * 60 * (self.usable_min - self.min_hold_min) / 2

    @model_validator(mode="after")
    def _can_fly(self) -> Self:
        if self.payload_kg and not self.mass_kg:
            raise ValueError(
                f"payload_kg = {self.payload_kg:g} needs the aircraft's own mass; add mass_kg"
            )
        if self.mass_kg and self.payload_kg > 2 * self.mass_kg:
            raise ValueError(
                f"payload_kg = {self.payload_kg:g} is more than twice mass_kg = {self.mass_kg:g}, "
                "which no multirotor lifts; give both in kilograms"
            )
        if self.ground_speed_mps < LEAST_GROUND_SPEED_MPS:
            raise ValueError(
                f"at speed_mps = {self.speed_mps:g} it makes no headway against wind_mps = "
                f"{self.wind_mps:g}; raise the speed, or plan for a calmer day"
            )
        if self.usable_min <= self.min_hold_min:
            raise ValueError(
                f"endurance_min = {self.endurance_min:g}, with payload_kg = {self.payload_kg:g} "
                f"and reserve = {self.reserve:g}, leaves {self.usable_min:.1f} minutes in the "
                f"air, too few for min_hold_min = {self.min_hold_min:g}; lower one of the last "
                "three, or choose another aircraft"
            )
        return self


class Base(Table):
    name: Text
    position: GroundPoint


def name_key(name: str) -> str:
    """What two spellings of one name have in common."""
    return tidy(name).casefold()


def located(bases: Any, pairs: Any, coverage: Any) -> Any:
    """A raw scenario's bases, where each that has only a name takes the place of that site."""
    if not isinstance(bases, list | tuple):
        return bases
    sites = _named_sites(pairs if isinstance(pairs, list | tuple) else (), coverage)
    return [_located(base, number, sites) for number, base in enumerate(bases, 1)]


def _located(base: Any, number: int, sites: list[tuple[str, Any]]) -> Any:
    base = {"name": base} if isinstance(base, str) else base
    if not isinstance(base, dict):
        return base
    if "position" in base or not isinstance(name := base.get("name"), str):
        return {"name": f"Base {number}", **base}
    found = {shown(point): point for site, point in sites if name_key(site) == name_key(name)}
    if len(found) == 1:
        return {**base, "position": found.popitem()[1]}
    names = dict.fromkeys(site for site, _ in sites)
    hint = did_you_mean(name, names) or (f" The sites are {listed(names)}." if names else "")
    raise ValueError(
        f"bases[{number}].name = {shown(name)} is the name of {len(found) or 'no'} site(s)."
        f"{'' if found else hint} Name one site, or give the base a position"
    )


def _named_sites(pairs: Sequence[Any], coverage: Any) -> list[tuple[str, Any]]:
    """A source with no name of its own goes by its pair's."""
    found = []
    if isinstance(coverage, dict):
        found.append((coverage.get("base_name", "Base"), coverage.get("base")))
    for pair in (each for each in pairs if isinstance(each, dict)):
        found.append((pair.get("source_name") or pair.get("name"), pair.get("source")))
        found.append((pair.get("destination_name"), pair.get("destination")))
    return [(name, point) for name, point in found if isinstance(name, str) and point is not None]
