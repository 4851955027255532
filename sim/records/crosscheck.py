"""The data of a cross-check: ns-3's trials, and the rate that they show Wi-Fi to sustain."""

from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from optimizer import Plan

KEPT_SHARE = 0.9  # of what it is offered, which every pair must receive


class Carried(NamedTuple):
    """One pair in one trial. If nothing arrived, it has no delays."""

    offered_bps: float
    delivered_bps: float
    mean_delay_s: float | None
    p95_delay_s: float | None

    @property
    def share(self) -> float:
        """While queues empty, more may arrive than is sent."""
        return min(self.delivered_bps / self.offered_bps, 1) if self.offered_bps else 1.0


class Trial(NamedTuple):
    """One run of ns-3."""

    rate_bps: float  # offered for each unit of weight
    seconds: float  # that were counted
    pairs: dict[int, Carried]  # by number

    @property
    def least_share(self) -> float:
        return min(carried.share for carried in self.pairs.values())

    @property
    def passes(self) -> bool:
        return self.least_share >= KEPT_SHARE


@dataclass(eq=False)
class Series:
    """The trials of one seed, with or without RTS/CTS."""

    rts: bool
    seed: int
    trials: list[Trial] = field(default_factory=list)
    is_settled: bool = False  # whether the search for the sustained rate has come to its end

    @property
    def sustained(self) -> Trial | None:
        """The trial at the highest rate that passed."""
        passed = [each for each in self.trials if each.passes]
        return max(passed, key=lambda each: each.rate_bps, default=None)

    @property
    def sustained_bps(self) -> float:
        return self.sustained.rate_bps if self.sustained else 0.0

    @property
    def fails_bps(self) -> float:
        """The next rate above that, at which a trial failed."""
        above_bps = [each.rate_bps for each in self.trials if each.rate_bps > self.sustained_bps]
        return min(above_bps, default=float("inf"))

    def at(self, rate_bps: float) -> Trial | None:
        return next((each for each in self.trials if each.rate_bps == rate_bps), None)


class Setting(NamedTuple):
    """All seeds, with or without RTS/CTS."""

    rts: bool
    seeds: list[Series]

    @property
    def is_settled(self) -> bool:
        return all(each.is_settled for each in self.seeds)

    @property
    def seeds_bps(self) -> list[float]:
        """Of the seeds that have a figure. Until a seed is settled, its figure is a lower bound."""
        return [each.sustained_bps for each in self.seeds if each.sustained or each.is_settled]

    @property
    def sustained_bps(self) -> float | None:
        """The median. A seed that has only failed so far counts as 0, lest it flatter the rest."""
        tried_bps = [each.sustained_bps for each in self.seeds if each.trials]
        if not tried_bps or not (median(tried_bps) or self.is_settled):
            return None
        return median(tried_bps)

    def beats(self, other: "Setting") -> bool:
        """Whether, on every seed, it sustained a rate at which the other failed."""
        both = zip(self.seeds, other.seeds, strict=True)
        return all(mine.sustained_bps >= theirs.fails_bps for mine, theirs in both)


@dataclass(frozen=True, eq=False)
class CrosscheckRecord:
    plan: Plan
    series: list[Series]
    out_of_reach: list[int]  # pairs that the plan serves and Wi-Fi cannot, which send nothing
    cut_short: str | None  # "time limit" or "interrupted"
    warnings: list[str]

    @property
    def planned_bps(self) -> float:
        """For each unit of weight."""
        return planned_bps(self.plan)

    def setting(self, rts: bool) -> Setting:
        return Setting(rts, [each for each in self.series if each.rts == rts])

    @property
    def best(self) -> Setting:
        """The one that sustained more, or else plain Wi-Fi. One that is not known yet may still
        beat one that sustained nothing."""

        def rank(setting: Setting) -> tuple[float, bool]:
            return setting.sustained_bps or 0, setting.sustained_bps is None

        return max(self.setting(False), self.setting(True), key=rank)

    @property
    def sustained_bps(self) -> float | None:
        return 0.0 if self.out_of_reach else self.best.sustained_bps


def planned_bps(plan: Plan) -> float:
    """The plan's rate for each unit of weight."""
    return plan.rate_bps_hz * plan.scenario.radio.bandwidth_hz
