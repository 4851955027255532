"""Draws a command's plots in two processes, where that is safe and costs nothing to set up."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress

from sim.outputs.plots.style import Drawing, render
from sim.parallel import has_spare_core


def render_on_two_cores(drawings: Mapping[str, Drawing]) -> dict[str, bytes]:
    """`render`, with every other plot drawn by a fork. What the fork fails at is drawn here."""
    if sys.platform != "linux" or threading.active_count() > 1 or not has_spare_core():
        return render(drawings)
    names, forks = list(drawings), multiprocessing.get_context("fork")
    receiver, sender = forks.Pipe(duplex=False)

    def draw_a_share() -> None:
        with suppress(BaseException):  # an error, or Ctrl-C, is the parent's to report
            sender.send(render({name: drawings[name] for name in names[1::2]}))

    with warnings.catch_warnings(), suppress(OSError), sender:
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # of BLAS's idle threads
        forks.Process(target=draw_a_share, daemon=True).start()
    images = render({name: drawings[name] for name in names[::2]})
    with suppress(EOFError, OSError), receiver:
        images |= receiver.recv()
    images |= render({name: drawings[name] for name in names if name not in images})
    return {name: images[name] for name in names}
