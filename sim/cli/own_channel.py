"""`--channel MODULE:NAME`. This flag is the only way in which the command runs a user's code."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios import ScenarioError
from scenarios.errors import shown

if TYPE_CHECKING:
    from optimizer import ChannelModel

OwnChannel = Annotated[
    str | None,
    typer.Option(
        "--channel",
        metavar="MODULE:NAME",
        help="Your own ChannelModel, from a module or a .py file, such as my_channel:Nakagami.",
    ),
]


def load_channel(text: str | None) -> "ChannelModel | None":
    """NAME is a model, or a class or function that makes one from no arguments."""
    if text is None:
        return None
    from optimizer import ChannelModel

    flag, (source, _, name) = f"--channel {shown(text)}", text.rpartition(":")
    if not (source and name.isidentifier()):
        raise ScenarioError(
            f"{flag}: write MODULE:NAME, such as my_channel:Nakagami for a class in my_channel.py. "
            "For a built-in model, use --set channel.model=NAME."
        )
    try:
        module = _module(source)
        found = getattr(module, name, None)
        model = found() if callable(found) and not isinstance(found, ChannelModel) else found
    except Exception as error:
        raise ScenarioError(
            f"{flag}: {type(error).__name__}: {error}. Check that {source} is in the working "
            f"folder or installed, and that {name} has mean_gain_db and fading and no arguments."
        ) from None
    if not isinstance(model, ChannelModel):
        models = [
            key
            for key, value in vars(module).items()
            if isinstance(value, type) and ChannelModel in value.__mro__[1:]
        ]
        raise ScenarioError(
            f"{flag}: {source} has no channel model called {name}. "
            + (f"It has {', '.join(models)}." if models else "Subclass optimizer.ChannelModel.")
        )
    return model


def _module(source: str) -> ModuleType:
    """A file in the working folder comes before an installed module of the same name."""
    path = Path(source if source.endswith(".py") else f"{source}.py").absolute()
    is_file = source.endswith(".py") or path.is_file()
    # Last on the path, so that the user's other files are found but hide nothing that is installed.
    if (folder := str(path.parent if is_file else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    if not is_file:
        return importlib.import_module(source)
    name = f"_channel_{path.stem.replace('.', '_')}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"cannot load {path}")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
