"""The layout that suits a channel."""

from optimizer.channel import is_papers
from optimizer.channel.checked import CheckedModel
from optimizer.channel.gains import RicianLayout
from optimizer.channel.layout import Layout
from optimizer.channel.model_layout import ModelLayout
from scenarios import Scenario


def layout_for(scenario: Scenario, channel: CheckedModel) -> Layout:
    return RicianLayout(scenario) if is_papers(channel) else ModelLayout(scenario, channel)
