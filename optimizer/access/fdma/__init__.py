"""The paper's way of sharing the air: each link has a slice of the band, and all send at once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from optimizer.access.base import Access, Allocation, Reception
from optimizer.access.fdma.allocation import make_allocator
from optimizer.access.fdma.bound import TollProver
from optimizer.access.fdma.links import best_links
from optimizer.access.fdma.lone_route import lone_nats
from optimizer.channel.checked import NATS_PER_DB
from optimizer.channel.layouts.base import Layout
from optimizer.placement.allocator import Allocator
from optimizer.placement.far_moves import patience_solves
from optimizer.placement.prover import Prover
from optimizer.plan import Link, Plan
from optimizer.schedule import Schedule
from scenarios.arrays import Floats
from scenarios.schema import MOST_EFFICIENCY_BPS_HZ
from scenarios.unused import without_bound

TOLERANCE = 1e-6


class Slices(Access):
    def allocator(self, layout: Layout, name: str = "native") -> Allocator:
        return make_allocator(name, layout.weights, len(layout.uav_power), layout.most_nats)

    def allocate(self, layout: Layout, positions_m: Floats, allocator_name: str) -> Allocation:
        return best_links(layout, positions_m, allocator_name)

    def prover(self, layout: Layout) -> Prover:
        if without_bound(self.scenario, layout.channel.own_name):
            return Prover()
        return TollProver(self.scenario, patience_solves(layout))

    def least_snr_db(self, least_bps: float | None) -> float:
        nats = (least_bps or 0) / self.scenario.radio.bandwidth_hz * math.log(2)
        return math.log(math.expm1(nats)) / NATS_PER_DB

    def lone_bps(self, snrs_db: Floats, onward_db: Sequence[float] = ()) -> Floats:
        radio = self.scenario.radio
        most_nats = (radio.max_efficiency_bps_hz or MOST_EFFICIENCY_BPS_HZ) * math.log(2)
        nats = lone_nats(snrs_db * NATS_PER_DB, np.multiply(onward_db, NATS_PER_DB), most_nats)
        return nats / math.log(2) * radio.bandwidth_hz

    def faults(self, plan: Plan) -> Iterator[str]:
        links = plan.links
        if (band := sum(link.bandwidth_fraction for link in links)) > 1 + TOLERANCE:
            yield f"its bandwidth fractions sum to {band:g}"
        cap_bps_hz = self.scenario.radio.max_efficiency_bps_hz or math.inf
        for link in links:
            if link.efficiency_bps_hz > cap_bps_hz * (1 + TOLERANCE):
                yield (
                    f"{link.label} runs at {link.efficiency_bps_hz:.3g} bit/s/Hz, above "
                    f"radio.max_efficiency_bps_hz = {cap_bps_hz:g}"
                )
        sent_w: dict[str, float] = defaultdict(float)
        for link in links:
            sent_w[link.sender] += link.power_w
        for name, node in self.scenario.nodes.items():
            if sent_w[name] > node.power_w * (1 + TOLERANCE):
                yield f"{name} sends {sent_w[name]:g} W, but its budget is {node.power_w:g} W"

    def receptions(self, links: Sequence[Link], schedule: Schedule) -> list[Reception]:
        return [self._reception(link) for link in links]

    def _reception(self, link: Link) -> Reception:
        """The SNR is that at which the capacity of the link's slice is its rate."""
        radio, nats = self.scenario.radio, link.efficiency_bps_hz * math.log(2)
        slice_hz = link.bandwidth_fraction * radio.bandwidth_hz
        return Reception(
            noise_label="Less the noise in its slice",
            noise_dbm=radio.noise_dbm_per_hz + 10 * math.log10(slice_hz),
            allowances_db={"SNR gap": radio.snr_gap_db},
            snr_db=(nats + math.log(-math.expm1(-nats))) / NATS_PER_DB,  # e^x - 1, with no overflow
            facts=[
                ("Efficiency at that SNR", f"{link.efficiency_bps_hz:.4g} bit/s/Hz"),
                ("Slice of the band", f"{slice_hz / 1e3:,.5g} kHz"),
            ],
        )
