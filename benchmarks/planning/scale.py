"""The largest jobs: many pairs, and many UAVs. Each plan is checked against its scenario."""

from benchmarks.measure import heading, in_new_process, row

SCRIPT = """
import time, optimizer, scenarios
from optimizer.checks.feasibility import require_fit
pairs = {"count": PAIRS, "area_m": [SIDE_M, SIDE_M]}
scenario = scenarios.from_dict({"random_pairs": pairs, "uavs": {"count": UAVS}})
started = time.perf_counter()
plan = optimizer.optimize(scenario)
require_fit(plan, scenario)
found.update(all_s=time.perf_counter() - started, search_s=plan.search.seconds,
             bound_s=plan.bound.seconds, solves=plan.search.solves, gap=plan.allocation_gap,
             rate=plan.rate_bps_hz)
"""
WINDY = """
import time, optimizer, scenarios, sim
data = {"random_pairs": {"count": 1000, "area_m": [4000, 4000]}, "uavs": {"count": 20}}
scenario = scenarios.from_dict(data, SETTINGS | {"optimizer": {"effort": 0, "bound_effort": 0}})
plan, marks = optimizer.optimize(scenario), [time.perf_counter()]
sim.simulate(scenario, plan, progress=lambda *_: marks.append(time.perf_counter()))
found.update(slots_s=marks[-1] - marks[0], verdict_s=time.perf_counter() - marks[-1])
"""
WORLDS = {
    "As in the paper": {},
    "With shadowing and wind": {"channel.shadowing_db": 4, "uavs.position_error_m": 1},
}


def main() -> None:
    heading(
        "Pairs, UAVs",
        "Across (m)",
        "Rate (bit/s/Hz)",
        "Search (s)",
        "Bound (s)",
        "In all (s)",
        "Solves",
        "Allocation gap",
        "Peak (MB)",
    )
    for pairs, uavs, side_m in ((1000, 20, 4000), (10, 50, 300), (10, 50, 5000)):
        found = in_new_process(f"PAIRS, UAVS, SIDE_M = {pairs}, {uavs}, {side_m}{SCRIPT}")
        row(
            f"{pairs:,}, {uavs}",
            f"{side_m:,}",
            f"{found['rate']:.4g}",
            *(f"{found[key]:.1f}" for key in ("search_s", "bound_s", "all_s")),
            f"{found['solves']:,}",
            f"{found['gap']:.0e}",
            f"{found['peak_mb']:.0f}",
        )

    print()
    heading("Simulating 1,000 pairs", "Slots (s)", "Verdict (s)", "Peak (MB)")
    for name, settings in WORLDS.items():
        found = in_new_process(f"SETTINGS = {settings}{WINDY}")
        row(name, *(f"{found[key]:.0f}" for key in ("slots_s", "verdict_s", "peak_mb")))
