"""One channel, which links use in turns. A radio sends or receives, on one link at a time."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from optimizer.access.base import Access, Allocation, Reception
from optimizer.access.tdma.airtime import Airtime
from optimizer.access.tdma.faults import faults
from optimizer.access.tdma.hops import Hops, direct_gains
from optimizer.access.tdma.programme import FINE
from optimizer.access.tdma.radios import Radios
from optimizer.access.tdma.reception import reception
from optimizer.access.tdma.sharing import Scheduler
from optimizer.channel.checked import NATS_PER_DB
from optimizer.channel.layouts.base import Layout
from optimizer.placement.allocator import NoService
from optimizer.placement.prover import Prover
from optimizer.placement.task import Task
from optimizer.plan import Bound, Link, Plan
from optimizer.schedule import Schedule, turns_by_link
from optimizer.terrain.relief import MOST_NAMED
from scenarios import ScenarioError
from scenarios.arrays import Floats
from scenarios.errors import listed
from scenarios.modes import BUILT_IN, SAME_RATE

LAST_WORK_PER_S = 5e5  # of a time limit: the last schedule may add about half to it


class Turns(Access):
    leaves_pairs_out = True

    @cached_property
    def _radios(self) -> Radios:
        return Radios(self.scenario)

    def allocator(self, layout: Layout, name: str = "native") -> Airtime:
        self._require_native(name)
        return Airtime(layout, self._radios)

    def _require_native(self, name: str) -> None:
        if name != "native":
            raise ScenarioError(
                f'optimizer.allocator = "{name}" cannot plan for radio.access = "tdma": it shares '
                'out a band. Use "native".'
            )

    def search(self, task: Task) -> None:
        from optimizer.access.tdma.search import TurnSearch

        TurnSearch(task, cast(Airtime, task.objective.allocator)).run()

    def allocate(self, layout: Layout, positions_m: Floats, allocator_name: str) -> Allocation:
        from optimizer.access.tdma.frame import written_out

        self._require_native(allocator_name)
        hops = Hops.exact(layout, self._radios, positions_m)
        limit_s = self.scenario.optimizer.time_limit_s or np.inf
        effort = FINE._replace(most_work=min(FINE.most_work, LAST_WORK_PER_S * limit_s))
        sharing, sets = Scheduler(layout).share(hops, effort)
        if not sharing.flows:
            raise NoService(f"No pair can be served. {_shortfall(hops)}")
        links, schedule = written_out(hops, sharing, sets.powers)
        served = {link.pair for link in links}
        unserved = tuple(sorted(set(range(1, len(layout.weights) + 1)) - served))
        rate_bps_hz = self._radios.rate_bps_hz(sharing.time)
        warnings = [*self._unserved(unserved, hops), *self._other_width()]
        return Allocation(rate_bps_hz, links, None, None, warnings, schedule, unserved)

    def _unserved(self, numbers: tuple[int, ...], hops: Hops) -> Iterator[str]:
        if numbers:
            pairs = self.scenario.pairs
            names = (pairs[number - 1].name or pairs[number - 1].source_name for number in numbers)
            labels = [
                f"pair {number} ({name})" if name else f"pair {number}"
                for number, name in zip(numbers, names, strict=True)
            ]
            yield (
                f"{len(numbers)} of the {len(pairs)} pairs are unserved, and are planned nothing: "
                f"{listed(labels, most=MOST_NAMED)}. {_shortfall(hops)}"
            )

    def _other_width(self) -> Iterator[str]:
        radio = self.scenario.radio
        table = BUILT_IN[radio.modes] if isinstance(radio.modes, str) else None
        if table and table.bandwidth_hz != radio.bandwidth_hz:
            yield (
                f'radio.modes = "{radio.modes}" is {table.bandwidth_hz:g} Hz wide, and is planned '
                f"with the noise of that width. radio.bandwidth_hz = {radio.bandwidth_hz:g} only "
                "divides the figures in bit/s/Hz: remove it."
            )

    def least_snr_db(self, least_bps: float | None) -> float:
        mode = np.searchsorted(self._radios.modes.rates_bps, (least_bps or 0) * (1 - SAME_RATE))
        return float(self._radios.levels[mode] / NATS_PER_DB)

    def lone_bps(self, snrs_db: Floats, onward_db: Sequence[float] = ()) -> Floats:
        """In plain turns, with no reuse."""
        levels = (np.multiply(each, NATS_PER_DB) for each in (snrs_db, onward_db))
        first, onward = (self._radios.airtimes(level, level) for level in levels)
        return self._radios.fastest_bps / (first + onward.sum())

    def prover(self, layout: Layout) -> Prover:
        return FastestMode(self._radios, layout)

    def faults(self, plan: Plan) -> Iterator[str]:
        return faults(plan, self.scenario)

    def receptions(self, links: Sequence[Link], schedule: Schedule) -> list[Reception]:
        turns, modes = turns_by_link(schedule), self._radios.modes
        return [reception(link, turns[link.key], modes, self.scenario.nodes) for link in links]


def _shortfall(hops: Hops) -> str:
    """Of the pair with no route that is nearest to having one."""
    short = (hops.radios.levels[0] - np.minimum(hops.level, hops.level_back)).clip(0)
    of_pairs_db = hops.route_costs(short) / NATS_PER_DB
    return (
        "A link must work both ways in the slowest mode, and the nearest route lacks "
        f"{of_pairs_db[of_pairs_db > 0].min(initial=np.inf):,.1f} dB. Add UAVs, raise them or the "
        "antennas, or raise the power."
    )


class FastestMode(Prover):
    """No link beats the fastest mode, wherever the UAVs are. A plan that leaves pairs out has no
    bound, since another placement might leave out others."""

    def __init__(self, radios: Radios, layout: Layout) -> None:
        time = radios.least_time(radios.airtimes(*direct_gains(layout, radios)))
        self._most_bps_hz = radios.rate_bps_hz(time)

    def final(self, plan: Plan) -> Bound | None:
        if plan.unserved or not plan.scenario.optimizer.bound_effort:
            return None
        return Bound(self._most_bps_hz * (1 + 1e-9), "airtime", 0.0, 0)
