"""Sending a user's model to other processes."""

import pickle
import sys
from contextlib import ExitStack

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
