import json
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import optimizer
import scenarios
import sim
from scenarios import ScenarioError
from tests.channels import Nakagami

STORED = Path(__file__).parents[1] / "stored" / "format-1"
FEATURES = ["terrain", "masts", "shadowing", "packets", "own-channel", "turns"]


@pytest.fixture
def saved(paper_run, tmp_path):
    paper_run.save(tmp_path / "run.h5")
    return tmp_path / "run.h5"


def test_a_run_round_trips_and_repeats(paper_run, saved):
    loaded = sim.load_run(saved)
    assert (loaded.scenario, loaded.plan.links, loaded.versions) == (
        paper_run.scenario,
        paper_run.plan.links,
        paper_run.versions,
    )
    assert loaded.summary() == paper_run.summary() == loaded.repeat().summary()
    assert np.array_equal(loaded.log.outage_slots, paper_run.log.outage_slots)


def test_xarray_finds_named_axes_and_units(paper_run, saved):
    with xarray.open_datatree(saved, engine="h5netcdf") as tree:
        delivered = tree["throughput/delivered_bits"]
        assert delivered.dims == ("replication", "window", "pair")
        rate_bps = delivered.sel(pair=3).sum("window").mean() / tree["throughput/window_s"].sum()
        assert float(rate_bps) == pytest.approx(paper_run.summary()["pairs"][2]["empirical_bps"])
        variables = [variable for node in tree.subtree for variable in node.variables.values()]
        assert all(
            variable.attrs["units"] and not any("phony" in dim for dim in variable.dims)
            for variable in variables
        )


def test_a_file_that_is_open_elsewhere_is_replaced_whole(paper_run, saved):
    with h5py.File(saved) as reader:
        paper_run.save(saved)
        assert reader.attrs["verdict"] == sim.load_run(saved).verdict


@pytest.mark.parametrize("keep", [0, 500, -2000])
def test_a_damaged_file_is_refused(saved, keep):
    saved.write_bytes(saved.read_bytes()[:keep])
    with pytest.raises(ScenarioError, match="not a whole run file"):
        sim.load_run(saved)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ScenarioError, match="Upgrade"):
        sim.load_run(saved)


def holds(found, stored):
    """Later releases may add keys, but must keep every stored value."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == (
        pytest.approx(stored, rel=1e-9, abs=1e-6) if isinstance(stored, float) else stored
    )


def test_the_files_of_format_1_open_whole(cli):
    """These files are never regenerated: a new format gets a new folder beside them."""
    plan_data, summary = (
        json.loads((STORED / name).read_text()) for name in ("plan.json", "summary.json")
    )
    plan, run = optimizer.load_plan(STORED / "plan.json"), sim.load_run(STORED / "run.h5")
    assert holds(plan.to_dict(), plan_data)
    assert holds(run.plan.to_dict(), plan_data)
    assert holds(scenarios.load(STORED / "scenario.toml").to_dict(), plan_data["scenario"])
    assert holds(run.summary(), summary)
    assert run.log.delivered_bits[:, :, 0].sum(axis=1).mean() / 0.5 == pytest.approx(
        summary["pairs"][0]["empirical_bps"]
    )
    sweep = sim.load_sweep(STORED / "sweep.h5")
    assert sweep.axes == {"uavs.count": [2, 3], "simulation.max_retries": [0, "unlimited"]}
    assert not run.log.cut_slots.any()
    assert run.log.cut_slots.shape == run.log.outage_spells.shape
    assert (run.log.first_cut_off_slot == -1).all()
    assert {row["outage_finding"] for row in sweep.rows()} == {None}
    assert sweep.data["planned_bps_hz"][0, 0] == pytest.approx(plan.rate_bps_hz)
    for arguments in (
        ["plot", STORED / "run.h5"],
        ["plot", STORED / "sweep.h5"],
        ["run", "--plan", STORED / "plan.json"],
    ):
        assert cli(*arguments).status == 0


def test_a_run_of_format_1_repeats_with_its_own_draws():
    stored = sim.load_run(STORED / "run.h5")
    with pytest.warns(UserWarning, match=r"uavrelay 0\.1\.0 and "):
        again = stored.repeat()
    assert again.scenario.simulation.draws == "full"
    assert np.array_equal(again.log.outage_slots, stored.log.outage_slots)
    assert again.log.delivered_bits == pytest.approx(stored.log.delivered_bits, rel=1e-6)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_stored_files_of_each_feature_open_whole(feature, cli):
    folder = STORED.parent / "features" / feature
    plan_data, summary = (
        json.loads((folder / name).read_text()) for name in ("plan.json", "summary.json")
    )
    if (
        "schedule" in plan_data
    ):  # its note is worded anew on loading, after the figures that open it
        (note,), (now,) = plan_data.pop("notes"), optimizer.load_plan(folder / "plan.json").notes
        assert now.partition(". ")[0] == note.partition(". ")[0]
    run = sim.load_run(folder / "run.h5")
    assert holds(optimizer.load_plan(folder / "plan.json").to_dict(), plan_data)
    assert holds(run.plan.to_dict(), plan_data)
    assert holds(run.summary(), summary)
    where_it_was = {"terrain.file": run.scenario.terrain.file} if feature == "terrain" else {}
    keys = scenarios.load(folder / "scenario.toml").to_dict()
    assert holds(scenarios.from_dict(keys, where_it_was).to_dict(), plan_data["scenario"])
    assert cli("export", folder, "--format", "csv").status == 0


@pytest.mark.filterwarnings("ignore:The libraries have changed")
@pytest.mark.parametrize("feature", FEATURES)
def test_the_stored_run_of_each_feature_repeats(feature):
    stored = sim.load_run(STORED.parent / "features" / feature / "run.h5")
    again = stored.repeat(channel=Nakagami() if feature == "own-channel" else None)
    assert stored.log.outage_slots.any()
    for item in fields(stored.log):
        then, now = getattr(stored.log, item.name), getattr(again.log, item.name)
        assert now == pytest.approx(then, rel=1e-9), item.name


def test_the_public_names():
    assert {"Scenario", "ScenarioError", "builtin", "from_dict", "load"} <= set(scenarios.__all__)
    assert {
        "ChannelModel",
        "Link",
        "Plan",
        "SolverError",
        "allocate",
        "load_plan",
        "optimize",
    } <= set(optimizer.__all__)
    assert {
        "Comparison",
        "Network",
        "Run",
        "Sizing",
        "Sweep",
        "compare",
        "load_run",
        "load_sweep",
        "simulate",
        "size",
        "sweep",
    } <= set(sim.__all__)
    assert all(callable(getattr(sim, name)) for name in sim.__all__)
