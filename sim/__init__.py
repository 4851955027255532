"""From a plan to evidence: simulate it slot by slot, and see whether the promised rate arrives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sim.hiding import hidden_package

if TYPE_CHECKING:
    from sim.simulation import Run, load_run, simulate
    from sim.simulator.engines.control import Network
    from sim.studies.comparison import Comparison, compare
    from sim.studies.sizing import Sizing, size
    from sim.studies.sweeps.driver import sweep
    from sim.studies.sweeps.result import Sweep, load_sweep

__all__ = [
    "Comparison",
    "Network",
    "Run",
    "Sizing",
    "Sweep",
    "compare",
    "load_run",
    "load_sweep",
    "simulate",
    "size",
    "sweep",
]

# Imported on first use, so that the command line can answer --help and bad input at once.
_HOMES = {
    "Network": "sim.simulator.engines.control",
    "Run": "sim.simulation",
    "simulate": "sim.simulation",
    "load_run": "sim.simulation",
    "Comparison": "sim.studies.comparison",
    "compare": "sim.studies.comparison",
    "Sizing": "sim.studies.sizing",
    "size": "sim.studies.sizing",
    "Sweep": "sim.studies.sweeps.result",
    "sweep": "sim.studies.sweeps.driver",
    "load_sweep": "sim.studies.sweeps.result",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sim' has no attribute {name!r}")
    if problem := hidden_package():
        raise ImportError(problem)
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
