"""The scenario's radios as the planner needs them: which nodes share one, and what a mode takes."""

import numpy as np

from optimizer.channel.checked import NATS_PER_DB
from scenarios import Scenario
from scenarios.arrays import Floats, Ints


class Radios:
    """Levels are logarithms of an SNR, and rates are shares of the fastest mode's."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.modes, nodes = scenario, scenario.radio.mode_table, scenario.nodes
        self.fastest_bps = self.modes.rates_bps[-1]
        self.rates: Floats = np.array(self.modes.rates_bps) / self.fastest_bps
        self.snrs: Floats = np.exp(np.array(self.modes.snrs_db) * NATS_PER_DB)
        self.most_power: Floats = np.exp(-np.array(self.modes.backoffs_db) * NATS_PER_DB)
        # The level at full power from which this mode works, or a faster one does.
        levels = np.log(self.snrs / self.most_power)
        self.levels: Floats = np.minimum.accumulate(levels[::-1])[::-1].copy()

        self.of_sources, self.of_destinations = (
            np.array([nodes.radio_of[each.name] for each in ends], np.int64)
            for ends in (nodes.sources, nodes.destinations)
        )
        # A destination acknowledges with the power of the strongest pair that uses its radio.
        powers_w = np.zeros(len(nodes))
        for radios in (self.of_sources, self.of_destinations):
            np.maximum.at(powers_w, radios, scenario.source_powers_w)
        self.destination_power: Floats = np.log(powers_w[self.of_destinations] / scenario.noise_w)

    def rate_bps_hz(self, time: float) -> float:
        """The plan's rate, if every pair sends its weight in this time."""
        return self.fastest_bps / time / self._scenario.radio.bandwidth_hz

    def least_time(self, direct: Floats) -> float:
        """That all pairs need for their weights, were every link to a UAV in the fastest mode.
        `direct` is the airtime of each pair's own link, which is infinite if it has none."""
        scenario = self._scenario
        weights = np.array([pair.weight for pair in scenario.pairs])
        if not scenario.radio.reuse:
            return float(weights @ np.minimum(direct, 2))
        # A radio does one thing at a time, and a UAV both receives and sends what it relays.
        on_ground = np.bincount(np.r_[self.of_sources, self.of_destinations], np.tile(weights, 2))
        in_the_air = 2 * weights[np.isinf(direct)].sum() / max(scenario.uavs.count, 1)
        return float(max(on_ground.max(), in_the_air))

    def airtimes(self, level: Floats, level_back: Floats) -> Floats:
        """The time that each link takes alone for a unit of flow; infinite if it does not work."""
        return np.append(1 / self.rates, np.inf)[self.best_modes(level, level_back)]

    def best_modes(self, level: Floats, level_back: Floats) -> Ints:
        """The fastest mode of each link alone. It is -1 unless the link works both ways."""
        mode = np.searchsorted(self.levels, level, "right") - 1
        return np.where(level_back >= self.levels[0], mode, -1)
