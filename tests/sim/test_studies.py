import csv
from pathlib import Path

import numpy as np
import pytest

import optimizer
import scenarios
import sim
from scenarios import ScenarioError
from sim.records.experiments import SCHEMES
from sim.studies import experiments
from tests.cases import QUICK, best_plan


@pytest.mark.slow
def test_compare(cli):
    outcome = cli(
        "compare",
        "paper",
        "--methods",
        "igs-bcd,bcd",
        "--inits",
        "vuc,gnc",
        "--seeds",
        2,
        "--out",
        "c",
        "--set",
        "optimizer.effort=0.2",
    )
    with Path("c/compare.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (outcome.status, len(rows), len(list(Path("c/plans").iterdir()))) == (0, 8, 8)
    assert all(
        (float(row["share_of_best"]) > 0.995) == (row["method"] == "igs-bcd") for row in rows
    )
    assert "comes from igs-bcd" in Path("c/report.html").read_text()
    plan = optimizer.load_plan(next(Path("c/plans").glob("*-bcd-gnc-seed1.json")))
    assert sim.simulate(plan.scenario, plan).verdict == "agrees"


def test_a_users_own_placement_function():
    scenario, known = scenarios.load("paper", QUICK), best_plan("paper")
    own = {
        "known": lambda *_: known.positions_m,
        "shaken": lambda _, rng: known.positions_m + rng.normal(0, 9, (3, 3)),
    }
    rates = [
        row["rate_bps_hz"] for row in sim.compare(scenario, [], custom=own, seeds=[0, 1]).rows()
    ]
    assert rates[0] == rates[1] == known.rate_bps_hz > rates[2] != rates[3]
    with pytest.raises(ScenarioError, match="'low' breaks a limit"):
        sim.compare(scenario, [], custom={"low": lambda *_: known.positions_m * [1, 1, 0.1]})


@pytest.mark.slow
def test_reproduce_resumes(cli, monkeypatch):
    made, true = [], experiments.optimize_whole

    def planner(scenario):
        made.append(scenario)
        if len(made) == 5:
            raise KeyboardInterrupt
        return true(scenario)

    monkeypatch.setattr(experiments, "optimize_whole", planner)
    assert cli("reproduce", "--quick", "--out", "r").status == 130
    rows = cli("reproduce", "--quick", "--out", "r", "--json").json()
    assert len(made) == len(rows) + 1
    assert len(list(Path("r").glob("*.png"))) == 8
    assert {row["method"] for row in rows} == set(SCHEMES)
    assert cli("reproduce", "--out", "r").status == 2  # quick results are never taken for full ones


@pytest.mark.slow
def test_size_finds_the_smallest_fleet(cli):
    found = cli("size", "paper", "--target-mbps", 6.2, "--out", "s", "--json").json()
    assert (found["uavs"], found["confirmed"], found["fewer_is_impossible"]) == (3, True, True)
    assert "One fewer provably cannot" in found["explanation"]
    assert found["fleets"][2]["predicted_bps"] == pytest.approx(
        0.99**2 * best_plan("paper").planned_bps[0], rel=1e-4
    )
    assert Path("s/size.png").exists()


@pytest.mark.slow
def test_size_bisects_and_claims_no_proof_without_a_bound():
    scenario = scenarios.load("paper", QUICK)
    rates = [
        0.9801
        * optimizer.optimize(scenarios.load("paper", QUICK | {"uavs.count": n})).planned_bps[0]
        for n in (6, 7)
    ]
    found = sim.size(scenario, np.mean(rates))
    assert (found.uavs, sorted(found.plans)[-3:], found.fewer_is_impossible) == (
        7,
        [6, 7, 8],
        False,
    )


@pytest.mark.parametrize(
    ("overrides", "resource"),
    [({}, "the bandwidth"), ({"radio.source_power_dbm": -25}, "the sources' power")],
)
def test_an_unreachable_target_names_what_binds(overrides, resource):
    found = sim.size(scenarios.load("paper", QUICK | overrides), 1e9, max_uavs=2)
    assert found.uavs is None
    assert f"What binds is {resource}" in found.describe()


@pytest.mark.slow
def test_fleets_side_by_side_give_the_same_answer(monkeypatch):
    monkeypatch.setattr("sim.studies.fleets.SLOW_S", 0)
    scenario = scenarios.load("paper", {"simulation.slots": 500})
    alone, together = (sim.size(scenario, 6.6e6, jobs=jobs) for jobs in (1, 2))
    assert alone.uavs > 3 and together.summary() == alone.summary()
