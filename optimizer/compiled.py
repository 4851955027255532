"""Numba decorators. Numba itself is imported only when compiled code is first called."""

import hashlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

# Numba compiles a function anew for each literal that it is called with, unless that is cast.
as_int = cast(Callable[[int], int], np.int64)
as_flag = cast(Callable[[bool], bool], np.bool_)
# An unsigned index saves the test for a negative one.
as_index = cast(Callable[[float], int], np.uint64)
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts: that halves the time to compile.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_KERNEL_OPTIONS = _OPTIONS | {"nogil": True}
MOST_THREADS = 8
_is_interpreting = ContextVar("is_interpreting", default=False)


class Compiled:
    def __init__(self, function: Callable[..., Any], is_kernel: bool) -> None:
        self.py_func, self.is_kernel = function, is_kernel

    def __call__(self, *arguments: Any) -> Any:
        return (self.py_func if _is_interpreting.get() else self.dispatcher)(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        njit, function = _numba().njit, self.py_func
        if not self.is_kernel:
            return njit(no_cpython_wrapper=True, **_OPTIONS)(function)
        # Numba checks only the kernel's own file for changes, not those of the functions it calls.
        function.__qualname__ += _digest(function.__module__.partition(".")[0])
        try:
            # Cached beside the source or, if that is read-only, in the user's cache folder.
            return njit(cache=True, **_KERNEL_OPTIONS)(function)
        except RuntimeError:  # neither is writable
            return njit(**_KERNEL_OPTIONS)(function)


def inner(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, Compiled(function, is_kernel=False))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, Compiled(function, is_kernel=True))


def compile_ahead(function: Any, *arguments: Any) -> None:
    """Compile a kernel for arguments like these, without running it."""
    function.dispatcher.compile(tuple(map(_numba().typeof, arguments)))


@kernel
def start_compiler() -> None:
    """An empty kernel: its call does the imports that the first real one would wait for."""


def own_cores() -> int:
    """Roughly how many this process may use, without the wait for joblib's import."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_all_cores(work: Callable[[slice], None], count: int, least: int) -> None:
    """Share so many items among threads, `least` or more to each. `work` must spend its time in a
    kernel. No thread outlives the call, so that it stays safe to fork."""
    threads = min(count // least, own_cores(), MOST_THREADS)
    if threads < 2 or _is_interpreting.get():
        return work(slice(count))
    work(slice(0))  # any compiling is done here, where Ctrl-C can stop it
    first, *others = (
        slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)
    )
    with ThreadPoolExecutor(len(others)) as pool:
        running = pool.map(work, others)
        work(first)
        list(running)


@contextmanager
def interpreted() -> Iterator[None]:
    """Run kernels as plain Python inside the block: for work that is shorter than Numba's start."""
    token = _is_interpreting.set(True)
    try:
        with np.errstate(all="ignore"):  # as compiled code does
            yield
    finally:
        _is_interpreting.reset(token)


@cache
def _numba() -> Any:
    """The module, told how to call one of our functions from another."""
    import numba.extending

    numba.extending.typeof_impl.register(Compiled, lambda ours, _: numba.typeof(ours.dispatcher))
    return numba


@cache
def _digest(package: str) -> str:
    sources = (
        path.read_bytes() for path in sorted((Path(__file__).parents[1] / package).rglob("*.py"))
    )
    compiled = b"".join(
        source for source in sources if b"\n@inner" in source or b"\n@kernel" in source
    )
    return "_" + hashlib.sha256(compiled + repr(_KERNEL_OPTIONS).encode()).hexdigest()[:8]


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` each time that a function has to be compiled inside the block."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
