"""The main job from the command line, against the time to import the libraries that it needs."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.measure import heading, row

FLOOR = "import numpy, scipy.special, h5py, matplotlib.figure, networkx, simpy"
REPEATS, FIRST_RUNS = 9, 3


def timed(*arguments: str, cache: str) -> tuple[float, float]:
    """The seconds until the verdict is printed, if it is, and until the end."""
    started_s, verdict_s = time.perf_counter(), 0.0
    command, settings = [sys.executable, *arguments], os.environ | {"NUMBA_CACHE_DIR": cache}
    with subprocess.Popen(
        command, env=settings, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        for line in process.stdout or ():
            if line.startswith("Network:"):
                verdict_s = time.perf_counter() - started_s
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return verdict_s, time.perf_counter() - started_s


def main() -> None:
    names = (
        "The floor",
        "Until the verdict",
        "With all its files",
        "With `--no-plots`",
        "The first run",
    )
    times_s: dict[str, list[float]] = {name: [] for name in names}
    floor, verdict, whole, no_plots, first = times_s.values()
    with tempfile.TemporaryDirectory() as scratch:
        run = ("-m", "sim.run", "paper", "--force", "--out", f"{scratch}/run")
        for number in range(FIRST_RUNS):
            first.append(timed(*run, cache=(cache := f"{scratch}/{number}"))[1])
        for _ in range(REPEATS):
            floor.append(timed("-c", FLOOR, cache=cache)[1])
            no_plots.append(timed(*run, "--no-plots", cache=cache)[1])
            for times, each in zip((verdict, whole), timed(*run, cache=cache), strict=True):
                times.append(each)
    heading("`run paper`", "Seconds", "Floors")
    for name, times in times_s.items():
        median_s = statistics.median(times)
        row(name, f"{median_s:.2f}", f"{median_s / statistics.median(floor):.1f}")
