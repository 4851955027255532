"""The kinds of channel: the paper's, a user's own, and the other built-in ones."""

import math
from functools import lru_cache

import numpy as np

from optimizer.channel.checked import CheckedModel
from optimizer.channel.ends import Ends
from optimizer.channel.model import ChannelModel
from optimizer.channel.models.aerial import AERIAL_MODELS
from optimizer.channel.models.rician import (
    Rician,
    blocked_quantile,
    papers_quantile,
    planning_quantile,
)
from optimizer.terrain.obstacles import Obstacles
from scenarios import Scenario, ScenarioError
from scenarios.arrays import Floats
from scenarios.errors import shown
from scenarios.schema import Channel

ANY_LINK = Ends(np.zeros(3), np.ones(3), air=False)
TABLE_STEPS = 900  # of elevation, from the horizon to overhead


@lru_cache(maxsize=8)
def _table(settings: Channel) -> Floats:
    """The planned fade at each step's edge: first in sight, and then blocked."""
    edges_rad = np.linspace(0, np.pi / 2, TABLE_STEPS + 1)
    return np.append(planning_quantile(settings, edges_rad), blocked_quantile(settings, edges_rad))


class PapersChannel(CheckedModel):
    """The one kind with compiled gains for the search, and draws of the simulator's own."""

    @property
    def departure(self) -> str | None:
        further = self.among(None).further_losses(ANY_LINK)
        return f"a channel with a further loss ({', '.join(further)})" if further else None

    def planned_fade(self, settings: Channel, ends: Ends) -> Floats | float:
        if ends.air:
            return 1.0
        return papers_quantile(settings, ends.elevation_rad, self.blocked(ends))

    def quick_fade(self, settings: Channel, ends: Ends) -> Floats | float:
        if ends.air or settings.quantile == "none":
            return 1.0
        # `np.interp` would search for each step, which takes several times as long.
        place = np.fmax(ends.elevation_rad, 0) * (TABLE_STEPS / (np.pi / 2))
        step, fades = np.minimum(place.astype(int), TABLE_STEPS - 1), _table(settings)
        row = step + (TABLE_STEPS + 1) * self.blocked(ends)
        return fades[row] + (place - step) * np.diff(fades)[row]

    def cautions(self) -> list[str]:
        environment, exponent = self.settings.environment, self.settings.path_loss_exponent
        if not environment or exponent <= 2:
            return []
        twice_db = 10 * (exponent - 2) * math.log10(500)
        return [
            f'The losses of channel.environment = "{environment}" are in excess of free space, but '
            f"channel.path_loss_exponent = {exponent:g} already loses {twice_db:.3g} dB more at "
            "500 m. Set the exponent to 2, or the loss counts twice."
        ]


class UsersChannel(CheckedModel):
    is_own = True

    @property
    def departure(self) -> str:
        return f"the channel model {self.name}"

    def cautions(self) -> list[str]:
        if self.settings.quantile != "logistic":
            return []
        return [
            'channel.quantile = "logistic" is a fit to the paper\'s channel, and knows nothing of '
            f'the fading of {self.name}. Use "exact" to plan for that.'
        ]


def model_for(scenario: Scenario, own: ChannelModel | None = None) -> CheckedModel:
    """The user's own model if there is one, and else the one that the scenario names; on the
    scenario's ground, with no margin."""
    settings = scenario.channel
    surroundings = settings, Obstacles.of(scenario), scenario.antennas
    if isinstance(own, ChannelModel):
        return UsersChannel(own, *surroundings)
    if own is not None:
        raise ScenarioError(
            f"channel = {shown(own)}: give an instance of a subclass of optimizer.ChannelModel, "
            "as in channel=Nakagami()."
        )
    if aerial := AERIAL_MODELS.get(settings.model):
        return CheckedModel(aerial(settings, scenario.place.ground), *surroundings)
    return PapersChannel(Rician(settings), *surroundings)
