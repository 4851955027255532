"""Files of places as other programs write them, and the import verb on them."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio.raw
import shapely

import scenarios

INPUTS = Path(__file__).parent / "scenarios" / "inputs"


def saved(content, name="file"):
    if isinstance(content, Path):
        return content
    if isinstance(content, dict | list):
        content = json.dumps(content)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def run_import(cli, content, *options):
    """The outcome, and the scenario as its file is loaded."""
    outcome = cli("import", saved(content), "--uavs", 1, "--out", "s.toml", "--force", *options)
    return outcome, scenarios.load("s.toml") if outcome.status == 0 else None


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def gis_file(path, shapes, crs="EPSG:4326", key="name", **options):
    """`shapes` maps names to shapely geometries."""
    kind = next(shape.geom_type for shape in shapes.values() if shape)
    names, blobs = np.array(list(shapes), object), shapely.to_wkb(list(shapes.values()))
    pyogrio.raw.write(
        str(path), blobs, [names], [key], crs=crs, **{"geometry_type": kind} | options
    )
    return Path(path)


def shapefile_parts(shapes, without=(), **options):
    gis_file("parts.shp", shapes, **options)
    files = Path().glob("parts.*")
    return {f"data/{file.name}": file.read_bytes() for file in files if file.suffix not in without}


def feature(geometry, name=None, **properties):
    return {"type": "Feature", "properties": {"name": name, **properties}, "geometry": geometry}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


def kml(*placemarks):
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{"".join(placemarks)}</Folder></kml>'
    )
