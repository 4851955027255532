"""The command line. The verbs are thin, and import what they need when they run."""

import logging
import os
import sys
from collections.abc import Callable, Sequence

import typer

from scenarios import ScenarioError
from sim.cli import (
    calibrate,
    coverage,
    export,
    importing,
    mapping,
    ns3,
    plans,
    roster,
    sites,
    sizing,
    studies,
    terminal,
)
from sim.cli.options import with_terminal
from sim.hiding import hidden_library

app = typer.Typer(
    help="Plan where UAV relays hover, and simulate whether the promised rate arrives.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
VERBS: dict[str, Callable[..., None]] = {
    "run": plans.run,
    "plan": plans.plan,
    "plot": plans.plot,
    "map": mapping.map_plan,
    "coverage": coverage.coverage,
    "list": sites.list_built_in,
    "new": sites.new,
    "compare": studies.compare,
    "reproduce": studies.reproduce,
    "sweep": studies.sweep,
    "import": importing.import_sites,
    "calibrate": calibrate.calibrate,
    "size": sizing.size,
    "roster": roster.roster,
    "export": export.export,
    "crosscheck": ns3.crosscheck,
}
for verb, function in VERBS.items():
    app.command(verb)(with_terminal(function))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a verb, and exit with its status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):  # a name in any script must not stop a narrow console
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Libraries log tracebacks of troubles that reach the user as one plain message, or not at all.
    logging.disable(logging.NOTSET if os.environ.get("UAVRELAY_DEBUG") else logging.CRITICAL)
    try:
        app(arguments, prog_name="uavrelay", obj=arguments)
    except ScenarioError as error:
        terminal.fail(str(error), terminal.BAD_INPUT)
    except Exception as error:
        if os.environ.get("UAVRELAY_DEBUG"):
            raise
        if _was_interrupt(error):
            terminal.fail("Interrupted.", terminal.INTERRUPTED)
        expected = type(error).__name__ in ("SolverError", "WorkersLost", "Ns3Failed")
        if not expected and (problem := hidden_library()):
            terminal.fail(f"{error!r}. {problem}", terminal.FAILED)
        bug = (
            f"Internal failure ({error!r}). Set UAVRELAY_DEBUG=1 for a traceback, "
            "and please report it."
        )
        terminal.fail(str(error) if expected else bug, terminal.FAILED)


def _was_interrupt(error: BaseException | None) -> bool:
    """Compiled code reports a Ctrl-C as another error that it caused."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _was_interrupt(error.__cause__ or error.__context__)
    )
