"""The two ends of links, in 3D."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.terrain.diffraction import EFFECTIVE_EARTH_RADIUS_M
from scenarios.arrays import Floats

LEAST_LENGTH_M = 1.0


class Flies(NamedTuple):
    """Which ends of a link wander. Ground nodes and masts stand still."""

    sender: bool
    receiver: bool


class Ends(NamedTuple):
    """The ends of ground links, or of links between UAVs. The arrays broadcast together."""

    sender_m: Floats  # (xyz,) or (link, xyz)
    receiver_m: Floats
    air: bool
    downward: bool | NDArray[np.bool_] = False  # the receiver is the ground node
    direct: bool = False  # both are ground nodes

    def ground_first(self) -> "Ends":
        """These ends, with each downlink turned round. Of two ground nodes the higher is first, so
        that their link has no elevation above the horizon."""
        if self.downward is False and not self.direct:
            return self
        turn = self.receiver_m[..., 2] > self.sender_m[..., 2] if self.direct else self.downward
        turn = np.asarray(turn)[..., None]
        first_m = np.where(turn, self.receiver_m, self.sender_m)
        second_m = np.where(turn, self.sender_m, self.receiver_m)
        return Ends(first_m, second_m, self.air, direct=self.direct)

    def turned(self) -> "Ends":
        """The way back of links that all go the same way."""
        downward = self.direct or not (self.air or self.downward)
        return self._replace(sender_m=self.receiver_m, receiver_m=self.sender_m, downward=downward)

    def as_rows(self) -> tuple[Floats, Floats]:
        """Fresh (link, xyz) arrays, with ends that all but touch moved apart."""
        offset_m = np.atleast_2d(self.receiver_m - self.sender_m)
        sender_m, receiver_m = np.empty((2, *offset_m.shape))
        sender_m[:], receiver_m[:] = self.sender_m, self.receiver_m
        if (close := lengths_m(offset_m) < LEAST_LENGTH_M).any():
            away_m = offset_m[close] + [1e-9, 0, 0]
            receiver_m[close] = (
                sender_m[close] + LEAST_LENGTH_M * away_m / lengths_m(away_m)[:, None]
            )
        return sender_m, receiver_m

    def moved(self, errors_m: Floats, flies: Flies) -> "Ends":
        """One link, with each end that flies off by each (sample, xyz) error. Between two UAVs
        only the difference of their errors is kept, which is √2 times as large, unless there are
        six columns: the sender's errors and the receiver's."""
        if errors_m.shape[1] == 6:
            sender_m = self.sender_m + flies.sender * errors_m[:, :3]
            return Ends(sender_m, self.receiver_m + flies.receiver * errors_m[:, 3:], True)
        if not flies.receiver:
            return self._replace(sender_m=self.sender_m + flies.sender * errors_m)
        return self._replace(receiver_m=self.receiver_m + np.sqrt(1 + flies.sender) * errors_m)

    @property
    def length_m(self) -> Floats:
        return np.maximum(lengths_m(self.receiver_m - self.sender_m), LEAST_LENGTH_M)

    @property
    def across_m(self) -> Floats:
        return lengths_m((self.receiver_m - self.sender_m)[..., :2])

    @property
    def horizon_m(self) -> Floats:
        """How far apart the ends may be, and still see each other over level ground."""
        roots = np.sqrt(self.sender_m[..., 2]) + np.sqrt(self.receiver_m[..., 2])
        return np.sqrt(2 * EFFECTIVE_EARTH_RADIUS_M) * roots

    @property
    def elevation_rad(self) -> Floats:
        """The UAV's angle above the horizon, seen from the ground node."""
        ends = self.ground_first()
        return elevations_rad(ends.sender_m, ends.receiver_m)


def lengths_m(offset_m: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", offset_m, offset_m))


def elevations_rad(ground_m: Floats, uav_m: Floats) -> Floats:
    """Negative where the UAV is below the antenna."""
    offset_m = uav_m - ground_m
    return np.arctan2(offset_m[..., 2], np.sqrt(offset_m[..., 0] ** 2 + offset_m[..., 1] ** 2))
