"""The verdict: every live link's outage and every pair's throughput is tested in each period."""

from dataclasses import dataclass

import numpy as np

from optimizer import Plan
from scenarios.arrays import Floats
from sim.evidence.drawn_grounds import DrawnGrounds
from sim.evidence.link_model import LinkModel
from sim.evidence.links import LinkFinding
from sim.evidence.outage import (
    bursts,
    placements_for,
    predict_together,
)
from sim.evidence.plan_check import check_plan
from sim.evidence.sampling import Sample, sample_outage
from sim.evidence.statistics import FALSE_ALARM_RATE, RESOLUTION, Bursts, OutageCount
from sim.evidence.throughput import Channels, PairFinding, PairTrial
from sim.simulator.measure.log import Log
from sim.simulator.network.setup import Setup
from sim.simulator.network.timeline import Period
from sim.simulator.world import World

AGREES, DISAGREES, INCONCLUSIVE = "agrees", "disagrees", "inconclusive"


@dataclass(frozen=True)
class PeriodFinding:
    period: Period
    pairs: list[PairFinding]
    wrong_links: set[int]  # by their index in the log

    @property
    def resolution(self) -> float:
        return max(pair.resolution for pair in self.pairs)

    @property
    def verdict(self) -> str:
        if self.wrong_links or not all(pair.agrees for pair in self.pairs):
            return DISAGREES
        return AGREES if self.resolution <= RESOLUTION else INCONCLUSIVE


class Validation:
    """Holds a log against the prediction for `world`, which is usually the simulated one."""

    def __init__(
        self,
        setup: Setup,
        world: World,
        plan: Plan,
        log: Log,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        model = world.scenario
        self.setup, self.model, self.log = setup, model, log
        self.access = setup.access.in_world(world)
        self.planned_bps: list[float] = plan.planned_bps.tolist()
        self.plan_check = check_plan(plan, setup.timeline)
        periods = setup.timeline.periods
        self._live = live = {period: self._live_links(period) for period in periods}
        ever_live = sorted(set().union(*live.values()))
        # A count for each link and a throughput for each pair in each period, and each sample.
        tests = sum(len(links) + len(model.pairs) for links in live.values()) + len(ever_live)
        self.level = false_alarm_rate / tests

        self.shadows_db = self.access.shadows_at(0)[None]
        if model.channel.shadowing_db:
            drawn = [setup.shadows.drawn(number) for number in range(len(log.shadow_db))]
            self.shadows_db = model.channel.shadowing_db * np.array(drawn)
        placements = placements_for(self.access)
        self._grounds = None
        if model.map_error_m:
            self._grounds = DrawnGrounds.predicted(self.access, self.shadows_db, placements)
            self.outages = self._grounds.together
        else:
            self.outages = predict_together(self.access, self.shadows_db, placements)
        self._bursts = [bursts(self.access, *each) for each in enumerate(self.outages.of_bits)]
        counts = {
            index: self._count_while_up(index, [each for each in periods if index in live[each]])
            for index in ever_live
        }
        self.models: dict[int, LinkModel] = {}
        self.links = {
            index: self._link(index, count) for index, count in counts.items() if count.slots
        }
        for index, link in self.links.items():
            # A mode may leave a link so much to spare that no burst of outage is to be expected.
            is_sure = link.expected.interval(self.level)[1] * link.counted.total_slots < self.level
            if is_sure and setup.timeline.schedules:
                self._bursts[index] = Bursts(1, 1)
        self._wrong_samples = {
            index for index, link in self.links.items() if not link.sample_agrees(self.level)
        }
        self.findings = [self._judge(period) for period in periods]

    @property
    def expects_data(self) -> bool:
        """If none was to arrive, its absence shows nothing of the model."""
        return any(pair.predicted_bps != 0 for each in self.findings for pair in each.pairs)

    @property
    def verdict(self) -> str:
        verdicts = {finding.verdict for finding in self.findings}
        has_bug = self.log.conservation_error_bits.any() or self.plan_check.mispredicted
        if DISAGREES in verdicts or has_bug:
            return DISAGREES
        return AGREES if verdicts == {AGREES} and self.expects_data else INCONCLUSIVE

    def _link(self, index: int, count: OutageCount) -> LinkFinding:
        access, simulated = self.access, self.setup.scenario.channel
        planned, is_shadowed = (
            access.shadows_at(simulated.planned_deviations),
            access.is_shadowed(index),
        )
        model = LinkModel(access, index, planned * self.model.channel.shadowing_db)
        self.models[index] = model
        sample = self.sampled(index, planned * simulated.shadowing_db)
        expected = predicted = model.outage
        if self._grounds or (self.model.channel.shadowing_db and is_shadowed):
            if self._grounds:
                expected, each = self._grounds.of_link(index)
            else:
                expected, each = model.in_shadows(self.shadows_db)
            if len(each) == len(count.outages):  # unless cuts have pooled the replications
                count = count._replace(by_shadow=each - each.mean())
        drawn = self.setup.scenario.map_error_m or (is_shadowed and simulated.shadowing_db)
        return LinkFinding(expected, count, predicted, sample, is_shadowed=bool(drawn))

    def sampled(self, index: int, shadows_db: Floats) -> Sample:
        """The link's outage in the simulated world, under these (path,) shadows."""
        aim = self.models[index].aim if self.access is self.setup.access else None
        return sample_outage(self.setup, index, shadows_db, aim)

    def _live_links(self, period: Period) -> set[int]:
        graphs = self.setup.graphs[period.allocation]
        return {index for graph in graphs for index in period.live_links(graph)}

    def _count(self, index: int, periods: list[Period]) -> OutageCount:
        outages = sum(
            self.log.outage_slots[:, self.setup.windows_of(period), index].sum(axis=1)
            for period in periods
        )
        slots = sum(self.setup.access.own_slots(index, each.start, each.end) for each in periods)
        return OutageCount(np.asarray(outages), slots, self._bursts[index])

    def _count_while_up(self, index: int, periods: list[Period]) -> OutageCount:
        """A process may cut each replication differently, so those are pooled."""
        count, cut_slots = self._count(index, periods), int(self.log.cut_slots[:, index].sum())
        if not cut_slots:
            return count
        return count._replace(
            outages=count.outages.sum(keepdims=True), slots=count.total_slots - cut_slots
        )

    def _count_differs(self, index: int, period: Period) -> bool:
        # A process that reads the queues may have picked the bad slots to cut, or the good ones.
        if self.log.cut_slots[:, index].any() or not (count := self._count(index, [period])).slots:
            return False
        found = self.links[index]
        count = count._replace(by_shadow=found.counted.by_shadow)
        return bool(count.deviation(found.expected.interval(self.level), self.level))

    def _judge(self, period: Period) -> PeriodFinding:
        wrong = self._live[period] & self._wrong_samples
        wrong |= {index for index in self._live[period] if self._count_differs(index, period)}
        pairs = [PairFinding.unserved(len(self.log.delivered_bits))] * len(self.model.pairs)
        for trial in self._trials(period, self.outages.of_bits):
            pairs[trial.pair] = trial.finding(self.level)
        return PeriodFinding(period, pairs, wrong)

    def _trials(self, period: Period, outage: Floats) -> list[PairTrial]:
        live = self._live[period]
        dead = np.array([[[index not in live]] for index in range(len(self.setup.links))])
        channels = Channels(
            np.where(dead, 1.0, outage), dead.astype(float), self._bursts, self.outages
        )
        return [
            PairTrial(self.setup, self.model, self.log, period, channels, pair)
            for pair in self.setup.served
        ]

    def expected_bits(self, outage: Floats) -> Floats:
        """(pair, replication): what arrives in the whole run, with these outages of the links."""
        bits = np.zeros((len(self.model.pairs), len(self.log.delivered_bits)))
        for period in self.setup.timeline.periods:
            for trial in self._trials(period, outage):
                bits[trial.pair] += trial.expected_bps() * trial.duration_s
        return bits
