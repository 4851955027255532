"""Coverage maps: against planned links, `gdal_viewshed` and SPLAT!; and a large one.

They need Debian's `gdal-bin` and `splat`. COVERAGE_TILE may name an SRTM tile of 3 seconds from the
north-east of the globe, such as N42E001.hgt, in place of invented mountains.
"""

import math
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

import optimizer
import scenarios
from benchmarks.measure import heading, in_new_process, row, seconds
from benchmarks.planning.terrain import invented_heights_m, invented_mountains, span
from optimizer.channel import Ends, model_for
from optimizer.channel.checked import NATS_PER_DB
from optimizer.channel.ends import Flies
from optimizer.channel.planned import planned_log_gain
from optimizer.coverage import Chains, Team, reception
from sim.outputs.cells import Grid, chains_of

TILE_CELLS, HEIGHT_M, TEAM_M, CELL_M = 1201, 120, 1.5, 30
SITES_M = ((0, 0), (-9000, 6000), (8000, -7000))  # of the UAV, from the tile's middle
RADII_KM, NEAR_M, LINKS = (10, 25, 40), 8000, 20_000
ITM = "15\n0.005\n301\n900\n5\n1\n0.5\n0.5\n"  # average ground, 900 MHz, vertical, the median


def tile_in(folder: Path) -> Path:
    if given := os.environ.get("COVERAGE_TILE"):
        return Path(shutil.copy(given, folder))
    heights_m = invented_heights_m(TILE_CELLS, 80, np.random.default_rng(0))
    heights_m.astype(">i2").tofile(folder / "N46E008.hgt")
    return folder / "N46E008.hgt"


def lone_uav(tile: Path, site_m: tuple[float, float]) -> Chains:
    """Right above its base, on the whole of the tile's middle."""
    settings = scenarios.load("search").to_dict() | {
        "origin": {"lat": int(tile.name[1:3]) + 0.5, "lon": int(tile.name[4:7]) + 0.5},
        "terrain": {"file": str(tile)},
        "coverage": {"base": site_m, "track": [[-35e3, -35e3], [35e3, 35e3]]},
    }
    scenario = scenarios.from_dict(settings, {"uavs.count": 1})
    plan = optimizer.allocate(scenario, [[*site_m, HEIGHT_M]])
    return chains_of(plan, model_for(scenario), Team.of(scenario))


def near(site_m: tuple[float, float]) -> Grid:
    return Grid.over(np.add(site_m, [[-NEAR_M], [NEAR_M]]), CELL_M)


def against_links(chains: Chains, grid: Grid) -> tuple[Any, Any]:
    """The shares of cells that are within 0.5 dB of a plan's link, and that agree on working."""
    links, rng = chains.links, np.random.default_rng(0)
    chosen, scenario = rng.choice(grid.rows * grid.columns, LINKS), links.scenario
    spots_m = grid.centres_m()[chosen]
    mapped_db = reception(chains, grid.centres_m(), among=[0]).margin_db[chosen]
    ends = Ends(links.spots(spots_m).points_m, chains.fleet.points_m, air=False)
    gain = planned_log_gain(scenario, model_for(scenario).as_planned(), ends, [Flies(False, True)])
    planned_db = (gain + math.log(links.team.power_w / scenario.noise_w)) / NATS_PER_DB
    planned_db -= links.least_snr_db
    return np.mean(abs(mapped_db - planned_db) <= 0.5), np.mean(
        (mapped_db >= 0) == (planned_db >= 0)
    )


def against_viewshed(chains: Chains, grid: Grid, tile: Path) -> float:
    links, (x_m, y_m, _) = chains.links, chains.fleet.points_m[0]
    assert links.scenario.origin
    ground, seen = tile.with_name("ground.tif"), tile.with_name("seen.tif")
    run(
        *("gdalwarp", "-overwrite", "-r", "bilinear", "-ot", "Float32", "-tr", CELL_M, CELL_M),
        *("-t_srs", links.scenario.origin.crs, "-te", *grid.box_m.flat, tile, ground),
    )
    observer = "-ox", x_m, "-oy", y_m, "-oz", HEIGHT_M
    run("gdal_viewshed", *observer, "-tz", TEAM_M, "-cc", 0.75, ground, seen)
    with rasterio.open(seen) as file:
        theirs = file.read(1).ravel() > 0
    return float(
        np.mean(
            theirs
            != links.heard(
                links.spots(grid.centres_m()), chains.fleet, links.round(chains.fleet)
            ).blocked
        )
    )


def run(*command: object, **options: Any) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)


def agreement(tile: Path) -> None:
    heading("Within 0.5 dB of a link (%)", "Agree on cover (%)", "Agree with gdal_viewshed (%)")
    found = []
    for site_m in SITES_M:
        chains, grid = lone_uav(tile, site_m), near(site_m)
        found.append((*against_links(chains, grid), against_viewshed(chains, grid, tile)))
    row(*(span(100 * each, ".2f") for each in np.transpose(found)))


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def against_splat(tile: Path) -> None:
    """On the tile's own cells. SPLAT!'s time to read the tile and write a map is left out."""
    heading("Radius (km)", "Cells", "SPLAT! (µs a cell)", "Times as fast, on one core", "On all")
    chains, folder = lone_uav(tile, (0, 0)), tile.parent
    origin = chains.links.scenario.origin
    assert origin
    run("srtm2sdf", tile.name, cwd=folder)
    (folder / "uav.qth").write_text(f"uav\n{origin.lat}\n{360 - origin.lon}\n{HEIGHT_M}m\n")
    (folder / "uav.lrp").write_text(ITM)

    def splat_s(radius_km: float) -> float:
        options = "-L", TEAM_M, "-R", radius_km, "-metric", "-N", "-o", "map"
        return seconds(lambda: run("splat", "-t", "uav", *options, cwd=folder), repeats=1)

    steps = np.linspace(-0.5, 0.5, TILE_CELLS)
    cells_m = origin.to_metres(*np.meshgrid(origin.lat + steps, origin.lon + steps)).reshape(-1, 2)
    for radius_km in RADII_KM:
        within_m = cells_m[np.hypot(*cells_m.T) <= 1e3 * radius_km]
        theirs_s = splat_s(radius_km) - splat_s(0.1)
        work = partial(reception, chains, within_m, among=[0])
        with one_core():
            alone_s = seconds(work, 3)
        ratios = (f"{theirs_s / ours_s:.0f}×" for ours_s in (alone_s, seconds(work, 3)))
        row(radius_km, f"{len(within_m):,}", f"{1e6 * theirs_s / len(within_m):.0f}", *ratios)


def large(folder: Path) -> None:
    """The whole command, on rough mountains with cells of 30 m, for a radio that is heard far."""
    heading("Ten UAVs, 50 by 50 km", "Cells", "Plan (s)", "Map (s)", "Covered (%)", "Peak (MB)")
    corners_m = [[-25e3, -25e3], [25e3, -25e3], [25e3, 25e3], [-25e3, 25e3]]
    data = invented_mountains(folder, 10) | {"coverage": {"base": [0, 0], "polygon": corners_m}}
    for modes in ("halow-1", "meshtastic-long-fast"):
        radio = scenarios.load("search").to_dict()["radio"] | {"modes": modes}
        changes = {"pairs": None, "radio": radio, "radio.bandwidth_hz": None}
        started = time.perf_counter()
        optimizer.optimize(scenarios.from_dict(data, changes)).save(folder / "plan.json")
        planned = time.perf_counter()
        found = in_new_process(f"""
import contextlib, io, json
from sim.cli import main
options = ["--cell-m", "30", "--reach-km", "0.001", "--out", {str(folder / modes)!r}, "--json"]
with contextlib.suppress(SystemExit), contextlib.redirect_stdout(text := io.StringIO()):
    main(["coverage", {str(folder)!r}, *options])
found = json.loads(text.getvalue())
""")
        times_s = (f"{each:.0f}" for each in (planned - started, time.perf_counter() - planned))
        cells, share = (
            f"{found['rows'] * found['columns']:,}",
            f"{100 * found['area']['share']:.0f}",
        )
        row(f"`{modes}`", cells, *times_s, share, f"{found['peak_mb']:.0f}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        tile = tile_in(Path(name))
        for table in (agreement, against_splat):
            table(tile)
            print()
        large(Path(name))
