"""Running a sweep's points on a Dask cluster."""

import math
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from scenarios import ScenarioError
from sim.parallel import WorkersLost
from sim.studies.sweeps import cluster_checks
from sim.studies.sweeps.point import Record, Task, compute

AGAIN = "run the same command again."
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
    cluster_checks.check_before_connecting(address, CONNECT_TIMEOUT_S / 2)
    try:
        with warnings.catch_warnings():  # of versions, which are checked below
            warnings.simplefilter("ignore")
            client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScenarioError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). "
            "Start one, or check the address."
        ) from None
    with client:
        cluster_checks.check_scheduler(client)
        yield client


def map_cluster(client: Any, tasks: Iterator[Task]) -> Iterator[tuple[str, Record]]:
    """Records as they finish. Only a few tasks are out for each worker, so memory stays flat."""
    running: dict[Any, str] = {}
    workers: dict[str, int] = {}
    waiting = next(tasks, None)
    threads, asked_s, staffed_s = 0, -math.inf, time.monotonic()
    try:
        while True:
            if time.monotonic() > asked_s + 1:
                known, workers = workers, client.nthreads()
                cluster_checks.check_workers(client, workers.keys() - known.keys())
                threads, asked_s = sum(workers.values()), time.monotonic()
                staffed_s = asked_s if threads else staffed_s
            if asked_s > staffed_s + WORKER_TIMEOUT_S:
                raise WorkersLost(
                    f"The scheduler has had no worker for {WORKER_TIMEOUT_S} s. Start some, "
                    f"and {AGAIN}"
                )
            # None goes out before a worker has been checked: a task would kill an unfit one.
            while waiting and threads and len(running) < 2 * threads + 2:
                task, waiting = waiting, next(tasks, None)
                with warnings.catch_warnings():  # a task with much ground is meant to be large
                    warnings.filterwarnings("ignore", "Sending large graph")
                    running[client.submit(compute, task, pure=False)] = task.key
            if not (running or waiting):
                return
            finished = [future for future in running if future.done()]
            yield from (_outcome(future, running.pop(future)) for future in finished)
            time.sleep(0 if finished else 0.01)
    except (WorkersLost, ScenarioError):
        raise
    except Exception as error:  # a closing client raises many kinds
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise WorkersLost(
            f"The scheduler was lost. The finished points are kept: {AGAIN}"
        ) from None


def _outcome(future: Any, key: str) -> tuple[str, Record]:
    if future.status == "error":  # such as a point that killed every worker that tried it
        return key, {"error": f"The cluster could not run this point: {future.exception()!r}"}
    return key, future.result()[1]
