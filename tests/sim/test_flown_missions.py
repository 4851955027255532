"""The missions of a plan with an aircraft, read back from their files and flown again."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely

import optimizer
from tests import autopilots
from tests.aircraft import battery_left, flown, leg_s, on_flat, ring_m
from tests.autopilots import LAND, LOITER_FOR, SET_SPEED, ardupilot_faults, px4_faults
from tests.missions import home, over_ground_m
from tests.terrains import PLANE, hills, over, raster_of, sampled_m

ZONE = {"center": [-200, 200], "radius_m": 500}


@pytest.fixture(scope="module")
def hilly(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    path = raster_of(hills, folder / "hills.tif")
    changes = flown((-1500, -300), (1500, 2000), wind_mps=2) | {"no_fly_zones": [ZONE]}
    positions_m = [[800, -100, 120], [-2400, 1500, 30], [1900, 1500, 75]]
    plan = optimizer.allocate(over(path, uavs=3, overrides=changes), positions_m)
    plan.save(folder / "plan.json")
    return plan, folder / "plan.json", path


def read_back(file, raster=None):
    """The items that have a place, their (point, xyz) from the ground on, and the speeds set."""
    items = autopilots.load(file).items
    speeds = [tuple(item.params[:2]) for item in items if item.command == SET_SPEED]
    items = [items[-1], *(item for item in items if item.command != SET_SPEED)]
    home_m = sampled_m(raster, items[0].lat, items[0].lon).item() if raster else 0
    path_m = np.array([(*PLANE(item.lon, item.lat), item.height_m + home_m) for item in items])
    return items, path_m, speeds


@pytest.mark.parametrize("kind", ["qgc", "waypoints"])
def test_a_mission_costs_what_its_plan_said(cli, hilly, kind):
    plan, plan_file, raster = hilly
    outcome = cli("export", plan_file, "--format", kind, "--out", "out", "--json")
    aircraft, bases = plan.scenario.aircraft, {b.name: b.position for b in plan.scenario.bases}
    assert {trip.base for trip in plan.trips.values()} == {"B1", "B2"}
    files = sorted(Path("out").iterdir())
    for file, trip, row in zip(files, plan.trips.values(), outcome.json()["missions"], strict=True):
        items, path_m, speeds = read_back(file, raster)
        assert speeds == [(2, 4), (3, 3), (1, 10)] and items[-1].command == LAND
        assert path_m[0, :2] == pytest.approx(bases[trip.base], abs=0.01)
        hold = [item.command for item in items].index(LOITER_FOR)
        times_s = [leg_s(aircraft, *ends_m, 10) for ends_m in pairwise(path_m)]
        assert items[hold].params[0] == round(60 * trip.hold_min)
        assert sum(times_s[:hold]) == pytest.approx(60 * trip.out_min, abs=7)  # and the handover
        assert sum(times_s[hold:]) == pytest.approx(60 * trip.back_min, abs=0.1)
        left = battery_left(aircraft, path_m, [item.params[0] for item in items], 10)
        assert left == pytest.approx(0.2, abs=1e-3) == row["battery_left"]
        assert row["out_min"] == pytest.approx(trip.out_min, abs=0.006)
        in_air = np.c_[[item[2:4] for item in items], path_m[:, 2]][1:-1]
        over_m = over_ground_m(raster, in_air)
        assert over_m.min() > 30 - 0.02 and over_m.max() < 120 + 0.02
        assert shapely.LineString(path_m[:, :2]).distance(shapely.Point(ZONE["center"])) > 504
        mission = autopilots.load(file)
        assert [*ardupilot_faults(mission), *px4_faults(mission, must_land=True)] == []
    assert autopilots.imported_by_mavsdk(files[0])


def test_px4_gets_no_vertical_speed_and_is_warned_of_its_own(cli):
    on_flat([[1000, 0, 150]]).save("plan.json")
    px4 = cli("export", "plan.json", "--firmware", "px4", "--out", "px4")
    assert read_back(Path("px4/U1.plan"))[2] == [(1, 12)]
    lost_min = 150 * (1.2 / 3 + 1 / 1.5 - 1.2 / 4 - 1 / 3) / 60
    assert f"take up to {lost_min:.1f} minutes" in px4.err and "MPC_Z_V_AUTO_DN to 3" in px4.err
    assert "MPC_" not in cli("export", "plan.json", "--firmware", "ardupilot").err


def test_a_mission_past_the_battery_is_refused_with_its_figures(cli):
    (plan := on_flat([[3000, 0, 100]])).save("plan.json")
    most_s, flags = round(60 * plan.trips["U1"].hold_min), ("--format", "qgc", "--out", "out")
    for options, said in (
        (("--hold-s", most_s + 120), "would land with 13.7%, and aircraft.reserve = 0.2"),
        (("--hold-s", most_s + 1), f"It can hold for {most_s} s"),
        (("--home", home(-3000, 0)), "aircraft.min_hold_min = 12: U1's mission is past the"),
        (("--home", home(-20e3, 0), "--hold-s", 1), "It cannot even get there and back"),
    ):
        outcome = cli("export", "plan.json", *flags, *options)
        assert outcome.status == 2 and said in outcome.err and not Path("out").exists()
    assert cli("export", "plan.json", *flags, "--hold-s", most_s).status == 0


def test_another_home_or_clearance_is_priced_again(cli, hilly):
    def holds_min(*options):
        found = cli("export", hilly[1], "--format", "qgc", "--json", *options).json()["missions"]
        return np.array([each["hold_min"] for each in found])

    assert holds_min("--clearance-m", 95).sum() < holds_min().sum() - 1
    assert holds_min("--home", "b1", "--hold-s", 60) == pytest.approx(1)
    outside = cli("export", hilly[1], "--format", "qgc", "--home", home(0, 9000))
    assert outside.status == 2 and "outside the elevation data" in outside.err


def test_launches_are_staggered_so_that_all_arrive_together(cli):
    on_flat([[3000, 0, 100], [0, 500, 50], [-3000, 0, 100]]).save("plan.json")
    data = cli("export", "plan.json", "--format", "qgc", "--json").json()
    takeoffs_s = [each["takeoff_s"] for each in data["missions"]]
    arrivals_s = [each["takeoff_s"] + 60 * each["out_min"] for each in data["missions"]]
    assert np.ptp(arrivals_s) < 15 and np.diff(sorted(takeoffs_s)).min() > 5
    shortest_min = min(each["hold_min"] for each in data["missions"])
    assert data["all_in_place_min"] == pytest.approx(shortest_min, abs=0.25)
    assert "keep 10 m apart" in " ".join(data["notes"])


@pytest.mark.parametrize(
    ("positions_m", "changes", "said"),
    [
        (
            [[900, 0, 50]],
            {"uavs.altitude_m": [40, 50], "uavs.min_separation_m": 20},
            "U1's relief meets the aircraft",
        ),
        ([[900, 0, 100], [900, 0, 85]], {}, "U1 passes U2, at 46.50000,8.5117"),
        ([[15, 0, 30]], {}, "U1's relief meets the aircraft"),
        ([[0, 0, 50]], {}, "U1's relief meets the aircraft"),
        ([[0, 0, 50], [900, 0, 100]], {}, "U2 passes U1"),
    ],
)
def test_where_aircraft_do_not_keep_apart_is_named(cli, positions_m, changes, said):
    on_flat(positions_m, changes).save("plan.json")
    outcome = cli("export", "plan.json", "--format", "qgc")
    assert said in outcome.err and "keep 10 m apart" not in outcome.out


def test_a_roster_has_a_mission_for_each_sortie(cli, monkeypatch):
    monkeypatch.setattr("sim.roster.service.SORTIES", 10)
    on_flat(ring_m(2, 3000)).save("plan.json")
    sorties = cli("roster", "plan.json", "--hours", 1, "--out", "roster", "--json").json()[
        "sorties"
    ]
    flags = "--format", "waypoints", "--roster", "roster"
    data = cli("export", "plan.json", *flags, "--out", "out", "--json").json()
    assert data["all_in_place_min"] == pytest.approx(60, abs=0.5)
    aircraft = optimizer.load_plan("plan.json").scenario.aircraft
    for number, (file, sortie) in enumerate(zip(data["files"], sorties, strict=True), 1):
        items, path_m, _ = read_back(Path(file))
        stays_s = [item.params[0] for item in items]
        whole_s = sum(stays_s) + sum(leg_s(aircraft, *ends_m) for ends_m in pairwise(path_m))
        assert Path(file).stem.split("-")[0] == sortie["uav"] and int(file[-11]) == number % 10
        assert whole_s == pytest.approx(sortie["land_s"] - sortie["takeoff_s"] + 0.5, abs=0.55)
        assert battery_left(aircraft, path_m, stays_s) > 0.2

    on_flat(ring_m(2, 2000)).save("other.json")
    assert "does not have the times of this plan" in cli("export", "other.json", *flags).err
    assert "Leave out --hold-s" in cli("export", "plan.json", *flags, "--hold-s", 60).err
    for key in ("leave_s", "land_s"):
        sorties[0][key] += 3000
    Path("roster/roster.json").write_text(json.dumps({"format_version": 1, "sorties": sorties}))
    assert "past the battery" in cli("export", "plan.json", *flags).err
    assert "not a whole roster" in cli("export", "plan.json", *flags[:3], "plan.json").err
