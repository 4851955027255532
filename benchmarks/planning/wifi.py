"""Plain Wi-Fi in ns-3: against what is known, and at the placements that different rules give.

TERRAIN_CASES may name a folder of further scenarios, as for `turns`.
"""

import json
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

import optimizer
import scenarios
from benchmarks.cases import load_case
from benchmarks.cases.contention import ONE_FRAME_AT_A_TIME, bianchi_bps, crowd, ring
from benchmarks.measure import heading, row
from benchmarks.planning.turns import AS_RECORDED
from optimizer import Plan
from scenarios import Scenario, ScenarioError
from scenarios.loading import with_overrides
from sim.evidence.earshot import hidden_in_turns
from sim.outputs.export.ns3.network import WifiNetwork
from sim.parallel import cores
from sim.records.crosscheck import CrosscheckRecord
from sim.simulator.world import World
from sim.studies.crosscheck.building import build, find_ns3
from sim.studies.crosscheck.trials import Options, Trials, read_pairs

WIFI_BAND = {"radio.bandwidth_hz": 20e6, "radio.noise_dbm_per_hz": -167}
TURNS = AS_RECORDED | {"radio.reuse": False}
KEPT_RATE, MOVES = 0.7, 1500  # a rule may give up the rest of the rate in turns


def checked(plan: Plan, options: Options) -> CrosscheckRecord:
    network = WifiNetwork(plan, World.planned(plan))
    with tempfile.TemporaryDirectory() as folder:
        network.write(Path(folder))
        trials = Trials(network, build(find_ns3()), Path(folder), options)
        return trials.run(time.monotonic() + 3600, lambda done, total: None)


def overloaded_mbps(plan: Plan, *flags: str) -> float:
    """What all pairs receive when they are offered more than the channel can carry."""
    with tempfile.TemporaryDirectory() as folder:
        WifiNetwork(plan, World.planned(plan)).write(Path(folder))
        own = [f"--data={folder}", f"--rate_bps={1.2 * plan.slowest_bps}", "--fading=0"]
        printed = subprocess.check_output([build(find_ns3()), *own, *flags], text=True)
    return sum(pair.delivered_bps for pair in read_pairs(printed).values()) / 1e6


def known() -> None:
    def compare(name: str, expected_bps: float, mbps: float) -> None:
        row(
            name,
            f"{expected_bps / 1e6:.3g}",
            f"{mbps:.3g}",
            f"{mbps * 1e6 / expected_bps - 1:+.0%}",
        )

    heading("Overloaded", "Expected (Mbit/s)", "ns-3", "Difference")
    for name, plan in (
        ("One link of 50 m", ring(1, 50)),
        ("One link of 2.5 km", ring(1, 2500)),
        ("One relay", ring(1, 100, relayed=True)),
    ):
        compare(name, plan.slowest_bps, overloaded_mbps(plan, "--rts=1"))
    for senders in (2, 5, 20):
        mbps = overloaded_mbps(ring(senders, 20), *ONE_FRAME_AT_A_TIME)
        compare(f"Bianchi's model, {senders} senders", bianchi_bps(senders), mbps)


def in_earshot() -> None:
    heading("All hear each other", "Turns (Mbit/s)", "Sustained with RTS/CTS", "Without")
    for name, plan, seconds in (
        ("5 senders to a hub", ring(5, 100), 10),
        ("5 senders to a hub, through a relay", ring(5, 100, relayed=True), 10),
        ("12 pairs, through a relay", crowd(12), None),
    ):
        found = checked(plan, Options(seconds=seconds, fading=False, jobs=cores()))
        rates_bps = [found.setting(rts).sustained_bps or 0 for rts in (True, False)]
        shares = [f"{bps / found.planned_bps:.0%}" for bps in rates_bps]
        row(name, f"{found.planned_bps / 1e6:.3g}", *shares)


def hidden_senders(plan: Plan) -> float:
    hidden = hidden_in_turns(World.planned(plan), plan.links)
    return sum(len(each["hidden_from"]) for each in hidden or [])


def route_lengths(plan: Plan) -> float:
    """Fewer hops come first, and then a shorter longest hop, which sets the length of a slot."""
    world = World.planned(plan)
    return 1e6 * len(plan.links) + max(math.dist(*world.ends_m(link)) for link in plan.links)


def by_rule(start: Plan, cost: Callable[[Plan], float]) -> Plan:
    """Moves one UAV at a time at random, and keeps each move that lowers the cost, or else raises
    the rate."""
    rng, best, least = np.random.default_rng(0), start, (cost(start), -start.rate_bps_hz)
    for _ in range(MOVES):
        positions_m = best.positions_m.copy()
        positions_m[rng.integers(len(positions_m)), :2] += rng.normal(
            0, 10 ** rng.uniform(1.5, 3.3), 2
        )
        with suppress(ScenarioError):  # off the map, or too close to another
            plan = optimizer.allocate(start.scenario, positions_m)
            is_fit = (
                plan.unserved == start.unserved
                and plan.rate_bps_hz >= KEPT_RATE * start.rate_bps_hz
            )
            if is_fit and (score := (cost(plan), -plan.rate_bps_hz)) < least:
                best, least = plan, score
    return best


def plans_of(scenario: Scenario) -> Iterator[tuple[str, Plan]]:
    yield "The paper's radio", optimizer.optimize(with_overrides(scenario, WIFI_BAND))
    yield "Turns", (turns := optimizer.optimize(with_overrides(scenario, TURNS)))
    yield "Reuse", optimizer.optimize(with_overrides(scenario, AS_RECORDED))
    yield "Short routes", by_rule(turns, route_lengths)
    yield "In earshot", by_rule(turns, hidden_senders)


def placements() -> None:
    cases = [load_case("ridge")]
    if folder := os.environ.get("TERRAIN_CASES"):
        names = json.loads(Path(folder, "best_known_tdma.json").read_text(encoding="utf-8"))
        cases += [scenarios.load(Path(folder, f"{name}.toml")) for name in names]
    heading("Case", "Placed for", "Plan (Mbit/s)", "Seeds with RTS/CTS", "Without", "Seconds")
    for scenario in cases:
        for name, plan in plans_of(scenario):
            started_s = time.perf_counter()
            found = checked(plan, Options(jobs=cores()))
            seeds = [
                " ".join(f"{bps / 1e6:.3g}" for bps in found.setting(rts).seeds_bps)
                for rts in (True, False)
            ]
            lost = f", {len(found.out_of_reach)} out of reach" if found.out_of_reach else ""
            planned = f"{found.planned_bps / 1e6:.3g}{lost}"
            row(scenario.name, name, planned, *seeds, f"{time.perf_counter() - started_s:.0f}")


def main() -> None:
    for table in (known, in_earshot, placements):
        table()
        print()
