"""A run's plots, drawn on a second core while the command gets on with its work."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from scenarios import Scenario
from scenarios.scenario import under_fleet
from sim.parallel import LINE_DOWN, can_fork, line_to_fork

if TYPE_CHECKING:
    from optimizer import Plan
    from sim.records.run import RunRecord

MOST_SENT_BYTES = 50e6  # of a log: sending it makes two more copies


class Painter:
    """Asks another process, if there is a `line` to one. What that fails at is drawn here."""

    def __init__(self, line: Connection | None = None) -> None:
        self._line = line
        self._begun: Plan | None = None
        self._has_run = False

    def begin(self, plan: "Plan") -> None:
        if self._line:
            with suppress(*LINE_DOWN):
                self._line.send(plan)
                self._begun = plan

    def finish(self, run: "RunRecord", wait: bool = False) -> None:
        """Hand the run over. Unless it may `wait`, only if the other process is free to take it."""
        log_bytes = sum(counts.nbytes for counts in vars(run.log).values())
        if self._line and run.plan is self._begun and log_bytes < MOST_SENT_BYTES:
            with suppress(*LINE_DOWN):
                if wait or self._line.poll():
                    self._line.recv()  # its word that it is free
                    self._line.send(replace(run, _trace=None))
                    self._has_run = True

    def images(self, run: "RunRecord") -> dict[str, bytes]:
        if not self._has_run:
            self.finish(run, wait=True)
        if self._line and self._has_run:
            with suppress(*LINE_DOWN):
                return dict(self._line.recv())
        from sim.outputs.plots.of_run import run_images

        return run_images(run)


@contextmanager
def hired(scenario: Scenario, apart: bool) -> Iterator[Painter]:
    """One that works `apart` if it can."""
    if not apart or threading.active_count() > 1 or not can_fork():
        yield Painter()
        return
    import optimizer.compiled  # first, so that only one process imports the optimiser

    if scenario.terrain:  # whose plots need compiled code too
        optimizer.compiled.start_compiler()
    with line_to_fork(partial(_paint, scenario)) as line:
        yield Painter(line)


def _paint(scenario: Scenario, command: Connection) -> None:
    """Matplotlib is imported during the search. During the simulation this process and a further
    fork each draw half of the plan's plots."""
    from sim.outputs.plots.of_run import measured_images, simulated_plan_drawings
    from sim.outputs.plots.style import render

    plan = command.recv()
    of_plan = list(simulated_plan_drawings(plan, under_fleet(scenario, plan.positions_m)).items())
    with line_to_fork(lambda line: line.send(render(dict(of_plan[::2])))) as fork:
        images = render(dict(of_plan[1::2]))
        command.send("free")
        measured = measured_images(command.recv())
        images |= fork.recv()
        command.send(measured | {name: images[name] for name, _ in of_plan})
