import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import optimizer
import sim
from sim.evidence import earshot
from sim.evidence.earshot import hidden_in_turns
from sim.outputs.reports import hidden as wording
from sim.simulator.world import World
from tests.cases import seeds
from tests.channels import Nakagami
from tests.turns import NAME, saved
from tests.wifi import either_side, scenario_of

SHORT = {"simulation__slots": 500, "simulation__replications": 2}


def hidden_of(plan):
    return hidden_in_turns(World.planned(plan), plan.links)


def test_senders_are_hidden_only_when_too_far_apart_to_hear_each_other():
    assert hidden_of(either_side(1500)) == []
    assert hidden_of(either_side(3000)) == [
        {"receiver": "D1", "sender": "S1", "hidden_from": ["S2"]},
        {"receiver": "D1", "sender": "S2", "hidden_from": ["S1"]},
    ]


def test_a_sender_that_the_receiver_cannot_hear_does_it_no_harm():
    plan = optimizer.allocate(scenario_of([([0, 0], [99, 0]), ([9000, 0], [9099, 0])]), [])
    assert hidden_of(plan) == []


def test_to_be_heard_is_not_enough():
    loud = {"source": [-3000, 0], "destination": [0, 0], "source_power_dbm": 33}
    plan = optimizer.allocate(scenario_of([loud, ([3000, 0], [0, 0])]), [])
    assert [each["sender"] for each in hidden_of(plan)] == ["S1", "S2"]


@given(seed=seeds)
def test_they_are_those_of_a_plain_link_budget(seed):
    rng = np.random.default_rng(seed)
    sources_m = rng.uniform(0, 7000, (5, 2))
    ends_m = np.stack([sources_m, sources_m + rng.uniform(-2000, 2000, (5, 2))], 1).tolist()
    # A fading factor of 50 dB leaves the median at the mean.
    scenario = scenario_of(ends_m, channel__rician_k_db=[50, 50], radio__reuse=False)
    least_dbm = -167 + 10 * math.log10(20e6) + min(scenario.radio.mode_table.snrs_db)

    def hears(one_m, other_m):
        return 20 - 40 - 20 * math.log10(math.dist(one_m, other_m)) >= least_dbm

    expected = {
        (f"D{own + 1}", f"S{own + 1}", f"S{other + 1}")
        for own, other in itertools.permutations(range(5), 2)
        if hears(ends_m[other][0], ends_m[own][1]) and not hears(ends_m[own][0], ends_m[other][0])
    }
    found = hidden_of(optimizer.allocate(scenario, []))
    assert {(e["receiver"], e["sender"], o) for e in found for o in e["hidden_from"]} == expected


def test_a_mountain_hides_senders_that_flat_ground_would_not(cli):
    assert cli("plan", "mesh", "--set", "optimizer.effort=0.05", "--out", "a.json").status == 0
    plan = optimizer.load_plan("a.json")
    world = World.planned(plan)
    assert hidden_in_turns(world, plan.links)
    assert not hidden_in_turns(world._replace(channel=world.channel.among(None)), plan.links)


@pytest.mark.parametrize("distance_m", [1500, 3000])
def test_the_plan_and_the_report_name_them_without_ns3(cli, monkeypatch, distance_m):
    monkeypatch.setenv("PATH", "")
    west = {"source": [-distance_m, 0], "source_name": NAME, "destination": [0, 0]}
    east = {"source": [distance_m, 0], "source_name": "East", "destination": [0, 0]}
    hub = {"destination_name": "Hub"}
    path = saved(scenario_of([west | hub, east | hub], **SHORT))
    planned = cli("plan", path, "--out", "plan.json").out
    cli("run", path, "--no-plots", "--out", "run")
    report = Path("run/report.html").read_text(encoding="utf-8")
    are_hidden = distance_m == 3000
    assert (f"At Hub, for example, {NAME} is hidden from East." in planned) == are_hidden
    assert ("Hidden senders (2)" in report) == are_hidden
    assert ("No sender is hidden" in planned) == ("No sender is hidden" in report) != are_hidden
    assert "<b>$x" not in report
    assert "run uavrelay crosscheck" in report


def test_only_a_wifi_plan_is_sent_to_crosscheck():
    other = scenario_of([([0, 0], [99, 0])], radio__modes="lte-20")
    assert "crosscheck" not in wording.without_schedule(other, [])


def test_a_large_plan_says_that_not_all_radios_were_examined(monkeypatch):
    plan = either_side(3000)
    assert "Only the first" not in wording.without_schedule(plan.scenario, [])
    for module in (earshot, wording):
        monkeypatch.setattr(module, "MOST_EXAMINED", 2)
    assert "Only the first 2 of the 3 radios" in wording.without_schedule(plan.scenario, [])
    assert hidden_of(plan) == []


def test_a_model_that_knows_only_paths_to_the_air_can_still_be_run():
    class ToTheAir(Nakagami):
        def mean_gain_db(self, sender_m, receiver_m, air):
            is_aerial = np.maximum(sender_m[:, 2], receiver_m[:, 2]) > 20
            return np.where(is_aerial, super().mean_gain_db(sender_m, receiver_m, air), np.nan)

    scenario = scenario_of([([0, 0], [99, 0])], uavs=1, **SHORT)
    plan = optimizer.allocate(scenario, [[50, 0, 60]], channel=ToTheAir())
    assert sim.simulate(scenario, plan).summary()["hidden_senders"] is None
    assert "are not named" in wording.without_schedule(scenario, None)
