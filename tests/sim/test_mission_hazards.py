"""What could lose an aircraft over terrain: each warning appears when it should, and only then."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optimizer
from tests.missions import home, over_ground_m, route
from tests.terrains import grid, heights, hills, over, raster_of, sampled_m, write


def plain(x_m, y_m):
    return 200 + 0 * x_m


def crest(x_m, y_m):
    return 200 + (500 - np.abs(x_m) * 0.6).clip(0)


def sound(x_m, y_m):
    return 20 - (300 - np.abs(x_m) * 0.3).clip(0)


def basin(x_m, y_m):
    return -400 + 0.01 * x_m


@pytest.fixture
def fly(cli):
    """From (-1500, -300). Returns the command's outcome, and the mission above sea level."""

    def run(landscape, *options, point_m=(1500, 200, 100), **keys):
        path = raster_of(landscape, "map.tif") if callable(landscape) else landscape
        scenario = over(path, overrides={"terrain.margin_m": 10} | keys)
        optimizer.allocate(scenario, [point_m]).save("plan.json")
        flags = ["--format", "waypoints", "--home", home(), "--out", "out", "--force", "--json"]
        outcome = cli("export", "plan.json", *flags, *options)
        return outcome, route(Path("out/U1.waypoints")) if outcome.status == 0 else None

    return run


def test_a_mission_over_a_plain_has_no_warning(fly):
    outcome, _ = fly(plain)
    assert outcome.err == "" and outcome.json()["missions"][0]["return_height_m"] == 30


def test_a_return_into_a_crest_is_warned_of_with_the_height_that_clears_it(fly):
    outcome, _ = fly(crest, point_m=(1500, 200, 30))
    height_m = outcome.json()["missions"][0]["return_height_m"]
    assert 530 <= height_m <= 533 and f"{height_m} m for U1" in outcome.err
    assert "hits the ground (470 m too low)" in outcome.err and "breaks the ceiling" in outcome.err
    assert outcome.json()["warnings"][0] in outcome.err
    assert "RTL_ALT_M" in outcome.err and "RTL_RETURN_ALT" in outcome.err
    assert "RTL_ALT_M" not in fly(crest, "--firmware", "px4")[0].err
    assert "failsafe" not in fly(crest, point_m=(-100, 200, 100))[0].err  # on the near slope
    assert "ceiling" not in fly(crest, **{"uavs.altitude_m": [30, 600]})[0].err


def straight_returns_m(items):
    """From every 10 m of a mission: its height, and the highest ground on the way home."""
    starts = np.vstack([np.linspace(start, end, 80) for start, end in pairwise(items)])
    ways = np.linspace(items[0, :2], starts[:, :2], 800)
    ground_m = sampled_m("map.tif", ways[..., 0].ravel(), ways[..., 1].ravel())
    return starts[:, 2], ground_m.reshape(800, -1).max(axis=0)


@pytest.mark.slow
@settings(max_examples=6)
@given(seed=st.integers(0, 999))
def test_return_heights_round_random_zones_match_brute_force(fly, seed):
    rng = np.random.default_rng(seed)
    zone = {"center": rng.uniform(-300, 300, 2).tolist(), "radius_m": rng.uniform(200, 900)}
    point_m = (2000, rng.uniform(-1500, 1500), rng.uniform(30, 120))
    outcome, items = fly(hills, "--firmware", "px4", point_m=point_m, no_fly_zones=[zone])
    home_m = sampled_m("map.tif", *items[0, :2]).item()
    flying_m, highest_m = straight_returns_m(items)
    needed_m = highest_m.max() + 30 - home_m
    assert needed_m <= outcome.json()["missions"][0]["return_height_m"] <= needed_m + 8
    least_m = (np.maximum(flying_m, home_m + 30) - highest_m).min()
    assert min(abs(least_m), abs(least_m - 30)) < 3 or (
        ("hits the ground" in outcome.err) == (least_m < 0)
        and ("default return height" in outcome.err) == (least_m < 30)
    )


def test_a_return_over_a_void_is_warned_of(fly):
    def plain_with_void(x_m, y_m):
        return np.where((abs(x_m + 150) < 1000) & (abs(y_m - 2600) < 1100), np.nan, 200)

    holed = heights(plain_with_void, grid())
    zone = {"polygon": [[-1300, 1350], [1000, 1350], [1000, 3850], [-1300, 3850]]}
    keys = {"point_m": (1200, 4400, 100), "no_fly_zones": [zone]}
    assert "ground that is outside the elevation data" in fly(write("a.tif", holed), **keys)[0].err
    assert "outside the elevation data" not in fly(plain, **keys)[0].err


def test_the_barometer(fly):
    def slope(x_m, y_m):
        return 1000 + 0.2 * x_m  # the hover is 700 m above home, and 5% of that is 35 m

    said = fly(slope)[0].err
    assert "may fly into the ground, up to 35 m" in said and "links of U1 may break" in said
    assert "EK3_SRC1_POSZ = 3" in said
    assert "into the ground" not in fly(slope, "--clearance-m", 40)[0].err
    assert fly(slope, "--clearance-m", 40, **{"terrain.margin_m": 36})[0].err == ""
    assert fly(slope, "--firmware", "px4")[0].err == ""
    assert "barometer" in fly(lambda x, y: 2000 - slope(x, y))[0].err  # below home


def test_no_mission_follows_the_sea_floor(fly):
    outcome, items = fly(sound)
    assert items[:, 2].min() > 30 and "terrain.water_level_m = 0" in outcome.err
    outcome, items = fly(sound, **{"terrain.water_level_m": 0})
    assert items[:, 2].min() > 30 and outcome.err == ""
    assert fly(sound, point_m=(-1400, 900, 50))[0].err == ""  # it stays over the land


def test_a_hover_under_water_is_refused(fly):
    outcome, _ = fly(sound, point_m=(0, 0, 100))
    assert outcome.status == 2 and "hover at -180 m" in outcome.err
    assert fly(sound, "--water-level-m", 0, point_m=(0, 0, 100))[0].status == 2
    _, items = fly(sound, point_m=(0, 0, 100), **{"terrain.water_level_m": 0})
    assert items[-1, 2] == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize(
    ("options", "keys"), [((), {"terrain.water_level_m": -450}), (("--water-level-m", -450), {})]
)
def test_land_below_the_sea_is_flown_once_it_is_called_land(fly, options, keys):
    refused, _ = fly(basin)
    assert refused.status == 2 and "415 m below sea level" in refused.err
    outcome, items = fly(basin, *options, **keys)
    flown_m = over_ground_m("map.tif", items)
    assert outcome.err == "" and flown_m.min() > 30 and flown_m.max() < 120


def test_doubts_about_the_map_reach_the_crew(fly):
    holed = heights(lambda x, y: np.where(np.hypot(x, y) < 200, np.nan, 200), grid())
    assert "can miss a summit" in fly(write("holed.tif", holed))[0].err
    coarse = write("coarse.tif", np.full((121, 121), 200.0), grid(side=1 / 240))
    assert "cells are 463 m long" in fly(coarse)[0].err
    assert (
        "By terrain.error_m, the ground may be 40 m" in fly(plain, **{"terrain.error_m": 20})[0].err
    )
    assert fly(plain, "--clearance-m", 40, **{"terrain.error_m": 20})[0].err == ""


def test_a_uav_that_hovers_over_home(fly):
    outcome, _ = fly(plain, "--home", home(0, 0), point_m=(0, 0, 100))
    (mission,) = outcome.json()["missions"]
    assert (outcome.err, mission["distance_m"], mission["return_height_m"]) == ("", 0, 30)


def test_a_home_that_the_water_level_covers_is_pointed_out(fly):
    def polder(x_m, y_m):
        return -6 + 0 * x_m

    assert "Home is taken to be on the water" in fly(polder, **{"terrain.water_level_m": 0})[0].err
    assert fly(polder, **{"terrain.water_level_m": -7})[0].err == ""
