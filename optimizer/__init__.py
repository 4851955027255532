"""From a scenario to a plan: where the UAVs hover, and how bandwidth and power are shared."""

from optimizer.access.fdma.allocation.base import SolverError
from optimizer.channel.model import ChannelModel
from optimizer.plan import Link, Plan
from optimizer.plan_file import load_plan
from optimizer.planning.entry import allocate, optimize

__all__ = ["ChannelModel", "Link", "Plan", "SolverError", "allocate", "load_plan", "optimize"]
