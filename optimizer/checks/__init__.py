"""A finished plan, held against its scenario, its channel and its ground.

`sim` may use the names that are imported here, and no others.
"""

from optimizer.checks.budget_lines import budgets, rounded
from optimizer.checks.channel_limits import gas_and_rain
from optimizer.checks.edits import CLASH
from optimizer.checks.feasibility import require_fit
from optimizer.checks.ground import (
    OTHER_GROUND,
    cut_of,
    made_for_flat_ground,
    on_ground_of,
    reinspected,
    without_compiler,
)
from optimizer.checks.link_budget import NOTHING_HELD_BACK, least_fades, misfit_db, planned_fades
