"""One point of a sweep. A task carries all it needs, so a worker needs no shared file system."""

import hashlib
import json
from typing import Any, NamedTuple

from optimizer.planning import optimize_whole
from scenarios import Scenario
from scenarios.trace import Trace
from sim.records.sweep import FINDINGS
from sim.simulation import run_plan, versions

Record = dict[str, Any]


class Task(NamedTuple):
    scenario: Scenario
    trace: Trace | None
    simulate: bool
    version: str

    @property
    def key(self) -> str:
        """Changes with anything that could change the result."""
        digest = hashlib.sha256(
            json.dumps(
                [self.scenario.to_dict(), self.simulate, self.version], sort_keys=True
            ).encode()
        )
        for column in vars(self.trace).values() if self.trace else ():
            digest.update(column.tobytes())
        return digest.hexdigest()[:32]


def compute(task: Task) -> tuple[str, Record]:
    """The task's key and its record. A failure is a record too, with its reason."""
    if (here := versions()["uavrelay"]) != task.version:
        return task.key, {
            "error": f"The worker has uavrelay {here}, not {task.version}. "
            "Install the same release everywhere."
        }
    try:
        return task.key, _measure(task)
    except Exception as error:
        return task.key, {"error": f"{type(error).__name__}: {error}"}


def _measure(task: Task) -> Record:
    scenario = task.scenario
    plan = optimize_whole(scenario)
    record = {
        "planned_bps_hz": plan.rate_bps_hz,
        "upper_bound_bps_hz": plan.upper_bound_bps_hz,
        "bandwidth_hz": scenario.radio.bandwidth_hz,
    }
    if not task.simulate:
        return record
    summary = run_plan(scenario, plan, task.trace, scenario).summary()
    pairs = summary["pairs"]
    # Chosen by its prediction: the least of many noisy measurements would be biased low.
    slowest = min(
        pairs, key=lambda pair: round((pair["predicted_bps"] or 0) / pair["planned_bps"], 9)
    )
    per_bps = plan.rate_bps_hz / slowest["planned_bps"]
    rates = (slowest["predicted_bps"], slowest["empirical_bps"], *slowest["ci_bps"])
    names = ("predicted_bps_hz", "empirical_bps_hz", "ci_low_bps_hz", "ci_high_bps_hz")
    delays = [pair["delay_s"]["mean"] for pair in pairs if "delay_s" in pair]
    return record | {
        **{name: rate and rate * per_bps for name, rate in zip(names, rates, strict=True)},
        **{name: summary[name] for name in ("verdict", *FINDINGS)},
        "meets_outage_target": int(summary["meets_outage_target"]),
        "mean_delay_s": max((delay for delay in delays if delay is not None), default=None),
        "packet_loss": max(
            (pair["loss"] for pair in pairs if pair.get("loss") is not None), default=None
        ),
    }
