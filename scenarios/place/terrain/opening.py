"""Opens a raster so that GDAL sees nothing but its own few files.

GDAL is never given a user's path. It can follow addresses in virtual rasters and in overview and
mask files, so the driver is chosen for it, and all other files are hidden. A mask is opened as a
raster of its own. A file that holds a link to another is refused before any cell is read.
"""

import gzip
import io
import re
import struct
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np
import pyproj
import rasterio
from rasterio.abc import FileContainer
from rasterio.errors import CRSError, RasterioError
from rasterio.io import MemoryFile

from scenarios.errors import ScenarioError, listed

MAX_UNPACKED_BYTES = 500_000_000  # of what must be held whole
# Through an opener GDAL stops short at the end of a text file, a .prj too, and opens no netCDF.
HELD_WHOLE = ("AAIGrid", "EHdr", "USGSDEM", "netCDF")
HEIGHT_WORD = re.compile(r"(?<![a-z])(d[esgt]m|elev[a-z]*|heights?|topo|altitude|z)(?![a-z])", re.I)
Opener = Callable[[], IO[bytes]]


class NoHeights(ScenarioError):
    """A file that cannot serve as ground. A zip may hold one beside its heights."""


class Source(NamedTuple):
    """One raster."""

    label: str  # for messages
    driver: str
    name: str  # under which GDAL sees it
    files: dict[str, Opener]  # by such names: it, and those that say where it lies
    mask: "Source | None" = None
    warnings: tuple[str, ...] = ()

    def read(self, name: str) -> bytes:
        with self.files[name]() as file:
            return whole(file, self.label)

    def headers(self) -> str:
        """The text of the .prj and the .hdr beside it."""
        names = sorted({"tile.prj", "tile.hdr"} & set(self.files))
        return "\n".join(self.read(name).decode("utf-8-sig", "replace") for name in names)

    def world_file(self) -> Any:
        """The transform in a .tfw beside it, if there is one."""
        for name in sorted({"tile.tfw", "tile.wld"} & set(self.files)):
            words = self.read(name).decode("utf-8-sig", "replace").replace(",", ".").split()
            with suppress(ValueError):
                a, d, b, e, x, y = map(float, words)  # x and y are the first cell's centre
                return rasterio.Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
        return None


class Shelf(FileContainer):
    """A folder, as GDAL sees it, with nothing in it but a source's files."""

    def __init__(self, source: Source) -> None:
        self._files = source.files

    def open(self, path: str, mode: str = "r", **_: Any) -> IO[bytes]:
        if not self.isfile(path) or mode not in ("r", "rb"):
            raise FileNotFoundError(path)
        return self._files[PurePosixPath(path).name]()

    def isfile(self, path: str) -> bool:
        return PurePosixPath(path).name in self._files

    def isdir(self, path: str) -> bool:
        return path.strip("/") == "shelf"

    def ls(self, path: str) -> list[str]:
        return list(self._files)

    def size(self, path: str) -> int:
        with self.open(path) as file:
            return file.seek(0, io.SEEK_END)

    def mtime(self, path: str) -> int:
        return 0

    def rm(self, path: str) -> None:
        raise PermissionError(path)


def whole(file: IO[bytes] | gzip.GzipFile, label: object) -> bytes:
    if len(data := file.read(MAX_UNPACKED_BYTES + 1)) > MAX_UNPACKED_BYTES:
        raise ScenarioError(
            f"{label}: past the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB for a raster that "
            "must be read whole. Unpack it, and save it as a GeoTIFF, which may be of any size: "
            "gdal_translate IN OUT.tif."
        )
    return data


def damaged(label: str, error: object) -> ScenarioError:
    reason = str(getattr(error, "__cause__", None) or error).rpartition("/")[2]
    return ScenarioError(f"{label}: a damaged raster ({reason}). Download or export it again.")


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    """A rasterio dataset."""
    try:
        _require_no_links(source)
        with ExitStack() as stack:
            raster = _dataset(source, stack)
            if "OVERVIEW_FILE" in {key.upper() for key in raster.tags(ns="OVERVIEWS")}:
                raise ScenarioError(
                    f"{source.label}: names another file for its overviews, and no such link is "
                    "followed. Save it again without one."
                )
            if source.driver in ("EHdr", "ENVI"):
                _require_all_cells(source, raster)
            yield raster
    except (RasterioError, CRSError, pyproj.exceptions.ProjError, UnicodeError) as error:
        raise damaged(source.label, error) from None


def _dataset(source: Source, stack: ExitStack) -> Any:
    path, keys = f"shelf/{source.name}", {"driver": source.driver, "opener": Shelf(source)}
    if source.driver in HELD_WHOLE:
        folder = uuid.uuid4().hex
        for name in source.files:
            stack.enter_context(MemoryFile(source.read(name), folder, name))
        path, keys = f"/vsimem/{folder}/{source.name}", {"driver": source.driver}
    try:
        raster = stack.enter_context(rasterio.open(path, **keys))
    except RasterioError:
        if source.driver != "GPKG":
            raise
        raise NoHeights(
            f"{source.label}: a GeoPackage that holds no raster, or is damaged. Give a grid of "
            "heights; gdal_grid makes one from points."
        ) from None
    if raster.count:
        return raster
    layer = _layer_of_heights(source, raster)
    if source.driver == "GPKG":
        return stack.enter_context(rasterio.open(path, TABLE=layer, **keys))
    return stack.enter_context(rasterio.open(f'NETCDF:"{path}":{layer}', **keys))


def _layer_of_heights(source: Source, raster: Any) -> str:
    """The name of the layer that holds the heights, in a netCDF or a GeoPackage with several."""
    layers = [name.rpartition(":")[2] for name in raster.subdatasets]
    likely = [layer for layer in layers if HEIGHT_WORD.search(layer)]
    if len(likely) == 1 and re.fullmatch(r"[\w/ .-]+", likely[0]):
        return likely[0]
    raise NoHeights(
        f"{source.label}: has the layers {listed(layers) or 'of no raster'}, and it is not clear "
        f"which holds the heights. Take that one out: gdal_translate {source.driver.upper()}:IN:"
        "LAYER OUT.tif."
    )


def _require_all_cells(source: Source, raster: Any) -> None:
    """GDAL may take the missing end of a raw file for zeros."""
    header = raster.tags(ns="ENVI")
    wanted = raster.count * raster.width * raster.height * np.dtype(raster.dtypes[0]).itemsize
    if header.get("header_offset", "").isdecimal():
        wanted += int(header["header_offset"])
    if (size := Shelf(source).size(source.name)) < wanted and header.get("file_compression") != "1":
        raise damaged(source.label, f"{size:,} bytes, where its .hdr calls for {wanted:,}")


def _require_no_links(source: Source) -> None:
    """Two formats can keep their cells in any other file, which their libraries would open."""
    if not (has_links := {"HFA": _erdas_has_links, "netCDF": _hdf_has_links}.get(source.driver)):
        return
    try:
        with source.files[source.name]() as file:
            is_linked = has_links(file)
    except (struct.error, OSError, RuntimeError, KeyError, ValueError):
        raise damaged(source.label, "its table of contents cannot be read") from None
    if is_linked:
        raise ScenarioError(
            f"{source.label}: keeps data in another file, and no such link is followed. If you "
            "trust it, make one file of it: gdal_translate IN OUT.tif."
        )


def _erdas_has_links(file: IO[bytes]) -> bool:
    """Walks the tree of entries, for one that names a spill file (.ige)."""

    def fields(offset: int, layout: str) -> tuple[Any, ...]:
        file.seek(offset)
        return struct.unpack(layout, file.read(struct.calcsize(layout)))

    (header,) = fields(16, "<I")
    waiting, seen = set(fields(header + 8, "<I")), {0}
    while waiting := waiting - seen:
        seen.add(entry := waiting.pop())
        sibling, child, name = fields(entry, "<I8xI8x64s")
        if name.lower().startswith(b"externalrasterdms"):
            return True
        waiting |= {sibling, child}
    return False


def _hdf_has_links(file: IO[bytes]) -> bool:
    """Whether a netCDF links to another file. Only netCDF-4, which is HDF5 inside, can."""
    if file.read(3) == b"CDF":
        return False
    import h5py

    with h5py.File(file) as hdf:
        links: dict[bytes, int] = {}
        hdf.id.links.visit(lambda name, link: links.update({name: link.type}), info=True)
        if set(links.values()) - {h5py.h5l.TYPE_HARD}:
            return True
        items = (hdf[name] for name in links)
        return any(isinstance(i, h5py.Dataset) and (i.external or i.is_virtual) for i in items)
