"""The gain that a plan counts on, exactly. The search works with faster approximations."""

import numpy as np

from optimizer.channel import is_papers
from optimizer.channel.checked import CheckedModel
from optimizer.channel.ends import Ends
from optimizer.channel.rician import planning_quantile
from optimizer.compiled import Floats
from scenarios import Scenario


def planned_fade(scenario: Scenario, channel: CheckedModel, ends: Ends) -> Floats | float:
    """The fading power that `channel.quantile` counts on."""
    if is_papers(channel) and not ends.air:
        return planning_quantile(scenario.channel, ends.elevation_rad)
    law = None if scenario.channel.quantile == "none" else channel.fading(ends)
    return 1.0 if law is None else law.ppf(scenario.channel.outage)


def planned_log_gain(scenario: Scenario, channel: CheckedModel, ends: Ends) -> Floats:
    """(link,)."""
    return channel.log_gain(ends) + np.log(planned_fade(scenario, channel, ends))
