"""The largest job: 1,000 pairs and 20 UAVs, with the plan checked against its scenario."""

from benchmarks.measure import heading, in_new_process, row

SCRIPT = """
import time, optimizer, scenarios
from optimizer.feasibility import require_fit
pairs = {"count": 1000, "area_m": [4000, 4000]}
scenario = scenarios.from_dict({"random_pairs": pairs, "uavs": {"count": 20}})
started = time.perf_counter()
plan = optimizer.optimize(scenario)
require_fit(plan, scenario)
found.update(all_s=time.perf_counter() - started, search_s=plan.search.seconds,
             bound_s=plan.bound.seconds, solves=plan.search.solves, gap=plan.allocation_gap)
"""


def main() -> None:
    found = in_new_process(SCRIPT)
    heading("In all (s)", "Search (s)", "Bound (s)", "Solves", "Allocation gap", "Peak memory (MB)")
    row(
        *(f"{found[key]:.0f}" for key in ("all_s", "search_s", "bound_s", "solves")),
        f"{found['gap']:.0e}",
        f"{found['peak_mb']:.0f}",
    )
