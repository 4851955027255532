"""Draws a command's plots in two processes, where that is safe and costs nothing to set up."""

import os
import threading
from collections.abc import Mapping
from contextlib import suppress

from sim.outputs.plots.style import Drawing, render
from sim.parallel import LINE_DOWN, can_fork, line_to_fork

SLOWEST = ("placement.png", "profiles.png")


def render_on_two_cores(drawings: Mapping[str, Drawing]) -> dict[str, bytes]:
    """`render`, with the help of a fork. What the fork fails at is drawn here."""
    if len(drawings) < 2 or threading.active_count() > 1 or not can_fork():
        return render(drawings)
    names = sorted(drawings, key=lambda name: name not in SLOWEST)
    waiting, queue = os.pipe()  # a byte for each plot that neither has begun
    os.write(queue, bytes(range(2, len(names))))
    os.close(queue)

    def from_the_queue(first: list[str]) -> dict[str, bytes]:
        images = render({name: drawings[name] for name in first})
        while number := os.read(waiting, 1):
            name = names[number[0]]
            images |= render({name: drawings[name]})
        return images

    try:
        with line_to_fork(lambda line: line.send(from_the_queue(names[1:2]))) as line:
            images = from_the_queue(names[:1])
            with suppress(*LINE_DOWN):
                images |= line.recv()
    finally:
        os.close(waiting)
    images |= render({name: drawings[name] for name in names if name not in images})
    return {name: images[name] for name in drawings}
