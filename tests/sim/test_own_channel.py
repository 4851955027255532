"""A user's channel model: planned for, simulated, judged, stored and swept."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import optimizer
import scenarios
import sim
from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.cases.papers_channel import Papers
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts.any_model import ModelLayout
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.per_link import PerLink
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.cases import (
    QUICK,
    SHORT,
    assert_same,
    best_plan,
    chain,
    random_instance,
    random_world,
    real_radios,
    seeds,
)
from tests.channels import Nakagami, lengths_m

FAST = [f"--set={key}={value}" for key, value in (SHORT | {"optimizer.effort": 0}).items()]
MODULE = """
import numpy as np
from scipy import stats

import optimizer

GAIN_DB = -40


class Mine(optimizer.ChannelModel):
    def mean_gain_db(self, sender_m, receiver_m, air):
        return GAIN_DB - 20 * np.log10(np.linalg.norm(receiver_m - sender_m, axis=-1))

    def fading(self, sender_m, receiver_m, air):
        return None if air else stats.gamma(3, scale=1 / 3)
"""


def in_model(channel, overrides=None, name="corridor"):
    plan = best_plan(name)
    return optimizer.allocate(
        with_overrides(plan.scenario, overrides), plan.positions_m, channel=channel
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper-logistic", "corridor", "sparse"])
def test_the_papers_channel_as_a_users_class_reaches_the_record(name):
    plan = optimizer.optimize(load_case(name, {"optimizer.effort": 0.2}), channel=Papers())
    assert 0.995 < plan.rate_bps_hz / BEST_KNOWN[name]["rate_bps_hz"] < 1.00001
    assert (plan.bound, plan.channel_model) == (None, "Papers")
    assert bool(plan.warnings) == (name == "paper-logistic")


@given(seeds)
def test_its_gains_and_slopes_are_the_compiled_ones(seed):
    scenario, positions_m = random_instance(seed)
    margins = {key: value for key, value in real_radios(seed, 1).items() if "height" not in key}
    scenario = with_overrides(scenario, margins | {"channel.path_loss_exponent": 2.5})
    own, compiled = ModelLayout(scenario, model_for(scenario, Papers())), RicianLayout(scenario)
    rng = np.random.default_rng(seed)
    shares = PerLink(*(rng.random(each.shape) for each in own.gains(positions_m)))
    np.fill_diagonal(shares.air, 0)
    for share, one, other in zip(
        shares, own.gains(positions_m), compiled.gains(positions_m), strict=True
    ):
        assert share * one == pytest.approx(share * other, abs=1e-6)
    found, exact = (layout.slopes(positions_m, shares)[:, :3] for layout in (own, compiled))
    assert found == pytest.approx(exact, abs=0.01 * np.abs(exact).max())


def test_rayleigh_fading_against_its_closed_form():
    plan = in_model(Nakagami(m=1), name="paper")
    places_m = optimizer.plan.node_positions_m(plan.scenario, plan.positions_m)
    for link in plan.links:
        gain = 1e-4 / lengths_m(places_m[link.sender], places_m[link.receiver]) ** 2
        snr = -np.log(0.99) * gain * link.power_w / (10 ** (-19.08) * 1e7 * link.bandwidth_fraction)
        assert link.efficiency_bps_hz == pytest.approx(np.log2(1 + snr))


def test_a_model_is_told_which_end_sends():
    class LoudSources(Nakagami):
        def mean_gain_db(self, sender_m, receiver_m, air):
            return super().mean_gain_db(sender_m, receiver_m, air) + 10 * (sender_m[:, 2] == 0)

    louder = in_model(Nakagami(), SHORT | {"radio.source_power_dbm": 25})
    plan = in_model(LoudSources(), SHORT)
    assert plan.rate_bps_hz == pytest.approx(louder.rate_bps_hz)
    assert sim.simulate(plan.scenario, plan).summary()["outage_finding"] == "met"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "world", "hops"),
    [
        (Nakagami(exponent=2.6), {}, 2),
        (Nakagami(exponent=2.6, in_air=True), {}, 3),
        (Nakagami(m=0, exponent=2.6), {}, 0),
        (Nakagami(), {"simulation.doppler_hz": 150}, 2),
        (Nakagami(), {"channel.outage": 1e-9}, 0),
    ],
)
def test_the_plan_arrives(channel, world, hops):
    plan = in_model(channel, world)
    summary = sim.simulate(plan.scenario, plan, channel=channel).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("agrees", "met")
    assert summary["pairs"][0]["empirical_bps"] == pytest.approx(
        0.99**hops * plan.planned_bps[0], rel=3e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("m", [0, 3])
def test_position_error_is_planned_for(m):
    hover = {"uavs.position_error_m": 5, "simulation.hover_time_s": 0.002}
    plan = in_model(Nakagami(m, exponent=2.6), SHORT | hover)
    summary = sim.simulate(plan.scenario, plan).summary()
    assert (summary["verdict"] != "disagrees", summary["outage_finding"]) == (True, "met")
    on_ground = [link["empirical_outage"] for link in summary["links"] if link["elevation_deg"]]
    assert np.mean(on_ground) == pytest.approx(0.0098 if m else 0.001, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "outage"),
    [
        (stats.rv_histogram(([5, 20, 75], [0, 0.2, 0.7, 1.6]), density=False), 0.01),
        (stats.rv_discrete(values=([0.01, 0.3, 1.2], [0.004, 0.196, 0.8])), 0.004),
    ],
)
def test_a_law_from_measurements(law, outage):
    class Measured(Nakagami):
        def fading(self, sender_m, receiver_m, air):
            return law

    plan = in_model(Measured(), name="paper")
    summary = sim.simulate(plan.scenario, plan).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("agrees", "met")
    assert np.mean([link["empirical_outage"] for link in summary["links"]]) == pytest.approx(
        outage, rel=0.03
    )


def test_slow_rayleigh_fades_last_as_long_as_clarkes():
    scenario, plan = chain(
        {"simulation.doppler_hz": 10, "channel.outage": 0.1, "simulation.slots": 30_000}
    )
    plan = optimizer.allocate(scenario, plan.positions_m, channel=Nakagami(m=1))
    level = np.sqrt(-np.log(0.9))
    for link in sim.simulate(scenario, plan).summary()["links"]:
        assert link["mean_outage_s"] == pytest.approx(
            np.expm1(level**2) / (level * 10 * np.sqrt(2 * np.pi)), rel=0.05
        )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ppf", "cdf", "rvs"])
def test_a_law_whose_methods_differ_disagrees(method):
    class Inconsistent(Nakagami):
        def fading(self, sender_m, receiver_m, air):
            if law := super().fading(sender_m, receiver_m, air):
                setattr(law, method, getattr(stats.gamma(3, scale=0.3), method))
            return law

    plan = in_model(Inconsistent(), SHORT)
    assert sim.simulate(plan.scenario, plan).verdict == "disagrees"


@pytest.mark.slow
def test_a_plan_in_another_model_than_its_own():
    plan = in_model(Nakagami(), SHORT | {"channel.outage": 1e-7})
    as_planned = sim.simulate(
        plan.scenario, plan, channel=Nakagami(m=2.9), predict_from=plan.scenario
    )
    assert as_planned.verdict == as_planned.repeat().verdict == "disagrees"
    summary = sim.simulate(plan.scenario, plan, channel=Nakagami(m=2.9)).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("agrees", "missed")


@pytest.mark.slow
@settings(max_examples=5)
@given(seeds)
def test_both_engines_give_the_same_bits(seed):
    scenario, plan = random_world(seed)
    scenario = with_overrides(scenario, {"simulation.hover_sigma_m": 3 * (seed % 2)})
    plan = optimizer.allocate(scenario, plan.positions_m, channel=Papers())
    assert_same(
        sim.simulate(scenario, plan),
        sim.simulate(with_overrides(scenario, {"simulation.engine": "slot"}), plan),
    )


class Faulty(Nakagami):
    def __init__(self, gain=None, law=None):
        super().__init__()
        self.gain, self.law = gain, law

    def mean_gain_db(self, *link):
        gain_db = super().mean_gain_db(*link)
        return self.gain(gain_db) if self.gain else gain_db

    def fading(self, *link):
        return self.law or super().fading(*link)


@pytest.mark.parametrize(
    ("channel", "words"),
    [
        (
            Faulty(lambda gain: np.where(gain < -80, np.nan, gain)),
            r"returned NaN for the link from \[",
        ),
        (Faulty(lambda gain: gain[:, None]), "the shape"),
        (Faulty(np.sum), r"the shape \(\)"),
        (Faulty(lambda gain: gain + np.inf), "returned inf"),
        (Faulty(lambda gain: None), "returned None"),
        (Faulty(lambda gain: gain + 0j), "real numbers"),
        (Faulty(lambda gain: 1 / 0), r"ZeroDivisionError.*test_own_channel\.py, line"),
        (Faulty(law=stats.gamma), "frozen"),
        (Faulty(law=0.5), "frozen"),
        (Faulty(law=stats.gamma(-1)), "ppf returned NaN"),
        (Faulty(law=stats.norm(0, 4)), "not of decibels"),
        (Faulty(law=stats.gamma(np.ones(7))), "ppf returned the shape"),
    ],
)
def test_a_faulty_model_is_named(channel, words):
    with pytest.raises(ScenarioError, match=f"(?s)The channel model Faulty: .*{words}"):
        optimizer.optimize(load_case("paper", QUICK), channel=channel)


def test_a_class_in_place_of_a_model_is_refused():
    with pytest.raises(ScenarioError, match="give an instance"):
        optimizer.optimize(load_case("paper"), channel=Nakagami)


@pytest.mark.slow
def test_the_search_leaves_places_with_no_signal():
    class Walled(Nakagami):
        def mean_gain_db(self, sender_m, receiver_m, air):
            low = np.maximum(sender_m[:, 2], receiver_m[:, 2]) < 100
            return np.where(low, -np.inf, super().mean_gain_db(sender_m, receiver_m, air))

    plan = optimizer.optimize(chain({"optimizer.effort": 0.3})[0], channel=Walled())
    best = optimizer.optimize(chain(QUICK | {"uavs.altitude_m": 100})[0], channel=Nakagami())
    assert 0.99 < plan.rate_bps_hz / best.rate_bps_hz <= 1.0001


@pytest.mark.slow
def test_files_keep_the_name_and_need_no_code(cli):
    Path("mine.py").write_text(MODULE)
    made = cli("run", "valley", "--channel", "mine:Mine", *FAST, "--out", "a", "--jobs", 2)
    assert made.status == 0
    assert "in the channel model Mine" in made.out
    for name in ("plan.json", "summary.json"):
        assert json.loads(Path("a", name).read_text())["channel_model"] == "Mine"
    again = cli("run", "--plan", "a", "--channel", Path("mine.py:Mine").absolute(), "--json")
    assert again.json() == json.loads(Path("a/summary.json").read_text())

    Path("mine.py").write_text("raise SystemExit('a file made the product import code')")
    assert cli("plot", "a").status == cli("export", "a", "--format", "kml").status == 0
    refused = cli("run", "--plan", "a")
    assert (refused.status, "'Mine'" in refused.err, "--channel" in refused.err) == (2, True, True)
    stored = sim.load_run("a/run.h5")
    with pytest.raises(ScenarioError, match="Mine"):
        stored.repeat()
    assert_same(stored, stored.repeat(channel=Nakagami()))


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("mine", "MODULE:NAME"),
        ("absent:Mine", "No module named 'absent'"),
        ("absent.py:Mine", "FileNotFoundError"),
        ("mine:mine", "It has Mine."),
        ("mine:GAIN_DB", "It has Mine."),
        ("broken:Mine", "SyntaxError"),
        ("partial:Mine", "abstract"),
    ],
)
def test_a_bad_flag_is_explained(cli, flag, words):
    Path("mine.py").write_text(MODULE)
    Path("broken.py").write_text("class Mine(")
    Path("partial.py").write_text(MODULE.replace("def fading", "def fades"))
    outcome = cli("plan", "paper", "--channel", flag)
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


@pytest.mark.slow
def test_a_sweep_resumes_until_the_model_changes(cli):
    def sweep():
        outcome = cli(
            "sweep",
            "paper",
            "--vary",
            "uavs.count=1,2",
            "--channel",
            "mine:Mine",
            *FAST,
            "--jobs",
            2,
            "--out",
            "s",
        )
        assert outcome.status == 0, outcome.err
        return outcome.out, sim.load_sweep("s/sweep.h5")

    Path("mine.py").write_text(MODULE)
    said, first = sweep()
    assert ("2 were computed" in said, first.channel_model) == (True, "Mine")
    assert "0 were computed" in sweep()[0]
    Path("mine.py").write_text(MODULE.replace("-40", "-50.0"))
    assert (sweep()[1].data["planned_bps_hz"] < first.data["planned_bps_hz"]).all()


def test_compare_and_size_take_a_model():
    scenario, channel = (
        load_case("paper", SHORT | {"optimizer.effort": 0, "optimizer.random_placements": 5}),
        Nakagami(),
    )
    entries = sim.compare(scenario, channel=channel).entries
    assert [(each.method, each.plan.channel_model) for each in entries] == [
        ("igs-bcd", "Nakagami"),
        ("random", "Nakagami"),
    ]
    with pytest.raises(ScenarioError, match="the channel model Nakagami"):
        sim.compare(scenario, ["igs-bcd", "bcd"], channel=channel)
    sizing = sim.size(scenario, 0.97 * entries[0].plan.planned_bps[0], channel=channel)
    assert (sizing.uavs, sizing.run.channel_model, sizing.fewer_is_impossible) == (
        3,
        "Nakagami",
        False,
    )


def test_a_model_that_cannot_travel_is_named():
    channel = Nakagami()
    channel.lock = threading.Lock()
    with pytest.raises(ScenarioError, match="Nakagami cannot be sent"):
        sim.sweep(scenarios.load("paper", QUICK), {"seed": [0, 1]}, jobs=2, channel=channel)
