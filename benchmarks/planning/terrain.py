"""The search over terrain, beside two general optimisers; what a margin buys; and a large case.

TERRAIN_CASES may name a folder of further scenarios, with the rate of each in `best_known.json`.
"""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import optimizer
import scenarios
import sim
from benchmarks.measure import heading, in_new_process, row
from benchmarks.planning.peers import best_rate, cma_es, evolution
from scenarios import Scenario
from scenarios.loading import with_overrides

SEEDS = 5
MARGINS_M, ERROR_M, MAPS = (0, 5, 10, 20), 5, 200


def cases() -> dict[str, tuple[Scenario, float | None]]:
    found: dict[str, tuple[Scenario, float | None]] = {"ridge": (scenarios.load("ridge"), None)}
    if folder := os.environ.get("TERRAIN_CASES"):
        known = json.loads(Path(folder, "best_known.json").read_text(encoding="utf-8"))
        for name, record in known.items():
            found[name] = scenarios.load(Path(folder, f"{name}.toml")), record["rate_bps_hz"]
    return found


def span(values: Any, digits: str = ".1f") -> str:
    return f"{min(values):{digits}} to {max(values):{digits}}"


def searches() -> None:
    """As shares of the best known rate or, without one, of the best found here."""
    heading("Case", "igs-bcd (%)", "Seconds", "CMA-ES (%)", "Differential evolution (%)")
    for name, (scenario, known_bps_hz) in cases().items():
        plans = [
            optimizer.optimize(with_overrides(scenario, {"seed": seed})) for seed in range(SEEDS)
        ]
        rates = [[plan.rate_bps_hz for plan in plans]] + [
            [best_rate(plan.scenario, peer, plan.search.seconds) for plan in plans]
            for peer in (cma_es, evolution)
        ]
        ours, *peers = map(span, 100 * np.array(rates) / (known_bps_hz or np.max(rates)))
        row(name, ours, span([plan.search.seconds for plan in plans]), *peers)


def margins() -> None:
    heading("Case", *(f"Margin {margin_m} m" for margin_m in MARGINS_M))
    wrong = {"terrain.error_m": ERROR_M, "simulation.replications": MAPS, "simulation.slots": 1000}
    for name, (scenario, _) in cases().items():
        cells, bare_bps_hz = [], 0.0
        for margin_m in MARGINS_M:
            plan = optimizer.optimize(with_overrides(scenario, {"terrain.margin_m": margin_m}))
            summary = sim.simulate(with_overrides(plan.scenario, wrong), plan).summary()
            bare_bps_hz = bare_bps_hz or plan.rate_bps_hz
            kept = summary["map_error"]["all_at_once"]["empirical"]
            cells.append(f"{plan.rate_bps_hz / bare_bps_hz:.0%}; {kept:.0%}")
        row(name, *cells)


def invented_heights_m(cells: int, cell_m: float, rng: np.random.Generator) -> np.ndarray:
    per_m = np.hypot(*np.meshgrid(np.fft.rfftfreq(cells, cell_m), np.fft.fftfreq(cells, cell_m)))
    spectrum = np.fft.rfft2(rng.standard_normal((cells, cells))) / (per_m**2 + 12e3**-2) ** 1.05
    relief = np.fft.irfft2(spectrum, (cells, cells))
    return (1800 + 400 * (relief - relief.mean()) / relief.std()).astype(np.float32)


def invented_mountains(folder: Path, uavs: int) -> dict[str, Any]:
    """199 sites in the valleys send to one more, over 50 km of a raster with 30 m cells."""
    import rasterio

    rng, cells = np.random.default_rng(0), 2200
    heights_m = invented_heights_m(cells, 30, rng)
    crs, half_m = "+proj=aeqd +lat_0=46 +lon_0=8 +ellps=WGS84", 15.0 * cells
    transform = rasterio.Affine(30, 0, -half_m, 0, -30, half_m)
    path = folder / "mountains.tif"
    with rasterio.open(path, "w", "GTiff", cells, cells, 1, crs, transform, "float32") as raster:
        raster.write(heights_m, 1)
    tries_m = rng.uniform(-25e3, 25e3, (200, 6, 2))
    column, row_from_south = ((tries_m + half_m) // 30).astype(int).transpose(2, 0, 1)
    lowest = heights_m[::-1][row_from_south, column].argmin(axis=1)
    hub_m, *sites_m = tries_m[np.arange(200), lowest].tolist()
    return scenarios.load("ridge").to_dict() | {
        "origin": {"lat": 46, "lon": 8},
        "terrain": {"file": str(path)},
        "uavs": {"count": uavs, "altitude_m": [30, 120]},
        "pairs": [{"source": site_m, "destination": hub_m} for site_m in sites_m],
    }


def large() -> None:
    heading(
        "UAVs", "Rate (bit/s/Hz)", "Out of sight", "Plan (s)", "Run (s)", "Verdict", "Peak (MB)"
    )
    for uavs in (10, 20, 50):
        with tempfile.TemporaryDirectory() as folder:
            found = in_new_process(f"""
import pathlib, time, optimizer, scenarios, sim
from benchmarks.planning.terrain import invented_mountains
scenario = scenarios.from_dict(invented_mountains(pathlib.Path({folder!r}), {uavs}))
started = time.perf_counter()
plan = optimizer.optimize(scenario)
planned = time.perf_counter()
found["verdict"] = sim.simulate(scenario, plan).verdict
found |= dict(plan_s=planned - started, run_s=time.perf_counter() - planned, rate=plan.rate_bps_hz)
found["hidden"] = len(plan.to_dict()["terrain"]["hidden_nodes"])
""")
        seconds = (f"{found[key]:.0f}" for key in ("plan_s", "run_s"))
        peak_mb = f"{found['peak_mb']:.0f}"
        row(uavs, f"{found['rate']:.2g}", found["hidden"], *seconds, found["verdict"], peak_mb)


def main() -> None:
    for table in (searches, margins, large):
        table()
        print()
