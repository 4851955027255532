"""The channel: what each link gains, how it fades, and what a plan counts on.

`sim` may use the names that are imported here, and no others.
"""

from optimizer.channel.checked import CheckedLaw, CheckedModel
from optimizer.channel.ends import Ends, lengths_m
from optimizer.channel.fingerprints import fingerprint
from optimizer.channel.hover_mean import Aim, hover_means, seeded_lattices, variates
from optimizer.channel.kinds import PapersChannel, model_for
from optimizer.channel.models.rician import ENVIRONMENTS, fading_cdf, planning_quantile
from optimizer.channel.portable import name_of
from optimizer.terrain.obstacles import Obstacles, SideView
