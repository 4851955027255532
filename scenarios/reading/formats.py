"""Telling a file's format by its first bytes, whatever its name is."""

import re

ZIP, GZIP, OLD_OFFICE = "a zip archive", "a gzip file", "an Office file"
SHAPEFILE, GEOPACKAGE = "a Shapefile", "a GeoPackage"
DBASE, CAPTURE = "a dBASE table, such as a Shapefile's .dbf", "a packet capture"
OPENAIR = "an OpenAir file"
SIGNATURES = {
    ZIP: rb"PK\x03\x04|PK\x05\x06",
    GZIP: rb"\x1f\x8b",
    OLD_OFFICE: rb"\xd0\xcf\x11\xe0",
    SHAPEFILE: rb"\x00\x00\x27\x0a",
    GEOPACKAGE: rb"SQLite format 3\x00.{52}GP",
    "an SQLite database": rb"SQLite format 3\x00",
    DBASE: rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\x00\x00",
    CAPTURE: rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\x0a\x0d\x0d\x0a.{4}(M<|\x1a\+)",
    "a PDF document": rb"%PDF-",
    "an RTF document": rb"\{\\rtf",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a TIFF raster": rb"II[*+]\x00|MM\x00[*+]",
    "a RAR archive": rb"Rar!\x1a",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a tar archive": rb".{257}ustar[\x00 ]",
    "a Parquet table": rb"PAR1\x15",
    "a FlatGeobuf layer": rb"fgb\x03",
    "an HDF5 file": rb"\x89HDF",
    "an AutoCAD drawing": rb"AC10\d\d\x00",
    "an OpenStreetMap PBF file": rb".{4}\x0a\x09OSMHeader",
}
TEXT_SIGNATURES = {
    OPENAIR: r"(?m)^AC +[A-Z]+\b.*\n(.*\n){0,9}?(AN|AL|AH) ",
    "a DXF drawing": r"(?s)\A\s*(999\s.{0,200}?\s)?0\s+SECTION\s",
    "a MapInfo file": r"(?i)\A\s*(!table\s|version +\d+\s+charset)",
    "a coordinate system, such as a Shapefile's .prj": r"\A(PROJ|GEOG)(CS|CRS)\[",
}


def binary_format(data: bytes) -> str | None:
    return next((name for name, start in SIGNATURES.items() if re.match(start, data, re.S)), None)


def text_format(text: str) -> str | None:
    """The format of a text that would pass for a table, but is none."""
    start = text[:50_000]
    return next((name for name, mark in TEXT_SIGNATURES.items() if re.search(mark, start)), None)
