"""The simulator runs a schedule: against closed forms, in both engines, and with wrong models."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import integrate, stats

import optimizer
import scenarios
import sim
from benchmarks.cases.turns import SPREAD_OUT, SPREAD_OUT_M, WIFI, desk
from scenarios.loading import with_overrides
from sim.simulator.access import BY_NAME, Access
from sim.simulator.access.tdma import din, draws
from tests.cases import assert_same, from_ends, seeds
from tests.channels import Nakagami

LONG = {"simulation.slots": 20_000}
BRIEF = {"simulation.slots": 4000, "simulation.replications": 5}


def spread_out(changes, channel=None):
    scenario = scenarios.from_dict({}, SPREAD_OUT | changes)
    return scenario, optimizer.allocate(scenario, SPREAD_OUT_M, channel=channel)


def predicted(signal, least_fade, interferers):
    heard = [(law and din.quantiles(law), np.array([mean])) for law, mean in interferers]
    return din.outage(signal, np.array([least_fade]), din.total(heard), is_still=True).item()


@settings(max_examples=15)
@given(seeds)
def test_the_prediction_is_the_closed_form_for_rayleigh_fades(seed):
    rng, rayleigh = np.random.default_rng(seed), stats.expon()
    least_fade, means = 10 ** rng.uniform(-7, -1), 10 ** rng.uniform(-2, 2, rng.integers(1, 5))
    exact = -np.expm1(-3 * least_fade - np.log1p(least_fade * means).sum())
    interferers = [(None, 2.0), *((rayleigh, mean) for mean in means)]
    assert predicted(rayleigh, least_fade, interferers) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("room", [3, 10, 25])
def test_a_steady_signal_fails_as_the_sum_of_its_interferers_says(room):
    exact = stats.gamma(3).sf(room)
    found = predicted(None, 1 / (1 + room), [(stats.expon(), 1.0)] * 3)
    assert found == pytest.approx(exact, rel=4e-3)


def test_a_nearly_steady_signal_is_predicted_too():
    signal, other = stats.ncx2(2, 2000, scale=1 / 2002), stats.ncx2(2, 2, scale=1 / 4)
    exact, _ = integrate.quad(lambda g: signal.pdf(g) * other.sf((g / 0.02 - 1) / 10), 0.6, 1.4)
    assert predicted(signal, 0.02, [(other, 10.0)]) == pytest.approx(exact, rel=2e-3)


@pytest.fixture(scope="module")
def reused():
    return spread_out(LONG)


def test_a_run_with_reuse_agrees_and_counts_only_a_links_own_slots(reused):
    summary = sim.simulate(*reused).summary()
    assert (summary["verdict"], summary["network_finding"]) == ("agrees", "delivers")
    for link, found in zip(reused[1].links, summary["links"], strict=True):
        assert found["slots"] / 400_000 == pytest.approx(link.bandwidth_fraction, abs=0.03)
    between_uavs = [link for link in summary["links"] if link["elevation_deg"] is None]
    assert max(link["empirical_outage"] for link in between_uavs) > 0.005  # only interferers fade


def test_the_verdict_disagrees_if_the_prediction_leaves_interference_out(reused, monkeypatch):
    monkeypatch.setattr(BY_NAME["tdma"], "outage_at", Access.outage_at)
    summary = sim.simulate(*reused).summary()
    assert summary["verdict"] == "disagrees"
    assert not all(pair["agrees"] for pair in summary["pairs"])


def test_the_verdict_disagrees_if_the_slots_leave_interferers_fades_out(reused, monkeypatch):
    drawn = draws.TurnDraws._power
    monkeypatch.setattr(
        draws.TurnDraws,
        "_power",
        lambda self, path, *rest: drawn(self, path, *rest) if path == draws.OWN else 1,
    )
    assert sim.simulate(*reused).verdict == "disagrees"


def test_the_verdict_disagrees_if_links_carry_a_hundredth_less(reused, monkeypatch):
    from sim.simulator.network import queues

    rates = queues._rates
    monkeypatch.setattr(queues, "_rates", lambda edges, unit: rates(edges, 0.99 * unit))
    assert sim.simulate(*reused).verdict == "disagrees"


def test_a_relay_delivers_half_of_its_mode():
    plan = desk(2, 4.0)
    summary = sim.simulate(with_overrides(plan.scenario, BRIEF), plan).summary()
    assert summary["pairs"][0]["empirical_bps"] == pytest.approx(2e6, rel=1e-3)


def test_delay_includes_the_wait_for_a_turn():
    """A small packet waits for its source's one slot of eight, and is sent on in the next."""
    ends_m = [[[10 * pair, 0], [10 * pair, 20]] for pair in range(4)]
    traffic = {"traffic": {"model": "poisson", "load": 0.002, "packet_bytes": 100}}
    scenario = from_ends(ends_m, 1, WIFI | traffic | LONG | {"simulation.replications": 4})
    plan = optimizer.allocate(scenario, [[15, 10, 60]])
    assert [turn.slots for turn in plan.schedule] == [(slot,) for slot in range(8)]
    for pair in sim.simulate(scenario, plan).summary()["pairs"]:
        assert pair["delay_s"]["mean"] == pytest.approx((3.5 + 2) * 1e-3, rel=0.03)
        assert pair["delay_s"]["p99"] == pytest.approx(9e-3)


@pytest.mark.parametrize("examples", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_conservation_and_both_engines_in_random_worlds(examples):
    @settings(max_examples=examples)
    @given(seeds)
    def check(seed):
        rng = np.random.default_rng(seed)

        def any_of(*options):
            return options[rng.integers(len(options))]

        failure = {
            "at_s": 0.1,
            "fail": any_of("U1", "U2"),
            "replan_after_s": any_of(0.0, 0.05, 9.0),
        }
        scenario, plan = spread_out(
            {
                "seed": seed,
                "channel.outage": 0.1,
                "channel.shadowing_db": any_of(0, 0, 0, 2),
                "pairs.3.source": any_of([1420, -50], [40_000, 0]),
                "simulation.slots": 250,
                "simulation.replications": 1,
                "simulation.max_retries": any_of(0, 1, "unlimited"),
                "simulation.buffer_bytes": any_of(None, 3000, 20_000),
                "simulation.doppler_hz": any_of(None, 30),
                "traffic.model": any_of("saturated", "poisson", "on-off"),
                "traffic.load": any_of(0.5, 2),
                "events": any_of([], [failure]),
            }
        )
        block, slot = (
            sim.simulate(with_overrides(scenario, {"simulation.engine": name}), plan)
            for name in ("block", "slot")
        )
        assert_same(block, slot)
        assert block.log.offered_bits.any()
        assert not block.log.conservation_error_bits.any()
        assert block.verdict != "disagrees"

    check()


def test_a_new_plan_has_its_own_schedule_which_the_file_keeps(tmp_path):
    events = {"events": [{"at_s": 1, "fail": "U3", "replan_after_s": 1}]}
    run = sim.simulate(*spread_out(BRIEF | events))
    before, failed, after = run.summary()["periods"]
    assert (run.verdict != "disagrees", after["given_up"]) == (True, [5])
    assert failed["pairs"][0]["empirical_bps"] == pytest.approx(
        before["pairs"][0]["empirical_bps"], rel=0.03
    )
    assert after["pairs"][0]["empirical_bps"] > 1.05 * before["pairs"][0]["empirical_bps"]
    run.save(tmp_path / "run.h5")
    assert_same(run, sim.load_run(tmp_path / "run.h5").repeat())


def test_an_unserved_pair_is_named_and_the_others_are_judged():
    summary = sim.simulate(*spread_out(LONG | {"pairs.3.source": [40_000, 0]})).summary()
    assert (summary["verdict"], summary["network_finding"]) == ("agrees", "falls short")
    assert "pair 3 is unserved; the slowest of the others" in summary["explanation"]
    assert [pair["empirical_bps"] > 0 for pair in summary["pairs"]] == [1, 1, 0, 1, 1]


def test_a_process_cuts_a_link_in_its_own_slots():
    scenario, plan = spread_out(BRIEF)

    def cut(env, network):
        yield env.timeout(2000)
        network.cut(network.links[0])

    run = sim.simulate(scenario, plan, processes=[cut])
    assert run.log.cut_slots[:, 0].mean() / 2000 == pytest.approx(
        plan.links[0].bandwidth_fraction, rel=0.05
    )
    assert run.summary()["links"][0]["empirical_outage"] < 0.02


def test_a_slow_radio_gets_long_slots_or_a_warning():
    keys = {"radio.access": "tdma", "radio.modes": "meshtastic-long-fast", "simulation.slots": 500}
    scenario = from_ends([[[0, 0], [900, 0]]], 1, keys)
    plan = optimizer.allocate(scenario, [[450, 0, 100]])
    summary = sim.simulate(scenario, plan).summary()
    assert (scenario.simulation.slot_s, summary["warnings"]) == (2, [])
    assert summary["network_finding"] == "delivers"
    hurried = sim.simulate(with_overrides(scenario, {"simulation.slot_s": 0.001}), plan)
    assert "A slot holds 1.1 bit(s)" in hurried.summary()["warnings"][0]


@pytest.mark.parametrize(("load", "is_sharp"), [(0.1, False), (0.9, True)])
@pytest.mark.slow
def test_the_verdict_says_when_uneven_turns_blunt_it(load, is_sharp):
    traffic = {"traffic.model": "poisson", "traffic.load": load}
    summary = sim.simulate(*spread_out(LONG | traffic)).summary()
    assert (summary["verdict"] == "agrees") == is_sharp
    assert ("which turns the data takes" in summary["explanation"]) != is_sharp


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "channel"),
    [
        ({"simulation.max_retries": "unlimited"}, None),
        ({"simulation.max_retries": 2, "traffic.model": "constant"}, None),
        ({"simulation.doppler_hz": 100, "simulation.slots": 50_000}, None),
        ({"channel.environment": "suburban"}, None),
        ({"channel.outage": 1e-6}, None),
        ({"uavs.position_error_m": 2, "simulation.hover_time_s": 0.005}, None),
        ({"radio.antenna": "dipole", "uavs.antenna": "dipole"}, None),
        ({"uavs.masts": {"U2": SPREAD_OUT_M[1]}}, None),
        ({}, Nakagami(exponent=2.4, in_air=True)),
    ],
)
def test_other_worlds_agree_and_meet_the_target(changes, channel):
    summary = sim.simulate(*spread_out(LONG | changes, channel), jobs=2).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("agrees", "met")


@pytest.mark.slow
def test_interferers_have_shadows_too_and_the_plan_allows_for_them():
    keys = {"channel.shadowing_db": 3, "channel.availability": 0.8, "simulation.replications": 60}
    summary = sim.simulate(*spread_out(keys | {"simulation.slots": 3000})).summary()
    assert summary["verdict"] != "disagrees"
    assert all(
        link["availability"]["predicted"] >= 0.79
        for link in summary["links"]
        if "availability" in link
    )
    found = summary["availability"]
    assert found["empirical"] == pytest.approx(found["predicted"], abs=0.04)
    assert found["predicted"] < 0.99


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"terrain.error_m": 5, "simulation.slots": 20_000}])
def test_the_built_in_mesh_agrees(changes):
    scenario = scenarios.load("mesh", changes)
    plan = optimizer.optimize(scenario)
    summary = sim.simulate(scenario, plan).summary()
    assert max(len(turn.links) for turn in plan.schedule) > 1
    assert (summary["verdict"], summary["outage_finding"]) == ("agrees", "met")
