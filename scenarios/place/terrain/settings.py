"""The `[terrain]` table of a scenario."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator as Checked

from scenarios import fields
from scenarios.errors import listed
from scenarios.fields import Table, number

SAMPLE = "sample:jacksboro"  # in place of a file: the elevation sample that matplotlib ships
MAX_TILES = 400
LOWEST_M, HIGHEST_M = -500.0, 9000.0  # no dry land is outside these
ADDRESS = re.compile(r"[A-Za-z][\w+]+://|/vsi\w+[/?]")


def located(file: Any, folder: Path) -> Any:
    """`terrain.file`, with its paths taken from `folder`. What is no path is left for `_file`."""
    if isinstance(file, list | tuple):
        return [located(each, folder) for each in file]
    is_path = isinstance(file, str | os.PathLike) and str(file) not in ("", SAMPLE)
    return str(folder / file) if is_path and not ADDRESS.match(str(file)) else file


def _file(value: Any) -> str:
    path = fields.file_path(value)
    if ADDRESS.match(path):
        raise ValueError("nothing is read from a network; download the file, and give its path")
    return path if path == SAMPLE else os.path.normpath(Path(path).absolute())


def _files(value: Any) -> Any:
    found = fields.one_or_many(_file)(value)
    if isinstance(found, tuple) and not 1 <= len(found) <= MAX_TILES:
        raise ValueError(f"list from 1 to {MAX_TILES} tiles")
    return found


def _crs(value: Any) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return f"EPSG:{value}"
    if not isinstance(value, str) or not value.strip():
        raise ValueError('name a coordinate system in quotes, such as "EPSG:4326"')
    return value


class Terrain(Table):
    file: Annotated[str | tuple[str, ...], Checked(_files)]
    crs: Annotated[str, Checked(_crs)] | None = None
    vertical_unit: Literal["m", "ft"] | None = None
    void_height_m: Annotated[float, Checked(number(LOWEST_M, HIGHEST_M))] | None = None
    water_level_m: Annotated[float, Checked(number(LOWEST_M, HIGHEST_M))] | None = None
    margin_m: Annotated[float, Checked(number(0, 500))] = 0.0
    error_m: Annotated[float, Checked(number(0, 200))] = 0.0

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if isinstance(self.file, str) else self.file

    @property
    def label(self) -> str:
        """The first file and how many more there are, for messages."""
        return listed(self.files, most=1)

    @property
    def is_present(self) -> bool:
        return all(file == SAMPLE or Path(file).exists() for file in self.files)

    def file_from(self, folder: Path) -> str | list[str]:
        """`file`, as a scenario in this folder would write it. The two can then move together."""

        def written(file: str) -> str:
            if file == SAMPLE:
                return file
            target, start = Path(file).parent.resolve() / Path(file).name, folder.resolve()
            if target.parts[:2] != start.parts[:2]:  # they have nothing in common
                return target.as_posix()
            return Path(os.path.relpath(target, start)).as_posix()

        return written(self.file) if isinstance(self.file, str) else list(map(written, self.file))

    def for_reading(self) -> "Terrain":
        """A copy without the keys that have no bearing on the heights read."""
        return self.model_copy(update={"margin_m": 0.0, "error_m": 0.0})
