"""Imported zones, against each format's own rule for what is inside."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

import optimizer
from scenarios import ScenarioError
from scenarios.importers.airspace import reader
from tests.importing import (
    INPUTS,
    collection,
    feature,
    gis_file,
    kml,
    run_import,
    saved,
    shapefile_parts,
    zipped,
)

EARTH = Geod(ellps="WGS84")
TO_UTM = Transformer.from_crs(4326, 32632, always_xy=True)
SQUARE = shapely.box(9.202, 46.501, 9.213, 46.509)
RING = np.array(SQUARE.exterior.coords)
ON_GRID = shapely.transform(SQUARE.segmentize(1e-3), lambda p: np.c_[TO_UTM.transform(*p.T)])
CENTER = [9.207, 46.5045]


def imported(cli, zones, *options, sites=INPUTS / "sites.csv"):
    outcome, scenario = run_import(cli, sites, "--hub", 1, "--no-fly", saved(zones, "z"), *options)
    assert outcome.status == 0, outcome.err
    return outcome, scenario


def sites_at(lat, lon):
    return f"lat,lon\n{lat},{lon}\n{lat + 0.002},{lon}\n"


def clearance_m(scenario, lon, lat):
    points_m = scenario.origin.to_metres(np.atleast_1d(lat), np.atleast_1d(lon))
    return np.min([zone.clearance_m(points_m) for zone in scenario.no_fly_zones], axis=0)


def coordinates(points, height=""):
    return f"<coordinates>{' '.join(f'{x},{y}{height}' for x, y in points)}</coordinates>"


def polygon(points, mode="clampToGround"):
    ring = (
        f"<outerBoundaryIs><LinearRing>{coordinates(points, ',90')}</LinearRing></outerBoundaryIs>"
    )
    return f"<Polygon><altitudeMode>{mode}</altitudeMode>{ring}</Polygon>"


def placemark(*shapes, name="Pad"):
    geometry = f"<MultiGeometry>{''.join(shapes)}</MultiGeometry>"
    return f"<Placemark><name>{name}</name>{geometry}</Placemark>"


def geo(shape, name="Pad"):
    return feature(shape.__geo_interface__, name)


def ed269(projection, unit="M", **members):
    volume = {"uomDimensions": unit, "lowerLimit": 0, "horizontalProjection": projection}
    return {"identifier": "A1", "name": "Pad", "type": "COMMON", "geometry": [volume], **members}


WALLS = [polygon([a, b, b, a, a], "absolute") for a, b in pairwise(RING)]
SQUARES = {
    "ed-269": lambda: {"features": [ed269(SQUARE.__geo_interface__)]},
    "ed-269 as a list": lambda: [ed269(SQUARE.__geo_interface__)],
    "closed line": lambda: geo(SQUARE.exterior),
    "line in pieces": lambda: geo(shapely.MultiLineString([RING[:3], RING[:1:-1]])),
    "line that nearly closes": lambda: geo(
        shapely.LineString([*RING[:-1], RING[0] * 0.99 + RING[-2] * 0.01])
    ),
    "ring left open": lambda: feature(
        {"type": "Polygon", "coordinates": [RING[:-1].tolist()]}, "Pad"
    ),
    "kml ring": lambda: kml(placemark(f"<LinearRing>{coordinates(RING)}</LinearRing>")),
    "walls alone": lambda: kml(placemark(*WALLS)),
    "one wall all round": lambda: kml(placemark(polygon([*RING, *RING[::-1]], "absolute"))),
    "walls, floor and roof": lambda: kml(
        placemark(*WALLS, polygon(RING, "absolute"), polygon(RING[::-1], "absolute"))
    ),
    "second layer of a kmz": lambda: zipped(
        {"doc.kml": kml(), "b/c.kml": kml(placemark(polygon(RING)))}
    ),
    "zipped geojson": lambda: zipped({"zones.geojson": json.dumps(geo(SQUARE))}),
    "shapefile": lambda: zipped(shapefile_parts({"Pad": ON_GRID}, crs="EPSG:32632")),
    "geopackage": lambda: gis_file("z.gpkg", {"Pad": ON_GRID}, "EPSG:32632"),
    "gpx route": lambda: "<gpx version='1.1'><rte><name>Pad</name>{}</rte></gpx>".format(
        "".join(f'<rtept lon="{x}" lat="{y}"/>' for x, y in RING)
    ),
    "table of wkt": lambda: f'name,lat,lon,shape\nPad,46.5,9.2,"{SQUARE.wkt}"\n',
}


@pytest.mark.parametrize("form", SQUARES)
def test_a_square_in_each_form(cli, form):
    outcome, scenario = imported(cli, SQUARES[form]())
    assert [zone.name for zone in scenario.no_fly_zones] == ["Pad"]
    edge = shapely.get_coordinates(SQUARE.segmentize(1e-3))
    assert np.abs(clearance_m(scenario, *edge.T)).max() < 0.03
    assert clearance_m(scenario, *CENTER) < -300 and "zones: 1, from 1 of 1" in outcome.out


POINT = {"type": "Point", "coordinates": CENTER}
CIRCLES = {
    "ed-318": feature(
        POINT | {"extent": {"subType": "Circle", "radius": 463}, "layer": {"uom": "ft"}},
        [{"text": "Piste", "lang": "fr-CH"}, {"text": "Pad", "lang": "en-GB"}],
    ),
    "ed-318 in a collection": feature(
        {"type": "GeometryCollection", "geometries": [POINT | {"extent": {"radius": 463}}]}, "Pad"
    ),
    "ed-269": {"UASZoneList": [ed269({"type": "Circle", "center": CENTER, "radius": 463})]},
    "ed-269 in feet": [ed269({"type": "Circle", "center": CENTER, "radius": 463 / 0.3048}, "FT")],
    "ed-269 in a point": feature(POINT, "Pad")
    | {"properties": ed269({"type": "Circle", "center": CENTER, "radius": 463})},
    "property": feature(POINT, "Pad", radius=463),
    "property with its unit": feature(POINT, "Pad", Radius="0.25 NM"),
    "table": "name;lat;lon;Radius (km)\nPad;46,5045;9,207;0,463\n",
}


@pytest.mark.parametrize("form", CIRCLES)
def test_a_circle_in_each_form(cli, form):
    _, scenario = imported(cli, CIRCLES[form])
    (zone,) = scenario.no_fly_zones
    assert (zone.name, zone.radius_m) == ("Pad", pytest.approx(463))
    assert scenario.origin.to_degrees(zone.center) == pytest.approx(CENTER[::-1], abs=1e-8)


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("zone_circle.geojson", ["Helipad", "Quarry"]),
        ("zone_outline.kml", ["Helipad", "Quarry"]),
        ("zone_walls.kml", ["Quarry"]),
        ("zone_far_bowtie.geojson", ["Quarry", "Quarry"]),
    ],
)
def test_sample_files(cli, file, names):
    outcome, scenario = imported(cli, INPUTS / file)
    assert [zone.name for zone in scenario.no_fly_zones] == names
    assert ("Far marsh" in outcome.out) == ("bowtie" in file) and "floors" in outcome.out


@pytest.mark.slow
@pytest.mark.parametrize(("options", "margin_m"), [((), 10), (("--zone-margin-m", 0), 0)])
def test_the_uav_keeps_its_margin_from_a_circle(cli, options, margin_m):
    _, scenario = imported(cli, INPUTS / "zone_circle.geojson", *options)
    (uav,) = optimizer.optimize(scenario).to_dict()["uavs"]
    assert 0 < EARTH.inv(*CENTER, uav["lon"], uav["lat"])[2] - 500 - margin_m < 0.1


def test_each_format_gives_a_long_edge_its_own_shape(cli):
    """The three differ by kilometres."""
    corners, sites = [(8, 47), (11, 47), (11, 48), (8, 48), (8, 47)], sites_at(47, 9.5)
    on_grid = shapely.Polygon(np.c_[TO_UTM.transform(*np.transpose(corners))])
    shares = np.linspace(0.4, 0.6, 9)[:, None]
    parallel = (8, 47) + shares * (3, 0)
    geodesic = np.array(EARTH.npts(8, 47, 11, 47, 19))[7:12]
    start, end = np.array(on_grid.exterior.coords[:2])
    grid_line = np.c_[TO_UTM.transform(*(start + shares * (end - start)).T, direction="INVERSE")]
    for zones, edge in (
        (geo(shapely.Polygon(corners)), parallel),
        (kml(placemark(polygon(corners))), parallel),
        (kml(placemark(polygon(corners, "absolute"))), geodesic),
        (kml(placemark(f"<LineString>{coordinates(corners)}</LineString>")), geodesic),
        (gis_file("z.gpkg", {"Pad": on_grid}, "EPSG:32632"), grid_line),
    ):
        assert np.abs(clearance_m(imported(cli, zones, sites=sites)[1], *edge.T)).max() < 0.015


@pytest.mark.slow
@given(
    place=st.sampled_from([(46.5, 9.2), (-16.8, 179.99), (0, -180), (78, 15), (-54, -68)]),
    seed=st.integers(0, 999),
    size_deg=st.sampled_from([0.01, 0.3, 5]),
)
def test_no_point_inside_any_polygon_is_left_open(cli, place, seed, size_deg):
    """Most are tangled. Those at ±180° are written as one ring, with a jump in it."""
    (lat, lon), rng = place, np.random.default_rng(seed)
    rings = rng.uniform(-size_deg, size_deg, (3, 6, 2)) + np.array([lon, lat])
    written = np.dstack([(rings[..., 0] + 180) % 360 - 180, rings[..., 1]])
    zones = collection(
        *(geo(shapely.Polygon(ring)) for ring in written),
        geo(shapely.Point((lon + 180) % 360 - 180, lat + 0.1).buffer(1e-3)),
    )
    _, scenario = imported(cli, zones, sites=sites_at(lat, lon))
    points = (lon, lat) + rng.uniform(-1, 1, (400, 2)) * min(size_deg, 0.09)
    crossings = [shapely.contains_xy(shapely.Polygon(ring), *points.T) for ring in rings]
    hulls = [shapely.contains_xy(shapely.Polygon(ring).convex_hull, *points.T) for ring in rings]
    clear_m = clearance_m(scenario, *points.T)
    assert (clear_m[np.any(crossings, axis=0)] < 0.01).all()
    assert (clear_m[~np.any(hulls, axis=0)] > -0.01).all()


def test_the_world_with_a_hole_in_it(cli):
    _, scenario = imported(cli, geo(shapely.box(-180, -90, 180, 90) - SQUARE))
    assert (clearance_m(scenario, [9.207, 9.2, 9.6], [46.5045, 46.5, 46.4]) > 0).tolist() == [
        True,
        False,
        False,
    ]


def test_a_zone_round_the_pole(cli):
    ring = [(lon, 89.9) for lon in (0, 90, 179, -90, 0)]
    zones = feature({"type": "Polygon", "coordinates": [ring]})
    _, scenario = imported(cli, zones, sites=sites_at(89.85, 40))
    lon = np.arange(-175, 180, 10)
    assert (
        clearance_m(scenario, lon, 0 * lon + 89.91).max()
        < 0
        < clearance_m(scenario, lon, 0 * lon + 89.89).min()
    )


def test_every_feature_is_a_zone_or_is_counted_and_named(cli):
    bowtie = shapely.Polygon([(9.22, 46.52), (9.23, 46.53), (9.23, 46.52), (9.22, 46.53)])
    features = {
        "Pad": geo(SQUARE),
        "Bowtie": geo(bowtie, "Bowtie"),
        "Mast": feature(POINT, "Mast"),
        "Cable": geo(shapely.LineString(RING[:3]), "Cable"),
        "Nowhere": feature(None, "Nowhere"),
        "Garbled": feature({"type": "Polygon", "coordinates": [[["a", 1]]]}, "Garbled"),
        "Void": feature({"type": "Polygon", "coordinates": [[[None, 1]] * 4]}, "Void"),
        "Vague": feature(POINT, "Vague", radius="wide"),
        "Hollow": feature(POINT | {"extent": {"radius": -5}}, "Hollow"),
        "Notice": feature(SQUARE.__geo_interface__, "Notice", type="NO_RESTRICTION"),
        "Far": geo(shapely.box(2, 48, 3, 49), "Far"),
    }
    outcome, scenario = imported(cli, collection(*features.values()))
    assert [zone.name for zone in scenario.no_fly_zones] == ["Pad", "Bowtie", "Bowtie"]
    assert "from 2 of 11 feature(s); 8 left out" in outcome.out and "(Far)" in outcome.out
    assert set(re.findall(r"feature \d+ \((\w+)\)", outcome.err)) == set(features) - {"Pad", "Far"}


def test_no_zone_is_near_only_if_none_was_left_out(cli):
    far = geo(shapely.box(2, 48, 3, 49))
    assert imported(cli, far)[0].err.endswith("within 50 km of the sites.\n")
    outcome, _ = imported(cli, collection(far, feature(POINT, radius="wide")))
    assert "of the sites, unless it is among those left out" in outcome.err


@pytest.mark.parametrize(("line", "is_lost"), [(RING[:3], False), (RING[:3] + 0.02, True)])
def test_a_kept_feature_says_if_it_lost_a_part(cli, line, is_lost):
    outcome, _ = imported(cli, geo(shapely.GeometryCollection([SQUARE, shapely.LineString(line)])))
    assert ("also have an open line" in outcome.err) == is_lost


def test_a_simplified_zone_grows_most_at_a_sharp_corner(cli, monkeypatch):
    monkeypatch.setattr(reader, "MOST_CORNERS", 50)
    spike = shapely.Polygon([(9.2, 46.52), (9.21, 46.518), (9.21, 46.522)])
    outcome, scenario = imported(cli, geo(spike.segmentize(1e-4)))
    moved_m = float(re.search(r"up to about (\S+) m, or twice that", outcome.err)[1])
    given = shapely.Polygon(scenario.origin.to_metres(*np.transpose(spike.exterior.coords)[::-1]))
    assert moved_m < given.hausdorff_distance(scenario.no_fly_zones[0].shape()) < 2 * moved_m


def test_a_link_is_reported_and_not_followed(cli):
    saved(kml(placemark(polygon(RING + 0.02))), "beside.kml")
    links = [
        f"<NetworkLink><Link><href>{h}</href></Link></NetworkLink>"
        for h in ("beside.kml", "in/a%20b.kml")
    ]
    zones = zipped({"doc.kml": kml(*links), "in/a b.kml": kml(placemark(polygon(RING)))})
    outcome, scenario = imported(cli, zones)
    assert len(scenario.no_fly_zones) == 1 and re.findall("links to (.*?),", outcome.err) == [
        "'beside.kml'"
    ]


def test_several_files_of_zones(cli):
    _, scenario = imported(cli, geo(SQUARE), "--no-fly", INPUTS / "zone_walls.kml")
    assert [zone.name for zone in scenario.no_fly_zones] == ["Pad", "Quarry"]


@pytest.mark.parametrize("sites", ["sites.csv", "both_systems.csv"])
@pytest.mark.parametrize("shape", [SQUARE, ON_GRID])
def test_crs_reaches_whichever_file_is_not_in_degrees(cli, sites, shape):
    _, scenario = imported(cli, geo(shape), "--crs", "EPSG:32632", sites=INPUTS / sites)
    assert np.abs(clearance_m(scenario, *RING.T)).max() < 0.01


@pytest.mark.parametrize(("of_sites", "of_zones"), [("utf-8", "cp1251"), ("cp1251", "utf-8")])
def test_encoding_reaches_whichever_file_is_not_unicode(cli, of_sites, of_zones):
    zones = json.dumps(geo(SQUARE, "Як"), ensure_ascii=False).encode(of_zones)
    sites = "name,lat,lon\nЮг,46.5,9.2\nB,46.51,9.2\n".encode(of_sites)
    _, scenario = imported(cli, zones, "--encoding", "cp1251", sites=sites)
    assert (scenario.no_fly_zones[0].name, scenario.pairs[0].destination_name) == ("Як", "Юг")


@pytest.mark.parametrize(
    ("zones", "words"),
    [
        (INPUTS / "zone_openair.txt", "OpenAir is not read"),
        (INPUTS / "waypoints.gpx", "points with no radius"),
        (geo(ON_GRID), "name their system with --no-fly-crs"),
        (geo(shapely.Polygon(RING[:, ::-1])), "latitude and longitude exchanged"),
        ("name,about\nPad,5\n", "needs a column of WKT"),
        (
            "x,y,radius_m\n9.2,46.5,50\n",
            "could be metres or degrees (row 2 has 9.2 and 46.5). A table",
        ),
        ("lat,latitude,lon\n1,1,1\n", "same kind of coordinate. A table of zones"),
    ],
)
def test_files_that_give_no_zones(cli, zones, words):
    outcome, _ = run_import(cli, INPUTS / "sites.csv", "--hub", 1, "--no-fly", saved(zones, "z"))
    assert outcome.status == 2 and words in outcome.err and "--lat" not in outcome.err


def scattered(count, spread_deg):
    centres = np.random.default_rng(0).uniform(-spread_deg, spread_deg, (count, 2)) + CENTER
    return shapely.buffer(shapely.points(centres), 2e-3, quad_segs=16)


def test_dense_airspace_is_kept_within_a_shorter_reach(cli, monkeypatch):
    monkeypatch.setattr(reader, "EASY_CORNERS", 3000)
    shapes = scattered(300, 0.5)
    _, scenario = imported(cli, collection(*map(geo, shapes)))
    known, centres = scenario.zones_known_within, shapely.get_coordinates(shapely.centroid(shapes))
    away_m = np.hypot(*(scenario.origin.to_metres(*centres.T[::-1]) - known.center).T)
    assert 10e3 < known.radius_m < 12e3 and len(scenario.no_fly_zones) < 30
    assert (clearance_m(scenario, *centres[away_m < known.radius_m + 100].T) < 0).all()


@pytest.mark.slow
def test_the_reach_grows_until_there_is_a_way_out(cli, monkeypatch):
    monkeypatch.setattr(reader, "EASY_CORNERS", 1)
    _, scenario = imported(cli, feature(POINT, radius_m=8000))
    assert scenario.zones_known_within.radius_m > 16e3
    assert not optimizer.optimize(scenario).warnings


def test_simplified_zones_only_grow(cli, monkeypatch):
    monkeypatch.setattr(reader, "MOST_CORNERS", 500)
    shapes = scattered(20, 0.015)
    outcome, scenario = imported(cli, collection(*map(geo, shapes)))
    moved_m = float(re.search(r"up to about (\S+) m", outcome.err)[1])
    assert sum(len(zone.polygon) for zone in scenario.no_fly_zones) <= 500
    for shape, zone in zip(shapes, scenario.no_fly_zones, strict=True):
        clear_m = zone.clearance_m(
            scenario.origin.to_metres(*shapely.get_coordinates(shape).T[::-1])
        )
        assert -1.1 * moved_m < clear_m.min() and clear_m.max() < 0


@pytest.mark.parametrize(
    ("written", "radius_m"),
    [("1.500", 1500), ("1,500 m", 1500), ("1 500,5", 1500.5), ("1,500 km", 1500), (1.505, 1.505)],
)
def test_a_radius_as_people_write_it(cli, written, radius_m):
    _, scenario = imported(cli, feature(POINT, radius=written))
    assert scenario.no_fly_zones[0].radius_m == pytest.approx(radius_m)


def test_a_radius_in_two_units_is_refused(cli):
    zones = saved(feature(POINT, radius_m_ft=20), "z")
    outcome, _ = run_import(cli, INPUTS / "sites.csv", "--hub", 1, "--no-fly", zones)
    assert outcome.status != 0
    assert "'radius_m_ft' names more than one unit: ft and m" in " ".join(outcome.err.split())


def test_zones_with_a_floor_are_kept_and_listed(cli):
    def layered(name, lower):
        layer = {"lower": lower, "uom": "m", "lowerReference": "AGL"}
        return feature(SQUARE.__geo_interface__ | {"layer": layer}, name)

    old = ed269(SQUARE.__geo_interface__, "FT")
    old["geometry"][0]["lowerLimit"] = 400
    others = [feature(SQUARE.__geo_interface__, name, Floor=name) for name in ("FL65", "GND")]
    outcome, scenario = imported(
        cli, collection(layered("High", 120), layered("Low", 0), old, *others)
    )
    assert "ground: High (120 m AGL), Pad (400 FT), FL65 (FL65)\n" in outcome.out
    assert len(scenario.no_fly_zones) == 5


def test_a_zone_that_covers_all_the_reach(cli):
    outcome, scenario = imported(cli, geo(shapely.box(5, 44, 12, 49)))
    assert "no open air within 50 km" in outcome.err
    with pytest.raises(ScenarioError, match="no room"):
        optimizer.optimize(scenario)


def test_a_map_that_quotes_openair_is_still_a_map(cli):
    quote = f"<description>\n{(INPUTS / 'zone_openair.txt').read_text()}</description>"
    _, scenario = imported(cli, kml(quote, placemark(polygon(RING))))
    assert [zone.name for zone in scenario.no_fly_zones] == ["Pad"]
