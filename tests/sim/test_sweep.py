import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
import xarray
from distributed import Client, LocalCluster

import optimizer
import scenarios
import sim
from scenarios import ScenarioError
from sim.studies.sweeps.grid import parse_vary
from sim.studies.sweeps.store import open_store

ROOT = Path(__file__).parents[2]
SMALL = {
    "random_pairs.count": 3,
    "optimizer.effort": 0.3,
    "optimizer.bound_effort": 0,
    "simulation.slots": 3000,
}
VARY = {"uavs.count": [1, 2], "channel.outage": [0.01, 0.03, 0.1]}
COMMAND = [
    "sweep",
    "paper",
    "--vary",
    "uavs.count=1:2",
    "--vary",
    "channel.outage=0.01,0.03,0.1",
    "--layouts",
    "5",
]
COMMAND += [f"--set={key}={value}" for key, value in SMALL.items()]
CLUSTER = {
    "n_workers": 2,
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": 50,
}


@pytest.fixture(scope="module")
def undisturbed():
    return list(sim.sweep("paper", VARY, overrides=SMALL, layouts=5).rows())


def stored(folder):
    return list(sim.load_sweep(Path(folder) / "sweep.h5").rows())


def kept(folder):
    return len(list(Path(folder).glob("points/????????????????????????????????.json")))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def driver(folder, *arguments, **options):
    command = [sys.executable, "-m", "sim", *COMMAND, "--out", str(folder), *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "UAVRELAY_DEBUG": ""}
    with subprocess.Popen(
        command,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=1:3,8", [1, 2, 3, 8]),
        ("k=0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("k=5:1:-2", [5, 3, 1]),
        ("k=log:0.001:0.1:3", [0.001, 0.01, 0.1]),
        ('k=[30, 90],[[1,2]], urban,"a,b",0', [[30, 90], [[1, 2]], "urban", "a,b", 0]),
    ],
)
def test_vary(text, values):
    assert parse_vary(text) == ("k", values)


@pytest.mark.parametrize(
    "text", ["k", "k=1,,2", "k=3:1", "k=1:2:0", "k=0.01:0.1", "k=log:0:1:3", "k=1:1e9:1"]
)
def test_bad_vary(text):
    with pytest.raises(ScenarioError, match="--vary"):
        parse_vary(text)


def test_a_point_is_the_run_it_stands_for(undisturbed):
    row = undisturbed[-1]
    scenario = scenarios.load(
        "paper", SMALL | {"uavs.count": 2, "channel.outage": 0.1, "random_pairs.seed": 4}
    )
    plan = optimizer.optimize(scenario)
    assert row["planned_bps_hz"] == plan.rate_bps_hz
    assert row["predicted_bps_hz"] == pytest.approx(0.81 * plan.rate_bps_hz)
    assert row["empirical_bps_hz"] == pytest.approx(
        sim.simulate(scenario, plan).summary()["pairs"][0]["empirical_bps"] / 1e7
    )


@pytest.mark.slow
def test_files_resuming_and_extending(cli, undisturbed):
    assert cli(*COMMAND, "--jobs", 2).status == 0
    (folder,) = Path("results").iterdir()
    assert stored(folder) == undisturbed
    with xarray.open_dataset(folder / "sweep.h5", engine="h5netcdf") as data:
        assert data["empirical_bps_hz"].dims == (*VARY, "random_pairs.seed")
        point = data.sel({"uavs.count": 2, "channel.outage": 0.1, "random_pairs.seed": 4})
        assert (point["planned_bps_hz"], point["verdict"]) == (
            undisturbed[-1]["planned_bps_hz"],
            undisturbed[-1]["verdict"],
        )
    with (folder / "sweep.csv").open() as file:
        assert [float(row["empirical_bps_hz"]) for row in csv.DictReader(file)] == [
            row["empirical_bps_hz"] for row in undisturbed
        ]

    next(folder.glob("points/????????????????????????????????.json")).write_text("{dam")
    assert " 7 were computed now" in cli(*COMMAND, "--layouts", 6, "--jobs", 1).out
    other = [*COMMAND, "--layouts", 1, "--set", "uavs.power_w=1", "--out", folder, "--jobs", 1]
    assert "different scenario" in cli(*other).err
    assert " 6 were computed now" in cli(*other, "--force").out


def test_a_failed_point_is_recorded_and_the_rest_go_on(cli):
    zone = "no_fly_zones=[{center=[0,0], radius_m=5}]"
    varied = [
        "--vary",
        "no_fly_zones.1.radius_m=5,3e5",
        "--vary",
        "uavs.altitude_m=[30,90],50",
        "--vary",
        "name==a,b",
    ]
    outcome = cli(
        "sweep",
        "paper",
        "--set",
        zone,
        *varied,
        "--set",
        "optimizer.effort=0.05",
        "--plan-only",
        "--jobs",
        1,
        "--out",
        "s",
        "--json",
    )
    assert outcome.status == 1
    assert [bool(row["planned_bps_hz"]) for row in outcome.json()] == [True] * 4 + [False] * 4
    assert "no room" in stored("s")[-1]["error"]
    assert ",'=a," in Path("s/sweep.csv").read_text()


@pytest.mark.slow
def test_two_sweeps_cannot_share_a_folder(tmp_path):
    with open_store(tmp_path, {}, force=False), driver(tmp_path, "--force") as second:
        assert "another sweep is running" in second.communicate()[1]
        assert (second.returncode, kept(tmp_path)) == (2, 0)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_a_stopped_driver_resumes(cli, tmp_path, undisturbed, how):
    with driver(tmp_path / "s", "--jobs", "2", start_new_session=True) as process:
        wait_until(lambda: kept(tmp_path / "s") >= 6)
        workers = psutil.Process(process.pid).children()
        process.kill() if how == "kill" else os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate()[1]
    assert how == "kill" or (process.returncode, "Traceback" in errors) == (130, False)
    wait_until(
        lambda: (
            not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers)
        )
    )
    left = 30 - kept("s")
    assert left > 0
    assert f" {left} were computed now" in cli(*COMMAND, "--out", "s", "--jobs", 1).out
    assert stored("s") == undisturbed


@pytest.mark.slow
def test_a_write_that_fails_loses_nothing(cli, tmp_path, undisturbed):
    resource = pytest.importorskip("resource")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    with driver(tmp_path / "s", "--jobs", "1", preexec_fn=small_disk) as process:
        assert "sweep.h5: cannot be written" in process.communicate()[1]
    assert (process.returncode, sorted(os.listdir("s"))[-1]) == (2, "points")  # noqa: PTH208
    assert " 0 were computed now" in cli(*COMMAND, "--out", "s").out
    assert stored("s") == undisturbed


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_then_its_scheduler(tmp_path, undisturbed):
    with LocalCluster(**CLUSTER) as cluster:
        address = ("--scheduler", cluster.scheduler_address)
        with Client(cluster) as client:
            worker = next(iter(client.run(os.getpid).values()))
        with driver(tmp_path / "a", *address) as process:
            wait_until(lambda: kept(tmp_path / "a") >= 3)
            os.kill(worker, signal.SIGKILL)
            assert kept(tmp_path / "a") < 30
            assert process.wait() == 0
        assert stored(tmp_path / "a") == undisturbed

        with driver(tmp_path / "b", *address, "--layouts", "200") as process:
            wait_until(lambda: kept(tmp_path / "b") >= 1)
            cluster.close()
            errors = process.communicate(timeout=90)[1]
        assert (process.returncode, "Traceback" in errors) == (1, False), errors
        assert "run the same command again" in errors


def test_a_scheduler_that_is_not_there(cli, monkeypatch):
    monkeypatch.setattr("sim.studies.sweeps.cluster.CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as unused:  # bound, so that nothing else can listen there
        unused.bind(("127.0.0.1", 0))
        outcome = cli(*COMMAND, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert outcome.status == 2
    assert "no Dask scheduler answers" in outcome.err


def test_a_folder_from_before_a_key_was_added_still_resumes(tmp_path):
    scenario = scenarios.load("paper", {"optimizer.effort": 0, "optimizer.bound_effort": 0})
    sim.sweep(scenario, {"seed": [0]}, simulate=False, out=tmp_path)
    manifest = json.loads((tmp_path / "points/sweep.json").read_text())
    del manifest["scenario"]["channel"]["availability"]
    (tmp_path / "points/sweep.json").write_text(json.dumps(manifest))
    assert sim.sweep(scenario, {"seed": [0]}, simulate=False, out=tmp_path).computed == 0


def test_points_keep_their_own_versions(cli):
    arguments = ["sweep", "paper", "--plan-only", "--out", "s", "--jobs", 1, *COMMAND[-4:]]
    assert cli(*arguments, "--vary", "uavs.count=1").err == ""
    (point,) = Path("s/points").glob("????????????????????????????????.json")
    record = json.loads(point.read_text())
    point.write_text(json.dumps(record | {"versions": record["versions"] | {"numpy": "1.0"}}))
    assert cli(*arguments, "--vary", "uavs.count=1").err == ""
    assert sim.load_sweep("s/sweep.h5").versions["numpy"] == "1.0"

    both = f"numpy 1.0 and {record['versions']['numpy']}"
    assert both in cli(*arguments, "--vary", "uavs.count=1,2").err
    assert both in Path("s/report.html").read_text()
    each = [json.loads(row["versions"])["numpy"] for row in stored("s")]
    assert each == ["1.0", record["versions"]["numpy"]]
    with pytest.warns(UserWarning, match=both):
        sim.sweep("paper", {"uavs.count": [1, 2]}, overrides=SMALL, simulate=False, out="s")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "release", "said"),
    [("uavrelay", None, "has no uavrelay"), ("distributed", "2020.1", "distributed 2020.1 (here")],
)
def test_a_worker_with_other_software_is_named(cli, tmp_path, package, release, said):
    """The worker's own record of what is installed is changed."""
    patch = f"""
from importlib import metadata as m
def distribution(name, real=m.distribution):
    if name == {package!r} and {release is None}:
        raise m.PackageNotFoundError(name)
    return type("Other", (), {{"version": {release!r}}}) if name == {package!r} else real(name)
m.distribution = distribution
"""
    with LocalCluster(**CLUSTER | {"n_workers": 1}) as cluster, Client(cluster) as client:
        (worker,) = client.run(exec, patch, {})
        outcome = cli(*COMMAND, "--out", "s", "--scheduler", cluster.scheduler_address)
    assert outcome.status == 2 and worker in outcome.err and said in outcome.err
    assert kept("s") == 0


@pytest.mark.slow
def test_a_worker_follows_its_parent_where_the_parents_id_never_changes():
    """As on Windows."""
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        code = (
            f"import os, time; os.getppid = lambda: {parent.pid}; from sim.parallel import _obey; "
            f"_obey({parent.pid}); time.sleep(0.7); print(flush=True); time.sleep(60)"
        )
        with subprocess.Popen(
            [sys.executable, "-c", code], cwd=ROOT, stdout=subprocess.PIPE
        ) as worker:
            assert worker.stdout.readline() == b"\n"
            parent.kill()
            assert worker.wait() == 1
