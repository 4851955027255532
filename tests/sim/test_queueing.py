import math

import ciw
import numpy as np
import pytest

import sim
from scenarios.loading import with_overrides
from sim.simulator.measure import packets as tracking
from sim.simulator.measure.delays import BINS, bin_centres_slots, delay_bin
from sim.simulator.network.traffic import Source, generate, variance_per_slot
from tests.cases import chain


def slotted(overrides, load=None, packets_per_slot=1):
    """A chain whose links carry exactly `packets_per_slot` packets in a slot."""
    scenario, plan = chain(
        {"channel.outage": 0.1, "simulation.slots": 40_000, "simulation.replications": 10}
        | overrides
    )
    slot_s = 8000 * packets_per_slot / plan.planned_bps[0]
    rate = {"pairs.1.rate_bps": load * plan.planned_bps[0]} if load else {}
    scenario = with_overrides(
        scenario, {"simulation.slot_s": slot_s, "traffic.packet_bytes": 1000} | rate
    )
    run = sim.simulate(scenario, plan)
    return run, run.summary()["pairs"][0], slot_s


@pytest.mark.parametrize("retries", [0, 1, 2])
def test_loss_with_n_retries(retries):
    run, pair, _ = slotted(
        {
            "traffic.model": "poisson",
            "simulation.max_retries": retries,
            "simulation.replications": 20,
        },
        load=0.6,
    )
    count = pair["packets"]["delivered"] + pair["packets"]["lost"]

    def deviations(attempts):
        loss = 1 - (1 - 0.1**attempts) ** 2
        return abs(pair["loss"] - loss) / math.sqrt(loss * (1 - loss) / count)

    assert deviations(retries + 1) < 4 < deviations(retries + 2)
    assert pair["loss_by_cause"] == {"outage": pair["loss"], "buffer": 0, "failure": 0}
    assert run.verdict == "agrees"


def test_a_packet_that_spans_slots_is_lost_with_any_part():
    _, pair, _ = slotted({"traffic.model": "constant"}, load=0.5, packets_per_slot=1 / 4)
    assert pair["loss"] == pytest.approx(1 - 0.9**8, abs=0.01)
    assert pair["empirical_bps"] == pytest.approx(0.81 * pair["offered_bps"], rel=0.01)


@pytest.mark.parametrize("load", [0.3, 0.8])
def test_mean_delay_of_the_slotted_m_d_1_queue(load):
    # Without retries each hop takes a slot, and only the source queues: its wait is ρ / (2(1 - ρ)).
    _, pair, slot_s = slotted({"traffic.model": "poisson"}, load)
    assert pair["delay_s"]["mean"] / slot_s - 2 == pytest.approx(load / (2 * (1 - load)), rel=0.04)


@pytest.mark.slow
def test_a_two_hop_chain_against_ciw():
    _, pair, slot_s = slotted(
        {"traffic.model": "poisson", "simulation.max_retries": "unlimited"}, load=0.7
    )

    def peer(success):
        ciw.seed(1)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Deterministic(1), None],
            batching_distributions=[ciw.dists.Poisson(0.7), ciw.dists.Deterministic(1)],
            service_distributions=[ciw.dists.Geometric(success)] * 2,
            routing=[[0.0, 1.0], [0.0, 0.0]],
            number_of_servers=[1, 1],
        )
        queue = ciw.Simulation(network)
        queue.simulate_until_max_time(60_000)
        return np.array(
            [
                each.data_records[1].exit_date - each.data_records[0].arrival_date
                for each in queue.nodes[-1].all_individuals
            ]
        )

    delays = peer(0.9)
    assert pair["delay_s"]["mean"] / slot_s == pytest.approx(delays.mean(), rel=0.04)
    assert pair["delay_s"]["p95"] / slot_s == pytest.approx(np.percentile(delays, 95), abs=1.01)
    assert pair["jitter_s"] / slot_s == pytest.approx(np.abs(np.diff(delays)).mean(), rel=0.04)
    assert pair["delay_s"]["mean"] / slot_s != pytest.approx(peer(0.87).mean(), rel=0.04)


def test_littles_law():
    settings = {
        "traffic.model": "poisson",
        "simulation.max_retries": "unlimited",
        "simulation.windows": 40_000,
        "simulation.replications": 2,
    }
    run, pair, slot_s = slotted(settings, load=0.75)
    # The backlog is read at the end of each slot, which a packet's last slot does not reach.
    waiting_s = pair["delay_s"]["mean"] - slot_s
    assert run.log.backlog_bits.mean() == pytest.approx(pair["empirical_bps"] * waiting_s, rel=2e-3)


def test_tail_drop_at_overload():
    run, pair, slot_s = slotted(
        {"traffic.model": "constant", "simulation.buffer_bytes": 10_500, "channel.outage": 1e-9},
        load=1.6,
    )
    assert pair["loss_by_cause"]["buffer"] == pytest.approx(1 - 1 / 1.6, abs=1e-3)
    assert pair["delay_s"]["p99"] / slot_s == pytest.approx(11)
    assert pair["overloaded"]
    assert "at or past their service rate" in run.summary()["warnings"][0]


def test_a_long_queue_is_sampled_and_says_so(monkeypatch):
    overload = {"traffic.model": "poisson", "simulation.replications": 2}
    _, exact, _ = slotted(overload, load=1.5)
    monkeypatch.setattr(tracking, "MOST_FOLLOWED", 1024)
    run, sampled, _ = slotted(overload, load=1.5)
    assert exact["packets"]["not_followed"] == 0 < sampled["packets"]["not_followed"]
    assert sampled["empirical_bps"] == exact["empirical_bps"]
    assert sampled["loss"] == pytest.approx(exact["loss"], abs=0.01)
    assert "were not followed" in run.summary()["warnings"][1]


def test_a_failed_uavs_queue_is_lost():
    scenario, plan = chain(
        {
            "simulation.max_retries": "unlimited",
            "simulation.windows": 10,
            "events": [{"at_s": 5, "fail": "U1"}],
        }
    )
    log = sim.simulate(scenario, plan).log
    lost, held = log.dropped_bits[:, 5, 0, 2], log.backlog_bits[:, 4, 0]
    assert (lost > 0).all()
    assert (
        held - lost <= plan.planned_bps[0] * 1.000001e-3
    ).all()  # the source keeps at most its block


def test_a_trace_by_hand(tmp_path):
    scenario, plan = chain(
        {
            "channel": {"outage": 1e-9, "rician_k_db": [30, 30]},
            "simulation.slots": 20,
            "simulation.replications": 2,
        }
    )
    slot_bytes = int(plan.planned_bps[0] / 8000)
    # Three small packets share slot 2; the large one takes slots 5 to 7, and the next waits for it.
    rows = [(0.002, 100)] * 3 + [(0.0055, int(2.5 * slot_bytes)), (0.006, 100), (0.5, 1)]
    (tmp_path / "t.csv").write_text("".join(f"{time_s},1,{size}\n" for time_s, size in rows))
    run = sim.simulate(
        with_overrides(scenario, {"traffic": {"model": "trace", "trace": tmp_path / "t.csv"}}), plan
    )
    assert run.log.delay_histogram.tolist() == [[0, 0, 6, 2, 2]]
    assert "1 packets of the trace come after" in run.summary()["warnings"][0]
    run.save(tmp_path / "run.h5")
    (tmp_path / "t.csv").unlink()
    assert sim.load_run(tmp_path / "run.h5").repeat().summary() == run.summary()


@pytest.mark.parametrize("model", ["constant", "poisson", "on-off"])
def test_each_source_has_its_mean_and_its_variance(model):
    traffic = chain({"traffic": {"model": model, "packet_bytes": 1, "on_s": 0.02, "off_s": 0.06}})[
        0
    ].traffic
    source = Source(generate(traffic, 1e-3, 2.5, 8, 0, np.random.default_rng(0)))
    bits = np.array([source.take(end).size.sum() for end in range(2000, 4_000_001, 2000)])
    assert bits.mean() == pytest.approx(2000 * 3.2, rel=0.015)
    assert bits.var() == pytest.approx(
        2000 * variance_per_slot(traffic, 1e-3, 3.2), rel=0.1, abs=64
    )


def test_delay_bins():
    centres = bin_centres_slots(BINS)
    for slots in (0, 1, 255, 256, 257, 1000, 123_456, 2 * 10**9):
        assert centres[delay_bin.py_func(slots)] == pytest.approx(slots, rel=0.004 * (slots > 255))
