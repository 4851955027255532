"""A roster with all that is known of it: its stores, its meetings, and how it fares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sim.roster.batteries import Need, Stores, need
from sim.roster.making import Roster, Rostering
from sim.roster.service import Service, tried
from sim.roster.sorties import FORMAT_VERSION
from sim.roster.spacing import Meeting
from sim.roster.trial import Mishaps


@dataclass(frozen=True)
class Outcome:
    rostering: Rostering
    roster: Roster
    spares: int  # at each base, beyond those that it needs
    stores: Stores
    needs: dict[str, Need]  # by base
    meetings: list[Meeting]
    mishaps: Mishaps
    service: Service

    def to_dict(self) -> dict[str, Any]:
        """What `roster.json` holds, but for the warnings."""
        rostering, roster = self.rostering, self.roster
        return {
            "format_version": FORMAT_VERSION,
            "aircraft": sum(roster.aircraft.values()),
            "lower_bound": rostering.lower_bound,
            "spares": self.spares,
            "up_s": round(roster.up_s, 3),
            "down_s": round(roster.down_s, 3),
            "bases": [
                {
                    "name": depot.name,
                    "uavs": [station.uav for station in depot.stations],
                    "aircraft": roster.aircraft[depot.name],
                    "lower_bound": depot.lower_bound,
                    **self.needs[depot.name]._asdict(),
                }
                for depot in rostering.depots
            ],
            "stores": self.stores._asdict(),
            "service": self._service(),
            "sorties": [
                {key: round(v, 3) if key.endswith("_s") else v for key, v in each._asdict().items()}
                for each in roster.sorties
            ],
            "meetings": [
                {"uavs": each.uavs, "at_s": each.at_s, "position_m": each.point_m.round().tolist()}
                for each in [*rostering.spacing.passes, *self.meetings]
            ],
        }

    def _service(self) -> dict[str, Any]:
        service = self.service

        def shares(row: int) -> dict[str, float]:
            return {
                "served": float(service.served.mean[row]),
                "error": float(service.served.error[row]),
                "with_spare": float(service.with_spare.mean[row]),
            }

        plan, count = self.rostering.plan, len(self.rostering.plan.scenario.pairs)
        pairs = enumerate(service.depends_on[:count])
        area = {"depends_on": service.depends_on[-1], **shares(-2)}
        return {
            **({"coverage": area} if plan.coverage else {}),
            "days": service.days,
            **self.mishaps._asdict(),
            "spare_at": service.spare_at,
            "all_pairs": shares(-1),
            "pairs": [{"pair": row + 1, "depends_on": uavs, **shares(row)} for row, uavs in pairs],
        }


def made_and_tried(
    rostering: Rostering,
    spares: int,
    stores: Stores,
    mishaps: Mishaps,
    seed: int,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Outcome:
    (roster, needs), (spared, _) = (_within(rostering, n, stores) for n in (spares, spares + 1))
    service = tried(rostering, (roster, spared), stores, mishaps, seed, progress)
    meetings = rostering.spacing.meetings(roster.sorties)
    return Outcome(rostering, roster, spares, stores, needs, meetings, mishaps, service)


def _within(rostering: Rostering, spares: int, stores: Stores) -> tuple[Roster, dict[str, Need]]:
    """Early reliefs use more batteries, so they are given up if those would run out."""
    stations = {station.uav: station for station in rostering.stations}
    for with_margin in (True, False):
        roster = rostering.roster(spares, with_margin)
        needs = {
            base: need([each for each in roster.sorties if each.base == base], stations, stores)
            for base in roster.aircraft
        }
        if all(each.runs_out_s is None for each in needs.values()):
            break
    return roster, needs
