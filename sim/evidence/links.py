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
    """Under shadowing, a plan promises its target in all shadows up to a planned depth. So the
    link is sampled in that shadow, and its slots are counted in the shadows that were drawn.
    So it is with ground error: the sample is on the ground of the elevation file."""

    expected: LinkOutage  # of the count
    counted: OutageCount  # over the slots in which the link was live
    predicted: LinkOutage  # of the sample
    sample: Sample
    is_shadowed: bool

    def sample_agrees(self, level: float) -> bool:
        (low, high), (least, most) = self.sample.interval(level), self.predicted.interval(level)
        return low <= most and high >= least

    def against(self, target: float, level: float) -> str:
        """Only a measurement can show that the target is met, or that it is missed."""
        allowed = target * (1 + PLANNING_TOLERANCE)
        counted_above = not self.is_shadowed and self.counted.deviation((0, allowed), level)
        if self.sample.interval(level)[0] > allowed or counted_above:
            return MISSED
        on_target = self.predicted.interval(level)[0] <= allowed
        most = self.sample.interval(1 - CONFIDENCE)[1]
        return (
            MET if most <= (target * (1 + TARGET_TOLERANCE) if on_target else target) else NOT_SHOWN
        )


def outage_finding(of_links: Iterable[str]) -> str:
    """The whole run's finding, from that of each link that was ever live."""
    findings = set(of_links)
    if MISSED in findings:
        return MISSED
    return MET if findings == {MET} else NOT_SHOWN
