"""Random layouts of the kinds in which power is scarce."""

from typing import Any

import numpy as np

import scenarios

KINDS = {  # pairs, UAVs, metres across
    "sparse": (10, 3, 5000),
    "sparse, 4 UAVs": (10, 4, 5000),
    "hub": (10, 3, 2000),
    "hub, 4 UAVs": (20, 4, 2000),
    "hub, 6 UAVs": (20, 6, 3000),
    "hub with zones": (6, 3, 2000),
    "hub that sends": (10, 3, 2000),
    "steep": (10, 3, 300),
    "steep, 4 UAVs": (10, 4, 400),
}


def fresh_layout(
    kind: str, number: int, overrides: dict[str, Any] | None = None
) -> scenarios.Scenario:
    """A hub's sites lie round it. A steep path loss has an exponent from 3.3 to 4."""
    (pairs, uavs, across_m), rng = KINDS[kind], np.random.default_rng([11, number])
    ends_m = across_m * rng.random((pairs, 2, 2))
    data: dict[str, Any] = {"uavs": {"count": uavs}}
    if kind.startswith("hub"):
        sites = np.sqrt(rng.uniform(0.1, 1, pairs)) * np.exp(2j * np.pi * rng.random(pairs))
        ends_m[:, 0], ends_m[:, 1] = across_m / 2 * np.c_[sites.real, sites.imag], 0
    if kind == "hub that sends":
        ends_m = ends_m[:, ::-1]
    if kind == "hub with zones":
        centres_m = 0.8 * ends_m[:3, 0] + rng.normal(0, 50, (3, 2))
        data["no_fly_zones"] = [{"center": centre, "radius_m": 180} for centre in centres_m]
    if kind.startswith("steep"):
        data["channel"] = {"path_loss_exponent": rng.uniform(3.3, 4)}
    data["pairs"] = [{"source": source, "destination": end} for source, end in ends_m]
    return scenarios.from_dict(data, overrides)
