"""When a plan's aircraft fly their missions: once, all together, or by a roster."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from optimizer import Plan
from optimizer.flight import LEEWAY_S, hazards, leg_seconds, longest_hold_s, thin_air
from optimizer.trip import Trip
from scenarios import ScenarioError
from scenarios.aircraft import Aircraft
from sim.outputs.clock import Clock
from sim.outputs.export.missions.autopilots import PX4, PX4_TOP_SPEED_MPS
from sim.outputs.export.missions.flights import Flight
from sim.outputs.export.missions.items import speed_items
from sim.outputs.export.missions.times import Launch
from sim.roster.hazards import too_close
from sim.roster.sorties import Sortie, Station, read_sorties
from sim.roster.spacing import Spacing
from sim.roster.timetable import together

SAME_TIME_S = 1.0


class Sorties:
    """Each holds for `hold_s` or else as long as it can; or as the `roster` file says."""

    def __init__(
        self,
        plan: Plan,
        aircraft: Aircraft,
        trips: dict[str, Trip],
        hold_s: int | None,
        roster: Path | None,
        firmware: str | None,
    ) -> None:
        self._firmware, self.speeds = firmware, speed_items(aircraft, firmware)
        self._plan, self._aircraft, self._trips = plan, aircraft, trips
        self._spacing, self._is_rostered = Spacing(plan, aircraft, trips), roster is not None
        # From the arrival, short of the station, until the hold starts.
        self._handover_s = {
            uav: trip.way.wait_s + float(leg_seconds(aircraft, trip.way.onward_m).sum())
            for uav, trip in trips.items()
            if trip.way
        }
        self._sorties = self._rostered(roster) if roster else self._together(hold_s)
        self._meetings = self._spacing.meetings(self._sorties)

    def _together(self, hold_s: int | None) -> list[Sortie]:
        stations = []
        for uav, trip in self._trips.items():
            held_s = hold_s or round(60 * trip.hold_min)
            if hold_s:
                self._require_battery(uav, hold_s, f"--hold-s {hold_s}")
            else:
                least_min = self._aircraft.min_hold_min
                self._require_battery(uav, 60 * least_min, f"aircraft.min_hold_min = {least_min:g}")
            stay_s = self._handover_s[uav] + held_s
            stations.append(Station.of(uav, trip, 0)._replace(hold_s=stay_s))
        return together(stations, self._spacing)

    def _rostered(self, path: Path) -> list[Sortie]:
        sorties = sorted(read_sorties(path), key=lambda each: each.takeoff_s)
        for number, each in enumerate(sorties, 1):
            trip = self._trips.get(each.uav)
            times_s = each.arrive_s - each.takeoff_s, each.land_s - each.leave_s
            if (
                not trip
                or math.dist(times_s, (60 * trip.out_min, 60 * trip.back_min)) > SAME_TIME_S
            ):
                raise ScenarioError(
                    f"--roster {path}: sortie {number}, to {each.uav}, does not have the times of "
                    "this plan's flight. Make the roster from this plan, and leave out --home and "
                    "--clearance-m."
                )
            self._require_battery(each.uav, self._hold_s(each), f"Sortie {number} of {path}")
        if left_out := self._trips.keys() - {each.uav for each in sorties}:
            raise ScenarioError(
                f"--roster {path} has no sortie to {min(left_out)}. Make the roster from this plan."
            )
        return sorties

    def _hold_s(self, sortie: Sortie) -> int:
        """Rounded up, so that it does not leave before its relief arrives."""
        stay_s = sortie.leave_s - sortie.arrive_s - self._handover_s[sortie.uav]
        return max(math.ceil(stay_s - 0.01), 1)

    def _battery_left(self, uav: str, hold_s: float) -> float:
        """The share, on landing."""
        trip, aircraft = self._trips[uav], self._aircraft
        unused_min = (trip.hold_min - hold_s / 60) * thin_air(
            trip.way.back_m[0, 2] if trip.way else 0
        )
        return float(aircraft.reserve + (1 - aircraft.reserve) * unused_min / aircraft.usable_min)

    def _require_battery(self, uav: str, hold_s: float, asked_by: str) -> None:
        trip = self._trips[uav]
        if hold_s <= 60 * trip.hold_min + 1e-6:
            return
        left = self._battery_left(uav, hold_s)
        landing = f"land with {left:.1%}" if left > 0 else f"need {1 - left:.0%} of its battery"
        remedy = f"It can hold for {60 * trip.hold_min:,.0f} s."
        if trip.hold_min <= 0:
            remedy = "It cannot even get there and back."
        raise ScenarioError(
            f"{asked_by}: {uav}'s mission is past the battery. With {trip.out_min:.1f} minutes "
            f"out, {hold_s / 60:.1f} on station and {trip.back_min:.1f} back, it would {landing}, "
            f"and aircraft.reserve = {self._aircraft.reserve:g}. {remedy} Hold for less, or plan "
            "again with a nearer base."
        )

    def launches(self) -> list[Launch]:
        """A roster's are numbered as in its CSV."""
        digits = len(str(len(self._sorties)))
        return [
            Launch(
                f"{each.uav}-{number:0{digits}}" if self._is_rostered else each.uav,
                each.uav,
                self._hold_s(each),
            )
            for number, each in enumerate(self._sorties, 1)
        ]

    def of(self, flight: Flight) -> dict[str, Any]:
        """The take-off of its first sortie, and the rest of its longest."""
        trip, own = self._trips[flight.uav], [s for s in self._sorties if s.uav == flight.uav]
        hold_s = max(map(self._hold_s, own))
        flying_min = trip.out_min + trip.back_min + self._handover_s[flight.uav] / 60
        return {
            "base": trip.base,
            "takeoff_s": round(own[0].takeoff_s, 1),
            "out_min": round(trip.out_min, 2),
            "hold_min": round(hold_s / 60, 2),
            "back_min": round(trip.back_min, 2),
            "total_min": round(flying_min + hold_s / 60, 2),
            "battery_left": round(self._battery_left(flight.uav, hold_s), 4),
        }

    def all_in_place_min(self) -> float | None:
        stays = [[each for each in self._sorties if each.uav == uav] for uav in self._trips]
        up_s = max(own[0].arrive_s for own in stays)
        return round(max(min(own[-1].leave_s for own in stays) - up_s, 0) / 60, 2)

    def notes(self) -> Iterator[str]:
        aircraft, trips = self._aircraft, self._trips
        for base in dict.fromkeys(trip.base for trip in trips.values()):
            yield f"From {base}: {', '.join(uav for uav in trips if trips[uav].base == base)}."
        if self._is_rostered:
            yield (
                "Each file has its sortie's number in roster.csv. The table gives each station's "
                "first take-off and its longest flight."
            )
        elif len(trips) > 1:
            yield (
                f"If each takes off at its time, all {len(trips)} are in place for "
                f"{self.all_in_place_min():.1f} minutes."
            )
        left = min(self._battery_left(each.uav, self._hold_s(each)) for each in self._sorties)
        yield (
            f"The missions fly at {aircraft.ground_speed_mps:g} m/s over the ground, and each "
            f"lands with at least {left:.0%} of its battery."
        )
        if self._firmware != "px4":
            yield (
                "ArduCopter takes off at its own climb speed: set WPNAV_SPEED_UP, which is in "
                f"cm/s, to {100 * aircraft.climb_mps:g}."
            )
        if self._plan.scenario.uavs.min_separation_m and not (
            self._spacing.passes or self._meetings
        ):
            yield (
                f"The aircraft keep {self._plan.scenario.uavs.min_separation_m:g} m apart, on the "
                f"way and at a relief, while they keep their times to within {LEEWAY_S} s of each "
                "other. They do not watch for each other, so the crew must."
            )

    def warnings(self) -> Iterator[str]:
        yield from hazards(self._aircraft)
        if self._firmware != "ardupilot":
            yield from self._slow_px4()
        yield from too_close(self._plan, self._spacing.passes, self._meetings, Clock())

    def _slow_px4(self) -> Iterator[str]:
        aircraft = self._aircraft
        slowest = {
            "speed_mps": aircraft.wind_mps + min(aircraft.ground_speed_mps, PX4_TOP_SPEED_MPS),
            "climb_mps": min(aircraft.climb_mps, PX4.climb_mps),
            "descent_mps": min(aircraft.descent_mps, PX4.descent_mps),
        }
        slow, ways = (
            aircraft.model_copy(update=slowest),
            [t.way for t in self._trips.values() if t.way],
        )
        lost_s = max(longest_hold_s(aircraft, way) - longest_hold_s(slow, way) for way in ways)
        cost = f"take up to {lost_s / 60:.1f} minutes from the reserve, and " if lost_s >= 3 else ""
        yield (
            f"A mission cannot set PX4's vertical speeds, whose defaults would {cost}upset the "
            f"times. On PX4, set MPC_Z_V_AUTO_UP and MPC_TKO_SPEED to {aircraft.climb_mps:g}, "
            f"MPC_Z_V_AUTO_DN to {aircraft.descent_mps:g}, and MPC_XY_VEL_MAX to at least "
            f"{aircraft.ground_speed_mps:g}."
        )
