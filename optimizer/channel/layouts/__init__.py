"""The search's view of a channel: compiled for the paper's, and generic for any other."""

from optimizer.channel.checked import CheckedModel
from optimizer.channel.kinds import is_papers
from optimizer.channel.layouts.any_model import ModelLayout
from optimizer.channel.layouts.base import Layout
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.layouts.over_terrain import TerrainLayout
from scenarios import Scenario


def layout_for(scenario: Scenario, channel: CheckedModel) -> Layout:
    """With terrain, the layout's own channel has the ground raised by its margin."""
    flat = (
        RicianLayout(scenario) if is_papers(channel) else ModelLayout(scenario, channel.among(None))
    )
    if not (scenario.terrain and channel.obstacles):
        return flat
    planned = channel.obstacles.with_margin(scenario.terrain.margin_m)
    return TerrainLayout(flat, channel.among(planned), planned)
