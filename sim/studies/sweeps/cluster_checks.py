"""Whether a Dask cluster has the same software as the driver. Unchecked, it fails obscurely.

The questions are functions of the standard library, which a machine without uavrelay can answer.
"""

import asyncio
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import metadata
from typing import Any

from scenarios import ScenarioError

ABSENT = "none"
QUESTIONS: dict[str, tuple[Any, ...]] = {
    "Python": (platform.python_version,),
    "Dask distributed": (metadata.version, "distributed"),
    "uavrelay": (metadata.version, "uavrelay"),
}


def _answer(ask: Callable[..., Any], *question: Any) -> Any:
    try:
        return ask(*question)
    except metadata.PackageNotFoundError as error:
        return error


def _differences(answers: Mapping[str, Any]) -> Iterator[str]:
    for name, answer in answers.items():
        ours, theirs = (
            ABSENT if isinstance(each, metadata.PackageNotFoundError) else each
            for each in (_answer(*QUESTIONS[name]), answer)
        )
        # Any other error is from a worker that is going away. Python's patch release is harmless.
        parts = 2 if name == "Python" else None
        if isinstance(theirs, str) and ours.split(".")[:parts] != theirs.split(".")[:parts]:
            has = f"no {name}" if theirs == ABSENT else f"{name} {theirs}"
            yield f"{has} (here: {ours})"


def _require_same(who: str, answers: Mapping[str, Any]) -> None:
    if differences := list(_differences(answers)):
        raise ScenarioError(
            f"{who} has {' and '.join(differences)}. Install the same releases on the scheduler "
            'and on every worker, with pip install ".[cluster]", and start them again.'
        )


def check_scheduler(client: Any) -> None:
    """The scheduler needs uavrelay too, since it unpacks each task."""
    answers = {name: _answer(client.run_on_scheduler, *each) for name, each in QUESTIONS.items()}
    _require_same(f"The Dask scheduler at {client.scheduler.address}", answers)


def check_workers(client: Any, workers: Iterable[str]) -> None:
    if not (addresses := sorted(workers)):
        return
    answers = {
        name: client.run(*question, workers=addresses, on_error="return")
        for name, question in QUESTIONS.items()
    }
    for address in addresses:
        of_worker = {name: each.get(address) for name, each in answers.items()}
        _require_same(f"The Dask worker at {address}", of_worker)


def check_before_connecting(address: str, timeout_s: float) -> None:
    """A scheduler of another release may fail a client, and still say which release it is."""
    from distributed.core import rpc

    async def release() -> str:
        async with rpc(address) as scheduler:
            found = await asyncio.wait_for(scheduler.versions(), timeout_s)
        return str(found["packages"]["distributed"])

    answer = None
    with suppress(Exception), ThreadPoolExecutor(1) as thread:  # a notebook's loop is in use
        answer = thread.submit(asyncio.run, release()).result()
    _require_same(f"The Dask scheduler at {address}", {"Dask distributed": answer})
