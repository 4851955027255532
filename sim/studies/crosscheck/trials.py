"""Runs the trials side by side, each as a process, until all are done or the time is up."""

import csv
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sim.outputs.export.ns3 import fit
from sim.outputs.export.ns3.network import WifiNetwork
from sim.records.crosscheck import Carried, CrosscheckRecord, Series, Trial, planned_bps
from sim.studies.crosscheck.building import Ns3Failed
from sim.studies.crosscheck.search import Search

# ns-3's work is in each frame at each radio. A trial of this many takes a few seconds.
FRAMES_AT_RADIOS, USUAL_SECONDS = 4e5, (2.0, 10.0)
LEAST_PACKETS, LEAST_BURSTS = 100, 20  # of each pair, in a trial
MOST_SECONDS = 1000.0  # to which a trial grows for the sake of those
MOST_ATTEMPTS = 3
NUDGE = 1.001  # of a rate at which ns-3 crashed: every packet then leaves at another instant


class Options(NamedTuple):
    seeds: int = 3
    seconds: float | None = None  # that each trial counts, at least; by default, as work allows
    fading: bool = True
    jobs: int = 2


class Running(NamedTuple):
    series: Series
    rate_bps: float
    process: "subprocess.Popen[str]"


class Trials:
    """`data` is the folder to which the network was written."""

    def __init__(self, network: WifiNetwork, program: Path, data: Path, options: Options) -> None:
        self._network, self._program, self._data, self._options = network, program, data, options
        self._hops = sum(network.weight(each) * (len(each.radios) - 1) for each in network.routes)
        self._search = Search(planned_bps(network.plan), self._hops)
        seeds = range(1, options.seeds + 1)
        self._series = [Series(rts, seed) for seed in seeds for rts in (True, False)]
        self._running: dict[Future[tuple[str, str]], Running] = {}
        self._crashes: Counter[tuple[Series, float]] = Counter()
        self._warnings: list[str] = []

    def run(self, deadline_s: float, progress: Callable[[int, int], None]) -> CrosscheckRecord:
        """`deadline_s` is on the monotonic clock. That and Ctrl-C keep the finished trials."""
        cut_short = None
        with ThreadPoolExecutor(self._options.jobs) as pool:
            try:
                while self._fill(pool):
                    left_s = max(deadline_s - time.monotonic(), 0)
                    done, _ = wait(self._running, left_s, FIRST_COMPLETED)
                    if not done:
                        cut_short = "time limit"
                        break
                    for future in done:
                        self._keep(self._running.pop(future), *future.result())
                    progress(*self._count())
            except KeyboardInterrupt:
                cut_short = "interrupted"
            finally:
                for running in self._running.values():
                    running.process.kill()
        network = self._network
        warnings = network.warnings() + self._warnings
        return CrosscheckRecord(
            network.plan, self._series, network.out_of_reach, cut_short, warnings
        )

    def _left_bps(self, series: Series) -> list[float]:
        """A series stops at a rate at which ns-3 keeps crashing."""
        rates_bps = self._search.rates_bps(series)
        is_stuck = rates_bps and self._crashes[series, rates_bps[0]] >= MOST_ATTEMPTS
        return [] if is_stuck else rates_bps

    def _count(self) -> tuple[int, int]:
        done = sum(len(series.trials) for series in self._series)
        return done, done + sum(len(self._left_bps(series)) for series in self._series)

    def _fill(self, pool: ThreadPoolExecutor) -> bool:
        """Start the series that lag, so that all have a figure if the time runs out. Returns
        whether any trial is running."""
        busy = [running.series for running in self._running.values()]
        idle = [each for each in self._series if each not in busy and self._left_bps(each)]
        idle.sort(key=lambda series: (series.is_settled, len(series.trials)))
        for series in idle[: self._options.jobs - len(busy)]:
            rate_bps = self._left_bps(series)[0]
            process = subprocess.Popen(
                self._command(series, rate_bps),
                cwd=self._data,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                errors="replace",
            )
            self._running[pool.submit(process.communicate)] = Running(series, rate_bps, process)
        return bool(self._running)

    def _command(self, series: Series, rate_bps: float) -> list[str]:
        """After a crash, the rate is nudged."""
        seconds = self._seconds(rate_bps)
        flags = {
            "data": ".",  # ns-3 cuts an option short at a space
            "rate_bps": rate_bps * NUDGE ** self._crashes[series, rate_bps],
            "rts": int(series.rts),
            "fading": int(self._options.fading),
            "warmup_s": 1 + seconds / 10,
            "seconds": seconds,
            "RngRun": series.seed,
        }
        return [str(self._program), *(f"--{flag}={value}" for flag, value in flags.items())]

    def _seconds(self, rate_bps: float) -> float:
        """A slow trial counts for longer, which costs little."""
        scenario = self._network.plan.scenario
        packets_per_s = rate_bps / (8 * fit.packet_bytes(scenario))  # for each unit of weight
        affordable_s = FRAMES_AT_RADIOS / (packets_per_s * self._hops * scenario.nodes.radios)
        usual_s = self._options.seconds or float(np.clip(affordable_s, *USUAL_SECONDS))
        lightest = min(scenario.pairs[route.pair - 1].weight for route in self._network.routes)
        needed_s = LEAST_PACKETS / (lightest * packets_per_s)
        if (traffic := scenario.traffic).model == "on-off":
            needed_s = max(needed_s, LEAST_BURSTS * (traffic.on_s + traffic.off_s))
        return max(usual_s, min(needed_s, MOST_SECONDS))

    def _keep(self, running: Running, printed: str, complaint: str) -> None:
        series, rate_bps, process = running
        if process.returncode == 0:
            series.trials.append(Trial(rate_bps, self._seconds(rate_bps), read_pairs(printed)))
            series.is_settled = self._search.is_settled(series)
            return
        self._crashes[series, rate_bps] += 1
        if self._crashes[series, rate_bps] < MOST_ATTEMPTS:
            return
        cause = complaint.strip().partition("\n")[0] or f"status {process.returncode}"
        failure = (
            f"ns-3 failed {MOST_ATTEMPTS} times on one trial ({cause}). The trial was, in "
            f"{self._data}: {' '.join(self._command(series, rate_bps))}"
        )
        if not any(each.trials for each in self._series):
            raise Ns3Failed(failure)
        self._warnings.append(failure)


def read_pairs(printed: str) -> dict[int, Carried]:
    """The table that the program prints."""
    return {
        int(row["pair"]): Carried(
            offered_bps=float(row["offered_bps"]),
            delivered_bps=float(row["delivered_bps"]),
            mean_delay_s=float(row["mean_delay_s"]) if row["mean_delay_s"] else None,
            p95_delay_s=float(row["p95_delay_s"]) if row["p95_delay_s"] else None,
        )
        for row in csv.DictReader(printed.splitlines())
    }
