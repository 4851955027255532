"""`import --area`, from each kind of file that holds zones or tracks."""

import numpy as np
import pyproj
import pytest
import shapely

from scenarios.place.area import Region
from tests.importing import collection, feature, gis_file, run_import, saved

SITES = "name,lat,lon,antenna height (m)\nCamp,46.5,8.5,12\nHut,46.51,8.52,\n"
RING = [[8.5, 46.5], [8.53, 46.5], [8.53, 46.52], [8.5, 46.52], [8.5, 46.5]]
WALK = RING[:3]
GEOD = pyproj.Geod(ellps="WGS84")
AREA_M2 = abs(GEOD.geometry_area_perimeter(shapely.Polygon(RING))[0])
WALK_M = GEOD.geometry_length(shapely.LineString(WALK))


def polygon(name="Sector", ring=RING):
    return feature({"type": "Polygon", "coordinates": [ring]}, name)


def line(name="Walk", points=WALK):
    return feature({"type": "LineString", "coordinates": points}, name)


def gpx(points):
    inside = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lon, lat in points)
    return f"<gpx><trk><trkseg>{inside}</trkseg></trk></gpx>"


def kml_of(tag, points):
    text = " ".join(f"{lon},{lat},0" for lon, lat in points)
    shape = f"<coordinates>{text}</coordinates>"
    if tag == "Polygon":
        shape = f"<outerBoundaryIs><LinearRing>{shape}</LinearRing></outerBoundaryIs>"
    return f"<kml><Placemark><{tag}>{shape}</{tag}></Placemark></kml>"


def in_utm():
    project = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    shape = shapely.Polygon(np.transpose(project(*np.transpose(RING))))
    return gis_file("area.gpkg", {"Sector": shape}, "EPSG:32632")


def rows(points):
    return "lon,lat\n" + "".join(f"{lon},{lat}\n" for lon, lat in points)


def imported(cli, content, *options, sites=SITES):
    area = saved(content() if callable(content) else content, "area")
    return run_import(cli, sites, "--hub", "Camp", "--radio", "halow-1", "--area", area, *options)


@pytest.mark.parametrize(
    ("content", "options", "kind"),
    [
        (collection(polygon()), (), "polygon"),
        (kml_of("Polygon", RING), (), "polygon"),
        (gpx(RING), (), "polygon"),
        (in_utm, (), "polygon"),
        (f'name,WKT\nA,"{shapely.Polygon(RING).wkt}"\n', (), "polygon"),
        (rows(RING[:4]), ("--area-as", "polygon"), "polygon"),
        (collection(polygon(), line()), ("--area-name", "sector"), "polygon"),
        (collection(line()), (), "track"),
        (kml_of("LineString", WALK), (), "track"),
        (gpx(WALK), (), "track"),
        (rows(WALK), ("--area-as", "track"), "track"),
        (collection(line("a", WALK[:2]), line("b", WALK[1:])), (), "track"),
        (collection(polygon(), line()), ("--area-as", "track"), "track"),
    ],
)
def test_every_format_gives_the_same_ground(cli, content, options, kind):
    outcome, scenario = imported(cli, content, *options)
    assert outcome.status == 0, outcome.err
    area = scenario.coverage
    assert (area.kind, area.base_name, area.base_height_m) == (kind, "Camp", 12)
    assert scenario.origin.to_degrees(area.base) == pytest.approx((46.5, 8.5), abs=1e-7)
    assert Region(area).size == pytest.approx(WALK_M if area.track else AREA_M2, rel=1e-3)


def test_a_point_with_a_radius_is_a_circle(cli):
    _, scenario = imported(cli, "lat,lon,radius_m\n46.51,8.5,2000\n")
    assert Region(scenario.coverage).size == pytest.approx(np.pi * 2000**2, rel=1e-3)


def test_other_sites_are_served_only_if_they_are_given_a_rate(cli):
    outcome, scenario = imported(cli, gpx(WALK))
    assert not scenario.pairs and "1 other site(s) are not used" in outcome.err
    outcome, scenario = imported(cli, gpx(WALK), "--pair-mbps", 0.05)
    assert (len(scenario.pairs), scenario.coverage.pair_rate_bps) == (1, 5e4)
    assert "not used" not in outcome.err


def test_one_drawing_may_hold_the_base_and_the_area(cli):
    drawing = collection(feature({"type": "Point", "coordinates": RING[0]}, 'A "b"'), polygon())
    outcome, scenario = run_import(cli, drawing, "--area", "file")
    assert scenario.coverage.base_name == 'A "b"' and "not used" not in outcome.err
    assert scenario.coverage.least_rate_bps and "coverage.least_rate_bps" in outcome.err


def test_a_long_recording_is_simplified_and_says_so(cli):
    turns = np.linspace(0, 6, 20_000)
    points = np.c_[8.5 + 0.02 * np.cos(turns), 46.5 + 0.02 * np.sin(turns)].round(7).tolist()
    outcome, scenario = imported(cli, gpx(points))
    assert len(scenario.coverage.track) < 5000 and "simplified to 0.5 m" in outcome.out
    length_m = GEOD.geometry_length(shapely.LineString(points))
    assert Region(scenario.coverage).size == pytest.approx(length_m, rel=1e-3)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (collection(polygon(), line()), (), "has both polygons"),
        (collection(polygon()), ("--area-name", "Sectr"), "Did you mean Sector?"),
        (collection(polygon()), ("--area-as", "track"), "has no track"),
        (collection(polygon(ring=[p[::-1] for p in RING])), (), "order of latitude and longitude"),
        (rows(WALK), (), "use --area-as"),
        (collection(polygon()), ("--set", "coverage.base=[0, 0]"), "come from the files"),
    ],
)
def test_a_doubt_is_named(cli, content, options, words):
    outcome, _ = imported(cli, content, *options)
    assert outcome.status == 2 and words in outcome.err
