"""Any channel model as the search sees it. Slopes come from finite differences."""

import copy

import numpy as np

from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.ends import Ends
from optimizer.channel.hover_margin import USUAL_EXPONENT, rough_margin_of
from optimizer.channel.layouts.base import SmoothLayout
from optimizer.channel.layouts.fade_table import LogFades, tabled
from optimizer.channel.per_link import PerLink
from scenarios import Scenario
from scenarios.arrays import Floats, Ints

STEP_SHARE = 1e-3  # of a link's length
REMEMBERED_PLACEMENTS = 20
TRIAL_LINKS = 2000
LINKS_ASKED = 1.5e6  # in a run of solves without progress; a law's quantile takes microseconds


class ModelLayout(SmoothLayout):
    def __init__(self, scenario: Scenario, channel: CheckedModel) -> None:
        super().__init__(scenario, channel)
        links = 2 * len(self.weights) * max(scenario.uavs.count, 1)
        self.most_solves = 500 + LINKS_ASKED / links
        self.move_work = 800 + 6 * len(self.weights)
        self._antennas_m = np.vstack([self.sources_m, self.destinations_m])
        # Most moves leave most UAVs where they were.
        self._known: dict[tuple[float, ...], Floats] = {}
        self._others = np.nonzero(~np.eye(len(self.uav_power), dtype=bool))  # sender and receiver
        self._log_fades: dict[bool, LogFades] = {}  # tables, by whether they are for the air

    def for_search(self) -> "ModelLayout":
        quick, rng = copy.copy(self), np.random.default_rng(0)
        # UAVs anywhere among the nodes, and as many close to one.
        low_m, high_m = self.nodes_m.min(axis=0), self.nodes_m.max(axis=0)
        heights_m = np.linspace(*self.scenario.uavs.altitude_m, TRIAL_LINKS)
        node = np.arange(TRIAL_LINKS) % len(self._antennas_m)
        anywhere_m = rng.uniform(low_m, high_m, (TRIAL_LINKS, 2))
        near_m = self.nodes_m[node] + heights_m[:, None] * rng.standard_normal((TRIAL_LINKS, 2))
        across_m = np.where(rng.random((TRIAL_LINKS, 1)) < 0.5, anywhere_m, near_m)
        uavs_m = self.place.above_sea_m(np.c_[across_m, heights_m])
        is_known = np.isfinite(uavs_m[:, 2])
        node, uavs_m = node[is_known], uavs_m[is_known]
        trials = self._ground_ends(node, uavs_m), Ends(uavs_m, rng.permutation(uavs_m), air=True)
        quick._log_fades = {ends.air: tabled(self._exact_log_fades, ends) for ends in trials}
        quick._known = {}
        return quick

    def _exact_log_fades(self, ends: Ends) -> Floats:
        return np.log(self.channel.planned_fade(self.scenario.channel, ends))

    def gains(self, positions_m: Floats) -> PerLink:
        up, down = self._to_all_nodes(positions_m).reshape(2, len(self.weights), len(positions_m))
        air, (sender, receiver) = np.zeros((len(positions_m), len(positions_m))), self._others
        if len(sender):
            air[sender, receiver] = self._gain(
                Ends(positions_m[sender], positions_m[receiver], air=True),
                self._share(sender, receiver),
            )
        return PerLink(
            up + self.source_power[:, None], down + self.uav_power, air + self.uav_power[:, None]
        )

    def gains_from(self, start_m: Floats, ends_m: Floats, air: bool) -> Floats:
        return self._gain(Ends(start_m, ends_m, air))

    def _to_all_nodes(self, positions_m: Floats) -> Floats:
        """(node, uav)."""
        if not len(positions_m):
            return np.empty((len(self._antennas_m), 0))
        if len(self._known) > REMEMBERED_PLACEMENTS * len(positions_m):
            self._known.clear()
        rows = np.column_stack([positions_m, self.ground_reach_m * self.flies])
        keys = list(map(tuple, rows.tolist()))
        if new := [uav for uav, key in enumerate(keys) if key not in self._known]:
            uav, node = np.divmod(
                np.arange(len(new) * len(self._antennas_m)), len(self._antennas_m)
            )
            ends = self._ground_ends(node, positions_m[new][uav])
            found = self._gain(ends, self.flies[new][uav]).reshape(len(new), -1)
            self._known.update(zip((keys[uav] for uav in new), found, strict=True))
        return np.array([self._known[key] for key in keys]).T.copy()

    def _ground_ends(self, node: Ints, uav_m: Floats) -> Ends:
        downward, node_m = node >= len(self.weights), self._antennas_m[node]
        turn = downward[:, None]
        return Ends(np.where(turn, uav_m, node_m), np.where(turn, node_m, uav_m), False, downward)

    def _share(self, sender: Ints, receiver: Ints) -> Floats:
        """Each link's share of the reach between two UAVs, since either may be a mast."""
        return np.sqrt((self.flies[sender] + self.flies[receiver]) / 2)

    def _gain(self, ends: Ends, reach_share: Floats | float = 1.0) -> Floats:
        log_fade = np.asarray(self._log_fades.get(ends.air, self._exact_log_fades)(ends))
        gain = self.channel.log_gain(ends) + log_fade
        if reach_m := self.air_reach_m if ends.air else self.ground_reach_m:
            gain -= rough_margin_of(self.channel, ends, log_fade, reach_share * reach_m)
        return gain - self.scenario.channel.held_back_db(ends.air) * NATS_PER_DB

    def slopes(self, positions_m: Floats, elasticity: PerLink) -> Floats:
        """Only the links in use are asked about."""
        gradient = np.zeros((len(positions_m), 4))
        on_ground = np.vstack([elasticity.up, elasticity.down])
        node, uav = np.nonzero(on_ground)
        nudged_m, span_m, length_m = self._nudged(positions_m[uav], self._antennas_m[node])
        gain = self._gain(self._ground_ends(np.tile(node, 6), nudged_m))
        _add_slopes(gradient, uav, on_ground[node, uav], gain, span_m, length_m)

        sender, receiver = np.nonzero(elasticity.air)
        if len(sender):  # each link twice: with its sender nudged, and with its receiver
            uav, other = np.concatenate([[sender, receiver], [receiver, sender]], axis=1)
            nudged_m, span_m, length_m = self._nudged(positions_m[uav], positions_m[other])
            held_m = positions_m[np.tile(other, 6)]
            sends = np.tile(np.arange(len(uav)) < len(sender), 6)[:, None]
            ends = Ends(np.where(sends, nudged_m, held_m), np.where(sends, held_m, nudged_m), True)
            gain = self._gain(ends, np.tile(self._share(uav, other), 6))
            shares = np.tile(elasticity.air[sender, receiver], 2)
            _add_slopes(gradient, uav, shares, gain, span_m, length_m)
        return gradient

    def _nudged(self, uav_m: Floats, other_m: Floats) -> tuple[Floats, Floats, Floats]:
        """Each link's UAV, moved ahead and back along each axis, within the altitude range.

        Returns those (2·3·link, xyz) points, their spans as (axis, link), and the links' lengths.
        """
        length_m = Ends(uav_m, other_m, air=True).length_m
        steps_m = STEP_SHARE * length_m[:, None] * np.eye(3)[:, None]
        nudged_m = np.array([uav_m + steps_m, uav_m - steps_m])
        nudged_m[..., 2] = nudged_m[..., 2].clip(*self.scenario.uavs.altitude_m)
        return nudged_m.reshape(-1, 3), (nudged_m[0] - nudged_m[1]).sum(axis=2), length_m


def _add_slopes(
    gradient: Floats, uav: Ints, share: Floats, gain: Floats, span_m: Floats, length_m: Floats
) -> None:
    ahead, behind = gain.reshape(2, 3, -1)
    slopes = np.vstack([(ahead - behind) / np.maximum(span_m, 1e-12), USUAL_EXPONENT / length_m**2])
    np.add.at(gradient, uav, (share * slopes).T)
