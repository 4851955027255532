"""The same three sites, in each format and layout that people keep them in."""

import gzip
import math
import re
import shlex
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from tests.importing import (
    INPUTS,
    collection,
    feature,
    gis_file,
    kml,
    run_import,
    shapefile_parts,
    workbook,
    zipped,
)

# South and west, so that a lost sign or hemisphere shows.
SITES = [("Base", -33.45, -70.66), ("Ñuñoa", -33.4565, -70.6525), ("Fir", -33.4475, -70.671)]
UTM = "EPSG:32719"
POINTS = {name: shapely.Point(lon, lat) for name, lat, lon in SITES}


def grid(lat, lon, crs=UTM):
    return Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)


def dms(angle):
    minutes, seconds = divmod(round(abs(angle) * 3600, 4), 60)
    return int(minutes // 60), int(minutes % 60), round(seconds, 4)


def table(header, row):
    """`row` is a format, or a function of the name, the latitude and the longitude."""

    def line(name, lat, lon):
        if callable(row):
            return row(name, lat, lon)
        e, n = grid(lat, lon)
        return row.format(
            name=name, lat=lat, lon=lon, s=-lat, w=-lon, a=dms(lat), o=dms(lon), e=e, n=n
        )

    return "\n".join([header, *(line(*site) for site in SITES)]).lstrip("\n") + "\n"


def sites_of(scenario):
    ends = [(scenario.pairs[0].destination_name, scenario.pairs[0].destination)]
    ends += [(pair.source_name, pair.source) for pair in scenario.pairs]
    return [(name, *scenario.origin.to_degrees(point)) for name, point in ends]


def assert_reads(cli, content, *options, sites=SITES, within_m=0.05, hub="1"):
    outcome, scenario = run_import(cli, content, "--hub", hub, *options)
    assert outcome.status == 0, outcome.err
    for found, wanted in zip(sites_of(scenario), sites, strict=True):
        assert found[0] == wanted[0]
        assert Geod(ellps="WGS84").inv(*found[:0:-1], *wanted[:0:-1])[2] < within_m
    return outcome


PARTS = "{name},{a[0]},{a[1]},{a[2]},S,{o[0]},{o[1]},{o[2]},W"
TABLES = [
    ("Camp Name,gps_fix_latitude,gps_fix_longitude,note", "{name},{lat},{lon},dry; flat", ""),
    ("id,District name,Camp name,decimalLatitude,decimalLongitude", "7,Z,{name},{lat},{lon}", ""),
    ("name,lat,lon,lat_error,long_name,Y/N", "{name},{lat},{lon},3,,N", ""),
    ("name,lat,lon,lat_min,lat_max", "{name},{lat},{lon},-34,-33", ""),
    ("Lieu,Lat,Lon\n#loc+name,#geo+lat,#geo+lon", "{name},{lat},{lon}", ""),
    ("name,Lat,Lon,note\n,#geo+lat,#geo+lon,untagged", "{name},{lat},{lon}", ""),
    ("Lieu,Y,X\n#loc+name,#geo+lat,#geo+lon", "{name},{lat},{lon}", ""),
    ("Title\nname,X,Y\n,#GEO +lat,#geo +lon", "{name},{lat},{lon}", ""),
    ("Title\n#loc+name,#geo+lat,#geo+lon", "{name},{lat},{lon}", ""),
    ("name,lat,latitude,lon\n,,#geo+lat,#geo+lon", "{name},1,{lat},{lon}", ""),
    ("Name,Qui,Y,X\n#org+name,#loc+i_fr+name,#geo+lat,#geo+lon", "Aid,{name},{lat},{lon}", ""),
    ("Name,Qui,Y,X\n,#loc+name,#geo+lat,#geo+lon", "Aid,{name},{lat},{lon}", ""),
    ("Name,Qui,Y,X\n,#loc+name,#geo+lat,#geo+lon", "{name},Aid,{lat},{lon}", "--name Name"),
    ("Qui,Y,X\n#adm4+name,#geo+lat,#geo+lon", "{name},{lat},{lon}", ""),
    ("name,lat,lat_min,lat_sec,lon", "{name},-3.3E+01,{a[1]},{a[2]:E},{lon}", ""),
    ("Qui,Où,Là\n#loc +name,#geo +lon,#geo +lat", "{name},{lon},{lat}", ""),
    ("name,lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir", PARTS, ""),
    ("name,LatD,LatM,LatS,NS,LonD,LonM,LonS,EW", PARTS, ""),
    ("name,Latitude,min,sec,Hem,Longitude,min,sec,Hem", PARTS, ""),
    ("name,Lat (°),Lat ('),Lat (''),N/S,Lon (°),Lon ('),Lon (''),E/W", PARTS, ""),
    (
        "name,latdeg,latmin,londeg,lonmin",
        lambda n, y, x: f"{n},-33,{-y % 1 * 60},-70,{-x % 1 * 60}",
        "",
    ),
    ("name,lat_deg,lat_min,lat,lon", "{name},-33,{a[1]},{lat},{lon}", "--lat lat"),
    (
        "name,NB_DG_LAT,NB_MN_LAT,NB_SC_LAT,CD_NS_LAT,NB_DG_LON,NB_MN_LON,NB_SC_LON,CD_EW_LON",
        PARTS,
        "",
    ),
    ("name,lat,lon,lat_code,ew_flag", "{name},{s},{w},S,W", ""),
    ("name,Longitude_X,Latitude_Y", "{name},{lon},{lat}", ""),
    ("name,INTPTLAT,INTPTLONG,flat", "{name},{lat},{lon},1", ""),
    ("name,Location 1", '{name},"1 High St\n({lat}, {lon})"', ""),
    ("name,lat,,lon,,note", "{name},{s},S,{w},W,x", ""),
    (
        "name,GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef",
        "{name},{s},South,{lon},West",
        "",
    ),
    ("name,lat,lon,hemisphere", "{name},{s},{w},SW", ""),
    ("name,Latitude (°S),Longitude (°W)", "{name},{s},{w}", ""),
    ("name,lat_south,West longitude", "{name},{s},{w}", ""),
    ("name,Latitude (N/S),Longitude (W negative)", "{name},{s} S,{lon}", ""),
    ("name,lat_rad,lon (radians)", lambda n, y, x: f"{n},{math.radians(y)},{math.radians(x)}", ""),
    ("name,latitudeE7,lon_1e-7", lambda n, y, x: f"{n},{y * 1e7:.0f},{x * 1e7:.0f}", ""),
    ("name,lat,lon", "{name},{a[0]}{a[1]:02}{a[2]:05.2f}S,0{o[0]}{o[1]:02}{o[2]:05.2f}W", ""),
    (
        "name,lat (ddmm),lon (dddmm)",
        lambda n, y, x: f"{n},{-3300 + y % -1 * 60},{-7000 + x % -1 * 60}",
        "",
    ),
    ("name,x (deg),y (deg)", "{name},{lon},{lat}", ""),
    ("name,x,y", "{name},{lon},{lat}", "--crs EPSG:4326"),
    ("name,lat,lon", "{name},{lat},{lon}", f"--crs {UTM}"),
    ("name,easting,northing,lat,lon", "{name},{e},{n},1,1", f"--crs {UTM}"),
    ("name,UTM East,UTM North,Zone", "{name},{e},{n},19H", ""),
    ("name,x,y,utm_zone,hemisphere", "{name},{e},{n},19,S", ""),
    ("name,x,y,zone", "{name},{e},{n},19S", f"--crs {UTM}"),
    ("name,x,y,zone", "{name},{e},{n},3", f"--crs {UTM}"),
    ("name,x,y,hemisphere", "{name},{e},{n},S", "--crs EPSG:32619"),
    ("name,x,y,EPSG", "{name},{e},{n},32719", ""),
    ("name,lat,lon,Datum", "{name},{lat},{lon},04.05.2031", ""),
    ("name,lat,lon,datum", "{name},{lat},{lon},WGS 84", ""),
    ("name,x,y,srid", "{name},{lon},{lat},4326", ""),
    ("name,x,y,zone,projection", "{name},{e},{n},19H,UTM", ""),
    ("name,lat,lon,projection,delay (ns)", "{name},{lat},{lon},4248,7", ""),
    (
        "name,x_km,y (km)",
        lambda n, y, x: "{},{},{}".format(n, *np.divide(grid(y, x), 1e3)),
        f"--crs {UTM}",
    ),
    (
        "name,Easting [ft],Northing [ft]",
        lambda n, y, x: "{},{},{}".format(n, *np.divide(grid(y, x), 0.3048)),
        f"--crs {UTM}",
    ),
    ("name,coordinates", '{name},"{lat}, {lon}"', ""),
    ("name;Standort", "{name};({lat},{lon})", ""),
    ('name,"Lon, Lat"', '{name},"{lon}, {lat}"', ""),
    ("name,lnglat", "{name},{lon} {lat}", ""),
    ("name,geo", '{name},"[{lon}, {lat}]"', "--order lon,lat"),
    ("name,gps", "{name},{lat} {lon} 512.0 4.5", ""),
    ("name;position", "{name};{a[0]}°{a[1]}'{a[2]}″S {o[0]}°{o[1]}'{o[2]}″W", ""),
    ("name;position", "{name};W{w} S{s}", ""),
    ("name;position", lambda n, y, x: f"{n};{y} {x}".replace(".", ","), ""),
    ("name,position", "{name},19H {e:.2f} {n:.2f}", ""),
    ("name,position", "{name},{e:.2f} {n:.2f}", f"--crs {UTM}"),
    ("name,the_geom", "{name},POINT Z ({lon} {lat} 5)", ""),
    ("name\tgeom", "{name}\tSRID=32719;POINT({e} {n})", ""),
    ("name,wkt", "{name},POINT({e} {n})", f"--crs {UTM}"),
    ("name,a,b", "{name},POINT(1 1),POINT({lon} {lat})", "--position b"),
    ("", "LTE,{name},0,{lon},{lat}", "--lat 5 --lon 4 --name 2"),
    ("", "{name};{e};{n}", f"--x 2 --y 3 --name 1 --crs {UTM}"),
    ("", "{name} {lat} {lon}", "--lat 2 --lon 3 --name 1"),
    ("", '{name},"{lat}, {lon}"', "--position 2 --name 1"),
    ("", "{name},POINT ({lon} {lat})", "--name 1"),
    ("Towers\nwho,up,across", "{name},{lat},{lon}", "--lat 2 --lon 3 --name 1"),
]


@pytest.mark.parametrize(
    ("header", "row", "options"), TABLES, ids=lambda v: v[:40] if isinstance(v, str) else ""
)
def test_tables(cli, header, row, options):
    assert_reads(cli, table(header, row), *shlex.split(options))


@pytest.mark.parametrize(
    ("header", "row", "options", "words"),
    [
        ("name,lat,lat_min,lon", "{name},{lat},7,{lon}", "", "do not make whole degrees"),
        ("name,lat,lat_sec,lon", "{name},-33,7,{lon}", "", "do not make whole degrees"),
        ("name,lat,lat_min,lon", "{name},-33,70,{lon}", "", "is not an angle"),
        ("name,lat_min,lon_min", "{name},3,4", "--lat lat_min --lon lon_min", "holds minutes"),
        ("name,lat,lat_hem,lon", "{name},{s},Süd,{lon}", "", "is no hemisphere"),
        ("name,lat,NS,lon", "{name},{lat},N,{lon}", "", "contradicts"),
        ("name,lat,lon,hemisphere", "{name},{s},{w},austral", "", "cannot be matched"),
        ("name,lon,lat\n,#geo+lat,#geo+lon", "{name},{lat},{lon}", "", "'lat' has the tag"),
        ("name,lat,lon (W)", "{name},{lat},{lon}", "", "minus sign"),
        ("name,x (chains),y (chains)", "{name},{e},{n}", "", "unit of the column"),
        ("name,x (1000 m),y (1000 m)", "{name},{e},{n}", "", "unit of the column"),
        ("name,x_m (km),y_m (km)", "{name},{e},{n}", "", "more than one unit: km and m"),
        ("name,lat_rad_e7,lon_rad_e7", "{name},{e},{n}", "", "more than one unit: e7 and rad"),
        ("name,x,y,units", "{name},{e},{n},ft", "", "may be the unit"),
        ("name,x,y,zone", "{name},{e},{n},19S", "", "EPSG:32719 for the south"),
        ("name,lat,lon,datum", "{name},{lat},{lon},Tower Hill", "", "is not known"),
        ("name,x,y,crs", "{name},{e},{n},UTM zone", "", "is not known"),
        ("name,geo", '{name},"[{lon}, {lat}]"', "", "--order"),
        ("name,geo", '{name},"1{w}, {lat}"', "", "--order lon,lat"),
        ("name,a,c", "{name},POINT(1 1),POINT({lon} {lat})", "", "Choose one with --position"),
        ("name,wkt", "{name},POINT ({lon} x)", "", "row 2, column 'wkt'"),
        ("name,MGRS", "{name},19HCC123", "", "is no MGRS reference"),
        ("", "{name},33,27,0,70,39,0", "--lat 2 --lon 5", "whole degrees"),
        ("name,lat,lon", "{name},-33.4,-70.6", "", "at one point"),
        ("name,address", "{name},1 High Street", "", "addresses are not looked up"),
        ("who,up,across,note", "{name},{lat},{lon},a; b", "", "1 'who', 2 'up', 3 'across'"),
        ("name,x,y", "{name},{e},{n}", "--crs EPSG:2056", "outside the area of use"),
        (
            "name,x,y",
            "{name},{lon},{lat}",
            "--crs EPSG:2154 --x x --y y",
            "outside the area of use",
        ),
        ("name,x,y", "{name},{n},{e}", f"--crs {UTM}", "other axis order"),
        ("name,lat,lon", "{name},{lat},{lon}", "--crs EPSG:5703", "not a known coordinate"),
    ],
)
def test_what_cannot_be_used_is_refused(cli, header, row, options, words):
    outcome, _ = run_import(cli, table(header, row), "--hub", 1, *shlex.split(options))
    assert outcome.status == 2 and words in outcome.err, outcome.err


ROWS = [("Name", "Latitude", "Longitude"), *SITES]
PLACEMARKS = [
    f"<Placemark><name>{n}</name><Point><coordinates>{x},{y}</coordinates></Point></Placemark>"
    for n, y, x in SITES
]
GPX = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'.format(
    "".join(f'<wpt lat="{y}" lon="{x}"><name>{n}</name></wpt>' for n, y, x in SITES)
)
ON_GRID = {name: shapely.Point(grid(lat, lon)) for name, lat, lon in SITES}
CLEAN = table("name,lat,lon", "{name},{lat},{lon}")
FILES = {
    "workbook": lambda: workbook(Notes=[["Read me"]], Sites=[["Survey"], [], *ROWS]),
    "workbook with a hidden copy": lambda: workbook(["Old"], Old=ROWS, Sites=ROWS),
    "workbook with a note beside": lambda: workbook(Sites=[*ROWS[:3], (*ROWS[3], None, "check")]),
    "workbook in two sheets": lambda: workbook(North=ROWS[:2], South=[ROWS[0], *ROWS[2:]]),
    "workbook of angles as times": lambda: workbook(
        Sites=[
            ("name", "lat (S)", "lon (W)"),
            *((n, timedelta(hours=-y), timedelta(hours=-x)) for n, y, x in SITES),
        ]
    ),
    "gpx": lambda: GPX,
    "gpx in utf-16": lambda: f'<?xml version="1.0" encoding="UTF-16"?>{GPX}'.encode("utf-16"),
    "kml with an undeclared prefix": lambda: kml(*PLACEMARKS).replace(
        "<Folder", '<Folder xsi:a="b"'
    ),
    "kmz in a kmz": lambda: zipped(
        {"doc.kml": kml(PLACEMARKS[0]), "files/a.kmz": zipped({"b.kml": kml(*PLACEMARKS[1:])})}
    ),
    "shapefile": lambda: gis_file("a.shp", ON_GRID, UTM, key="SITE_NAME"),
    "shapefile by its dbf": lambda: gis_file("a.shp", POINTS).with_suffix(".dbf"),
    "zipped shapefile": lambda: zipped(
        shapefile_parts(ON_GRID, crs=UTM) | {"__MACOSX/._parts.shp": "x", "readme.txt": "Hello"}
    ),
    "shapefile in utf-8 alone": lambda: zipped(shapefile_parts(POINTS, (".cpg", ".shx", ".prj"))),
    "shapefile in a code page": lambda: zipped(
        shapefile_parts(POINTS, (".cpg",), encoding="cp1252")
    ),
    "geopackage": lambda: gis_file("a.gpkg", ON_GRID, UTM),
    "zipped geopackage": lambda: zipped({"a.gpkg": gis_file("a.gpkg", POINTS).read_bytes()}),
    "zipped table": lambda: zipped({"readme.txt": "Hello", "sites.csv": CLEAN}),
    "gzipped table": lambda: gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", FILES)
def test_formats(cli, form):
    assert_reads(cli, FILES[form]())


def test_a_workbooks_numbers_are_not_read_as_thousands(cli):
    rows = [("x (m)", "y (m)"), (1.234, "0,5"), (501, 9)]
    assert run_import(cli, workbook(Sites=rows), "--hub", 1)[1].pairs[0].destination == (1.234, 0.5)


def test_a_layer_or_a_sheet_is_chosen(cli):
    gis_file("a.gpkg", {"Old": shapely.Point(-70.6, -33.4)}, layer="old")
    for content in (gis_file("a.gpkg", POINTS, layer="new"), workbook(old=ROWS[:2], new=ROWS)):
        assert "--layer" in run_import(cli, content, "--hub", 1)[0].err
        assert assert_reads(cli, content, "--layer", "New").err == ""
        assert "'old', 'new'" in run_import(cli, content, "--hub", 1, "--layer", "x")[0].err


def test_a_feature_with_no_place_does_not_stop_the_rest(cli):
    points = [feature(shape.__geo_interface__, name) for name, shape in POINTS.items()]
    for content in (
        collection(*points, feature(None, "Lost")),
        kml(*PLACEMARKS, "<Placemark><name>Lost</name></Placemark>"),
        gis_file("a.gpkg", POINTS | {"Lost": None}),
        CLEAN + "Lost,,\n",
        CLEAN + "Lost,NA,#N/A\n",
    ):
        assert "(Lost) has no position" in assert_reads(cli, content).err


def test_a_hub_may_be_given_by_its_id(cli):
    content = table("id,Camp name,lat,lon", lambda name, y, x: f"C-{name[0]},{name},{y},{x}")
    assert_reads(cli, content, hub="C-B")


def test_a_datum_column_is_used(cli):
    ed50 = Transformer.from_crs(4326, 4230)
    sites = [("A", 40.4, -3.7), ("B", 40.41, -3.7)]
    rows = "".join("{},{},{},ED50\n".format(name, *ed50.transform(y, x)) for name, y, x in sites)
    assert_reads(cli, f"name,lat,lon,datum\n{rows}", sites=sites)


def test_sites_in_two_utm_zones(cli):
    sites = [("A", 47, 11.99), ("B", 47, 12.01)]
    rows = [
        "A,{},{},32T".format(*grid(47, 11.99, 32632)),
        "B,{},{},33T".format(*grid(47, 12.01, 32633)),
    ]
    assert_reads(cli, "\n".join(["name,easting,northing,zone", *rows]), sites=sites)


def test_a_system_in_feet(cli):
    sites = [("A", 40.75, -73.98), ("B", 40.76, -73.97)]
    for header, scale in (("x,y", 1), ("x_ft,y_ft", 1), ("x_m,y_m", 1200 / 3937)):
        rows = ("{},{},{}".format(n, *np.multiply(grid(y, x, 2263), scale)) for n, y, x in sites)
        assert_reads(cli, "\n".join([f"name,{header}", *rows]), "--crs", "EPSG:2263", sites=sites)


def test_advice_on_an_ambiguous_axis_order_can_be_followed(cli):
    sites = [("A", 52.2, 21.0), ("B", 52.21, 21.0)]
    content = "name,X,Y\n" + "".join(
        "{0},{2},{1}\n".format(n, *grid(y, x, 2180)) for n, y, x in sites
    )
    outcome, _ = run_import(cli, content, "--hub", 1, "--crs", "EPSG:2180")
    advice = shlex.split(re.search(r"and else (.*)\.", outcome.err)[1])
    assert_reads(cli, content, "--crs", "EPSG:2180", *advice, sites=sites)


@pytest.mark.parametrize(
    ("lon", "crs", "options"), [(13.4, 25832, ()), (5.3, 25833, ("--beyond-area",))]
)
def test_a_zone_that_a_country_stretches(cli, lon, crs, options):
    sites = [("A", 55, lon), ("B", 55.01, lon)]
    content = "name,x,y\n" + "".join("{},{},{}\n".format(n, *grid(y, x, crs)) for n, y, x in sites)
    assert "area of use" in assert_reads(cli, content, "--crs", crs, *options, sites=sites).err
    assert (run_import(cli, content, "--hub", 1, "--crs", crs)[0].status == 2) == bool(options)


BASE_ELM = [("Base", 46.5, 9.2), ("Elm", 46.506, 9.208)]
THREE = [*BASE_ELM, ("Fir", 46.505, 9.21)]


@pytest.mark.parametrize(
    ("file", "options", "sites", "within_m"),
    [
        ("two_layers.kmz", "", [*THREE, ("Oak", 46.503, 9.19)], 0.01),
        ("both_systems.csv", "--crs EPSG:32632", THREE, 3),
        ("split_degrees.csv", "", THREE, 15),
        (
            "northing_first.csv",
            "--crs EPSG:31468",
            [("A", 48.143, 11.569), ("B", 48.152, 11.569)],
            99,
        ),
        ("hashtag_row.csv", "", BASE_ELM, 0.01),
        ("waypoints.gpx", "", BASE_ELM, 0.01),
        ("one_column.csv", "", BASE_ELM, 0.01),
        ("wkt.csv", "", BASE_ELM, 0.01),
        ("mgrs.csv", "", BASE_ELM, 3),
        ("semicolons_in_cells.csv", "", BASE_ELM, 0.01),
        ("no_header.csv", "--lat 8 --lon 7", [(None, *site[1:]) for site in BASE_ELM], 0.01),
        ("camp_name.csv", "", [*BASE_ELM, ("Fir", 46.506, 9.208)], 0.01),
    ],
)
def test_sample_files(cli, file, options, sites, within_m):
    outcome = assert_reads(cli, INPUTS / file, *options.split(), sites=sites, within_m=within_m)
    assert f"Count: {len(sites)} sites" in outcome.out


def test_kilometres(cli):
    outcome, _ = run_import(
        cli, INPUTS / "kilometres.csv", "--hub", 1, "--x", "x_km", "--y", "y_km"
    )
    assert "3,100 m east to west, 2,200 m north to south" in outcome.out


def test_a_line_that_is_cut_is_one_pair_and_spokes_are_several(cli):
    (pair,) = run_import(cli, INPUTS / "antimeridian_line.geojson")[1].pairs
    assert math.dist(pair.source, pair.destination) == pytest.approx(1066, abs=1)
    spokes = [[[9, 46], [9.01, 46]], [[9, 46.01], [9.01, 46]], [[9.01, 46], [9.02, 46]]]
    assert len(run_import(cli, {"type": "MultiLineString", "coordinates": spokes})[1].pairs) == 3


def test_tags_tell_the_ends_of_a_row(cli):
    ends = (f"#loc+name+{end},#geo+lat+{end},#geo+lon+{end}" for end in ("dest", "origin"))
    content = f"N,Y,X,N,Y,X\n{','.join(ends)}\nElm,46.506,9.208,Base,46.5,9.2\n"
    _, scenario = run_import(cli, content)
    (pair,) = scenario.pairs
    assert (pair.name, pair.source_name, pair.destination_name) == (None, "Base", "Elm")
    assert scenario.origin.to_degrees(pair.destination) == pytest.approx((46.506, 9.208))


def test_the_summary_places_the_sites_and_not_the_origin(cli):
    outcome, _ = run_import(cli, CLEAN, "--hub", 1, "--set", "origin={lat=-33.3, lon=-70.5}")
    assert "around latitude -33.4520, longitude -70.66" in outcome.out


def test_the_next_command_can_be_pasted(cli):
    outcome = cli("import", INPUTS / "sites.csv", "--hub", 1, "--uavs", 1, "--out", "my plan.toml")
    assert shlex.split(outcome.out.partition("Next: ")[2]) == ["uavrelay", "run", "my plan.toml"]


def test_a_hidden_sheet_is_not_counted_as_read(cli):
    content = workbook(["Old"], Old=ROWS, North=ROWS[:2], South=[ROWS[0], *ROWS[2:]])
    assert "2 layers are read together" in assert_reads(cli, content).err


def test_two_columns_of_positions_are_a_pair(cli):
    content = 'name,from,to\nfeed,"46.5, 9.2","46.506, 9.208"\n'
    _, scenario = run_import(cli, content)
    (pair,) = scenario.pairs
    assert (pair.name, pair.source_name) == ("feed", None)
    assert scenario.origin.to_degrees(pair.destination) == pytest.approx((46.506, 9.208))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n1 0 obj", "a PDF document"),
        (b"PAR1\x15\x04", "a Parquet table"),
        (b"II*\x00\x08\x00", "a TIFF raster"),
        (zipped({"word/document.xml": "<w/>"}), "a Word document"),
        (zipped({"Index/Document.iwa": "x"}), "an Apple Numbers file"),
        (zipped({"a.gdb/a00000001.gdbtable": "x"}), "an Esri file geodatabase"),
        (zipped({"a.kml": "<kml>"})[:-9], "does not open"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "does not open as a workbook"),
        (b"\x00\x00\x27\x0a" + bytes(9), "does not open as Shapefile"),
        ('<?xml version="1.0"?><osm version="0.6"/>', "OpenStreetMap XML"),
        ("<!DOCTYPE html><html></html>", "a web page"),
        ("<OGRVRTDataSource><SrcDataSource>a.csv</SrcDataSource></OGRVRTDataSource>", "not read"),
        ({"type": "Topology", "objects": {}}, "TopoJSON"),
        ({"geometryType": "esriGeometryPoint", "features": []}, "Esri JSON"),
        ([{"name": "A", "lat": 1, "lon": 2}], "neither GeoJSON nor ED-269"),
        ("  0\nSECTION\n  2\nHEADER\n", "a DXF drawing"),
        (gzip.compress(bytes(50_000_001), 1), "once it is unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(cli, content, words):
    outcome, _ = run_import(cli, content, "--hub", 1)
    assert outcome.status == 2 and words in outcome.err and "--lat" not in outcome.err


@given(form=st.sampled_from(sorted(FILES)), cut=st.floats(0, 1), byte=st.binary(max_size=2))
def test_a_damaged_file_gives_no_traceback(cli, form, cut, byte):
    Path("a.gpkg").unlink(missing_ok=True)
    content = FILES[form]()
    data = content.read_bytes() if isinstance(content, Path) else content
    data = data.encode() if isinstance(data, str) else data
    place = int(cut * len(data))
    outcome, _ = run_import(cli, data[:place] + byte + data[place + 1 :], "--hub", 1)
    assert outcome.status in (0, 2), outcome.err


@pytest.mark.parametrize("rows", [1002, 10_001])
def test_too_many_sites(cli, rows):
    content = "x_m,y_m\n" + "".join(f"{row},0\n" for row in range(rows))
    assert re.search(r"limit \w+ 1,000", run_import(cli, content, "--hub", 1)[0].err)


def test_gpx_positions_are_read_or_refused(cli):
    assert_reads(cli, GPX.replace("-33.", "-33,"))
    assert "waypoint 3 has" in run_import(cli, GPX.replace('lat="-33.4475"', ""), "--hub", 1)[0].err
    segments = (f'<trkseg><trkpt lat="{y}" lon="{x}"/></trkseg>' for _, y, x in SITES)
    _, scenario = run_import(cli, f"<gpx><trk>{''.join(segments)}</trk></gpx>")
    (pair,) = scenario.pairs
    assert scenario.origin.to_degrees(pair.destination) == pytest.approx(SITES[-1][1:])


@pytest.mark.parametrize(
    ("header", "more"),
    [("x,y,datum", "NAD83"), ("x,y,zone", "7"), ("x (local),y (local),units", "m")],
)
def test_metres_stay_metres_beside_columns_that_do_not_change_them(cli, header, more):
    content = f"{header}\n500100,4000000,{more}\n500400,4000000,{more}\n"
    assert run_import(cli, content, "--hub", 1)[1].pairs[0].source == (500400, 4e6)


def test_a_short_first_row_of_a_table_with_no_header_is_no_title(cli):
    content = table(
        "Survey of 04.05.2031", lambda n, y, x: f"{n},{y},{x}" + ",note" * (n != "Base")
    )
    assert_reads(cli, content, "--lat", 2, "--lon", 3, "--name", 1)
