"""Work on several cores of this machine."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

from scenarios import ScenarioError

Item = TypeVar("Item")
Result = TypeVar("Result")
STDOUT, STDERR = 1, 2
LINE_DOWN = (EOFError, OSError)  # what a line raises once its fork has failed


class WorkersLost(RuntimeError):
    """The processes that did the work are gone."""


def map_jobs(
    work: Callable[[Item], Result], items: Iterable[Item], jobs: int, ordered: bool = True
) -> Generator[Result]:
    """Each item's result, with items taken only as workers fall free. One job starts no process."""
    if jobs < 1:
        raise ScenarioError(f"jobs = {jobs}: use 1 or more.")
    if jobs == 1:
        yield from map(work, items)
        return
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=_obey, initargs=(os.getpid(),)
    ):
        returns = "generator" if ordered else "generator_unordered"
        parallel = Parallel(
            min(jobs, 4 * cores()), return_as=returns, batch_size=1, max_nbytes=None
        )
    try:
        yield from parallel(delayed(work)(item) for item in items)
    except BrokenProcessPool:
        raise WorkersLost(
            "A worker process died, perhaps for want of memory. Run again, "
            "with fewer --jobs if need be."
        ) from None


def require_portable(value: object) -> None:
    """Raise now what pickling would raise later, and less clearly, in a thread of joblib's."""
    pickle.dumps(value)


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def has_spare_core() -> bool:
    from optimizer.compiled import own_cores  # the optimiser is slow to import

    return own_cores() > 1


def can_fork() -> bool:
    """Elsewhere than on Linux, the system's own libraries do not survive it."""
    return sys.platform == "linux" and has_spare_core()


@contextmanager
def forked(work: Callable[[], None]) -> Iterator[None]:
    """Do `work` in a silent copy of this process, which the block's end stops. It may fail or never
    start, so it must be work that this process can do itself, and report the errors of."""
    child = None
    with warnings.catch_warnings(), suppress(OSError):
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # BLAS's idle threads
        child = os.fork()
    if child == 0:
        try:
            gc.freeze()  # or it would look through all the imports for garbage, and so copy them
            nowhere = os.open(os.devnull, os.O_WRONLY)
            for stream in (STDOUT, STDERR):
                os.dup2(nowhere, stream)
            work()
        finally:
            os._exit(0)
    try:
        yield
    finally:
        if child:
            with suppress(ProcessLookupError, ChildProcessError):  # a caller may reap its children
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


@contextmanager
def line_to_fork(work: Callable[[Connection], None]) -> Iterator[Connection]:
    """`forked`, with a line between the two processes."""
    ours, theirs = Pipe()

    def work_on_the_line() -> None:
        ours.close()  # or, were this process killed, the fork would wait on the line for ever
        work(theirs)

    with ours, forked(work_on_the_line):
        theirs.close()
        yield ours


def _obey(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    import psutil

    # Not os.getppid: on Windows it keeps its value when the parent dies.
    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
