"""Clocks, the unit of time, and tables."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import BEST_KNOWN, load_case
from optimizer.access.fdma.allocation.conic import ConicAllocator, run_clarabel
from optimizer.channel.layouts.compiled_rician import RicianLayout


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median, after one run that is not counted."""
    times = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


@cache
def unit_s(case: str) -> float:
    """One solve of the case's allocation by scaled, parametrised cvxpy with Clarabel."""
    layout, positions_m = RicianLayout(load_case(case)), np.array(BEST_KNOWN[case]["positions_m"])
    conic, gains = ConicAllocator(layout.weights, len(positions_m)), layout.gains(positions_m)

    def solve() -> None:
        conic.set_gains(gains)
        run_clarabel(conic.problem)

    return seconds(solve, 9)


def in_new_process(script: str) -> dict[str, Any]:
    """Run code that fills the dict `found`; its peak resident memory is added as `peak_mb`."""
    ending = """
import json, pathlib
status = pathlib.Path("/proc/self/status").read_text()
print(json.dumps(found | {"peak_mb": int(status.split("VmHWM:")[1].split()[0]) / 1024}))
"""
    command = [sys.executable, "-c", f"found = {{}}\n{script}\n{ending}"]
    return dict(json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1])))


def heading(*columns: str) -> None:
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
