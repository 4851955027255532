"""Whole commands, against the time to import the libraries that the main job needs."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import heading, row

FLOOR = "import numpy, scipy.special, h5py, matplotlib.figure, networkx, simpy"
REPEATS, FIRST_RUNS = 5, 3
WINDY = ("channel.shadowing_db=4", "uavs.position_error_m=1", "simulation.slots=1000")
BUILT_IN = ("paper", "field", "valley", "packets", "ridge", "mesh", "search")
CASES = {f"`{name}`": [name] for name in BUILT_IN} | {
    "`ridge`, with shadowing and wind": ["ridge", *(f"--set={key}" for key in WINDY)],
    "The same, with ground error": [
        "ridge",
        *(f"--set={k}" for k in (*WINDY, "terrain.error_m=5")),
    ],
}


def seconds(arguments: list[str], cache: Path) -> float:
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    settings.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    started_s = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=settings, capture_output=True, check=True)
    return time.perf_counter() - started_s


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        after_paper, cache = Path(name, "after-paper"), Path(name, "cache")

        def floors(case: list[str]) -> float:
            """Each run has its own floor, timed on both sides: a shared machine's speed drifts."""
            before_s = seconds(["-c", FLOOR], cache)
            run_s = seconds(["-m", "sim.run", *case, "--force", "--out", f"{name}/run"], cache)
            return run_s / statistics.mean([before_s, seconds(["-c", FLOOR], cache)])

        heading("`run`", "Floors", "More floors on its first run")
        for label, case in CASES.items():
            firsts = []
            for _ in range(FIRST_RUNS if len(case) == 1 else 1):
                shutil.rmtree(cache, ignore_errors=True)
                if after_paper.exists():
                    shutil.copytree(after_paper, cache)
                firsts.append(floors(case))
            if case == ["paper"]:
                shutil.copytree(cache, after_paper)
            warm = statistics.median(floors(case) for _ in range(REPEATS))
            row(label, f"{warm:.1f}", f"{statistics.median(firsts) - warm:.1f}")
        print(f"\nA floor is {seconds(['-c', FLOOR], cache):.2f} s.")
