"""An aircraft in the other verbs: import, run, size and map."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import optimizer
import scenarios
import sim
from sim.outputs.maps.flights import reach_edges, side
from tests.aircraft import QUAD, flown, on_flat
from tests.cases import SHORT, from_ends
from tests.terrains import hills, over, raster_of

SITES = "name,x,y\nDepot,0,0\nMill,900,0\n,0,700\n"


@pytest.fixture
def imported(cli):
    Path("sites.csv").write_text(SITES)
    Path("quad.toml").write_text(tomli_w.dumps({"aircraft": QUAD}))

    def run(*options):
        return cli(
            "import", "sites.csv", "--hub", "Depot", "--uavs", 1, "--out", "s.toml", *options
        )

    return run


@pytest.mark.parametrize(
    ("options", "bases"),
    [
        (("--aircraft", "quad.toml"), {"Depot": (0, 0)}),
        (("--set", "aircraft.endurance_min=36", "--base", "mill"), {"Mill": (900, 0)}),
        (
            ("--aircraft", "quad.toml", "--base", 2, "--base", 3),
            {"Mill": (900, 0), "Base 2": (0, 700)},
        ),
    ],
)
def test_import_writes_the_aircraft_and_its_bases(imported, options, bases):
    assert f"Bases: {', '.join(bases)}" in imported(*options).out
    scenario = scenarios.load("s.toml")
    assert {base.name: base.position for base in scenario.bases} == bases
    assert scenario.aircraft.endurance_min == 36


def test_import_names_a_wrong_base_or_aircraft(imported):
    assert re.search("--base 'Mil' is no site.*Did you mean Mill", imported("--base", "Mil").err)
    Path("quad.toml").write_text("endurance_min = 36\nreserve = 20\n")
    assert "quad.toml: aircraft.reserve = 20" in imported("--aircraft", "quad.toml").err


def test_a_run_keeps_the_trips_and_a_failure_needs_none(tmp_path):
    failure = {"events": [{"at_s": 1, "fail": "U1", "replan_after_s": 0.5}]}
    plan = on_flat([[-50, 50, 60], [50, 50, 60]], SHORT | failure)
    (run := sim.simulate(plan.scenario, plan)).save(tmp_path / "run.h5")
    assert run.summary()["periods"][-1]["pairs"][0]["empirical_bps"] > 0
    assert sim.load_run(tmp_path / "run.h5").plan.to_dict()["uavs"] == plan.to_dict()["uavs"]


def test_size_counts_the_aircraft_that_a_roster_takes(cli, monkeypatch):
    monkeypatch.setattr("sim.roster.service.SORTIES", 10)
    ends_m = [[[0, y], [300, y]] for y in (0, 400)]
    scenario = from_ends(ends_m, 1, flown((-4000, 0)) | SHORT)
    Path("s.toml").write_text(tomli_w.dumps(scenario.to_dict()))
    outcome = cli("size", "s.toml", "--target-mbps", 23, "--hours", 3, "--out", "fleet")
    data = json.loads(Path("fleet/size.json").read_text())
    assert [(row["uavs"], row["aircraft"]) for row in data["fleets"]] == [(1, 3), (2, 5)]
    assert "It takes 5 aircraft to keep 2 stations up for 3 h" in outcome.out
    assert cli("roster", "fleet", "--hours", 3, "--json").json()["aircraft"] == data["aircraft"]
    assert "Longest hold" in Path("fleet/report.html").read_text()


def test_the_maps_edge_of_reach_is_where_the_hold_runs_out():
    plan = on_flat([[1000, 0, 90]])
    (edge,) = reach_edges(plan)
    for x_m, y_m in edge.points_m[::150]:
        trip = optimizer.allocate(plan.scenario, [[x_m, y_m, 90]]).trips["U1"]
        assert trip.hold_min == pytest.approx(12, abs=0.03)


def test_the_maps_side_view_is_of_the_flight(tmp_path):
    scenario = over(raster_of(hills, tmp_path / "hills.tif"), overrides=flown((-1500, -300)))
    trip = optimizer.allocate(scenario, [[1000, 500, 100]]).trips["U1"]
    km, ground, ray, low = map(np.array, side(trip, scenario.place.ground).values())
    assert (ray - ground)[[0, -1]] == pytest.approx((0, 100), abs=0.11) and km[-1] > 2.6
    assert (ray - low)[1:-2] == pytest.approx(15, abs=0.11) and (low - ground)[1:].min() > 29.8
