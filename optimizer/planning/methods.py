"""The methods by name: the default one, the published one, and the paper's benchmark schemes."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from optimizer.channel.checked import CheckedModel
from optimizer.channel.layouts.base import SmoothLayout
from optimizer.channel.layouts.over_terrain import TerrainLayout
from optimizer.placement.airspace import Airspace
from optimizer.placement.ascent import Ascent
from optimizer.placement.far_moves import FarMoves
from optimizer.placement.igs_bcd import LocalPhase, alternate
from optimizer.placement.objective import Objective, Placement
from optimizer.placement.prover import Prover
from optimizer.planning.papers_world import departure
from optimizer.published.cell_gibbs import CellGibbs
from scenarios import Scenario, ScenarioError
from scenarios.arrays import Floats


class Task(NamedTuple):
    """What a method is given. It leaves its result in `objective.best`."""

    scenario: Scenario
    objective: Objective
    airspace: Airspace
    rng: np.random.Generator
    start_m: Floats
    prover: Prover


class Method(NamedTuple):
    search: Callable[[Task], None]
    allocator: str
    needs_logistic: bool
    needs_surrogates: bool = False  # (P3.d) and (P4.b), which hold only in the paper's world


def _igs_bcd(task: Task) -> None:
    objective, layout, settings = task.objective, task.objective.layout, task.scenario.optimizer
    if isinstance(layout, TerrainLayout):
        from optimizer.placement.cliffs import search_over_terrain

        search_over_terrain(objective, layout, task.airspace, task.start_m, task.rng)
    elif isinstance(layout, SmoothLayout):
        far_moves = FarMoves(objective, task.airspace, settings, task.prover, task.rng)
        alternate(task.start_m, Ascent(objective, layout, task.airspace), far_moves)


def _bcd_phase(task: Task) -> LocalPhase:
    from optimizer.published.bcd import Bcd  # cvxpy is slow to import

    return Bcd(task.scenario, task.objective, task.airspace)


def _cell_gibbs(task: Task) -> CellGibbs:
    return CellGibbs(task.scenario.optimizer, task.objective, task.airspace, task.rng)


def _igs_bcd_published(task: Task) -> None:
    alternate(task.start_m, _bcd_phase(task), _cell_gibbs(task))


def _bcd(task: Task) -> None:
    _bcd_phase(task)(task.start_m)


def _bcd_multistart(task: Task) -> None:
    settings, bcd = task.scenario.optimizer, _bcd_phase(task)
    first_m = bcd(task.start_m).positions_m
    for _ in range(settings.starts - 1):
        offsets_m = task.rng.uniform(-1, 1, first_m.shape) * settings.start_radius_m
        bcd(task.airspace.nearest_allowed(first_m + offsets_m))


def _gibbs(task: Task) -> None:
    """The Gibbs phase alone: one chain, until it has gone its iterations without a new best."""
    _cell_gibbs(task).wander(task.start_m)


def _random(task: Task) -> None:
    """The start is the first of the random placements."""
    for _ in range(task.scenario.optimizer.random_placements - 1):
        positions_m = task.airspace.random_placement(task.scenario.uavs.count, task.rng)
        task.objective.allocator.reset()
        task.objective.record(
            "random", Placement(positions_m, task.objective.rate_bps_hz(positions_m))
        )


METHODS = {
    "igs-bcd": Method(_igs_bcd, "native", needs_logistic=False),
    "igs-bcd-published": Method(
        _igs_bcd_published, "sca", needs_logistic=True, needs_surrogates=True
    ),
    "bcd": Method(_bcd, "sca", needs_logistic=True, needs_surrogates=True),
    "bcd-multistart": Method(_bcd_multistart, "sca", needs_logistic=True, needs_surrogates=True),
    "gibbs": Method(_gibbs, "sca", needs_logistic=True),
    "random": Method(_random, "sca", needs_logistic=True),
}


def method_for(scenario: Scenario, channel: CheckedModel) -> Method:
    """The scenario's method. Outside the paper's world, those that only compare placements go on
    with the native allocator and the true gains, and the others refuse."""
    name = scenario.optimizer.method
    if not (setting := departure(scenario, channel)):
        return METHODS[name]
    if METHODS[name].needs_surrogates:
        raise ScenarioError(
            f'optimizer.method = "{name}" cannot plan for {setting}: its subproblems hold only in '
            'the paper\'s world. Use "igs-bcd", "gibbs" or "random".'
        )
    return METHODS[name]._replace(allocator="native", needs_logistic=False)


def able_methods(names: Iterable[str], scenario: Scenario, channel: CheckedModel) -> list[str]:
    """Those of these methods that can plan for the scenario."""
    is_beyond = departure(scenario, channel)
    return [name for name in names if not (is_beyond and METHODS[name].needs_surrogates)]
