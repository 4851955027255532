"""The [coverage] table, and the spots that stand for it."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from scenarios import ScenarioError
from scenarios.place.area import Region
from scenarios.unused import unused_keys
from tests.areas import flat, flat_data, square

PAIR = {"source": [0, 0], "destination": [90, 0]}


@given(st.integers(0, 10**6))
def test_even_spots_give_any_part_of_any_polygon_its_share(seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(12) + rng.random(12)) * np.pi / 6
    corners_m = rng.uniform(200, 3000, (12, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    corners_m *= [1, 10 ** rng.uniform(-2, 0)]  # down to a sliver
    polygon, part = shapely.Polygon(corners_m), shapely.Point(rng.normal(0, 300, 2)).buffer(900)
    region = Region(flat(polygon=corners_m.tolist()).coverage)
    spots_m = region.even_m(4000, rng)
    assert region.size == pytest.approx(polygon.area, rel=1e-3)
    assert shapely.contains_xy(polygon.buffer(0.1), *spots_m.T).all()
    share = shapely.contains_xy(part, *spots_m.T).mean()
    assert share == pytest.approx((polygon & part).area / polygon.area, abs=0.008)


def test_holes_are_left_out_and_an_overlap_counts_once():
    more = [{"polygon": square(500, 0, 1000)}]
    area = flat(polygon=square(0, 0, 1000), holes=[square(100, 100, 200)], more=more).coverage
    region = Region(area)
    assert region.size == pytest.approx(1.5e6 - 4e4)
    assert not ((region.even_m(5000) > 100) & (region.even_m(5000) < 300)).all(axis=1).any()


def test_spots_follow_a_track_in_order_and_a_repeated_point_is_harmless():
    region = Region(flat(track=[[0, 0], [300, 0], [300, 0], [300, 100]]).coverage)
    assert region.even_m(4) == pytest.approx(np.array([[50, 0], [150, 0], [250, 0], [300, 50]]))


def test_degrees_are_projected_and_stored_whole():
    def place(lat, lon):
        return {"lat": lat, "lon": lon}

    across = [place(-17, 179.99), place(-17, -179.99)]
    data = flat_data(track=across, more=[{"track": [place(-17.01, 180), place(-17.02, 180)]}])
    scenario = scenarios.from_dict(data, {"coverage.base": place(-17, 180)})
    assert Region(scenario.coverage).size == pytest.approx(2130 + 1107, abs=3)
    assert scenarios.from_dict(scenario.to_dict()) == scenario


def test_an_aircraft_may_fly_from_the_base_by_its_name():
    changes = {"coverage.base": [7, 8], "aircraft.endurance_min": 30, "bases": ["base"]}
    assert flat(overrides=changes).bases[0].position == (7, 8)


def test_keys_for_traffic_are_named_as_unused_without_pairs():
    changes = {"traffic.model": "poisson", "simulation.slots": 9, "coverage.pair_rate_bps": 1}
    assert set(unused_keys(flat(overrides=changes), False)) == set(changes)
    assert not unused_keys(flat(overrides=changes | {"pairs": [PAIR]}), False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"coverage.track": [[0, 0], [9, 9]]}, "either polygon or track"),
        ({"coverage.polygon": [[0, 0], [9, 9], [9, 0], [0, 9]]}, "crosses itself"),
        ({"coverage.polygon": None, "coverage.track": [[5, 5]]}, "track has 1 point"),
        ({"coverage.polygon": None, "coverage.track": [[5, 5], [5, 5]]}, "stays at one point"),
        ({"coverage.more": [{"track": [[0, 0], [9, 9]]}]}, r"more\[1\] is not a polygon"),
        ({"coverage.base": None}, "coverage.base is missing"),
        ({"coverage.base": [2e5, 0]}, "coverage and .* span 203 km"),
        ({"coverage.least_rate_bps": 5e6}, r"no link carries over 4e\+06"),
        ({"radio.access": "fdma"}, "coverage.least_rate_bps is missing"),
        ({"pairs": [PAIR]}, "coverage.pair_rate_bps is missing"),
        ({"coverage": False}, r"add a \[\[pairs\]\] table, or a \[coverage\]"),
    ],
)
def test_a_fault_is_named(changes, words):
    with pytest.raises(ScenarioError, match=words):
        flat(overrides=changes)


def test_an_area_beyond_the_elevation_data_is_refused():
    with pytest.raises(ScenarioError, match=r"a point of coverage\.polygon, .* is outside"):
        scenarios.load("search", {"coverage.polygon.3": {"lat": 36.59, "lon": -84.6}})
