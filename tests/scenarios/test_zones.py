import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

import optimizer
import scenarios
from scenarios import ScenarioError
from scenarios.place.zones import Zone

EARTH = Geod(ellps="WGS84")


def ring(*corners):
    return [{"lat": lat, "lon": lon} for lon, lat in corners]


def box(west, south, east, north):
    return ring((west, south), (east, south), (east, north), (west, north))


def around(lat, lon, zone, **keys):
    pair = {"source": {"lat": lat, "lon": lon}, "destination": {"lat": lat, "lon": lon + 0.005}}
    return scenarios.from_dict(
        {"uavs": {"count": 1}, "pairs": [pair], "no_fly_zones": [zone]}, keys
    )


@given(st.floats(-75, 75), st.sampled_from([11.4, 179.99, -180]), st.floats(0.01, 8))
def test_an_edge_along_a_parallel_stays_on_it(lat, lon, half_deg):
    west, east = ((lon + side * half_deg + 180) % 360 - 180 for side in (-1, 1))
    scenario = around(lat, lon, {"polygon": box(west, lat, east, lat + 1)})
    lons = lon + np.linspace(-0.9, 0.9, 41) * min(half_deg, 1)
    on_edge_m = scenario.origin.to_metres(np.full(41, lat), lons)
    assert np.abs(scenario.no_fly_zones[0].clearance_m(on_edge_m)).max() < 0.01


@pytest.mark.slow
def test_a_uav_keeps_south_of_a_long_edge():
    scenario = around(47.2006, 11.395, {"polygon": box(11.07, 47.2, 11.73, 47.4)})
    assert 47.2 - 1e-5 < optimizer.optimize(scenario).to_dict()["uavs"][0]["lat"] < 47.2
    assert scenarios.from_dict(scenario.to_dict()) == scenario


def test_a_wide_circle_holds_the_true_one():
    scenario = around(60, 10, {"center": {"lat": 61, "lon": 10}, "radius_m": 100e3})
    lon, lat, _ = EARTH.fwd([10] * 360, [61] * 360, np.arange(360), [100e3] * 360)
    clear_m = scenario.no_fly_zones[0].clearance_m(scenario.origin.to_metres(lat, lon))
    assert clear_m.min() > -10 and clear_m.max() < 0.1


def test_a_sliver_that_is_sound_in_degrees_is_read():
    corners = ring((9, 47), (9.004, 47), (9.004, 47.01), (9.002, 47 + 1e-8), (9, 47.01))
    for lat in (47, -47):
        polygon = [corner | {"lat": corner["lat"] - 47 + lat} for corner in corners]
        area_m2 = EARTH.polygon_area_perimeter(
            *zip(*((c["lon"], c["lat"]) for c in polygon), strict=True)
        )[0]
        zone = around(lat, 9, {"polygon": polygon}).no_fly_zones[0]
        assert zone.shape().area == pytest.approx(area_m2, rel=1e-3)


@pytest.mark.slow
def test_a_uav_may_hover_in_a_hole():
    zone = {"polygon": box(8, 46, 10, 48), "holes": [box(9.004, 47.002, 9.01, 47.004)]}
    (uav,) = optimizer.optimize(around(47, 9, zone)).to_dict()["uavs"]
    assert 9.004 < uav["lon"] < 9.01 and 47.002 < uav["lat"] < 47.004
    with pytest.raises(ScenarioError, match="keep its holes inside"):
        around(47, 9, zone | {"holes": [box(11, 47, 12, 48)]})


@pytest.mark.slow
@pytest.mark.parametrize(
    "zone", [{"center": [0, 0], "radius_m": 250}, {"polygon": [[-300, -99], [300, -99], [0, 400]]}]
)
def test_the_margin_is_kept_and_no_more(zone):
    scenario = around(47, 9, zone, origin={"lat": 47, "lon": 9}, **{"uavs.zone_margin_m": 40})
    plan = optimizer.optimize(scenario)
    assert 40 < scenario.no_fly_zones[0].shape().distance(shapely.Point(plan.positions_m[0])) < 41
    assert (
        "less than uavs.zone_margin_m = 40" in scenario.breaches([[0, -110, 50], [0, -260, 50]])[-1]
    )


@given(
    st.lists(st.tuples(st.floats(5, 99), st.floats(0, 0.9)), min_size=4, max_size=30),
    st.floats(0.1, 300),
)
def test_a_grown_zone_holds_all_of_its_margin(spokes, margin_m):
    angles = [(place + turn) * 2 * np.pi / len(spokes) for place, (_, turn) in enumerate(spokes)]
    zone = Zone(
        polygon=[(r * np.cos(a), r * np.sin(a)) for (r, _), a in zip(spokes, angles, strict=True)]
    )
    assert zone.shape(margin_m).exterior.distance(zone.shape()) >= margin_m


def test_a_uav_outside_the_imported_airspace_is_warned_of():
    known = {"center": {"lat": 47, "lon": 9}, "radius_m": 500}
    scenario = around(47, 9, {"polygon": box(8, 46, 8.1, 46.1)}, zones_known_within=known)
    assert not optimizer.allocate(scenario, [[0, 0, 50]]).warnings
    assert "outside zones_known_within" in optimizer.allocate(scenario, [[400, 0, 50]]).warnings[0]
