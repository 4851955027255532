"""A coverage map as a GeoTIFF, and as a picture that Google Earth drapes over the ground."""

import io
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from optimizer import Plan
from optimizer.coverage import NOBODY
from scenarios.arrays import Floats
from scenarios.files import replacing
from scenarios.place.geography import LatLon
from scenarios.place.outlines import short_way_deg
from sim.outputs.cells import BANDS, Cells, Grid, Pixels
from sim.outputs.export.layers import add, kml_document, kml_text

MOST_PIXELS = 2048  # on a side: phones cut a larger picture down, or refuse it
LEAST_MARGIN_DB = -300.0
PICTURE = "coverage.png"


def write_geotiff(cells: Cells, origin: LatLon | None, path: Path) -> None:
    """In the plan's own projection, so that no cell is resampled."""
    from rasterio import Affine, MemoryFile

    grid, found, base = cells.grid, cells.found, cells.chains.base
    relays = np.where(found.station == base, 0, found.station + 1)
    bands = {
        "margin_db": found.margin_db.clip(LEAST_MARGIN_DB),
        "relay": np.where(found.station == NOBODY, -1, relays),
        "rate_bps": found.rate_bps,
        "doubtful": found.doubtful,
    }
    layout = {
        "width": grid.columns,
        "height": grid.rows,
        "transform": Affine(grid.cell_m, 0, grid.west_m, 0, -grid.cell_m, grid.north_m),
        "crs": origin and origin.crs,
    }
    storage = {"dtype": "float32", "nodata": np.nan, "compress": "deflate", "interleave": "band"}
    with MemoryFile() as memory, replacing(path) as temporary:
        with memory.open(driver="GTiff", count=len(bands), **layout, **storage) as file:
            for number, (name, values) in enumerate(bands.items(), 1):
                known = np.where(np.isnan(found.margin_db), np.nan, values.astype(np.float32))
                file.write(cells.shaped(known), number)
                file.set_band_description(number, name)
        temporary.write_bytes(memory.getbuffer())


def write_kmz(plan: Plan, cells: Cells, origin: LatLon, path: Path) -> None:
    """With the plan's nodes and links. What is not covered is left clear."""
    picture, edges_deg = _in_degrees(cells.pixels(np.inf, lost_opacity=0), cells.grid, origin)
    root = kml_document(plan, origin)
    overlay = add(root[0], "GroundOverlay")
    add(overlay, "name", "Coverage")
    add(
        overlay,
        "description",
        f"From light green, with a margin of 0 dB, to blue, with over {max(BANDS)} dB. Orange is "
        "doubtful: it is reached only out of sight.",
    )
    add(add(overlay, "Icon"), "href", PICTURE)
    box: ElementTree.Element = add(overlay, "LatLonBox")
    for side, angle in edges_deg.items():
        add(box, side, f"{angle:.8f}")
    Image.fromarray(picture).save(png := io.BytesIO(), "PNG")
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as kmz:
        kmz.writestr("doc.kml", kml_text(root))
        kmz.writestr(PICTURE, png.getvalue())


def _in_degrees(pixels: Pixels, grid: Grid, origin: LatLon) -> tuple[Pixels, dict[str, float]]:
    """The picture on an even grid of latitudes and longitudes, and that grid's edges."""
    rim_m = np.stack(
        np.meshgrid(*np.linspace(grid.box_m[0], grid.box_m[1], 17).T), axis=-1
    ).reshape(-1, 2)
    lat, lon = origin.to_degrees(rim_m)
    lon = lon[0] + short_way_deg(lon - lon[0])  # the east edge may run on past 180°
    edges = {"north": lat.max(), "south": lat.min(), "east": lon.max(), "west": lon.min()}
    scale = min(MOST_PIXELS / max(grid.rows, grid.columns), 2)

    def middles(first: float, last: float, cells: int) -> Floats:
        return np.linspace(first, last, 2 * max(int(scale * cells), 1) + 1)[1::2]

    lons, lats = np.meshgrid(
        middles(edges["west"], edges["east"], grid.columns),
        middles(edges["north"], edges["south"], grid.rows),
    )
    x_m, y_m = origin.to_metres(lats, lons).transpose(2, 0, 1)
    framed = np.pad(pixels, ((1, 1), (1, 1), (0, 0)))
    row = ((grid.north_m - y_m) // grid.cell_m + 1).clip(0, grid.rows + 1).astype(int)
    column = ((x_m - grid.west_m) // grid.cell_m + 1).clip(0, grid.columns + 1).astype(int)
    return framed[row, column], edges
