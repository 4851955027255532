"""The results of a sweep."""

from scenarios.files import StrPath
from sim.records.hdf5 import sweep_file
from sim.records.sweep import SweepRecord


class Sweep(SweepRecord):
    """The results of a sweep.

    - `axes`: the values of each key that was varied.
    - `data`: an array for each result in `sweep.h5`, with one axis for each of `axes`, in order.
    """

    def save(self, path: StrPath) -> None:
        """Write `sweep.h5` to `path`."""
        sweep_file.write_sweep(self, path)


def load_sweep(path: StrPath) -> Sweep:
    """Read the `sweep.h5` at `path`."""
    return Sweep(**vars(sweep_file.read_sweep(path)))
