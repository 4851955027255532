"""What kind of raster a file is, and the few files that GDAL may see when it opens one.

GDAL is never given a user's path. It can follow addresses in virtual rasters and in overview and
mask files, so the driver is chosen here, from the contents, and all other files are hidden.
"""

import gzip
import io
import re
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import rasterio
from rasterio.abc import FileContainer
from rasterio.io import MemoryFile

from scenarios.errors import ScenarioError
from scenarios.terrain.ascii_grid import is_ascii_grid, tidied_grid

MAX_UNPACKED_BYTES = 500_000_000  # of what must be held whole: a packed file, or an ASCII grid
FORMATS = "a GeoTIFF, an SRTM .hgt, a DTED tile or an ASCII grid, or a zip of those"
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HGT_BYTES = {2 * rows * columns for rows, columns in ((1201, 1201), (3601, 3601), (3601, 1801))}
HGT_CORNER = re.compile(r"[NS]\d\d[EW]\d\d\d(?!\d)", re.IGNORECASE)
# What else is in the zips of ASTER, ALOS, NASADEM and Copernicus.
NOT_HEIGHTS = re.compile(
    r"(_(num|msk|stk|edm|flm|hem|wbm)\.tiff?|\.(num|swb|ovr|msk))$|(^|/)(\.|__MACOSX)", re.I
)
Opener = Callable[[], IO[bytes]]


class Source(NamedTuple):
    """One raster."""

    label: str  # for messages
    driver: str
    name: str  # under which GDAL sees it
    files: dict[str, Opener]  # by such names: it, and those that say where it lies

    def read(self, name: str) -> bytes:
        with self.files[name]() as file:
            return _whole(file, self.label)

    def world_file(self) -> Any:
        """The transform in a .tfw beside it, if there is one."""
        for name in {"tile.tfw", "tile.wld"} & set(self.files):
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
        return path.strip("/") == "map"

    def ls(self, path: str) -> list[str]:
        return list(self._files)

    def size(self, path: str) -> int:
        with self.open(path) as file:
            return file.seek(0, io.SEEK_END)

    def mtime(self, path: str) -> int:
        return 0

    def rm(self, path: str) -> None:
        raise PermissionError(path)


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    """A rasterio dataset."""
    if source.driver != "AAIGrid":
        with rasterio.open(
            f"map/{source.name}", driver=source.driver, opener=Shelf(source)
        ) as raster:
            yield raster
        return
    # Through an opener GDAL stops short at the end of a text file, and would drop the decimals.
    with ExitStack() as stack:
        folder = uuid.uuid4().hex
        files = {
            name: stack.enter_context(MemoryFile(source.read(name), folder, name))
            for name in source.files
        }
        yield stack.enter_context(files[source.name].open(driver=source.driver))


def sources(path: Path) -> Iterator[Source]:
    """The raster in a file, or each of those in a zip."""
    try:
        with path.open("rb") as file:
            mark = file.read(4)
        if mark == b"PK\3\4":
            yield from _zipped(path)
            return
        opener: Opener = _reader(path)
        if mark.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                opener = partial(io.BytesIO, _whole(packed, path))

        def beside(name: str) -> Opener | None:
            other = path.with_name(name)
            return _reader(other) if other.is_file() else None

        if not (source := _identified(path, None, opener, beside)):
            raise ScenarioError(f"{path}: not an elevation raster. Give {FORMATS}.")
        yield source
    except FileNotFoundError:
        raise ScenarioError(f"{path}: no such elevation file. Check terrain.file.") from None
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ScenarioError(
            f"{path}: cannot be unpacked ({error}). Download it again, or unpack it yourself."
        ) from None
    except OSError as error:
        raise ScenarioError(
            f"{path}: cannot be read: {error.strerror}. Give the path of {FORMATS}."
        ) from None


def _reader(path: Path) -> Opener:
    return lambda: path.open("rb")


def _zipped(path: Path) -> Iterator[Source]:
    found = 0
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not NOT_HEIGHTS.search(name)]

        def unpacked(member: PurePosixPath, name: str) -> Opener | None:
            if (wanted := str(member.with_name(name))) not in names:
                return None
            with archive.open(wanted) as packed:
                return partial(io.BytesIO, _whole(packed, f"{path} ({wanted})"))

        for member in map(PurePosixPath, names):
            opener = unpacked(member, member.name)
            if opener and (source := _identified(path, member, opener, partial(unpacked, member))):
                found += 1
                yield source
    if not found:
        raise ScenarioError(f"{path}: this zip holds no elevation raster. Give {FORMATS}.")


def _whole(file: IO[bytes] | gzip.GzipFile, label: object) -> bytes:
    if len(data := file.read(MAX_UNPACKED_BYTES + 1)) > MAX_UNPACKED_BYTES:
        raise ScenarioError(
            f"{label}: past the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB for a packed raster or an "
            "ASCII grid. Save it as a GeoTIFF, which may be of any size."
        )
    return data


def _identified(
    path: Path, member: PurePosixPath | None, opener: Opener, beside: Callable[[str], Opener | None]
) -> Source | None:
    """`member` is its place in the file, if that is a zip."""
    label, name = (f"{path} ({member})", member.name) if member else (str(path), path.name)
    with opener() as file:
        head, size = file.read(1024), file.seek(0, io.SEEK_END)
    if head[:4] in TIFF_MARKS:
        driver, alias = "GTiff", "tile.tif"
    elif b"UHL1" in (head[:4], head[80:84], head[160:164]):
        driver, alias = "DTED", "tile.dt1"
    elif is_ascii_grid(head):
        driver, alias = "AAIGrid", "tile.asc"
        with opener() as file:
            opener = partial(io.BytesIO, tidied_grid(_whole(file, label), label))
    elif size in HGT_BYTES:
        driver, alias = "SRTMHGT", f"{_hgt_corner(label, name, path.name)}.hgt"
    elif b"<VRTDataset" in head:
        raise ScenarioError(
            f"{label}: a virtual raster (VRT), which only names other files, and is not read. "
            "List the tiles themselves in terrain.file."
        )
    elif name.lower().endswith(".hgt"):
        raise ScenarioError(
            f"{label}: not a whole SRTM tile, with its {size:,} bytes. Download it again."
        )
    else:
        return None
    stem, files = name.rpartition(".")[0] or name, {alias: opener}
    for ending in ("prj", "tfw", "wld"):
        if other := beside(f"{stem}.{ending}") or beside(f"{stem}.{ending.upper()}"):
            files[f"tile.{ending}"] = other
    if other := beside(f"{name}.aux.xml"):
        files[f"{alias}.aux.xml"] = other
    return Source(label, driver, alias, files)


def _hgt_corner(label: str, name: str, outer_name: str) -> str:
    """From the tile's own name or, failing that, its zip's."""
    if not (corner := HGT_CORNER.search(name) or HGT_CORNER.search(outer_name)):
        raise ScenarioError(
            f"{label}: only its name says where an SRTM tile lies. Put its south-west corner "
            "back in the name, as in N42E001.hgt."
        )
    return corner[0].upper()
