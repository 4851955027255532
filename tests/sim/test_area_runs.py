"""A run of a plan for an area: its shares against closed forms, and its findings."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray
from scipy.integrate import quad
from scipy.special import ndtr

import optimizer
import sim
from optimizer.coverage import Links
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from sim.simulator import area
from sim.studies import share_sizing
from tests.areas import FOOT_M, RANGE_M, flat, flat_data, mountain_plan, placed

RAYLEIGH = {"channel.rician_k_db": [-40, -40]}
EAST = {"track": [[0, 0], [3000, 0]]}
FOR_FADES = {"channel.quantile": "exact", "radio.source_power_dbm": 30, "uavs.power_dbm": 30}


def run_of(plan, changes=None, **options):
    return sim.simulate(with_overrides(plan.scenario, changes or {}), plan, **options)


def along(function):
    return quad(function, 0, 3000)[0] / 3000


def test_contact_through_a_relay_is_that_of_rayleighs_law():
    def through(length_m):
        return math.exp(-((length_m / RANGE_M) ** 2))

    def in_contact(x_m):
        relayed = through(math.hypot(x_m - 800, 98.5)) * through(math.hypot(800, 98.5))
        return 1 - (1 - through(x_m)) * (1 - relayed)

    summary = run_of(placed([(800, 0)], RAYLEIGH, **EAST)).summary()
    found = summary["coverage"]
    assert found["contact"]["predicted"] == pytest.approx(along(in_contact), abs=1e-3)
    assert found["contact"]["empirical"] == pytest.approx(along(in_contact), abs=6e-3)
    assert found["covered"]["empirical"] == pytest.approx((800 + FOOT_M) / 3000, abs=6e-3)
    assert (summary["verdict"], summary["network_finding"]) == ("agrees", "falls short")
    assert 'channel.quantile = "exact"' in summary["headline"]["network"]


def test_shadows_blur_the_edge_as_the_normal_law_says():
    found = run_of(placed([], {"channel.shadowing_db": 8}, **EAST)).summary()["coverage"]
    share = along(lambda x_m: ndtr(20 * math.log10(RANGE_M / x_m) / 8))
    assert found["covered"]["predicted"] == pytest.approx(share, abs=3e-3)
    assert found["covered"]["empirical"] == pytest.approx(share, abs=6e-3)
    assert found["planned"] == pytest.approx(RANGE_M / 10 ** (8 * 1.64485 / 20) / 3000, abs=1e-3)


def test_a_track_shows_where_contact_is_lost_and_for_how_far():
    steady = {"channel.rician_k_db": [50, 50]}
    there_and_back = {"track": [[0, 0], [2500, 0], [0, 0]]}
    summary = run_of(placed([(800, 0)], steady, **there_and_back)).summary()
    (lost,) = summary["coverage"]["lost"]
    expected_m = 800 + FOOT_M, 2 * (1700 - FOOT_M)
    assert (lost["from_m"], lost["length_m"]) == pytest.approx(expected_m, abs=20)


@pytest.fixture(scope="module")
def sound_plan():
    return placed([(600, 0)], FOR_FADES, **EAST)


def test_a_sound_plan_delivers_and_in_a_weaker_channel_it_does_not(sound_plan):
    sound = run_of(sound_plan).summary()
    assert (sound["verdict"], sound["network_finding"]) == ("agrees", "delivers")
    assert sound["headline"]["network"].startswith("Radios stay in touch on the planned")
    weaker = {"radio.noise_dbm_per_hz": -158}
    aware = run_of(sound_plan, weaker).summary()
    assert (aware["verdict"], aware["network_finding"]) == ("agrees", "falls short")
    assert "stay in touch" not in aware["explanation"]
    assert run_of(sound_plan, weaker, predict_from=sound_plan.scenario).verdict == "disagrees"


def test_a_planner_that_is_a_decibel_too_kind_is_caught(sound_plan, monkeypatch):
    honest = Links._losses_db
    monkeypatch.setattr(Links, "_losses_db", lambda *given: honest(*given) | {"Wishes": -1.0})
    summary = run_of(sound_plan).summary()
    assert summary["verdict"] == "disagrees" and "DISAGREES" in summary["explanation"]


def test_fades_of_the_wrong_law_are_caught_by_the_contact_alone(monkeypatch):
    def without_fades(paths, count, rng):
        return np.ones(count) >= 10 ** (-paths.mean_db / 10)

    monkeypatch.setattr(area._Paths, "got_through", without_fades)
    found = run_of(placed([(800, 0)], **EAST)).summary()["coverage"]
    assert (found["covered"]["verdict"], found["contact"]["verdict"]) == ("agrees", "disagrees")


def test_too_few_radios_are_inconclusive(sound_plan, monkeypatch):
    monkeypatch.setattr(area, "RADIOS", 400)
    assert run_of(sound_plan).verdict == "inconclusive"


def test_a_share_that_was_edited_upwards_falls_short(sound_plan):
    boast = replace(sound_plan.coverage, share=sound_plan.coverage.share + 0.03)
    assert run_of(replace(sound_plan, coverage=boast)).summary()["network_finding"] == "falls short"


def test_a_plan_that_covers_nothing_does_not_deliver():
    summary = run_of(placed([], track=[[5000, 0], [6000, 0]])).summary()
    assert summary["network_finding"] == "falls short" and "covers none" in summary["explanation"]


def test_a_taut_chain_is_lost_to_shadows_and_hover_in_some_replications():
    plan = placed([(FOOT_M - 1, 0)], **EAST)
    for change in ({"channel.shadowing_db": 0.5}, {"simulation.hover_sigma_m": 20}):
        run = run_of(plan, change | {"simulation.replications": 12})
        shares = run._radios.covered.mean(axis=1)
        assert shares.min() < 0.4 < 0.6 < shares.max() and run.verdict == "agrees"


def test_another_area_is_refused(sound_plan):
    with pytest.raises(ScenarioError, match=r"another coverage\.base or coverage\.track"):
        run_of(sound_plan, {"coverage.track": [[0, 0], [0, 3000]]})


@pytest.mark.slow
def test_errors_of_the_map_are_drawn():
    true, wrong = (run_of(mountain_plan(), {"terrain.error_m": m}).summary() for m in (0, 40))
    assert true["verdict"] == wrong["verdict"] == "agrees"
    drawn = [each["coverage"]["covered"]["empirical"] for each in (true, wrong)]
    assert drawn[1] < drawn[0] - 0.05 and "terrain.margin_m" in wrong["explanation"]


@pytest.mark.slow
def test_a_right_model_seldom_disagrees(sound_plan):
    changes = {"channel.shadowing_db": 3, "simulation.hover_sigma_m": 5}
    assert {run_of(sound_plan, changes | {"seed": n}).verdict for n in range(60)} == {"agrees"}


def saved(changes, uavs=1, **shape):
    data = (
        with_overrides(flat(uavs, **shape), changes).to_dict()
        if changes
        else flat_data(uavs, **shape)
    )
    Path("case.toml").write_text(tomli_w.dumps(data))
    return "case.toml"


def test_a_run_is_stored_whole_redrawn_and_repeated(cli):
    outcome = cli("run", saved(FOR_FADES, **EAST), "--out", "run")
    assert outcome.status == 0 and "Radios stay in touch" in outcome.out
    stored = sim.load_run("run/run.h5")
    assert stored.summary() == json.loads(Path("run/summary.json").read_text())
    assert stored.repeat().summary() == stored.summary()
    with xarray.open_dataset("run/run.h5", group="coverage", engine="h5netcdf") as radios:
        share = float(radios["covered"].mean(["replication", "radio"]))
    assert share == pytest.approx(stored.summary()["coverage"]["covered"]["empirical"])
    assert cli("plot", "run", "--out", "again").status == 0
    for name in ("placement.png", "contact.png"):
        assert Path("again", name).read_bytes() == Path("run", name).read_bytes()


def test_pairs_and_an_area_are_both_judged():
    pair = {"source": [-600, 0], "destination": [0, 0]}
    changes = FOR_FADES | {"pairs": [pair], "simulation.slots": 20_000}
    for rate_bps, finding in ((1e5, "delivers"), (3e6, "falls short")):
        plan = placed([(0, 300)], changes | {"coverage.pair_rate_bps": rate_bps}, **EAST)
        summary = run_of(plan).summary()
        assert summary["coverage"]["finding"] == finding and summary["pairs"][0]["empirical_bps"]
    assert summary["network_finding"] == "falls short"


def test_size_finds_the_fewest_that_reach_along_a_track(cli):
    """Each UAV adds a third of this one."""
    case = saved({"channel.rician_k_db": [50, 50]}, **EAST)
    found = cli("size", case, "--target-share", 0.9, "--out", "a", "--json").json()
    shares = [row["share"] for row in found["fleets"]]
    assert found["uavs"] == 2 and shares == pytest.approx([0.33, 0.66, 0.99], abs=0.04)
    assert Path("a/size.png").exists() and len(optimizer.load_plan("a/plan.json").positions_m) == 2
    short = cli("size", case, "--target-share", 0.9, "--max-uavs", 1, "--out", "b", "--json").json()
    assert short["uavs"] is None and not short["confirmed"] and "No fleet" in short["explanation"]
    assert "just under" not in short["explanation"]


def test_a_share_that_misses_its_target_is_not_rounded_up_to_it():
    plan = placed([(800, 0), (0, 100)], **EAST)
    plan = replace(plan, coverage=replace(plan.coverage, share=0.7997))
    assert share_sizing._outcome(plan, 0.8) == "covers just under 80%"
    assert share_sizing._outcome(plan, 0.7997) == "covers 80.0%"


def test_a_fleet_for_an_area_gets_a_roster_and_missions(cli):
    flown = {"aircraft.endurance_min": 30, "bases": ["Base"], "origin": {"lat": 46, "lon": 8}}
    placed([(800, 0), (0, 100)], flown, **EAST).save("plan.json")
    service = cli("roster", "plan.json", "--hours", 1, "--json").json()["service"]
    assert service["coverage"]["depends_on"] == ["U1"] and 0.8 < service["coverage"]["served"] < 1
    assert len(cli("export", "plan.json", "--format", "qgc", "--json").json()["missions"]) == 2
    assert cli("export", "plan.json", "--format", "geojson", "--out", "p.geojson").status == 0
    kinds = [f["properties"]["kind"] for f in json.loads(Path("p.geojson").read_text())["features"]]
    assert kinds == ["uav", "uav", "base", "chain", "chain"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("compare", "search"), "has only [coverage]"),
        (("sweep", "search", "--vary", "seed=1,2"), "has only [coverage]"),
        (("size", "search", "--target-mbps", 1), "--target-share"),
        (("size", "search"), "either --target-mbps or --target-share"),
        (("size", "search", "--target-share", 95), "0.95 is 95%"),
        (("size", "paper", "--target-share", 0.9), "needs an area"),
    ],
)
def test_what_needs_pairs_or_an_area_says_so(cli, arguments, words):
    outcome = cli(*arguments)
    assert outcome.status == 2 and words in outcome.err
