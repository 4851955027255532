"""A sweep's gain from a second core, and its driver's memory."""

from benchmarks.measure import heading, in_new_process, row

SCRIPT = """
import tempfile, time, sim
started = time.perf_counter()
with tempfile.TemporaryDirectory() as out:
    sim.sweep("paper", {{"channel.outage": [0.003, 0.01, 0.03, 0.1]}},
              overrides={overrides}, layouts={layouts}, jobs={jobs}, out=out)
found["seconds"] = time.perf_counter() - started
"""


def main() -> None:
    full = {"random_pairs.count": 10}
    small = {
        "random_pairs.count": 2,
        "optimizer.effort": 0,
        "optimizer.bound_effort": 0,
        "simulation.replications": 2,
    }
    one_s, two_s = (
        in_new_process(SCRIPT.format(overrides=full, layouts=25, jobs=jobs))["seconds"]
        for jobs in (1, 2)
    )
    few_mb, many_mb = (
        in_new_process(SCRIPT.format(overrides=small, layouts=layouts, jobs=2))["peak_mb"]
        for layouts in (25, 250)
    )
    heading(
        "100 points, one job (s)",
        "Two jobs (s)",
        "Gain",
        "Driver's peak at 100 points (MB)",
        "At 1,000",
    )
    row(f"{one_s:.1f}", f"{two_s:.1f}", f"{one_s / two_s:.2f}×", f"{few_mb:.0f}", f"{many_mb:.0f}")
