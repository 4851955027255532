"""Peak memory of a run with overloaded queues, as it gets longer."""

from benchmarks.measure import heading, in_new_process, row

SCRIPT = """
import optimizer, scenarios, sim
scenario = scenarios.load("paper", {{
    "random_pairs.count": {pairs}, "optimizer.effort": 0, "optimizer.bound_effort": 0,
    "traffic": {{"model": "poisson", "load": 1.5}},
    "simulation": {{"slots": {slots}, "replications": 2, "max_retries": "unlimited"}}}})
run = sim.simulate(scenario, optimizer.optimize(scenario))
found["backlog_mb"] = run.log.backlog_bits[0, -1].sum() / 8e6
"""


def main() -> None:
    in_new_process(SCRIPT.format(pairs=1, slots=10))  # compile
    heading("Pairs", "Slots", "Final backlog (MB)", "Peak memory (MB)")
    for pairs in (10, 100):
        for slots in (10_000, 100_000, 1_000_000):
            found = in_new_process(SCRIPT.format(pairs=pairs, slots=slots))
            row(pairs, f"{slots:,}", f"{found['backlog_mb']:,.0f}", f"{found['peak_mb']:.0f}")
