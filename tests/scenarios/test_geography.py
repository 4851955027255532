import math

import pytest
from pyproj import Geod

import scenarios


@pytest.mark.parametrize(
    ("lat", "lon"), [(43.6, 3.9), (-16.8, 179.99), (78.2, 15.6), (89.95, 0), (0, -0.01)]
)
def test_distances_match_geodesics_everywhere(lat, lon):
    earth = Geod(ellps="WGS84")
    places = [earth.fwd(lon, lat, bearing, 30e3)[:2] for bearing in (10, 100, 190, 250)]
    points = [{"lat": y, "lon": x} for x, y in places]
    pairs = [
        {"source": points[0], "destination": points[1]},
        {"source": points[2], "destination": points[3]},
    ]
    scenario = scenarios.from_dict({"uavs": {"count": 1}, "pairs": pairs})
    for pair, start, end in zip(scenario.pairs, places[::2], places[1::2], strict=True):
        assert math.dist(pair.source, pair.destination) == pytest.approx(
            earth.inv(*start, *end)[2], rel=2e-5
        )
        assert scenario.origin.to_degrees(pair.source) == pytest.approx(start[::-1], abs=1e-8)


def test_x_is_east_and_y_is_north():
    pair = {"source": [0, 0], "destination": {"lat": 0.01, "lon": 0.02}}
    scenario = scenarios.from_dict(
        {"origin": {"lat": 0, "lon": 0}, "uavs": {"count": 1}, "pairs": [pair]}
    )
    assert scenario.pairs[0].destination == pytest.approx((2226.4, 1105.7), abs=0.1)
