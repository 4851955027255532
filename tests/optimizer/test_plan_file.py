import json
from pathlib import Path

import pytest

import optimizer
from optimizer.checks.feasibility import require_fit
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.cases import best_plan


def test_round_trip(valley_plan, tmp_path):
    valley_plan.save(tmp_path / "plan.json")
    loaded = optimizer.load_plan(tmp_path / "plan.json")
    assert loaded.to_dict() == valley_plan.to_dict()
    assert loaded.to_dict()["nodes"][0] == {
        "id": "S1",
        "name": "Alder Farm",
        "position_m": [*loaded.scenario.pairs[0].source, 0],
        "lat": pytest.approx(47.2061),
        "lon": pytest.approx(11.3822),
    }


def test_a_bare_plan_from_another_tool_needs_its_scenario(tmp_path):
    plan = best_plan("paper")
    (tmp_path / "p").write_text(
        json.dumps(
            {key: plan.to_dict()[key] for key in ("format_version", "rate_bps_hz", "uavs", "links")}
        )
    )
    assert optimizer.load_plan(tmp_path / "p", plan.scenario).links == plan.links
    with pytest.raises(ScenarioError, match="holds no scenario"):
        optimizer.load_plan(tmp_path / "p")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data.update(format_version=99), "Upgrade"),
        (lambda data: data.pop("links"), "links is missing"),
        (lambda data: data["links"].pop(0), "not conserved"),
        (lambda data: data["links"].append(data["links"][0]), "twice"),
        (lambda data: data["links"][0].update(to="D1"), "not a link of pair 1"),
        (lambda data: data["links"][0].update(power_w=5), "S1 sends 5 W"),
        (lambda data: data["links"][0].update(bandwidth_fraction=0.5), "fractions sum"),
        (lambda data: data["links"][0].update(rate_bps_hz=float("nan")), r"links\[1\].rate_bps_hz"),
        (lambda data: data.update(rate_bps_hz=2), "receives less"),
        (lambda data: data["uavs"][0].update(id="U7"), "U1 to U3"),
    ],
)
def test_a_damaged_plan_is_refused(tmp_path, damage, words):
    data = best_plan("paper").to_dict()
    damage(data)
    (tmp_path / "p").write_text(json.dumps(data))
    with pytest.raises(ScenarioError, match=words):
        optimizer.load_plan(tmp_path / "p")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"uavs.count": 4}, "uavs.count = 4"),
        ({"pairs.3.source": [0, 0]}, r"pairs\[3\].source"),
        ({"uavs.power_w": 1}, "budget is 1 W"),
        ({"uavs.altitude_m": [30, 60]}, "outside uavs.altitude_m"),
        ({"no_fly_zones": [{"center": [75, 128], "radius_m": 5}]}, "U1 is inside"),
    ],
)
def test_a_plan_must_fit_its_scenario(overrides, words):
    plan = best_plan("paper")
    with pytest.raises(ScenarioError, match=words):
        require_fit(plan, with_overrides(plan.scenario, overrides))


@pytest.mark.parametrize(
    ("table", "key", "change", "words"),
    [
        ("uavs", "lat", lambda lat: lat + 0.001, "U1 has lat = "),
        ("uavs", "lon", lambda _: "east", "lon = 'east', but position_m"),
        ("uavs", "position_m", lambda p: [p[0] - 5, *p[1:]], "U1 has lat = "),
        ("nodes", "lon", lambda lon: lon + 0.001, "of S1 is not the scenario's"),
        ("nodes", "position_m", lambda _: [0, 0, 0], "of S1 is not the scenario's"),
        ("uavs", "lat", lambda lat: round(lat, 6), None),
    ],
)
def test_a_place_edited_in_one_copy_is_reported(cli, valley_plan, table, key, change, words):
    data = valley_plan.to_dict()
    data[table][0][key] = change(data[table][0][key])
    Path("p.json").write_text(json.dumps(data))
    plan = optimizer.load_plan("p.json")
    assert plan.positions_m.tolist() == [uav["position_m"] for uav in data["uavs"]]
    assert [words in each for each in plan.warnings] == ([True] if words else [])
    errors = cli("export", "p.json", "--format", "csv").err
    assert (words in errors) if words else errors == ""
