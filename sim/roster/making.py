"""From a plan's trips to a roster: the fewest aircraft found, and each one's flights."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count, cycle, islice

from optimizer import Plan
from scenarios import ScenarioError
from scenarios.errors import listed
from sim.roster.bound import fewest_aircraft
from sim.roster.diary import Diary
from sim.roster.reliefs import Relief, fewest_spares, solutions
from sim.roster.sorties import MAX_SORTIES, Sortie, Station, delayed
from sim.roster.spacing import Spacing
from sim.roster.timetable import Timetable

MOST_HOURS = 168
SPACED_SORTIES, MOST_TRIES = 4000, 40  # in the search for a roster in which none meet


@dataclass(frozen=True)
class Roster:
    sorties: list[Sortie]  # by their take-offs
    aircraft: dict[str, int]  # at each base
    up_s: float  # when the last station is first in place, and the service starts
    down_s: float


class Depot:
    """One base's stations, which share its spares."""

    def __init__(self, stations: list[Station], service_s: float) -> None:
        self.name, self.stations, self._service_s = stations[0].base, stations, service_s
        self.lower_bound = fewest_aircraft(stations, service_s)
        self.spares = fewest_spares(stations, service_s, self.lower_bound - len(stations))
        self.needed = len(stations) + self.spares

    def solutions(self, more: int, with_margin: bool) -> Iterator[list[Relief]]:
        """With so many more aircraft than are needed, without end."""
        found = solutions(self.stations, self._service_s, self.spares + more, with_margin)
        # The search is not exhaustive, but these it has found before.
        known = solutions(self.stations, self._service_s, self.spares, with_margin=False)
        return cycle(chain(found, known))


class Rostering:
    def __init__(self, plan: Plan, hours: float) -> None:
        require_hours(hours)
        if not (aircraft := plan.scenario.aircraft):
            raise ScenarioError(
                "The plan has no aircraft. Add [aircraft] and [[bases]] to its scenario, and plan "
                "again."
            )
        if not plan.scenario.nodes.uavs:
            raise ScenarioError(
                "No relay of this plan flies, so it needs no aircraft and no roster."
            )
        self.plan, self.aircraft, self.service_s = plan, aircraft, 3600 * hours
        self.stations = [
            Station.of(uav, plan.trips[uav], aircraft.turnaround_min) for uav in _kept(plan)
        ]
        self._sorties = sorties = sum(self.service_s / each.hold_s for each in self.stations)
        if sorties > MAX_SORTIES / 2:
            raise ScenarioError(
                f"--hours {hours:g} takes at least {sorties:,.0f} sorties, past the limit of "
                f"{MAX_SORTIES // 2:,}. Use fewer hours, or a longer aircraft.min_hold_min."
            )
        self.depots = [
            Depot([each for each in self.stations if each.base == base], self.service_s)
            for base in dict.fromkeys(each.base for each in self.stations)
        ]
        self.needed = sum(depot.needed for depot in self.depots)
        self.lower_bound = sum(depot.lower_bound for depot in self.depots)

    @cached_property
    def spacing(self) -> Spacing:
        return Spacing(self.plan, self.aircraft, self.plan.trips)

    def roster(self, more: int = 0, with_margin: bool = True) -> Roster:
        """With `more` aircraft at each base than it needs. Of a few, the one with the fewest
        meetings."""
        tries, tried = min(math.ceil(SPACED_SORTIES / self._sorties), MOST_TRIES), []
        choices = zip(*(depot.solutions(more, with_margin) for depot in self.depots), strict=True)
        for choice in islice(choices, tries):
            timetable = Timetable(Diary(self.spacing, self.service_s), self.service_s)
            for depot, reliefs in zip(self.depots, choice, strict=True):
                timetable.add(depot.stations, reliefs)
            sorties = timetable.spaced()
            tried.append((len(self.spacing.meetings(sorties)) if tries > 1 else 0, sorties))
            if not tried[-1][0]:
                break
        _, sorties = min(tried, key=lambda each: each[0])
        start_s = min(each.takeoff_s for each in sorties)
        fleet = {depot.name: depot.needed + more for depot in self.depots}
        crewed = _crewed(delayed(sorties, -start_s), fleet, 60 * self.aircraft.turnaround_min)
        return Roster(crewed, fleet, -start_s, self.service_s - start_s)


def require_hours(hours: float) -> None:
    if not 0.01 <= hours <= MOST_HOURS:
        raise ScenarioError(f"--hours {hours:g}: use a number from 0.01 to {MOST_HOURS}.")


def _kept(plan: Plan) -> list[str]:
    uavs = [uav.name for uav in plan.scenario.nodes.uavs]
    if lost := [uav for uav in uavs if uav not in plan.trips or plan.trips[uav].hold_min < 0.05]:
        raise ScenarioError(
            f"The plan gives {listed(lost)} no flight with time on station, so no roster can keep "
            "it. Plan again with uavrelay plan, which keeps every UAV within reach."
        )
    return uavs


def _crewed(sorties: list[Sortie], fleet: dict[str, int], turnaround_s: float) -> list[Sortie]:
    """Each sortie goes to the aircraft at its base that has been ready for longest."""
    numbers = count(1)
    ready = {base: [(-math.inf, next(numbers)) for _ in range(fleet[base])] for base in fleet}
    crewed = []
    for sortie in sorted(sorties, key=lambda each: each.takeoff_s):
        _, number = ready[sortie.base][0]
        heapq.heapreplace(ready[sortie.base], (sortie.land_s + turnaround_s, number))
        crewed.append(sortie._replace(aircraft=f"A{number}"))
    return crewed
