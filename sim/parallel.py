"""Work on several cores."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from scenarios import ScenarioError

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_jobs(work: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    """The results in order. With one job, no process is started."""
    if jobs < 1:
        raise ScenarioError(f"jobs = {jobs}: use 1 or more.")
    if jobs == 1:
        return map(work, items)
    from joblib import Parallel, cpu_count, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        parallel = Parallel(min(jobs, cpu_count()), return_as="generator")
        return parallel(delayed(work)(item) for item in items)
