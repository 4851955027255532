"""Trips against closed forms and a second model, and the search within their reach."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from scipy.optimize import brentq

import optimizer
import scenarios
from optimizer.flight import energy
from optimizer.flight.reach import Reach
from optimizer.placement.airspace import Airspace
from scenarios import ScenarioError
from scenarios.aircraft import Aircraft
from scenarios.loading import with_overrides
from tests.aircraft import DENSITIES, QUAD, flown, left_after, on_flat
from tests.cases import from_ends, seeds
from tests.terrains import hills, over, raster_of, wall

USABLE_S = 60 * 36 * 0.8 / (1 + 0.3 / 3.8) ** 1.5
TURNS = {"radio.access": "tdma", "radio.modes": "wifi-20", "radio.reuse": False}
RING = {
    "polygon": [[50, 50], [250, 50], [250, 250], [50, 250]],
    "holes": [[[60, 60], [240, 60], [240, 240], [60, 240]]],
}


def assert_kept(plan):
    aircraft = plan.scenario.aircraft
    assert list(plan.trips) == [uav.name for uav in plan.scenario.nodes.uavs]
    for name, trip in plan.trips.items():
        station_m = plan.scenario.place.above_sea_m(plan.positions_m[int(name[1:]) - 1])
        assert trip.way.back_m[0] == pytest.approx(station_m)
        assert trip.hold_min >= aircraft.min_hold_min
        assert left_after(aircraft, trip) == pytest.approx(aircraft.reserve, abs=1e-3)


def test_thin_air_is_that_of_the_standard_atmosphere():
    heights_m, densities = np.transpose([*DENSITIES.items()])
    assert energy.thin_air(heights_m) == pytest.approx(np.sqrt(1.225 / densities), rel=1e-4)


@pytest.mark.parametrize(("payload_kg", "cruise_w", "climb_w"), [(0.25, 502, 614), (0.5, 548, 663)])
def test_payload_and_climb_cost_what_was_measured(payload_kg, cruise_w, climb_w):
    """A Matrice 100, measured by Rodrigues and others: with no payload it cruised on 455 W."""
    bare, laden = (
        Aircraft(endurance_min=22, mass_kg=3.68, payload_kg=each) for each in (0, payload_kg)
    )
    assert 455 * bare.usable_min / laden.usable_min == pytest.approx(cruise_w, rel=0.01)
    climb = energy.battery_s(laden, 0, 100, 0) / energy.seconds(laden, 0, 100)
    assert climb * cruise_w == pytest.approx(climb_w, rel=0.02)


@pytest.mark.parametrize("wind_mps", [0, 4])
def test_a_trip_over_flat_ground_has_a_closed_form(wind_mps):
    changes = {"uavs.min_separation_m": 0, "aircraft.wind_mps": wind_mps}
    trip = on_flat([[1800, 2400, 120]], changes).trips["U1"]
    level_s, low, high = 3000 / (12 - wind_mps), 1.0029, 1.0058  # thin air at 60 m and 120 m
    times_s = level_s + 120 / 4, level_s + 120 / 3
    assert (60 * trip.out_min, 60 * trip.back_min) == pytest.approx(times_s, abs=0.01)
    hold_s = (USABLE_S - 2 * level_s * high - (1.2 * 30 + 40) * low) / high
    assert 60 * trip.hold_min == pytest.approx(hold_s - 0.5, abs=0.6)


def test_the_way_goes_round_a_mountain_only_if_that_is_cheaper(tmp_path):
    def trip(height_m):
        def peak(x_m, y_m):
            return 500 + height_m * np.exp(-(x_m**2 + y_m**2) / 400**2)

        path = raster_of(peak, tmp_path / f"{height_m}.tif")
        scenario = over(path, overrides=flown((-1500, 0)))
        plan = optimizer.allocate(scenario, [[1500, 0, 100]])
        assert_kept(plan)
        pilot = Reach(scenario, scenario.aircraft).pilots[0]
        return plan.trips["U1"], pilot.trip(plan.trips["U1"].way.back_m[0], straight=True)

    round_it, over_it = trip(900)
    assert np.abs(round_it.way.out_m[:, 1]).max() > 400 and round_it.way.out_m[:, 2].max() < 800
    assert round_it.hold_min > over_it.hold_min + 10 and round_it.out_min < 1.25 * 3000 / 12 / 60
    assert np.abs(trip(60)[0].way.out_m[:, 1]).max() < 1


@pytest.fixture(scope="module")
def hilly(tmp_path_factory):
    path = raster_of(hills, tmp_path_factory.mktemp("hills") / "hills.tif")
    scenario = over(path, overrides=flown((-1500, -300), (1000, 2500)))
    return Reach(scenario, scenario.aircraft)


@settings(max_examples=15)
@given(seed=seeds)
def test_any_trip_keeps_its_heights_its_reserve_and_near_its_estimate(hilly, seed):
    point_m = np.random.default_rng(seed).uniform((-3000, -3000, 30), (3000, 3000, 120), (1, 3))
    trip = hilly.trips(point_m)[0]
    assert left_after(hilly.aircraft, trip) == pytest.approx(0.2, abs=1e-3)
    assert hilly.holds_min(point_m).max() == pytest.approx(trip.hold_min, abs=1.5)
    for lane_m in (trip.way.out_m[1:], trip.way.back_m[:-1]):
        flown_m = np.linspace(lane_m[:-1], lane_m[1:], 200).reshape(-1, 3)
        over_m = flown_m[:, 2] - hilly.scenario.place.height_m(flown_m)
        assert over_m.min() > 30 - 0.01 and over_m.max() < 120 + 0.01


def test_the_best_place_within_reach_is_on_its_edge():
    """One pair, with the base far out on the line through both its ends."""
    level = flown((-5200, 0)) | {"uavs.altitude_m": 60, "uavs.min_separation_m": 0}
    plan = optimizer.optimize(from_ends([[[0, 0], [200, 0]]], 1, level))

    def spare_min(x_m):
        return optimizer.allocate(plan.scenario, [[x_m, 0, 60]]).trips["U1"].hold_min - 11.999

    assert_kept(plan)
    assert plan.positions_m[0, :2] == pytest.approx((brentq(spare_min, -900, 0), 0), abs=5)


@pytest.mark.parametrize("radio", [{}, TURNS], ids=["slices", "turns"])
def test_no_uav_ends_in_a_hole_that_no_flight_reaches(radio):
    ends_m = [[[140, 150], [160, 150]]]
    changes = flown((0, 0)) | radio | {"no_fly_zones": [RING], "radio.source_power_dbm": 0}
    plan = optimizer.optimize(scenario := from_ends(ends_m, 1, changes))
    inside = shapely.box(50, 50, 250, 250)
    assert_kept(plan)
    assert not shapely.contains_xy(inside, *plan.positions_m[0, :2])
    assert "cost at least" in " ".join(plan.notes)
    from_within = optimizer.optimize(with_overrides(scenario, {"bases.1.position": [100, 100]}))
    assert shapely.contains_xy(inside, *from_within.positions_m[0, :2])


@pytest.mark.parametrize(
    "outlines",
    [
        [[[-150, -1500], [-140, -1500], [-140, 1500], [-150, 1500]]],
        [[[-150, 31], [-150, 900], [900, 900], [900, -900], [-150, -900], [-150, 23], [-50, 23],
          [-50, -800], [800, -800], [800, 800], [-50, 800], [-50, 31]]],
    ],
    ids=["a long wall", "a narrow gate"],
)  # fmt: skip
def test_a_way_that_is_hard_to_find_still_counts(outlines):
    zones = [{"polygon": outline} for outline in outlines]
    scenario = from_ends([[[300, 0], [500, 0]]], 1, flown((-200, 0)) | {"no_fly_zones": zones})
    assert_kept(plan := optimizer.optimize(scenario))
    assert "cost no rate" in " ".join(plan.notes) and plan.search.trace[-1].best_bps_hz > 1


@pytest.mark.parametrize("radio", [{}, TURNS], ids=["slices", "turns"])
def test_over_terrain_the_search_keeps_within_reach(tmp_path, radio):
    changes = flown((-2500, -300), min_hold_min=15) | radio
    plan = optimizer.optimize(over(raster_of(wall, tmp_path / "wall.tif"), overrides=changes))
    assert_kept(plan)
    plan.save(tmp_path / "plan.json")
    assert optimizer.load_plan(tmp_path / "plan.json").to_dict() == plan.to_dict()


def test_uavs_that_huddle_at_the_edge_lose_nothing_to_their_ways():
    plan = optimizer.optimize(from_ends([[[4700, 0], [5000, 200]]], 2, flown((0, 0))))
    assert_kept(plan)
    assert plan.rate_bps_hz == pytest.approx(plan.search.trace[-1].best_bps_hz, rel=0.005)


def test_the_cost_that_is_stated_is_that_of_the_aircraft():
    def planned(*bases_m):
        return optimizer.optimize(from_ends([[[0, 0], [200, 0]]], 1, flown(*bases_m)))

    free = optimizer.optimize(from_ends([[[0, 0], [200, 0]]], 1))
    near, far = planned((-500, 0)), planned((-4900, 0))
    assert near.rate_bps_hz == pytest.approx(free.rate_bps_hz, rel=1e-4)
    assert "cost no rate" in " ".join(near.notes) and not near.warnings
    cost = 1 - far.rate_bps_hz / free.rate_bps_hz
    assert f"cost at least {cost:.1%} of the rate" in " ".join(far.notes) and cost > 0.25
    assert "holds this plan back" in far.warnings[0] and "A base at site S1" in far.warnings[0]
    assert planned((-4900, 0), (0, 0)).rate_bps_hz == pytest.approx(free.rate_bps_hz, rel=0.01)


@pytest.mark.parametrize("radio", [{}, TURNS], ids=["slices", "turns"])
def test_a_base_that_is_too_far_is_told_by_how_much(radio):
    with pytest.raises(ScenarioError, match=r"U1 is 7\d\.\d minutes .* A base at site") as error:
        optimizer.optimize(from_ends([[[0, 0], [200, 0]]], 1, flown((-30_000, 0)) | radio))
    assert str(error.value).startswith("No placement")


def test_an_aircraft_that_cannot_climb_to_the_floor_is_refused():
    changes = flown((0, 0)) | {"uavs.altitude_m": [2000, 2500]}
    with pytest.raises(ScenarioError, match=r"Even 2000 m over a base, .* about \d"):
        optimizer.optimize(scenarios.load("paper", changes))


def test_a_mast_needs_no_aircraft_and_a_fixed_uav_does():
    far = {"U1": [9000, 0, 50]}
    plan = optimizer.optimize(scenarios.load("paper", flown((0, 0)) | {"uavs.masts": far}))
    assert list(plan.trips) == ["U2", "U3"] and "base" not in plan.to_dict()["uavs"][0]
    with pytest.raises(ScenarioError, match=r"In uavs\.fixed, U1 is 12\.\d minutes of battery"):
        optimizer.optimize(scenarios.load("paper", flown((0, 0)) | {"uavs.fixed": far}))
    assert "U1 is 12." in " ".join(on_flat([far["U1"]]).warnings)


def test_a_placement_that_the_estimate_flatters_is_pulled_in():
    scenario = from_ends([[[0, 0], [200, 0]]], 1, flown((-5200, 0)))
    reach, point_m = Reach(scenario, scenario.aircraft), np.array([[0.0, 0, 60]])
    reach.learn(point_m[0], reach.trips(point_m)[0], less_min=-5)
    assert reach.holds(point_m) and reach.too_far(reach.trips(point_m))
    assert not reach.too_far(reach.trips(Airspace(scenario, reach).within_reach(point_m)))


def test_no_uav_hovers_where_the_others_take_off():
    free = optimizer.optimize(from_ends([[[0, 0], [200, 0]]], 1))
    base_m = free.positions_m[0, :2].tolist()
    plan = optimizer.optimize(with_overrides(free.scenario, flown(base_m)))
    assert 14.9 < math.dist(plan.positions_m[0, :2], base_m) < 16


@pytest.mark.parametrize(("key", "value"), [("speed_mps", 20), ("reserve", 0.05)])
def test_a_setting_that_could_lose_an_aircraft_is_warned_of(key, value):
    assert not on_flat([[0, 50, 50]]).warnings
    warned = on_flat([[0, 50, 50]], {"aircraft": QUAD | {key: value}})
    assert f"aircraft.{key} = {value}" in warned.warnings[0]
