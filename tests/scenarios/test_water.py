"""A sea floor, land below the sea, and zeros that are a coast or a void."""

import numpy as np
import pytest
from hypothesis import given, settings

import optimizer
from tests.cases import seeds
from tests.scenarios.rasters import SLOPE, assert_is_the_slope, ground, refusal
from tests.terrains import grid, heights, hills, over, raster_of, write


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sea(depth_m):
    return lambda x_m, y_m: np.maximum(20 - (1200 - abs(x_m)).clip(0) * 3, -depth_m)


def test_a_sea_floor_is_named_until_the_user_says_what_it_is():
    path = raster_of(sea(250), "a.tif")
    (warning,) = ground(path).warnings
    assert "-250 m" in warning and "terrain.water_level_m = 0" in warning
    for level_m, surface_m in ((0, 0), (-300, -250), (12, 12)):
        found = ground(path, water_level_m=level_m)
        assert found.height_m([0, 0]) == pytest.approx(surface_m) and not found.warnings


def test_a_deep_sea_is_no_void_under_a_water_level():
    path = write("a.tif", heights(lambda x, y: np.where(abs(x) < 1200, -3000.0, 20), grid()))
    assert "terrain.water_level_m = 0" in refusal(path)
    assert ground(path, water_level_m=0).height_m([0, 0]) == 0


def test_links_over_water_are_those_over_a_plain_at_its_level():
    plain = raster_of(lambda x, y: sea(250)(x, y).clip(0), "plain.tif")
    floor = raster_of(sea(250), "floor.tif")
    level = {"terrain.water_level_m": 0}
    rates = [
        optimizer.allocate(scenario, [[0, 0, 50]]).rate_bps_hz
        for scenario in (over(plain), over(floor, overrides=level), over(floor))
    ]
    assert rates[0] == rates[1] > 2 * rates[2]


def test_a_small_hole_of_zeros_is_filled():
    holed = SLOPE.copy()
    holed[58:62, 55:60] = 0
    found = ground(write("a.tif", holed))
    assert_is_the_slope(found, within_m=10)
    assert "20 cell(s) of exactly 0" in found.warnings[0]


def test_a_large_hole_of_zeros_is_a_void_even_at_the_edge():
    holed = SLOPE.copy()
    holed[45:, 50:75] = 0
    assert "void too large" in refusal(write("a.tif", holed))
    assert "pit" not in " ".join(ground("a.tif", void_height_m=1000).warnings)
    assert "a pit 9" in ground("a.tif", void_height_m=0).warnings[-1]


def test_another_tile_fills_a_collar_of_zeros():
    collared = SLOPE.copy()
    collared[:, 60:] = 0
    assert_is_the_slope(ground([str(write("a.tif", collared)), str(write("b.tif", SLOPE))]))


@settings(max_examples=15)
@given(seed=seeds)
def test_a_coast_is_no_void_however_steep_and_a_hole_in_the_same_hills_is(seed):
    rng = np.random.default_rng(seed)
    steepness, level_m = rng.uniform(0.05, 2), rng.uniform(750, 1000)
    flooded = (steepness * (heights(hills, grid()) - level_m)).clip(0).round()
    found = ground(write("coast.tif", flooded))
    assert (found.heights_m == 0).any() and "for voids" not in " ".join(found.warnings)
    holed = heights(hills, grid()) - 500
    row, column = rng.integers(45, 70, 2)
    holed[row : row + rng.integers(1, 9), column : column + rng.integers(1, 9)] = 0
    assert ground(write("hole.tif", holed)).heights_m.min() > 150


def test_a_sea_cliff_is_a_coast_but_is_pointed_out():
    found = ground(raster_of(lambda x, y: 80.0 * (abs(x) > 1000), "a.tif"))
    (warning,) = found.warnings
    assert found.height_m([0, 0]) == 0 and "cliffs of up to 80 m" in warning
    assert not ground(raster_of(lambda x, y: 8.0 * (abs(x) > 1000), "b.tif")).warnings
