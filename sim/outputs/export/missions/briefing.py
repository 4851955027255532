"""What a crew must know of a fleet's missions: their figures, and how to set the autopilots."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios import Scenario
from scenarios.errors import listed
from sim.outputs.export.missions.autopilots import (
    ARDUPILOT,
    BAROMETER_ERROR,
    COPTER_FENCE_CEILING_M,
    COPTER_FENCE_RADIUS_M,
    Autopilot,
)
from sim.outputs.export.missions.flights import Flight
from sim.outputs.export.missions.times import Times
from sim.outputs.tables import Table

COLUMNS = {
    "distance_m": ("Distance (km)", 1e-3, ".2f"),
    "climb_m": ("Climb (m)", 1, ",.0f"),
    "takeoff_s": ("Take-off (s)", 1, ",.0f"),
    "out_min": ("Out (min)", 1, ".1f"),
    "hold_min": ("Hold (min)", 1, ".1f"),
    "total_min": ("Whole flight (min)", 1, ".1f"),
    "return_height_m": ("Return height (m)", 1, ",.0f"),
}


@dataclass(frozen=True)
class Briefing:
    scenario: Scenario
    flights: list[Flight]
    autopilots: list[Autopilot]
    clearance_m: float
    times: Times

    def records(self) -> list[dict[str, Any]]:
        return [self._record(flight) for flight in self.flights]

    def _record(self, flight: Flight) -> dict[str, Any]:
        steps_m = np.diff(flight.path_m, axis=0)
        return {
            "uav": flight.uav,
            "distance_m": round(float(np.hypot(*steps_m[:, :2].T).sum()), 1),
            "climb_m": round(float(steps_m[:, 2].clip(min=0).sum()), 1),
            **self.times.of(flight),
            "return_height_m": flight.returns.height_m(self.clearance_m),
        }

    def table(self) -> Table:
        rows = [
            {"UAV": each["uav"]}
            | {
                heading: format(each[key] * scale, digits)
                for key, (heading, scale, digits) in COLUMNS.items()
                if each.get(key) is not None
            }
            for each in self.records()
        ]
        return Table.of("Missions", rows, {0})

    def notes(self) -> Iterator[str]:
        yield "Distance and climb are on the way out. Return heights are above home."
        yield from self.times.notes()
        if self._has_fence:
            settings = (f"{each.fence_settings} on {each.name}" for each in self.autopilots)
            yield f"To use the geofence, set {'; or '.join(settings)}."
        elif ARDUPILOT in self.autopilots:
            yield from self._default_fence()

    def warnings(self) -> Iterator[str]:
        if self.scenario.terrain:
            yield from self._low_returns()
        yield from self._returns_over_zones()
        if ARDUPILOT in self.autopilots:
            if self._has_fence:
                yield from self._default_fence()
            yield from self._barometer()
        yield from self.times.warnings()

    @property
    def _has_fence(self) -> bool:
        return any(f.fence.circles or f.fence.polygons for f in self.flights)

    def _low_returns(self) -> Iterator[str]:
        if beyond := [f.uav for f in self.flights if not f.returns.is_covered]:
            yield (
                f"A failsafe's straight return can take {listed(beyond)} over ground that is "
                "outside the elevation data, so the return height may be too low. Plan with an "
                "elevation file that covers it."
            )
        default_m = min(each.return_height_m for each in self.autopilots)
        clear_m = {f.uav: f.returns.least_clearance_m(default_m) for f in self.flights}
        low = [f for f in self.flights if clear_m[f.uav] < self.clearance_m - 0.5]
        if not low:
            return
        fates = (
            f"{f.uav} hits the ground ({max(-clear_m[f.uav], 1):,.0f} m too low)"
            if clear_m[f.uav] < 0
            else f"{f.uav} clears the ground by only {clear_m[f.uav]:.0f} m"
            for f in sorted(low, key=lambda f: clear_m[f.uav])
        )
        heights_m = {f.uav: f.returns.height_m(self.clearance_m) for f in low}
        needed = listed(f"{height_m:,} m for {uav}" for uav, height_m in heights_m.items())
        settings = (f"on {each.name}, {each.return_settings}" for each in self.autopilots)
        warning = (
            f"A failsafe returns straight and level. At the default return height of "
            f"{default_m:g} m, {listed(fates, most=4)}. Set the return height to {needed}: "
            f"{'; or '.join(settings)}."
        )
        over_ground_m = max(heights_m[f.uav] - f.returns.lowest_m for f in low)
        if over_ground_m > (ceiling_m := self.scenario.uavs.altitude_m[1]):
            warning += (
                f" That is up to {over_ground_m:,.0f} m above the ground, which breaks the ceiling "
                f"of {ceiling_m:g} m."
            )
        yield warning

    def _returns_over_zones(self) -> Iterator[str]:
        if crossing := [f for f in self.flights if f.zones_under_returns]:
            zones = dict.fromkeys(zone for f in crossing for zone in f.zones_under_returns)
            yield (
                f"A failsafe's straight return can take {listed(f.uav for f in crossing)} across "
                f"{listed(zones, most=3)}. Choose a --home with a straight way, or be ready to "
                "fly it back by hand."
            )

    def _default_fence(self) -> Iterator[str]:
        outside = [
            f.uav
            for f in self.flights
            if f.path_m[:, 2].max() > COPTER_FENCE_CEILING_M
            or np.hypot(*(f.path_m - f.path_m[0])[:, :2].T).max() > COPTER_FENCE_RADIUS_M
        ]
        if outside:
            yield (
                "If ArduCopter's geofence is on, set FENCE_TYPE = 4. The default also keeps it "
                f"within {COPTER_FENCE_RADIUS_M:g} m of home and {COPTER_FENCE_CEILING_M:g} m "
                f"above it, which would abort the mission of {listed(outside)}."
            )

    def _barometer(self) -> Iterator[str]:
        """Cold air lowers a UAV that is above home, and warm air one that is below."""
        if not (terrain := self.scenario.terrain):
            return
        flying_m = {
            f.uav: BAROMETER_ERROR * max(*np.abs(f.path_m[:, 2]), f.returns.highest_m.max())
            for f in self.flights
        }
        hovering_m = {f.uav: BAROMETER_ERROR * abs(f.path_m[-1, 2]) for f in self.flights}
        effects = []
        if low := [uav for uav in flying_m if flying_m[uav] > self.clearance_m]:
            effects.append(
                f"{listed(low)} may fly into the ground, up to {max(flying_m.values()):.0f} m too "
                f"low with --clearance-m {self.clearance_m:g}."
            )
        if low := [uav for uav in hovering_m if hovering_m[uav] > terrain.margin_m]:
            effects.append(
                f"The links of {listed(low)} may break, from a hover up to "
                f"{max(hovering_m.values()):.0f} m too low with terrain.margin_m = "
                f"{terrain.margin_m:g}."
            )
        if effects:
            yield (
                "ArduCopter takes its height from a barometer, which on a cold or hot day errs by "
                f"{BAROMETER_ERROR:.0%} of the height from home. {' '.join(effects)} Set "
                "EK3_SRC1_POSZ = 3, to take the height from GPS."
            )
