"""Chooses good tolls, and proves their largest takings by branch and bound over boxes.

The boxes always cover all space, so the bound is valid wherever the work stops.
"""

import numpy as np

from optimizer.access.fdma.allocation.link_cost import cost_table, exact_cost
from optimizer.access.fdma.bound import best_case
from optimizer.access.fdma.bound.tolls import (
    STRIPS,
    Costs,
    Market,
    Tolls,
    box_costs,
    corner_takings,
    fill_exits,
    fill_slopes,
    takings,
)
from optimizer.channel.layouts.compiled_rician import RicianLayout
from scenarios import Scenario
from scenarios.arrays import Floats

MOST_STORED = 1_500_000  # boxes times pairs, while the tolls are being tuned
NO_HOPS = 1e200
GROWTH = 0.15  # the share of the boxes that is split in a round
FIRST_STEP = 0.03  # as a share of a pair's cost


class TollSearch:
    tolls: Tolls
    taken: Floats  # (box,): the most that a UAV can take there

    def __init__(self, scenario: Scenario, layout: RicianLayout, prices: Floats) -> None:
        self.layout, self.uavs = layout, scenario.uavs.count
        self.nodes_m = layout.nodes_m
        band, uav, source = np.split(np.maximum(prices, 1e-30), [1, 1 + self.uavs])
        # One price for each watt of the fleet, so that it does not matter which UAV is where.
        powers_w = np.array(scenario.uavs.powers_w)
        self.prices = np.concatenate([band, uav.sum() * powers_w / powers_w.sum(), source])
        self.prices /= self.prices.sum()
        down_level, air_level = (
            float(gain[0] + np.log(self.prices[0] / self.prices[1]))
            for gain in (layout.uav_gain, layout.air_gain)
        )

        span_m = (layout.destinations_m - layout.sources_m)[:, :2]
        length_m = np.maximum(np.hypot(*span_m.T), 1e-9)
        strip_m = np.maximum(length_m / (STRIPS - 3), 1.0)
        self.market = Market(
            layout.sources_m,
            layout.destinations_m,
            span_m / (length_m * strip_m)[:, None],
            layout.source_gain + np.log(self.prices[0] / self.prices[1 + self.uavs :]),
            down_level,
            layout.exponent,
            layout.spline,
            best_case.envelopes(scenario.channel),
            cost_table(layout.most_nats),
        )
        apart_m = strip_m[:, None] * np.maximum(np.arange(STRIPS) - 1, 0)
        self.hop = _chain_cost(
            apart_m, air_level, scenario.uavs.min_separation_m, self.uavs, layout.most_nats
        )
        self.boxes = self._all_space = best_case.whole_space(*scenario.uavs.altitude_m)[None]
        self._feeder = np.zeros(self.hop.shape, np.int64)
        self._rng = np.random.default_rng(0)
        self.work = 0.0  # in costings of one pair in one box

    def least_time(self) -> float:
        """No placement sends each pair its weight in nats faster. The rate is its inverse."""
        return float(
            self.prices[0] * (self.layout.weights @ self.tolls.value - self.uavs * self.taken.max())
        )

    def tune(self, positions_m: Floats, budget: float) -> None:
        """Improve the tolls and refine the boxes where they take most, in turn."""
        pairs = len(self.hop)
        costs = box_costs(self.market, self.boxes)
        while len(self.boxes) < 20 * self.uavs:
            costs = self._split_stored(np.arange(len(self.boxes)), costs)
        self._start(positions_m)
        self._collect(costs)
        average, trust = _copy(self.tolls), 1.0
        while self.work < budget and self.uavs > 1:
            if len(self.boxes) * pairs < MOST_STORED:
                # Once there are many boxes, spend the budget on more rounds rather than more boxes.
                plenty = len(self.boxes) > max(1200 * self.uavs, budget / pairs / 100)
                costs = self._split_stored(self._top(GROWTH / 6 if plenty else GROWTH), costs)
                self._collect(costs)
            step = trust * FIRST_STEP * 0.05 ** min(self.work / budget, 1)
            trust = min(1.3 * trust, 1.0) if self._improve(costs, step) else trust / 2
            _blend(average, self.tolls, 0.3)
            self.work += 2000 + 0.3 * len(self.boxes) * (pairs + 2)
        # The steps jitter about the best tolls, and the bound is concave in them.
        last, last_time = self.tolls, self.least_time()
        self.tolls = average
        self._collect(costs)
        if self.least_time() < last_time:
            self.tolls = last
            self._collect(costs)

    def _collect(self, costs: Costs) -> None:
        fill_exits(self.tolls, self.hop, self._feeder)
        self.taken = takings(self.tolls, costs, self.layout.weights)

    def _improve(self, costs: Costs, step: float) -> bool:
        """Tune on a few of the boxes. Returns False, and backs off, if the others suffer for it."""
        before, old = self.least_time(), _copy(self.tolls)
        # The boxes that take most, and a sample of those that might once the tolls change.
        spread = 0.01 * (self.layout.weights @ self._scale) / self.uavs
        ranked = np.argsort(-self.taken - spread * self._rng.gumbel(size=len(self.taken)))
        watched = ranked[: max(12 * (self.uavs + 2), len(ranked) // 100)]
        self._ascend(Costs(costs.planes[watched], costs.strips[watched]), step)
        self._collect(costs)
        if self.least_time() >= before - 2 * step * abs(before):
            return True
        _blend(self.tolls, old, 0.75)
        self._collect(costs)
        return False

    def _at_least_free(self) -> None:
        """Without tolls, each pair still pays for its two best possible ground links."""
        up, down = box_costs(self.market, self._all_space).planes[0, :, :, 0].T
        if self.prices[0] * (self.layout.weights @ (up + down)) > self.least_time():
            self.tolls.value[:], self.tolls.entry[:], self.taken[:] = up + down, up[:, None], 0.0
            fill_exits(self.tolls, self.hop, self._feeder)

    def refine(self, budget: float, enough_time: float) -> None:
        """With the tolls fixed, split the boxes that take most, while that still helps."""
        pairs, times = len(self.hop), []
        while self.work < budget and self.least_time() < enough_time and self.taken.max() > 0:
            times.append(self.least_time())
            if (
                len(times) > 6
                and len(self.boxes) > 500
                and times[-1] - times[-6] < 0.05 * (enough_time - times[-1])
            ):
                break
            chosen = self._top(min(0.2, 1e5 / pairs / len(self.boxes)))
            children = self._children(chosen)
            taken = takings(self.tolls, box_costs(self.market, children), self.layout.weights)
            self.taken = _replace(
                self.taken, chosen, np.minimum(taken, np.tile(self.taken[chosen], 2))
            )
            self.boxes = _replace(self.boxes, chosen, children)
            self.work += 1500 + 0.5 * len(self.boxes) + len(children) * (2 * pairs + 4)
        self._at_least_free()

    def _start(self, positions_m: Floats) -> None:
        """Values a little above what the plan's own routes cost, shared between the ends."""
        up, down = (
            box_costs(self.market, np.stack([positions_m, positions_m], axis=1)).planes[..., 0].T
        )
        hop = self.hop[:, STRIPS // 2]
        self._scale = np.minimum((up + down).min(axis=1), up.min(axis=1) + hop + down.min(axis=1))
        # One UAV serves every pair, so its tolls need only never be cut off at zero.
        weights = self.layout.weights
        value = 1.03 * self._scale if self.uavs > 1 else 2 * (weights @ self._scale) / weights
        entry = (value - hop + up.min(axis=1) - down.min(axis=1)) / 2
        self.tolls = Tolls(
            value, np.repeat(entry[:, None], STRIPS, axis=1), np.zeros(self.hop.shape)
        )
        fill_exits(self.tolls, self.hop, self._feeder)
        self._momentum = np.zeros((len(value), STRIPS + 1))

    def _ascend(self, costs: Costs, step: float) -> None:
        """Gradient steps, with the largest takings softened to spread the fleet over boxes."""
        weights, tolls = self.layout.weights, self.tolls
        softness = 5 * step * (weights @ self._scale) / self.uavs**1.5
        for _ in range(8):
            taken = corner_takings(tolls, costs, weights)
            share = np.exp(np.maximum((taken - taken.max()) / softness, -30))
            slopes = np.zeros_like(self._momentum)
            fill_slopes(tolls, costs, self._feeder, share * (self.uavs / share.sum()), slopes)
            self._momentum += 0.3 * (slopes - self._momentum)
            change = self._momentum * (step * self._scale[:, None])
            tolls.value[:] += change[:, -1]
            tolls.entry[:] += 4 * change[:, :-1]
            fill_exits(tolls, self.hop, self._feeder)
            self.work += 400 + len(taken) * (1 + 0.5 * len(weights))

    def _top(self, share: float) -> np.ndarray:
        count = max(int(share * len(self.taken)), 1)
        return np.argpartition(-self.taken, count - 1)[:count]

    def _children(self, chosen: np.ndarray) -> Floats:
        boxes = self.boxes[chosen]
        sides_m = boxes[:, 1] - boxes[:, 0]
        middles_m = best_case.middles_m(boxes, self.nodes_m)
        return np.concatenate(best_case.halves(boxes, middles_m, sides_m.argmax(axis=1)))

    def _split_stored(self, chosen: np.ndarray, costs: Costs) -> Costs:
        children = self._children(chosen)
        self.boxes = _replace(self.boxes, chosen, children)
        self.work += 2 * len(children) * len(self.hop)
        both = zip(costs, box_costs(self.market, children), strict=True)
        return Costs(*(_replace(old, chosen, new) for old, new in both))

    def best_places_m(self, count: int) -> Floats:
        """Centres of boxes with high takings, each far from those before it."""
        top = self.boxes[np.argsort(-self.taken)[: max(len(self.taken) // 4, 1)]]
        centres_m = best_case.middles_m(top, self.nodes_m)
        places, apart_m = [0], np.full(len(top), np.inf)
        while len(places) < count:
            apart_m = np.minimum(apart_m, np.linalg.norm(centres_m - centres_m[places[-1]], axis=1))
            places.append(int(np.argmax(apart_m >= apart_m.max() / 2)))
        return centres_m[places]


def _copy(tolls: Tolls) -> Tolls:
    return Tolls._make(part.copy() for part in tolls)


def _blend(tolls: Tolls, towards: Tolls, share: float) -> None:
    for part, target in zip(tolls, towards, strict=True):
        part += share * (target - part)


def _replace(rows: np.ndarray, chosen: np.ndarray, children: np.ndarray) -> np.ndarray:
    """Each chosen row gives way to its first child, and the second children go at the end."""
    rows = np.concatenate([rows, children[len(chosen) :]])
    rows[chosen] = children[: len(chosen)]
    return rows


def _chain_cost(
    apart_m: Floats, level_at_1m: float, separation_m: float, uavs: int, most_nats: float
) -> Floats:
    """No chain of hops that spans `apart_m` costs less: of n hops, the longest spans a share 1/n
    or more, and none is shorter than the separation."""

    def hop_cost(length_m: Floats) -> Floats:
        level = level_at_1m - 2 * np.log(np.maximum(length_m, max(separation_m, 1.0)))
        return exact_cost(level, most_nats)

    if uavs == 1:
        return np.full(apart_m.shape, NO_HOPS)
    hops = np.arange(1, uavs)
    return (hop_cost(apart_m[..., None] / hops) + (hops - 1) * hop_cost(np.zeros(1))).min(axis=-1)
