"""The first thing that `python -m` runs: it can still say why the command cannot be imported."""

import sys
from collections.abc import Sequence

from sim.hiding import hidden_library, hidden_package

BAD_INPUT = 2


def launch(arguments: Sequence[str]) -> None:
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
