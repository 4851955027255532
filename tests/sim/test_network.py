"""Sources, the warm-up and events, seen from outside the engines."""

import numpy as np
import pytest

import sim
from scenarios.loading import with_overrides
from scenarios.schema import Traffic
from sim.simulation import prepare
from sim.simulator.network.flow import Flow
from sim.simulator.network.traffic import Source, generate, peak_factor
from tests.cases import SHORT, best_plan, chain


def paper_setup(overrides):
    plan = best_plan("paper")
    return prepare(with_overrides(plan.scenario, overrides), plan)


@pytest.mark.parametrize("model", ["poisson", "on-off"])
def test_each_source_is_independent_in_each_replication(model):
    setup = paper_setup({"traffic": {"model": model, "on_s": 0.005, "off_s": 0.005}})
    slots = [
        Source(setup.packets(pair, replication)).take(100_000).slot
        for pair in range(2)
        for replication in range(2)
    ]
    counts = [np.bincount(each[each >= 0] // 10, minlength=10_000) for each in slots]
    assert np.corrcoef(counts) == pytest.approx(np.eye(4), abs=0.05)


def test_a_constant_source_starts_at_any_phase():
    def first_slot(seed):
        rng = np.random.default_rng(seed)
        return next(generate(Traffic(model="constant"), 1e-3, 1000, 1, 0, rng)).slot[0]

    quartiles = np.quantile([first_slot(seed) for seed in range(400)], [0.25, 0.5, 0.75])
    assert quartiles == pytest.approx([250, 500, 750], abs=70)


def test_an_on_off_source_sends_at_its_peak_rate_while_on():
    traffic = Traffic(model="on-off", on_s=1, off_s=3)
    slots = next(generate(traffic, 1e-3, 40, 1, 0, np.random.default_rng(0))).slot
    assert 40 / np.median(np.diff(slots)) == peak_factor(traffic) == 4


def test_the_warm_up_lets_the_queues_settle():
    """This queue takes about a thousand slots to fill."""
    traffic = {"model": "poisson", "load": 0.9, "packet_bytes": 100_000}
    settings = {"slots": 40_000, "replications": 150, "windows": 10}
    log = sim.simulate(*chain({"traffic": traffic, "simulation": settings})).log
    assert log.first_backlog_bits.mean() == pytest.approx(log.backlog_bits.mean(), rel=0.3)


def test_a_failed_uav_neither_sends_nor_receives():
    setup = paper_setup({})
    flow = Flow(setup, 0, 0, lambda index: setup.access.draws(index, 0, None, setup.shadows_db(0)))
    assert all(channel.decodes(0, 100).any() for channel in flow.channels)
    flow.fail(setup.links[flow.route.links[0]].receiver)
    assert [channel.decodes(100, 100).any() for channel in flow.channels] == [False, False]


def test_each_link_belongs_to_its_own_plan():
    plan, events = best_plan("paper"), [{"at_s": 1, "fail": "U2", "replan_after_s": 1}]
    links = sim.simulate(with_overrides(plan.scenario, SHORT | {"events": events}), plan).summary()[
        "links"
    ]
    allocations = [link["allocation"] for link in links]
    assert allocations == [0] * len(plan.links) + [1] * (len(links) - len(plan.links))
