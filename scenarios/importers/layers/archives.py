"""Unpacking zip and gzip files, within a limit."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from scenarios.errors import ScenarioError

BROKEN = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)
PICTURES_AND_MODELS = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".dae", ".pdf")


class Allowance:
    """The bytes that a file may still unpack to, archives within it included."""

    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = self.left_bytes = limit_bytes

    def spend(self, size_bytes: int, origin: str) -> None:
        self.left_bytes -= size_bytes
        if self.left_bytes < 0:
            raise ScenarioError(
                f"{origin}: past the limit of {self.limit_bytes / 1e6:g} MB once it is unpacked. "
                "Export only the region that you need."
            )


def unzipped(data: bytes, origin: str, allowance: Allowance) -> dict[str, bytes]:
    """Each member by its name, without pictures and the hidden files that macOS adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if _may_hold_places(each)]
            allowance.spend(sum(max(each.file_size, 1000) for each in members), origin)
            return {each.filename: archive.read(each) for each in members}
    except ScenarioError:
        raise
    except BROKEN as error:
        raise _damaged(origin, error) from None


def gunzipped(data: bytes, origin: str, allowance: Allowance) -> bytes:
    try:
        inside = gzip.GzipFile(fileobj=io.BytesIO(data)).read(allowance.left_bytes + 1)
    except BROKEN as error:
        raise _damaged(origin, error) from None
    allowance.spend(max(len(inside), 1000), origin)
    return inside


def _may_hold_places(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    is_hidden = path.name.startswith(".") or "__MACOSX" in path.parts
    return not (member.is_dir() or is_hidden or path.suffix.lower() in PICTURES_AND_MODELS)


def _damaged(origin: str, error: Exception) -> ScenarioError:
    reason = "it has a password" if "password" in str(error) else error
    return ScenarioError(
        f"{origin}: this archive does not open: {reason}. Unpack it, or download it again."
    )
