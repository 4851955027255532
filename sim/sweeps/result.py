"""The results of a sweep."""

from scenarios.files import StrPath
from sim.records.sweep import SweepRecord
from sim.storage import sweep_file


class Sweep(SweepRecord):
    """`data` has an array for each result, with one axis for each key of `axes`, in that order."""

    def save(self, path: StrPath) -> None:
        """Write `sweep.h5`."""
        sweep_file.write_sweep(self, path)


def load_sweep(path: StrPath) -> Sweep:
    """Read a `sweep.h5`."""
    return Sweep(**vars(sweep_file.read_sweep(path)))
