"""What the antennas at the two ends of links add to them."""

import numpy as np

from optimizer.channel.ends import Ends, elevations_rad
from scenarios.antennas import Antennas
from scenarios.arrays import Floats

ANTENNA_LINES = ("Sender's antenna gain", "Receiver's antenna gain")


def antenna_losses_db(antennas: Antennas, ends: Ends) -> dict[str, Floats]:
    """Minus each end's gain, by its line in the budget. Plain antennas have no lines."""
    if not antennas.have_effect:
        return {}
    links = np.broadcast(ends.sender_m[..., 0], ends.receiver_m[..., 0]).shape
    receiver_rad: Floats = np.zeros(links)
    if antennas.have_pattern:
        receiver_rad = elevations_rad(ends.sender_m, ends.receiver_m)  # as the sender sees it
    if ends.air or ends.direct:
        both = antennas.uav if ends.air else antennas.ground
        sender_dbi, receiver_dbi = both.gain_dbi(receiver_rad), both.gain_dbi(-receiver_rad)
    else:
        uav_rad = np.where(ends.downward, -receiver_rad, receiver_rad)
        ground_dbi, uav_dbi = antennas.ground.gain_dbi(uav_rad), antennas.uav.gain_dbi(-uav_rad)
        sender_dbi = np.where(ends.downward, uav_dbi, ground_dbi)
        receiver_dbi = np.where(ends.downward, ground_dbi, uav_dbi)
    return dict(zip(ANTENNA_LINES, (-sender_dbi, -receiver_dbi), strict=True))


def turning_loss_db(antennas: Antennas, ends: Ends, reach_m: Floats | float) -> Floats | float:
    """Roughly what the patterns take if a link's UAV strays so far across it."""
    if not antennas.have_pattern:
        return 0.0
    turns_rad = np.multiply.outer([0, -1, 1], reach_m / ends.length_m)
    gains_db = antennas.link_db(ends.elevation_rad + turns_rad, ends.air)
    return gains_db[0] - gains_db.min(axis=0)
