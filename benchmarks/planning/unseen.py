"""The default search on fresh random layouts, against one with five times the effort."""

from typing import Any

import numpy as np

import optimizer
import scenarios
from benchmarks.measure import heading, row

LAYOUTS = 6
KINDS = {  # pairs, UAVs, side in metres
    "square": (10, 3, 300),
    "wide square": (10, 4, 5000),
    "very wide square": (20, 5, 10_000),
    "two sites": (6, 4, 3000),
    "clusters": (12, 4, 600),
    "hub": (8, 3, 2000),
    "unequal powers and weights": (15, 5, 1500),
    "with no-fly zones": (10, 3, 600),
}


def layout(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    pairs, uavs, side_m = KINDS[kind]
    ends_m, weights = rng.random((pairs, 2, 2)) * side_m, np.ones(pairs)
    data: dict[str, Any] = {"uavs": {"count": uavs}, "optimizer": {"bound_effort": 0}}
    if kind == "two sites":
        ends_m = ends_m / 10 + np.resize(
            [[[0, 0], [side_m, 0]], [[side_m, 0], [0, 0]]], ends_m.shape
        )
    elif kind == "clusters":
        ends_m = ends_m / 8 + (rng.random((3, 2)) * side_m)[rng.integers(0, 3, (pairs, 2))]
    elif kind == "hub":
        ends_m[:, 1] = ends_m[0, 1]
    elif kind == "unequal powers and weights":
        data["uavs"]["power_w"], weights = (
            (10 ** rng.uniform(-1, 0.6, uavs)).tolist(),
            rng.choice([1, 2, 4], pairs),
        )
    elif kind == "with no-fly zones":
        data["no_fly_zones"] = [
            {"center": centre, "radius_m": 110} for centre in rng.random((4, 2)) * side_m
        ]
    return data | {
        "pairs": [
            {"source": s, "destination": d, "weight": w}
            for (s, d), w in zip(ends_m, weights, strict=True)
        ]
    }


def main() -> None:
    heading("Kind", "Pairs, UAVs", f"Of {LAYOUTS}, within 0.1%", "Worst (%)")
    for kind, (pairs, uavs, _) in KINDS.items():
        shares = []
        for number in range(LAYOUTS):
            data = layout(kind, np.random.default_rng([7, number]))
            usual, long = (
                optimizer.optimize(scenarios.from_dict(data, more)).rate_bps_hz
                for more in ({}, {"seed": 1, "optimizer.effort": 5})
            )
            shares.append(min(usual / long, 1))
        row(
            kind,
            f"{pairs}, {uavs}",
            sum(share >= 0.999 for share in shares),
            f"{100 * min(shares):.2f}",
        )
