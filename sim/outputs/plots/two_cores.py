"""Draws a command's plots in two processes, where that is safe and costs nothing to set up."""

import gc
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress

from sim.outputs.plots.style import Drawing, render
from sim.parallel import has_spare_core

SLOWEST = ("placement.png", "profiles.png")


def render_on_two_cores(drawings: Mapping[str, Drawing]) -> dict[str, bytes]:
    """`render`, with the help of a fork. What the fork fails at is drawn here."""
    if sys.platform != "linux" or threading.active_count() > 1 or not has_spare_core():
        return render(drawings)
    names = sorted(drawings, key=lambda name: name not in SLOWEST)
    forks = multiprocessing.get_context("fork")
    receiver, sender = forks.Pipe(duplex=False)
    waiting, queue = os.pipe()  # a byte for each plot that neither has begun
    os.write(queue, bytes(range(2, len(names))))
    os.close(queue)

    def from_the_queue(first: list[str]) -> dict[str, bytes]:
        images = render({name: drawings[name] for name in first})
        while number := os.read(waiting, 1):
            name = names[number[0]]
            images |= render({name: drawings[name]})
        return images

    def draw_a_share() -> None:
        with suppress(BaseException):  # an error, or Ctrl-C, is the parent's to report
            sender.send(from_the_queue(names[1:2]))

    gc.freeze()  # or each would look through all the imports for garbage, and so copy them
    try:
        with warnings.catch_warnings(), suppress(OSError), sender:
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # BLAS's idle threads
            forks.Process(target=draw_a_share, daemon=True).start()
        images = from_the_queue(names[:1])
    finally:
        gc.unfreeze()
        os.close(waiting)
    with suppress(EOFError, OSError), receiver:
        images |= receiver.recv()
    images |= render({name: drawings[name] for name in names if name not in images})
    return {name: images[name] for name in drawings}
