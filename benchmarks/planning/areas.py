"""The search for a fleet that covers an area, and the share that it states.

AREA_CASES may name a folder of further scenarios, with the share of each in `best_known.json`.
"""

import json
import os
import time
from pathlib import Path

import numpy as np
import shapely

import optimizer
import scenarios
from benchmarks.measure import heading, row
from benchmarks.planning.terrain import SEEDS, span
from optimizer.channel import model_for
from optimizer.coverage import Team, reception
from scenarios import Scenario
from scenarios.loading import with_overrides
from sim.outputs.cells import Grid, chains_of

RECORD_CELL_M, LONG_EFFORT = 50, 10


def cases() -> dict[str, tuple[Scenario, float | None]]:
    found: dict[str, tuple[Scenario, float | None]] = {
        f"Tennessee, {count} UAVs": (scenarios.load("search", {"uavs.count": count}), None)
        for count in (3, 6)
    }
    if folder := os.environ.get("AREA_CASES"):
        known = json.loads(Path(folder, "best_known.json").read_text(encoding="utf-8"))
        for name, record in known.items():
            found[name] = scenarios.load(Path(folder, f"{name}.toml")), record["share"]
    return found


def counted(plan: optimizer.Plan, cell_m: float) -> float:
    """At the centres of the square cells in the polygon."""
    scenario = plan.scenario
    assert scenario.coverage
    polygon = shapely.Polygon(scenario.coverage.polygon)
    centres_m = Grid.over(np.reshape(polygon.bounds, (2, 2)), cell_m).centres_m()
    chains = chains_of(plan, model_for(scenario), Team.of(scenario))
    inside_m = centres_m[shapely.contains_xy(polygon, *centres_m.T)]
    return float(reception(chains, inside_m).covered.mean())


def main() -> None:
    """A case with no record is held against a search with ten times the effort."""
    heading("Case", "Share (%)", "Of the record (%)", "Seconds", "Off a finer count (points)")
    optimizer.optimize(scenarios.load("search", {"optimizer.effort": 0}))  # to compile
    for name, (scenario, record) in cases().items():
        if record is None:
            longer = with_overrides(scenario, {"optimizer.effort": LONG_EFFORT, "seed": SEEDS})
            record = counted(optimizer.optimize(longer), RECORD_CELL_M)
        shares, seconds, errors = [], [], []
        for seed in range(SEEDS):
            started = time.perf_counter()
            plan = optimizer.optimize(with_overrides(scenario, {"seed": seed}))
            seconds.append(time.perf_counter() - started)
            assert plan.coverage
            shares.append(100 * counted(plan, RECORD_CELL_M))
            errors.append(
                100 * abs(plan.coverage.share - counted(plan, plan.coverage.spacing_m / 4))
            )
        of_record = span(np.divide(shares, record))
        row(name, span(shares), of_record, span(seconds), f"{max(errors):.2f}")
