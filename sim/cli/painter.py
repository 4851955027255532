"""A run's plots, drawn on a second core while the command gets on with its work."""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing import Pipe
from typing import TYPE_CHECKING

from scenarios import Scenario
from scenarios.scenario import under_fleet
from sim.parallel import can_fork, forked

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    from optimizer import Plan
    from sim.records.run import RunRecord

MOST_SENT_BYTES = 50e6  # of a log: sending it makes two more copies


class Painter:
    """Asks another process, if there is a `line` to one. What that fails at is drawn here."""

    def __init__(self, line: "Connection | None" = None) -> None:
        self._line = line
        self._begun: Plan | None = None
        self._sending: threading.Thread | None = None

    def begin(self, plan: "Plan") -> None:
        if self._line:
            with suppress(OSError):
                self._line.send(plan)
                self._begun = plan

    def finish(self, run: "RunRecord") -> None:
        """A thread hands the run over, since the other process may still be drawing the plan."""
        log_bytes = sum(counts.nbytes for counts in vars(run.log).values())
        if self._line and run.plan is self._begun and log_bytes < MOST_SENT_BYTES:
            packed = pickle.dumps(replace(run, _trace=None))
            self._sending = threading.Thread(target=_send, args=(self._line, packed), daemon=True)
            self._sending.start()

    def wait(self) -> None:
        """Until any run is handed over, or cannot be."""
        if self._sending:
            self._sending.join()

    def images(self, run: "RunRecord") -> dict[str, bytes]:
        if self._line and self._sending:
            self.wait()
            with suppress(EOFError, OSError):
                return dict(self._line.recv())
        from sim.outputs.plots.of_run import run_images

        return run_images(run)


def _send(line: "Connection", packed: bytes) -> None:
    with suppress(OSError):
        line.send_bytes(packed)


@contextmanager
def hired(scenario: Scenario, apart: bool) -> Iterator[Painter]:
    """One that works `apart` if it can: it imports Matplotlib during the search, and draws the plan
    during the simulation."""
    if not apart or threading.active_count() > 1 or not can_fork():
        yield Painter()
        return
    import optimizer.compiled  # first, so that only one process imports the optimiser

    if scenario.terrain:  # whose plots need compiled code too
        optimizer.compiled.start_compiler()
    ours, theirs = Pipe()

    def paint() -> None:
        ours.close()  # so that it notices if the command is killed
        from sim.outputs.plots.of_run import measured_images, simulated_plan_images

        plan = theirs.recv()
        of_plan = simulated_plan_images(plan, under_fleet(scenario, plan.positions_m))
        theirs.send(measured_images(theirs.recv()) | of_plan)

    painter = Painter(ours)
    try:
        with forked(paint):
            theirs.close()
            yield painter
    finally:
        painter.wait()
        ours.close()
