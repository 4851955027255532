"""`uavrelay map` from the command line, and its rates against fresh allocations.

TERRAIN_CASES may name a folder of further scenarios, as for the benchmark of terrain.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import optimizer
import scenarios
from benchmarks.measure import heading, row, seconds
from benchmarks.planning.terrain import cases
from optimizer.planning import Mover
from sim.outputs.maps.elsewhere import survey, usual_points
from sim.outputs.plots.terrain import view_m
from sim.simulator.world import World

MOST_PAIRS = {"random_pairs": {"count": 1000, "area_m": [4000, 4000]}, "uavs.count": 20}
CHECKS = 25


def worst_error(plan: optimizer.Plan) -> float:
    """At points of the first UAV, from the worst to the best, as a share of the plan's rate."""
    mover = Mover(plan, World.planned(plan).channel)
    box_m = view_m(
        np.vstack([*plan.scenario.antennas_m, plan.positions_m])[:, :2], plan.scenario.ground
    )
    found, errors = next(survey(mover, box_m, 500, lambda *_: None)), []
    ranked = np.argsort(found.shares)[: np.isfinite(found.shares).sum()]
    for point in ranked[np.linspace(0, len(ranked) - 1, CHECKS).astype(int)]:
        positions_m = mover.held_m.copy()
        positions_m[0, :2] = found.points_m[point]
        fresh_bps = optimizer.allocate(plan.scenario, positions_m).planned_bps.min()
        errors.append(abs(found.shares[point] - fresh_bps / mover.slowest_bps))
    return float(max(errors))


def one_case(name: str, scenario: scenarios.Scenario, folder: Path) -> None:
    (plan := optimizer.optimize(scenario)).save(folder / "plan.json")
    page = folder / "map.html"
    command = [sys.executable, "-m", "sim", "map", folder, "--out", page, "--force", "--quiet"]
    whole_s = seconds(lambda: subprocess.run(list(map(str, command)), check=True), repeats=1)
    points, size_mb = (
        usual_points(Mover(plan, World.planned(plan).channel)),
        page.stat().st_size / 1e6,
    )
    against = f"{whole_s / plan.search.seconds:.2g}×"
    row(
        name, f"{points:,}", f"{whole_s:.1f}", against, f"{size_mb:.1f}", f"{worst_error(plan):.3%}"
    )


def main() -> None:
    heading("Case", "Points for each UAV", "Seconds", "Against its search", "MB", "Worst error")
    flat = {name: scenarios.load(name) for name in ("paper", "field")}
    flat["1,000 pairs, 20 UAVs"] = scenarios.load(
        "paper", MOST_PAIRS | {"optimizer.bound_effort": 0}
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, scenario in (flat | {name: case[0] for name, case in cases().items()}).items():
            one_case(name, scenario, Path(folder))
