"""What to solve: scenarios, loaded from TOML and validated."""

from scenarios.errors import ScenarioError
from scenarios.loading import builtin, from_dict, load
from scenarios.scenario import Scenario

__all__ = ["Scenario", "ScenarioError", "builtin", "from_dict", "load"]
