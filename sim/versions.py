"""The releases of the libraries that a result depends on."""

import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata

LIBRARIES = ("uavrelay", "numpy", "scipy", "numba", "simpy", "networkx", "cvxpy", "h5py")
UNKNOWN, AND = "unknown", " and "


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for library in LIBRARIES:
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "not installed"
    return found


def merged(each: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """Every release of each library, as in "2.0.2 and 2.1.0"."""
    records = list(each)
    names = dict.fromkeys(name for record in records for name in record)
    return {
        name: AND.join(dict.fromkeys(record.get(name, UNKNOWN) for record in records))
        for name in names
    }


def mixed(merged_versions: Mapping[str, str]) -> str:
    """The libraries that have more than one release; empty if none has."""
    return ", ".join(f"{name} {each}" for name, each in merged_versions.items() if AND in each)
