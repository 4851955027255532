"""Work on several cores of this machine."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from typing import TypeVar

from scenarios import ScenarioError

Item = TypeVar("Item")
Result = TypeVar("Result")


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
