"""All the replications of an area's test."""

from collections.abc import Callable
from functools import partial

import numpy as np

from optimizer import Plan
from scenarios import Scenario
from scenarios.place.area import Region
from sim.evidence.area.findings import Record, judged
from sim.evidence.area.prediction import Shares, predicted, without_margins
from sim.parallel import map_jobs
from sim.simulator.area import Radios, try_radios
from sim.simulator.world import World


def tried(
    plan: Plan,
    world: World,
    expected: World,
    jobs: int,
    progress: Callable[[int, int], None] | None,
) -> tuple[Radios, Record]:
    """The radios that were simulated in `world`, and the findings against the `expected` one."""
    scenario = world.scenario
    assert scenario.coverage
    region, replications = Region(scenario.coverage), scenario.simulation.replications
    work = partial(_replication, world, expected, without_margins(expected.scenario), region)
    met, predictions = [], []
    for radios, shares in map_jobs(work, range(replications), jobs):
        met.append(radios)
        predictions.append(shares)
        if progress:
            progress(len(met), replications)
    radios = Radios(*map(np.array, zip(*met, strict=True)))
    return radios, judged(scenario, plan, region, radios, predictions)


def _replication(
    world: World, expected: World, bare: Scenario, region: Region, number: int
) -> tuple[Radios, Shares]:
    return try_radios(world, region, number), predicted(expected, bare, region, number)
