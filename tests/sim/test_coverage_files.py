"""`uavrelay coverage`: its files, read back by other libraries."""

import io
import re
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio
from PIL import Image

import optimizer
from optimizer.channel import model_for
from optimizer.coverage import Team
from sim.outputs.cells import MAX_CELLS, Grid, chains_of
from tests import terrains
from tests.areas import FAST_BPS, FOOT_M, HEIGHT_M, RANGE_M, SLOW_BPS, flat, placed
from tests.cases import best_plan

GEOD = pyproj.Geod(ellps="WGS84")
KML = "{http://www.opengis.net/kml/2.2}"


@pytest.mark.parametrize("origin", [(46.5, 8.5), (-65.0, 179.995)])
def test_the_files_put_each_cell_where_it_is_on_the_earth(cli, origin):
    lat, lon = origin
    changes = {"origin": {"lat": lat, "lon": lon}, "name": "<b>&", "coverage.base_name": "=$x$"}
    placed([(0, 900), (2500, -2500)], changes).save("plan.json")
    outcome = cli("coverage", "plan.json", "--cell-m", 20, "--out", "c", "--json")
    assert outcome.status == 0 and "U2 has no chain" in outcome.err
    assert outcome.json()["served_m2"]["U2"] == 0
    # Beyond the UAV, by the base, out of reach, and under the UAV that has no chain.
    bearings, away_m = [0, 180, 90, 135], [1700, 200, 2000, 3535]
    lons, lats, _ = GEOD.fwd([lon] * 4, [lat] * 4, bearings, away_m)
    with rasterio.open("c/coverage.tif") as file:
        points = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(lons, lats)
        margin_db, relay, rate_bps, _ = np.transpose([*file.sample(np.transpose(points))])
        assert file.descriptions == ("margin_db", "relay", "rate_bps", "doubtful")
    lengths_m = np.array([np.hypot(800, HEIGHT_M - 1.5), 200, 2000, 3535])
    assert margin_db == pytest.approx(20 * np.log10(RANGE_M / lengths_m), abs=0.6)
    assert relay.tolist() == [1, 0, -1, -1] and rate_bps.tolist() == [SLOW_BPS / 2, FAST_BPS, 0, 0]

    with zipfile.ZipFile("c/coverage.kmz") as kmz:
        root = ElementTree.fromstring(kmz.read(kmz.namelist()[0]))
        picture = np.array(Image.open(io.BytesIO(kmz.read(root.findtext(f".//{KML}href")))))
    assert root.findtext(f".//{KML}name") == "<b>&"
    box = {each.tag.removeprefix(KML): float(each.text) for each in root.find(f".//{KML}LatLonBox")}
    rows = (box["north"] - np.array(lats)) / (box["north"] - box["south"]) * picture.shape[0]
    columns = (np.array(lons) - box["west"]) % 360 / (box["east"] - box["west"]) * picture.shape[1]
    assert (picture[rows.astype(int), columns.astype(int), 3] > 0).tolist() == [
        True,
        True,
        False,
        False,
    ]


def test_a_plan_for_pairs_is_mapped_to_its_hub_or_to_a_named_site(cli):
    pairs = [
        {"source": [x_m, 0], "destination": [0, 0], "source_name": name, "destination_name": "Hub"}
        for name, x_m in (("East", 1500), ("Far", 9000))
    ]
    scenario = flat(1, {"coverage": None, "pairs": pairs})
    optimizer.allocate(scenario, [[700, 0, HEIGHT_M]]).save("plan.json")
    hub, far = (
        cli("coverage", "plan.json", "--cell-m", 25, "--json", *options).json()
        for options in ((), ("--base", "far", "--power-dbm", 4))
    )
    lens_m2 = 2 * FOOT_M**2 * np.arccos(350 / FOOT_M) - 700 * np.sqrt(FOOT_M**2 - 350**2)
    both_m2 = np.pi * (RANGE_M**2 + FOOT_M**2) - lens_m2
    assert sum(hub["served_m2"].values()) == pytest.approx(both_m2, rel=0.01)
    assert (hub["base"], far["base"]) == ("Hub", "Far")
    assert far["served_m2"] == pytest.approx({"U1": 0, "S2": np.pi * RANGE_M**2 / 4}, rel=0.02)
    assert [Path(each).name for each in hub["files"]] == ["coverage.tif", "coverage.png"]
    assert "--origin" in hub["warnings"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ((), "--least-mbps is missing"),
        (("--least-mbps", 1, "--base", "D99"), "is no site of the plan"),
        (("--least-mbps", "nan"), "use a number from"),
        (("--least-mbps", 1, "--cell-m", 0), "--cell-m 0: use"),
    ],
)
def test_a_bad_option_is_named(cli, options, words):
    best_plan("paper").save("plan.json")
    outcome = cli("coverage", "plan.json", *options)
    assert outcome.status == 2 and words in outcome.err


def test_too_large_a_grid_is_refused_with_a_cell_that_would_do(cli):
    placed([]).save("plan.json")
    outcome = cli("coverage", "plan.json", "--cell-m", 1, "--reach-km", 2, "--out", "c")
    assert outcome.status == 2 and not Path("c").exists()
    cell_m = float(re.search(r"Use --cell-m ([\d.]+)", outcome.err)[1])
    grid = Grid.over(np.array([[-5e3, -5e3], [5e3, 5e3]]), cell_m)
    assert MAX_CELLS / 2 < grid.rows * grid.columns <= MAX_CELLS


def hilly_plan(folder):
    file = terrains.raster_of(terrains.hills, folder / "hills.tif")
    origin = {"lat": terrains.LAT, "lon": terrains.LON}
    changes = {"origin": origin, "terrain.file": str(file), "radio.source_power_dbm": 40}
    return placed([(15, 15)], changes | {"uavs.power_dbm": 40}, track=[[0, 0], [0, 500]])


def test_cells_beyond_the_elevation_data_have_no_value(cli, tmp_path):
    hilly_plan(tmp_path).save("plan.json")
    options = "--reach-km", 6, "--cell-m", 100, "--out", "c", "--json"
    summary = cli("coverage", "plan.json", *options).json()
    with rasterio.open("c/coverage.tif") as file:
        known, doubtful = ~file.read(1, masked=True).mask, file.read(4)
    assert known.sum() * 100**2 == pytest.approx(121**2 * 63.9 * 92.6, rel=0.03)
    assert np.nanmean(doubtful) == pytest.approx(summary["map"]["doubtful"]) and known.mean() < 0.7
    assert summary["map"]["doubtful"] > 0.005


@pytest.mark.skipif(not shutil.which("gdal_viewshed"), reason="needs Debian's gdal-bin")
def test_line_of_sight_is_that_of_gdal_viewshed(tmp_path):
    plan, grid = hilly_plan(tmp_path), Grid.over(np.array([[-2500.0] * 2, [2500] * 2]), 30)
    transform = rasterio.Affine(30, 0, grid.west_m, 0, -30, grid.north_m)
    heights_m = terrains.hills(*grid.centres_m().T).reshape(grid.rows, grid.columns)
    ground = terrains.write(tmp_path / "ground.tif", heights_m, transform, plan.scenario.origin.crs)
    options = f"-ox 15 -oy 15 -oz {HEIGHT_M} -tz 1.5 -cc 0.75".split()
    subprocess.run(["gdal_viewshed", *options, ground, tmp_path / "seen.tif"], check=True)
    with rasterio.open(tmp_path / "seen.tif") as file:
        seen = file.read(1).ravel() > 0
    chains = chains_of(plan, model_for(plan.scenario), Team.of(plan.scenario))
    links, uav = chains.links, chains.fleet
    blocked = links.heard(links.spots(grid.centres_m()), uav, links.round(uav)).blocked
    assert 0.1 < seen.mean() < 0.6 and np.mean(seen != blocked) > 0.97
