"""The program itself, in ns-3, against what is known. NS3_PREFIX may name another ns-3."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import optimizer
from benchmarks.cases.contention import ONE_FRAME_AT_A_TIME, bianchi_bps, ring
from scenarios import ScenarioError
from sim.studies.crosscheck.building import build, find_ns3
from sim.studies.crosscheck.trials import read_pairs
from tests.channels import Nakagami
from tests.wifi import either_side, network_of, scenario_of

pytestmark = pytest.mark.slow
PREFIX = Path(os.environ["NS3_PREFIX"]) if os.environ.get("NS3_PREFIX") else None


@pytest.fixture(scope="module")
def ns3(tmp_path_factory):
    try:
        found = find_ns3(PREFIX)
    except ScenarioError as missing:
        if PREFIX:
            raise
        pytest.skip(str(missing))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))
        yield found


@pytest.fixture
def carried(ns3, tmp_path):
    """What each pair gets, with no fading unless a flag asks for it."""

    def run(plan, *flags):
        network_of(plan).write(tmp_path)
        command = [build(ns3), f"--data={tmp_path}", "--fading=0", "--seconds=2", *flags]
        return list(read_pairs(subprocess.check_output(command, text=True, timeout=100)).values())

    return run


def total_bps(pairs):
    return sum(pair.delivered_bps for pair in pairs)


@pytest.mark.parametrize(("length_m", "mode_mbps"), [(50, 59.75), (1300, 23.9), (2500, 11.85)])
def test_one_link_gives_its_modes_rate(carried, length_m, mode_mbps):
    plan = ring(1, length_m)
    assert plan.slowest_bps == pytest.approx(mode_mbps * 1e6, rel=0.01)
    found_bps = total_bps(carried(plan, f"--rate_bps={1.3 * plan.slowest_bps}", "--manager=Ideal"))
    assert found_bps == pytest.approx(plan.slowest_bps, rel=0.06)


def test_a_long_link_needs_its_long_slot(carried):
    plan = ring(1, 3300)
    assert total_bps(carried(plan, "--slot_us=9")) < 0.5 * total_bps(carried(plan))


def test_one_relay_gives_about_half(carried):
    direct_bps = total_bps(carried(ring(1, 100), "--rate_bps=70e6"))
    relayed_bps = total_bps(carried(ring(1, 100, relayed=True), "--rate_bps=70e6"))
    assert direct_bps == pytest.approx(59.75e6, rel=0.02)
    assert 0.42 < relayed_bps / direct_bps < 0.52


@pytest.mark.parametrize("senders", [1, 5, 15])
def test_senders_in_earshot_share_as_bianchi_says(carried, senders):
    pairs = carried(ring(senders, 20), f"--rate_bps={40e6 / senders}", *ONE_FRAME_AT_A_TIME)
    assert total_bps(pairs) == pytest.approx(bianchi_bps(senders), rel=0.05)
    if senders == 15:  # which neither a window that never grows nor a lone sender would give
        for wrong_bps in (bianchi_bps(senders, doublings=0), bianchi_bps(1)):
            assert total_bps(pairs) != pytest.approx(wrong_bps, rel=0.1)


@pytest.mark.parametrize(("aggregated", "most_kept"), [(True, 0.5), (False, 0.65)])
def test_hidden_senders_collide_and_rts_mends_that(ns3, carried, aggregated, most_kept):
    if aggregated and ns3.version != "3.37":
        pytest.skip("with many packets in a frame, the harm depends on the release of ns-3")
    framing = [] if aggregated else ["--ns3::WifiMac::BE_MaxAmpduSize=0", "--seconds=10"]

    def total(distance_m, rts):
        ends_m = [([side * distance_m, 0], [0, 0]) for side in (-1, 1)]
        plan = optimizer.allocate(scenario_of(ends_m), [])
        slowest = "--manager=ConstantRate", "--ns3::ConstantRateWifiManager::DataMode=HtMcs0"
        pairs = carried(plan, "--rate_bps=6e6", f"--rts={rts}", *framing, *slowest)
        return total_bps(pairs), bool(network_of(plan).hidden())

    (near_bps, near_hidden), (far_bps, far_hidden) = total(1500, 0), total(3000, 0)
    assert (near_hidden, far_hidden) == (False, True)
    assert far_bps < most_kept * near_bps
    assert total(3000, 1)[0] > 0.85 * near_bps


def test_the_fades_have_the_channels_law(carried):
    """With no retries, a frame is lost when its fade takes it below the mode's threshold."""
    scenario = scenario_of(
        [([0, 0], [3000, 0])], traffic__packet_bytes=100, simulation__slot_s=0.01
    )
    plan = optimizer.allocate(scenario, [], channel=Nakagami(m=2))
    snr_db = 20 - 40 - 20 * np.log10(3000) + 167 - 10 * np.log10(20e6)
    flags = "--manager=ConstantRate", "--ns3::ConstantRateWifiManager::DataMode=HtMcs0"
    # All retries fall within one fade, and no packet outlives it.
    flags += "--ns3::WifiMacQueue::MaxDelay=1ms", "--ns3::WifiMac::BE_MaxAmpduSize=0"
    (pair,) = carried(plan, "--fading=1", "--rate_bps=2e4", "--seconds=200", *flags)
    outage = {m: stats.gamma(m, scale=1 / m).cdf(10 ** ((2 - snr_db) / 10)) for m in (1, 2, 4)}
    assert 1 - pair.share == pytest.approx(outage[2], abs=0.03)
    assert 1 - pair.share != pytest.approx(outage[1], abs=0.06)
    assert 1 - pair.share != pytest.approx(outage[4], abs=0.06)


def test_a_shadow_lasts_a_run_and_differs_by_seed(carried):
    plan = ring(
        1, 3500, channel__shadowing_db=20, channel__rician_k_db=[50, 50], channel__availability=0.5
    )
    shares = [
        carried(plan, "--fading=1", "--rate_bps=1e5", f"--RngRun={seed}")[0].share
        for seed in range(1, 13)
    ]
    assert sorted({round(share, 1) for share in shares}) == [0, 1]


@pytest.mark.parametrize("model", ["constant", "poisson", "on-off"])
def test_the_scenarios_traffic_is_offered(carried, model):
    plan = ring(1, 50, traffic__model=model, traffic__load=0.01)
    (pair,) = carried(plan, "--seconds=200")
    assert pair.offered_bps == pytest.approx(0.01 * plan.slowest_bps, rel=0.08)
    assert pair.share > 0.999 and pair.mean_delay_s < 1e-3


@pytest.mark.parametrize("relayed", [False, True])
def test_in_earshot_and_with_rts_wifi_is_within_a_fifth_of_turns(ns3, cli, relayed):
    ring(4, 100, relayed).save("plan.json")
    flags = ["--no-fading", "--seeds=1", "--seconds=3", *(["--ns3", PREFIX] if PREFIX else [])]
    status, printed, _ = cli("crosscheck", "plan.json", "--out", "my plan=1", *flags)
    summary = json.loads(Path("my plan=1/crosscheck.json").read_text())
    assert (status, summary["hidden_senders"]) == (0, [])
    assert summary["with_rts"]["sustained_bps"] == pytest.approx(summary["planned_bps"], rel=0.2)
    assert "No sender is hidden" in printed


def test_the_export_builds_as_its_first_lines_say_whatever_the_names(ns3, cli):
    if ns3.version != "3.37" or ns3.include != Path("/usr/include"):
        pytest.skip("those lines are for Debian's ns-3")
    plan = either_side(50).to_dict()
    plan["scenario"]["pairs"][0]["source_name"] = 'a", #b\n"c'
    Path("plan.json").write_text(json.dumps(plan))
    cli("export", "plan.json", "--format", "ns3", "--out", "out")
    lines = Path("out/uavrelay.cc").read_text().replace("\n//         ", " ")
    script = " && ".join(re.findall(r"//     (g\+\+ .*|\./uavrelay .*)", lines))
    pairs = read_pairs(subprocess.check_output(script, shell=True, cwd="out", text=True))
    assert [pair.delivered_bps for pair in pairs.values()] == pytest.approx([1e6] * 2, rel=0.01)
