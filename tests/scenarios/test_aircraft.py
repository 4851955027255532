import pytest

import scenarios
from scenarios import ScenarioError
from scenarios.unused import unused_keys
from tests.aircraft import QUAD, flown

ZONE = {"name": "Helipad", "center": [0, 0], "radius_m": 50}


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("endurance_min", 0, "aircraft.endurance_min = 0"),
        ("endurance_min", 2160, "in minutes"),
        ("endurance_min", None, "aircraft.endurance_min is missing"),
        ("endurance_min", 16, "leaves 11.4 minutes in the air, too few for min_hold_min = 12"),
        ("mass_kg", 3800, "in kilograms"),
        ("mass_kg", None, "add mass_kg"),
        ("payload_kg", 30, "payload_kg = 30 is more than twice mass_kg = 3.8"),
        ("speed_mps", 72, "aircraft.speed_mps = 72"),
        ("climb_mps", 0, "aircraft.climb_mps = 0"),
        ("descent_mps", -3, "aircraft.descent_mps = -3"),
        ("reserve", 20, "0.2 is 20%"),
        ("wind_mps", 12, "no headway against wind_mps = 12"),
        ("turnaround_min", float("nan"), "aircraft.turnaround_min = nan"),
        ("endurance", 36, "Did you mean endurance_min?"),
    ],
)
def test_an_impossible_aircraft_is_named_by_its_key(key, value, said):
    with pytest.raises(ScenarioError) as error:
        scenarios.load("paper", flown((0, 0)) | {f"aircraft.{key}": value})
    assert said in str(error.value)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"bases": []}, "add a [[bases]] table"),
        ({"bases": [{"name": "Depot"}]}, "'Depot' is the name of no site"),
        ({"bases": [{"name": "a", "position": [0, 0]}] * 2}, "both have name = 'a'"),
        ({"bases": [{"position": [0, 2e5]}]}, "200 km from the sites"),
        ({"bases": [{"position": [0, n]} for n in range(21)]}, "limit of 20"),
        ({"bases": {"name": "Depot"}}, "[[bases]]"),
        ({"no_fly_zones": [ZONE]}, "bases[1] (B1) is inside no_fly_zones[1] (Helipad)"),
    ],
)
def test_a_base_that_cannot_be_used_is_refused(changes, said):
    with pytest.raises(ScenarioError) as error:
        scenarios.load("paper", flown((0, 0)) | changes)
    assert said in str(error.value)


def test_a_base_is_a_site_by_its_name_or_a_place_in_degrees():
    bases = [{"name": " beech  FORK"}, "Base", {"position": {"lat": 36.556, "lon": -84.213}}]
    scenario = scenarios.load("ridge", {"aircraft": QUAD, "bases": bases})
    pairs = scenario.pairs
    places = [pairs[1].source, pairs[0].destination, pairs[4].source]
    assert [base.position for base in scenario.bases] == places
    assert scenario.bases[2].name == "Base 3"
    assert scenarios.from_dict(scenario.to_dict()) == scenario


def test_a_misspelt_site_gets_a_suggestion():
    with pytest.raises(ScenarioError, match="Did you mean Beech Fork"):
        scenarios.load("ridge", {"aircraft": QUAD, "bases": ["Beach Fork"]})


def test_bases_without_an_aircraft_are_named_as_unused():
    assert "bases" not in unused_keys(scenarios.load("paper", flown((0, 0))), False)
    grounded = scenarios.load("paper", flown((0, 0)) | {"aircraft": False})
    assert grounded.aircraft is None and "bases" in unused_keys(grounded, False)
