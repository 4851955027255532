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
