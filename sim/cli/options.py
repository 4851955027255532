"""The options that the verbs share."""

import shlex
from collections.abc import Callable
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from scenarios.overrides import parse_assignment
from sim.cli.terminal import Terminal

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A built-in name or a TOML file.")
]
Out = Annotated[
    Path | None, typer.Option("--out", help="Where to write. Default: a new folder under results/.")
]
NewFile = Annotated[Path | None, typer.Option("--out", help="The scenario file to write.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite existing files.")]
Seed = Annotated[int | None, typer.Option("--seed", help="Replace the scenario's seed.")]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable."),
]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1251.")]
MovedTerrain = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Where the elevation file is now, if it has been moved."),
]
Jobs = Annotated[
    int, typer.Option("--jobs", min=1, help="Processes to use. The results do not depend on it.")
]
Json = Annotated[
    bool, typer.Option("--json", help="Print the result as JSON, alone on standard output.")
]
Quiet = Annotated[
    bool, typer.Option("--quiet", help="Print only warnings, errors and what --json asks for.")
]


def overrides(sets: list[str] | None, seed: int | None) -> dict[str, Any]:
    return dict(map(parse_assignment, sets or ())) | ({} if seed is None else {"seed": seed})


def with_terminal(verb: Callable[..., None]) -> Callable[..., None]:
    """The verb as Typer sees it: --json and --quiet stand for its first parameter, a `Terminal`."""

    def command(
        context: typer.Context, as_json: Json = False, quiet: Quiet = False, **options: Any
    ) -> None:
        typed = shlex.join(["uavrelay", *context.obj]).encode(errors="replace").decode()
        verb(Terminal(as_json, quiet, typed), **options)

    shared, (_, *own) = signature(command).parameters, signature(verb).parameters.values()
    parameters = [shared["context"], *own, shared["as_json"], shared["quiet"]]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__doc__ = verb.__doc__
    return command
