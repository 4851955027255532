"""How tight the upper bound is, and what it costs."""

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.measure import heading, row


def gap(plan: optimizer.Plan) -> str:
    return f"{100 * ((plan.upper_bound_bps_hz or 0) / plan.rate_bps_hz - 1):.2f}"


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
    for case in BEST_KNOWN:
        usual, more, alone = (
            optimizer.optimize(load_case(case, each))
            for each in ({}, {"optimizer.bound_effort": 10}, {"uavs.count": 1})
        )
        row(
            case,
            gap(usual),
            f"{(usual.bound.seconds if usual.bound else 0) / usual.search.seconds:.2f}",
            gap(more),
            gap(alone),
        )
    patient = optimizer.optimize(load_case("sparse", {"optimizer.bound_effort": 100}))
    print(f"\nsparse at bound_effort = 100: {gap(patient)}%")
