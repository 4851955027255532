"""The diffraction loss against closed forms, and profiles against a second way to cut them."""

import numpy as np
import pytest
from hypothesis import given
from scipy import special

from optimizer.terrain.diffraction import EFFECTIVE_EARTH_RADIUS_M, Wave, delta_bullington
from optimizer.terrain.obstacles import Obstacles
from optimizer.terrain.profiles import MARGIN_RAMP_M, Sampling
from tests.cases import seeds
from tests.terrains import bullington, hills, over, profile, raster_of


def loss_db(wave, along_m, ground_m, start_m, end_m):
    ground_m = np.array(ground_m, float)
    return delta_bullington(wave, np.array(along_m, float), ground_m, ground_m, start_m, end_m)


@pytest.mark.parametrize("nu", [-0.7, -0.3, 0, 0.5, 1, 2.4, 10])
def test_a_knife_edge_loses_what_fresnels_integral_says(nu):
    near_m, far_m, wavelength_m = 3000, 7000, 0.2998 / 2
    edge_m = 900 + nu * np.sqrt(wavelength_m / 2 / (1 / near_m + 1 / far_m))
    along_m = [0, near_m - 1, near_m, near_m + 1, near_m + far_m]
    found_db, found_nu = loss_db(Wave(2.0, 1e15), along_m, [0, 0, edge_m, 0, 0], 900.0, 900.0)
    sine, cosine = special.fresnel(nu)
    knife_db = -10 * np.log10(((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2)
    assert found_nu == pytest.approx(nu, abs=1e-6)
    # The Recommendation adds an allowance for a real hill, and its formula is a fit.
    assert found_db == pytest.approx(knife_db + 10.2 * -np.expm1(-knife_db / 6), abs=0.3)


def test_two_edges_count_as_the_one_where_their_horizons_meet():
    along_m, wave = np.arange(0, 10_001, 500), Wave(1.0, 1e15)
    two, one = np.zeros((2, len(along_m)))
    two[[4, 16]], one[10] = 1040, 1100
    assert loss_db(wave, along_m, two, 1e3, 1e3) == pytest.approx(
        loss_db(wave, along_m, one, 1e3, 1e3)
    )


@pytest.mark.parametrize(
    ("carrier_ghz", "length_m", "start_m", "end_m"),
    [(0.9, 60e3, 2.0, 30.0), (0.15, 90e3, 10.0, 50.0), (2.4, 100e3, 30.0, 120.0)],
)
def test_a_smooth_sphere_loses_what_focks_series_says(carrier_ghz, length_m, start_m, end_m):
    """The residue series for horizontal polarisation, which the Recommendation's formulas fit."""
    wavenumber = 2 * np.pi * carrier_ghz / 0.2998
    scale = (wavenumber * EFFECTIVE_EARTH_RADIUS_M / 2) ** (1 / 3)
    x, turn = scale * length_m / EFFECTIVE_EARTH_RADIUS_M, np.exp(1j * np.pi / 3)
    zeros, _, _, slopes = special.ai_zeros(8)
    gains = [
        special.airy(zeros + wavenumber * h / scale / turn)[0] / slopes for h in (start_m, end_m)
    ]
    field = (
        2 * np.sqrt(np.pi * x) * abs((np.exp(-1j * x * zeros * turn) * gains[0] * gains[1]).sum())
    )
    along_m = np.linspace(0, length_m, 500)
    found_db, _ = loss_db(
        Wave(carrier_ghz, is_vertical=False), along_m, 0 * along_m, start_m, end_m
    )
    assert found_db == pytest.approx(-20 * np.log10(field), abs=1.5)


def test_a_plain_costs_nothing_nearby_and_much_far_away():
    def over_a_plain_db(length_m):
        along_m = np.linspace(0, length_m, 2000)
        return loss_db(Wave(0.9), along_m, 0 * along_m + 40, 42.0, 160.0)[0]

    losses_db = [over_a_plain_db(length_m) for length_m in (1e3, 10e3, 20e3, 50e3)]
    assert losses_db[0] == 0 and losses_db == sorted(losses_db) and losses_db[2] > 6


@pytest.fixture(scope="module")
def landscape(tmp_path_factory):
    path = raster_of(hills, tmp_path_factory.mktemp("map") / "hills.tif")
    return path, Obstacles.of(over(path))


def random_link(seed, ground, count=None):
    rng = np.random.default_rng(seed)
    ends_m = rng.uniform([-2500, -2500, 30], [2500, 2500, 400], (2, count or 1, 3))
    ends_m[0, :, 2] /= 15
    return ground.above_sea_m(ends_m if count else ends_m[:, 0])


@given(seeds)
def test_a_link_loses_what_a_plain_cut_along_the_geodesic_says(landscape, seed):
    path, obstacles = landscape
    start_m, end_m = random_link(seed, obstacles.ground)
    expected_db, clearance_m = bullington(*profile(path, start_m, end_m), start_m[2], end_m[2])
    found = obstacles.between(start_m, end_m, air=False)
    # With so low an antenna the smooth sphere may add a little.
    assert -0.1 < found.loss_db.item() - expected_db < (0.1 if start_m[2] > 1200 else 1)
    assert found.blocked.item() == (clearance_m < 0)
    assert obstacles.side_view(start_m, end_m, False).clearance_m == pytest.approx(
        clearance_m, abs=0.3
    )


def test_finer_profiles_change_nothing_and_coarse_ones_would(landscape):
    obstacles = landscape[1]
    ends_m = random_link(0, obstacles.ground, 2000)
    finest_db = obstacles.between(*ends_m, False, Sampling(0.1, 0.01, 1.0, True)).loss_db
    errors_db = [
        np.abs(obstacles.between(*ends_m, False, sampling).loss_db - finest_db).max()
        for sampling in (obstacles.fine, obstacles.rough)
    ]
    assert errors_db[0] < 0.1 and errors_db[1] > 1


def test_a_link_between_uavs_is_the_same_both_ways(landscape):
    one_m, other_m = random_link(1, landscape[1].ground, 200)
    there, back = (
        landscape[1].between(*ends, True) for ends in ((one_m, other_m), (other_m, one_m))
    )
    assert np.array_equal(there.loss_db, back.loss_db) and 0 < there.blocked.mean() < 1


def test_a_margin_never_helps_and_fades_out_at_the_antenna(landscape):
    mapped = landscape[1]
    planned, ends_m = mapped.with_margin(10.0), random_link(2, mapped.ground, 500)
    further_db = planned.between(*ends_m, False).loss_db - mapped.between(*ends_m, False).loss_db
    assert further_db.min() > -0.01 and further_db.max() > 5
    ends_m = mapped.ground.above_sea_m([[0, 0, 2], [2000, 0, 100]])
    on_ground, in_air = (planned.side_view(*ends_m, air) for air in (False, True))
    margin_m = on_ground.top_m - on_ground.ground_m
    assert margin_m[0] == 0 and margin_m[on_ground.along_m >= MARGIN_RAMP_M] == pytest.approx(10)
    assert in_air.top_m - in_air.ground_m == pytest.approx(10)
    overhead_m = mapped.ground.above_sea_m([30, 0, 100])
    assert planned.between(ends_m[0], overhead_m, False).loss_db == 0


@given(seeds)
def test_a_cut_is_given_up_only_where_the_link_loses_more_than_it_may(landscape, seed):
    rng, plain = np.random.default_rng(seed), landscape[1]
    ends_m, most_db = random_link(seed, plain.ground, 300), rng.uniform(-5, 45, 300)
    for obstacles in (plain, plain.with_margin(10), plain.with_error(rng.normal(0, 5, (9, 9)))):
        whole_db = obstacles.between(*ends_m, False).loss_db
        found_db = obstacles.up_to(most_db).between(*ends_m, False).loss_db
        is_given_up = found_db != whole_db
        assert is_given_up.any() and not is_given_up.all()
        assert (np.minimum(whole_db, found_db) > most_db)[is_given_up].all()
