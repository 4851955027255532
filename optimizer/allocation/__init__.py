"""Bandwidth and power at a fixed placement."""

from optimizer.allocation.base import Allocator
from optimizer.allocation.native import NativeAllocator
from optimizer.compiled import Floats
from scenarios import ScenarioError


def make_allocator(name: str, weights: Floats, uavs: int) -> Allocator:
    if name == "native":
        return NativeAllocator(weights, uavs)
    if name == "cvxpy":
        from optimizer.allocation.conic import ConicAllocator  # cvxpy is slow to import

        return ConicAllocator(weights, uavs)
    if name == "sca":
        from optimizer.allocation.sca import ScaAllocator

        return ScaAllocator(weights, uavs)
    raise ScenarioError(f"allocator = {name!r}: use 'native', 'cvxpy' or 'sca'.")
