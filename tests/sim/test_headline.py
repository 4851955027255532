"""Whether the network does its job, the warnings, and how numbers are written."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimizer
import sim
from scenarios.loading import with_overrides
from sim.evidence.wording import pairs_are, rate_text, share_text
from sim.outputs.plots import evidence
from tests.cases import SHORT, best_plan, chain

ODD_PER_CENT = re.compile(r"(?<![\d.])\d{4,}(\.\d+)?%|e[-+]?\d+%|(nan|inf)%")


def paper(overrides, **options):
    plan = best_plan("paper")
    return sim.simulate(with_overrides(plan.scenario, SHORT | overrides), plan, **options).summary()


def warned(summary, words):
    return any(words in warning for warning in summary["warnings"])


def served_by(uav):
    return sorted({link.pair for link in best_plan("paper").links if link.sender == uav})


def test_a_healthy_run(paper_run):
    summary = paper_run.summary()
    assert (summary["network_finding"], summary["warnings"]) == ("delivers", [])
    slowest_bps = min(pair["empirical_bps"] for pair in summary["pairs"])
    assert f"slowest pair receives {rate_text(slowest_bps)}" in summary["headline"]["network"]
    assert "every link meets the 1% outage target (measured to ±1." in summary["explanation"]
    assert summary["explanation"] == " ".join(summary["headline"].values())


@pytest.mark.parametrize(
    ("replan", "to_s", "share"), [({}, None, 0.75), ({"replan_after_s": 1}, 2, 0.25)]
)
def test_pairs_that_are_cut_off_are_named_with_the_time(replan, to_s, share):
    summary = paper({"events": [{"at_s": 1, "fail": "U2"} | replan]})
    assert summary["verdict"] != "disagrees"
    assert summary["network_finding"] == "falls short"
    assert {pair["pair"]: pair["cut_off"] for pair in summary["pairs"] if pair["cut_off"]} == {
        pair: {"from_s": 1, "to_s": to_s, "share": share} for pair in served_by("U2")
    }
    network = summary["headline"]["network"]
    until = "2 s" if to_s else "the end"
    assert f"{pairs_are(served_by('U2'))} cut off from 1 s to {until}" in network
    assert "slowest" not in network
    assert "every live link" in network
    assert "receives nothing" not in network


def test_a_pair_with_another_route_is_not_cut_off():
    scenario = with_overrides(chain()[0], SHORT | {"uavs.count": 2, "uavs.power_w": 1e-4})
    plan = optimizer.allocate(scenario, [[100, 30, 80], [100, -30, 80]])
    summary = sim.simulate(
        with_overrides(scenario, {"events": [{"at_s": 3, "fail": "U1"}]}), plan
    ).summary()
    assert (summary["pairs"][0]["cut_off"], summary["network_finding"]) == (None, "falls short")
    last_bps = summary["periods"][1]["pairs"][0]["empirical_bps"]
    assert last_bps == pytest.approx(0.49 * plan.planned_bps[0], rel=0.01)
    assert f"receives {rate_text(last_bps)} of its" in summary["explanation"]


def test_a_late_and_poor_new_plan_is_not_averaged_away():
    summary = paper({"events": [{"at_s": 3.8, "fail": "U2", "replan_after_s": 0}]})
    assert all(pair["empirical_bps"] > 0.97 * pair["planned_bps"] for pair in summary["pairs"])
    assert summary["network_finding"] == "falls short"
    assert "from 3.8 s to 4 s" in summary["explanation"]


def test_a_process_cuts_a_pair_off():
    def process(env, network):
        yield env.timeout(100 * network.replication)
        network.cut(network.links[0])
        yield env.timeout(400)
        network.restore(network.links[0])

    summary = sim.simulate(*chain(SHORT), processes=[process]).summary()
    assert summary["pairs"][0]["cut_off"] == pytest.approx(
        {"from_s": 0.1, "to_s": 1.4, "share": 0.1}
    )
    assert "a process cut links of pair 1" in summary["headline"]["model"]


def test_overload_agrees_and_falls_short():
    overload = {"traffic": {"model": "poisson", "load": 3}, "simulation.buffer_bytes": 50_000}
    summary = paper(overload | {"simulation.replications": 20})
    assert (summary["verdict"], summary["network_finding"]) == ("agrees", "falls short")
    assert (
        "are overloaded; 68% of packets are lost, mostly to full buffers" in summary["explanation"]
    )


def test_overload_that_the_model_does_not_know_of():
    scenario, plan = chain(
        SHORT | {"traffic.model": "poisson", "simulation.max_retries": "unlimited"}
    )
    weaker = with_overrides(scenario, {"channel.reference_gain_db": -32})
    summary = sim.simulate(weaker, plan, predict_from=scenario).summary()
    assert "pair 1 is overloaded; no packet is lost" in summary["explanation"]
    assert summary["pairs"][0]["overloaded"]


@pytest.mark.parametrize(
    ("world", "finding", "words"),
    [
        ({"traffic.packet_bytes": 1500}, "delivers", "of packets are lost, to outage"),
        ({"traffic.packet_bytes": 200_000}, "falls short", "of packets are lost, to outage"),
        (
            {"simulation.max_retries": 3, "simulation.buffer_bytes": 20_000, "traffic.load": 0.9},
            "falls short",
            "of packets are lost, to full buffers",
        ),
        ({"pairs.1.rate_bps": 0.001}, "not shown", "no data was offered"),
    ],
    ids=str,
)
def test_the_loss_of_packets(world, finding, words):
    summary = sim.simulate(*chain(SHORT | {"traffic.model": "poisson"} | world)).summary()
    assert (summary["network_finding"], summary["outage_finding"]) == (finding, "met")
    assert words in summary["explanation"]


@pytest.mark.slow
@pytest.mark.parametrize("traffic", ["saturated", "constant"])
def test_bad_luck_in_a_short_run_is_not_falling_short(traffic):
    settings = {"simulation": {"slots": 6, "replications": 1}, "traffic.model": traffic}
    scenario, plan = chain(settings | {"channel.outage": 0.03, "traffic.packet_bytes": 8000})
    findings = [
        sim.simulate(with_overrides(scenario, {"seed": seed}), plan).summary()["network_finding"]
        for seed in range(40)
    ]
    assert findings.count("falls short") <= 1 < findings.count("not shown") < 30


def test_a_useless_rate_of_any_pair_is_warned_of():
    plan = best_plan("paper")
    light = optimizer.allocate(
        with_overrides(plan.scenario, {"pairs.2.weight": 1e-5}), plan.positions_m
    )
    (warning,) = light.warnings
    assert f"pair 2, {light.planned_bps[1]:.3g} bit/s, is too low to be of use" in warning
    weaker = paper({"channel.reference_gain_db": -33})
    starved = [pair["pair"] for pair in weaker["pairs"] if pair["predicted_bps"] < 1000]
    assert warned(weaker, f"{pairs_are(starved)} predicted a rate too low to be of use")
    assert "too seldom" in weaker["headline"]["model"]
    assert not paper({"traffic": {"model": "poisson", "load": 1e-4}})["warnings"]


@pytest.mark.parametrize(("symbols", "warns"), [(4.9, True), (5.1, False)])
def test_a_slice_with_few_symbols_is_warned_of(symbols, warns):
    narrowest_hz = 1e7 * min(link.bandwidth_fraction for link in best_plan("paper").links)
    summary = paper({"simulation.slot_s": symbols / narrowest_hz, "simulation.slots": 10})
    assert warned(summary, "has 4.9. No real code") == warns


@pytest.mark.parametrize("traffic", ["saturated", "poisson", "trace"])
@pytest.mark.parametrize("buffer_bytes", [1499, 1500])
def test_a_buffer_smaller_than_a_packet_is_warned_of(tmp_path, traffic, buffer_bytes):
    (tmp_path / "t.csv").write_text("0,1,40\n0.001,1,1500\n")
    world = {"traffic.model": traffic, "simulation.buffer_bytes": buffer_bytes}
    if traffic == "trace":
        world |= {"traffic.trace": tmp_path / "t.csv", "traffic.packet_bytes": 1}
    summary = paper(world | {"simulation.slots": 10})
    assert warned(summary, "smaller than a packet of 1500 bytes") == (
        buffer_bytes < 1500 and traffic != "saturated"
    )


@pytest.mark.slow
def test_the_terminal_and_the_report_say_both_things(cli):
    best_plan("paper").save("p.json")
    failure = 'events=[{at_s=5, fail="U2"}]'
    outcome = cli("run", "--plan", "p.json", "--set", failure, "--out", "a")
    page = html.unescape(Path("a/report.html").read_text(encoding="utf-8"))
    assert outcome.status == 0
    assert "\nModel: The simulation agrees" in outcome.out
    assert "\nNetwork: The network falls short: pairs" in outcome.out
    assert outcome.out.count("from 5 s to the end") == 1 + len(served_by("U2"))
    assert '"verdict good"><b>Model:</b> The simulation agrees' in page
    assert '"verdict bad"><b>Network:</b> The network falls short' in page


@pytest.mark.slow
def test_no_odd_per_cent_is_printed(cli):
    chain({"channel.outage": 1e-7})[1].save("p.json")
    brief = ("--set", "simulation.slots=3", "--set", "simulation.replications=2")
    outcome = cli("run", "--plan", "p.json", *brief, "--out", "a")
    page = re.sub(r'src="[^"]*"', "", Path("a/report.html").read_text(encoding="utf-8"))
    assert "the 1e-7 outage target" in outcome.out
    assert "error of any size" in outcome.out
    assert not ODD_PER_CENT.search(outcome.out + outcome.err + page)


def test_the_outage_plot_shows_the_samples_of_a_rare_target():
    run = sim.simulate(*chain(SHORT | {"channel.outage": 1e-9}))
    (axes,) = evidence.outage(run).axes
    (samples,) = axes.containers
    assert samples.get_label().startswith("sampled")
    assert list(samples[0].get_ydata()) == [
        link["sampled_outage"] for link in run.summary()["links"]
    ]
    assert 1e-9 < axes.get_ylim()[1] < 2e-9


def test_a_sweep_keeps_both_findings(tmp_path):
    scenario = with_overrides(chain(SHORT)[0], {"optimizer.effort": 0, "optimizer.bound_effort": 0})
    sim.sweep(scenario, {"channel.quantile": ["exact", "none"]}, out=tmp_path)
    stored = sim.load_sweep(tmp_path / "sweep.h5")
    assert stored.data["outage_finding"].tolist() == ["met", "missed"]
    assert stored.data["network_finding"].tolist() == ["delivers", "falls short"]
    assert "The network falls short at 1." in stored.describe()


def test_numbers_in_words():
    assert [rate_text(bps) for bps in (6_282_000, 618_400, 0.25)] == [
        "6.282 Mbit/s",
        "618.4 kbit/s",
        "0.25 bit/s",
    ]
    shares = (0, 1e-7, 9.996e-6, 1e-4, 0.01234, 0.9999, 1)
    assert list(map(share_text, shares)) == [
        "0%",
        "1e-7",
        "1e-5",
        "0.01%",
        "1.23%",
        "over 99%",
        "100%",
    ]
    assert list(map(pairs_are, ([2], [2, 5, 6], range(1, 41)))) == [
        "pair 2 is",
        "pairs 2, 5 and 6 are",
        "40 pairs (1, 2, 3, ...) are",
    ]


@given(st.floats(-300, -0.01))
def test_a_share_reads_back(log_share):
    text = share_text(10**log_share)
    assert not ODD_PER_CENT.search(text)
    value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    assert np.isclose(value, 10**log_share, rtol=0.006, atol=0)
