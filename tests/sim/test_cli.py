import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import optimizer
import scenarios
import sim
from optimizer.placement.far_moves import FarMoves
from scenarios.loading import TEMPLATE
from sim import simulation
from tests.cases import best_plan

ROOT = Path(__file__).parents[2]
FILES = {
    "plan.json",
    "summary.json",
    "run.h5",
    "report.html",
    "throughput.png",
    "outage.png",
    "placement.png",
    "convergence.png",
}


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


def python(*arguments, cwd, **environment):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        capture_output=True,
        text=True,
    )


def ends_soon(pid):
    with suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.1)
        else:
            return False
    return True


def test_the_main_job(tmp_path):
    done = python("-m", "sim.run", "paper", "--json", cwd=tmp_path)
    (folder,) = (tmp_path / "results").iterdir()
    assert (done.returncode, names(folder)) == (0, FILES)
    summary = json.loads(done.stdout)
    assert summary == json.loads((folder / "summary.json").read_text())
    assert (summary["format_version"], summary["verdict"]) == (1, "agrees")


@pytest.mark.slow
def test_plots_from_two_processes_are_those_from_one(cli, tmp_path):
    script = """
import os, sys
from sim.cli import main
from sim import parallel
from sim.outputs.plots import evidence
parallel.has_spare_core, parent, true = lambda: True, os.getpid(), evidence.outage
def outage(run):
    open("forked" if os.getpid() != parent else "here", "w").close()
    return os._exit(1) if os.getpid() != parent and sys.argv[1] == "dies" else true(run)
evidence.outage = outage
main(["plot", "a", "--out", sys.argv[1]])
"""
    assert cli("run", "paper", "--out", "a", "--set", "simulation.slots=500").status == 0
    for fork, drawn_here in (("lives", False), ("dies", True)):
        assert python("-c", script, fork, cwd=tmp_path).stderr == ""
        assert Path("forked").exists() == (sys.platform == "linux")
        assert Path("here").exists() == (drawn_here or sys.platform != "linux")
        for name in names(fork):
            assert Path(fork, name).read_bytes() == Path("a", name).read_bytes()


WATCHED_RUN = """
import os, sys
from sim import parallel
from sim.cli import main, painter
from sim.outputs.plots import evidence
parallel.has_spare_core, parent, true = lambda: True, os.getpid(), evidence.outage
def outage(run):
    open("forked" if os.getpid() != parent else "here", "w").close()
    return os._exit(1) if os.getpid() != parent and sys.argv[1] == "dies" else true(run)
evidence.outage = outage
if sys.argv[1] == "large":
    painter.MOST_SENT_BYTES = 0
# Each batch in one process, so that it is plain which drew it.
from sim.outputs.plots import two_cores
two_cores.can_fork = lambda: False
main(["run", *sys.argv[2:], "--out", "a", "--set", "simulation.slots=500"])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(
    ("scenario", "painter", "drawn"),
    [
        ("paper", "lives", {"forked"}),
        ("ridge", "lives", {"forked"}),
        ("paper", "dies", {"forked", "here"}),
        ("paper", "large", {"here"}),
    ],
)
def test_a_runs_plots_are_the_same_whichever_process_draws_them(
    cli, tmp_path, scenario, painter, drawn
):
    done = python("-c", WATCHED_RUN, painter, scenario, cwd=tmp_path)
    assert done.returncode == 0
    assert names(".") == {"a", *drawn}
    assert cli("plot", "a", "--out", "b").status == 0
    assert names("a") - names("b") == {"plan.json", "summary.json", "run.h5"}
    for name in names("b"):
        assert Path("a", name).read_bytes() == Path("b", name).read_bytes()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize("end", ["os._exit(9)", "1 / 0", "signal.raise_signal(signal.SIGINT)"])
def test_the_painter_does_not_outlive_the_command(tmp_path, end):
    script = f"""
import os, signal, psutil, optimizer
from sim import parallel
from sim.cli import main
parallel.has_spare_core = lambda: True
signal.signal(signal.SIGINT, signal.default_int_handler)
def optimize(*_, **__):
    print(*(child.pid for child in psutil.Process().children()), flush=True)
    {end}
optimizer.optimize = optimize
main(["run", "paper", "--out", "a"])
"""
    done = python("-c", script, cwd=tmp_path)
    assert "Traceback" not in done.stderr
    (painter,) = map(int, done.stdout.split())
    assert ends_soon(painter)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_fork_with_a_large_image_does_not_wait_for_a_killed_parent(tmp_path):
    script = """
import os, psutil
from sim.outputs.plots import two_cores
parent, two_cores.can_fork = os.getpid(), lambda: True
def render(drawings):
    if os.getpid() == parent:
        print(psutil.Process().children()[0].pid, flush=True)
        os._exit(9)
    return dict.fromkeys(drawings, bytes(10_000_000))
two_cores.render = render
two_cores.render_on_two_cores(dict.fromkeys("ab"))
"""
    assert ends_soon(int(python("-c", script, cwd=tmp_path).stdout))


@pytest.mark.slow
def test_the_verdict_does_not_wait_for_the_plots(tmp_path):
    script = """
import sys
from sim.cli import main, painter
painter.Painter.images = lambda *_: sys.exit(f"{'matplotlib' in sys.modules}")
main(["run", "paper", "--out", "a"])
"""
    done = python("-c", script, cwd=tmp_path)
    assert done.stdout.splitlines()[-1].startswith("Network: ")
    assert done.stderr.split()[-1] == "False"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_run_is_saved_while_the_painter_is_still_busy(tmp_path):
    script = """
import os, time
from sim import parallel
from sim.cli import main
from sim.outputs.plots import search
parallel.has_spare_core, parent, true = lambda: True, os.getpid(), search.convergence
def convergence(plan):
    for _ in range(600):
        if os.path.exists("a/summary.json") and os.getpid() != parent:
            open("saved first", "w").close()
            break
        time.sleep(0.1)
    return true(plan)
search.convergence = convergence
main(["run", "paper", "--out", "a", "--set", "simulation.slots=100000"])
"""
    assert python("-c", script, cwd=tmp_path).returncode == 0
    assert names(tmp_path) == {"a", "saved first"}
    assert names(tmp_path / "a") == FILES


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="counts Linux's page faults")
def test_calls_deep_in_a_command_ask_the_system_for_no_memory(tmp_path):
    script = """
import resource, sim.cli, sim.launch
def descend(depth):
    for _ in range(1000):
        (lambda *frame: None)()
    if depth:
        descend(depth - 1)
def main(_):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    descend(800)
    print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
sim.cli.main = main
sim.launch.launch()
"""
    assert int(python("-c", script, cwd=tmp_path).stdout) < 500


@pytest.mark.slow
def test_a_reader_that_leaves_early_costs_no_file(tmp_path):
    command = [sys.executable, "-m", "sim.run", "paper", "--out", tmp_path, "--no-plots"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert "report.html" in names(tmp_path)


@pytest.mark.slow
def test_no_plots(cli):
    quick = ("paper", "--out", "a", "--set", "simulation.slots=500", "--force")
    assert cli("run", *quick).status == cli("run", *quick, "--no-plots").status == 0
    assert names("a") == {"plan.json", "summary.json", "run.h5", "report.html"}
    assert "<img" not in Path("a/report.html").read_text(encoding="utf-8")
    assert cli("plot", "a", "--out", "a", "--force").status == 0
    assert names("a") == FILES
    assert cli("plan", "paper", "--out", "b", "--no-plots").status == 0
    assert names("b") == {"plan.json"}


def test_compiling_shows_its_progress(capsys, monkeypatch):
    import numba

    from sim.cli import compiling, terminal

    monkeypatch.setattr(compiling, "has_spare_core", lambda: False)
    for quiet, shown in ((False, "Compiling code on its first use ..\n"), (True, "")):
        with terminal.Terminal(False, quiet).working("Searching"):
            assert [numba.njit(lambda x: x)(each) for each in (1, 2.0)] == [1, 2]
        assert capsys.readouterr().err == shown


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("paper", ["_fill_gains", "solve"]),
        ("packets", ["_fill_gains", "solve"]),
        ("valley", ["_fill_gains", "refine", "solve"]),
        ("ridge", ["_update"]),
        ("mesh", ["_update", "subtract_losses"]),
        ("search", []),
    ],
)
def test_the_helper_compiles_all_that_a_run_does_not_start_with(name, missing, tmp_path):
    """Kernels that others call are left out: they are loaded only if the cache is empty."""
    script = """
import sys, optimizer, scenarios, sim, sim.precompile, sim.cli.compiling
def signatures():
    return {
        (name, each.py_func.__name__, str(signature))
        for name, module in list(sys.modules.items()) if name.startswith(("sim.", "optimizer."))
        for each in vars(module).values() if isinstance(each, optimizer.compiled.Compiled)
        if each.py_func.__module__ == name and each.is_kernel
        for signature in each.dispatcher.signatures
    }
scenario = scenarios.load(sys.argv[1], {"simulation.slots": 200})
sim.precompile.precompile(sim.cli.compiling.features_of(scenario))
ahead = signatures()
sim.simulate(scenario, optimizer.optimize(scenario))
called = {"cut", "best_ground_gain", "gain_tangent"}
print(*sorted(name for _, name, _ in signatures() - ahead if name not in called))
"""
    assert python("-c", script, name, cwd=tmp_path).stdout.split() == missing


@pytest.mark.slow
@pytest.mark.parametrize("is_forked", [sys.platform == "linux", False])
def test_the_helper_fills_the_cache_in_silence_and_locks_no_file(tmp_path, is_forked):
    script = f"""
import pathlib, time, h5py, numba
from sim.cli import compiling, terminal
compiling.has_spare_core, compiling.can_fork = lambda: True, lambda: {is_forked}
shown = terminal.Terminal(False, False)
shown._helper.features = ["terrain"]
with h5py.File("sweep.h5", "w"), shown.working("Searching"):
    numba.njit(lambda: 1)()
for _ in range(1200):
    if list(pathlib.Path("cache").rglob("*delta_bullington*.nbc")):
        h5py.File("sweep.h5", "a").close()
        print("compiled")
        break
    time.sleep(0.1)
"""
    done = python("-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert (done.stdout, done.stderr) == ("compiled\n", "Compiling code on its first use .\n")


@pytest.mark.slow
def test_the_kernels_are_cached_from_a_read_only_install(tmp_path):
    # A file in the place of __pycache__ stops root too.
    (tmp_path / "__pycache__").write_text("")
    (tmp_path / "probe.py").write_text(
        "from optimizer.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    script = "import probe; print(probe.twice(2), len(probe.twice.dispatcher.stats.cache_hits))"

    def run(home):
        return python(
            "-c", script, cwd=tmp_path, HOME=str(home), XDG_CACHE_HOME=str(home), NUMBA_CACHE_DIR=""
        ).stdout.split()

    assert [run(tmp_path / "home"), run(tmp_path / "home"), run(tmp_path / "probe.py")] == [
        ["4", "0"],
        ["4", "1"],
        ["4", "0"],
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("corridor", set()),
        ("valley", set()),
        ("packets", {"delay.png", "timeline.png"}),
        ("failure", {"delay.png", "timeline.png"}),
    ],
)
def test_built_in_scenarios_agree_and_redraw(cli, name, extra):
    outcome = cli("run", name, "--out", "a")
    assert (outcome.status, names("a")) == (0, FILES | extra)
    assert "The simulation agrees" in outcome.out
    if name == "failure":
        Path("a/run.h5").rename("alone.h5")
        assert cli("plot", "alone.h5", "--out", "b").status == 0
        assert all(
            Path("a", file).read_bytes() == Path("b", file).read_bytes() for file in names("b")
        )


def test_new_then_plan_then_run(cli):
    assert cli("new", "mine").status == 0
    assert cli("new", "mine").status == 2
    planned = cli("plan", "mine.toml", "--out", "p.json", "--seed", 3, "--json").json()
    assert planned == json.loads(Path("p.json").read_text())
    assert (planned["scenario"]["name"], planned["scenario"]["seed"]) == ("mine", 3)
    first, second, _ = cli("run", "--plan", "p.json", "--json").json()["pairs"]
    assert second["empirical_bps"] == pytest.approx(2 * first["empirical_bps"], rel=0.01)


def test_the_templates_comments_are_valid_keys(tmp_path):
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^# (?=\w+ = |\[)", "", TEMPLATE.read_text()))
    scenario = scenarios.load(tmp_path / "all.toml")
    assert scenario.aircraft and scenario.bases[0].position == scenario.pairs[0].source
    assert (len(scenario.events), len(scenario.no_fly_zones), scenario.simulation.doppler_hz) == (
        1,
        1,
        50,
    )


def test_list(cli):
    assert {"paper", "paper-logistic", "inter-cluster", "intra-cluster", "corridor"} <= {
        row["name"] for row in cli("list", "--json").json()
    }


@pytest.mark.slow
def test_a_world_that_differs_from_the_plan(cli):
    best_plan("paper").save("p.json")
    weaker = (
        "run",
        "paper",
        "--plan",
        "p.json",
        "--set",
        "channel.reference_gain_db=-31",
        "--json",
    )
    known, surprised = cli(*weaker), cli(*weaker, "--predict-as-planned", "--out", "s")
    assert sim.load_run("s/run.h5").repeat().verdict == "disagrees"
    assert (known.status, known.json()["meets_outage_target"], surprised.status) == (0, False, 3)
    assert known.json()["pairs"][0]["planned_bps"] == best_plan("paper").planned_bps[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run"], "Name a scenario"),
        (["run", "missing.toml"], "no such scenario file"),
        (["run", "paper", "--set", "uavs.cuont=3"], "Did you mean count"),
        (["run", "paper", "--set", "count"], "KEY=VALUE"),
        (["run", "paper", "--set", "channel.outage=nan"], "channel.outage = nan"),
        (["run", "paper", "--seed", "-1"], "seed = -1"),
        (["run", "paper", "--out", "junk/folder"], "cannot be written"),
        (["run", "paper", "--out", "junk"], "is a file"),
        (["run", "paper", "--out", "."], "plan.json exists"),
        (["run", "paper", "--plan", "junk"], "not valid JSON"),
        (["run", "corridor", "--plan", "plan.json"], "does not fit"),
        (
            ["run", "paper", "--set", "traffic.model=trace", "--set", "traffic.trace=t.csv"],
            "no such trace file",
        ),
        (["plot", "junk"], "not a whole"),
        (["plot", "."], "no such run"),
        (["compare", "paper", "--methods", "bdc"], "'bcd'"),
        (["size", "paper", "--target-mbps", "0"], "positive"),
        (["sweep", "paper", "--vary", "channel.outage=0.01,0.5"], "channel.outage=0.5"),
        (["sweep", "paper", "--layouts", "3"], "random_pairs"),
        (["export", "plan.json", "--format", "kml"], "--origin"),
        (["export", "plan.json", "--format", "qgc", "--origin", "1,2"], "--home"),
        (["import", "junk", "--uavs", "1"], "no row has headings"),
    ],
)
def test_bad_input_exits_2_before_any_search(cli, monkeypatch, arguments, words):
    best_plan("paper").save("plan.json")
    Path("junk").write_text("junk")
    monkeypatch.setattr(FarMoves, "__init__", None)
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err
    assert {path.name for path in Path().rglob("*") if path.name != "results"} == {
        "plan.json",
        "junk",
    }


def interrupt(*_, **__):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("target", "cut_short"),
    [((FarMoves, "_propose"), "interrupted"), ((simulation, "replicate"), None)],
)
def test_ctrl_c_keeps_the_plan_and_nothing_half_written(cli, monkeypatch, target, cut_short):
    monkeypatch.setattr(*target, interrupt)
    assert cli("run", "paper", "--out", "a").status == 130
    assert names("a") == {"plan.json"}
    assert optimizer.load_plan("a/plan.json").search.cut_short == cut_short


def test_an_internal_failure_exits_1_without_a_traceback(cli, monkeypatch):
    monkeypatch.delenv("UAVRELAY_DEBUG", raising=False)
    monkeypatch.setattr(FarMoves, "__init__", None)
    outcome = cli("plan", "paper")
    assert (outcome.status, "Traceback" in outcome.err) == (1, False)
    assert outcome.err.splitlines()[-1].startswith("error: Internal failure")


def test_import_with_zones_and_settings(cli):
    Path("sites.csv").write_text("site,latitude,longitude\nHub,10,20\nFar,10.004,20\n")
    ring = [
        [19.999, 10.002],
        [20.001, 10.002],
        [20.001, 10.005],
        [19.999, 10.005],
        [19.999, 10.002],
    ]
    Path("zone.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    options = ["--hub", "Hub", "--uavs", 1, "--no-fly", "zone.json", "--set", "uavs.altitude_m=90"]
    assert "Count: 2 sites, 1 pair\n" in cli("import", "sites.csv", *options, "--out", "s.toml").out
    (uav,) = cli("plan", "s.toml", "--out", "p.json", "--json").json()["uavs"]
    assert uav["position_m"][2] == 90
    assert not (19.999 < uav["lon"] < 20.001 and 10.002 < uav["lat"] < 10.005)


@pytest.mark.parametrize(
    ("file", "status"), [("optimizer.py", 2), ("scenarios/__init__.py", 2), ("networkx.py", 1)]
)
def test_a_users_file_that_hides_a_module_is_named(tmp_path, file, status):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise RuntimeError('mine')")
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "UAVRELAY_DEBUG": ""}
    command = [sys.executable, "-m", "sim.run", "paper"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    assert f"{Path(file).parts[0]} hides" in done.stderr and "Rename it" in done.stderr
