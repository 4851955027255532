"""The search's view of a channel: compiled for the paper's, and generic for any other."""

from optimizer.channel import is_papers
from optimizer.channel.checked import CheckedModel
from optimizer.channel.layouts.any_model import ModelLayout
from optimizer.channel.layouts.base import Layout
from optimizer.channel.layouts.compiled_rician import RicianLayout
from scenarios import Scenario


def layout_for(scenario: Scenario, channel: CheckedModel) -> Layout:
    return RicianLayout(scenario) if is_papers(channel) else ModelLayout(scenario, channel)
