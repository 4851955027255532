"""Users' own SimPy processes."""

import numpy as np
import pytest
from hypothesis import given, settings

import sim
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.cases import assert_same, best_plan, chain, random_world, seeds

ENGINES = ["block", "slot"]
BRIEF = {"simulation.slots": 200, "simulation.replications": 2, "simulation.windows": 200}


def cutting(from_slot, to_slot, link=0):
    def process(env, network):
        chosen = network.links[link]
        yield env.timeout(from_slot)
        network.cut(chosen)
        assert not network.is_up(chosen)
        yield env.timeout(to_slot - from_slot)
        network.restore(chosen)

    return process


@pytest.mark.parametrize("engine", ENGINES)
def test_an_idle_process_changes_no_bit(engine):
    def idle(env, network):
        while True:
            yield env.timeout(50.5)

    scenario, plan = chain(BRIEF | {"simulation.engine": engine})
    alone, watched = sim.simulate(scenario, plan), sim.simulate(scenario, plan, processes=[idle])
    assert_same(alone, watched)
    assert alone.summary() == watched.summary() == watched.repeat().summary()


@pytest.mark.slow
@settings(max_examples=20)
@given(seeds)
def test_watching_at_any_times_changes_no_bit(seed):
    def watch(env, network):
        rng = np.random.default_rng(seed)
        while True:
            yield env.timeout(rng.choice([0, 0.25, 1, 7, rng.exponential(10)]))
            assert all(network.queued_bits(link) >= 0 for link in network.links)

    scenario, plan = random_world(seed)
    scenario = with_overrides(
        scenario, {"simulation.engine": ENGINES[seed % 2], "simulation.hover_sigma_m": seed % 3}
    )
    assert_same(sim.simulate(scenario, plan), sim.simulate(scenario, plan, processes=[watch] * 2))


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds)
def test_both_engines_give_the_same_bits_under_cuts(seed):
    def meddle(env, network):
        rng = np.random.default_rng(seed)
        while True:
            yield env.timeout(rng.exponential(6))
            link = max(network.links, key=lambda link: (network.queued_bits(link), rng.random()))
            (network.cut if network.is_up(link) else network.restore)(link)

    scenario, plan = random_world(seed)
    block, slot = (
        sim.simulate(
            with_overrides(scenario, {"simulation.engine": name}), plan, processes=[meddle]
        )
        for name in ENGINES
    )
    assert_same(block, slot)
    assert block.verdict != "disagrees"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("times", "slots"), [((50, 80), (50, 80)), ((49.2, 80.5), (50, 81))])
def test_a_cut_takes_exactly_its_slots(engine, times, slots):
    scenario, plan = chain(BRIEF | {"simulation.engine": engine, "channel.outage": 0.1})
    last_hop = [link.receiver for link in plan.links].index("D1")
    run = sim.simulate(scenario, plan, processes=[cutting(*times, last_hop)])
    expected = sim.simulate(scenario, plan).log.delivered_bits.copy()
    expected[:, slice(*slots)] = 0
    assert np.array_equal(run.log.delivered_bits, expected)
    lost_to_the_cut = run.log.dropped_bits[:, :, 0, 2].sum(axis=0)
    assert lost_to_the_cut[slice(*slots)].sum() == lost_to_the_cut.sum() > 0
    assert run.summary()["links"][last_hop]["slots"] == 2 * (200 - (slots[1] - slots[0]))


def test_the_queues_that_a_process_reads():
    seen = {}

    def watch(env, network):
        (uplink,) = (link for link in network.links if link.sender == "S1")
        network.cut(uplink)
        yield env.timeout(0.1 / network.slot_s)
        seen[network.replication] = (env.now, network.queued_bits(uplink))

    traffic = {"traffic": {"model": "constant", "packet_bytes": 125}, "pairs.1.rate_bps": 1e6}
    scenario, plan = chain(
        BRIEF | traffic | {"simulation.max_retries": "unlimited", "simulation.warmup_slots": 0}
    )
    sim.simulate(scenario, plan, processes=[watch], jobs=2)
    assert seen == {1: (100, 100_000), 2: (100, 100_000)}


def test_a_cut_is_no_disagreement_and_other_pairs_are_still_tested():
    plan = best_plan("paper")
    scenario = with_overrides(plan.scenario, {"simulation.slots": 2000})
    summary = sim.simulate(scenario, plan, processes=[cutting(500, 1500)]).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("inconclusive", "met")
    untested = [pair["pair"] for pair in summary["pairs"] if pair["predicted_bps"] is None]
    assert untested == [plan.links[0].pair]
    assert summary["links"][0]["empirical_outage"] == pytest.approx(0.01, rel=0.25)

    weaker = with_overrides(scenario, {"channel.reference_gain_db": -31})
    run = sim.simulate(weaker, plan, predict_from=scenario, processes=[cutting(500, 1500)])
    assert run.verdict == "disagrees"


def test_a_link_that_is_cut_throughout_shows_nothing():
    summary = sim.simulate(*chain(BRIEF), processes=[cutting(0, 1000)]).summary()
    assert len(summary["links"]) == 1


def test_a_cut_outlasts_a_new_plan_and_a_failure_outlasts_a_restore():
    plan, seen = best_plan("paper"), []
    events = [{"at_s": 0.05, "fail": "U2", "replan_after_s": 0.05}]

    def process(env, network):
        before = network.links
        for link in before:
            network.cut(link)
        yield env.timeout(60)
        dead = next(link for link in before if link.sender == "U2")
        network.restore(dead)
        seen.append(network.is_up(dead))
        yield env.timeout(60)
        old = {link[:3] for link in before}
        assert {(link[:3] in old, network.is_up(link)) for link in network.links} == {
            (True, False),
            (False, True),
        }
        seen.append(network.queued_bits(dead))

    sim.simulate(
        with_overrides(plan.scenario, BRIEF | {"events": events}), plan, processes=[process]
    )
    assert seen == [False, 0] * 2


def test_a_run_with_cuts_is_stored_and_asks_for_its_processes(tmp_path):
    run = sim.simulate(*chain(BRIEF), processes=[cutting(50, 80)])
    run.save(tmp_path / "run.h5")
    loaded = sim.load_run(tmp_path / "run.h5")
    assert_same(run, loaded)
    with pytest.raises(ScenarioError, match=r"repeat\(processes"):
        loaded.repeat()
    assert loaded.repeat([cutting(50, 80)]).summary() == run.summary()


def cut_by_name(env, network):
    yield env.timeout(1)
    network.cut("S1->U1")


@pytest.mark.parametrize(
    ("processes", "words"),
    [
        (cut_by_name, "is not a list"),
        ([cut_by_name(None, None)], "cannot be called with"),
        ([lambda env: None], "cannot be called with"),
        ([lambda env, network: None], "never yields"),
        ([cut_by_name], "'S1->U1' is not a link of this run. Take one from network.links"),
    ],
)
def test_a_mistaken_process_is_explained(processes, words):
    with pytest.raises(ScenarioError, match=words):
        sim.simulate(*chain(BRIEF), processes=processes)
