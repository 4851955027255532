"""Telling whether a user's model has changed."""

import hashlib
import inspect
import pickle
from contextlib import suppress

import numpy as np

from optimizer.channel.checked import CheckedModel
from optimizer.channel.layouts import layout_for
from optimizer.channel.model import ChannelModel
from optimizer.channel.portable import name_of
from scenarios import Scenario

PROBES = 32  # placements at which the model is asked


def fingerprint(scenario: Scenario, channel: CheckedModel) -> str:
    """The model's answers count too, since it may read constants or files that are not its own."""
    digest = hashlib.sha256(_of_its_code(channel.model).encode())
    layout, rng = layout_for(scenario, channel), np.random.default_rng(0)
    nodes_m = layout.nodes_m
    box_m = np.c_[[nodes_m.min(axis=0), nodes_m.max(axis=0)], scenario.uavs.altitude_m]
    for positions_m in rng.uniform(box_m[0], box_m[1], (PROBES, scenario.uavs.count, 3)):
        for gains in layout.gains(positions_m):
            digest.update(gains.round(9).tobytes())
    return digest.hexdigest()


def _of_its_code(model: ChannelModel) -> str:
    """A digest of the class's code and its attributes, as far as those can be read."""
    import joblib

    parts = [name_of(model)]
    for each in type(model).__mro__[: type(model).__mro__.index(ChannelModel)]:
        with suppress(OSError, TypeError):
            parts.append(inspect.getsource(each))
    for name, value in sorted(vars(model).items()):
        with suppress(pickle.PicklingError, TypeError, AttributeError):
            parts.append(name + joblib.hash(value))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
