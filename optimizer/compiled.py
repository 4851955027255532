"""Numba decorators, with a disk cache that survives read-only installs and edits."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

# Numba compiles a function anew for each literal that it is called with, unless that is cast.
as_int = cast(Callable[[int], int], np.int64)
# An unsigned index saves the test for a negative one.
as_index = cast(Callable[[float], int], np.uint64)
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts: that halves the time to compile.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inner(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    # Numba checks only the kernel's own file for changes, not those of the functions it calls.
    function.__qualname__ += _digest(function.__module__.partition(".")[0])
    try:
        # Cached beside the source or, if that is read-only, in the user's cache folder.
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))


@cache
def _digest(package: str) -> str:
    sources = (
        path.read_bytes() for path in sorted((Path(__file__).parents[1] / package).rglob("*.py"))
    )
    compiled = b"".join(
        source for source in sources if b"\n@inner" in source or b"\n@kernel" in source
    )
    return "_" + hashlib.sha256(compiled).hexdigest()[:8]


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` each time that a function has to be compiled inside the block."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
