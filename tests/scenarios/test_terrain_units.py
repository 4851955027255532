"""The unit that an elevation file states is used, or the output says that it was not."""

from pathlib import Path

import numpy as np
import pytest
import rasterio

from tests.scenarios.rasters import SLOPE, assert_is_the_slope, ground, refusal
from tests.terrains import grid, heights, slope, write


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_unit(unit, values, **more):
    with rasterio.open(write("a.tif", values, **more), "r+") as file:
        file.units = [unit]
    return "a.tif"


@pytest.mark.parametrize(
    ("unit", "size_m"),
    [
        *((unit, 1) for unit in ("m", "Metre", "meters", "m a.s.l.", "metres (EGM96)", "unknown")),
        *((unit, 0.01) for unit in ("cm", "Centimeters", "cm above sea level")),
        *((unit, 0.3048) for unit in ("ft", "feet", "international foot", "ft NAVD88")),
        *((unit, 1200 / 3937) for unit in ("US survey foot", "ftUS", "Foot_US", "us-ft")),
        *{"dm": 0.1, "decimetre": 0.1, "mm": 0.001, "km": 1000}.items(),
    ],
)
def test_the_unit_of_the_band(unit, size_m):
    found = ground(in_unit(unit, SLOPE / size_m))
    assert_is_the_slope(found, 0.001)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("band", "key"), [(1, "units"), (1, "UNITTYPE"), (0, "VERTICAL_UNITS"), (0, "Z_Unit")]
)
def test_a_unit_in_the_tags(band, key):
    with rasterio.open(write("a.tif", SLOPE * 100), "r+") as file:
        file.update_tags(UNITS="degrees", HORIZONTAL_UNITS="m")
        file.update_tags(band, **{key: "cm"})
    assert_is_the_slope(ground("a.tif"))


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid", "EHdr", "HFA"])
def test_a_unit_in_an_aux_xml(driver):
    write("a.dat", (SLOPE * 10).astype("f4"), driver=driver)
    Path("a.dat.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><UnitType>dm</UnitType></PAMRasterBand></PAMDataset>'
    )
    assert_is_the_slope(ground("a.dat"))


def test_a_unit_in_an_old_projection_file():
    write("a.asc", (SLOPE / 0.3048).astype("f4"), driver="AAIGrid")
    Path("a.prj").write_text("Projection GEOGRAPHIC\nDatum WGS84\nZunits FEET\nUnits DD\n")
    assert_is_the_slope(ground("a.asc"))


@pytest.mark.parametrize("version", ["1.0", "1.1"])
@pytest.mark.parametrize(("vertical", "size_m"), [(6360, 1200 / 3937), (5715, -1)])
def test_a_compound_system(vertical, size_m, version):
    transform = grid("EPSG:32632", 80)
    values = heights(slope, transform, crs="EPSG:32632") / size_m
    write("a.tif", values, transform, f"EPSG:32632+{vertical}", geotiff_version=version)
    found = ground("a.tif")
    assert_is_the_slope(found)
    assert any("holds depths" in warning for warning in found.warnings) == (size_m < 0)


def test_depths_with_a_scale_and_an_offset():
    with rasterio.open(in_unit("cm", (-100 * SLOPE - 500) / 2), "r+") as file:
        file.scales, file.offsets = [2], [500]
        file.update_tags(1, positive="down")
    assert_is_the_slope(ground("a.tif"))


@pytest.mark.parametrize("unit", ["furlong", "degC", "0.1 m", "m/s"])
def test_an_unknown_unit(unit):
    assert repr(unit) in refusal(in_unit(unit, SLOPE))
    found = ground("a.tif", vertical_unit="m")
    assert_is_the_slope(found)
    assert repr(unit) in found.warnings[0]


def test_contradictions_are_told():
    found = ground(in_unit("cm", SLOPE / 0.3048), vertical_unit="ft")
    assert_is_the_slope(found)
    assert "'cm'" in found.warnings[0] and "'ft', as terrain.vertical_unit" in found.warnings[0]
    assert ground(in_unit("US survey foot", SLOPE), vertical_unit="ft").warnings == ()
    with rasterio.open(in_unit("m", SLOPE), "r+") as file:
        file.update_tags(VERTICAL_UNITS="feet")
    assert_is_the_slope(found := ground("a.tif"))
    assert "'feet' in its tags. That is not used" in found.warnings[0]


@pytest.mark.parametrize(
    ("around", "value", "height_m"),
    [
        *((1120, mark, 11.2) for mark in (-9999, -32768, 32767, 99999)),
        (1120, 9999, 99.99),
        (9999, 9999, 99.99),
        (32700, 32767, 327.67),
        (-9990, -9999, -99.99),
    ],
)
def test_marks_for_no_data_in_centimetres(around, value, height_m):
    values = np.full((121, 121), around, "i4")
    values[59:62, 59:62] = value
    assert ground(in_unit("cm", values)).height_m([0, 0]) == pytest.approx(height_m)


def test_the_limit_is_in_metres():
    assert "above any mountain" in refusal(in_unit("km", SLOPE / 100))
