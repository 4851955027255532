"""The search, the command and what it says, with a stand-in for ns-3's program."""

import json
import os
import signal
import time
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.outputs.plots.crosscheck import delivered_against_offered
from sim.outputs.reports.crosscheck import CrosscheckReport
from sim.records.crosscheck import Carried, CrosscheckRecord, Series, Trial
from sim.studies.crosscheck import building
from sim.studies.crosscheck.search import Search
from sim.studies.crosscheck.trials import Options, Trials
from tests.wifi import either_side, network_of, stand_in

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are scripts")
PLAN_BPS = 29.875e6  # of `either_side(50)`


def trial(rate_bps, most_bps):
    return Trial(rate_bps, 10, {1: Carried(rate_bps, min(rate_bps, most_bps), 0.01, 0.02)})


def searched(most_bps, rts=True, seed=1, most_trials=99):
    search, series = Search(PLAN_BPS, 2), Series(rts, seed)
    while (left_bps := search.rates_bps(series)) and len(series.trials) < most_trials:
        series.trials.append(trial(left_bps[0], most_bps))
        series.is_settled = search.is_settled(series)
    return series


@given(st.floats(5.4, 8))
def test_the_search_finds_the_knee_in_few_trials(log_bps):
    series = searched(10**log_bps)
    assert 1 / 1.05 <= series.sustained_bps / (10**log_bps / 0.9) <= 1
    assert series.is_settled and series.at(PLAN_BPS) and len(series.trials) <= 14
    rates_bps = [each.rate_bps / series.sustained_bps for each in series.trials]
    assert min(rates_bps) <= 0.5 and max(rates_bps) >= 2  # for the plot


def test_the_search_gives_up_on_a_dead_link():
    series = searched(0)
    assert (series.is_settled, series.sustained_bps, len(series.trials)) == (True, 0, 8)


def record(with_bps, without_bps, out_of_reach=(), most_trials=99):
    series = [
        searched(most_bps, rts, seed, most_trials)
        for rts, seeds_bps in ((True, with_bps), (False, without_bps))
        for seed, most_bps in enumerate(seeds_bps, 1)
    ]
    return CrosscheckRecord(either_side(50), series, list(out_of_reach), None, [])


def summary_of(*arguments, **options):
    return CrosscheckReport(record(*arguments, **options), [], "3.37", True).summary()


@pytest.mark.parametrize(
    ("with_bps", "without_bps", "advice", "rts"),
    [
        ([9e6, 8e6], [4e6, 5e6], "Turn it on. On every seed", True),
        ([4e6, 5e6], [9e6, 8e6], "Turn it off. On every seed", False),
        ([9e6, 4e6], [4e6, 5e6], "Turn it on, though that is not clearly better", True),
        ([4e6, 4e6], [4e6, 4e6], "It makes no difference here", False),
    ],
)
def test_the_advice_follows_the_trials(with_bps, without_bps, advice, rts):
    summary = summary_of(with_bps, without_bps)
    assert (advice in summary["explanation"], summary["rts"]) == (True, rts)


def test_the_figure_is_the_median_with_its_spread():
    summary = summary_of([9e6, 1.8e6, 4.5e6], [1e6] * 3)
    assert summary["sustained_bps"] == pytest.approx(4.9e6, rel=0.025)
    assert "4.84 Mbit/s for each pair (1.95 Mbit/s to 9.69 Mbit/s over 3" in summary["explanation"]
    assert "That is 16% of the plan's 29.9 Mbit/s." in summary["explanation"]
    assert "the slowest pair receives 17% of it" in summary["explanation"]


def test_more_than_the_plan_is_explained():
    assert "sends a lost frame again" in summary_of([50e6], [1e6])["explanation"]
    assert "sends a lost frame again" not in summary_of([PLAN_BPS], [1e6])["explanation"]


def test_an_unfinished_search_claims_only_what_it_has_shown():
    unknown = summary_of([1e6], [1e6], most_trials=2)
    assert unknown["sustained_bps"] is None
    assert "before they had found a rate" in unknown["explanation"]
    partly = summary_of([9e6], [8e6], most_trials=2)["explanation"]
    assert "sustains at least 7.47 Mbit/s" in partly
    assert "before they had shown whether to turn it on" in partly
    assert "at least" not in summary_of([9e6], [8e6])["explanation"]


def test_a_dead_link_is_told_from_a_busy_channel():
    summary = summary_of([0, 0, 5e6], [0, 0, 0])
    assert summary["sustained_bps"] == 0
    assert "pair 1 is short of 90%, so the cause is a weak link" in summary["explanation"]
    assert "Turn it" not in summary["explanation"]


def test_nothing_is_said_to_be_sustained_only_once_both_settings_have_failed():
    series = [searched(0, rts=False), searched(1e6, rts=True, most_trials=1)]
    assert CrosscheckRecord(either_side(50), series, [], "time limit", []).sustained_bps is None


def test_a_pair_out_of_reach_leaves_no_rate_that_every_pair_sustains():
    summary = summary_of([9e6], [4e6], out_of_reach=[2])
    assert summary["sustained_bps"] == 0 < summary["with_rts"]["sustained_bps"]
    assert summary["explanation"].startswith("No rate reaches every pair, since pair 2 is out")


def test_the_plot_shows_every_trial():
    found = record([9e6], [4e6])
    lines = delivered_against_offered(found).axes[0].get_lines()
    for line, most in zip(lines, (9, 4), strict=False):
        assert list(line.get_ydata()) == pytest.approx([min(x, most) for x in line.get_xdata()])
    assert [len(line.get_xdata()) for line in lines[:2]] == [len(s.trials) for s in found.series]


@pytest.fixture
def crosscheck(cli, monkeypatch, tmp_path):
    """The command, with a stand-in that is made from the given arguments."""
    ns3 = building.Ns3(["/bin/sh"], tmp_path, Path("/bin/sh"))
    monkeypatch.setattr(building, "find_ns3", lambda prefix: ns3)
    either_side(50).save("plan.json")

    def run(*flags, **made):
        monkeypatch.setattr(building, "build", lambda _: stand_in(tmp_path, **made))
        return cli("crosscheck", "plan.json", "--out", "out", "--force", *flags)

    return run


def test_the_command_writes_and_prints_its_findings(crosscheck):
    status, printed, progress = crosscheck("--seeds", 2)
    summary = json.loads(Path("out/crosscheck.json").read_text())
    assert (status, summary["cut_short"], summary["planned_bps"]) == (0, None, PLAN_BPS)
    assert summary["with_rts"]["seeds_bps"] == pytest.approx([4.35e6, 4.78e6], rel=0.025)
    assert summary["without_rts"]["sustained_bps"] == pytest.approx(2.28e6, rel=0.025)
    easy, hard = (pair["at_plan"] for pair in summary["pairs"])
    assert (easy["loss"], hard["loss"]) == pytest.approx((0, 1 - 4.2e6 / PLAN_BPS))
    assert (hard["mean_delay_s"], hard["p95_delay_s"]) == (0.25, 0.5)
    assert "RTS/CTS: Turn it on." in printed and "85.9%" in printed
    assert progress.splitlines()[-1] == "Trials in ns-3: {0} of {0}".format(len(summary["trials"]))
    assert "Plot: crosscheck" in Path("out/report.html").read_text(encoding="utf-8")
    assert Path("out/ns3/uavrelay.cc").exists()


def test_short_trials_are_warned_of(crosscheck):
    assert "as little as 2.0 s" in crosscheck("--seeds", 1, "--seconds", 2).err
    assert "as little as" not in crosscheck("--seeds", 1).err


def run_trials(tmp_path, jobs=2, limit_s=60, **made):
    network = network_of(either_side(50))
    trials = Trials(network, stand_in(tmp_path, **made), tmp_path, Options(seeds=1, jobs=jobs))
    return trials.run(time.monotonic() + limit_s, lambda done, total: None)


def test_the_result_does_not_depend_on_the_jobs(tmp_path):
    one, two = ([each.trials for each in run_trials(tmp_path, jobs).series] for jobs in (1, 2))
    assert one == two


def test_two_trials_run_at_once(tmp_path):
    meet = f"""import os
open("{tmp_path}/here%d" % rts, "w")
while not os.path.exists("{tmp_path}/here%d" % (1 - rts)): time.sleep(0.01)"""
    assert run_trials(tmp_path, before=meet).cut_short is None
    for path in tmp_path.glob("here*"):
        path.unlink()
    assert run_trials(tmp_path, jobs=1, limit_s=0.3, before=meet).cut_short == "time limit"


def stand_ins_left():
    return [child for child in psutil.Process().children() if child.name() == "stand-in"]


def test_the_time_limit_ends_a_trial_that_hangs(crosscheck):
    status, _, warnings = crosscheck("--time-limit-s", 1, before="time.sleep(999)")
    assert (status, stand_ins_left()) == (0, [])
    assert "The time ran out after 0 trials. To finish, raise --time-limit-s" in warnings
    assert json.loads(Path("out/crosscheck.json").read_text())["sustained_bps"] is None


def test_ctrl_c_keeps_the_finished_trials(crosscheck):
    interrupt = """import os, signal
if 3.8e6 < rate < 7e6:
    os.kill(os.getppid(), signal.SIGINT), time.sleep(999)"""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        status, printed, warnings = crosscheck("--seeds", 1, "--jobs", 1, before=interrupt)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (status, stand_ins_left()) == (130, [])
    assert "interrupted after 6 trials" in warnings
    assert "sustains at least 3.73 Mbit/s" in printed
    assert len(json.loads(Path("out/crosscheck.json").read_text())["trials"]) == 6


def test_a_trial_that_crashes_is_tried_again_at_nearly_its_rate(tmp_path):
    found = run_trials(tmp_path, before=f"if rate == {PLAN_BPS}: sys.exit('assert failed')")
    assert found.warnings == [] and all(each.at(PLAN_BPS) for each in found.series)


def test_a_rate_that_always_crashes_is_reported(tmp_path):
    found = run_trials(tmp_path, before="if rts and 3.8e6 < rate < 7e6: sys.exit('assert failed')")
    (warning,) = found.warnings
    assert "failed 3 times on one trial (assert failed)" in warning
    assert [each.is_settled for each in found.series] == [False, True]


def test_a_program_that_never_runs_is_an_error(crosscheck):
    status, _, error = crosscheck(before="sys.exit('no such library')")
    assert (status, "(no such library)" in error, "Internal" in error) == (1, True, False)


def test_a_slow_trial_counts_enough_packets(tmp_path):
    log = f"open('{tmp_path}/log', 'a').write(f\"{{rate * float(flags['seconds'])}} \")"
    run_trials(tmp_path, capacity=1e4, before=log, jobs=1)
    assert min(map(float, (tmp_path / "log").read_text().split())) >= 99.99 * 8 * 1472


@pytest.mark.parametrize("flag", ["--seeds=0", "--seconds=nan", "--time-limit-s=-1"])
def test_a_bad_option_is_named(crosscheck, flag):
    status, _, error = crosscheck(flag)
    assert (status, flag.replace("=", " ") in error) == (2, True)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The files of an ns-3, and a compiler that notes each call."""
    for name in ("include/" + building.HEADER, "lib/libns3.44-core-default.so"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    compiler = tmp_path / "compiler"
    compiler.write_text(
        f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\nwhile [ "$1" != -o ]; do shift; done\n: > "$2"'
    )
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path


def test_it_builds_once_for_each_ns3(installed):
    ns3 = building.find_ns3(installed)
    assert (ns3.version, building.build(ns3)) == ("3.44", building.build(ns3))
    (call,) = (installed / "calls").read_text().splitlines()
    assert "libns3.44-wifi-default.so" in call
    os.utime(ns3.core, (0, 0))
    building.build(ns3)
    assert len((installed / "calls").read_text().splitlines()) == 2


def test_a_failed_build_is_explained_and_not_kept(installed, cli):
    (installed / "compiler").write_text("#!/bin/sh\necho 'a.h:1: error: no such type' >&2\nexit 1")
    either_side(50).save("plan.json")
    status, _, error = cli("crosscheck", "plan.json", "--ns3", installed, "--out", "out")
    assert (status, "against ns-3.44: a.h:1: error: no such type" in error) == (1, True)
    assert not [*(installed / "cache" / "uavrelay").iterdir()] and not Path("out").exists()


@pytest.mark.parametrize("missing", ["ns-3", "compiler"])
def test_the_error_says_how_to_install_what_is_missing(installed, cli, monkeypatch, missing):
    monkeypatch.setattr(building, "USUAL_PREFIXES", [] if missing == "ns-3" else [installed])
    monkeypatch.delenv("CXX")
    monkeypatch.setenv("PATH", "")
    either_side(50).save("plan.json")
    status, _, error = cli("crosscheck", "plan.json")
    assert (status, missing in error, "apt install libns3-dev g++" in error) == (2, True, True)
    assert cli("export", "plan.json", "--format", "ns3").status == 0
