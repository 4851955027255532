"""Antenna heights, a cap on efficiency, margins and position error."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import optimizer
import scenarios
from benchmarks.cases import load_case
from optimizer.access.fdma.allocation import make_allocator
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.per_link import PerLink
from optimizer.placement.objective import Objective
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.cases import QUICK, best_plan, chain, from_ends, random_instance, real_radios, seeds
from tests.first_principles import assert_feasible
from tests.optimizer.test_fleet_bound import rules_out


def real_instance(seed, **options):
    scenario, positions_m = random_instance(seed, **options)
    return with_overrides(scenario, real_radios(seed, len(scenario.pairs))), positions_m


@pytest.mark.slow
@given(seeds)
def test_the_two_allocators_agree(seed):
    scenario, positions_m = real_instance(seed)
    plans = [optimizer.allocate(scenario, positions_m, name) for name in ("native", "cvxpy")]
    assert plans[0].rate_bps_hz == pytest.approx(plans[1].rate_bps_hz, rel=1e-5)
    for plan in plans:
        assert_feasible(plan)


@pytest.mark.slow
@settings(max_examples=100)
@given(seeds)
def test_the_gap_closes_over_the_whole_range(seed):
    plan = optimizer.allocate(*real_instance(seed, extreme=True, most_pairs=12, most_uavs=9))
    assert_feasible(plan)
    assert plan.allocation_gap <= 1e-6


@pytest.mark.slow
@settings(max_examples=25)
@given(seeds)
def test_no_placement_beats_the_bound(seed):
    scenario, positions_m = real_instance(seed, extreme=seed % 4 == 0, most_pairs=4, most_uavs=3)
    scenario = with_overrides(
        scenario, {"optimizer.effort": 0.3, "uavs.position_error_m": 3 * (seed % 3 == 0)}
    )
    best = optimizer.optimize(scenario)
    poor = optimizer.optimize(with_overrides(scenario, {"uavs.positions_m": positions_m}))
    assert min(best.upper_bound_bps_hz, poor.upper_bound_bps_hz) >= best.rate_bps_hz
    assert not rules_out(scenario, best.positions_m, 1 - 1e-6, work=1e5)


@pytest.mark.slow
@pytest.mark.parametrize("height_m", [10, 90, 200])
def test_with_masts_one_uav_matches_a_grid_and_the_bound(height_m):
    masts = {f"pairs.{pair}.source_height_m": height_m for pair in range(1, 9)}
    plan = optimizer.optimize(load_case("paper", masts | {"uavs.count": 1}))
    layout = RicianLayout(plan.scenario)
    objective = Objective(layout, make_allocator("native", layout.weights, 1), 1e-6)
    grid_m = np.mgrid[0:300:31j, 0:300:31j, 30:150:13j].reshape(3, -1).T
    on_grid = max(objective.rate_bps_hz(point_m[None]) for point_m in grid_m)
    assert on_grid <= plan.rate_bps_hz * (1 + 1e-6) <= plan.upper_bound_bps_hz * (1 + 1e-6)
    assert plan.upper_bound_bps_hz <= 1.005 * on_grid


@pytest.mark.slow
@given(seeds)
def test_the_slopes_are_those_of_the_gains(seed):
    scenario, positions_m = real_instance(seed)
    layout, rng = (
        RicianLayout(with_overrides(scenario, {"uavs.position_error_m": seed % 20})),
        np.random.default_rng(seed),
    )
    shares = PerLink(*(rng.random(each.shape) for each in layout.gains(positions_m)))
    step_m = 1e-4 * rng.normal(size=positions_m.shape)

    def total(at_m):
        return sum(
            (share * gain).sum() for share, gain in zip(shares, layout.gains(at_m), strict=True)
        )

    assert (layout.slopes(positions_m, shares)[:, :3] * step_m).sum() == pytest.approx(
        (total(positions_m + step_m) - total(positions_m - step_m)) / 2, rel=1e-4, abs=1e-11
    )


def test_raising_the_antennas_and_the_uavs_alike_changes_nothing():
    plan = best_plan("corridor")
    raised = with_overrides(
        plan.scenario, {"radio.antenna_height_m": 25, "uavs.altitude_m": [55, 175]}
    )
    assert optimizer.optimize(raised).rate_bps_hz == pytest.approx(plan.rate_bps_hz, rel=1e-5)


def test_a_uav_may_touch_an_antenna():
    scenario, _ = chain({"radio.antenna_height_m": 70})
    assert_feasible(optimizer.allocate(scenario, [[0, 0, 70]]))


@pytest.mark.parametrize("allocator", ["native", "cvxpy"])
def test_at_the_cap_each_pair_takes_two_equal_slices(allocator):
    capped = {"radio.max_efficiency_bps_hz": 7.4, "optimizer.allocator": allocator}
    plan = optimizer.optimize(load_case("paper", capped))
    assert (plan.rate_bps_hz, plan.upper_bound_bps_hz) == pytest.approx((0.37, 0.37), rel=1e-6)
    assert [link.bandwidth_fraction for link in plan.links] == pytest.approx([0.05] * 20)
    assert plan.notes == []


def test_without_a_cap_the_plan_says_what_it_needs():
    (note,) = best_plan("paper").to_dict()["notes"]
    assert "17.8 bit/s/Hz" in note
    assert chain({"channel.reference_gain_db": -60})[1].notes == []


def test_a_margin_on_every_link_is_a_weaker_channel():
    plan = best_plan("corridor")

    def rate(overrides):
        return optimizer.allocate(
            with_overrides(plan.scenario, overrides), plan.positions_m
        ).rate_bps_hz

    both = rate({"channel.margin_db": 4, "channel.air_margin_db": 4})
    assert both == pytest.approx(rate({"channel.reference_gain_db": -34}))
    assert both < rate({"channel.margin_db": 4}) < rate({"channel.air_margin_db": 4}) < rate({})
    assert rate({"channel.shadowing_db": 4, "channel.availability": 0.9}) == pytest.approx(
        rate({"channel.margin_db": 4 * 1.2815516})
    )


@pytest.mark.slow
@pytest.mark.parametrize(("sigma_m", "outage"), [(1, 0.01), (8, 0.01), (3, 1e-4)])
def test_each_link_holds_the_margin_that_its_hover_error_needs(sigma_m, outage):
    """Against Monte Carlo over the errors, with SciPy's distributions."""
    overrides = {"uavs.position_error_m": sigma_m, "channel.outage": outage}
    scenario = from_ends([[[0, 0], [900, 0]]], 2, overrides)
    places_m = {"S1": [0, 0, 0], "U1": [0, 0, 40], "U2": [860, 0, 60], "D1": [900, 0, 0]}
    plan, rng = (
        optimizer.allocate(scenario, [places_m["U1"], places_m["U2"]]),
        np.random.default_rng(0),
    )
    assert [link.label for link in plan.links] == ["S1->U1", "U1->U2", "U2->D1"]
    for link in plan.links:
        snr_at_1m = scenario.snr_per_watt_at_1m * link.power_w / link.bandwidth_fraction
        least_gain = (2**link.efficiency_bps_hz - 1) / snr_at_1m
        offset_m = np.subtract(places_m[link.receiver], places_m[link.sender])
        if link.on_ground:
            errors = 1.7 * rng.normal(size=(200_000, 3))  # wider, to reach the rare ones
            offset_m = offset_m + sigma_m * errors
            length_m = np.linalg.norm(offset_m, axis=1)
            kappa = 1000 ** (np.arcsin(np.abs(offset_m[:, 2]) / length_m) / (np.pi / 2))
            found = stats.ncx2.cdf(2 * (kappa + 1) * least_gain * length_m**2.5, 2, 2 * kappa)
            found *= (stats.norm.pdf(errors) / stats.norm.pdf(errors, scale=1.7)).prod(axis=1)
            assert 0.9 * outage < found.mean() < outage + 3 * stats.sem(found)
        else:
            variance = 2 * sigma_m**2
            found = stats.ncx2.sf(1 / least_gain / variance, 3, offset_m @ offset_m / variance)
            assert found == pytest.approx(outage / 10, rel=0.2)


@pytest.mark.slow
def test_the_search_allows_for_position_error():
    still = optimizer.optimize(load_case("intra-cluster"))
    windy = with_overrides(still.scenario, {"uavs.position_error_m": 20})
    aware, unaware = optimizer.optimize(windy), optimizer.allocate(windy, still.positions_m)
    assert still.rate_bps_hz > aware.rate_bps_hz > 1.02 * unaware.rate_bps_hz


def test_the_simulated_hover_error_follows_the_planned_one():
    def simulated_m(scenario):
        return scenario.simulation.hover_sigma_m

    planned = scenarios.load("paper", {"uavs.position_error_m": 2})
    assert simulated_m(planned) == 2
    assert simulated_m(with_overrides(planned, {"uavs.position_error_m": 3})) == 3
    calm = scenarios.load("paper", {"simulation.hover_sigma_m": 0, "uavs.position_error_m": 2})
    assert simulated_m(calm) == simulated_m(with_overrides(calm, {"uavs.position_error_m": 3})) == 0


DEPARTURES = [
    {"radio.antenna_height_m": 2},
    {"pairs.2.destination_height_m": 20},
    {"radio.max_efficiency_bps_hz": 7.4},
    {"uavs.position_error_m": 1},
]


@pytest.mark.parametrize("setting", DEPARTURES, ids=str)
def test_the_papers_methods_honour_a_setting_or_refuse_it_by_name(setting):
    few = {"optimizer.random_placements": 5, "optimizer.gibbs_iterations": 1}
    for method in ("bcd", "bcd-multistart", "igs-bcd-published"):
        with pytest.raises(ScenarioError, match=next(iter(setting)).rpartition(".")[2]):
            optimizer.optimize(load_case("paper", setting | {"optimizer.method": method}))
    for method in ("random", "gibbs"):
        plan = optimizer.optimize(
            load_case("paper", QUICK | few | setting | {"optimizer.method": method})
        )
        assert_feasible(plan)
        assert plan.search.trace[-1].best_bps_hz == pytest.approx(plan.rate_bps_hz, rel=2e-3)


@pytest.mark.slow
def test_the_papers_methods_honour_margins():
    def rate(overrides):
        base = {"optimizer.method": "bcd", "optimizer.bound_effort": 0}
        return optimizer.optimize(load_case("paper", base | overrides)).rate_bps_hz

    assert rate({"channel.margin_db": 5, "channel.air_margin_db": 5}) == pytest.approx(
        rate({"channel.reference_gain_db": -35}), rel=1e-3
    )


def test_the_papers_allocator_refuses_a_cap():
    scenario, plan = chain({"radio.max_efficiency_bps_hz": 7.4})
    with pytest.raises(ScenarioError, match=r"max_efficiency_bps_hz = 7\.4"):
        optimizer.allocate(scenario, plan.positions_m, "sca")


def test_blockage_on_top_of_a_steep_path_loss_is_warned_of():
    (warning,) = chain({"channel.environment": "urban"})[1].warnings
    assert "13.5 dB more at 500 m" in warning
    assert not chain({"channel.environment": "urban", "channel.path_loss_exponent": 2})[1].warnings


@pytest.mark.parametrize(
    ("antenna_m", "across_m", "warns"),
    [(0, 22_400, 0), (0, 22_700, 1), (4, 30_700, 0), (4, 31_000, 1)],
)
def test_a_link_beyond_the_radio_horizon_is_warned_of(antenna_m, across_m, warns):
    """The horizon is 4.12 km for each square root of a metre of height."""
    scenario = from_ends([[[0, 0], [across_m, 0]]], 1, {"radio.antenna_height_m": antenna_m})
    warnings = optimizer.allocate(scenario, [[0, 0, 30]]).warnings
    assert sum("radio horizon" in warning for warning in warnings) == warns
