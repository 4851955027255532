"""Where a scenario is: its projection, its zones and its ground."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarios.arrays import Floats
from scenarios.place.geography import LatLon
from scenarios.place.terrain.ground import Ground
from scenarios.place.terrain.reader import Point, Request, read_ground
from scenarios.place.zones import KnownAirspace, Zone


@dataclass(frozen=True, eq=False)
class Place:
    """A place whose ground is flat, endless and at sea level. `Landscape` has real ground."""

    origin: LatLon | None  # where x = y = 0, if that is known
    zones: tuple[Zone, ...]
    known_airspace: KnownAirspace | None

    def degrees(self, point_m: ArrayLike) -> dict[str, float]:
        """A point's `lat` and `lon`; empty if there is no origin."""
        if not self.origin:
            return {}
        lat, lon = self.origin.to_degrees(point_m)
        return {"lat": lat, "lon": lon}

    def keep_out(self, margin_m: float) -> Any:
        """The union of the zones with this margin, as a shapely shape."""
        import shapely

        return shapely.union_all([zone.shape(margin_m) for zone in self.zones])

    def zone_breaches(self, points_m: dict[str, Any], margin_m: float) -> Iterator[str]:
        """How these UAVs, by name, fail to keep the margin from the zones."""
        for number, zone in enumerate(self.zones if points_m else (), 1):
            clearances_m = zone.clearance_m(list(points_m.values()))
            for name, clear_m in zip(points_m, clearances_m, strict=True):
                if clear_m < 0:
                    yield f"{name} is inside {zone.label(number)}"
                elif clear_m < margin_m:
                    yield (
                        f"{name} is {clear_m:.3g} m from {zone.label(number)}, "
                        f"less than uavs.zone_margin_m = {margin_m:g}"
                    )

    def unknown_airspace(self, who: str, points_m: ArrayLike) -> list[str]:
        """A warning if any of the points is beyond the area whose zones were imported."""
        return self.known_airspace.warning(who, points_m) if self.known_airspace else []

    @property
    def ground(self) -> Ground | None:
        return None

    @property
    def lost_files(self) -> str | None:
        """The elevation files' names, if they are gone and their heights are not at hand."""
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    @property
    def digest(self) -> str:
        """A text that changes with the heights of the ground."""
        return ""

    def height_m(self, points_m: ArrayLike) -> Floats:
        """The ground's height under (..., xy) or (..., xyz) points; NaN where it is not known."""
        return np.zeros(np.shape(points_m)[:-1])

    def above_sea_m(self, points_m: Floats) -> Floats:
        """(..., xyz) points, with their heights above the ground made heights above sea level."""
        return points_m

    def reaching(self, points_m: ArrayLike) -> "Place":
        """This place, with its ground read as far as these points."""
        return self

    def with_ground(self, ground: Ground | None) -> "Place":
        """This place, with this ground instead of that of its files."""
        return self

    def sharing(self, other: "Place") -> "Place":
        """This place, with the other's ground if both would read the same."""
        return self


@dataclass(frozen=True, eq=False)
class Landscape(Place):
    """A place whose ground is read from elevation files when it is first wanted."""

    round_sites: Request
    relays_m: tuple[tuple[float, ...], ...]  # those whose positions the scenario gives
    further_m: tuple[Point, ...] = ()  # other points that it was asked to reach
    given: Ground | None = field(default=None, repr=False)

    @cached_property
    def ground(self) -> Ground:
        return self.given or read_ground(self._request)

    @property
    def lost_files(self) -> str | None:
        terrain = self.round_sites.terrain
        return None if self._at_hand or terrain.is_present else terrain.label

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.ground.warnings

    @property
    def digest(self) -> str:
        return self.ground.digest

    def height_m(self, points_m: ArrayLike) -> Floats:
        return self.ground.height_m(points_m)

    def above_sea_m(self, points_m: Floats) -> Floats:
        return self.ground.above_sea_m(points_m)

    def reaching(self, points_m: Any) -> Place:
        if self._at_hand:
            if self._at_hand.covers(points_m).all():
                return self
        elif self._request.reaching(points_m) == self._request:
            return self
        further_m = tuple((x, y) for x, y, *_ in np.asarray(points_m).tolist())
        return replace(self, further_m=self.further_m + further_m, given=None)

    def with_ground(self, ground: Ground | None) -> Place:
        return replace(self, further_m=(), given=ground)

    def sharing(self, other: Place) -> Place:
        if not (isinstance(other, Landscape) and self.round_sites.reads_as(other.round_sites)):
            return self
        ground = None if other.lost_files else other.ground
        shared = replace(self, further_m=other.further_m, given=ground)
        return shared.reaching(self.relays_m) if self.relays_m else shared

    @property
    def _request(self) -> Request:
        return self.round_sites.reaching([*self.relays_m, *self.further_m])

    @property
    def _at_hand(self) -> Ground | None:
        """The ground, if that needs no reading."""
        return self.given or vars(self).get("ground")
