"""Plans for one channel, held against closed forms and a plain second formulation."""

import json
import math
from collections import defaultdict
from itertools import count, product

import highspy
import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy import stats

import optimizer
import scenarios
from benchmarks.cases.turns import (
    MEASURED_RELAY,
    SPREAD_OUT,
    SPREAD_OUT_M,
    WIFI,
    PlainNetwork,
    desk,
    small_network,
)
from optimizer.access.tdma import coupling
from optimizer.channel import model_for
from optimizer.checks import budgets, misfit_db
from optimizer.planning import NoService
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.cases import from_ends, seeds
from tests.channels import Nakagami

STEADY = WIFI | {"channel.quantile": "none"}
TWO_MODES = [{"rate_bps": 10e6, "snr_db": 5}, {"rate_bps": 40e6, "snr_db": 20}]
NOISE_DBM = -169 + 10 * math.log10(20e6)


def snr_db(power_dbm, length_m):
    return power_dbm - 30 - 25 * math.log10(length_m) - NOISE_DBM


def reach_m(power_dbm, needed_db):
    return 10 ** ((snr_db(power_dbm, 1) - needed_db) / 25)


def one_pair(length_m, changes=None, uavs=1):
    keys = STEADY | {"radio.modes": TWO_MODES, "uavs.power_dbm": 15} | (changes or {})
    return from_ends([[[0, 0], [length_m, 0]]], uavs, keys)


def mbps(plan):
    return plan.slowest_bps / 1e6


def spread_out(changes=None, channel=None):
    scenario = scenarios.from_dict({}, SPREAD_OUT | (changes or {}))
    return optimizer.allocate(scenario, SPREAD_OUT_M, channel=channel)


@pytest.mark.parametrize(("beyond", "expected"), [(0.999, 20), (1.001, 8)])
def test_a_hop_takes_the_fastest_mode_that_it_reaches(beyond, expected):
    across_m = math.sqrt((beyond * reach_m(15, 20)) ** 2 - 50**2)
    plan = optimizer.allocate(one_pair(across_m), [[0, 0, 50]])
    assert mbps(plan) == pytest.approx(expected)  # 1 / (1/40 + 1/40), and 1 / (1/40 + 1/10)


@pytest.mark.parametrize(("width_mhz", "direct_mbps", "relayed_mbps"), MEASURED_RELAY)
def test_one_relay_halves_a_rate_about_as_was_measured(width_mhz, direct_mbps, relayed_mbps):
    planned_mbps = mbps(desk(width_mhz, direct_mbps))
    assert planned_mbps == pytest.approx(direct_mbps / 2)
    assert 1 < planned_mbps / relayed_mbps < 1.2


def test_a_link_must_work_both_ways():
    scenario = one_pair(1.01 * reach_m(15, 5), {"uavs.power_dbm": 40})
    with pytest.raises(NoService, match=r"No pair can be served.*both ways.*lacks 0\.1 dB"):
        optimizer.allocate(scenario, [[0, 0, 50]])
    louder = with_overrides(scenario, {"radio.source_power_dbm": 15.2})
    assert mbps(optimizer.allocate(louder, [[0, 0, 50]])) == pytest.approx(20)


def test_a_sensitivity_stands_for_an_snr_and_the_gap_plays_no_part():
    modes = [
        {"rate_bps": m["rate_bps"], "sensitivity_dbm": NOISE_DBM + m["snr_db"]} for m in TWO_MODES
    ]
    across_m = math.sqrt((0.999 * reach_m(15, 20)) ** 2 - 50**2)
    scenario = one_pair(across_m, {"radio.modes": modes, "radio.snr_gap_db": 30})
    plan = optimizer.optimize(with_overrides(scenario, {"uavs.positions_m": [[0, 0, 50]]}))
    assert mbps(plan) == pytest.approx(20)
    assert any("not used: radio.snr_gap_db" in each for each in plan.warnings)


def test_back_off_lowers_a_modes_power_and_its_reach():
    modes = [TWO_MODES[0], TWO_MODES[1] | {"backoff_db": 6}]
    across_m = math.sqrt((1.001 * reach_m(9, 20)) ** 2 - 50**2)
    up, down = optimizer.allocate(one_pair(across_m, {"radio.modes": modes}), [[0, 0, 50]]).links
    assert (up.efficiency_bps_hz, down.efficiency_bps_hz) == pytest.approx((2, 0.5))
    assert (up.power_w, down.power_w) == pytest.approx((10**-2.1, 10**-1.5))


def test_sites_at_one_place_are_one_radio():
    """With thresholds so low, interference forbids nothing."""
    keys = STEADY | {"radio.modes": [{"rate_bps": 1e6, "snr_db": -40}], "radio.direct_links": True}
    for apart_m, expected in ((0, 0.5), (1, 1)):
        ends_m = [[[-100, 0], [0, 0]], [[100, 0], [0, apart_m]]]
        assert mbps(optimizer.optimize(from_ends(ends_m, 0, keys))) == pytest.approx(expected)


def test_a_pair_that_needs_no_uav_uses_none():
    near = one_pair(100, {"radio.direct_links": True})
    plan = optimizer.allocate(near, [[50, 0, 50]])
    assert ([link.label for link in plan.links], mbps(plan)) == (["S1->D1"], pytest.approx(40))
    far = one_pair(1.5 * reach_m(15, 20), {"radio.direct_links": True})
    assert len(optimizer.allocate(far, [[0.75 * reach_m(15, 20), 0, 50]]).links) == 2
    assert len(optimizer.allocate(one_pair(100), [[50, 0, 50]]).links) == 2


@pytest.mark.parametrize("model", ["3gpp-rma-av", Nakagami()])
def test_any_channel_model_can_plan_without_uavs(model):
    own, named = (None, {"channel.model": model}) if isinstance(model, str) else (model, {})
    keys = WIFI | named | {"radio.direct_links": True, "channel.carrier_hz": 9e8}
    plan = optimizer.optimize(from_ends([[[0, 0], [10, 0]]], 0, keys), channel=own)
    assert ([link.label for link in plan.links], mbps(plan)) == (["S1->D1"], pytest.approx(59.75))


def test_a_programme_that_is_not_solved_is_tried_afresh_and_never_taken_for_a_plan(monkeypatch):
    whole_bps, run, calls = spread_out().slowest_bps, highspy.Highs.run, count()

    def failing(every):
        def stopped_short(solver):
            limit = 0 if next(calls) % every == 0 else 10**9
            solver.setOptionValue("presolve", "off")
            solver.setOptionValue("simplex_iteration_limit", limit)
            return run(solver)

        monkeypatch.setattr(highspy.Highs, "run", stopped_short)

    failing(every=2)
    assert spread_out().slowest_bps == pytest.approx(whole_bps, rel=0.01)
    failing(every=1)
    with pytest.raises(optimizer.SolverError, match="Iteration limit"):
        spread_out()
    next_call = count()
    monkeypatch.setattr(highspy.Highs, "run", lambda lp: next(next_call) > 1 and run(lp))
    searched = optimizer.optimize(scenarios.from_dict({}, SPREAD_OUT | {"optimizer.effort": 0.1}))
    assert max(len(turn.links) for turn in searched.schedule) > 1


def test_two_ground_nodes_fade_as_at_the_horizon_whichever_is_higher():
    for end in ("source", "destination"):
        keys = {
            "radio.direct_links": True,
            f"pairs.1.{end}_height_m": 100,
            "channel.quantile": "exact",
        }
        plan = optimizer.optimize(one_pair(10, keys, uavs=0))
        fade_db = 10 * math.log10(stats.ncx2.ppf(0.01, 2, 2) / 4)
        assert plan.schedule[0].links[0].snr_db == pytest.approx(
            snr_db(15, math.hypot(10, 100)) + fade_db, abs=1e-3
        )


def test_lora_does_not_send_under_another_as_it_does_under_noise():
    keys = STEADY | {"radio.modes": "meshtastic-long-fast", "radio.bandwidth_hz": 250e3}
    for apart_m, together in ((100, 1), (300, 2)):  # an interferer is 3.8 and 12.5 dB down
        ends_m = [[[0, 0], [100, 0]], [[0, apart_m], [100, apart_m]]]
        plan = optimizer.optimize(from_ends(ends_m, 0, keys | {"radio.direct_links": True}))
        assert plan.slowest_bps == pytest.approx(1074 * together / 2)


def assert_can_be_carried_out(plan):
    """From `plan.json` and the scenario's keys alone."""
    data, network = (
        json.loads(json.dumps(plan.to_dict())),
        PlainNetwork(plan.scenario, plan.positions_m),
    )
    modes = {rate_bps: rest for rate_bps, *rest in network.modes}
    by_shares, by_slots = defaultdict(float), defaultdict(float)
    for turn in data["schedule"]:
        places = [
            network.points_m[link[end]] for link in turn["links"] for end in ("sender", "receiver")
        ]
        assert len(set(places)) == len(places)
        for link in turn["links"]:
            needed_db, backoff_db = modes[link["rate_bps"]]
            heard_w = [
                each["power_w"] * network.gain(each["sender"], link["receiver"])
                for each in turn["links"]
            ]
            own_w = link["power_w"] * network.gain(link["sender"], link["receiver"])
            assert own_w / (network.noise_w + sum(heard_w) - own_w) >= 10 ** (needed_db / 10)
            assert link["power_w"] <= network.peaks_w[link["sender"]] / 10 ** (backoff_db / 10) * (
                1 + 1e-9
            )
            key = link["sender"], link["receiver"], link["pair"]
            by_shares[key] += turn["share"] * link["rate_bps"]
            by_slots[key] += len(turn["slots"]) / data["frame_slots"] * link["rate_bps"]
    assert sum(turn["share"] for turn in data["schedule"]) <= 1 + 1e-9
    assert sorted(slot for turn in data["schedule"] for slot in turn["slots"]) == [
        *range(data["frame_slots"])
    ]
    for link in data["links"]:
        key, flow_bps = (link["from"], link["to"], link["pair"]), link["rate_bps_hz"] * 20e6
        assert by_shares[key] >= flow_bps * (1 - 1e-6)
        assert by_slots[key] >= 0.98 * flow_bps * (1 - 1e-9)


@pytest.mark.parametrize("examples", [5, pytest.param(80, marks=pytest.mark.slow)])
def test_the_schedule_is_feasible_and_equals_an_exhaustive_programme(examples):
    @settings(max_examples=examples)
    @given(seeds)
    def check(seed):
        scenario, positions_m = small_network(seed)
        network, rates_bps = PlainNetwork(scenario, positions_m), []
        for reuse in (False, True):
            network.scenario = with_overrides(scenario, {"radio.reuse": reuse})
            try:
                plan = optimizer.optimize(
                    with_overrides(network.scenario, {"uavs.positions_m": positions_m})
                )
            except NoService:
                assume(False)
            assert_can_be_carried_out(plan)
            best_bps = network.best_bps(sorted({link.pair for link in plan.links}))
            rates_bps.append(plan.rate_bps_hz * 20e6)
            assert 0.99 * best_bps <= rates_bps[-1] <= best_bps * (1 + 1e-6)
            assert plan.unserved or best_bps <= plan.upper_bound_bps_hz * 20e6 * (1 + 1e-6)
        assert rates_bps[1] >= rates_bps[0]

    check()


class Lognormal(Nakagami):
    def fading(self, sender_m, receiver_m, air):
        return stats.lognorm(1.0)


def worst_outage(plan, draws=200_000):
    """Over all turns, by plain draws from the channel's own laws."""
    channel, rng, worst = model_for(plan.scenario, plan.channel), np.random.default_rng(1), 0
    nodes_m, modes = (
        optimizer.plan.antenna_points_m(plan.scenario, plan.positions_m),
        plan.scenario.radio.mode_table,
    )

    def received_w(sending, receiver):
        ends = optimizer.plan.ends_among(
            optimizer.Link(sending.sender, receiver, 1, 1, 1, 1), nodes_m
        )
        law = channel.fading(ends)
        return (
            sending.power_w * np.exp(channel.log_gain(ends)) * (law.rvs(draws, rng) if law else 1)
        )

    for turn in plan.schedule:
        for link in turn.links:
            heard_w = sum(
                received_w(each, link.receiver) for each in turn.links if each is not link
            )
            sinr = received_w(link, link.receiver) / (plan.scenario.noise_w + heard_w)
            worst = max(
                worst, np.mean(10 * np.log10(sinr) < modes.snrs_db[modes.place_of(link.rate_bps)])
            )
    return worst


@pytest.mark.parametrize(
    ("changes", "channel"),
    [
        ({}, None),
        pytest.param({"channel.rician_k_db": [-40, -40]}, None, marks=pytest.mark.slow),
        pytest.param({"channel.rician_k_db": [6, 20]}, None, marks=pytest.mark.slow),
        pytest.param({"channel.environment": "suburban"}, None, marks=pytest.mark.slow),
        pytest.param({}, Nakagami(exponent=2.4, in_air=True), marks=pytest.mark.slow),
        pytest.param({}, Lognormal(exponent=2.4), marks=pytest.mark.slow),
    ],
)
def test_links_that_send_together_meet_the_outage_target_and_waste_little(changes, channel):
    plan = spread_out(changes, channel)
    assert max(len(turn.links) for turn in plan.schedule) > 1
    assert 0.002 < worst_outage(plan) < 0.0107  # three standard errors


def test_they_would_miss_it_if_only_the_interferers_means_were_allowed_for(monkeypatch):
    monkeypatch.setattr(coupling, "_exposure", lambda *_: 0.0)
    assert worst_outage(spread_out(), 20_000) > 0.02


def test_interferers_get_no_benefit_of_a_margin():
    """A margin of 3 dB on every signal must be 3 dB more over interferers too."""
    margins = {"channel.quantile": "none", "channel.margin_db": 3, "channel.air_margin_db": 3}
    plan = spread_out(margins)
    raised = [
        {"rate_bps": r, "snr_db": s + 3}
        for r, s, _ in PlainNetwork(plan.scenario, plan.positions_m).modes
    ]
    as_thresholds = spread_out({"channel.quantile": "none", "radio.modes": raised})
    assert plan.rate_bps_hz == pytest.approx(as_thresholds.rate_bps_hz, rel=0.005)


def test_each_budget_adds_up_to_its_modes_threshold():
    plan = spread_out({"radio.antenna": "dipole", "channel.margin_db": 1})
    found = budgets(plan, model_for(plan.scenario))
    labels = {line.label for budget in found for line in budget.lines}
    assert {"Interference", "Receiver's antenna gain"} <= labels
    assert not {"Spare", "Missing: the rate is too high"} & labels
    assert {budget.lines[-1].value_db for budget in found} <= {3, 5, 8, 11, 14, 18, 20, 21}
    assert misfit_db(plan) < 1e-3


def edited(data, turn=0, **changes):
    data["schedule"][turn]["links"][0].update(changes)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda data: edited(data, power_w=9), "sends 9 W, but its peak is"),
        (lambda data: edited(data, rate_bps=7e7), "not in radio.modes"),
        (lambda data: edited(data, receiver="U3"), "not in links"),
        (lambda data: data["schedule"][0].update(share=0.9), "shares of its schedule sum to"),
        (lambda data: data["schedule"][0].update(share=1e-6), "too little time"),
        (lambda data: data["schedule"][0]["slots"].append(0), "do not fill a frame"),
        (
            lambda data: data["schedule"][0]["links"].extend(data["schedule"][0]["links"]),
            "serves both",
        ),
        (lambda data: data["scenario"]["radio"].update(reuse=False), "radio.reuse = false"),
        (lambda data: data["scenario"]["radio"].update(direct_links=False), "S4->D4 is not a link"),
        (lambda data: data["scenario"]["radio"].update(access="fdma"), 'for radio.access = "tdma"'),
        (lambda data: data.update(unserved=[2]), "pair 2 has links"),
        (lambda data: data.pop("schedule"), 'for radio.access = "fdma"'),
    ],
)
def test_a_schedule_that_the_radios_cannot_keep_is_refused(edit, words, tmp_path, stored_plan):
    edit(data := json.loads(stored_plan))
    (tmp_path / "plan.json").write_text(json.dumps(data))
    with pytest.raises(ScenarioError, match=words):
        optimizer.load_plan(tmp_path / "plan.json")


@pytest.fixture(scope="module")
def stored_plan():
    return json.dumps(spread_out().to_dict())


def test_a_plan_comes_back_from_its_file(tmp_path, stored_plan):
    (tmp_path / "plan.json").write_text(stored_plan)
    assert json.dumps(optimizer.load_plan(tmp_path / "plan.json").to_dict()) == stored_plan


@pytest.mark.parametrize("name", ["igs-bcd-published", "bcd", "bcd-multistart", "gibbs", "random"])
def test_the_papers_methods_refuse_by_name(name):
    with pytest.raises(ScenarioError, match=f'"{name}" cannot plan for radio.access = "tdma"'):
        optimizer.optimize(one_pair(100, {"optimizer.method": name}))


def test_the_papers_allocators_refuse_by_name():
    with pytest.raises(ScenarioError, match=r'"cvxpy" cannot plan for radio\.access = "tdma"'):
        optimizer.optimize(one_pair(100, {"optimizer.allocator": "cvxpy"}))


def test_a_built_in_table_keeps_its_own_width():
    plans = [spread_out({"radio.bandwidth_hz": hz, "radio.reuse": False}) for hz in (20e6, 1e6)]
    assert plans[0].planned_bps == pytest.approx(plans[1].planned_bps)
    assert [any("Hz wide" in each for each in plan.warnings) for plan in plans] == [False, True]


def test_the_search_finds_the_one_stretch_where_both_hops_are_fast():
    scenario = one_pair(2 * math.sqrt((0.99 * reach_m(15, 20)) ** 2 - 30**2))
    plan = optimizer.optimize(with_overrides(scenario, {"radio.reuse": False}))
    assert mbps(plan) == pytest.approx(20)
    assert "(gap 0.0%)" in plan.describe()


def test_as_many_pairs_as_possible_are_served_before_any_is_served_well():
    """One UAV can serve a lone pair at the fastest rate, or two others at the slowest."""
    arm_m = 0.95 * reach_m(15, 5)
    ends_m = [[[9000, 0], [9050, 0]], [[-arm_m, 0], [arm_m, 0]], [[0, -arm_m], [0, arm_m]]]
    keys = STEADY | {"radio.modes": TWO_MODES, "pairs.1.name": "Lone"}
    plan = optimizer.optimize(from_ends(ends_m, 1, keys))
    assert (plan.unserved, plan.to_dict()["unserved"], plan.bound) == ((1,), [1], None)
    assert plan.planned_bps[0] == 0
    assert plan.planned_bps[1] >= 2.5e6 * (1 - 1e-9)
    assert any(
        "1 of the 3 pairs are unserved" in each and "(Lone)" in each for each in plan.warnings
    )
    both = optimizer.optimize(from_ends(ends_m, 2, keys))
    assert not both.unserved
    assert not any("unserved" in each for each in both.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"radio.antenna": "dipole", "uavs.antenna": "dipole"},
        {"uavs.position_error_m": 5, "channel.quantile": "exact", "radio.source_power_dbm": 30},
        {"no_fly_zones": [{"center": [400, 400], "radius_m": 150}]},
        {"uavs.count": 2, "uavs.masts": {"U2": [0, 700, 20]}},
    ],
)
def test_the_search_is_as_good_as_a_grid(changes):
    ends_m = 800 * np.random.default_rng(3).random((4, 2, 2))
    scenario = from_ends(ends_m, 1, STEADY | {"radio.reuse": False} | changes)
    plan, best = optimizer.optimize(scenario), (0, 0.0)
    for point_m in product(np.linspace(150, 650, 7), np.linspace(150, 650, 7), (60, 150)):
        positions_m = [point_m, *scenario.uavs.masts_m.values()]
        if not scenario.breaches(positions_m):
            there = optimizer.allocate(scenario, positions_m)
            best = max(best, (4 - len(there.unserved), there.rate_bps_hz))
    assert not scenario.breaches(plan.positions_m)
    assert (4 - len(plan.unserved), plan.rate_bps_hz * 1.005) >= best


@pytest.mark.slow
def test_the_fleet_moves_to_suit_reuse():
    scenario = scenarios.load("intra-cluster", STEADY)
    in_turns = optimizer.optimize(with_overrides(scenario, {"radio.reuse": False}))
    as_placed = optimizer.allocate(scenario, in_turns.positions_m)
    assert optimizer.optimize(scenario).rate_bps_hz > 1.03 * as_placed.rate_bps_hz
    assert as_placed.rate_bps_hz > in_turns.rate_bps_hz


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3])
def test_the_search_finds_the_narrow_room_in_which_every_site_is_reached(seed):
    scenario = scenarios.load("mesh", {"seed": seed, "radio.reuse": False})
    assert not optimizer.optimize(scenario).unserved
