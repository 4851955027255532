"""What each autopilot does with a multirotor at its default settings, and those settings' names."""

from typing import NamedTuple

from optimizer.flight import leg_seconds
from scenarios.arrays import Floats

# ArduCopter's default FENCE_TYPE adds these limits round home to any fence that is uploaded.
COPTER_FENCE_CEILING_M, COPTER_FENCE_RADIUS_M = 100.0, 300.0
PX4_TOP_SPEED_MPS = 12.0  # its default MPC_XY_VEL_MAX
BAROMETER_ERROR = 0.05  # of the height above home, in air about 14 K off the standard atmosphere


class Autopilot(NamedTuple):
    name: str
    ground_speed_mps: float
    climb_mps: float
    descent_mps: float
    return_height_m: float  # above home. It returns at this or at its present height, if higher
    return_settings: str
    fence_settings: str

    def minutes(self, path_m: Floats) -> float:
        """To fly (point, xyz)."""
        return float(leg_seconds(self, path_m).sum() / 60)


# The cones would limit the climb of a return that starts near home.
ARDUPILOT = Autopilot(
    "ArduCopter",
    ground_speed_mps=10,
    climb_mps=2.5,
    descent_mps=1.5,
    return_height_m=15,
    return_settings="RTL_ALT_M (before 4.7, RTL_ALT in centimetres), with RTL_CONE_SLOPE = 0",
    fence_settings="FENCE_TYPE = 4 and FENCE_ENABLE = 1",
)
PX4 = Autopilot(
    "PX4",
    ground_speed_mps=5,
    climb_mps=3,
    descent_mps=1.5,
    return_height_m=30,
    return_settings="RTL_RETURN_ALT, with RTL_CONE_ANG = 0",
    fence_settings="GF_ACTION = 2, with GF_MAX_HOR_DIST and GF_MAX_VER_DIST left at 0",
)
BY_FIRMWARE = {"ardupilot": [ARDUPILOT], "px4": [PX4], None: [ARDUPILOT, PX4]}
