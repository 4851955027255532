"""`python -m` puts the working folder first on the path, where a user's file may hide a module."""

import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

OURS = ("optimizer", "scenarios")
REMEDY = "Rename it, or use the uavrelay command or python -P, which do not look in that folder."


@cache  # each use of a name such as sim.simulate asks
def hidden_package() -> str | None:
    """A message, if one of uavrelay's own packages would be imported from somewhere else."""
    for name in OURS:
        home, spec = Path(__file__).parents[1] / name, find_spec(name)
        if spec and not (spec.origin and Path(spec.origin).parent.resolve() == home.resolve()):
            places = list(spec.submodule_search_locations or [str(spec.origin)])
            return f"{places[0]} hides uavrelay's package {name}. {REMEDY}"
    return None


def hidden_library() -> str | None:
    """A message, if a file in the working folder hides any module. It lists that folder."""
    here = Path.cwd().resolve()
    elsewhere = [each for each in sys.path if Path(each).resolve() != here]
    for file in sorted(here.glob("*.py")) if len(elsewhere) < len(sys.path) else ():
        if PathFinder.find_spec(file.stem, elsewhere):
            return f"{file} hides the module {file.stem}, which may be the cause. {REMEDY}"
    return None
