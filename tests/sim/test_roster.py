"""Rosters against their rules, the known optimum, an integer programme, and closed forms."""

import csv
import json
import math
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import LinearConstraint, milp

import optimizer
from optimizer.trip import Trip
from sim.roster.batteries import Stores, need
from sim.roster.making import Depot, Rostering
from sim.roster.service import depends_on, tried
from sim.roster.sorties import Station
from sim.roster.trial import Mishaps
from tests.aircraft import flown, leg_s, on_flat, ring_m
from tests.cases import from_ends, seeds

CALM = Mishaps(0, 0, 0)
QUIET = ("--endurance-spread", 0, "--turnaround-spread", 0, "--launch-failure", 0)


@pytest.fixture(autouse=True)
def few_days(monkeypatch):
    monkeypatch.setattr("sim.roster.service.SORTIES", 300)


def with_trips(minutes, bases=None, turnaround_min=5):
    """A plan whose trips are these (out, back, hold), with no ways."""
    plan = on_flat(ring_m(len(minutes), 200), {"aircraft.turnaround_min": turnaround_min})
    bases = bases or ["B1"] * len(minutes)
    trips = {f"U{n + 1}": Trip(bases[n], *each) for n, each in enumerate(minutes)}
    return replace(plan, trips=trips)


def assert_sound(rostering, roster):
    by_station, by_aircraft = defaultdict(list), defaultdict(list)
    for each in roster.sorties:
        trip = rostering.plan.trips[each.uav]
        assert each.arrive_s - each.takeoff_s == pytest.approx(60 * trip.out_min)
        assert each.land_s - each.leave_s == pytest.approx(60 * trip.back_min)
        assert 0 < each.leave_s - each.arrive_s <= 60 * trip.hold_min + 1e-4
        by_station[each.uav].append(each)
        by_aircraft[each.aircraft].append(each)
    assert roster.sorties[0].takeoff_s == 0 and len(by_aircraft) <= sum(roster.aircraft.values())
    assert by_station.keys() == rostering.plan.trips.keys()
    for own in by_station.values():
        assert own[0].arrive_s <= roster.up_s + 1e-6 and own[-1].leave_s >= roster.down_s - 1e-4
        assert all(after.arrive_s <= before.leave_s + 1e-6 for before, after in pairwise(own))
    turnaround_s = 60 * rostering.aircraft.turnaround_min
    for own in by_aircraft.values():
        assert len({each.base for each in own}) == 1
        assert all(b.takeoff_s >= a.land_s + turnaround_s - 1e-4 for a, b in pairwise(own))


@given(count=st.integers(1, 12), out=st.integers(1, 9), hold=st.integers(3, 30))
@settings(max_examples=20)
def test_equal_stations_take_the_known_optimum(count, out, hold):
    rostering = Rostering(with_trips([(out, out + 1, hold)] * count), 3)
    optimum = count + math.ceil(count * (2 * out + 6) / hold)
    assert rostering.needed == rostering.lower_bound == optimum
    assert_sound(rostering, rostering.roster())


@given(seed=seeds)
@settings(max_examples=12)
def test_any_roster_keeps_every_station_and_every_turnaround(seed):
    rng = np.random.default_rng(seed)
    count, hours = rng.integers(1, 6), 10 ** rng.uniform(-1, 0.6)
    bases = rng.choice(["North", "South"], count).tolist()
    minutes = rng.uniform((0.2, 0.2, 2), (9, 9, 30), (count, 3)).tolist()
    rostering = Rostering(with_trips(minutes, bases, rng.choice([0, 5, 40])), hours)
    alone = sum(1 + math.ceil(each.relief_s / each.hold_s) for each in rostering.stations)
    assert count <= rostering.lower_bound <= rostering.needed <= alone
    roster = rostering.roster(int(rng.integers(2)))
    assert_sound(rostering, roster)
    service = tried(rostering, (roster, roster), Stores(), CALM, 0)
    assert service.served.mean == pytest.approx(1)


def fewest_by_integer_programme(minutes, length):
    """In whole minutes, which loses nothing when every time is a whole number of them."""
    count, rows, lows, highs = len(minutes), [], [], []
    for station, (_, _, hold) in enumerate(minutes):
        for first in range(1, length - hold + 1):
            rows.append(row := np.zeros(count * length + 1))
            row[station * length + first : station * length + first + hold] = 1
            lows.append(1), highs.append(np.inf)
    for now in range(-30, length + 30):
        rows.append(row := np.append(np.zeros(count * length), -1))
        for station, (out, after, _) in enumerate(minutes):
            for at in range(max(now - after + 1, 0), min(now + out + 1, length)):
                row[station * length + at] = 1
        lows.append(-np.inf), highs.append(0)
    cost = np.append(np.zeros(count * length), 1)
    found = milp(cost, integrality=1, constraints=LinearConstraint(rows, lows, highs))
    return count + round(found.fun)


@pytest.mark.slow
def test_the_true_optimum_lies_between_the_bound_and_the_count():
    rng, over = np.random.default_rng(0), []
    for _ in range(30):
        minutes = rng.integers((1, 2, 4), (5, 8, 14), (rng.integers(2, 5), 3)).tolist()
        length = int(rng.integers(10, 50))
        stations = [Station("U", "B", *(60.0 * part for part in each), 0) for each in minutes]
        depot, optimum = Depot(stations, 60 * length), fewest_by_integer_programme(minutes, length)
        assert depot.lower_bound <= optimum <= depot.needed
        over.append(depot.needed - optimum)
    assert max(over) <= 1 and np.mean(over) <= 0.15


def lost_share(mishaps, spares):
    """Of one station, whose 30 sorties each stay for the whole of its hold of 20 minutes."""
    rostering = Rostering(with_trips([(4, 6, 20)]), 10)
    roster = rostering.roster(spares, with_margin=False)
    assert len(roster.sorties) == 30
    served = tried(rostering, (roster, roster), Stores(), mishaps, 0).served
    return 1 - served.mean[-1], served.error[-1]


def test_short_batteries_lose_what_the_normal_law_says(monkeypatch):
    monkeypatch.setattr("sim.roster.service.SORTIES", 3000)
    lost, error = lost_share(Mishaps(0.1, 0, 0), 1)
    expected = 0.1 * 30 * stats.norm.pdf(0) / 20
    assert abs(lost - expected) < 1.5 * error < 0.15 * expected
    assert abs(lost - 0.1 * 20 * stats.norm.pdf(0) / 20) > 1.5 * error  # if only the hold varied


def test_failed_launches_lose_what_the_geometric_law_says(monkeypatch):
    """A relief is late by a minute for each failure. The aircraft before it, if that was late too,
    has as much battery to spare."""
    monkeypatch.setattr("sim.roster.service.SORTIES", 3000)
    lost, error = lost_share(Mishaps(0, 0, chance := 0.3), 8)
    first, later = chance / (1 - chance), chance / (1 - chance**2)
    assert abs(lost - (first + 29 * later) / 600) < 1.5 * error
    assert abs(lost - first / 20) > 1.5 * error  # if none could stay for a late relief


def test_a_spare_makes_up_for_slow_turnarounds():
    rostering = Rostering(with_trips([(5, 5, 15)]), 8)
    rosters = rostering.roster(), rostering.roster(1)
    service = tried(rostering, rosters, Stores(), Mishaps(0, 0.5, 0), 0)
    assert service.served.mean[-1] < 0.99 and service.with_spare.mean[-1] > 0.999


def test_a_lost_station_cuts_only_its_own_pairs():
    ends_m = [[[x - 50, 0], [x + 50, 0]] for x in (-3000, 3000)]
    plan = optimizer.allocate(from_ends(ends_m, 2, flown((0, 0))), [[-3000, 0, 50], [3000, 0, 50]])
    assert depends_on(plan) == [["U1"], ["U2"]]
    rostering = Rostering(plan, 2)
    roster = rostering.roster()
    kept = [each for each in roster.sorties if each.uav == "U1" or each.takeoff_s < 100]
    served = tried(rostering, (replace(roster, sorties=kept), roster), Stores(), CALM, 0).served
    assert served.mean == pytest.approx([1, *[plan.trips["U2"].hold_min / 120] * 2], abs=0.005)


def test_batteries_and_chargers_are_those_of_littles_law():
    rostering = Rostering(with_trips([(5, 5, 20)]), 20)
    roster, stations = rostering.roster(with_margin=False), {"U1": rostering.stations[0]}
    assert need(roster.sorties, stations, Stores(charge_min=70)) == (5, 4, None)
    assert need(roster.sorties, stations, Stores(chargers=0)).batteries == 60
    assert need(roster.sorties, stations, Stores(4, None, 70)).runs_out_s == 4 * 20 * 60
    for stores, is_kept in (
        (Stores(5, 4, 70), True),
        (Stores(4, 4, 70), False),
        (Stores(5, 3, 70), False),
    ):
        served = tried(rostering, (roster, roster), stores, CALM, 0).served.mean[-1]
        assert (served > 0.9999) == is_kept == (need(roster.sorties, stations, stores)[2] is None)


def least_apart_m(plan, sorties):
    """By flying every sortie, twenty times a second."""
    aircraft, tracks = plan.scenario.aircraft, []
    for each in sorties:
        way = plan.trips[each.uav].way
        times_s, points_m = [], []
        starts_s = each.takeoff_s, each.arrive_s + way.wait_s, each.leave_s
        for start_s, path_m in zip(starts_s, (way.out_m, way.onward_m, way.back_m), strict=True):
            times_s += [*start_s + np.cumsum([0, *(leg_s(aircraft, *e) for e in pairwise(path_m))])]
            points_m += [*path_m]
        tracks.append((times_s, np.transpose(points_m)))
    least_m = math.inf
    for (one_s, one_m), (other_s, other_m) in combinations(tracks, 2):
        times_s = np.arange(max(one_s[0], other_s[0]), min(one_s[-1], other_s[-1]), 0.05)
        offsets_m = [
            np.interp(times_s, one_s, a) - np.interp(times_s, other_s, b)
            for a, b in zip(one_m, other_m, strict=True)
        ]
        least_m = min(least_m, np.linalg.norm(offsets_m, axis=0).min(initial=math.inf))
    return least_m


@pytest.mark.parametrize(
    "positions_m",
    [
        ring_m(4, 2000),
        [[x, 0, 100] for x in (800, 1600, 2400)],
        [[-60, 0, 30], [900, 50, 150], [0, 15, 80]],
    ],
    ids=["ring", "line", "floor and ceiling"],
)
def test_aircraft_keep_apart_on_the_way_and_at_a_relief(positions_m):
    rostering = Rostering(plan := on_flat(positions_m), 1)
    assert_sound(rostering, roster := rostering.roster())
    assert not rostering.spacing.passes and not rostering.spacing.meetings(roster.sorties)
    assert least_apart_m(plan, roster.sorties) >= 10


@given(seed=seeds)
@settings(max_examples=15)
def test_no_meeting_is_missed(seed):
    rng = np.random.default_rng(seed)
    plan = on_flat(rng.uniform((60, -40, 30), (300, 40, 70), (2, 3)))
    rostering = Rostering(plan, 1)
    sorties = [
        each.sortie(at := rng.uniform(0, 40), at + rng.uniform(30, 60))
        for each in rostering.stations
    ]
    is_named = rostering.spacing.passes or rostering.spacing.meetings(sorties)
    assert is_named or least_apart_m(plan, sorties) >= 10


def test_two_that_take_off_at_once_are_named():
    rostering = Rostering(on_flat(ring_m(2, 1000)), 1)
    at_once = [each.sortie(0, 60 * n) for n, each in enumerate(rostering.stations, 1)]
    ((uavs, point_m, _),) = rostering.spacing.meetings(at_once)
    assert uavs == ("U1", "U2") and np.hypot(*point_m[:2]) < 10


def test_the_command_writes_a_roster_that_a_crew_can_read(cli):
    on_flat(ring_m(3, 3000), {"bases.1.name": "=Depot $x$"}).save("plan.json")
    outcome = cli("roster", "plan.json", "--hours", 2, "--start", "23:30", "--out", "out")
    data = json.loads(Path("out/roster.json").read_text())
    assert (outcome.status, outcome.err, data["aircraft"], data["lower_bound"]) == (0, "", 6, 6)
    assert "It takes 6 aircraft" in outcome.out and "no roster does with fewer" in outcome.out
    assert (
        "from 23:34 to 01:34 on day 2" in outcome.out
        and Path("out/roster.png").stat().st_size > 2e4
    )
    with Path("out/roster.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["aircraft"] for row in rows] == [each["aircraft"] for each in data["sorties"]]
    assert (rows[0]["takeoff"], rows[0]["base"], rows[-1]["day"]) == (
        "23:30:00",
        "'=Depot $x$",
        "2",
    )
    firsts_s = [each["arrive_s"] for each in data["sorties"][:3]]
    assert max(firsts_s) == data["up_s"] and np.ptp(firsts_s) < 30


def test_the_command_says_what_it_cannot_prove_or_keep(cli):
    with_trips([(1, 1, 25), (6, 6, 10)]).save("plan.json")
    outcome = cli("roster", "plan.json", "--hours", 3, "--batteries", 9, "--chargers", 2, *QUIET)
    assert "fewer are not ruled out" in outcome.out and "buys nothing" in outcome.out
    assert "B1 has no charged battery left of its 9. With --chargers 2, it takes" in outcome.err
    assert "at once 100.0%" not in outcome.out


def test_the_command_warns_of_a_collision_and_of_an_edit(cli):
    on_flat([[900, 0, 50]], {"uavs.altitude_m": [40, 50], "uavs.min_separation_m": 20}).save(
        "plan.json"
    )
    data = json.loads(Path("plan.json").read_text())
    data["scenario"]["aircraft"]["endurance_min"] = 30
    Path("plan.json").write_text(json.dumps(data))
    warned = cli("roster", "plan.json", "--hours", 1, "--quiet").err
    assert "U1's relief meets the aircraft that it relieves" in warned
    assert "may be past the battery" in warned


@pytest.mark.parametrize(
    ("position_m", "changes", "options", "said"),
    [
        ([50, 0, 50], {"aircraft": None}, (), "has no aircraft"),
        ([50, 0, 50], {"uavs.masts.U1": [50, 0, 50]}, (), "No relay of this plan flies"),
        ([20e3, 0, 50], {}, (), "gives U1 no flight"),
        ([50, 0, 50], {}, ("--hours", 1e4), "--hours 10000"),
        ([50, 0, 50], {}, ("--hours", "nan"), "--hours nan"),
        ([50, 0, 50], {}, ("--launch-failure", 5), "0.05 is 5%"),
        ([50, 0, 50], {}, ("--start", "6 pm"), "--start '6 pm'"),
    ],
)
def test_a_roster_that_cannot_be_made_is_refused(cli, position_m, changes, options, said):
    on_flat([position_m], changes).save("plan.json")
    outcome = cli("roster", "plan.json", "--hours", 8, "--out", "out", *options)
    assert outcome.status == 2 and said in outcome.err and not Path("out").exists()
