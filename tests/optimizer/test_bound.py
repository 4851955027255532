import numpy as np
import pytest
from hypothesis import given, settings

import optimizer
from benchmarks.cases import BEST_KNOWN, load_case
from optimizer.access.fdma.allocation import make_allocator
from optimizer.access.fdma.allocation.link_cost import efficiency_nats
from optimizer.access.fdma.bound.toll_search import TollSearch
from optimizer.access.fdma.bound.tolls import box_costs
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.models.rician import planning_quantile
from optimizer.placement.objective import Objective
from scenarios.loading import with_overrides
from tests.cases import from_ends, random_instance, seeds

CHANNELS = [
    {},
    {"quantile": "logistic"},
    {"quantile": "none", "path_loss_exponent": 4},
    {"rician_k_db": [30, 0]},
    {"rician_k_db": [-5, 45], "outage": 1e-5},
    {"environment": "urban"},
    {"environment": "suburban", "rician_k_db": [25, 5]},
]


def link_cost(level):
    return np.exp(efficiency_nats(level) - level)


def ground_gain(channel, node_m, points_m):
    across_m = np.hypot(*(points_m[..., :2] - node_m).T).T
    quantile = planning_quantile(channel, np.arctan2(points_m[..., 2], across_m))
    return np.log(quantile) - channel.path_loss_exponent * np.log(
        np.hypot(across_m, points_m[..., 2])
    )


@pytest.mark.parametrize("channel", CHANNELS)
def test_no_point_of_a_box_beats_its_best_case(channel):
    scenario, rng = (
        from_ends([[[0, 0], [100, 0]]], 2, {"channel": channel}),
        np.random.default_rng(0),
    )
    market = TollSearch(scenario, RicianLayout(scenario), np.array([0.7, 0.1, 0.1, 0.1])).market
    half_m = 10 ** rng.uniform(-1.5, 2, (600, 1)) * rng.uniform(0.2, 1, (600, 3))
    centres_m = np.c_[
        rng.normal(size=(600, 2)) * 10 ** rng.uniform(-1, 3, (600, 1)),
        half_m[:, 2] + 10 ** rng.uniform(0, 2.3, 600),
    ]
    planes = box_costs(market, np.stack([centres_m - half_m, centres_m + half_m], axis=1)).planes[
        :, 0, 0
    ]
    offsets = rng.uniform(-1.6, 1.6, (600, 12, 3)).clip(-1, 1)
    offsets[:, 0, :2] = (-centres_m / half_m)[:, :2].clip(
        -1, 1
    )  # as near overhead as the box allows
    true = link_cost(
        market.up_level[0]
        + ground_gain(scenario.channel, 0, centres_m[:, None] + offsets * half_m[:, None])
    )
    claimed = planes[:, :1] + np.einsum("bpa,ba->bp", offsets, planes[:, 1:])
    assert (claimed <= true * (1 + 1e-9)).all()
    assert np.median(claimed / true) > 0.9


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds)
def test_no_placement_beats_the_bound(seed):
    scenario, positions_m = random_instance(seed, extreme=seed % 3 == 0, most_pairs=5)
    channel = CHANNELS[seed % len(CHANNELS)] | {
        "path_loss_exponent": scenario.channel.path_loss_exponent
    }
    scenario = with_overrides(
        scenario,
        {
            "channel": channel,
            "uavs.min_separation_m": [0, 10, 80][seed // 3 % 3],
            "optimizer.effort": 0.3,
        },
    )
    best = optimizer.optimize(scenario)
    assert best.upper_bound_bps_hz >= best.rate_bps_hz
    # Prices from a poor placement, and little effort, give a looser bound but still a true one.
    if not scenario.breaches(positions_m):
        poor = optimizer.optimize(
            with_overrides(
                scenario,
                {"uavs.positions_m": positions_m, "optimizer.bound_effort": [0.01, 1][seed % 2]},
            )
        )
        assert poor.upper_bound_bps_hz >= best.rate_bps_hz


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "corridor", "sparse"])
def test_with_one_uav_the_bound_brackets_a_grid(name):
    plan = optimizer.optimize(load_case(name, {"uavs.count": 1}))
    layout = RicianLayout(plan.scenario)
    objective = Objective(layout, make_allocator("native", layout.weights, 1), 1e-6)
    xs, ys = np.linspace(layout.nodes_m.min(axis=0), layout.nodes_m.max(axis=0), 45).T
    on_grid = max(
        objective.rate_bps_hz(np.array([[x, y, z]]))
        for x in xs
        for y in ys
        for z in np.linspace(30, 150, 9)
    )
    assert (
        on_grid
        <= plan.rate_bps_hz * (1 + 1e-6)
        <= plan.upper_bound_bps_hz * (1 + 1e-6)
        <= plan.rate_bps_hz * 1.001
    )


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("paper", 0.02),
        ("paper-logistic", 0.02),
        ("intra-cluster", 0.02),
        ("inter-cluster", 0.05),
        ("corridor", 0.05),
    ],
)
def test_tightness(name, gap):
    plan = optimizer.optimize(load_case(name))
    assert (
        BEST_KNOWN[name]["rate_bps_hz"] <= plan.upper_bound_bps_hz <= plan.rate_bps_hz * (1 + gap)
    )
    assert "can exceed" in plan.describe()
    assert "inconclusive" not in plan.describe()


def test_a_loose_bound_is_called_inconclusive():
    assert (
        "inconclusive"
        in optimizer.optimize(load_case("sparse", {"optimizer.bound_effort": 0.001})).describe()
    )


def test_the_stored_proof_can_be_checked_from_the_docs_alone():
    plan = optimizer.optimize(load_case("inter-cluster"))
    scenario, stored = plan.scenario, plan.to_dict()["bound"]
    prices, values, entry = (
        np.array(stored["proof"][key]) for key in ("prices", "values", "entry_levels")
    )
    most = stored["proof"]["most_takings"]
    assert stored["rate_bps_hz"] == pytest.approx(
        1 / (np.log(2) * prices[0] * (values.sum() - 3 * most)), rel=1e-6
    )

    points_m = np.random.default_rng(0).uniform([-30, -30, 30], [330, 330, 150], (3000, 3))
    uav_level, taken = np.log(scenario.snr_per_watt_at_1m * 2 * prices[0] / prices[1]), 0
    for k, pair in enumerate(scenario.pairs):
        level = np.log(
            scenario.snr_per_watt_at_1m * scenario.source_powers_w[k] * prices[0] / prices[4 + k]
        )
        up = link_cost(level + ground_gain(scenario.channel, pair.source, points_m))
        down = link_cost(uav_level + ground_gain(scenario.channel, pair.destination, points_m))
        axis_m = np.subtract(pair.destination, pair.source)
        strip = (
            (13 * (points_m[:, :2] - pair.source) @ axis_m / (axis_m @ axis_m) + 1.5)
            .clip(0, 15)
            .astype(int)
        )
        apart_m = (
            np.hypot(*axis_m) / 13 * (np.abs(np.arange(16) - np.arange(16)[:, None]) - 1).clip(0)
        )
        hop = link_cost(uav_level - 2 * np.log(apart_m.clip(10)))
        leave = values[k] - (entry[k][:, None] + hop).min(axis=0)
        taken = taken + np.max(
            [0 * up, values[k] - up - down, entry[k][strip] - up, leave[strip] - down], axis=0
        )
    assert 0.8 * most < taken.max() <= most


def test_the_search_stops_once_the_gap_is_small():
    whole, stopped = (
        optimizer.optimize(load_case("intra-cluster", {"optimizer.stop_gap": gap}))
        for gap in (None, 0.02)
    )
    assert stopped.search.solves < whole.search.solves / 20
    assert stopped.upper_bound_bps_hz <= 1.02 * stopped.rate_bps_hz


def test_the_bound_can_be_turned_off():
    assert (
        optimizer.optimize(load_case("paper", {"optimizer.bound_effort": 0})).to_dict()[
            "upper_bound_bps_hz"
        ]
        is None
    )
