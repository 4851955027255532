"""The wait of a first run, while Numba compiles: its progress, and a second core's help."""

import atexit
import gc
import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from scenarios import Scenario
from sim.parallel import STDERR, can_fork, forked, has_spare_core

COMPILING = "Compiling code on its first use"


class Dots:
    """For a log or a pipe: one line, which grows by a dot for each function."""

    def __init__(self) -> None:
        self._begun = False

    def __enter__(self) -> "Dots":
        return self

    def add(self) -> None:
        print("." if self._begun else f"{COMPILING} .", end="", file=sys.stderr, flush=True)
        self._begun = True

    def __exit__(self, *_: object) -> None:
        if self._begun:
            print(file=sys.stderr)


def features_of(scenario: Scenario) -> list[str]:
    """Those that need kernels of their own."""
    has = {
        "terrain": scenario.terrain,
        "area": scenario.coverage,
        "turns": scenario.radio.takes_turns,
        "packets": scenario.traffic.model != "saturated",
        "hover": scenario.simulation.hover_sigma_m,
    }
    return [name for name, is_there in has.items() if is_there]


class Helper:
    """A process that compiles, into Numba's cache, what this one will need next. Nothing waits for
    it: whatever it has not finished in time is compiled here."""

    def __init__(self) -> None:
        self._tried = False
        self.features: list[str] = []

    def start(self) -> None:
        if self._tried or not has_spare_core():
            return
        self._tried = True
        running = ExitStack()
        atexit.register(running.close)  # Numba writes its cache atomically
        if can_fork():  # which saves it a second or two of imports
            running.enter_context(forked(self._compile))
            return
        ours = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "sim.precompile", *self.features],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(ours)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            running.enter_context(process)
            running.callback(process.kill)

    def _compile(self) -> None:
        from sim.precompile import precompile

        os.closerange(STDERR + 1, os.sysconf("SC_OPEN_MAX"))  # an HDF5 file would stay locked
        gc.disable()
        precompile(self.features)
