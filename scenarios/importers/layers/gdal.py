"""Shapefiles and GeoPackages, which GDAL reads."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError, shown
from scenarios.importers.layers.features import Feature, Layer, Options, shapes_of
from scenarios.reading.text import decode

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
NO_CODE_PAGE = (b"\x00", b"\x57")  # in a .dbf's header: none, and "this computer's"
SETTINGS = {
    "SHAPE_RESTORE_SHX": True,
    "OGR_ARC_STEPSIZE": "0.1",  # degrees. By default a chord cuts 3 m into an arc of 5 km radius
}


def read_shapefile(parts: Mapping[str, bytes], origin: str, options: Options) -> list[Layer]:
    """`parts` has the files by their suffixes."""
    encoding, notes, table = options.encoding, [], parts.get(".dbf")
    if table is None:
        notes.append(f"{origin} has no .dbf beside it, and so no names.")
    elif not (encoding or ".cpg" in parts) and (options.code_page or table[29:30] in NO_CODE_PAGE):
        records = b" " + table[int.from_bytes(table[8:10], "little") :].replace(b"\0", b" ")
        text = decode(records, origin, code_page=options.code_page)
        encoding, notes = text.encoding, text.warnings(origin)
    (layer,) = _read(parts, ".shp", origin, "Shapefile", encoding)
    layer.origin, layer.title, layer.warnings = origin, "", layer.warnings + notes
    return [layer]


def read_geopackage(parts: Mapping[str, bytes], origin: str) -> list[Layer]:
    return _read(parts, ".gpkg", origin, "GeoPackage")


def _read(
    parts: Mapping[str, bytes], suffix: str, origin: str, kind: str, encoding: str | None = None
) -> list[Layer]:
    """The layers of a copy: GDAL reads meaning into a path, and may write beside a file."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with tempfile.TemporaryDirectory() as folder, _settings():
        for each, data in parts.items():
            Path(folder, f"layer{each}").write_bytes(data)
        path = Path(folder, f"layer{suffix}")
        try:
            return [
                _layer(path, title, f"{origin}, layer {shown(title)}", kind, encoding)
                for title, geometry in pyogrio.list_layers(path).tolist()
                if geometry
            ]
        except (DataSourceError, DataLayerError, UnicodeError, LookupError) as error:
            reason = str(error).replace(str(path), origin).partition(";")[0].rstrip(".")
            remedy = ", or pass the right --encoding" if suffix == ".shp" else ""
            raise ScenarioError(
                f"{origin}: does not open as {kind}: {reason}. Export it again{remedy}."
            ) from None


@contextmanager
def _settings() -> Iterator[None]:
    import pyogrio

    before = {key: pyogrio.get_gdal_config_option(key) for key in SETTINGS}
    pyogrio.set_gdal_config_options(SETTINGS)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _layer(path: Path, title: str, origin: str, kind: str, encoding: str | None) -> Layer:
    import shapely
    from pyogrio.raw import read

    with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as said:
        found = read(path, layer=title, encoding=encoding, datetime_as_string=True)
    facts, _, blobs, columns = found
    keys, crs = facts["fields"].tolist(), _real(facts["crs"])
    values = zip(*(each.tolist() for each in columns), strict=True) if keys else [()] * len(blobs)
    features: list[Feature] = []
    for blob, geometry, row in zip(blobs, shapely.from_wkb(blobs, "fix"), values, strict=True):
        feature = Feature(f"feature {len(features) + 1}", dict(zip(keys, row, strict=True)))
        feature.shapes, feature.crs = list(shapes_of(geometry)), crs
        if blob is not None and geometry is None:
            feature.absence, feature.is_damaged = "has a geometry that cannot be read", True
        features.append(feature)
    notes = [f"{origin}: {each.message}" for each in said if each.category is RuntimeWarning]
    return Layer(origin, kind, features, title=title, warnings=list(dict.fromkeys(notes))[:3])


def _real(crs: Any) -> str | None:
    """A GeoPackage with no system names a placeholder."""
    return None if not crs or "Undefined " in crs[:40] else str(crs)
