"""Turns reliefs into sorties, moved by a little so that aircraft keep apart by time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from optimizer.flight import LEEWAY_S
from sim.roster.diary import MOST_MOVE_S, Diary
from sim.roster.reliefs import LEAST_STAY_S, Relief
from sim.roster.sorties import Sortie, Station, delayed
from sim.roster.spacing import BACK, OUT, Spacing


@dataclass
class _Handover:
    station: Station
    at_s: float
    number: int  # among its station's
    spare_before: "_Handover | None" = None  # the reliefs of the same spare
    spare_after: "_Handover | None" = None


class Timetable:
    """Each station's handovers: its first arrival, its reliefs, and its last leaving. Each is then
    moved only as far as the holds and the spares allow."""

    def __init__(self, diary: Diary, service_s: float) -> None:
        self._diary, self._service_s = diary, service_s
        self._of: dict[Station, list[_Handover]] = {}

    def add(self, stations: Sequence[Station], found: Sequence[Relief]) -> None:
        self._of |= {station: [_Handover(station, 0.0, 0)] for station in stations}
        last_of: dict[int, _Handover] = {}
        for relief in found:
            own = self._of[station := stations[relief.station]]
            own.append(_Handover(station, relief.at_s, len(own), last_of.get(relief.spare)))
            if before := last_of.get(relief.spare):
                before.spare_after = own[-1]
            last_of[relief.spare] = own[-1]
        for station in stations:
            self._of[station].append(_Handover(station, self._service_s, len(self._of[station])))

    def spaced(self) -> list[Sortie]:
        # A first flight that must stay for long has the least room to come early.
        for station, own in sorted(
            self._of.items(), key=lambda each: each[0].hold_s - each[1][1].at_s
        ):
            latest_s = min(own[1].at_s - min(LEAST_STAY_S, station.hold_s), 0.0)
            span_s = own[1].at_s - station.hold_s, latest_s
            own[0].at_s = self._diary.book(station.uav, {OUT: 0}, latest_s, span_s, (LEEWAY_S,))
        middle = [each for own in self._of.values() for each in own[1:-1]]
        for each in sorted(middle, key=lambda each: each.at_s):
            each.at_s = self._diary.book(
                each.station.uav, {OUT: 0, BACK: 0}, each.at_s, self._room_s(each)
            )
        for station, own in self._of.items():
            latest_s = own[-2].at_s + station.hold_s
            soonest_s = max(min(own[-2].at_s + LEAST_STAY_S, latest_s), self._service_s)
            own[-1].at_s = self._diary.book(
                station.uav, {BACK: 0}, soonest_s, (soonest_s, latest_s)
            )
        return [
            station.sortie(arrival.at_s, leaving.at_s)
            for station, own in self._of.items()
            for arrival, leaving in pairwise(own)
        ]

    def _room_s(self, relief: _Handover) -> tuple[float, float]:
        station, own = relief.station, self._of[relief.station]
        before_s, after_s = own[relief.number - 1].at_s, own[relief.number + 1].at_s
        soonest_s = max(after_s - station.hold_s, before_s + LEAST_STAY_S)
        latest_s = min(before_s + station.hold_s, after_s - LEAST_STAY_S)
        if other := relief.spare_before:
            ready_s = other.at_s + other.station.back_s + station.turnaround_s
            soonest_s = max(soonest_s, ready_s + station.out_s)
        if other := relief.spare_after:
            wanted_s = other.at_s - other.station.out_s
            latest_s = min(latest_s, wanted_s - station.back_s - station.turnaround_s)
        return soonest_s, latest_s


def together(stations: Sequence[Station], spacing: Spacing) -> list[Sortie]:
    """One sortie of a whole hold for each station, all arriving as nearly at once as is clear."""
    diary, sorties = Diary(spacing, max(station.hold_s for station in stations)), []
    for station in stations:
        legs = {OUT: 0.0, BACK: station.hold_s}
        arrive_s = diary.book(station.uav, legs, 0.0, (-MOST_MOVE_S, 0.0), (LEEWAY_S,))
        sorties.append(station.sortie(arrive_s, arrive_s + station.hold_s))
    return delayed(sorties, -min(each.takeoff_s for each in sorties))
