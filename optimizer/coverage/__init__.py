"""Where on the ground a moving radio is in touch with a base, and the fleet that covers the most.

`sim` may use the names that are imported here, and no others.
"""

from optimizer.coverage.chains import Chains, Tree
from optimizer.coverage.counting import counted_m, runs_of, unjoined
from optimizer.coverage.links import Links, Radios, Team
from optimizer.coverage.spots import NOBODY, Reception, reception
