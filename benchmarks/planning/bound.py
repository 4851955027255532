"""How tight the upper bound is, and what it costs."""

import numpy as np

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.cases.layouts import KINDS, fresh_layout
from benchmarks.measure import heading, row

LAYOUTS = 10


def gap(plan: optimizer.Plan) -> float:
    return 100 * ((plan.upper_bound_bps_hz or 0) / plan.rate_bps_hz - 1)


def time_share(plan: optimizer.Plan) -> float:
    return (plan.bound.seconds if plan.bound else 0) / plan.search.seconds


def main() -> None:
    for case in ("paper", "sparse"):  # load the compiled code of both methods
        optimizer.optimize(load_case(case))
    heading(
        "Case",
        "Gap (%)",
        "Time, against the search's",
        "Gap at `bound_effort = 10`",
        "Gap with one UAV",
    )
    for case in (*BEST_KNOWN, "valley"):
        usual, more, alone = (
            optimizer.optimize(load_case(case, each))
            for each in ({}, {"optimizer.bound_effort": 10}, {"uavs.count": 1})
        )
        figures = (gap(usual), time_share(usual), gap(more), gap(alone))
        row(case, *(f"{each:.2f}" for each in figures))
    print()
    heading(
        "Kind",
        "Pairs, UAVs",
        f"Of {LAYOUTS}, within 5%",
        "Median gap (%)",
        "Worst",
        "Longest time, against the search's",
    )
    for kind, (pairs, uavs, _) in KINDS.items():
        plans = [optimizer.optimize(fresh_layout(kind, number)) for number in range(LAYOUTS)]
        gaps = np.array([gap(plan) for plan in plans])
        extremes = (np.median(gaps), gaps.max(), max(map(time_share, plans)))
        row(kind, f"{pairs}, {uavs}", (gaps <= 5).sum(), *(f"{each:.1f}" for each in extremes))
