"""Importing an invented national file of airspace, and planning among the zones that are kept."""

import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely

import optimizer
import scenarios
from benchmarks.measure import heading, in_new_process, row
from scenarios.arrays import Floats

COUNTRY_DEG = ((6.0, 45.8), (10.5, 47.8))
SITES_DEG = np.random.default_rng(1).uniform((8.2, 46.8), (8.26, 46.84), (12, 2))
IMPORT = """
import contextlib, io, time
from sim.cli import main
started = time.perf_counter()
with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
    main({arguments!r})
found["seconds"] = time.perf_counter() - started
"""


def outlines(count: int, corners: int) -> Floats:
    """(zone, corner, longitude and latitude): ragged blobs that cover a tenth of the country."""
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, corners, endpoint=False)
    waves = sum(np.sin(k * angles + rng.uniform(0, 7, (count, 1))) / k for k in (3, 7, 19, 53))
    radii_deg = np.sqrt(0.9 / np.pi / count) * (1 + 0.4 * np.asarray(waves))
    offsets_deg = radii_deg[..., None] * np.c_[np.cos(angles), np.sin(angles)]
    rings = rng.uniform(*COUNTRY_DEG, (count, 1, 2)) + offsets_deg
    return np.concatenate([rings, rings[:, :1]], axis=1).round(7)


def geojson(path: Path, rings: Floats) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"Zone {number}"},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for number, ring in enumerate(rings.tolist())
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def kml(path: Path, rings: Floats) -> None:
    marks = (
        f"<Placemark><name>Zone {number}</name><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        f"{' '.join(f'{x},{y},0' for x, y in ring)}"
        "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
        for number, ring in enumerate(rings.tolist())
    )
    path.write_text(f"<kml><Document>{''.join(marks)}</Document></kml>")


def gpkg(path: Path, rings: Floats) -> None:
    blobs, names = shapely.to_wkb(shapely.polygons(rings)), np.arange(len(rings))
    pyogrio.raw.write(path, blobs, [names], ["id"], geometry_type="Polygon", crs="EPSG:4326")


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _measure(folder: Path, write: Callable[[Path, Floats], None], rings: Floats) -> None:
    zones, sites, out = (folder / name for name in (f"z.{write.__name__}", "s.csv", "s.toml"))
    write(zones, rings)
    np.savetxt(sites, SITES_DEG, "%.6f", ",", header="lon,lat", comments="")
    flags = ["--hub=1", "--uavs=3", f"--no-fly={zones}", f"--out={out}", "--quiet"]
    found = in_new_process(IMPORT.format(arguments=["import", str(sites), *flags]))
    among, clear = scenarios.load(out), scenarios.load(out, {"no_fly_zones": None})
    optimizer.optimize(clear)  # to load the kernels
    row(
        f"{write.__name__}, {len(rings):,} zones",
        f"{zones.stat().st_size / 1e6:.0f}",
        f"{found['seconds']:.1f}",
        f"{found['seconds'] / _seconds(lambda: pyogrio.raw.read(zones)):.1f}",
        f"{found['peak_mb']:.0f}",
        len(among.no_fly_zones),
        " against ".join(f"{_seconds(partial(optimizer.optimize, s)):.1f}" for s in (among, clear)),
    )


def main() -> None:
    columns = ("Import (s)", "Over GDAL's read", "Peak (MB)", "Zones kept")
    heading("File", "MB", *columns, "Planning (s), against no zones")
    for write in (geojson, kml, gpkg):
        for count, corners in ((2_000, 2_000), (150_000, 20)):
            with tempfile.TemporaryDirectory() as folder:
                _measure(Path(folder), write, outlines(count, corners))
