"""The default search and its bound, on seeds 0 to 4."""

import numpy as np

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.measure import heading, row, unit_s


def main() -> None:
    heading(
        "Case",
        "Worst seed (% of record)",
        "Search (s)",
        "Search (units), mean",
        "Worst",
        "To 99.9% (units), mean",
    )
    for case, known in BEST_KNOWN.items():
        record = known["rate_bps_hz"]
        plans = [optimizer.optimize(load_case(case, {"seed": seed})) for seed in range(5)]
        units = np.array([plan.search.seconds for plan in plans]) / unit_s(case)
        reached_s = [
            next((s.seconds for s in plan.search.trace if s.best_bps_hz >= 0.999 * record), np.inf)
            for plan in plans
        ]
        worst, best = (choose(plans, key=lambda plan: plan.rate_bps_hz) for choose in (min, max))
        share = f"{100 * worst.rate_bps_hz / record:.4f}"
        row(
            case,
            share,
            f"{units.mean() * unit_s(case):.2f}",
            f"{units.mean():.0f}",
            f"{units.max():.0f}",
            f"{np.mean(reached_s) / unit_s(case):.1f}",
        )
        if best.rate_bps_hz > record * (1 + 1e-5):
            print(
                f"A new record for {case}: "
                f"{best.rate_bps_hz:.8g} at {best.positions_m.round(2).tolist()}"
            )
