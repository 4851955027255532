"""The least time in which every pair can send its weight: a linear programme, solved by adding
routes and sets of hops while their dual prices say that they would help."""

from typing import NamedTuple

import numpy as np

from optimizer.access.tdma.hops import Hops, Route
from optimizer.access.tdma.sets import MOST_OFFERED, Members, Sets
from optimizer.placement.allocator import SolverError
from scenarios.arrays import Ints

WORTH_ADDING = 1e-4  # a column must beat its cost by this share
HOP_COST = 1e-4  # of its airtime, so that a route takes no detour that happens to be free
IDLE_PRICE = 0.02  # of a hop's airtime, so that sets take in hops in use that have no price yet
MOST_STARTS, MOST_STEPS = 800, 8000  # in a round
WINDOW = 6  # rounds
# Routes under this share of their pair are dropped, if that costs no more than `TIDY_LOSS`.
MINOR_SHARES, TIDY_LOSS = (1.0, 0.25, 0.05, 1e-6), 0.003


class Effort(NamedTuple):
    steps: int  # of the search from each set in use
    progress: float  # the share that a few rounds must gain
    rounds: int
    is_final: bool = False
    most_work: float = 5e7  # roughly in microseconds


NEARBY, ROUGH = Effort(12, 3e-3, 2), Effort(12, 3e-3, 16)
FINE = Effort(40, 2e-4, 300, is_final=True)


class Sharing(NamedTuple):
    """Times are those in which each pair sends its weight, were the fastest mode's rate 1."""

    flows: dict[tuple[int, Route], float]  # by pair and route
    times: dict[Members, float]

    @property
    def time(self) -> float:
        return float(sum(self.times.values()))

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better: first more pairs served, and then less time."""
        return -len({pair for pair, _ in self.flows}), self.time


def in_turns(hops: Hops, routes: dict[int, Route]) -> Sharing:
    """Each hop sends alone."""
    flows = {(pair, route): hops.layout.weights[pair] for pair, route in routes.items()}
    return _topped_up(hops, Sharing(flows, {}))


def _topped_up(hops: Hops, sharing: Sharing) -> Sharing:
    """Give each hop alone the time for what its sets do not carry."""
    short, times, modes = np.zeros(len(hops.level)), dict(sharing.times), hops.modes
    for (_, route), flow in sharing.flows.items():
        short[list(route)] += flow
    rounding = 1e-9 * short
    for members, time in times.items():
        for hop, mode in members:
            short[hop] -= time * hops.radios.rates[mode]
    for hop in np.flatnonzero(short > rounding).tolist():
        alone = ((hop, int(modes[hop])),)
        times[alone] = times.get(alone, 0.0) + short[hop] / hops.radios.rates[modes[hop]]
    return Sharing(sharing.flows, times)


class Programme:
    """It has a row for each pair that is served, and then one for each hop that may be used."""

    def __init__(self, hops: Hops, routes: dict[int, Route], usable: Ints, sets: Sets) -> None:
        import highspy

        self._hops, self._usable, self._sets = hops, usable, sets
        self._pairs = {pair: row for row, pair in enumerate(routes)}
        self._rows = {hop: len(routes) + row for row, hop in enumerate(usable.tolist())}
        self._airtimes = np.full(len(hops.level), np.inf)
        self._airtimes[usable] = hops.airtimes[usable]
        self._unit = hops.layout.weights[list(routes)].mean()
        self._weights = hops.layout.weights / self._unit
        self._route_columns: dict[tuple[int, Route], int] = {}
        self._set_columns: dict[Members, int] = {}

        self.work = 0.0  # roughly in microseconds
        self._lp = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "simplex_strategy": 4}.items():
            self._lp.setOptionValue(option, value)  # the primal simplex, which new columns suit
        least = np.r_[np.ones(len(routes)), np.zeros(len(usable))]
        none = np.empty(0, np.int32)
        self._lp.addRows(len(least), least, least + np.inf, 0, none, none, np.empty(0))
        for hop, mode in zip(usable.tolist(), hops.modes[usable].tolist(), strict=True):
            self._add_set(((hop, mode),))
        for pair, route in routes.items():
            self._add_route(pair, route)

    def start_from(self, nearby: Sharing) -> None:
        """Add what still works of the routes and sets of another placement."""
        for pair, route in nearby.flows:
            is_usable = pair in self._pairs and all(hop in self._rows for hop in route)
            if is_usable and (pair, route) not in self._route_columns:
                self._add_route(pair, route)
        starts = [tuple(each for each in old if each[0] in self._rows) for old in nearby.times]
        for members in self._sets.improved([*filter(None, starts)], np.zeros(0), steps=0):
            if members and members not in self._set_columns:
                self._add_set(members)

    def _add_column(self, cost: float, entries: dict[int, float]) -> int:
        rows, values = np.array(list(entries), np.int32), np.array(list(entries.values()))
        self._lp.addCol(cost, 0.0, np.inf, len(rows), rows, values)
        return len(self._route_columns) + len(self._set_columns)

    def _add_set(self, members: Members) -> None:
        rates = {self._rows[hop]: self._hops.radios.rates[mode] for hop, mode in members}
        self._set_columns[members] = self._add_column(1.0, rates)

    def _add_route(self, pair: int, route: Route) -> None:
        weight = self._weights[pair]
        entries = {self._pairs[pair]: 1.0} | {self._rows[hop]: -weight for hop in route}
        cost = HOP_COST * weight * self._airtimes[list(route)].sum()
        self._route_columns[pair, route] = self._add_column(cost, entries)

    def _is_solved(self) -> bool:
        import highspy

        self._lp.run()
        return bool(self._lp.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _solve(self) -> None:
        if not self._is_solved():
            self._lp.clearSolver()  # the last round's basis may be to blame
            if not self._is_solved():
                status = self._lp.modelStatusToString(self._lp.getModelStatus())
                raise SolverError(
                    f"HiGHS did not solve a schedule's programme ({status}). "
                    "With radio.reuse = false, the plan needs none."
                )
        solution = self._lp.getSolution()
        self._values, duals = np.array(solution.col_value), np.array(solution.row_dual).clip(0)
        self._pair_prices = duals[: len(self._pairs)]
        self.prices = np.zeros(len(self._airtimes))  # (hop,): the time that a unit of flow costs
        self.prices[self._usable] = duals[len(self._pairs) :]
        pivots = self._lp.getInfo().simplex_iteration_count
        self.work += 600 + 3 * len(self._values) + pivots * (5 + len(duals) / 15)
        self.time = self._lp.getObjectiveValue() * self._unit

    def improve(self, effort: Effort, rng: np.random.Generator, reroute: bool = True) -> None:
        history: list[float] = []
        for _ in range(effort.rounds):
            self._solve()
            history.append(self.time)
            before = min(history[:-WINDOW], default=np.inf)
            if before < self.time * (1 + effort.progress) or self.work > effort.most_work:
                return
            added = self._add_routes() if reroute else 0
            added += self._add_sets(effort.steps, rng) or self._add_sets(5 * effort.steps, rng)
            if not added:
                return
        self._solve()

    def _add_routes(self) -> int:
        costs = self._hops.route_costs(self.prices + HOP_COST * self._airtimes) * self._weights
        before = len(self._route_columns)
        for pair, price in zip(self._pairs, self._pair_prices, strict=True):
            is_cheaper = costs[pair] < price * (1 - WORTH_ADDING)
            if is_cheaper and (pair, route := self._hops.route(pair)) not in self._route_columns:
                self._add_route(pair, route)
        return len(self._route_columns) - before

    def _add_sets(self, steps: int, rng: np.random.Generator) -> int:
        flows, times = self._in_use()
        prices, busy = self.prices.copy(), list({hop for _, route in flows for hop in route})
        prices[busy] += IDLE_PRICE * self._airtimes[busy]
        starts = list(times)
        starts = [starts[each] for each in rng.permutation(len(starts))[:MOST_STARTS]]
        steps = min(steps, MOST_STEPS // len(starts))
        self.work += len(starts) * (40 + steps * (1 + min(len(busy), MOST_OFFERED) / 4))
        before, rates = len(self._set_columns), self._hops.radios.rates
        for members in self._sets.improved(starts, prices, steps):
            worth = sum(self.prices[hop] * rates[mode] for hop, mode in members)
            if worth > 1 + WORTH_ADDING and members not in self._set_columns:
                self._add_set(members)
        return len(self._set_columns) - before

    def _in_use(self) -> Sharing:
        positive = np.flatnonzero(self._values > 1e-9)
        values = dict(zip(positive.tolist(), self._values[positive].tolist(), strict=True))
        return Sharing(
            {key: values[at] for key, at in self._route_columns.items() if at in values},
            {key: values[at] for key, at in self._set_columns.items() if at in values},
        )

    def tidy(self, effort: Effort, rng: np.random.Generator) -> None:
        """A packet of a split pair waits for the slowest of its routes, so avoid splitting."""
        shares, time = self._in_use().flows, self.time
        main = dict(sorted(shares, key=shares.__getitem__))  # each pair's largest route
        columns = np.array(list(self._route_columns.values()), np.int32)
        for minor in MINOR_SHARES if len(shares) > len(main) else ():
            stays = [
                main[pair] == route or shares.get((pair, route), 0) >= minor
                for pair, route in self._route_columns
            ]
            most = np.where(stays, np.inf, 0)
            self._lp.changeColsBounds(len(columns), columns, np.zeros(len(columns)), most)
            self.improve(effort, rng, reroute=False)
            if self.time <= time * (1 + TIDY_LOSS):
                return

    def sharing(self) -> Sharing:
        """The last solution, made exactly feasible."""
        (shares, times), totals = self._in_use(), np.zeros(len(self._weights))
        for (pair, _), share in shares.items():
            totals[pair] += share
        per_share = self._hops.layout.weights / totals.clip(1e-300)
        flows = {key: share * per_share[key[0]] for key, share in shares.items()}
        times = {members: time * self._unit for members, time in times.items()}
        return _topped_up(self._hops, Sharing(flows, times))
