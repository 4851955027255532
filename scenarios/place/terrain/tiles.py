"""One raster: where it lies, and the heights in a window of it, in metres."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np
import pyproj
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import MemoryFile
from rasterio.windows import Window

from scenarios.arrays import Floats
from scenarios.errors import ScenarioError, shown
from scenarios.place.geography import LatLon
from scenarios.place.terrain.formats import may_be_shading, require_no_picture, sources
from scenarios.place.terrain.opening import Source, damaged, opened
from scenarios.place.terrain.settings import HIGHEST_M, LOWEST_M, SAMPLE, Terrain
from scenarios.place.terrain.units import lone_marks, upward_unit_m
from scenarios.place.terrain.water import remove_filler_zeros
from scenarios.reading.datums import rough_datum_warning

DEEPEST_SEA_M = -11_000.0


class Tile:
    def __init__(
        self, source: Source, raster: Any, terrain: Terrain, origin: LatLon, mask: Any = None
    ) -> None:
        self.label, self._raster, self._origin = source.label, raster, origin
        self.shape: tuple[int, int] = raster.shape
        self.warnings = list(source.warnings)
        self._mask = mask
        self._lowest_m = LOWEST_M if terrain.water_level_m is None else DEEPEST_SEA_M
        self._alphas = [i for i in raster.indexes[1:] if raster.colorinterp[i - 1].name == "alpha"]
        world_file = source.world_file()
        is_placed = not (raster.transform.is_identity and world_file)
        self._transform = raster.transform if is_placed else world_file
        self._require_heights()
        self._affine = np.reshape(self._transform[:6], (2, 3))
        self._corners = self._affine @ [[0, raster.width], [0, raster.height], [1, 1]]  # (xy, 2)
        self.crs = self._crs(terrain.crs)
        self._unit_m, warnings = upward_unit_m(
            self.label, raster, self.crs, source.headers(), terrain.vertical_unit
        )
        self.warnings += warnings
        if rough := rough_datum_warning(self.crs, origin.lat, origin.lon):
            self.warnings.append(f"{self.label}: {rough}")
        self._from_degrees = pyproj.Transformer.from_crs(4326, self.crs.to_2d(), always_xy=True)

    def cells(self, points_m: Floats) -> Floats:
        """(point, column or row) of points in the scenario's metres. Centres are whole numbers."""
        lat, lon = self._origin.to_degrees(points_m)
        x, y = self._from_degrees.transform(lon, lat)
        if self.crs.is_geographic:  # the turn of the Earth that is nearest to this tile
            x = x + 360 * np.round((self._corners[0].mean() - x) / 360)
        offsets = np.stack([x, y], axis=-1) - self._affine[:, 2]
        with np.errstate(invalid="ignore"):
            return offsets @ np.linalg.inv(self._affine[:, :2]).T - 0.5

    def extent(self) -> str:
        """The latitudes and longitudes that the tile covers, for messages."""
        x, y = self._corners
        lon, lat = self._from_degrees.transform(x, y, direction="INVERSE")
        south, north = sorted(lat)
        return f"latitudes {south:.3f} to {north:.3f}, longitudes {lon[0]:.3f} to {lon[1]:.3f}"

    def heights_m(self, first: Any, end: Any) -> Floats:
        """The heights from the cell `first`, a (column, row), to before `end`; NaN in voids."""
        raster = self._raster
        step_m = raster.scales[0] * self._unit_m
        with np.errstate(all="ignore"):
            heights_m = self._values(Window(*first, *np.subtract(end, first)))
            for mark in lone_marks(heights_m):
                # In a unit finer than feet, a cliff or a tower could well be that high.
                if mark == 9999 and (abs(step_m) < 0.3 or raster.scales[0] != 1):
                    self.warnings.append(
                        f"{self.label} has cells of 9999, which are taken as heights. If they "
                        "mean no data, say so: rio edit-info --nodata 9999 FILE."
                    )
                else:
                    heights_m[heights_m == mark] = np.nan
            heights_m *= step_m
            heights_m += raster.offsets[0] * self._unit_m
        heights_m[(heights_m < self._lowest_m) | (heights_m > 1e6)] = np.nan
        if (heights_m > HIGHEST_M).any():
            raise ScenarioError(
                f"{self.label}: has heights up to {np.nanmax(heights_m):,.0f} m, above any "
                'mountain. If they are feet, set terrain.vertical_unit = "ft".'
            )
        self.warnings += remove_filler_zeros(heights_m, self.label)
        return heights_m

    def _values(self, window: Window) -> Floats:
        """The stored values; NaN wherever the file marks a void. GDAL heeds only one such mark."""
        raster = self._raster
        try:
            stored = raster.read(1, window=window, masked=True)
            values = stored.astype(np.float32).filled(np.nan)
            for band in self._alphas:
                values[raster.read(band, window=window) == 0] = np.nan
        except RasterioError as error:
            raise damaged(self.label, error) from None
        if raster.nodata is not None:
            values[stored.data == raster.nodata] = np.nan
        if self._mask:
            try:
                values[self._mask.read(1, window=window) == 0] = np.nan
            except RasterioError as error:
                raise damaged(f"The mask (.msk) of {self.label}", error) from None
        return values

    def _require_heights(self) -> None:
        raster = self._raster
        require_no_picture(self.label, raster)
        if self._transform.is_identity or not self._transform.determinant:
            raise ScenarioError(
                f"{self.label}: does not say where its cells lie. Export it as a GeoTIFF, or put "
                "its world file (.tfw) beside it."
            )
        if min(raster.shape) < 2 or "complex" in raster.dtypes[0]:
            raise ScenarioError(f"{self.label}: not a grid of heights. Check terrain.file.")
        if self._mask and self._mask.shape != raster.shape:
            raise ScenarioError(
                f"{self.label}: has {raster.width:,} by {raster.height:,} cells, but its mask "
                f"(.msk) has {self._mask.width:,} by {self._mask.height:,}. Export both again, or "
                "remove the mask."
            )
        if may_be_shading(raster):
            self.warnings.append(
                f"{self.label} holds only values from 0 to 255. Check that they are heights, and "
                "not shaded relief."
            )
        if raster.count - len(self._alphas) > 1:
            self.warnings.append(f"{self.label} has {raster.count} bands; the first is used.")

    def _crs(self, given: str | None) -> pyproj.CRS:
        own = pyproj.CRS.from_wkt(self._raster.crs.to_wkt()) if self._raster.crs else None
        try:
            named = pyproj.CRS.from_user_input(given) if given else None
        except pyproj.exceptions.CRSError:
            problem = f"terrain.crs = {shown(given)}: unknown. Use a code such as EPSG:4326."
            raise ScenarioError(problem) from None
        usable = [crs for crs in (own, named) if crs and (crs.is_geographic or crs.is_projected)]
        if not usable:
            in_degrees = np.abs(self._corners).max() <= 361
            advice = (
                'Its coordinates look like degrees: if so, set terrain.crs = "EPSG:4326".'
                if in_degrees
                else 'Look it up where the file came from, and set terrain.crs = "EPSG:...".'
            )
            raise ScenarioError(
                f"{self.label}: names no coordinate system (CRS). {advice} On the command line, "
                f"that is --set terrain.crs=EPSG:{4326 if in_degrees else '...'}"
            )
        if not usable[0].to_2d().equals(usable[-1].to_2d(), ignore_axis_order=True):
            self.warnings.append(
                f"{self.label} names its own CRS, {shown(usable[0].name)}, so terrain.crs = "
                f"{shown(given)} is not used for it."
            )
        return usable[0]


def tiles(terrain: Terrain, origin: LatLon, warnings: list[str]) -> Generator[Tile, None, None]:
    """The tiles, each open until the next is asked for. `warnings` gains what a zip leaves out."""
    # Unless it is asked, GDAL drops the vertical part of an older GeoTIFF's coordinate system.
    with _offline(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True), catch_warnings():
        simplefilter("ignore", NotGeoreferencedWarning)
        for file in dict.fromkeys(terrain.files):
            if file == SAMPLE:
                with _sample() as raster:
                    yield Tile(Source(file, "GTiff", file, {}), raster, terrain, origin)
                continue
            for source in sources(Path(file), warnings):
                masking = opened(source.mask) if source.mask else nullcontext()
                with masking as mask, opened(source) as raster:
                    yield Tile(source, raster, terrain, origin, mask)


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ can be set to fetch the grids of a datum."""
    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(was_online)


def _sample_path(name: str) -> str:
    """Matplotlib is slow to import, so it is asked only if its data is not in the usual place."""
    spec = find_spec("matplotlib")
    if spec and spec.origin:
        usual = Path(spec.origin).parent / "mpl-data" / "sample_data" / name
        if usual.is_file():
            return str(usual)
    from matplotlib.cbook import get_sample_data

    return str(get_sample_data(name, asfileobj=False))


@contextmanager
def _sample() -> Iterator[Any]:
    """The Jacksboro fault in Tennessee, in cells of three arc seconds."""
    with np.load(_sample_path("jacksboro_fault_dem.npz")) as sample:
        heights_m, side = sample["elevation"], float(sample["dx"])
        west, north = float(sample["xmin"]), float(max(sample["ymin"], sample["ymax"]))
    rows, columns = heights_m.shape
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(side, 0, west, 0, -side, north)}
    with MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, 1, dtype=heights_m.dtype, **place) as raster:
            raster.write(heights_m, 1)
        with memory.open() as raster:
            yield raster
