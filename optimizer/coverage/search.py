"""The fleet that covers the most: survey the hover points, choose among the best, and climb."""

import numpy as np

from optimizer.coverage.choosing import Choosing
from optimizer.coverage.climbing import Climb
from optimizer.coverage.goal import Goal, effort_of
from optimizer.coverage.links import Links
from optimizer.coverage.shortlist import Survey
from optimizer.placement.airspace import Airspace
from scenarios.arrays import Floats
from scenarios.place.area import Region

JUDGED, CLIMBED = 12, 3  # of the best fleets that differ
SPOTS, LAST_SPOTS = 3000, 10_000
TRIES, LAST_TRIES = 20, 30  # for each UAV
FULL_FLEET = 6  # a larger one gets fewer climbs


def search(
    links: Links, region: Region, airspace: Airspace, goal: Goal, start_m: Floats | None
) -> None:
    """Leaves its placements in `goal.found`. `start_m` is one that serves any pairs."""
    scenario = links.scenario
    rng, effort = np.random.default_rng(scenario.seed), effort_of(scenario.optimizer)
    survey = Survey(links, region, airspace, rng)
    first_m = np.empty((0, 3)) if start_m is None else start_m[airspace.movable]
    choosing = Choosing(survey.shortlist(first_m), airspace, goal, rng)
    choosing.run([len(airspace.fixed) + each for each in range(len(first_m))], effort)
    if not goal.found:
        return

    share, spots = min(FULL_FLEET / len(airspace.movable), 1), survey.spots(SPOTS)
    placements_m = choosing.best_m(max(round(share * JUDGED), 1))
    climbs = [Climb(links, airspace, goal, spots, each_m) for each_m in placements_m]
    climbs = sorted(climbs, key=lambda climb: -climb.score)[: max(round(share * CLIMBED), 1)]
    for climb in climbs:
        climb.run(survey.spacing_m, round(TRIES * effort**0.5), rng)
    goal.found.append(max(climbs, key=lambda climb: climb.score).positions_m)
    last = Climb(links, airspace, goal, survey.spots(LAST_SPOTS), goal.found[-1], is_last=True)
    last.run(survey.spacing_m / 2, round(LAST_TRIES * effort**0.5), rng)
