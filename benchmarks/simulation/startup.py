"""The main job from the command line, with nothing compiled and then with the cache."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.measure import heading, row


def main() -> None:
    times_s = []
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(2):
            started = time.perf_counter()
            command = [
                sys.executable,
                "-m",
                "sim.run",
                "paper",
                "--quiet",
                "--force",
                "--out",
                scratch,
            ]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": scratch}, check=True)
            times_s.append(time.perf_counter() - started)
    heading("First run (s)", "Second run (s)")
    row(*(f"{each:.1f}" for each in times_s))
