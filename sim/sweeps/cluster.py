"""Running a sweep's points on a Dask cluster."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from scenarios import ScenarioError
from sim.parallel import WorkersLost
from sim.sweeps.point import Record, Task, compute

CONNECT_TIMEOUT_S = 5
WORKER_TIMEOUT_S = 600  # a batch queue may be slow to grant the first worker


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ScenarioError(
            '--scheduler needs Dask. Install the extra: pip install ".[cluster]" in the checkout.'
        ) from None
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        try:
            client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ScenarioError(
                f"--scheduler {address}: no Dask scheduler answers ({error}). Start one, or check the address."
            ) from None
        with client:
            yield client
    finally:
        logger.setLevel(level)


def map_cluster(client: Any, tasks: Iterator[Task]) -> Iterator[tuple[str, Record]]:
    """Records as they finish. Only a few tasks are out for each worker, so memory stays flat."""
    from distributed import KilledWorker, wait

    running: dict[Any, str] = {}
    staffed_s = time.monotonic()
    try:
        while True:
            if threads := sum(client.nthreads().values()):
                staffed_s = time.monotonic()
            elif time.monotonic() > staffed_s + WORKER_TIMEOUT_S:
                raise WorkersLost(
                    f"The scheduler has had no worker for {WORKER_TIMEOUT_S} s. Start some, and run the same command again."
                )
            for task in islice(tasks, max(2 * threads + 2 - len(running), 0)):
                running[client.submit(compute, task, pure=False)] = task.key
            if not running:
                return
            try:
                finished = wait(list(running), timeout=2, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                continue
            for future in finished:
                key = running.pop(future)
                if future.status == "error":
                    error = future.exception()
                    reason = (
                        "it killed every worker that tried it"
                        if isinstance(error, KilledWorker)
                        else repr(error)
                    )
                    yield key, {"error": f"The cluster could not run this point: {reason}"}
                else:
                    yield future.result()
    except WorkersLost:
        raise
    except (OSError, CancelledError, RuntimeError, AttributeError) as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise WorkersLost(
            "The scheduler was lost. The finished points are kept: run the same command again."
        ) from None
