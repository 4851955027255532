"""Opens a file of places in whichever format it is. Start here."""

import gc
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from scenarios.errors import ScenarioError, listed, shown
from scenarios.files import StrPath, read_bytes
from scenarios.importers.layers import gdal
from scenarios.importers.layers.archives import Allowance, gunzipped, unzipped
from scenarios.importers.layers.features import Layer, Options
from scenarios.importers.layers.formats import READ, NotRead, not_read
from scenarios.importers.layers.geojson import read_json
from scenarios.importers.layers.gpx import read_gpx
from scenarios.importers.layers.kml import read_kml
from scenarios.importers.layers.systems import resolve
from scenarios.importers.layers.tables.finding import NoCoordinates, read_delimited, read_sheet
from scenarios.reading import formats
from scenarios.reading.text import decode
from scenarios.reading.workbook import WORKBOOK_PARTS, read_sheets

MAX_TABLE_BYTES = 10_000_000
MOST_NESTED_ARCHIVES = 3
GIS_SUFFIXES = (".kml", ".kmz", ".geojson", ".json", ".gpx", ".shp", ".gpkg", ".zip", ".gz")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
UNREAD_SUFFIXES = {
    ".gdbtable": "an Esri file geodatabase",
    ".tab": "a MapInfo layer",
    ".mif": "a MapInfo layer",
    ".gml": "a GML layer",
    ".dxf": "a DXF drawing",
    ".qgs": "a QGIS project",
    ".iwa": "an Apple Numbers file",
}
XML_FORMATS = {
    "osm": "OpenStreetMap XML",
    "html": "a web page",
    "table": "a web page",
    "workbook": "an Excel 2003 XML workbook",
    "featurecollection": "GML",
    "aixmbasicmessage": "AIXM",
    "aixm-snapshot": "AIXM",
}
Beside = Callable[[str], bytes | None]  # the file with the same stem and this suffix


@dataclass
class Contents:
    layers: list[Layer] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_layers(path: StrPath, what: str, limit_bytes: int, options: Options) -> Contents:
    """Every layer, with each feature's coordinate system settled. `what` names the file's kind."""
    file, opener = Path(path), _Opener(options, Allowance(limit_bytes))

    def beside(suffix: str) -> bytes | None:
        names = [file.with_name(file.stem + each) for each in (suffix, suffix.upper())]
        found = next((name for name in names if name.is_file()), None)
        return read_bytes(found, what, limit_bytes) if found else None

    if file.is_dir():
        raise ScenarioError(f"{path}: a folder. Name the {what} file in it: {READ}.")
    data = read_bytes(path, what, limit_bytes)
    if file.suffix.lower() in gdal.SHAPEFILE_PARTS and (main := beside(".shp")):
        data = main
    with without_collection():
        layers = _chosen(opener.layers(data, str(path), beside), options.layers, str(path))
    contents = opener.contents
    contents.layers = layers
    contents.understood += dict.fromkeys(layer.description for layer in layers)
    if len(layers) > 1:
        counts = (f"{shown(layer.title)} ({len(layer.features):,})" for layer in layers)
        contents.understood.append(f"Layers, with their features: {listed(counts)}")
    contents.understood += resolve(layers, options)
    contents.warnings += [warning for layer in layers for warning in layer.warnings]
    return contents


@contextmanager
def without_collection() -> Iterator[None]:
    """Python's search for cycles would take most of the time, among millions of new lists."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _chosen(layers: list[Layer], wanted: tuple[str, ...], origin: str) -> list[Layer]:
    titles = {layer.title.casefold(): layer.title for layer in layers if layer.title}
    for title in wanted:
        if title.casefold() not in titles:
            choice = f"Use one of {listed(map(shown, titles.values()), most=40)}."
            raise ScenarioError(
                f"{origin}: --layer {shown(title)} is no layer or sheet with coordinates. "
                + (choice if titles else "Leave it out.")
            )
    return [layer for layer in layers if not wanted or _is_among(layer.title, wanted)]


def _is_among(title: str, wanted: tuple[str, ...]) -> bool:
    return title.casefold() in map(str.casefold, wanted)


class _Opener:
    def __init__(self, options: Options, allowance: Allowance) -> None:
        self.options, self.allowance, self.contents = options, allowance, Contents()
        self._depth, self._packed_kml = 0, set[str]()

    def layers(self, data: bytes, origin: str, beside: Beside) -> list[Layer]:
        def parts(suffix: str, others: tuple[str, ...]) -> dict[str, bytes]:
            found = {each: beside(each) for each in others}
            return {suffix: data} | {each: part for each, part in found.items() if part}

        match kind := formats.binary_format(data):
            case None:
                return self._of_text(data, origin)
            case formats.ZIP | formats.GZIP if self._depth < MOST_NESTED_ARCHIVES:
                self._depth += 1
                try:
                    if kind == formats.GZIP:
                        return self.layers(gunzipped(data, origin, self.allowance), origin, beside)
                    return self._of_zip(data, origin)
                finally:
                    self._depth -= 1
            case formats.OLD_OFFICE:
                return self._of_workbook(data, origin)
            case formats.SHAPEFILE:
                files = parts(".shp", gdal.SHAPEFILE_PARTS)
                return gdal.read_shapefile(files, origin, self.options)
            case formats.GEOPACKAGE:  # while a GIS has it open, its last edits are in the log
                return gdal.read_geopackage(parts(".gpkg", (".gpkg-wal",)), origin)
        raise not_read(origin, kind)

    def _of_text(self, data: bytes, origin: str) -> list[Layer]:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data, re.I)
        encoding = self.options.encoding or (declared[1].decode() if declared else None)
        text = decode(data, origin, encoding, self.options.code_page)
        if (line := f"Encoding: {text.encoding}") not in self.contents.understood:
            self.contents.understood.append(line)
        self.contents.warnings += text.warnings(origin)
        if re.match(r"\s*(\{|\[\s*[\[{\]])", text.content):
            return [read_json(text.content, origin)]
        if re.match(r"\s*<", text.content):
            return self._of_xml(text.content, origin)
        if (kind := formats.text_format(text.content)) == formats.OPENAIR:
            remedy = "Get the zones as GeoJSON or KML, or add [[no_fly_zones]] to the scenario."
            raise NotRead(f"{origin}: OpenAir is not read. {remedy}")
        if kind:
            raise not_read(origin, kind)
        if len(data) > MAX_TABLE_BYTES and not self.options.of_zones:
            raise ScenarioError(
                f"{origin}: past the limit of {MAX_TABLE_BYTES / 1e6:g} MB for a table of sites. "
                "Keep only the rows that you need."
            )
        return [read_delimited(text.content, origin, self.options)]

    def _of_xml(self, text: str, origin: str) -> list[Layer]:
        first = re.search(r"<(?:\w+:)?([\w-]+)", re.sub(r"(?s)<!--.*?-->", "", text[:100_000]))
        root = first[1].lower() if first else ""
        if root in ("kml", "document", "folder", "placemark"):
            return [read_kml(text, origin, self._packed_kml)]
        if root == "gpx":
            return [read_gpx(text, origin)]
        raise not_read(origin, XML_FORMATS.get(root, f"XML that starts with <{root}>"))

    def _of_workbook(self, data: bytes, origin: str) -> list[Layer]:
        sheets, wanted = read_sheets(data, origin), self.options.layers
        if any(_is_among(sheet.name, wanted) for sheet in sheets):
            sheets = [sheet for sheet in sheets if _is_among(sheet.name, wanted)]
        layers, failures, passed_over = [], [], []
        for sheet in sheets:
            try:
                if sheet.is_hidden and not _is_among(sheet.name, wanted):
                    passed_over.append(f"{shown(sheet.name)} (hidden)")
                else:
                    layers.append(read_sheet(sheet, self.options))
            except NoCoordinates as error:
                failures.append((len(sheet.cells.leading), error))
                passed_over.append(f"{shown(sheet.name)} (no coordinates found)")
            except ScenarioError as error:
                if len(sheets) == 1 or self.options.of_zones:
                    raise ScenarioError(str(error)) from None
                hint = "To read another sheet alone, name it with --layer."
                raise ScenarioError(f"{error} {hint}") from None
        if not layers and failures:
            raise max(failures, key=lambda failure: failure[0])[1]
        if passed_over:
            self.contents.warnings.append(f"{origin}: sheets not read: {listed(passed_over)}.")
        return layers

    def _of_zip(self, data: bytes, origin: str) -> list[Layer]:
        members = unzipped(data, origin, self.allowance)
        if WORKBOOK_PARTS & set(members):
            return self._of_workbook(data, origin)
        if "word/document.xml" in members:
            raise not_read(origin, "a Word document", "Copy its table into a spreadsheet.")
        gis_files, tables = _ending(members, GIS_SUFFIXES), _ending(members, TABLE_SUFFIXES)
        self._packed_kml |= {PurePosixPath(n).name for n in _ending(members, (".kml", ".kmz"))}
        unread = [
            not_read(f"{origin}, {names[0]}", kind)
            for suffix, kind in UNREAD_SUFFIXES.items()
            if (names := _ending(members, (suffix,)))
        ]
        layers = self._of_members(members, gis_files, origin, unread)
        if not layers:
            layers = self._of_members(members, tables, origin, unread)
        elif tables:  # beside a GIS file, most are notes or copies of it
            self.contents.warnings.append(f"{origin}: files not read: {listed(tables)}.")
        if not layers and unread:
            raise unread[0]
        if not layers:
            raise ScenarioError(
                f"{origin}: an archive with no layer in it ({listed(members) or 'nothing'}). "
                f"It needs {READ}."
            )
        self.contents.warnings += map(str, unread)
        return layers

    def _of_members(
        self, members: Mapping[str, bytes], names: list[str], origin: str, unread: list[NotRead]
    ) -> list[Layer]:
        folded, layers = {name.casefold(): data for name, data in members.items()}, []
        for name in names:
            beside = partial(_beside, folded, name)
            try:
                found = self.layers(members[name], f"{origin}, {name}", beside)
            except NotRead as error:
                unread.append(error)
                continue
            for layer in found:
                layer.title = layer.title or PurePosixPath(name).stem
            layers += found
        return layers


def _beside(folded: Mapping[str, bytes], name: str, suffix: str) -> bytes | None:
    return folded.get((name.rpartition(".")[0] + suffix).casefold())


def _ending(members: Mapping[str, bytes], suffixes: tuple[str, ...]) -> list[str]:
    return [name for name in members if name.lower().endswith(suffixes)]
