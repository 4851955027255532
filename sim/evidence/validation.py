"""The verdict on each period: every live link's outage and every pair's throughput is tested."""

from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from optimizer.compiled import Floats
from scenarios import Scenario
from sim.evidence import statistics
from sim.evidence.outage import predict_outage
from sim.evidence.prediction import Load, is_predictable, predict_pair
from sim.evidence.statistics import OutageCount, ThroughputTest
from sim.measure.log import BUFFER, Log
from sim.network.setup import Setup
from sim.network.timeline import Period
from sim.network.traffic import variance_per_slot

AGREES, DISAGREES, INCONCLUSIVE = "agrees", "disagrees", "inconclusive"
FULL_LOAD = 1 - 1e-4


class PairFinding(NamedTuple):
    planned_bps: float
    predicted_bps: float | None
    empirical_bps: Floats  # (replication,)
    agrees: bool
    resolution: float  # the least error that would have shown, as a share of the prediction
    overloaded: list[Load]
    overflows: bool  # more was lost to full buffers than the model accounts for


@dataclass(frozen=True)
class PeriodFinding:
    period: Period
    pairs: list[PairFinding]
    links: dict[int, OutageCount]  # the live ones, by their index in the log
    wrong_links: list[int]

    @property
    def resolution(self) -> float:
        return max(pair.resolution for pair in self.pairs)

    @property
    def verdict(self) -> str:
        if self.wrong_links or not all(pair.agrees for pair in self.pairs):
            return DISAGREES
        return AGREES if self.resolution <= statistics.RESOLUTION else INCONCLUSIVE


class Validation:
    """Holds a log against the prediction for `model`, which is usually the simulated scenario."""

    def __init__(self, setup: Setup, model: Scenario, positions_m: Floats, log: Log) -> None:
        self.setup, self.model, self.log = setup, model, log
        self.outage = predict_outage(model, positions_m, setup.links)
        self._mean_outage = self.outage.mean
        periods = setup.timeline.periods
        tests = sum(
            len(setup.timeline.allocations[p.allocation]) + len(model.pairs) for p in periods
        )
        self.level = statistics.FALSE_ALARM_RATE / tests
        self.findings = [self._judge(period) for period in periods]

    @property
    def verdict(self) -> str:
        verdicts = {finding.verdict for finding in self.findings}
        if DISAGREES in verdicts or self.log.conservation_error_bits.any():
            return DISAGREES
        return INCONCLUSIVE if INCONCLUSIVE in verdicts else AGREES

    def _judge(self, period: Period) -> PeriodFinding:
        windows = slice(*self.setup.window_edges.searchsorted([period.start, period.end]))
        graphs = self.setup.timeline.graphs(period.allocation)
        outage, links = self.outage.given_hover.copy(), {}
        for _, _, edge in (edge for graph in graphs for edge in graph.edges(data=True)):
            index = edge["index"]
            if period.cuts(edge["link"]):
                outage[index] = 1.0
            else:
                outages = self.log.outage_slots[:, windows, index].sum(axis=1)
                links[index] = OutageCount(
                    outages, period.end - period.start, self.outage.burst_slots[index]
                )
        wrong = [
            index
            for index, count in links.items()
            if count.deviation(self._mean_outage[index], self.level)
        ]
        pairs = [
            self._judge_pair(pair, graph, outage, period, windows)
            for pair, graph in enumerate(graphs)
        ]
        return PeriodFinding(period, pairs, links, wrong)

    def _judge_pair(
        self, pair: int, graph: nx.DiGraph, outage: Floats, period: Period, windows: slice
    ) -> PairFinding:
        log, model = self.log, self.model
        slots = period.end - period.start
        duration_s = slots * model.simulation.slot_s
        planned_bps = graph.in_degree(f"D{pair + 1}", weight="rate") * model.radio.bandwidth_hz
        empirical_bps = log.delivered_bits[:, windows, pair].sum(axis=1) / duration_s

        # The test predicts from the traffic that each replication was really offered: the
        # sources' own randomness says nothing about the channel, and would only blur it.
        offered_bps = mean_bps = None
        if self.setup.offered_bps is not None:
            offered_bps = log.offered_bits[:, windows, pair].sum(axis=1) / duration_s
            mean_bps = offered_bps.mean() if self.setup.trace else self.setup.offered_bps[pair]
        (predicted_bps,), loads = predict_pair(model, graph, outage, mean_bps)
        loads = [load for load in loads if not period.cuts(load.link)]
        can_queue = offered_bps is not None or model.simulation.max_retries != 0
        overloaded = [load for load in loads if can_queue and load.utilisation >= FULL_LOAD]
        if not is_predictable(model):
            return PairFinding(planned_bps, None, empirical_bps, True, np.inf, overloaded, False)

        errors = empirical_bps - predict_pair(model, graph, outage, offered_bps).delivered_bps
        backlog_bits = np.c_[log.first_backlog_bits[:, pair], log.backlog_bits[:, :, pair]].mean(
            axis=0
        )
        burst = max(self.outage.burst_slots[index] for _, _, index in graph.edges(data="index"))
        # Data in flight at either end of the period, and the odd burst in a rarely failing link.
        edge_slots = nx.dag_longest_path_length(graph) + 1 + 4 * burst / len(errors)
        slack_bps = predicted_bps * (edge_slots / slots + 1e-5)
        # Queues may hold back what they really gained, but no more than the model expects of them.
        gained_bits = backlog_bits[windows.stop] - backlog_bits[windows.start]
        expected_bits = self._held_back_bits(loads, mean_bps, slots)
        if self.setup.trace:  # the model knows nothing of a trace's bursts
            expected_bits = max(-errors.mean(), 0) * duration_s
        below = slack_bps + np.clip(gained_bits, 0, expected_bits) / duration_s
        above = slack_bps + max(-gained_bits, 0) / duration_s
        overflow_bps = log.dropped_bits[:, windows, pair, BUFFER].sum(axis=1).mean() / duration_s
        unexplained_bps = min(overflow_bps, max(-errors.mean() - below, 0))

        test = ThroughputTest(errors, below + unexplained_bps, above)
        if predicted_bps > 0:
            resolution = max(test.margins(self.level)) / predicted_bps
        else:  # only what was past the break can still arrive
            test, resolution = (
                test._replace(above=backlog_bits[windows.start] / duration_s * (1 + 1e-9)),
                0.0,
            )
        overflows = unexplained_bps > statistics.RESOLUTION * predicted_bps / 2
        return PairFinding(
            planned_bps,
            float(predicted_bps),
            empirical_bps,
            test.agrees(self.level),
            resolution,
            overloaded,
            bool(overflows),
        )

    def _held_back_bits(self, loads: list[Load], offered_bps: float | None, slots: int) -> float:
        """What the queues are expected to gain over the period, at most. With retries a max-min
        plan loads each relay critically, and this grows like √slots."""
        model, slot_s = self.model, self.model.simulation.slot_s
        if not loads:
            return 0.0
        source_bits = (offered_bps or 0.0) * slot_s
        source_variance = variance_per_slot(model.traffic, slot_s, source_bits)
        held_bits = 8.0 * model.traffic.packet_bytes * (offered_bps is not None)
        for load in loads:
            rate_bits = load.link.rate_bps_hz * model.radio.bandwidth_hz * slot_s
            variance = (
                source_variance * min(load.arriving_bps * slot_s / max(source_bits, 1e-300), 1) ** 2
            )
            if model.simulation.max_retries != 0:
                # Its own outages, and as much again for those of the link that feeds it.
                outage = max(self._mean_outage[other.place] for other in loads)
                variance += (
                    2 * rate_bits**2 * outage * (1 - outage) * self.outage.burst_slots[load.place]
                )
            held_bits += statistics.queue_shortfall(
                variance, (load.arriving_bps - load.service_bps) * slot_s, slots
            )
        return held_bits
