"""The gain that a plan counts on, exactly. The search works with faster approximations."""

import numpy as np

from optimizer.channel import is_papers
from optimizer.channel.checked import NATS_PER_DB, CheckedModel
from optimizer.channel.ends import Ends
from optimizer.channel.hover_margin import needed_margin
from optimizer.channel.models.rician import planning_quantile
from optimizer.compiled import Floats
from scenarios import Scenario


def planned_fade(scenario: Scenario, channel: CheckedModel, ends: Ends) -> Floats | float:
    """The fading power that `channel.quantile` counts on."""
    settings = scenario.channel
    if is_papers(channel) and not ends.air:
        return planning_quantile(settings, ends.elevation_rad)
    if settings.quantile == "none" or (law := channel.fading(ends)) is None:
        return 1.0
    if settings.quantile == "logistic" and not ends.air:
        return planning_quantile(settings, ends.elevation_rad)
    return law.ppf(settings.outage)


def planned_log_gain(scenario: Scenario, channel: CheckedModel, ends: Ends) -> Floats:
    """Of links that go the same way: the mean gain at that fading power, less every margin."""
    gain = channel.log_gain(ends) + np.log(planned_fade(scenario, channel, ends))
    if scenario.uavs.position_error_m:
        gain -= [
            needed_margin(
                scenario, channel, ends._replace(sender_m=sender_m, receiver_m=receiver_m)
            )
            for sender_m, receiver_m in zip(ends.sender_m, ends.receiver_m, strict=True)
        ]
    return gain - scenario.channel.held_back_db(ends.air) * NATS_PER_DB
