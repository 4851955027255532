"""A plan from a file gives the results that it gives from memory, or is refused."""

import json
import shutil
from pathlib import Path

import pytest

import optimizer
import sim
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests import terrains
from tests.cases import assert_same, from_ends, real_radios
from tests.channels import Nakagami

SHORT = {"simulation.slots": 600, "simulation.replications": 2}
LOADED = {"traffic.model": "poisson"}
OWN_RATES = LOADED | {"pairs.1.rate_bps": 1e6, "pairs.2.rate_bps": 2e6}
REPLANNED = {"events": [{"at_s": 0.2, "fail": "U1", "replan_after_s": 0.1}]}


class Harsher(Nakagami):
    def __init__(self):
        super().__init__(m=1)


def both_plans(folder, overrides):
    scenario = from_ends([[[0, 0], [200, 0]], [[50, 90], [220, 120]]], 2, SHORT | overrides)
    plan = optimizer.allocate(scenario, [[30, 30, 60], [190, 60, 60]], channel=Nakagami())
    plan.save(folder / "plan.json")
    return plan, optimizer.load_plan(folder / "plan.json")


@pytest.mark.parametrize("other", [Harsher(), Nakagami(m=1)], ids=["renamed", "same name"])
@pytest.mark.parametrize("keys", [LOADED, REPLANNED])
def test_what_needs_the_plans_own_channel_refuses_another(tmp_path, other, keys):
    _, stored = both_plans(tmp_path, keys)
    with pytest.raises(ScenarioError, match=r"needed for (traffic\.load|the new plan).*'Nakagami'"):
        sim.simulate(stored.scenario, stored, channel=other)


@pytest.mark.parametrize("keys", [{}, OWN_RATES])
def test_the_rest_is_the_same_from_a_file(tmp_path, keys):
    runs = [sim.simulate(p.scenario, p, channel=Harsher()) for p in both_plans(tmp_path, keys)]
    assert_same(*runs)
    assert runs[0].summary() == runs[1].summary()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_plans_own_channel_is_known_again(tmp_path, seed):
    keys = LOADED | REPLANNED | real_radios(seed, 2) | {"uavs.position_error_m": seed % 2}
    plans = both_plans(tmp_path, keys | {"channel.shadowing_db": 0})
    assert_same(*(sim.simulate(plan.scenario, plan, channel=Nakagami()) for plan in plans))


def test_a_stored_run_in_another_channel_repeats_its_new_plan(tmp_path):
    plan, _ = both_plans(tmp_path, REPLANNED)
    run = sim.simulate(plan.scenario, plan, channel=Harsher())
    run.save(tmp_path / "run.h5")
    assert_same(run, sim.load_run(tmp_path / "run.h5").repeat(channel=Harsher()))


def test_a_lost_map_is_stood_in_for_only_by_the_same_ground(tmp_path):
    path = terrains.raster_of(terrains.wall, tmp_path / "a.tif")
    plan = optimizer.allocate(terrains.over(path, overrides=SHORT | LOADED), [[0, 0, 100]])
    plan.save(tmp_path / "plan.json")
    moved = with_overrides(plan.scenario, {"terrain.file": path.rename(tmp_path / "b.tif")})
    stored = optimizer.load_plan(tmp_path / "plan.json")
    assert_same(sim.simulate(moved, stored), sim.simulate(plan.scenario, plan))
    other = with_overrides(
        moved, {"terrain.file": terrains.raster_of(terrains.hills, tmp_path / "c.tif")}
    )
    with pytest.raises(ScenarioError, match=r"a\.tif, is gone"):
        sim.simulate(other, stored)


def test_a_moved_folder_has_its_trace_in_the_run(cli):
    Path("old").mkdir()
    Path("old/t.csv").write_text("time,pair,bytes\n0.1,1,900\n0.2,1,1200\n")
    Path("old/s.toml").write_text(
        "[uavs]\npositions_m = [[50, 0, 50]]\ncount = 1\n[traffic]\nmodel = 'trace'\n"
        "trace = 't.csv'\n[[pairs]]\nsource = [0, 0]\ndestination = [90, 0]\n"
    )
    assert cli("run", "old/s.toml", "--no-plots", "--out", "old/run").status == 0
    shutil.move("old", "new")
    again = cli("run", "--plan", "new/run", "--no-plots", "--json")
    assert again.json()["pairs"] == json.loads(Path("new/run/summary.json").read_text())["pairs"]
    assert "the packets in run.h5 are used" in again.err
    assert "no such trace" in cli("run", "--plan", "new/run", "--set", "traffic.trace=u.csv").err


def test_every_command_that_opens_a_plan_finds_its_moved_ground_alike(cli):
    stored = Path(__file__).parents[1] / "stored" / "features" / "terrain"
    shutil.copy(stored / "plan.json", "plan.json")
    home, moved = ["--home", "46.5,8.5"], ["--terrain", stored / "hills.tif"]
    commands = [["export", "--format", "qgc", *home], ["run", "--no-plots", "--plan"]]
    for command in commands:
        lost = cli(*command, "plan.json", "--out", "lost")
        assert lost.status == 2
        assert "hills.tif" in lost.err
    for command in [*commands, ["map", "--points", "0"]]:
        for where in (["plan.json", *moved], [stored]):
            found = cli(*command, *where, "--out", command[0], "--force")
            assert found.status == 0
            assert "is gone" not in found.err
            assert "other ground" not in found.err
    delivered_bits = sim.load_run(stored / "run.h5").log.delivered_bits
    assert sim.load_run("run/run.h5").log.delivered_bits == pytest.approx(delivered_bits)
