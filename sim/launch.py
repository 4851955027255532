"""The first thing that the command runs: it can still say why the command cannot be imported."""

import atexit
import gc
import sys
from collections.abc import Sequence

from sim.hiding import hidden_library, hidden_package

BAD_INPUT = 2


def launch(arguments: Sequence[str] | None = None) -> None:
    _put_off_collecting()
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
