"""The search's view of a channel: compiled for the paper's, and generic for any other."""

import numpy as np

from optimizer.channel.checked import CheckedModel
from optimizer.channel.ends import Ends
from optimizer.channel.kinds import PapersChannel
from optimizer.channel.layouts.any_model import ModelLayout
from optimizer.channel.layouts.base import Layout
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.layouts.over_terrain import TerrainLayout
from scenarios import Scenario

ANY_LINK = Ends(np.zeros(3), np.ones(3), air=False)


def layout_for(scenario: Scenario, channel: CheckedModel, with_margin: bool = True) -> Layout:
    """The fastest layout for the channel. `with_margin` raises any ground by its margin."""
    on_flat = channel.among(None)
    # The compiled gains know of no loss but the paper's own.
    is_compiled = isinstance(channel, PapersChannel) and not on_flat.losses_db(ANY_LINK)
    flat = RicianLayout(scenario) if is_compiled else ModelLayout(scenario, on_flat)
    planned = channel.as_planned() if with_margin else channel
    return TerrainLayout(flat, planned, planned.obstacles) if planned.obstacles else flat
