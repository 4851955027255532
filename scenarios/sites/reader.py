"""Reads a file of sites in whichever format it is, and brings it to WGS 84 or plain metres."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Callable

from scenarios.errors import ScenarioError, shown
from scenarios.files import StrPath, read_bytes
from scenarios.layers.geojson import read_geojson, read_kml
from scenarios.layers.tables.rows import read_delimited
from scenarios.reading.text import decode
from scenarios.sites.survey import MAX_FILE_BYTES, Columns, Site, Survey


def read_sites(
    path: StrPath, columns: Columns, crs: str | None = None, encoding: str | None = None
) -> Survey:
    origin, data = str(path), read_bytes(path, "sites", MAX_FILE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        data = _kml_inside(data, origin)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data, re.IGNORECASE)
    text = decode(data, origin, encoding or (declared[1].decode() if declared else None))
    match text.content.lstrip()[:1]:
        case "{":
            survey = read_geojson(text.content, origin, columns.name)
        case "<":
            survey = read_kml(text.content, origin, columns.name)
        case _:
            survey = read_delimited(text.content, origin, columns, has_crs=crs is not None)
    survey.understood.insert(0, f"Encoding: {text.encoding}")
    if text.guessed:
        survey.warnings.append(
            f"{origin} does not say its encoding, and was read as {text.encoding}. "
            "If the names look wrong, pass --encoding."
        )
    if system := crs or survey.crs:
        _map_sites(survey, _to_wgs84(system))
        survey.in_degrees = True
        survey.understood.append(f"Converted from {system} to WGS 84")
    _map_sites(survey, lambda site: _checked(site, survey.in_degrees, origin))
    return survey


def _kml_inside(data: bytes, origin: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            member = next(
                each for each in archive.infolist() if each.filename.lower().endswith(".kml")
            )
            if member.file_size > MAX_FILE_BYTES:
                raise ScenarioError(
                    f"{origin}: its KML is past the limit of {MAX_FILE_BYTES / 1e6:g} MB. "
                    "Export fewer sites."
                )
            return archive.read(member)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, StopIteration):
        raise ScenarioError(
            f"{origin}: a workbook, or an archive without KML. Save the sites as CSV, "
            "GeoJSON or KML."
        ) from None


def _map_sites(survey: Survey, change: Callable[[Site], Site]) -> None:
    survey.sites = [change(site) for site in survey.sites]
    survey.connections = [
        each._replace(source=change(each.source), destination=change(each.destination))
        for each in survey.connections
    ]
    survey.areas = [
        area._replace(corners=[change(corner) for corner in area.corners]) for area in survey.areas
    ]


def _to_wgs84(crs: str) -> Callable[[Site], Site]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise ScenarioError(
            f"--crs {shown(crs)}: not a known coordinate system. Use a code such as EPSG:32631."
        ) from None

    def convert(site: Site) -> Site:
        x, y = transformer.transform(site.x, site.y)
        return site._replace(x=x, y=y)

    return convert


def _checked(site: Site, in_degrees: bool, origin: str) -> Site:
    """Rounded to about a centimetre, so that one site saved in two formats is one point."""
    if not math.isfinite(site.x + site.y) or (
        in_degrees and not (-180 <= site.x <= 360 and abs(site.y) <= 90)
    ):
        raise ScenarioError(
            f"{origin}, {site.where}: longitude {site.x:g}, "
            f"latitude {site.y:g} is not on the Earth. "
            "Check the order of the two; for projected coordinates pass the right --crs."
        )
    digits = 7 if in_degrees else 3
    x = site.x - 360 if in_degrees and site.x > 180 else site.x
    return site._replace(
        name=site.name[:200], x=round(x, digits) + 0.0, y=round(site.y, digits) + 0.0
    )
