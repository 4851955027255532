"""The verbs that make scenarios: list and new."""

from pathlib import Path
from typing import Annotated

import tomli_w
import typer

import scenarios
from scenarios.files import write_text
from scenarios.loading import TEMPLATE
from sim.cli import destination
from sim.cli.options import Force, NewFile
from sim.cli.terminal import Terminal


def list_scenarios(terminal: Terminal) -> None:
    """List the built-in scenarios."""
    builtin = scenarios.builtin()
    terminal.say(*(f"{name:16}{description}" for name, description in builtin.items()))
    terminal.result([{"name": name, "description": text} for name, text in builtin.items()])


def new(
    terminal: Terminal,
    name: Annotated[str, typer.Argument(metavar="NAME", help="It is written to NAME.toml.")],
    out: NewFile = None,
    force: Force = False,
) -> None:
    """Write a commented scenario to start from."""
    wanted = Path(name if name.endswith(".toml") else f"{name}.toml")
    title = tomli_w.dumps({"name": wanted.stem[:200]})
    with destination.file(out or wanted, name, wanted.name, force) as path:
        template = TEMPLATE.read_text(encoding="utf-8")
        write_text(path, template.replace('name = "example"\n', title, 1))
    terminal.say(f"Wrote {path}. Edit it, then: uavrelay run {path}")
    terminal.result({"path": str(path)})
