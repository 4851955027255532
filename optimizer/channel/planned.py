"""The gain that a plan counts on, exactly. The search works with faster approximations."""

from collections.abc import Sequence

import numpy as np

from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.ends import Ends, Flies
from optimizer.channel.hover_margin import needed_margin
from optimizer.channel.kinds import is_papers
from optimizer.channel.models.rician import blocked_quantile, planning_quantile
from scenarios import Scenario
from scenarios.arrays import Floats

# A link that does not fade is planned at exactly its capacity. It must not break if another
# window of the same map, or another release of PROJ, moves the ground by a hair.
REREADING_DB = 0.001


def planned_fade(scenario: Scenario, channel: CheckedModel, ends: Ends) -> Floats | float:
    """The fading power that `channel.quantile` counts on."""
    settings = scenario.channel
    if is_papers(channel) and not ends.air:
        return _papers_fade(scenario, channel, ends)
    if settings.quantile == "none" or (law := channel.fading(ends)) is None:
        return 1.0
    if settings.quantile == "logistic" and not ends.air:
        return _papers_fade(scenario, channel, ends)
    return law.ppf(settings.outage)


def _papers_fade(scenario: Scenario, channel: CheckedModel, ends: Ends) -> Floats:
    fade = planning_quantile(scenario.channel, ends.elevation_rad)
    if (found := channel.obstruction(ends)) and found.blocked.any():
        return np.where(found.blocked, blocked_quantile(scenario.channel, ends.elevation_rad), fade)
    return fade


def planned_log_gain(
    scenario: Scenario, channel: CheckedModel, ends: Ends, flies: Sequence[Flies]
) -> Floats:
    """Of links that go the same way: the mean gain at that fading power, less every margin."""
    gain = channel.log_gain(ends) + np.log(planned_fade(scenario, channel, ends))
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
