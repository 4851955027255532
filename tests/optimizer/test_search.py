import math

import numpy as np
import pytest
import shapely
from scipy import stats

import optimizer
import scenarios
from benchmarks.cases import BEST_KNOWN, load_case
from optimizer.access.fdma.allocation import make_allocator
from optimizer.access.fdma.allocation.sca import ScaAllocator
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.placement.igs_bcd import gibbs_choice
from optimizer.placement.initial import virtual_uavs_m
from optimizer.placement.objective import Objective, Placement
from optimizer.planning.methods import METHODS
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from sim.records.experiments import QUICK_SETTINGS
from tests.cases import QUICK, best_plan, from_ends
from tests.first_principles import assert_feasible, fade_quantile

ENDS = [[[0, 0], [200, 30]], [[20, 150], [180, 170]], [[90, 10], [60, 190]]]
ZONES = {
    "circle": [{"center": [60, 95], "radius_m": 45}],
    "over every node": [{"polygon": [[-40, -60], [260, -30], [230, 240], [-70, 220]]}],
    "concave": [
        {"polygon": [[0, 30], [150, 30], [150, 160], [100, 160], [100, 70], [80, 160], [0, 160]]},
        {"center": [110, 40], "radius_m": 50},
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_the_default_search_reaches_the_best_known_rate(name):
    plan = optimizer.optimize(load_case(name, {"optimizer.bound_effort": 0}))
    assert plan.rate_bps_hz >= 0.999 * BEST_KNOWN[name]["rate_bps_hz"]
    assert_feasible(plan)
    if name == "corridor":
        assert not all(link.on_ground for link in plan.links)


def test_one_seed_gives_one_plan():
    first, again, other = (
        optimizer.optimize(scenarios.load("corridor", {"seed": seed, "optimizer.effort": 0.2}))
        for seed in (5, 5, 6)
    )
    assert (first.links, first.upper_bound_bps_hz) == (again.links, again.upper_bound_bps_hz)
    assert [step.solves for step in first.search.trace] != [
        step.solves for step in other.search.trace
    ]


@pytest.mark.parametrize(
    ("ends", "uavs", "overrides"),
    [
        (ENDS, 1, {}),
        (ENDS[:1], 1, {}),
        (ENDS[:1], 5, {"uavs.min_separation_m": 25}),
        ([[[0, 0], [300, 0]], [[50, 0], [120, 0]], [[400, 0], [10, 0]]], 2, {}),
        ([[[x, x * x % 170], [0, 0]] for x in range(20, 200, 20)], 3, {}),
        (ENDS, 2, {"uavs.altitude_m": 80}),
        ([[[5, 5], [5, 5]]], 3, {"uavs.altitude_m": [40, 40]}),
        (ENDS, 3, {"uavs.power_w": [0.01, 1, 10], "pairs.1.weight": 30}),
        (ENDS, 2, {"optimizer.allocator": "cvxpy", "optimizer.effort": 0.01}),
    ],
    ids=[
        "one UAV",
        "one pair",
        "spare UAVs",
        "line",
        "hub",
        "fixed height",
        "one point",
        "unequal",
        "cvxpy",
    ],
)
def test_awkward_layouts(ends, uavs, overrides):
    plan = optimizer.optimize(from_ends(ends, uavs, QUICK | overrides))
    assert_feasible(plan)
    assert plan.rate_bps_hz >= plan.search.trace[0].rate_bps_hz * (1 - 1e-5)
    assert plan.rate_bps_hz == pytest.approx(plan.search.trace[-1].best_bps_hz, rel=1e-4)


def test_fixed_positions_stay():
    positions_m = [[10, 20, 50], [150, 100, 90]]
    assert (
        optimizer.optimize(
            from_ends(ENDS, 2, QUICK | {"uavs.positions_m": positions_m})
        ).positions_m.tolist()
        == positions_m
    )


def test_a_virtual_uav_balances_its_two_links():
    scenario = from_ends([[[0, 0], [900, 0]], [[0, 50], [10, 50]]], 1)
    (x_m, _), near = virtual_uavs_m(RicianLayout(scenario), 50)

    def gain(across_m):
        return (
            fade_quantile(scenario.channel, math.atan2(50, across_m))
            * math.hypot(50, across_m) ** -2.5
        )

    assert scenario.source_powers_w[0] * gain(x_m) == pytest.approx(
        2 / 2 * gain(900 - x_m), rel=1e-3
    )
    assert near == pytest.approx([0, 50], abs=1e-3)


def test_pruning_leaves_the_distribution_of_moves_unchanged():
    plan, temperature = best_plan("paper"), 0.02
    layout = RicianLayout(plan.scenario)
    objective = Objective(layout, make_allocator("native", layout.weights, 3), 1e-7)
    candidates = plan.positions_m + np.random.default_rng(0).normal(0, 28, (6, 3, 3)) * [1, 1, 0]
    utilities = np.log([objective.rate_bps_hz(each) for each in candidates]) / temperature
    pruned = []

    def utility(index, floor):
        rate = objective.rate_bps_hz(candidates[index], math.exp(temperature * floor))
        pruned.append(rate == 0)
        return math.log(rate) / temperature if rate else -math.inf

    def draws(function):
        rng = np.random.default_rng(1)
        return [gibbs_choice(6, function, rng)[0] for _ in range(3000)]

    chosen = draws(utility)
    assert chosen == draws(lambda index, _: utilities[index])
    assert np.mean(pruned) > 0.5
    for scale, fits in ((1, True), (1.5, False)):
        odds = np.exp(scale * (utilities - utilities.max()))
        assert (
            stats.chisquare(np.bincount(chosen, minlength=6), 3000 * odds / odds.sum()).pvalue
            > 1e-3
        ) == fits


def test_a_time_limit_returns_the_best_so_far():
    plan = optimizer.optimize(
        load_case("town", {"optimizer.effort": 1000, "optimizer.time_limit_s": 0.05})
    )
    assert plan.search.cut_short == "time limit"
    assert "cut short" in plan.warnings[-1]
    assert_feasible(plan)


def test_an_interrupt_returns_the_best_so_far():
    def interrupt(step):
        if step.solves > 100 and step.phase == "gibbs":
            raise KeyboardInterrupt

    plan = optimizer.optimize(scenarios.load("paper"), progress=interrupt)
    assert plan.search.cut_short == "interrupted"
    assert plan.rate_bps_hz > 1.01 * plan.search.trace[0].rate_bps_hz


def keep_out(zones):
    return shapely.union_all(
        [
            shapely.Polygon(z["polygon"])
            if "polygon" in z
            else shapely.Point(z["center"]).buffer(z["radius_m"], 256)
            for z in zones
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ZONES)
def test_one_uav_among_zones_against_a_grid(name):
    scenario = from_ends(ENDS, 1, {"no_fly_zones": ZONES[name], "optimizer.bound_effort": 0})
    plan, area, layout = optimizer.optimize(scenario), keep_out(ZONES[name]), RicianLayout(scenario)
    objective = Objective(layout, make_allocator("native", layout.weights, 1), 1e-6)
    steps = np.arange(-100, 300, 6.0)
    grid = [
        (x, y, z)
        for x in steps
        for y in steps
        if not shapely.contains_xy(area, x, y)
        for z in np.linspace(30, 150, 9)
    ]
    assert plan.rate_bps_hz >= max(objective.rate_bps_hz(np.array([point])) for point in grid)
    assert 0 < area.distance(shapely.Point(plan.positions_m[0, :2])) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("init", "zones"), [("vuc", "circle"), ("gnc", "over every node"), ("random", "concave")]
)
def test_no_method_breaks_the_airspace(method, init, zones):
    settings = QUICK_SETTINGS | {
        "method": method,
        "init": init,
        "bound_effort": 0,
        "gibbs_neighbours": 1,
    }
    plan = optimizer.optimize(
        from_ends(
            ENDS[:2],
            3,
            {"no_fly_zones": ZONES[zones], "uavs.min_separation_m": 140, "optimizer": settings},
        )
    )
    assert_feasible(plan)
    assert not shapely.contains_xy(keep_out(ZONES[zones]), *plan.positions_m[:, :2].T).any()
    assert any("logistic" in warning for warning in plan.warnings) == (method != "igs-bcd")


def test_separation_binds_where_uavs_would_stack():
    free = optimizer.optimize(
        from_ends(
            [[[0, 0], [30, 0]]], 2, QUICK | {"uavs.min_separation_m": 0, "uavs.power_w": 0.01}
        )
    )
    apart = optimizer.optimize(with_overrides(free.scenario, {"uavs.min_separation_m": 40}))
    assert math.dist(*free.positions_m) < 40 <= math.dist(*apart.positions_m) < 40.1


@pytest.mark.parametrize(
    "overrides",
    [
        {"no_fly_zones": [{"center": [0, 0], "radius_m": 2e5}]},
        {"uavs.min_separation_m": 1e5, "uavs.count": 9},
    ],
)
def test_no_room_is_an_error(overrides):
    with pytest.raises(ScenarioError, match="no room"):
        optimizer.optimize(from_ends(ENDS, 2, overrides))


def test_a_time_limit_reaches_inside_the_papers_allocator(monkeypatch):
    steps, step = [], ScaAllocator.step
    monkeypatch.setattr(ScaAllocator, "step", lambda self: steps.append(1) or step(self))
    monkeypatch.setattr(Objective, "seconds", property(lambda _: len(steps)))
    scenario = load_case("paper", {"optimizer.allocator": "sca", "optimizer.time_limit_s": 2.5})
    plan = optimizer.optimize(scenario)
    assert (len(steps), plan.search.cut_short) == (3, "time limit")
    assert plan.allocation_gap < 1e-5 and "the native one" in plan.warnings[0]


@pytest.mark.slow
def test_a_crowd_keeps_apart_without_slsqp(monkeypatch):
    """Its rate is that of the search which mends each climb with SLSQP."""
    from optimizer.placement import ascent, crowding

    scenario = load_case(
        "paper", {"uavs.count": 24, "optimizer": {"effort": 0.1, "bound_effort": 0}}
    )
    with monkeypatch.context() as patch:
        patch.setattr(crowding, "CROWD", 50)
        mended = optimizer.optimize(scenario)
    monkeypatch.setattr(ascent, "minimize", None)
    plan = optimizer.optimize(scenario)
    assert not scenario.breaches(plan.positions_m)
    assert plan.rate_bps_hz > 0.995 * mended.rate_bps_hz


def test_the_slopes_of_the_penalty_for_crowding():
    from optimizer.placement.crowding import penalty

    positions_m, slopes = np.random.default_rng(0).uniform(0, 20, (12, 3)), np.zeros((12, 4))
    here = penalty(positions_m, 10.0, slopes)
    for uav, axis in np.ndindex(12, 3):
        moved_m = positions_m.copy()
        moved_m[uav, axis] += 1e-6
        fall = (here - penalty(moved_m, 10.0, np.zeros((12, 4)))) / 1e-6
        assert slopes[uav, axis] == pytest.approx(fall, abs=1e-7)
    assert np.abs(slopes).max() > 1e-3


def test_an_idle_uav_that_the_search_flung_away_is_brought_back(monkeypatch):
    best = best_plan("paper")
    flung_m = np.vstack([best.positions_m, [150, -3e5, 60]])

    def fling(task):
        task.objective.offer(Placement(flung_m, 1.0))

    monkeypatch.setitem(METHODS, "igs-bcd", METHODS["igs-bcd"]._replace(search=fling))
    plan = optimizer.optimize(with_overrides(best.scenario, {"uavs.count": 4} | QUICK))
    assert (plan.positions_m[:3] == best.positions_m).all()
    assert 0 <= plan.positions_m[3, 1] <= 300
    assert plan.rate_bps_hz > best.rate_bps_hz
