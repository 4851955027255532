"""The heights in a file of sites are used, or the output says that they are not."""

import shlex

import pytest
import shapely

from tests.importing import INPUTS, collection, feature, gis_file, kml, run_import, workbook

WEST, EAST = shapely.Point(5.04, 61), shapely.Point(5.12, 61)
BOTH_ENDS = "src_lat,src_lon,dst_lat,dst_lon,{}\n61,5.12,61,5.04,{}\n"


def sites(heading, west, east):
    return f"name;lat;lon;{heading}\nWest;61;5.04;{west}\nEast;61;5.12;{east}\n"


def points(west, east):
    return [feature(WEST.__geo_interface__, **west), feature(EAST.__geo_interface__, **east)]


def heights(cli, content, options="--hub 1"):
    outcome, scenario = run_import(cli, content, *shlex.split(options))
    assert outcome.status == 0, outcome.err
    return outcome, [(pair.source_height_m, pair.destination_height_m) for pair in scenario.pairs]


def test_masts_keep_their_heights_both_ways(cli):
    outcome, found = heights(cli, INPUTS / "mast_heights.csv", "--hub 1 --both-ways")
    assert found == [(45, 30), (30, 45)] and not outcome.err
    assert "30 to 45 m above the ground, from 'antenna_height_m'\n" in outcome.out


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        (sites("Antenna height (ft)", 100, 50), (15.24, 30.48)),
        (sites("MASTHEIGHTM", "30,5", "45,000"), (45, 30.5)),
        (sites("mast_m", "100 ft", "45m AGL"), (45, 30.48)),
        (sites("ANT_HT", "100'", "4500 cm"), (45, 30.48)),
        (sites("Height above ground level [m]", 0, "1.500"), (1.5, 0)),
        (sites("Antennenhöhe (m)", 30, 45), (45, 30)),
        (sites("Mast\n;deg;deg;ft\n;#geo+lat;#geo+lon", 100, 50), (15.24, 30.48)),
        (sites("tower_height;height_unit", "100;feet", "45;m"), (45, 30.48)),
        (sites("antenna_type;antenna_gain_dbi;altitude_agl_m", "Z;9;30", "Z;9;45"), (45, 30)),
        (sites("H\n;#geo+lat;#geo+lon;#indicator+antenna+height+ft", 100, 50), (15.24, 30.48)),
        (
            workbook(Sites=[("lat", "lon", "mast (m)"), (61, 5.04, 30), (61, 5.12, 4.125)]),
            (4.125, 30),
        ),
        (collection(*points({"antennaHeightFt": 100}, {"antennaHeightFt": None})), (None, 30.48)),
        (collection(*points({"antenna": {"height": 100, "unit": "ft"}}, {})), (None, 30.48)),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else str(value)[13:40],
)
def test_heights_as_people_write_them(cli, content, wanted):
    outcome, found = heights(cli, content)
    assert found == [wanted] and not outcome.err


def test_a_shapefiles_short_heading_and_no_unit(cli):
    outcome, found = heights(cli, gis_file("a.shp", {"30": WEST, "45": EAST}, key="antenna_he"))
    assert found == [(45, 30)] and "'antenna_he' is taken as metres" in outcome.err


@pytest.mark.parametrize("blank", ["", "n/a", "-"])
def test_a_site_with_no_height_gets_the_radios(cli, blank):
    outcome, found = heights(
        cli, sites("mast_m", 30, blank), "--hub 1 --set radio.antenna_height_m=2"
    )
    assert found == [(None, 30)]
    assert "1 site(s) have none, and get radio.antenna_height_m = 2" in outcome.out


@pytest.mark.parametrize(
    ("headings", "cells", "options", "wanted"),
    [
        ("source_height_m,destination_height_m", "45,30", "", (45, 30)),
        ("rx_antenna_height_ft,tx_antenna_height_ft", "100,50", "", (15.24, 30.48)),
        ("src_height,src_height_unit,dst_height,dst_height_unit", "45,m,100,ft", "", (45, 30.48)),
        ("antenna_height_m", "12", "", (12, 12)),
        ("mast_m,dst_mast_m", "45,30", "", (45, 30)),
        ("src_mast_m", "45", "", (45, None)),
        ("mast_m,mast_m", "45,30", "", (None, None)),
        ("mast_ft,mast_ft", "50,100", "--height 5 --height 6", (15.24, 30.48)),
        ("src_elevation,dst_elevation", "45,30", "", (None, None)),
    ],
)
def test_rows_with_both_ends(cli, headings, cells, options, wanted):
    outcome, found = heights(cli, BOTH_ENDS.format(headings, cells), options)
    assert found == [wanted] and ("not used" in outcome.err) == (wanted == (None, None))


def test_a_line_takes_the_heights_of_the_points_at_its_ends(cli):
    line = feature(shapely.LineString([EAST, WEST]).__geo_interface__)
    hidden = feature(WEST.__geo_interface__, mast_m=9)
    outcome, found = heights(
        cli, collection(line, hidden, *points({"mast_m": 30}, {"mast_m": 45})), ""
    )
    assert found == [(45, 30)] and "The height of feature 2 is not used" in outcome.err


@pytest.mark.parametrize(
    "heading",
    [
        "elevation",
        "Altitude (m)",
        "z",
        "height",
        "antenna_height_amsl",
        "tree_height_agl",
        "Antenna height (cubits)",
    ],
)
def test_other_heights_are_named_and_used_only_if_asked(cli, heading):
    outcome, found = heights(cli, sites(heading, 30, 45))
    assert found == [(None, None)] and f"not used: '{heading}'" in outcome.err
    assert "Antenna heights" not in outcome.out
    outcome, found = heights(cli, sites(heading, 30, 45), f"--hub 1 --height '{heading}'")
    assert found == [(45, 30)] and "not used" not in outcome.err


def test_a_distance_to_a_tower_is_no_height(cli):
    assert heights(cli, sites("tower_km;to_tower_m", "0.3;300", "0.4;400"))[1] == [(None, None)]


def test_the_antenna_comes_before_its_tower_and_the_ground(cli):
    outcome, found = heights(cli, sites("ele;tower_m;antenna_m", "900;60;30", "950;60;45"))
    assert found == [(45, 30)] and "not used: 'ele', 'tower_m'." in outcome.err


def test_a_height_in_a_description_is_not_passed_over_in_silence(cli):
    content = collection(*points({"description": "<td>Height (m)</td> <td>30</td>"}, {}))
    assert "not used: those in the descriptions" in heights(cli, content)[0].err


def in_kml(z):
    places = (f"<Point><coordinates>{x},61,{z}</coordinates></Point>" for x in (5.04, 5.12))
    return kml(*(f"<Placemark>{place}</Placemark>" for place in places))


@pytest.mark.parametrize("z", [0, 30])
@pytest.mark.parametrize(
    "form",
    [
        in_kml,
        lambda z: {"type": "MultiPoint", "coordinates": [[5.04, 61, z], [5.12, 61, z]]},
        lambda z: f"name,wkt\nA,POINT Z (5.04 61 {z})\nB,POINT Z (5.12 61 {z})\n",
        lambda z: f"name,gps\nA,61.0 5.04 {z} 4.5\nB,61.0 5.12 {z} 4.5\n",
        lambda z: gis_file(
            "a.gpkg", {p.wkt: shapely.force_3d(p, z) for p in (WEST, EAST)}, geometry_type="Point Z"
        ),
    ],
)
def test_a_points_own_z_is_not_an_antenna(cli, form, z):
    outcome, found = heights(cli, form(z))
    assert found == [(None, None)] and ("not used: the positions' own Z" in outcome.err) == bool(z)


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("mast_m", "-9999", "row 3, column 'mast_m': '-9999' is no antenna's height"),
        ("mast_m", "1450", "from 0 to 700 m"),
        ("mast_m", "1e999", "from 0 to 700 m"),
        ("mast_m", "240 m AMSL", "not a height above the ground"),
        ("mast_m;height_ref", "240;MSL", "column 'height_ref': 'MSL' is not a height above"),
        ("mast;mast_height;mast_unit", "1;9;floors", "'floors' is not a unit"),
        ("mast_m", "20-30", "not a height in one unit"),
        ("mast_m", "3 storeys", "not a height in one unit"),
        ("mast_ft", "1,200", "thousands separator"),
    ],
)
def test_what_is_no_antennas_height_is_refused(cli, heading, cell, words):
    outcome, _ = run_import(cli, sites(heading, "", cell), "--hub", 1)
    assert outcome.status == 2 and words in outcome.err and "--height" in outcome.err


def test_a_column_that_is_not_there(cli):
    outcome, _ = run_import(cli, sites("h", 1, 2), "--hub", 1, "--height", "mast")
    assert "--height 'mast' is no column or property. Use one of name, h." in outcome.err
