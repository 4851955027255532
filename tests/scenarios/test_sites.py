import json
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import ScenarioError
from scenarios.importers.layers.features import Columns, Options
from scenarios.importers.sites.survey import read_sites
from scenarios.importers.sites.writer import to_scenario
from scenarios.reading.degrees import parse_degrees

CLEAN = "name,lat,lon\nCafé Nord,48.51,-4.25\nÉcole,48.5125,-4.26\nPort,48.505,-4.2425\n"
SITES = [("Café Nord", 48.51, -4.25), ("École", 48.5125, -4.26), ("Port", 48.505, -4.2425)]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def feature(kind, coordinates, name=None):
    return {
        "type": "Feature",
        "properties": {"Name": name},
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


KML = '<?xml version="1.0" encoding="{}"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{}</Folder></kml>'
PLACEMARKS = "".join(
    f"<Placemark><name>{n}</name><Point><coordinates> {x}, {y},0 </coordinates></Point></Placemark>"
    for n, y, x in SITES
)
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "french excel": SEMICOLONS.encode("cp1252"),
    "sep line": f"sep=;\n{SEMICOLONS}".encode(),
    "title and blank rows": (
        "Sites, spring survey,\n,,\n" + CLEAN.replace("\nP", "\n,,\n\nP")
    ).encode(),
    "usual names": CLEAN.replace("name,lat,lon", " Site Name , LATITUDE (deg), Lng").encode(),
    "quoted line break": CLEAN.replace("Café Nord", '"Café\r\nNord"').encode(),
    "quoted decimal commas": SEMICOLONS.replace(";", '","')
    .replace("\n", '"\n"')
    .join(['"', '"'])
    .encode(),
    "spaces": CLEAN.replace(",", " ").replace("Café Nord", '"Café Nord"').encode(),
    "aligned": CLEAN.replace(",", "    ").encode(),
    "decomposed accents": CLEAN.replace("é", "e\u0301").encode(),
    "minutes and seconds": "name,lat,lon\nCafé Nord,48°30'36\"N,4°15′W\nÉcole,N 48 30 45,4.26 "
    "W\nPort,48:30.3,−4:14:33\n".encode(),
    "geojson": collection(*(feature("Point", [x, y], n) for n, y, x in SITES)).encode(),
    "kml": KML.format("UTF-8", PLACEMARKS).encode(),
    "kml in latin-1": KML.format("ISO-8859-1", PLACEMARKS).encode("latin-1"),
    "kml in utf-16": KML.format("UTF-16", PLACEMARKS).encode("utf-16"),
}


@pytest.fixture
def imported(tmp_path):
    def run(content, hub="1", both_ways=False, crs=None, encoding=None, **columns):
        path = tmp_path / "sites"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        options = Options(Columns(**columns), crs=crs, forced_crs=True, encoding=encoding)
        return to_scenario(read_sites(path, options), "sites", 2, hub, both_ways)

    return run


def test_a_clean_list(imported):
    scenario = imported(CLEAN, hub="port").scenario
    assert [(pair.source_name, pair.destination_name) for pair in scenario.pairs] == [
        ("Café Nord", "Port"),
        ("École", "Port"),
    ]
    assert scenario.origin.to_degrees(scenario.pairs[1].source) == pytest.approx((48.5125, -4.26))
    both = imported(CLEAN, hub="3", both_ways=True).scenario.pairs
    assert both[:2] == scenario.pairs
    assert [(pair.source, pair.destination) for pair in both[2:]] == [
        (pair.destination, pair.source) for pair in both[:2]
    ]


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(imported, form):
    assert imported(SAVED[form]).toml(Path()) == imported(CLEAN).toml(Path())


def test_kmz(imported, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", SAVED["kml"])
    assert imported((tmp_path / "a.kmz").read_bytes()).toml(Path()) == imported(CLEAN).toml(Path())


def test_headings_with_more_commas_than_semicolons(imported):
    text = SEMICOLONS.replace("name;lat;lon", "LABEL,C,80;POS_Y,N,19,11;POS_X,N,19,11").encode(
        "cp1252"
    )
    with pytest.raises(ScenarioError, match="--lon 'POS_X,N,19,11' --lat 'POS_Y,N,19,11'"):
        imported(text)
    result = imported(text, lat=("POS_Y,N,19,11",), lon=("POS_X,N,19,11",), name="LABEL,C,80")
    assert result.toml(Path()) == imported(CLEAN).toml(Path())
    assert "--encoding" in result.warnings[0]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Северная школа", "Больница", "Речной порт"]),
        ("cp1250", ["Szkoła Główna", "Łąka", "Port Świętego"]),
        ("cp1253", ["Σχολείο", "Νοσοκομείο", "Λιμάνι"]),
        ("cp932", ["北の学校", "市民病院", "みなと公園"]),
        ("gb18030", ["北京学校", "人民医院", "上海港口"]),
        ("utf-8", ["مدرسة", "अस्पताल", "港"]),
    ],
)
def test_any_script(imported, encoding, names):
    text = "name,lat,lon\n" + "".join(
        f"{name},{y},{x}\n" for name, (_, y, x) in zip(names, SITES, strict=True)
    )
    assert imported(text.encode(encoding)).toml(Path()) == imported(text).toml(Path())


def test_a_named_encoding_is_obeyed(imported):
    text = CLEAN.replace("Port", "Třeboň")
    result = imported(text.encode("cp1250"), encoding="cp1250")
    assert (result.toml(Path()), result.warnings) == (imported(text).toml(Path()), [])


def test_a_projected_system(imported):
    # The central meridian of UTM zone 31 is 3° east, at an easting of 500 km.
    scenario = imported("x,y\n500000,0\n500000,1000\n", crs="EPSG:32631").scenario
    assert scenario.origin.to_degrees(scenario.pairs[0].destination) == pytest.approx(
        (0, 3), abs=1e-7
    )
    assert scenario.pairs[0].source[1] - scenario.pairs[0].destination[1] == pytest.approx(
        1000 / 0.9996, abs=0.02
    )
    named = {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}}
    assert (
        imported(
            collection(feature("Point", [5e5, 0]), feature("Point", [5e5, 1000]), **named)
        ).scenario
        == scenario
    )


def test_rows_with_both_ends(imported):
    text = "name;from;to;src_x;src_y;dst_x;dst_y;weight\nA;Mill;Farm;1.200,5;0;300;40,25;2\n"
    (pair,) = imported(text, hub=None).scenario.pairs
    assert (pair.name, pair.source_name, pair.source, pair.destination, pair.weight) == (
        "A",
        "Mill",
        (1200.5, 0),
        (300, 40.25),
        2,
    )


def test_the_ends_of_lines(imported):
    line = feature("LineString", [[-4.26, 48.5125], [-4.2, 48.6], [-4.25, 48.51]], "feed")
    result = imported(
        collection(line, *(feature("Point", [x, y], n) for n, y, x in SITES)), hub=None
    )
    (pair,) = result.scenario.pairs
    assert (pair.name, pair.source_name, pair.destination_name) == ("feed", "École", "Café Nord")
    assert "1 point(s)" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\n3.9,43.6\n3.8,43.5\n", "could be metres or degrees"),
        (CLEAN.replace("48.5125", ""), "row 3, column 'lat': the cell is empty"),
        (CLEAN.replace("48.5125", "n/a"), "row 3, column 'lat'"),
        (CLEAN.replace("48.5125", "148.5"), "outside -90 to 90"),
        (CLEAN.replace("48.5125", "48.5E"), "not marked N or S"),
        (CLEAN.replace("48.5125", "48,5125"), "row 3: 4 cells under 3 headings"),
        (CLEAN.replace("École", '"École'), "quotation marks"),
        (CLEAN.replace("48.505", "4.8505"), "furthest out is row 4"),
        ("x;y\n1,234;500\n0;700\n", "thousands separator"),
        ("lat,latitude,lon\n1,1,1\n", "same kind of coordinate"),
        (collection({"type": "Feature", "geometry": None}), "feature 1 has no position"),
        (collection(feature("Point", [5e5, 4e6])), "not on the Earth"),
        (
            KML.format("UTF-8", "<Placemark><name>a</name></Placemark>"),
            r"placemark 1 \(a\) has no position",
        ),
        ('<!DOCTYPE k [<!ENTITY a "b">]><kml/>', "entities"),
        ("name,lat,lon\n2,1,1\n1,1,1.01\n", "fits more than one site"),
        ("", "is empty"),
        ("name,x,y\nA,500,0\nB,700,9\nTotal,1200,9\n", "row of totals"),
        (CLEAN.encode().replace(b"Port", b"P\xf6rt"), "line 4: byte 0xF6"),
    ],
)
def test_nothing_is_guessed_or_dropped(imported, text, words):
    with pytest.raises(ScenarioError, match=words):
        imported(text)


@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 599), st.sampled_from("NS"))
def test_sexagesimal_angles(degrees, minutes, tenths, side):
    value = (degrees + minutes / 60 + tenths / 36_000) * (1 if side == "N" else -1)
    for form in ("{}°{}'{}\"{}", "{} {} {} {}", "{3} {0}º {1}’ {2}”", "{}d{}m{}s{}"):
        assert parse_degrees(
            form.format(degrees, minutes, tenths / 10, side), "NS"
        ) == pytest.approx(value)
