"""Elevation files as people have them, and every way in which they can be unfit."""

import gzip
import pickle
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from scenarios.place.terrain import mosaic
from tests.scenarios.rasters import POINTS_M, SLOPE, assert_is_the_slope, ground, refusal
from tests.terrains import (
    LAT,
    LON,
    PLANE,
    SIDE_DEG,
    grid,
    heights,
    hills,
    over,
    raster_of,
    sampled_m,
    slope,
    write,
)

TILE = rasterio.Affine(SIDE_DEG, 0, 8 - SIDE_DEG / 2, 0, -SIDE_DEG, 47 + SIDE_DEG / 2)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("crs", "side"),
    [("EPSG:4326", SIDE_DEG), ("EPSG:32632", 70), ("EPSG:2056", 50), ("EPSG:3857", 90)],
)
def test_the_ground_is_bilinear_between_the_centres_of_the_cells(crs, side):
    transform = grid(crs, side)
    write("a.tif", heights(hills, transform, crs=crs).astype("f4"), transform, crs)
    lon, lat = PLANE(*POINTS_M.T, inverse=True)
    assert ground("a.tif").height_m(POINTS_M) == pytest.approx(
        sampled_m("a.tif", lat, lon), abs=1e-3
    )


@settings(max_examples=10)
@given(st.floats(0, 360), st.booleans())
def test_a_grid_may_be_turned_or_mirrored(degrees, mirrored):
    turn, (_, _, x, _, _, y) = np.radians(degrees), grid("EPSG:32632", 1, cells=0)[:6]
    axes = 80 * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    axes[:, 1] *= -1 if mirrored else 1
    transform = rasterio.Affine(*np.c_[axes, [x, y] - axes @ [60, 60]].ravel())
    name = f"{degrees}{mirrored}.tif"
    write(name, heights(slope, transform, crs="EPSG:32632"), transform, "EPSG:32632")
    assert_is_the_slope(ground(name))


def test_scale_offset_and_feet():
    with rasterio.open(
        write("scaled.tif", ((SLOPE - 500) * 10).round().astype("u2")), "r+"
    ) as file:
        file.scales, file.offsets = [0.1], [500]
    assert_is_the_slope(ground("scaled.tif"), 0.06)
    write("feet.tif", SLOPE / 0.3048)
    assert_is_the_slope(ground("feet.tif", vertical_unit="ft"))
    assert "the sites are from 3,054 to 3,514 m" in ground("feet.tif").describe(
        [[-1500, -300], [1500, 200]]
    )
    with rasterio.open("feet.tif", "r+") as file:
        file.units = ["US survey foot"]
    assert_is_the_slope(ground("feet.tif"))
    assert 'terrain.vertical_unit = "ft"' in refusal(write("high.tif", SLOPE * 10))


def test_a_plain_tiff_with_a_world_file():
    assert_is_the_slope(ground(write("a.tif", SLOPE, tfw="YES", profile="BASELINE")))


def test_a_point_sample_is_not_shifted_twice():
    with rasterio.open("a.tif", "w", "GTiff", 121, 121, 1, "EPSG:4326", grid(), "float64") as file:
        file.update_tags(AREA_OR_POINT="Point")
        file.write(SLOPE, 1)
    assert_is_the_slope(ground("a.tif"))


@pytest.fixture(scope="module")
def tile():
    """A whole degree, with the slope in the middle."""
    return np.pad(SLOPE, 540, "edge").round().astype(">i2")


@pytest.mark.parametrize(
    ("name", "member"),
    [
        ("N46E008.hgt", None),
        ("n46e008 (1).HGT", None),
        ("N46E008.hgt.gz", None),
        ("N46E008 (1).hgt.zip", "N46E008.hgt"),
        ("map of the valley.zip", "L32/n46e008.hgt"),
        ("download", "N46E008.SRTMGL3.hgt"),
        ("N46E008.zip", "heights.hgt"),
    ],
)
def test_srtm_under_any_name(tmp_path, tile, name, member):
    if member:
        with zipfile.ZipFile(name, "w") as archive:
            archive.writestr("readme.txt", "Heights")
            archive.writestr("__MACOSX/._N00E000.hgt", "?")
            archive.writestr(member, tile.tobytes())
    else:
        data = tile.tobytes()
        (tmp_path / name).write_bytes(gzip.compress(data, 1) if name.endswith("gz") else data)
    found = ground(name)
    assert_is_the_slope(found, 0.5)
    assert found.heights_m.size < tile.size / 50


def test_srtm_that_lost_its_name_or_its_end(tmp_path, tile):
    tile.tofile("heights.hgt")
    assert "N42E001.hgt" in refusal("heights.hgt")
    (tmp_path / "N46E008.hgt").write_bytes(tile.tobytes()[:-100])
    assert "Download it again" in refusal("N46E008.hgt")


def test_dted(tile):
    write("e008.dt1", tile.astype("i2"), TILE, driver="DTED")
    assert_is_the_slope(ground("e008.dt1"), 0.5)


def ascii_grid():
    side, _, west, _, _, north = grid()[:6]
    header = f"ncols 121\nnrows 121\nxllcorner {west}\nyllcorner {north - 121 * side}\n"
    rows = "\n".join(" ".join(f"{value:.2f}" for value in row) for row in SLOPE)
    return f"{header}cellsize {side:.15f}\nNODATA_value 0\n{rows}\n"


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.upper().replace(" ", "\t").encode("utf-16"),
        lambda text: ("\n" + text.replace(".", ",").replace("\n", " \r")).encode(),
    ],
)
def test_an_ascii_grid_as_people_save_it(tmp_path, saved):
    (tmp_path / "a.txt").write_bytes(saved(ascii_grid()))
    assert 'terrain.crs = "EPSG:4326"' in refusal("a.txt")
    assert_is_the_slope(ground("a.txt", crs="EPSG:4326"))


def test_an_ascii_grid_with_its_projection_file(tmp_path):
    write("a.asc", SLOPE.astype("f4"), driver="AAIGrid")
    assert_is_the_slope(ground("a.asc"))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.asc"), archive.write("a.prj")
    assert_is_the_slope(ground("a.zip"))


@pytest.mark.parametrize(
    ("word", "said"),
    [("1O00", "line 67: '1O00'"), ("1,000", "line 67: '1,000'"), ("", "14,640 heights")],
)
def test_an_ascii_grid_that_gdal_would_misread(tmp_path, word, said):
    (tmp_path / "a.asc").write_text(ascii_grid().replace(" 1000.00 ", f" {word} ", 1))
    assert said in refusal("a.asc", crs=4326)


@pytest.mark.parametrize(
    "east", [("EPSG:4326", SIDE_DEG), ("EPSG:4326", 0.0013), ("EPSG:32632", 100)]
)
def test_tiles_are_joined(east):
    west = grid(offset=(-60, 0))
    write("west.tif", heights(slope, west), west)
    transform = grid(*east, offset=(61 if east[1] == SIDE_DEG else 58, 0))
    write("east.tif", heights(slope, transform, crs=east[0]), transform, east[0])
    far = grid(offset=(5000, 0))
    found = ground([write("far.tif", SLOPE, far), "east.tif", "west.tif"])
    assert_is_the_slope(found)
    assert "pairs[1].destination" in refusal("west.tif")


def test_tiles_across_the_antimeridian():
    for name, west, values in (("a.tif", 179.9, 100.0), ("b.tif", -180, 300.0)):
        write(
            name, np.full((120, 120), values), rasterio.Affine(SIDE_DEG, 0, west, 0, -SIDE_DEG, -16)
        )
    scenario = over(["a.tif", "b.tif"], overrides={"origin": {"lat": -16.05, "lon": 180}})
    assert scenario.ground.height_m([[-900, 0], [0, 0], [900, 0]]) == pytest.approx([100, 200, 300])


@pytest.mark.parametrize(
    ("mark", "declared"), [(0, 0), (np.nan, None), (-32768, None), (32767, None)]
)
def test_a_small_void_is_filled_and_told(mark, declared):
    holed = SLOPE.astype("f4")
    holed[58:62, 55:60] = mark
    found = ground(write("a.tif", holed, nodata=declared))
    assert_is_the_slope(found, 4)
    assert "no height in 20 of" in found.warnings[0]
    assert ground(raster_of(slope, "whole.tif")).warnings == ()


def test_a_large_void():
    holed = SLOPE.copy()
    holed[45:75, 50:75] = -9999
    said = refusal(write("among.tif", holed, nodata=-9999))
    assert "void" in said and "latitude 46.5" in said and "terrain.void_height_m = 0" in said
    assert ground("among.tif", void_height_m=0).height_m([0, 0]) == 0
    holed = SLOPE.copy()
    holed[:45] = -9999
    aside = ground(write("aside.tif", holed, nodata=-9999))
    assert np.isnan(aside.height_m([0, 2000])) and "No UAV hovers there" in aside.warnings[0]


def test_a_node_outside_the_elevation_data():
    scenario = over(raster_of(slope, "a.tif"), [((0, 0), (9000, 0))], 1, {"pairs.1.name": "Mill"})
    with pytest.raises(
        ScenarioError,
        match=r"destination \(Mill\).*outside the elevation data.*latitudes 46.450 to",
    ):
        scenario.breaches([[0, 0, 50]])


def test_a_window_past_the_limit_is_refused_unread(monkeypatch):
    transform = grid("EPSG:32632", 0.1, cells=100_000)
    sparse = {"tiled": True, "sparse_ok": True, "blockxsize": 4096, "blockysize": 4096}
    rasterio.open(
        "a.tif", "w", "GTiff", 10**5, 10**5, 1, "EPSG:32632", transform, "int16", **sparse
    ).close()
    assert "past the limit of 40,000,000 cells" in refusal("a.tif")
    monkeypatch.setattr(mosaic, "MAX_CELLS", 4000)  # a narrower border will do
    assert ground(raster_of(slope, "b.tif")).heights_m.size <= 4000


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_files_that_are_no_elevation_raster(tmp_path):
    whole = raster_of(hills, tmp_path / "whole.tif").read_bytes()
    (tmp_path / "short.tif").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "page.tif").write_text("<html>Please log in</html>")
    (tmp_path / "empty.tif").touch()
    (tmp_path / "short.zip").write_bytes(b"PK\3\4...")
    write("colours.tif", np.zeros((3, 121, 121), "u1"))
    write("nowhere.tif", SLOPE, rasterio.Affine.identity(), None)
    for file, said in {
        "short.tif": "damaged",
        "page.tif": "not an elevation raster",
        "empty.tif": "not an elevation raster",
        "short.zip": "cannot be unpacked",
        "colours.tif": "a picture",
        "nowhere.tif": "does not say where",
        "gone.tif": "no such elevation file",
        ".": "cannot be read",
    }.items():
        assert said in refusal(file)
    assert "unknown" in refusal("whole.tif", crs="EPSG:0")


def test_no_file_makes_it_reach_the_network(tmp_path):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/a.tif"
        virtual = (
            '<VRTDataset rasterXSize="121" rasterYSize="121"><Metadata><MDI key="INTERNAL_MASK_'
            'FLAGS_1">2</MDI></Metadata><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
            f"<SourceFilename>/vsicurl/{address}</SourceFilename></SimpleSource></VRTRasterBand>"
            "</VRTDataset>"
        )
        for name in ("posing.tif", "a.tif.msk", "a.tif.ovr"):
            (tmp_path / name).write_text(virtual)
        assert "virtual raster" in refusal("posing.tif")
        raster_of(slope, tmp_path / "b.tif").replace("a.tif")
        assert_is_the_slope(ground("a.tif"))
        assert "is not a TIFF, and is not used" in ground("a.tif").warnings[0]
        with rasterio.open(write("mask.tif", np.ones((121, 121), "u1")), "r+") as mask:
            mask.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{address}")
        (tmp_path / "mask.tif").replace("d.tif.msk")
        raster_of(slope, tmp_path / "b.tif").replace("d.tif")
        assert "no such link is followed" in refusal("d.tif")
        raster_of(slope, "c.tif")
        (tmp_path / "c.tif.aux.xml").write_text(
            '<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">'
            f"/vsicurl/{address}</MDI></Metadata></PAMDataset>"
        )
        assert "no such link is followed" in refusal("c.tif")
        for file in (address, f"/vsicurl/{address}"):
            assert "nothing is read from a network" in refusal(file)
        server.shutdown()
    assert asked == []


def test_a_scenario_file_with_terrain(tmp_path):
    (tmp_path / "here").mkdir()
    raster_of(slope, "here/a.tif")
    (tmp_path / "here/s.toml").write_text(
        f'[terrain]\nfile = "a.tif"\n[uavs]\ncount = 1\n[channel]\ncarrier_hz = 9e8\n[[pairs]]\n'
        f"source = {{lat = {LAT}, lon = {LON}}}\ndestination = {{lat = {LAT}, lon = 8.51}}\n"
    )
    scenario, flat = (scenarios.load("here/s.toml", keys) for keys in ({}, {"terrain": False}))
    assert (scenario.radio.antenna_height_m, scenario.channel.path_loss_exponent) == (2, 2)
    assert (flat.radio.antenna_height_m, flat.channel.path_loss_exponent, flat.ground) == (
        0,
        2.5,
        None,
    )
    assert scenarios.from_dict(scenario.to_dict()) == scenario
    with pytest.raises(ScenarioError, match="U1 is outside the elevation data"):
        scenarios.load("here/s.toml", {"uavs.positions_m": [[9000, 0, 50]]})

    (tmp_path / "here/a.tif").unlink()
    for copy in (
        pickle.loads(pickle.dumps(scenario)),
        with_overrides(scenario, {"terrain.margin_m": 3}),
    ):
        assert copy.ground.digest == scenario.ground.digest
    with pytest.raises(ScenarioError, match="no such elevation file"):
        scenarios.load("here/s.toml")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"origin": None}, "needs an origin"),
        ({"channel.reference_gain_db": -30}, "channel.carrier_hz"),
        ({"terrain.margin_m": -1}, "terrain.margin_m = -1"),
        ({"terrain.vertical_unit": "feet"}, "'m' or 'ft'"),
        ({"terrain.file": []}, "list from 1"),
        ({"terrain.margin": 3}, "Did you mean margin_m"),
    ],
)
def test_bad_keys(keys, said):
    with pytest.raises(ScenarioError, match=said):
        over("a.tif", overrides=keys)


def test_separation_is_between_true_heights():
    scenario = over(
        raster_of(lambda x, y: 3000 + 0.5 * x, "a.tif"),
        uavs=2,
        overrides={"uavs.min_separation_m": 50},
    )
    assert scenario.breaches([[0, 0, 60], [46, 0, 60]]) == []
    assert "40 m apart" in scenario.breaches([[0, 0, 80], [40, 0, 60]])[0]


def test_a_map_on_a_datum_with_no_known_shift_is_warned_of():
    on_beijing_1954 = write("a.tif", SLOPE, crs="EPSG:4214")
    assert "hundreds of metres off" in " ".join(ground(on_beijing_1954).warnings)
    assert not ground(write("b.tif", SLOPE, crs="EPSG:4258")).warnings
