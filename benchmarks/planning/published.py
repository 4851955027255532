"""How long the default method takes to reach the published method's final rate."""

import optimizer
from benchmarks.measure import heading, row
from sim.records.experiments import DEFAULT, PUBLISHED, Experiments, Trial


def main() -> None:
    heading(
        "Layout",
        "Published: rate",
        "Its whole run (s)",
        "Until its last gain (s)",
        "Default reaches it (ms)",
        "Ratio to the whole run",
    )
    for layout in (1, 2, 3):
        published, default = (
            optimizer.optimize(Experiments().scenario(Trial(layout, method))).search
            for method in (PUBLISHED, DEFAULT)
        )
        final = published.trace[-1].best_bps_hz
        own_s, reached_s = (
            next(step.seconds for step in each.trace if step.best_bps_hz >= final)
            for each in (published, default)
        )
        row(
            layout,
            f"{final:.4f}",
            f"{published.seconds:.0f}",
            f"{own_s:.1f}",
            f"{1e3 * reached_s:.1f}",
            f"{published.seconds / reached_s:,.0f}",
        )
