"""HDF5 with a unit and named axes on every dataset, written whole or not at all."""

import io
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

from scenarios import ScenarioError
from scenarios.errors import require_format
from scenarios.files import StrPath, replacing

Axes = Mapping[str, tuple[ArrayLike, str]]  # by name: the coordinates and their unit
COMPRESSED = {"compression": "gzip", "shuffle": True, "fletcher32": True}


class Writer:
    def __init__(self, file: h5py.File, axes: Axes) -> None:
        self.file, self._axes = file, axes

    def add(self, path: str, values: ArrayLike, units: str, axes: Sequence[str]) -> None:
        dataset = self._create(path, values, units)
        # xarray names an axis only if a scale is attached, and reads the scales of its own group.
        for place, axis in enumerate(axes):
            if axis not in dataset.parent:
                scale = self._create(posixpath.join(dataset.parent.name, axis), *self._axes[axis])
                scale.make_scale(axis)
            dataset.dims[place].attach_scale(dataset.parent[axis])

    def _create(self, path: str, values: ArrayLike, units: str) -> h5py.Dataset:
        array = np.asarray(values)
        if array.dtype == bool:  # netCDF has no booleans
            array = array.astype("i1")
        if array.dtype.kind in "UO":
            array, options = array.astype(object), {"dtype": h5py.string_dtype()}
        else:
            options = COMPRESSED if array.size > 1000 else {}
        dataset = self.file.create_dataset(path, data=array, **options)
        dataset.attrs["units"] = units
        return dataset


@contextmanager
def writing(path: StrPath, kind: str, format_version: int, axes: Axes) -> Iterator[Writer]:
    # Built in memory: HDF5 does not recover from a write that fails half-way, and Python does.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(kind=kind, format_version=format_version)
        yield Writer(file, axes)
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())


@contextmanager
def reading(path: StrPath, newest: Mapping[str, int]) -> Iterator[h5py.File]:
    """Open a file of one of the kinds in `newest`, which gives each one's newest format."""
    kinds = " or ".join(newest)
    if not Path(path).is_file():
        raise ScenarioError(f"{path}: no such {kinds} file. Check the path.")
    try:
        with h5py.File(path, "r") as file:
            if (kind := str(file.attrs.get("kind"))) not in newest:
                raise ScenarioError(f"{path}: not a {kinds} file of uavrelay. Check the path.")
            require_format(int(file.attrs["format_version"]), newest[kind], path)
            yield file
    except ScenarioError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise ScenarioError(f"{path}: not a whole {kinds} file ({error}). Make it again.") from None
