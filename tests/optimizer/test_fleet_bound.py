"""The bound from whole placements. Its worst fault would be to rule out a rate that is attained."""

import itertools
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from scipy.optimize import brentq

import optimizer
from benchmarks.cases import load_case
from benchmarks.cases.layouts import fresh_layout
from optimizer.access.fdma.allocation.link_cost import exact_cost
from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.access.fdma.bound.fleet import cells, costs, zones
from optimizer.access.fdma.bound.fleet.tree import Tree
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.placement.airspace import Airspace
from scenarios.loading import with_overrides
from tests.cases import from_ends, random_instance, seeds
from tests.optimizer.test_bound import CHANNELS


def solved(scenario, positions_m):
    layout = RicianLayout(scenario)
    allocator = NativeAllocator(layout.weights, len(positions_m), layout.most_nats)
    return layout, allocator.solve(layout.gains(positions_m), 1e-7).rate, allocator.prices()


def rules_out(scenario, positions_m, share, work=3e5):
    """That share of the placement's own rate. The tree may not stop on finding the rate."""
    layout, rate, prices = solved(scenario, positions_m)
    tree = Tree(layout)
    tree._rate_at = lambda *_: 0.0
    return tree.try_to_rule_out(share * rate, 0.01, prices, work).is_ruled_out


def varied_instance(seed):
    scenario, _ = random_instance(seed, extreme=seed % 4 == 0, most_pairs=5, most_uavs=4)
    rng, exponent = np.random.default_rng(seed), scenario.channel.path_loss_exponent
    nodes_m = RicianLayout(scenario).nodes_m
    zone = {"center": nodes_m.mean(axis=0), "radius_m": 1 + np.ptp(nodes_m) * rng.uniform(0.1, 0.5)}
    settings = {
        "channel": CHANNELS[seed % len(CHANNELS)] | {"path_loss_exponent": exponent},
        "uavs.min_separation_m": rng.choice([0, 10, 80]),
        "radio.max_efficiency_bps_hz": rng.choice([None, None, 2, 7.4]),
        "radio.antenna_height_m": rng.choice([0, 0, 60]),
        "no_fly_zones": [zone] if rng.random() < 0.3 else None,
        "optimizer": {"effort": 0.3, "bound_effort": 0},
    }
    return with_overrides(scenario, settings)


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_a_rate_that_is_attained_is_never_ruled_out(seed):
    plan = optimizer.optimize(varied_instance(seed))
    assert not rules_out(plan.scenario, plan.positions_m, 1 - 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sparse", "valley"])
def test_it_tells_rates_half_a_percent_apart(name):
    plan = optimizer.optimize(load_case(name, {"uavs.count": 2, "optimizer.bound_effort": 0}))
    assert rules_out(plan.scenario, plan.positions_m, 1.005, work=3e6)
    assert not rules_out(plan.scenario, plan.positions_m, 1 - 1e-6, work=3e6)


@pytest.mark.slow
@pytest.mark.parametrize("uavs", [1, 2])
@pytest.mark.parametrize("kind", ["sparse", "hub", "steep", "hub with zones"])
def test_the_bound_brackets_brute_force(kind, uavs):
    plan = optimizer.optimize(fresh_layout(kind, 1, {"uavs.count": uavs}))
    layout, airspace = RicianLayout(plan.scenario), Airspace(plan.scenario)
    allocator, rng = NativeAllocator(layout.weights, uavs), np.random.default_rng(0)

    def rate(positions_m):
        found = allocator.solve(layout.gains(positions_m), 1e-5).rate / math.log(2)
        return found if airspace.allows(positions_m) else 0.0

    axes = np.linspace(airspace.low_m, airspace.high_m, 30 if uavs == 1 else 8).T
    grid_m = np.array(list(itertools.product(axes[0], axes[1], axes[2, :: len(axes[2]) - 1])))
    best_m = max((np.array(each) for each in itertools.combinations(grid_m, uavs)), key=rate)
    for step_m in np.geomspace(np.ptp(axes[0]) / 10, 0.1, 30):
        tries_m = best_m + step_m * rng.normal(size=(40, uavs, 3))
        tries_m[..., 2] = tries_m[..., 2].clip(airspace.lowest_m, airspace.highest_m)
        best_m = max([best_m, *tries_m], key=rate)
    assert rate(best_m) <= plan.upper_bound_bps_hz <= 1.05 * rate(best_m)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sparse", "hub", "hub with zones", "steep"])
def test_fresh_layouts_are_bounded_within_five_percent(kind):
    for number in range(2):
        plan = optimizer.optimize(fresh_layout(kind, number))
        assert plan.rate_bps_hz <= plan.upper_bound_bps_hz <= 1.05 * plan.rate_bps_hz


@pytest.mark.slow
def test_zones_lower_the_bound():
    zoned, open_sky = (
        optimizer.optimize(load_case("valley", each)) for each in ({}, {"no_fly_zones": None})
    )
    assert zoned.bound.method == "boxes"
    assert zoned.rate_bps_hz <= zoned.upper_bound_bps_hz < open_sky.rate_bps_hz


def test_a_poor_placement_gets_a_bound_near_the_best_one():
    best = optimizer.optimize(load_case("sparse"))
    poor = optimizer.optimize(load_case("sparse", {"uavs.positions_m": best.positions_m / 2}))
    assert poor.rate_bps_hz < best.rate_bps_hz / 3
    assert best.rate_bps_hz <= poor.upper_bound_bps_hz <= 1.2 * best.rate_bps_hz


def test_only_boxes_inside_a_zone_are_closed():
    scenario = load_case("valley", {"uavs.zone_margin_m": 15})
    frame_m = cells.new_cells(RicianLayout(scenario), 4).frame_m
    air, rng = zones.closed_air(scenario, frame_m), np.random.default_rng(0)
    low_m = rng.uniform(*frame_m, (20_000, 3))
    boxes = np.stack([low_m, low_m + 10 ** rng.uniform(-1, 2, (20_000, 3))], axis=1)
    closed = np.array([zones.is_closed.py_func(air, box) for box in boxes])
    union = shapely.union_all([zone.shape(15) for zone in scenario.no_fly_zones])
    inside = shapely.covers(union, shapely.box(*boxes[..., :2].reshape(-1, 4).T))
    assert inside[closed].all()
    assert closed.sum() > 0.8 * inside.sum() > 400


@pytest.mark.parametrize("spare_nats", [0.003, 0.1, 1, 4, 12])
def test_base_price_and_surcharge_add_up_to_the_band_that_the_link_needs(spare_nats):
    """A nat sent with all the power takes 1/x of the band, where (e^x - 1)/x is its SNR."""
    spare = np.arange(len(costs.fair_price_table())) / costs.STEPS_PER_NAT
    price = np.interp(spare_nats, spare, costs.fair_price_table()) ** -2
    paid = exact_cost(np.array(spare_nats - math.log(price))) - price
    needed = 1 / brentq(lambda x: math.log(math.expm1(x) / x) - spare_nats, 1e-9, 50)
    assert 0.999 * needed < paid <= needed


def test_the_surcharge_is_convex_in_the_gain():
    """Its tangent planes rest on this: a link's cost bends less the higher its level."""
    bend = np.diff(exact_cost(np.linspace(-25, 60, 3000)), 2)
    assert (np.diff(bend) < 0).all()


def test_one_pair_and_one_uav_overhead():
    plan = optimizer.optimize(from_ends([[[0, 0], [0, 1]]], 1, {"optimizer.bound_effort": 2}))
    assert plan.rate_bps_hz <= plan.upper_bound_bps_hz <= 1.002 * plan.rate_bps_hz


@pytest.mark.slow
def test_sites_deep_inside_a_zone():
    zone = {"center": [100, 150], "radius_m": 900}
    plan = optimizer.optimize(load_case("paper", {"no_fly_zones": [zone]}))
    assert plan.rate_bps_hz <= plan.upper_bound_bps_hz <= 1.1 * plan.rate_bps_hz


def test_a_capped_allocation_whose_last_digits_do_not_converge():
    plan = optimizer.optimize(varied_instance(1040))
    assert plan.allocation_gap < 1e-5
    assert plan.rate_bps_hz * math.log(2) == pytest.approx(0.84392, rel=1e-5)
