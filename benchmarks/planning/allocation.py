"""The native allocator against the unit, each solve to a gap of 1e-6."""

import numpy as np

from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.measure import heading, row, seconds, unit_s
from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.channel.layouts.base import Layout
from optimizer.channel.layouts.compiled_rician import RicianLayout
from scenarios.arrays import Floats

SOLVES = 50


def solve_s(layout: Layout, positions_m: Floats, warm: bool) -> float:
    """At placements a few metres apart, as in a search."""
    rng, allocator = np.random.default_rng(0), NativeAllocator(layout.weights, len(positions_m))
    nearby = [
        layout.gains(positions_m + rng.normal(0, 3, positions_m.shape)) for _ in range(SOLVES)
    ]

    def solve_all() -> None:
        for gains in nearby:
            if not warm:
                allocator.reset()
            if allocator.solve(gains, 1e-6).gap > 1.01e-6:
                raise RuntimeError("the gap did not close")

    return seconds(solve_all) / SOLVES


def main() -> None:
    heading("Pairs, UAVs", "Unit (ms)", "Cold start", "Warm start")
    for case in ("paper", "town", "city"):
        layout, positions_m = (
            RicianLayout(load_case(case)),
            np.array(BEST_KNOWN[case]["positions_m"]),
        )
        ratios = [
            f"{unit_s(case) / solve_s(layout, positions_m, warm):,.0f}×" for warm in (False, True)
        ]
        row(f"{len(layout.weights)}, {len(positions_m)}", f"{1e3 * unit_s(case):.3g}", *ratios)
    print()
    heading("Pairs, with 10 UAVs", "Cold solve (ms)", "For each pair, against 100 pairs")
    first_s = 0.0
    for pairs in (100, 300, 1000):
        layout = RicianLayout(
            load_case("city", {"random_pairs": {"count": pairs, "area_m": [2000, 2000]}})
        )
        cold_s = solve_s(layout, np.array(BEST_KNOWN["city"]["positions_m"]), warm=False)
        first_s = first_s or cold_s
        row(pairs, f"{1e3 * cold_s:.2g}", f"{cold_s / first_s * 100 / pairs:.2f}")
