"""Formats other than GeoTIFF, masks, and zips that hold more than heights."""

import gzip
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from scipy.io import netcdf_file

from tests.scenarios.rasters import POINTS_M, SLOPE, assert_is_the_slope, ground, refusal
from tests.terrains import grid, write

WHOLE = SLOPE.round().astype("i2")
LONS = grid().c + grid().a * (np.arange(121) + 0.5)
LATS = grid().f + grid().e * (np.arange(121) + 0.5)
HOLE = np.pad(np.ones((4, 5), bool), ((58, 59), (58, 58)))
COPIES = [
    ("a.img", "HFA", {}),
    ("a.img", "HFA", {"compressed": "YES"}),
    ("a.bil", "EHdr", {}),
    ("a.flt", "EHdr", {}),
    ("a.bip", "ENVI", {"interleave": "BIP"}),
    ("a.bsq", "ENVI", {}),
    ("a.xyz", "XYZ", {}),
    ("a.nc", "netCDF", {}),
    ("a.nc", "netCDF", {"format": "NC4", "compress": "DEFLATE"}),
    ("a.dem", "USGSDEM", {}),
    ("a.gpkg", "GPKG", {}),
]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copied(name, driver, options):
    with rasterio.Env() as gdal:
        if driver not in gdal.drivers():
            pytest.skip(f"this GDAL has no {driver}")
    write("plain.tif", WHOLE.astype("f4" if name.endswith("flt") else "i2"))
    rasterio.shutil.copy("plain.tif", name, driver=driver, **options)
    return name


def zipped(*files):
    with zipfile.ZipFile("all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"product/{file}")
    return "all.zip"


@pytest.mark.parametrize(("name", "driver", "options"), COPIES)
def test_a_format_gives_the_heights_of_the_geotiff(name, driver, options):
    keys = {"crs": 4326} if driver == "XYZ" else {}
    copied(name, driver, options)
    wanted_m = ground("plain.tif").height_m(POINTS_M)
    Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes(), 1))
    for file in (name, f"{name}.gz", zipped(*set(Path().glob("a.*")) - {Path(f"{name}.gz")})):
        found = ground(file, **keys)
        assert found.height_m(POINTS_M) == pytest.approx(wanted_m, abs=1e-3)
        assert found.warnings == ()


@pytest.mark.parametrize(("name", "driver", "options"), COPIES)
def test_a_file_that_is_cut_short(name, driver, options):
    data = Path(copied(name, driver, options)).read_bytes()
    for size in (40, len(data) * 2 // 5):
        Path(name).write_bytes(data[:size])
        assert name in refusal(name, crs=4326)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("", "{x:.6f} {y:.6f} {z:.2f}"),
        ("Valley\r\nLatitude;Longitude;Height (cm)\r\n", "{y:.6f};{x:.6f};{cm:.0f}\r"),
        ('"x","y","z_cm"\n', "{x:.7f}, {y:.7f}, {cm:.0f}"),
        ("lon lat depth\n", "  {x:.7f}\t{y:.7f}\t-{z:.2f}"),
    ],
)
def test_xyz_in_any_order_and_with_gaps(heading, row):
    cells = np.random.default_rng(0).permutation(np.argwhere(~HOLE))
    text = heading + "\n".join(
        row.format(x=LONS[j], y=LATS[i], z=SLOPE[i, j], cm=100 * SLOPE[i, j]) for i, j in cells
    )
    Path("a.txt").write_text(text.replace(".", ",") if ";" in row else text, "utf-16")
    found = ground("a.txt", crs=4326)
    assert_is_the_slope(found, 4)
    assert "no height in 20 of" in found.warnings[-1]


def test_xyz_that_is_no_grid():
    np.savetxt("a.xyz", np.random.default_rng(0).uniform(8, 9, (50, 3)))
    assert "gdal_grid" in refusal("a.xyz")
    for fault, said in (("8 9 1O0", "line 51: '1O0'"), ("8 9", "line 51: has 2")):
        Path("b.xyz").write_text(Path("a.xyz").read_text() + fault)
        assert said in refusal("b.xyz")
    Path("b.xyz").write_text("x y z_cm\n? 9 100\n" + Path("a.xyz").read_text())
    assert "line 2: '?'" in refusal("b.xyz")


def test_the_heights_among_the_variables_of_a_netcdf():
    for name, second in (("a.nc", "count"), ("b.nc", "dsm")):
        with netcdf_file(name, "w") as file:
            for axis, values, unit in (("lat", LATS, "north"), ("lon", LONS, "east")):
                file.createDimension(axis, 121)
                file.createVariable(axis, "d", [axis])[:] = values
                file.variables[axis].units = f"degrees_{unit}"
            for variable, values in ((second, 1), ("elevation", SLOPE * -100)):
                file.createVariable(variable, "d", ["lat", "lon"])[:] = values
            file.variables["elevation"].units = "cm"
            file.variables["elevation"].positive = "down"
    assert_is_the_slope(ground("a.nc", crs=4326))
    assert "dsm, elevation" in refusal("b.nc")


def test_the_heights_among_the_tables_of_a_geopackage():
    for table, values in (("slope", WHOLE // 100), ("dem", WHOLE)):
        more = {"raster_table": table, "append_subdataset": "YES"}
        rasterio.shutil.copy(write("a.tif", values), "a.gpkg", driver="GPKG", **more)
    assert_is_the_slope(ground("a.gpkg"), 0.5)


def test_cells_in_another_file_are_not_read():
    assert "no such link is followed" in refusal(copied("a.img", "HFA", {"use_spill": "YES"}))
    Path("cells").write_bytes(WHOLE.tobytes())
    with h5py.File("stored.nc", "w") as stored, h5py.File("linked.nc", "w") as linked:
        stored.create_dataset("group/z", WHOLE.shape, "i2", external="cells")
        linked["z"] = h5py.ExternalLink("stored.nc", "group/z")
    for name in ("stored.nc", "linked.nc"):
        assert "no such link is followed" in refusal(name)


@pytest.mark.parametrize(
    ("name", "start", "said"),
    [
        ("a.jp2", b"\0\0\0\x0cjP  \r\n", "JPEG 2000.*gdal_translate"),
        ("a.grb", b"GRIB\0\0\0\2", "GRIB.*gdal_translate"),
        ("a.h5", b"\x89HDF\r\n", "HDF.*gdal_translate"),
        ("a.laz", b"LASF", "point cloud.*pdal translate"),
        ("hdr.adf", b"GRID1.2\0", "ArcInfo.*gdal_translate"),
        ("a.bil", b"", "Put a.hdr beside it"),
    ],
)
def test_a_format_that_is_not_read_is_named(name, start, said):
    Path(name).write_bytes(start + bytes(200))
    for file in (name, zipped(name)):
        assert all(part in refusal(file) for part in said.split(".*"))


def assert_has_the_hole(found):
    assert found.height_m([0, 0]) == pytest.approx(1000, abs=5)
    assert len(found.warnings) == 1 and "no height in 20 of" in found.warnings[0]


@pytest.mark.parametrize("is_internal", [False, True])
def test_a_mask_makes_voids_along_with_the_no_data_value(is_internal):
    values, masked = np.where(HOLE, 0, SLOPE), HOLE.copy()
    values[58, HOLE[58]], masked[58] = 5, False
    write("a.tif", values, nodata=5)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal), rasterio.open("a.tif", "r+") as file:
        file.write_mask(~masked)
    assert Path("a.tif.msk").exists() != is_internal
    assert_has_the_hole(ground("a.tif"))
    assert_has_the_hole(ground(zipped(*Path().glob("a.*"))))


@pytest.mark.parametrize("kind", ["u2", "i2", "f4"])
def test_an_alpha_band_makes_voids(kind):
    write("a.tif", np.array([np.where(HOLE, 0, WHOLE), ~HOLE * 255], kind), alpha="YES")
    assert_has_the_hole(ground("a.tif"))


def test_a_mask_that_does_not_fit():
    write("a.tif", SLOPE)
    mask = Path(write("a.tif.msk", np.ones((121, 121), "u1")))
    mask.write_bytes(mask.read_bytes()[:2000])
    assert "(.msk) of" in refusal("a.tif") and "damaged" in refusal("a.tif")
    write(mask, np.ones((60, 121), "u1"))
    assert "has 121 by 60" in refusal("a.tif")


@pytest.mark.parametrize(
    ("name", "values", "is_told"),
    [
        ("PREVIEW/a_DEM_QL.tif", np.ones((3, 121, 121), "u1"), False),
        ("AUXFILES/a_HEM.tif", np.ones((121, 121), "f4"), False),
        ("a.tif", np.ones((4, 121, 121), "u1"), True),
        ("a.tif", np.ones((121, 121), "u1"), True),
        ("a_hillshade.tif", np.ones((121, 121), "f4"), True),
        ("dem_slope.tif", np.ones((121, 121), "f4"), True),
    ],
)
def test_only_the_heights_in_a_zip_are_taken(name, values, is_told):
    Path(name).parent.mkdir(exist_ok=True)
    write(name, values, grid(side=0.0005))  # finer, so that it would win
    found = ground(zipped(name, write("valley.tif", SLOPE)))
    assert_is_the_slope(found)
    assert any(name in warning for warning in found.warnings) == is_told


def test_a_second_raster_on_the_same_grid_is_another_layer():
    found = ground(zipped(write("a_xyz.tif", SLOPE * 0), write("a_DEM.tif", SLOPE)))
    assert_is_the_slope(found)
    assert "a_DEM.tif are used, and not product/a_xyz.tif" in found.warnings[0]


def test_a_zip_with_no_rival_for_its_raster():
    assert_is_the_slope(ground(zipped(write("north_slope.tif", SLOPE))))
    low = np.full((121, 121), 40, "u1")
    assert ground(zipped(write("polder.tif", low))).height_m([0, 0]) == 40
    assert "only product/hillshade.tif" in refusal(zipped(write("hillshade.tif", low)))
