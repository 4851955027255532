"""The gain that a plan counts on, exactly. The search works with faster approximations."""

from collections.abc import Sequence

import numpy as np

from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.ends import Ends, Flies
from optimizer.channel.hover_margin import needed_margin
from scenarios import Scenario
from scenarios.arrays import Floats

# A link that does not fade is planned at exactly its capacity. It must not break if another
# window of the same file, or another release of PROJ, moves the ground by a hair.
REREADING_DB = 0.001


def planned_log_gain(
    scenario: Scenario, channel: CheckedModel, ends: Ends, flies: Sequence[Flies]
) -> Floats:
    """The mean gain at the planned fade, less every margin, for links that go the same way."""
    gain = channel.log_gain(ends) + np.log(channel.planned_fade(scenario.channel, ends))
    if scenario.uavs.position_error_m:
        downward = np.broadcast_to(ends.downward, len(flies))
        links = zip(ends.sender_m, ends.receiver_m, downward, flies, strict=True)
        gain -= [
            needed_margin(scenario, channel, Ends(sender_m, receiver_m, ends.air, down), each)
            for sender_m, receiver_m, down, each in links
        ]
    if channel.obstacles and ends.air:
        gain -= REREADING_DB * NATS_PER_DB
    return gain - scenario.channel.held_back_db(ends.air) * NATS_PER_DB
