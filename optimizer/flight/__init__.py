"""How an aircraft gets to its station and back. Planning and the missions share all of it.

`sim` may use the names that are imported here, and no others.
"""

from optimizer.flight.advice import hazards
from optimizer.flight.energy import leg_seconds, longest_hold_s, thin_air
from optimizer.flight.legs import LONGEST_STEP_M, leg
from optimizer.flight.pilot import LEEWAY_S
from optimizer.flight.reach import Reach
from optimizer.flight.routes import Router, densified
