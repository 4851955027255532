"""The channel: what each link gains, how it fades, and what a plan counts on."""

from optimizer.channel.checked import CheckedModel
from optimizer.channel.rician import Rician
from scenarios import Scenario


def model_for(scenario: Scenario) -> CheckedModel:
    return CheckedModel(Rician(scenario.channel))


def is_papers(channel: CheckedModel) -> bool:
    """Only the paper's channel has compiled gains, a bound, and draws of the simulator's own."""
    return not channel.is_own and isinstance(channel.model, Rician)
