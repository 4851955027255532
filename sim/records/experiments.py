"""Which runs the paper's figures need."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import scenarios
from scenarios import Scenario

DEFAULT, PUBLISHED = "igs-bcd", "igs-bcd-published"
SCHEMES = (PUBLISHED, "gibbs", "bcd-multistart", "bcd", "random", DEFAULT)
INITS = ("vuc", "gnc", "random")
CLUSTERS = ("inter-cluster", "intra-cluster")
PAPER_PAIRS, PAPER_UAVS = 10, 3
QUICK_SETTINGS = {
    "gibbs_iterations": 1,
    "gibbs_neighbours": 0,
    "gibbs_random_cells": 1,
    "starts": 2,
    "random_placements": 3,
    "bcd_tolerance": 0.1,
    "effort": 0.1,
}


class Trial(NamedTuple):
    layout: int  # from 1
    method: str
    init: str = "vuc"
    pairs: int = PAPER_PAIRS
    uavs: int = PAPER_UAVS
    nodes: str = "square"

    @property
    def file_name(self) -> str:
        size = f"k{self.pairs}-m{self.uavs}"
        return f"{self.nodes}-{self.layout}-{size}-{self.method}-{self.init}.json"


@dataclass(frozen=True)
class Experiments:
    layouts: int = 3
    quick: bool = False
    overrides: Mapping[str, Any] = field(default_factory=dict)  # for every run
    seed: int = 0  # of the first layout's searches

    @property
    def pair_counts(self) -> tuple[int, ...]:
        return (2, PAPER_PAIRS) if self.quick else (4, 7, PAPER_PAIRS, 14)

    @property
    def uav_counts(self) -> tuple[int, ...]:
        return (1, PAPER_UAVS) if self.quick else (1, 2, PAPER_UAVS, 4)

    def trials(self) -> list[Trial]:
        return list(dict.fromkeys(self._each_trial()))

    def _each_trial(self) -> Iterator[Trial]:
        for layout in range(1, self.layouts + 1):
            for method in (PUBLISHED, DEFAULT):
                yield from (Trial(layout, method, init) for init in INITS)
                yield from (Trial(layout, method, nodes=nodes) for nodes in CLUSTERS)
            for method in SCHEMES:
                yield from (Trial(layout, method, pairs=pairs) for pairs in self.pair_counts)
                yield from (Trial(layout, method, uavs=uavs) for uavs in self.uav_counts)

    def scenario(self, trial: Trial) -> Scenario:
        ends_m = _layout_m(trial.nodes, trial.layout)[: trial.pairs]
        settings: dict[str, Any] = {"method": trial.method, "init": trial.init}
        data = {
            "name": f"{trial.nodes} {trial.layout}",
            "seed": self.seed + trial.layout - 1,
            "uavs": {"count": trial.uavs},
            "channel": {"quantile": "logistic"},
            "optimizer": settings | (QUICK_SETTINGS if self.quick else {}),
            "pairs": [{"source": source, "destination": target} for source, target in ends_m],
        }
        return scenarios.from_dict(data, self.overrides)


def _layout_m(nodes: str, layout: int) -> list[list[list[float]]]:
    """(pair, end, xy). Layout 1 starts with the built-in scenario of that kind."""
    draws = np.random.default_rng(layout).random((20, 2, 2))
    if nodes == "inter-cluster":
        ends_m = 80 * draws + [[0], [220]]
    elif nodes == "intra-cluster":
        ends_m = 80 * draws + np.resize([[0, 0], [215, 20], [110, 215]], (20, 2))[:, None]
    else:
        ends_m = 300 * draws
    builtin = scenarios.load("paper" if nodes == "square" else nodes).pairs if layout == 1 else ()
    builtin_m = [[list(pair.source), list(pair.destination)] for pair in builtin]
    return builtin_m + ends_m.round(1).tolist()
