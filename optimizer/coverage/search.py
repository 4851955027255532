"""The fleet that covers the most: survey the hover points, choose among the best, and climb."""

import numpy as np

from optimizer.coverage.choosing import Choosing
from optimizer.coverage.climbing import Climb
from optimizer.coverage.goal import Goal
from optimizer.coverage.links import Links
from optimizer.coverage.shortlist import Survey
from optimizer.placement.airspace import Airspace
from scenarios.arrays import Floats
from scenarios.place.area import Region

JUDGED, CLIMBED = 12, 3  # of the best fleets that differ
SPOTS, LAST_SPOTS = 4000, 12_000
TRIES, LAST_TRIES = 25, 50  # for each UAV
FULL_FLEET = 6  # a larger one gets fewer climbs


def search(
    links: Links, region: Region, airspace: Airspace, goal: Goal, start_m: Floats | None
) -> None:
    """Leaves its placements in `goal.found`. `start_m` is one that serves any pairs."""
    scenario = links.scenario
    rng, effort = np.random.default_rng(scenario.seed), scenario.optimizer.effort
    survey = Survey(links, region, airspace, rng)
    first_m = np.empty((0, 3)) if start_m is None else start_m[airspace.movable]
    choosing = Choosing(survey.shortlist(first_m), airspace, goal, rng)
    choosing.run([len(airspace.fixed) + each for each in range(len(first_m))], effort)
    if not goal.found:
        return

    def climbed(climb: Climb, step_m: float, tries: int, is_last: bool = False) -> Climb:
        climb.run(step_m, round(tries * effort**0.5), rng, is_last)
        return climb

    def best(climbs: list[Climb], count: int) -> list[Climb]:
        return sorted(climbs, key=lambda climb: -climb.score)[:count]

    share = min(FULL_FLEET / len(airspace.movable), 1)
    fleets = {
        frozenset(fleet): list(fleet)
        for fleet in sorted(choosing.scores, key=choosing.scores.__getitem__, reverse=True)
    }
    spots = survey.spots(SPOTS)
    climbs = [
        Climb(links, airspace, goal, spots, choosing.positions_m(fleet))
        for fleet in list(fleets.values())[: max(round(share * JUDGED), 1)]
    ]
    climbs = [
        climbed(c, survey.spacing_m, TRIES) for c in best(climbs, max(round(share * CLIMBED), 1))
    ]
    goal.found.append(best(climbs, 1)[0].positions_m)
    last = Climb(links, airspace, goal, survey.spots(LAST_SPOTS), goal.found[-1])
    climbed(last, survey.spacing_m / 2, LAST_TRIES, is_last=True)
