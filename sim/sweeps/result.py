"""The results of a sweep."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from scenarios.files import StrPath
from sim.sweeps.point import NUMBERS, TEXTS


@dataclass(frozen=True, eq=False)
class Sweep:
    """`data` has an array for each result, with one axis for each key of `axes`, in that order."""

    axes: dict[str, list[Any]]
    data: dict[str, np.ndarray] = field(repr=False)
    base: dict[str, Any] = field(repr=False)  # the scenario's keys before any is varied
    simulated: bool
    versions: dict[str, str] = field(repr=False)
    command: str | None = None
    computed: int = 0  # how many of the points were new

    @property
    def name(self) -> str:
        return str(self.base.get("name", "scenario"))

    @property
    def failed(self) -> int:
        return int(np.count_nonzero(self.data["error"] != ""))

    def rows(self) -> Iterator[dict[str, Any]]:
        """What `sweep.csv` holds: each point's keys and results, with None for what it lacks."""
        for flat, values in enumerate(product(*self.axes.values())):
            numbers = {name: float(self.data[name].flat[flat]) for name in NUMBERS}
            yield (
                dict(zip(self.axes, values, strict=True))
                | {name: None if np.isnan(value) else value for name, value in numbers.items()}
                | {name: self.data[name].flat[flat] or None for name in TEXTS}
            )

    def describe(self) -> str:
        verdicts, points = self.data["verdict"], self.data["error"].size
        counts = [
            (verdict, np.count_nonzero(verdicts == verdict)) for verdict in ("agrees", "disagrees")
        ]
        counts.append(("is inconclusive", np.count_nonzero(verdicts == "inconclusive")))
        found = " and ".join(f"{verdict} at {count}" for verdict, count in counts if count)
        outcome = f"the simulation {found}" if found else "none was simulated"
        failures = f"; {self.failed} failed" if self.failed else ""
        short = np.count_nonzero(self.data["network_finding"] == "falls short")
        network = f" The network falls short at {short}." if short else ""
        return f"Of {points} point{'s' * (points > 1)}, {outcome}{failures}.{network}"

    def save(self, path: StrPath) -> None:
        """Write `sweep.h5`."""
        from sim.storage.sweep_file import save_sweep

        save_sweep(self, path)
