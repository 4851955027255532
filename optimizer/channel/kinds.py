"""The kinds of channel."""

from optimizer.channel.checked import CheckedModel
from optimizer.channel.model import ChannelModel
from optimizer.channel.models.aerial import AERIAL_MODELS
from optimizer.channel.models.rician import Rician
from optimizer.terrain.obstacles import Obstacles
from scenarios import Scenario, ScenarioError
from scenarios.errors import shown


def model_for(scenario: Scenario, own: ChannelModel | None = None) -> CheckedModel:
    """The user's own model if there is one, and else the one that the scenario names; on the
    scenario's ground, as mapped."""
    settings, obstacles = scenario.channel, Obstacles.of(scenario)
    if own is None:
        aerial = AERIAL_MODELS.get(settings.model)
        model = aerial(settings, scenario.ground) if aerial else Rician(settings)
        return CheckedModel(model, obstacles=obstacles)
    if not isinstance(own, ChannelModel):
        raise ScenarioError(
            f"channel = {shown(own)}: give an instance of a subclass of optimizer.ChannelModel, "
            "as in channel=Nakagami()."
        )
    return CheckedModel(own, is_own=True, obstacles=obstacles)


def is_papers(channel: CheckedModel) -> bool:
    """Only the paper's channel has compiled gains, and draws of the simulator's own."""
    return not channel.is_own and isinstance(channel.model, Rician)
