"""Each link over the whole run: is its outage the predicted one, and does it meet the target?"""

from collections.abc import Iterable
from typing import NamedTuple

from sim.evidence.outage import LinkOutage
from sim.evidence.sampling import Sample
from sim.evidence.statistics import CONFIDENCE, OutageCount

MET, MISSED, NOT_SHOWN = "met", "missed", "not shown"
# A plan puts each link exactly at the target, so no measurement can show it to be below. It can
# show it to be at most this share above.
TARGET_TOLERANCE = 0.1
PLANNING_TOLERANCE = 1e-3  # a plan may be this share above its target through rounding


class LinkFinding(NamedTuple):
    predicted: LinkOutage
    counted: OutageCount  # over the slots in which the link was live
    sample: Sample | None  # None if nothing about the link is random

    def sample_agrees(self, level: float) -> bool:
        if self.sample is None:
            return True
        (low, high), (least, most) = self.sample.interval(level), self.predicted.interval(level)
        return low <= most and high >= least

    @property
    def upper_limit(self) -> float:
        """The top of the interval of the measured outage."""
        return self.sample.interval(1 - CONFIDENCE)[1] if self.sample else self.counted.share

    def against(self, target: float, level: float) -> str:
        """Only a measurement can show that the target is met, or that it is missed."""
        allowed = target * (1 + PLANNING_TOLERANCE)
        least = self.sample.interval(level)[0] if self.sample else self.counted.share
        if least > allowed or self.counted.deviation((0, allowed), level):
            return MISSED
        on_target = self.predicted.interval(level)[0] <= allowed
        return MET if self.upper_limit <= target * (1 + TARGET_TOLERANCE * on_target) else NOT_SHOWN


def outage_finding(of_links: Iterable[str]) -> str:
    """Of the whole run, from that of each link that was ever live."""
    findings = set(of_links)
    if MISSED in findings:
        return MISSED
    return MET if findings == {MET} else NOT_SHOWN
