"""The budgets of very many links at once: from spots on the ground, between relays, to the base."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.access import access_for
from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.ends import Ends, Flies
from optimizer.channel.hover_margin import needed_margin, reach_m, rough_margin_of
from scenarios import Scenario
from scenarios.arrays import Flags, Floats
from scenarios.nodes import Node

LINKS_AT_ONCE = 50_000
FURTHEST_M = 100e3
Terms = dict[str, Floats | float]


class Team(NamedTuple):
    """The radio that moves about, and the base with which it should stay in touch."""

    base: Node
    antenna_height_m: float
    power_w: float
    least_bps: float | None  # that a link must carry; else the slowest mode's

    @staticmethod
    def of(scenario: Scenario) -> "Team":
        """That of the scenario's `[coverage]` table."""
        area, base = scenario.coverage, scenario.nodes.base
        assert area and base
        return Team(base, area.antenna_height_m, scenario.radio.power_w, area.least_rate_bps)


class Radios(NamedTuple):
    """Radios of one kind. Each field has a row for each."""

    points_m: Floats  # (radio, xyz), above sea level
    powers_w: Floats
    flies: Flags
    are_relays: bool

    def at(self, rows: np.ndarray | slice | list[int]) -> "Radios":
        rows = np.arange(len(self.flies))[rows]
        points_m = self.points_m.take(rows, axis=0)  # several times as quick as an index
        return Radios(points_m, self.powers_w[rows], self.flies[rows], self.are_relays)


class Heard(NamedTuple):
    """Some links, after all margins."""

    there_db: Floats  # the SNR from the first end
    back_db: Floats
    margin_db: Floats  # of the weaker way, over the least SNR that works
    blocked: Flags  # by the ground; or if that is flat, by the horizon


class Links:
    """A link's first end is on the ground, unless both are relays. One radio may stand for all."""

    def __init__(
        self, scenario: Scenario, channel: CheckedModel, team: Team, with_margin: bool = True
    ) -> None:
        """`with_margin` raises any ground by its margin."""
        self.scenario, self.team, self.access = scenario, team, access_for(scenario)
        self.least_snr_db = self.access.least_snr_db(team.least_bps)
        self.exact = channel.as_planned() if with_margin else channel
        self.brisk = self.glance = channel.among(None)
        if obstacles := self.exact.obstacles:
            self.brisk = channel.among(obstacles.sampled(obstacles.brisk))
            self.glance = channel.among(obstacles.sampled(obstacles.glance))
        self.base = self._radios(np.array([team.base.point_m]), team.base.power_w, False, False)

    def _radios(self, points_m: Floats, power_w: object, flies: object, relays: bool) -> Radios:
        count, lifted_m = len(points_m), self.scenario.place.above_sea_m(points_m)
        return Radios(lifted_m, np.full(count, power_w), np.full(count, flies, bool), relays)

    def spots(self, spots_m: Floats) -> Radios:
        """The team's radio at each (spot, xy)."""
        points_m = np.c_[spots_m, np.full(len(spots_m), self.team.antenna_height_m)]
        return self._radios(points_m, self.team.power_w, False, False)

    def fleet(self, positions_m: Floats) -> Radios:
        """The scenario's relays."""
        flies = [relay.flies for relay in self.scenario.nodes.relays]
        return self._radios(positions_m, self.scenario.uavs.powers_w, flies, True)

    def uavs(self, points_m: Floats, power_w: float) -> Radios:
        return self._radios(points_m, power_w, True, True)

    @staticmethod
    def ends(first: Radios, second: Radios) -> Ends:
        direct = not second.are_relays
        return Ends(first.points_m, second.points_m, first.are_relays, direct, direct)

    def heard(
        self,
        first: Radios,
        second: Radios,
        channel: CheckedModel | None = None,
        floor_db: float | None = None,
    ) -> Heard:
        """`channel` is `exact`, `glance`, one from `round` or, by default, `brisk`.

        A margin under `floor_db` may come out far lower: the link is followed only as far as the
        first ridge that would put it there even with no fading.
        """
        channel, ends = channel or self.brisk, self.ends(first, second)
        sent_db = 10 * np.log10(first.powers_w / self.scenario.noise_w)
        gain_db = channel.model_gain_db(ends)
        if floor_db is not None and channel.obstacles:
            best_db = sent_db + gain_db + channel.antennas.most_db - self.least_snr_db
            channel = channel.among(channel.obstacles.up_to(best_db - floor_db))
        there_db = back_db = gain_db - sum(self._losses_db(channel, ends, first, second).values())
        if not channel.model.reciprocal:
            losses_db = self._losses_db(channel, ends.turned(), second, first)
            back_db = channel.model_gain_db(ends.turned()) - sum(losses_db.values())
        there_db = there_db + sent_db
        back_db = back_db + 10 * np.log10(second.powers_w / self.scenario.noise_w)
        blocked = channel.blocked(ends) if self.exact.obstacles else ends.across_m > ends.horizon_m
        return Heard(there_db, back_db, np.minimum(there_db, back_db) - self.least_snr_db, blocked)

    def round(self, station: Radios) -> CheckedModel:
        """`brisk`, for links from very many spots to this one station."""
        obstacles = self.brisk.obstacles
        return self.brisk.among(obstacles and obstacles.round(station.points_m[0]))

    def each_with_each(self, first: Radios, second: Radios, floor_db: float) -> Floats:
        """(second, first): the margins, at a glance."""
        shape = len(second.points_m), len(first.points_m)
        margins_db = np.empty(math.prod(shape), np.float32)
        for start in range(0, len(margins_db), LINKS_AT_ONCE):
            part = margins_db[start : start + LINKS_AT_ONCE]
            row, column = np.divmod(start + np.arange(len(part)), shape[1])
            part[:] = self.heard(first.at(column), second.at(row), self.glance, floor_db).margin_db
        return margins_db.reshape(shape)

    def budget_db(self, first: Radios, second: Radios) -> Terms:
        """Terms that add up to the margin from each spot to one station, by their lines."""
        channel, ends = self.round(second), self.ends(first, second)
        losses_db = self._losses_db(channel, ends, first, second)
        found = self.heard(first, second, channel)
        return {
            "Power sent": 10 * np.log10(first.powers_w) + 30,
            "Path loss": channel.model_gain_db(ends),
            **{label: -loss_db for label, loss_db in losses_db.items()},
            "Less the noise, with any SNR gap": -10 * np.log10(self.scenario.noise_w) - 30,
            "The way back is weaker": np.minimum(found.back_db - found.there_db, 0),
            "Less the SNR that it needs": -self.least_snr_db,
        }

    def _losses_db(self, channel: CheckedModel, ends: Ends, first: Radios, second: Radios) -> Terms:
        """All but the path loss."""
        settings = self.scenario.channel
        losses_db: Terms = {**channel.losses_db(ends)}
        fade = channel.planned_fade if channel is self.exact else channel.quick_fade
        log_fade = np.log(fade(settings, ends))
        losses_db["Fading margin"] = -log_fade / NATS_PER_DB
        if self.scenario.uavs.position_error_m and not ends.direct:
            margin = self._for_hover(channel, ends, log_fade, first, second)
            losses_db["Margin for position error"] = margin / NATS_PER_DB
        return losses_db | settings.margins_db(ends.air)

    def _for_hover(
        self, channel: CheckedModel, ends: Ends, log_fade: Floats, first: Radios, second: Radios
    ) -> Floats | float:
        """It is slow to get exactly, and `exact` is asked about one link at a time."""
        if channel is self.exact:
            flies = Flies(bool(first.flies[0]), bool(second.flies[0]))
            one = ends._replace(sender_m=ends.sender_m[0], receiver_m=ends.receiver_m[0])
            return needed_margin(self.scenario, channel, one, flies)
        wandering = np.sqrt((1.0 * first.flies + second.flies) / (2 if ends.air else 1))
        return rough_margin_of(
            channel, ends, log_fade, wandering * reach_m(self.scenario, ends.air)
        )

    def range_m(self, first: Radios, second: Radios) -> float:
        """How far apart two radios can be at their heights, with no ground in the way."""
        away_m = np.geomspace(1, FURTHEST_M, 300)
        points_m = first.points_m * [1, 1, 0] + second.points_m * [0, 0, 1]
        moved = second._replace(points_m=points_m + np.outer(away_m, [1, 0, 0]))
        works = self.heard(first, moved, self.brisk.among(None)).margin_db >= 0
        return float(away_m[works].max(initial=1.0))
