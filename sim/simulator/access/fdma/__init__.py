"""The paper's way of sharing the air: each link has a slice of the band, and all send at once."""

import math
from collections.abc import Iterator

from optimizer import Link
from scenarios.schema import from_db
from sim.simulator.access.base import Access
from sim.simulator.fades.base import Need

MOST_EFFICIENCY_NATS = 500  # no fade is enough for this, and more would overflow
FEW_SYMBOLS = 5  # in a slot: with fewer, no code comes near a link's capacity


class Slices(Access):
    def need(self, link: Link) -> Need:
        """A share a of the band carries a·log2(1 + SNR), with its noise raised by the SNR gap."""
        radio, share = self.world.scenario.radio, link.bandwidth_fraction
        snr = math.expm1(min(math.log(2) * link.rate_bps_hz / share, MOST_EFFICIENCY_NATS))
        noise_w_per_hz = from_db(radio.noise_dbm_per_hz + radio.snr_gap_db - 30)
        return Need(snr, noise_w_per_hz * (share * radio.bandwidth_hz))

    def warnings(self) -> Iterator[str]:
        slot_s = self.world.scenario.simulation.slot_s
        band_symbols = self.world.scenario.radio.bandwidth_hz * slot_s
        narrow = [
            link for link in self.links if link.bandwidth_fraction * band_symbols < FEW_SYMBOLS
        ]
        if narrow:
            least = min(narrow, key=lambda link: link.bandwidth_fraction)
            yield (
                f"{len(narrow):,} link(s) have a slice of the band too narrow for {FEW_SYMBOLS} "
                f"symbols in a slot; {least.label} of pair {least.pair} has "
                f"{least.bandwidth_fraction * band_symbols:.2g}. No real code reaches the planned "
                f"rate in so few. Raise radio.bandwidth_hz, or simulation.slot_s from {slot_s:g}."
            )
