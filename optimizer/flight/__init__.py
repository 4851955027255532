"""How an aircraft gets to its station and back. Planning and the missions share all of it.

`sim` may use the names that are imported here, and no others.
"""

from optimizer.flight.legs import LONGEST_STEP_M, leg
from optimizer.flight.routes import Router, densified
