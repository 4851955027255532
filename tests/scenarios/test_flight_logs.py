"""Logs written from a known law must read back as the distances and gains that made them."""

import zipfile
from itertools import product

import numpy as np
import openpyxl
import pytest
from pyproj import Geod

from scenarios import ScenarioError
from scenarios.importers.flight_logs.reader import read_flight_log
from tests.importing import INPUTS

ROWS = 80
RANDOM = np.random.default_rng(0)
ACROSS_M = RANDOM.permutation(np.geomspace(20, 2000, ROWS))
SLANT_M = np.hypot(ACROSS_M, 100)
SHADOW_DB = RANDOM.normal(0, 2, ROWS)
DBM = 20 - 40 - 25 * np.log10(SLANT_M) + SHADOW_DB
LON, LAT, _ = map(np.array, Geod(ellps="WGS84").fwd(*np.broadcast_arrays(11, 47, 70, ACROSS_M)))
METRES = {"m": 1, "km": 1e3, "mi": 1609.344, "miles": 1609.344, "NM": 1852, "nmi": 1852}
METRES |= {"nautical miles": 1852, "ft": 0.3048, "yd": 0.9144, "cm": 0.01, "mm": 0.001}
POWERS = {"dBm": DBM, "dBW": DBM - 30, "dBµV": DBM + 106.9897, "dBuV": DBM + 106.9897}
POWERS |= {"mW": 10 ** (DBM / 10), "W": 10 ** (DBM / 10 - 3), "µW": 10 ** (DBM / 10 + 3)}


def rows_of(columns):
    return [list(columns), *np.column_stack(np.broadcast_arrays(*columns.values())).tolist()]


@pytest.fixture
def read(tmp_path):
    def run(columns, given=None, below="", above="", delimiter=",", **options):
        header, *rows = (delimiter.join(map(str, row)) for row in rows_of(columns))
        (tmp_path / "log.csv").write_text("\n".join([above + header, below, *rows]), "utf-8")
        return read_flight_log(tmp_path / "log.csv", given or {}, **options)

    return run


def assert_true(log, rows=slice(None)):
    assert log.distance_m == pytest.approx(SLANT_M[rows])
    assert log.gain_db == pytest.approx(DBM[rows])


def said(log):
    return " ".join(log.understood + log.warnings)


def with_first(values, *first):
    return np.concatenate([first, np.broadcast_to(values, ROWS)[len(first) :]])


@pytest.mark.slow
def test_any_units_in_any_style_read_back(read):
    random = np.random.default_rng(1)
    for _ in range(150):
        length, height, power = (random.choice(list(each)) for each in (METRES, METRES, POWERS))
        style = random.choice(["{} ({})", "{}_{}", "{} [{}]", "{} in {}", "{}/{}", "{}"])
        is_flat, is_named = random.random(2) < 0.5
        names = ["Ground range" if is_flat else "Range", "Height", "Rx power"]
        names = [f"Own {name}" for name in names] if is_named else names
        header = [style.format(*each) for each in zip(names, (length, height, power), strict=True)]
        span_m = ACROSS_M if is_flat else SLANT_M
        values = [span_m / METRES[length], 100 / METRES[height], POWERS[power]]
        delimiter = random.choice([",", ";", "\t"])
        log = read(
            dict(zip(header, values, strict=True)),
            dict(zip(("distance", "height", "power"), header, strict=True)) if is_named else {},
            below=delimiter.join([length, height, power]) if style == "{}" else "",
            delimiter=delimiter,
        )
        assert_true(log)
        assert (log.height_m, log.warnings) == (pytest.approx(100), []), header


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"distancekm": SLANT_M / 1e3, "RSSIdBm": DBM}, {}),
        ({"rangeMi": SLANT_M / 1609.344, "rxPowerMw": POWERS["mW"]}, {}),
        ({"sepKm": SLANT_M / 1e3, "rssi": DBM}, {"given": {"distance": "sepKm"}}),
        ({"dist_m": SLANT_M, "dist_mi": SLANT_M / 1609.344, "rssi": DBM}, {}),
        ({"range (in)": SLANT_M / 0.0254, "rssi": DBM}, {}),
        ({"range": SLANT_M / 1e3, "rssi": DBM - 30}, {"below": "#distance+km,#power+dbw"}),
        ({"range": SLANT_M, "Node RSSI": DBM, "Noise RSSI": -110}, {}),
        ({"range": SLANT_M, "rssi": DBM}, {"delimiter": " "}),
        ({"range": SLANT_M, "rssi": DBM, "loss (%)": 3}, {}),
        ({"x_km": ACROSS_M / 1e3, "y_ft": 0, "z": 100, "rssi": DBM}, {"station": "0,0"}),
        (
            {"lat (rad)": np.radians(LAT), "lon_degE7": LON * 1e7, "alt": 110, "rssi": DBM},
            {"station": "47,11,10"},
        ),
        ({"ground_distance": ACROSS_M, "alt MSL": 740, "rssi": DBM}, {"station": "0,0,640"}),
        ({"distance": ACROSS_M, "height": 130, "gs_height": 30, "rssi": DBM}, {}),
        ({"d_2d": ACROSS_M, "Height above station": 100, "rssi": DBM}, {"station": "0,0,30"}),
        ({"distance": SLANT_M, "alt_amsl": 740, "rssi": DBM}, {}),
        ({"distance": SLANT_M, "altitude": 740, "rssi": DBM}, {}),
        ({"distance": SLANT_M, "height": 140, "rssi": DBM}, {}),  # from a tall mast
        ({"slant range": SLANT_M, "height": 400, "rssi": DBM}, {}),
    ],
    ids=lambda value: " ".join(value),
)
def test_what_a_log_states_or_shows_is_used(read, columns, options):
    assert_true(read(columns, **options))


@pytest.mark.parametrize(
    ("role", "heading", "unit"),
    [
        ("distance", "range (versts)", "versts"),
        ("distance", "range in versts", "versts"),
        ("distance", "range_furlongs", "furlongs"),
        ("distance", "range (100 m)", "100 m"),
        ("distance", "range_km (mi)", "km and mi"),
        ("distance", "range (m/s)", "s"),
        ("power", "RSSI (%)", "percent"),
        ("power", "field (dBµV/m)", "m"),
        ("power", "level (dBm/Hz)", "hz"),
        ("power", "rssi_dbm_x10", "x10"),
        ("path-loss", "loss (linear)", "linear"),
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(read, role, heading, unit):
    columns = (
        {heading: SLANT_M, "rssi": DBM} if role == "distance" else {"d": SLANT_M, heading: DBM}
    )
    with pytest.raises(ScenarioError, match=f"'{unit}' cannot be read as a unit"):
        read(columns, {role: heading})


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"d": SLANT_M, "rssi": 2 * (DBM + 127)}, {}, "raw counts"),
        ({"d": SLANT_M, "rssi": -DBM}, {}, "minus sign"),
        ({"d": SLANT_M, "rssi": (DBM + 110) / 50}, {}, "percentages"),
        ({"d": SLANT_M, "rssi": np.round(10 * DBM)}, {}, "no receiver"),
        ({"d": SLANT_M, "Node RSSI (%)": DBM + 120}, {}, "'percent'"),
        ({"d": SLANT_M, "rssi": DBM}, {"below": "versts,dBm"}, "'versts'"),
        ({"d_m": SLANT_M, "rssi": DBM}, {"below": "km,dBm"}, "m and km"),
        ({"d": SLANT_M, "rssi": DBM}, {"tx_power_dbm": -95}, "more is received than sent"),
        ({"d": SLANT_M, "loss": -DBM - 50}, {}, "far above free space"),
        ({"d": SLANT_M, "loss_dbm": DBM}, {}, "--power"),
        ({"d": SLANT_M, "rssi": DBM, "tx_power": 100}, {}, "no radio sends"),
        ({"d": SLANT_M, "Node level": DBM, "x": 1}, {"given": {"power": "level"}}, "'Node level'"),
        ({"d": SLANT_M, "alt": 100_000, "rssi": DBM}, {}, "such as mm"),
        ({"d_2d": ACROSS_M, "alt_msl": 740, "gs_alt_agl": 5, "rssi": DBM}, {}, "above the ground"),
        ({"d_2d": ACROSS_M, "alt": 740, "rssi": DBM}, {}, "seem to be above the sea"),
        ({"d_2d": ACROSS_M, "alt_msl": 740, "rssi": DBM}, {"station": "0,0,10"}, "above the sea"),
        ({"d_2d": ACROSS_M, "alt": 100, "rssi": DBM}, {"station": "0,0,640"}, "take-off point"),
        ({"d": SLANT_M, "rssi": DBM}, {"sheet": "Log"}, "not a workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_impossible_log_is_refused(read, columns, options, words):
    with pytest.raises(ScenarioError, match=words):
        read(columns, **options)


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"d_versts": SLANT_M}, {"given": {"distance": "d_versts"}}, "'versts' is no known unit"),
        ({"d": SLANT_M}, {"above": "# distances in km\n"}, "Not used, above the headings: '# d"),
        ({"d": SLANT_M, "d_unit": 1}, {}, "'d_unit' is not read"),
        ({"d": SLANT_M, "baro": 100}, {}, "Columns not used: 'baro'"),
        ({"d_2d": ACROSS_M}, {"given": {"distance": "d_2d"}}, "give --height"),
        ({"d": np.sqrt(SLANT_M**2 - 20**2), "h": 20}, {}, "taken to be slant"),
        ({"d_2d": ACROSS_M, "h": 10}, {"station": "0,0,110"}, "110 m above where 'h' is 0"),
        ({"d_2d": SLANT_M + 900, "z": -100}, {}, "If it points down"),
        ({"lat": LAT / 57, "lon": LON / 57, "z": 100}, {"station": "0.82,0.19"}, "(rad)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_used_is_said(read, columns, options, words):
    assert words in said(read(columns | {"rssi": DBM}, **options))


def test_decibels_on_a_scale_of_their_own_are_never_calibrated(read):
    for columns in ({"power_dbfs": DBM}, {"power_db": DBM + 130}):
        assert not read({"d": SLANT_M} | columns, tx_power_dbm=20).is_calibrated


@pytest.mark.parametrize(
    ("mark", "count"),
    [*product([0, -1, 99, 127, 255, -128, -127, -200, -999, 65535], [1, 50]), (5, 1), (-120, 5)],
)
def test_marks_for_no_reading_are_left_out_and_counted(read, mark, count):
    log = read({"d": SLANT_M, "rssi": with_first(DBM, *[mark] * count)})
    assert_true(log, slice(count, None))
    assert f"{count} row(s) have no reading" in said(log)
    assert f"{mark} in {count}" in said(log)


@pytest.mark.parametrize("mark", [0, -1, 12, 255, 999])
def test_an_impossible_path_loss_is_left_out(read, mark):
    assert_true(read({"d": SLANT_M, "loss": with_first(-DBM, mark, mark)}), slice(2, None))


def test_honest_readings_are_never_taken_for_marks(read):
    """Rounded, and through -99, -127 and -128, with a long hover at the far end."""
    random = np.random.default_rng(2)
    for _ in range(60):
        distance_m = np.r_[np.geomspace(50, 3000, random.integers(30, 600)), [3000] * 40]
        shadow_db = random.normal(0, random.uniform(1, 6), len(distance_m))
        dbm = np.round(random.uniform(-45, -10) - 25 * np.log10(distance_m) + shadow_db)
        assert read({"d": distance_m, "rssi": dbm}).gain_db == pytest.approx(dbm)


def test_rows_with_no_fix_are_left_out(read):
    columns = {"lat": with_first(LAT, 0), "lon": with_first(LON, 0), "rssi": DBM}
    columns |= {"gs_lat": with_first(47, 47, 0), "gs_lon": with_first(11, 11, 0)}
    log = read(columns | {"alt": with_first(100, 0, 100, -999)})
    assert_true(log, slice(3, None))
    assert "3 row(s) have no position" in said(log)
    log = read({"d": with_first(SLANT_M, 0, -1, 65535), "h": 100, "rssi": DBM})
    assert_true(log, slice(3, None))


def test_a_take_off_shows_where_the_ground_is(read):
    columns = {"altitude": with_first(340, 240, 240), "rssi": with_first(DBM, -40, -41)}
    log = read(columns | {"distance": with_first(ACROSS_M, 8, 8)})
    assert log.distance_m[2:] == pytest.approx(SLANT_M[2:])
    assert log.height_m == pytest.approx(with_first(100, 0, 0))


def test_a_cruise_above_the_sea_is_not_taken_for_a_take_off(read):
    height_m = np.linspace(700, 760, ROWS)
    log = read({"d_2d": ACROSS_M, "alt_msl": height_m, "rssi": DBM}, station="0,0,630")
    assert log.height_m == pytest.approx(height_m - 630)


def test_a_workbook_is_read_by_its_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "log.xlsx"
    book.active.append(["Notes on the RSSI", "by day"])
    for name, offset_db in (("Hidden", 9), ("Monday", 0), ("Tuesday", 3)):
        header, *rows = rows_of({"Range": SLANT_M / 1e3, "Node RSSI": DBM + offset_db})
        sheet = book.create_sheet(name)
        for row in (["Flight 7"], header, ["km", "dBm"], *rows):
            sheet.append(row)
    book["Hidden"].sheet_state = "hidden"
    book.save(path)
    log = read_flight_log(path, {})
    assert_true(log)
    assert "sheets not read: 'Sheet', 'Hidden', 'Tuesday'" in said(log)
    assert read_flight_log(path, {}, sheet="tuesday").gain_db == pytest.approx(DBM + 3)
    with pytest.raises(ScenarioError, match="no such sheet"):
        read_flight_log(path, {}, sheet="Friday")


def test_an_archive_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.write(INPUTS / "rssi_zero.csv", "log.csv")
    with pytest.raises(ScenarioError, match="a zip archive"):
        read_flight_log(tmp_path / "log.zip", {})
