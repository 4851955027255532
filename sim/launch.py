"""The first thing that the command runs: it can still say why the command cannot be imported."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from sim.hiding import hidden_library, hidden_package

BAD_INPUT = 2
STACK_SLOTS = 2**15  # such a frame gets a block twice its size, with room for all that it calls


def launch(arguments: Sequence[str] | None = None) -> None:
    _put_off_collecting()
    # Its idle threads would each spin for 2**28 cycles, on the cores that the command wants.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    # Python 3.11 keeps frames in small blocks, and asks the system for one anew at each call that
    # crosses into it. Deep in Numba's compiler, that can take a third of the time.
    _start.__code__ = _start.__code__.replace(co_stacksize=STACK_SLOTS)
    _start(arguments)


def _start(arguments: Sequence[str] | None) -> None:
    if not (problem := hidden_package()):
        try:
            from sim.cli import main
        except Exception:
            if not (problem := hidden_library()):
                raise
        else:
            return main(arguments)
    print(f"error: {problem}", file=sys.stderr)
    sys.exit(BAD_INPUT)


def _put_off_collecting() -> None:
    """The imports make half a million objects, all of which last. Looking among them for garbage
    would take a sixth of a short run, so the first look waits for twice as many."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    gc.callbacks.append(lambda phase, details: gc.set_threshold(*usual))
    atexit.register(gc.freeze)  # nor is there any need to look on the way out
