"""The sampled outage: how precise it is, and what share of a simulation's time it takes."""

from typing import Any

import optimizer
import sim
from benchmarks.cases import BEST_KNOWN, load_case
from benchmarks.measure import heading, row, seconds
from sim.evidence.sampling import sample_outage
from sim.simulation import prepare

WORLDS: dict[str, dict[str, Any]] = {
    "Target of 1%": {},
    "1e-5": {"channel.outage": 1e-5},
    "1e-9": {"channel.outage": 1e-9},
    "1e-9, urban": {"channel.outage": 1e-9, "channel.environment": "urban"},
    "1e-9, hover error of 1 m": {"channel.outage": 1e-9, "simulation.hover_sigma_m": 1},
}


def measure(name: str) -> None:
    scenario = load_case("paper", WORLDS[name])
    plan = optimizer.allocate(scenario, BEST_KNOWN["paper"]["positions_m"])
    setup, summary = prepare(scenario, plan), sim.simulate(scenario, plan).summary()
    error = max(
        abs(link["sampled_outage"] / link["predicted_outage"] - 1)
        for link in summary["links"]
        if link["sampled_outage"]
    )
    sampling_s = seconds(lambda: [sample_outage(setup, index) for index in range(len(plan.links))])
    share = sampling_s / seconds(lambda: sim.simulate(scenario, plan))
    row(name, f"±{summary['outage_precision']:.1%}", f"{error:.1%}", f"{share:.0%}")


def main() -> None:
    heading("World", "Widest 95% interval", "Furthest from the prediction", "Share of the time")
    for name in WORLDS:
        measure(name)
