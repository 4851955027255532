"""Plans over terrain: their budgets from first principles, and the search."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

import optimizer
import scenarios
from optimizer.access.fdma.allocation.native import NativeAllocator
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts import layout_for, over_terrain
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.terrains import bullington, grid, heights, hills, over, profile, raster_of, wall, write

ACROSS = [((-1500, -300), (1500, 200)), ((-1200, 600), (1500, 200))]
QUICK = {"optimizer.effort": 0.2}


@pytest.fixture(scope="module")
def walled(tmp_path_factory):
    return raster_of(wall, tmp_path_factory.mktemp("map") / "wall.tif")


def assert_true_to_the_ground(plan, path):
    """Every link of `plan.json` runs at its capacity, worked out here from the raster."""
    data = plan.to_dict()
    nodes = {node["id"]: node for node in data["uavs"] + data["nodes"]}
    for link in data["links"]:
        ends = [nodes[link[end]] for end in ("from", "to")]
        start_m, end_m = (
            np.array(end["position_m"]) for end in ends[:: -1 if "D" in link["to"] else 1]
        )
        along_m, ground_m = profile(path, start_m, end_m)
        assert sorted(end["ground_m"] for end in ends) == pytest.approx(
            sorted(ground_m[[0, -1]]), abs=0.01
        )
        start_m[2], end_m[2] = start_m[2] + ground_m[0], end_m[2] + ground_m[-1]
        loss_db, clearance_m = bullington(along_m, ground_m, start_m[2], end_m[2])
        assert link["diffraction_db"] == pytest.approx(loss_db, abs=0.3)
        assert link["clearance_m"] == pytest.approx(clearance_m, abs=0.3)
        length_m, fade = np.linalg.norm(end_m - start_m), 1.0
        if link["from"][0] != link["to"][0]:
            degrees = max(np.degrees(np.arcsin((end_m[2] - start_m[2]) / length_m)), 0)
            kappa = 10 ** (degrees / 30) if clearance_m > 0 else 0
            fade = stats.rice(np.sqrt(2 * kappa)).ppf(0.01) ** 2 / (2 * kappa + 2)
        gain = (299_792_458 / (4 * np.pi * 900e6 * length_m)) ** 2 / 10 ** (
            link["diffraction_db"] / 10
        )
        noise_w = 10 ** ((-169 + 8.2 - 30) / 10) * 10e6 * link["bandwidth_fraction"]
        needed = np.expm1(np.log(2) * link["rate_bps_hz"] / link["bandwidth_fraction"])
        assert link["power_w"] * gain * fade / noise_w == pytest.approx(needed, rel=1e-3)
    return data["links"]


def test_links_through_the_ground_lose_their_diffraction_and_are_rayleigh(walled):
    plan = optimizer.allocate(over(walled, ACROSS, 2), [[-900, 0, 50], [-400, 900, 120]])
    links = assert_true_to_the_ground(plan, walled)
    assert {link["clearance_m"] > 0 for link in links} == {True, False}
    assert plan.to_dict()["terrain"]["hidden_nodes"] == ["D1", "D2"]
    assert any(
        "1 site(s) are cut off" in warning and "D1 (" in warning for warning in plan.warnings
    )


def test_one_uav_does_as_well_as_every_point_of_a_grid(walled):
    scenario = over(walled, ACROSS, 1, QUICK)
    plan, layout = optimizer.optimize(scenario), layout_for(scenario, model_for(scenario))
    assert_true_to_the_ground(plan, walled)
    allocator = NativeAllocator(layout.weights, 1)
    best = max(
        allocator.solve(layout.gains(np.array([[x, y, 120.0]])), 1e-6).rate
        for x in np.linspace(-600, 600, 41)
        for y in np.linspace(-2000, 2500, 91)
    )
    assert plan.rate_bps_hz >= best / np.log(2) and plan.bound is None and plan.warnings == ()
    flat = optimizer.optimize(with_overrides(scenario, {"terrain": None}))
    assert optimizer.allocate(scenario, flat.positions_m).rate_bps_hz < plan.rate_bps_hz / 100


@pytest.mark.slow
def test_a_fleet_brings_every_site_into_sight_and_a_seed_gives_one_plan(tmp_path):
    path = raster_of(hills, tmp_path / "hills.tif")
    ends_m = np.random.default_rng(1).uniform(-2000, 2000, (4, 2, 2))
    plan, again = (optimizer.optimize(over(path, ends_m, 4, QUICK)) for _ in range(2))
    assert max(link["diffraction_db"] for link in assert_true_to_the_ground(plan, path)) < 10
    assert np.array_equal(plan.positions_m, again.positions_m)
    best = [step.best_bps_hz for step in plan.search.trace]
    assert best == sorted(best) and best[-1] == pytest.approx(plan.rate_bps_hz, rel=1e-3)


@pytest.mark.parametrize("method", ["igs-bcd", "random", "gibbs"])
def test_zones_separation_and_the_edge_of_the_map(tmp_path, method):
    values = heights(wall, grid())
    values[:50] = np.nan  # the pass and all north of it
    limits = {
        "no_fly_zones": [{"center": [0, 0], "radius_m": 700}],
        "uavs.min_separation_m": 1500,
        "optimizer.method": method,
        "optimizer.random_placements": 20,
        "optimizer.gibbs_iterations": 3,
    }
    scenario = over(write(tmp_path / "a.tif", values), ACROSS, 3, QUICK | limits)
    plan = optimizer.optimize(scenario)
    x_m, y_m, _ = plan.positions_m.T
    assert np.hypot(x_m, y_m).min() >= 700 and y_m.max() < 950
    assert pdist(scenario.ground.above_sea_m(plan.positions_m)).min() >= 1500
    assert method != "igs-bcd" or plan.rate_bps_hz > 0.5


@pytest.mark.slow
def test_a_fleet_that_is_too_small_says_whom_to_give_up():
    scenario = scenarios.load("ridge", {"uavs.count": 2, **QUICK})
    warnings = optimizer.optimize(scenario).warnings
    assert any("cut off by the ground" in warning for warning in warnings)
    advice = next(warning for warning in warnings if "giving up" in warning)
    kept = [pair for pair in scenario.to_dict()["pairs"] if pair["name"] not in advice]
    assert len(kept) >= 4
    assert optimizer.optimize(with_overrides(scenario, {"pairs": kept})).rate_bps_hz > 0.01


def test_a_search_is_the_same_on_any_number_of_cores(monkeypatch, tmp_path):
    sites_m = np.random.default_rng(0).uniform(-1500, 1500, (5, 2))
    ends_m = [(site_m, sites_m[0]) for site_m in sites_m[1:]]
    scenario = over(raster_of(hills, tmp_path / "hills.tif"), ends_m, 2, {"optimizer.effort": 0.02})
    monkeypatch.setattr(over_terrain, "WORK_FOR_A_CORE", 1)
    parts, update, plans = set(), over_terrain._update, []
    monkeypatch.setattr(over_terrain, "_update", lambda *a: parts.add(a[7:9]) or update(*a))
    for cores in (1, 3):
        monkeypatch.setattr("optimizer.compiled.own_cores", lambda cores=cores: cores)
        plans.append(optimizer.optimize(scenario))
    assert {(0, 5), (0, 1), (1, 3), (3, 5)} <= parts
    assert plans[0].links == plans[1].links
    np.testing.assert_array_equal(plans[0].positions_m, plans[1].positions_m)


def test_a_margin_is_planned_for_and_recorded(walled):
    plans = [
        optimizer.allocate(over(walled, ACROSS, 1, {"terrain.margin_m": margin_m}), [[0, 1200, 30]])
        for margin_m in (0, 25)
    ]
    bare, careful = (plan.to_dict()["links"] for plan in plans)
    assert [link["diffraction_db"] for link in careful] == [link["diffraction_db"] for link in bare]
    assert max(link["terrain_margin_db"] for link in careful) > 3
    assert plans[1].rate_bps_hz < 0.9 * plans[0].rate_bps_hz


def test_a_model_of_ones_own_meets_the_same_ground(walled):
    class Papers(optimizer.ChannelModel):
        reciprocal = True

        def mean_gain_db(self, sender_m, receiver_m, air):
            length_m = np.linalg.norm(receiver_m - sender_m, axis=-1)
            return 20 * np.log10(299_792_458 / (4 * np.pi * 900e6 * length_m))

        def fading(self, sender_m, receiver_m, air):
            offset_m = receiver_m - sender_m
            degrees = np.degrees(np.arcsin(offset_m[:, 2] / np.linalg.norm(offset_m, axis=-1)))
            kappa = 10 ** (degrees.clip(0) / 30)
            return None if air else stats.ncx2(2, 2 * kappa, scale=1 / (2 * kappa + 2))

    scenario, positions_m = over(walled, ACROSS, 2), [[-900, 0, 50], [-400, 900, 120]]
    assert_true_to_the_ground(optimizer.allocate(scenario, positions_m, channel=Papers()), walled)


def test_3gpps_heights_are_above_the_ground(tmp_path):
    model = {"channel.model": "3gpp-umi-av", "radio.antenna_height_m": 20}
    plateau = over(raster_of(lambda x, y: 2000 + 0 * x, tmp_path / "a.tif"), ACROSS, 1, model)
    high, flat = (
        optimizer.allocate(scenario, [[0, 0, 100]])
        for scenario in (plateau, with_overrides(plateau, {"terrain": None}))
    )
    assert high.rate_bps_hz == pytest.approx(flat.rate_bps_hz, rel=1e-6) and high.warnings == ()


def test_what_cannot_be_planned_says_why(walled):
    with pytest.raises(ScenarioError, match=r"cannot plan for terrain\.file"):
        optimizer.optimize(over(walled, overrides={"optimizer.method": "bcd"}))
    for x_m in (9000, 1e8):
        with pytest.raises(ScenarioError, match=r"U1 at .* outside the elevation data"):
            optimizer.allocate(over(walled), [[x_m, 0, 50]])
    beyond_the_window = optimizer.allocate(over(walled), [[0, 5000, 50]])
    assert beyond_the_window.to_dict()["uavs"][0]["ground_m"] == pytest.approx(900, abs=0.1)


def test_a_plan_opens_whole_without_its_map(tmp_path):
    path = raster_of(wall, tmp_path / "a.tif")
    plan = optimizer.allocate(over(path, ACROSS, 2), [[0, 0, 50], [0, 4500, 120]])
    plan.save(tmp_path / "plan.json")
    path.unlink()
    opened = optimizer.load_plan(tmp_path / "plan.json")
    assert json.dumps(opened.to_dict()) == json.dumps(plan.to_dict())
