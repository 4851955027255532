"""The search's view of a channel: compiled for the paper's, and generic for any other."""

from optimizer.channel.checked import CheckedModel
from optimizer.channel.kinds import PapersChannel
from optimizer.channel.layouts.any_model import ModelLayout
from optimizer.channel.layouts.base import Layout
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.layouts.over_terrain import TerrainLayout
from scenarios import Scenario


def layout_for(scenario: Scenario, channel: CheckedModel, with_margin: bool = True) -> Layout:
    """With `with_margin`, any ground is raised by `terrain.margin_m`."""
    flat: Layout
    if isinstance(channel, PapersChannel):
        flat = RicianLayout(scenario)
    else:
        flat = ModelLayout(scenario, channel.among(None))
    planned = channel.as_planned() if with_margin else channel
    return TerrainLayout(flat, planned, planned.obstacles) if planned.obstacles else flat
