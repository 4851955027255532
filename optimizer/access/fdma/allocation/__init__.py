"""Bandwidth and power at a fixed placement."""

import math

from optimizer.access.fdma.allocation.base import SliceAllocator
from optimizer.access.fdma.allocation.native import NativeAllocator
from scenarios import ScenarioError
from scenarios.arrays import Floats

MOST_LINKS = {"cvxpy": 120_000, "sca": 20_000}


def require_size(name: str, pairs: int, uavs: int) -> None:
    if (links := pairs * uavs * (uavs + 1)) > MOST_LINKS.get(name, links):
        raise ScenarioError(
            f"{pairs:,} pairs and {uavs} UAVs have {links:,} possible links, past the limit of "
            f'{MOST_LINKS[name]:,} for the {name} allocator. Use optimizer.method = "igs-bcd" '
            'with optimizer.allocator = "native".'
        )


def make_allocator(
    name: str, weights: Floats, uavs: int, most_nats: float = math.inf
) -> SliceAllocator:
    if name == "native":
        return NativeAllocator(weights, uavs, most_nats)
    require_size(name, len(weights), uavs)
    if name == "cvxpy":
        from optimizer.access.fdma.allocation.conic import ConicAllocator  # cvxpy is slow to import

        return ConicAllocator(weights, uavs, most_nats)
    if name == "sca":
        if most_nats < math.inf:
            raise ScenarioError(
                f"radio.max_efficiency_bps_hz = {most_nats / math.log(2):g}: the paper's "
                "allocator, sca, has no cap on efficiency. "
                'Use optimizer.allocator = "native" or "cvxpy".'
            )
        from optimizer.access.fdma.allocation.sca import ScaAllocator

        return ScaAllocator(weights, uavs)
    raise ScenarioError(f"allocator = {name!r}: use 'native', 'cvxpy' or 'sca'.")
