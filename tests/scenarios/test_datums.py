"""Datums that reach WGS 84 only roughly, and datums that a table names in vain."""

import pytest
import shapely
from pyproj import CRS, Transformer

from scenarios.reading.datums import rough_datum_warning
from tests.importing import gis_file, run_import

INDIA = "name,lat,lon\nA,21,78\nB,21.01,78\n"


@pytest.mark.parametrize(
    ("crs", "lat", "lon", "words"),
    [
        (4214, 39.9, 116.4, "hundreds of metres"),  # Beijing 1954
        (CRS(2435).to_wkt("WKT1_ESRI"), 39.9, 114.4, "hundreds of metres"),
        ("+proj=utm +zone=32 +ellps=intl", 47, 9, "hundreds of metres"),
        (24378, 30, 78, "about 22 m"),  # Kalianpur 1975
        (4230, 40.4, -3.7, None),  # ED50, whose shift depends on the place
        (4230, 0, 100, "hundreds of metres"),
        (4258, 47, 9, None),  # ETRS89
        ("EPSG:25832+5783", 50, 9, None),
        (26918, 40, -74, None),  # NAD83
        (4269, 52, -176, None),
        (32632, 47, 9, None),
        (4326, 47, 9, None),
        (27700, 52, -1, None),  # OSGB36
        (4490, 39.9, 116.4, None),  # CGCS2000
        ("+proj=utm +zone=32 +ellps=GRS80", 47, 9, None),
        ("+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121", 47, 9, None),
        ("+proj=sinu +R=6371007.181", 47, 9, None),
        ('LOCAL_CS["site",UNIT["metre",1]]', 47, 9, None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_only_a_rough_shift_gets_a_warning(crs, lat, lon, words):
    warning = rough_datum_warning(CRS(crs), lat, lon)
    assert words in warning if words else warning is None


def test_sites_and_zones_get_the_warning(cli):
    outcome, _ = run_import(cli, INDIA, "--hub", 1, "--crs", "EPSG:4146")
    assert "file: The shift from the datum 'Kalianpur 1975'" in outcome.err
    zones = gis_file("z.gpkg", {"Pad": shapely.box(78.01, 21, 78.02, 21.01)}, "EPSG:4146")
    outcome, _ = run_import(cli, INDIA, "--hub", 1, "--no-fly", zones)
    assert outcome.err.startswith("warning: z.gpkg: The shift from the datum 'Kalianpur 1975'")


@pytest.mark.parametrize(("datum", "is_used"), [("WGS 84", True), ("Kalianpur 1975", False)])
def test_a_datum_column_that_is_not_used_is_named(cli, datum, is_used):
    x, y = Transformer.from_crs(4326, 32644).transform(21, 80)
    content = f"x,y,datum\n{x},{y},{datum}\n{x},{y + 900},{datum}\n"
    outcome, _ = run_import(cli, content, "--hub", 1, "--crs", "EPSG:32644")
    assert (f"'{datum}' in the column 'datum' is not used" in outcome.err) != is_used
    assert outcome.status == 0 and "system from" not in outcome.out
