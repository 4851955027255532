"""Methods, initialisations and seeds side by side on one scenario."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import optimizer
from optimizer import ChannelModel, Plan
from optimizer.channel import model_for
from optimizer.plan import Search
from optimizer.planning import able_methods, method_for, optimize_whole
from scenarios import Scenario, ScenarioError
from scenarios.files import StrPath
from scenarios.loading import with_overrides
from scenarios.scenario import require_pairs
from sim.parallel import map_jobs, require_portable
from sim.records.comparison import ComparisonRecord, Entry

PlacementFunction = Callable[[Scenario, np.random.Generator], ArrayLike]
DEFAULT_METHODS = ("igs-bcd", "igs-bcd-published", "bcd", "random")


class Comparison(ComparisonRecord):
    """The plans that `compare` made.

    - `entries`: a `(method, init, seed, plan)` for each of them.
    """

    def save(self, folder: StrPath) -> None:
        """Write the CSV, the plots, the report and each plan into `folder`."""
        from sim.outputs.reports.comparison import write_comparison  # matplotlib is slow to import

        write_comparison(self, Path(folder))


def compare(
    scenario: Scenario,
    methods: Iterable[str] | None = None,
    *,
    custom: Mapping[str, PlacementFunction] | None = None,
    inits: Iterable[str] | None = None,
    seeds: Iterable[int] | None = None,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
    channel: ChannelModel | None = None,
) -> Comparison:
    """Plan `scenario` with every combination of `methods`, `inits` and `seeds`.

    The default methods are the main ones that can plan for the scenario. The default
    initialisation and seed are the scenario's own.

    `custom` maps names to placement functions of your own. Each takes the scenario and a seeded
    generator, and returns an (x, y, z) for each UAV. Its placement gets the best allocation.

    `jobs`, `progress` and `channel` are as for `sweep`.
    """
    require_pairs(scenario, "A comparison")
    if scenario.coverage:
        raise ScenarioError(
            "A comparison is of the pairs' rates, which [coverage] trades for area. Leave that "
            "table out, with --set coverage=false."
        )
    if not scenario.uavs.count:
        raise ScenarioError("uavs.count = 0 leaves no placement to compare. Raise it.")
    if scenario.uavs.is_placed:
        raise ScenarioError(
            f"{scenario.uavs.given_by} fixes the placement, so there is nothing to compare. "
            "Remove it, or name only some UAVs under uavs.fixed."
        )
    model = model_for(scenario, channel)
    if methods is None:
        methods = able_methods(DEFAULT_METHODS, scenario, model)
    seeds = list(dict.fromkeys([scenario.seed] if seeds is None else seeds))
    starts = dict.fromkeys([scenario.optimizer.init] if inits is None else inits)
    methods = dict.fromkeys([methods] if isinstance(methods, str) else methods)
    settings = list(product(methods, starts, seeds))
    variants = [
        with_overrides(scenario, {"optimizer.method": m, "optimizer.init": i, "seed": s})
        for m, i, s in settings
    ]
    for variant in variants:  # refuse now a method that cannot plan
        method_for(variant, model)
    if jobs > 1:
        require_portable(model)
    # The user's functions go first: if one is wrong, that shows before the long searches.
    own = [
        Entry(name, None, seed, _custom_plan(scenario, seed, name, place, channel))
        for name, place in (custom or {}).items()
        for seed in seeds
    ]
    entries = []
    plans = map_jobs(partial(optimize_whole, own=model if model.is_own else None), variants, jobs)
    for (method, init, seed), plan in zip(settings, plans, strict=True):
        entries.append(Entry(method, init, seed, plan))
        if progress:
            progress(len(entries), len(settings))
    if not entries + own:
        raise ScenarioError(
            "There is nothing to compare. Give at least one method, initialisation and seed."
        )
    return Comparison(scenario, (*entries, *own))


def _custom_plan(
    scenario: Scenario, seed: int, name: str, place: PlacementFunction, channel: ChannelModel | None
) -> Plan:
    scenario = with_overrides(scenario, {"seed": seed})
    started_s = time.perf_counter()
    positions_m = place(scenario, np.random.default_rng(scenario.seed))
    seconds = time.perf_counter() - started_s
    try:
        plan = optimizer.allocate(scenario, positions_m, channel=channel)
    except ScenarioError as error:
        raise ScenarioError(f"The placement function {name!r} returned {error}") from None
    if breaches := scenario.breaches(plan.positions_m):
        raise ScenarioError(
            f"The placement function {name!r} breaks a limit: {breaches[0]}. "
            "Keep it within the airspace."
        )
    return replace(plan, search=Search(name, seconds, solves=1))
