"""Sending a user's model to other processes, and telling whether it has changed."""

import hashlib
import inspect
import pickle
import sys
from contextlib import ExitStack, suppress

from optimizer.channel.model import ChannelModel
from scenarios import ScenarioError


def name_of(model: ChannelModel) -> str:
    return str(getattr(model, "name", None) or type(model).__name__)


def packed(model: ChannelModel) -> bytes:
    """A model from a script or a lone file takes its code along: a worker may not have the file.

    These bytes go to workers, and never into a file.
    """
    import cloudpickle

    module = sys.modules.get(type(model).__module__)
    with ExitStack() as stack:
        if module and module.__name__ != "__main__" and not module.__package__:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(model))
        except (pickle.PicklingError, TypeError) as error:
            raise ScenarioError(
                f"The channel model {name_of(model)} cannot be sent to other processes: {error}. "
                "Keep only plain data in it, or use one job and no scheduler."
            ) from None


def fingerprint(model: ChannelModel) -> str:
    """Of its class's code and its attributes, as far as those can be read."""
    import joblib

    parts = [name_of(model)]
    for each in type(model).__mro__[: type(model).__mro__.index(ChannelModel)]:
        with suppress(OSError, TypeError):
            parts.append(inspect.getsource(each))
    for name, value in sorted(vars(model).items()):
        with suppress(pickle.PicklingError, TypeError, AttributeError):
            parts.append(name + joblib.hash(value))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
