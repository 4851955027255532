"""What kind of raster a file is, which files belong to it, and which in a zip hold heights.

The driver is chosen here, from the contents, and never by GDAL: `opening.py` says why.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from scenarios.errors import ScenarioError, listed
from scenarios.place.terrain.ascii_grid import is_ascii_grid, tidied_grid
from scenarios.place.terrain.opening import HEIGHT_WORD, NoHeights, Opener, Source, opened, whole
from scenarios.place.terrain.xyz_grid import is_xyz, raw_grid
from scenarios.reading.formats import binary_format
from scenarios.reading.text import decode

FORMATS = (
    "a GeoTIFF, SRTM .hgt, DTED, ASCII grid, XYZ, ERDAS .img, BIL or FLT with its .hdr, netCDF, "
    "USGS DEM or GeoPackage, or a zip of those"
)
TIFF = rb"II[*+]\0|MM\0[*+]"
DRIVERS = {  # how a file starts, and the ending that GDAL expects
    "GTiff": (TIFF, "tif"),
    "DTED": (rb"(.{80}){0,2}UHL1", "dt1"),
    "HFA": (rb"EHFA_HEADER_TAG", "img"),
    "netCDF": (rb"CDF[\x01\x02]|\x89HDF", "nc"),
    "GPKG": (rb"SQLite format 3\0.{52}GP", "gpkg"),
    "USGSDEM": (rb"[^\0]{150} {5}[14]( {5}[0-3]| -9999)", "dem"),
}
CONVERT = "Convert it: gdal_translate IN OUT.tif."
ARCINFO = "an ArcInfo grid, which is not read. Convert it: gdal_translate FOLDER/hdr.adf OUT.tif."
NOT_READ = {  # by how a file starts
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": f"a JPEG 2000 raster, which is not read. {CONVERT}",
    rb"GRIB...[\x01\x02]": f"a GRIB file, which is not read. {CONVERT}",
    rb"DS(AA|BB|RB)": f"a Surfer grid, which is not read. {CONVERT}",
    rb"north: *-?\d": f"a GRASS ASCII grid, which is not read. {CONVERT}",
    rb"\x0e\x03\x13\x01|\x89HDF": "an HDF file, which is not read. Find its heights with "
    "gdalinfo, and convert them: gdal_translate SUBDATASET OUT.tif.",
    rb"LASF": "a LAS or LAZ point cloud, and not a grid. Make one: pdal translate IN OUT.tif "
    "--writers.gdal.resolution=5 --writers.gdal.output_type=max.",
    rb"GRID1\.2\0": ARCINFO,
    rb".*<VRTDataset": "a virtual raster (VRT), which only names other files, and is not read. "
    "List the tiles themselves in terrain.file.",
}
HDF_ENDINGS = ("h5", "hdf5", "he5", "hdf", "bag")  # these start as a netCDF-4 does
RAW_ENDINGS = ("bil", "bip", "bsq", "flt")
VAGUE_ENDINGS = ("dem", "dat", "img", "raw", "bin", "envi", "")  # raw if they have a .hdr
HGT_BYTES = {2 * rows * columns for rows, columns in ((1201, 1201), (3601, 3601), (3601, 1801))}
HGT_CORNER = re.compile(r"[NS]\d\d[EW]\d\d\d(?!\d)", re.IGNORECASE)
# What else is in the zips of ASTER, ALOS, NASADEM and Copernicus.
NOT_HEIGHTS = re.compile(
    r"(_(num|msk|stk|edm|flm|hem|wbm|ql)\.tiff?|\.(num|swb|ovr|msk|aux|rrd))$|(^|/)(\.|__MACOSX)",
    re.IGNORECASE,
)
# These can also be part of a place's name, so they only count against a file that has a rival.
OTHER_LAYER = re.compile(
    r"(?<![a-z])(previews?|quicklooks?|browse|thumb(nail)?s?|aux(files|iliary)?|(hill)?shade[d]?|hs"
    r"|relief|colou?r|ortho|slope|aspect|curvature|roughness|intensity|density|count|(data|bit|mat"
    r"ch)?mask|matchtag|quality|qa|err(or)?|uncertainty|accuracy|std(dev)?|mad|source)(?![a-z])",
    re.IGNORECASE,
)
Beside = Callable[[str], Opener | None]  # opens a file in the same folder, by its name


def sources(path: Path, warnings: list[str]) -> Iterator[Source]:
    """The raster in a file, or each of those in a zip. What is left out is added to `warnings`."""

    def beside(name: str) -> Opener | None:
        other = path.with_name(name)
        return _reader(other) if other.is_file() else None

    try:
        if path.suffix.lower() == ".adf" or (path / "hdr.adf").is_file():
            raise ScenarioError(f"{path}: {ARCINFO}")
        with path.open("rb") as file:
            mark = file.read(4)
        if mark == b"PK\3\4":
            with zipfile.ZipFile(path) as archive:
                yield from _zipped(path, archive, warnings)
            return
        opener: Opener = _reader(path)
        if mark.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                opener = partial(io.BytesIO, whole(packed, path))
        if not (source := _identified(path, None, opener, beside)):
            with opener() as contents:
                kind = binary_format(contents.read(1024))
            what = f"{kind}, and not" if kind else "not"
            raise ScenarioError(f"{path}: {what} an elevation raster. Give {FORMATS}.")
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


def require_no_picture(label: str, raster: Any) -> None:
    is_rgb = raster.dtypes[0] == "uint8" and raster.count >= 3
    if is_rgb or raster.colorinterp[0].name in ("palette", "red"):
        problem = "a picture in colours, not heights. Export the raw elevation data."
        raise NoHeights(f"{label}: {problem}")


def may_be_shading(raster: Any) -> bool:
    return bool(raster.dtypes[0] == "uint8" and raster.scales[0] == 1)


def _reader(path: Path) -> Opener:
    return lambda: path.open("rb")


def _zipped(path: Path, archive: zipfile.ZipFile, warnings: list[str]) -> Iterator[Source]:
    """The rasters that look most like heights, by their names and then by their cells."""
    names = {str(PurePosixPath(name)): name for name in archive.namelist() if name[-1:] != "/"}

    def unpacked(member: PurePosixPath, name: str) -> Opener | None:
        if not (wanted := names.get(str(member.with_name(name)))):
            return None
        with archive.open(wanted) as packed:
            return partial(io.BytesIO, whole(packed, f"{path} ({wanted})"))

    candidates = [name for name in names if not NOT_HEIGHTS.search(name)]
    doubts = {name: len(OTHER_LAYER.findall(name)) for name in candidates}
    taken: dict[object, str] = {}  # by grid, since a second raster on one is another layer
    shadings, refusals, left_out = {}, [], []
    for name in sorted(doubts, key=lambda name: (doubts[name], not _is_named_for_heights(name))):
        member = PurePosixPath(name)
        try:
            opener = unpacked(member, member.name)
            source = opener and _identified(path, member, opener, partial(unpacked, member))
            if not source:
                continue
            if any(doubts[name] > doubts[other] for other in taken.values()):
                left_out.append(name)
                continue
            with opened(source) as raster:
                require_no_picture(source.label, raster)
                grid = raster.shape, source.world_file() or raster.transform, str(raster.crs)
                is_shading = may_be_shading(raster)
        except NoHeights as error:
            refusals.append(error)
            left_out.append(name)
            continue
        if is_shading:
            shadings[name] = source
        elif taken.setdefault(grid, name) == name:
            yield source
        else:
            left_out.append(name)
    # Values from 0 to 255 are heights only if there is nothing better, and no name speaks against.
    used = list(taken.values()) or [name for name in shadings if not doubts[name]]
    if not used:
        hint = f", only {listed(shadings)}" if shadings else ""
        empty = ScenarioError(f"{path}: this zip holds no elevation raster{hint}. Give {FORMATS}.")
        raise refusals[0] if refusals else empty
    yield from (shadings.pop(name) for name in used if name in shadings)
    if doubts[used[0]]:
        warnings.append(f"{path} ({used[0]}): by its name it may not hold heights. Check them.")
    if left_out := left_out + list(shadings):
        warnings.append(
            f"From {path}, the heights in {listed(used, most=3)} are used, and not "
            f"{listed(left_out)}. To use one of those, unpack it and give it by itself."
        )


def _is_named_for_heights(name: str) -> bool:
    return bool(HEIGHT_WORD.search(PurePosixPath(name).stem))


def _identified(
    path: Path, member: PurePosixPath | None, opener: Opener, beside: Beside
) -> Source | None:
    """The raster in a file, if it holds one. `member` is its place, if the file is a zip."""
    label, name = (f"{path} ({member})", member.name) if member else (str(path), path.name)
    plain = PurePosixPath(re.sub(r"(?i)(?<=.)\.gz$", "", name))
    ending = plain.suffix[1:].lower()

    def companion(*endings: str) -> Opener | None:
        stems = dict.fromkeys((plain.stem, plain.name, name))
        names = (f"{stem}.{e}" for end in endings for stem in stems for e in (end, end.upper()))
        return next(filter(None, map(beside, names)), None)

    with opener() as file:
        head, size = file.read(1024), file.seek(0, io.SEEK_END)
    driver = next((key for key, (start, _) in DRIVERS.items() if re.match(start, head, re.S)), None)
    files: dict[str, Opener] = {}
    if driver and not (driver == "netCDF" and ending in HDF_ENDINGS):
        alias = f"tile.{DRIVERS[driver][1]}"
    elif ending == "hdr":
        if member:
            return None
        raise ScenarioError(f"{label}: only a header. Give the .bil or .flt file beside it.")
    elif is_ascii_grid(head):
        driver, alias = "AAIGrid", "tile.asc"
        opener = partial(io.BytesIO, tidied_grid(_contents(opener, label), label))
    elif is_xyz(head) or (ending == "xyz" and head.strip()):
        driver, alias = "EHdr", "tile.flt"
        cells, text = raw_grid(_contents(opener, label), label)
        opener, files["tile.hdr"] = partial(io.BytesIO, cells), partial(io.BytesIO, text.encode())
    elif ending in RAW_ENDINGS + VAGUE_ENDINGS and (header := companion("hdr")):
        text = decode(_contents(header, label), f"The .hdr of {label}").content.lstrip()
        driver = "ENVI" if text.startswith("ENVI") else "EHdr"
        alias = f"tile.{ending if ending in RAW_ENDINGS else 'bil'}"
        files["tile.hdr"] = partial(io.BytesIO, f"{text}\n".encode())
    elif ending in RAW_ENDINGS:
        raise NoHeights(
            f"{label}: cannot be read without its header. Put {plain.stem}.hdr beside it."
        )
    elif size in HGT_BYTES:
        driver, alias = "SRTMHGT", f"{_hgt_corner(label, name, path.name)}.hgt"
    elif ending == "hgt":
        raise ScenarioError(
            f"{label}: not a whole SRTM tile, with its {size:,} bytes. Download it again."
        )
    else:
        for start, advice in NOT_READ.items():
            if re.match(start, head, re.S):
                raise NoHeights(f"{label}: {advice}")
        return None
    others = {
        "tile.prj": companion("prj"),
        "tile.tfw": companion("tfw") if driver == "GTiff" else None,
        "tile.wld": companion("wld", f"{ending[:1]}{ending[-1:]}w"),
        f"{alias}.aux.xml": beside(f"{name}.aux.xml") or beside(f"{plain}.aux.xml"),
    }
    files |= {alias: opener} | {key: other for key, other in others.items() if other}
    return _with_mask(Source(label, driver, alias, files), companion("msk"))


def _with_mask(source: Source, mask: Opener | None) -> Source:
    if not mask:
        return source
    label = f"The mask (.msk) of {source.label}"
    with mask() as file:
        if re.match(TIFF, file.read(4)):
            return source._replace(mask=Source(label, "GTiff", "tile.tif", {"tile.tif": mask}))
    return source._replace(warnings=(f"{label} is not a TIFF, and is not used.",))


def _contents(opener: Opener, label: str) -> bytes:
    with opener() as file:
        return whole(file, label)


def _hgt_corner(label: str, name: str, outer_name: str) -> str:
    """An SRTM tile's south-west corner, from its own name or, failing that, its zip's."""
    if not (corner := HGT_CORNER.search(name) or HGT_CORNER.search(outer_name)):
        raise ScenarioError(
            f"{label}: only its name says where an SRTM tile lies. Put its south-west corner "
            "back in the name, as in N42E001.hgt."
        )
    return corner[0].upper()
