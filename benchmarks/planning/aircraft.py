"""The aircraft's model against measured flights; the search within reach; and rosters.

AIRCRAFT_CASES may name a folder of further scenarios, with the rate of each in `best_known.json`,
and of `m100_flights.csv`, whose columns are those that `measured_flights` reads.
"""

import csv
import json
import os
import time
from pathlib import Path

import numpy as np

import optimizer
import scenarios
from benchmarks.measure import heading, row
from benchmarks.planning.terrain import SEEDS, span
from optimizer.flight import energy
from scenarios import Scenario
from scenarios.aircraft import Aircraft
from scenarios.loading import with_overrides
from sim.roster.batteries import Stores
from sim.roster.making import Rostering
from sim.roster.outcome import made_and_tried
from sim.roster.trial import Mishaps

QUAD = {"endurance_min": 36, "mass_kg": 3.8, "payload_kg": 0.3, "min_hold_min": 12}
QUAD |= {"speed_mps": 12, "climb_mps": 4, "descent_mps": 3}
M100 = Aircraft(endurance_min=22, mass_kg=3.68, climb_mps=3, descent_mps=3)
M100_HOVER_W = 476  # measured, with no payload


def measured_flights(path: Path) -> None:
    """Each climbed straight up, flew a circuit, and came straight down."""
    errors = []
    with path.open(encoding="utf-8") as file:
        for flight in csv.DictReader(file):
            set_up = {"payload_kg": float(flight["payload_g"]) / 1e3}
            aircraft = M100.model_copy(
                update=set_up | {"speed_mps": float(flight["set_speed_mps"])}
            )
            height_m = max(map(float, flight["altitude_m"].split("-")))
            legs = [0, float(flight["ground_track_m"]), 0], [height_m, 0, -height_m]
            late_s = float(flight["airborne_s"]) - energy.seconds(aircraft, *legs).sum()
            battery_s = energy.battery_s(aircraft, *legs, 0).sum()
            per_s = (
                M100_HOVER_W
                * M100.usable_min
                / aircraft.usable_min
                / 3600
                / float(flight["energy_wh"])
            )
            errors.append(
                (100 * (per_s * (battery_s + late_s) - 1), 100 * (per_s * battery_s - 1), late_s)
            )
    heading("Flights", "Energy, given the time (%)", "Energy, from the route (%)", "Late (s)")
    cells = (f"{np.mean(each):+.1f} ± {np.std(each):.1f}" for each in np.transpose(errors))
    row(len(errors), *cells)


def cases(folder: str | None) -> dict[str, tuple[Scenario, float | None]]:
    ridge = {"aircraft": QUAD | {"endurance_min": 45}, "bases": ["Base", "Ash Hollow"]}
    edge = {"aircraft": QUAD, "bases": [{"position": [-4700, 150]}]}
    found: dict[str, tuple[Scenario, float | None]] = {
        "ridge, two bases": (scenarios.load("ridge", ridge), None),
        "paper, at the edge of reach": (scenarios.load("paper", edge), None),
    }
    if folder:
        known = json.loads(Path(folder, "best_known.json").read_text(encoding="utf-8"))
        for name, record in known.items():
            found[name] = scenarios.load(Path(folder, f"{name}.toml")), record["rate_bps_hz"]
    return found


def timed(scenario: Scenario) -> tuple[float, float]:
    started_s = time.perf_counter()
    return optimizer.optimize(scenario).rate_bps_hz, time.perf_counter() - started_s


def searches(folder: str | None) -> None:
    heading("Case", "Rate (%)", "Seconds", "Over the time with no aircraft")
    for name, (scenario, known_bps_hz) in cases(folder).items():
        timed(with_overrides(scenario, {"optimizer.effort": 0.05}))  # loads the kernels
        flown, free = (
            np.array([timed(with_overrides(scenario, {"seed": s, **more})) for s in range(SEEDS)])
            for more in ({}, {"aircraft": None})
        )
        shares = 100 * flown[:, 0] / (known_bps_hz or flown[:, 0].max())
        row(name, span(shares), span(flown[:, 1]), span(flown[:, 1] / free[:, 1]))


def rosters() -> None:
    heading("Stations", "Hours", "Aircraft", "Over the bound", "With no meeting", "Seconds")
    rng = np.random.default_rng(0)
    for count, hours, repeats in ((3, 8, 10), (5, 8, 10), (10, 8, 5), (50, 24, 3)):
        changes = {"aircraft": QUAD, "bases": [{"position": [0, 0]}], "uavs.count": count}
        scenario, found = scenarios.load("paper", changes), []
        for _ in range(repeats):
            positions_m = rng.uniform((-3200, -3200, 40), (3200, 3200, 140), (count, 3))
            plan, started_s = optimizer.allocate(scenario, positions_m), time.perf_counter()
            rostering = Rostering(plan, hours)
            outcome = made_and_tried(rostering, 0, Stores(), Mishaps(0.05, 0.3, 0.02), 0)
            is_clear = not (outcome.meetings or rostering.spacing.passes)
            over = rostering.needed - rostering.lower_bound
            found.append((rostering.needed, over, is_clear, time.perf_counter() - started_s))
        needed, overs, clear, seconds = np.transpose(found)
        cells = span(needed, ".0f"), span(overs, ".0f"), f"{clear.sum():.0f} of {repeats}"
        row(count, hours, *cells, span(seconds))


def main() -> None:
    if folder := os.environ.get("AIRCRAFT_CASES"):
        measured_flights(Path(folder, "m100_flights.csv"))
        print()
    searches(folder)
    print()
    rosters()
