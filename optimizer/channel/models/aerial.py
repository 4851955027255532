"""The aerial models of 3GPP TR 36.777, tables B-1 and B-2: rural, urban macro and urban micro.

The mean gain is that of a link in sight. The fading is Rician in sight, by `channel.rician_k_db`,
and Rayleigh with the further loss out of sight. Links between UAVs are in free space.
In the formulas h is the UAV's height above the ground, d the 3D distance, and f the carrier in GHz.
"""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy import log10

from optimizer.channel.ends import elevations_rad, lengths_m
from optimizer.channel.model import ChannelModel
from optimizer.channel.models.mixture import Mixture
from optimizer.channel.models.rician import rician_factor
from scenarios.arrays import Floats
from scenarios.place.terrain.ground import Ground
from scenarios.schema import Channel

HIGHEST_M = 300.0


class Aerial(ChannelModel):
    reciprocal = True
    lowest_m: float
    always_clear_above_m: float
    furthest_m: float  # horizontally

    def __init__(self, channel: Channel, ground: Ground | None = None) -> None:
        self.channel, self.ground = channel, ground
        self.carrier_db = 20 * log10((channel.carrier_hz or np.nan) / 1e9)  # 20·log10(f)
        self.one_metre_db = 20 * log10(40 * np.pi / 3) + self.carrier_db  # 20·log10(40πf/3)

    @abstractmethod
    def clear_loss_db(self, h: Floats, d: Floats) -> Floats: ...

    @abstractmethod
    def blocked_loss_db(self, h: Floats, d: Floats) -> Floats: ...

    @abstractmethod
    def sight_lengths_m(self, h: Floats) -> tuple[Floats, Floats]:
        """d1, within which a link is always in sight, and p1, over which that chance decays."""

    def clear_chance(self, h: Floats, across_m: Floats) -> Floats:
        d1, p1 = self.sight_lengths_m(h)
        near = d1 / np.maximum(across_m, d1)
        return np.where(
            h > self.always_clear_above_m, 1.0, near + np.exp(-across_m / p1) * (1 - near)
        )

    def _over_ground_m(self, uav_m: Floats) -> Floats:
        return uav_m[..., 2] - (np.nan_to_num(self.ground.height_m(uav_m)) if self.ground else 0)

    def _height_m(self, uav_m: Floats) -> Floats:
        return self._over_ground_m(uav_m).clip(self.lowest_m, HIGHEST_M)

    def mean_gain_db(self, sender_m: Floats, receiver_m: Floats, air: bool) -> Floats:
        d = lengths_m(receiver_m - sender_m)
        if air:
            return -self.one_metre_db - 20 * log10(d)
        return -self.clear_loss_db(self._height_m(receiver_m), d)

    def fading(self, sender_m: Floats, receiver_m: Floats, air: bool) -> Mixture | None:
        if air:
            return None
        offset_m, h = receiver_m - sender_m, self._height_m(receiver_m)
        d = lengths_m(offset_m)
        return Mixture(
            rician_factor(self.channel, elevations_rad(sender_m, receiver_m)),
            clear=self.clear_chance(h, lengths_m(offset_m[..., :2])),
            blocked_loss=10 ** ((self.blocked_loss_db(h, d) - self.clear_loss_db(h, d)) / 10),
        )

    def warnings(self, sender_m: Floats, receiver_m: Floats, air: bool) -> list[str]:
        if air:
            return []
        found, h = [], self._over_ground_m(receiver_m).round(6)
        if len(outside_m := h[(h < self.lowest_m) | (h > HIGHEST_M)]):
            found.append(
                f"A UAV at {outside_m[0]:.4g} m is outside the range of {self.name}, from "
                f"{self.lowest_m:g} to {HIGHEST_M:g} m: the formulas of the nearer end are used. "
                "Keep uavs.altitude_m within it."
            )
        if (across_m := lengths_m((receiver_m - sender_m)[:, :2]).max()) > self.furthest_m:
            found.append(
                f"A ground link spans {across_m / 1e3:.3g} km, outside the range of {self.name}, "
                f"which ends at {self.furthest_m / 1e3:g} km. Add UAVs, or use another model."
            )
        return found


class RuralMacro(Aerial):
    name, lowest_m, always_clear_above_m, furthest_m = "3gpp-rma-av", 10.0, 40.0, 10e3

    def clear_loss_db(self, h: Floats, d: Floats) -> Floats:
        return np.maximum(23.9 - 1.8 * log10(h), 20) * log10(d) + self.one_metre_db

    def blocked_loss_db(self, h: Floats, d: Floats) -> Floats:
        blocked_db = -12 + (35 - 5.3 * log10(h)) * log10(d) + self.one_metre_db
        return np.maximum(self.clear_loss_db(h, d), blocked_db)

    def sight_lengths_m(self, h: Floats) -> tuple[Floats, Floats]:
        return np.maximum(1350.8 * log10(h) - 1602, 18), np.maximum(15021 * log10(h) - 16053, 1000)


class UrbanMacro(Aerial):
    name, lowest_m, always_clear_above_m, furthest_m = "3gpp-uma-av", 22.5, 100.0, 4e3

    def clear_loss_db(self, h: Floats, d: Floats) -> Floats:
        return 28 + 22 * log10(d) + self.carrier_db

    def blocked_loss_db(self, h: Floats, d: Floats) -> Floats:
        return -17.5 + (46 - 7 * log10(h)) * log10(d) + self.one_metre_db

    def sight_lengths_m(self, h: Floats) -> tuple[Floats, Floats]:
        return np.maximum(460 * log10(h) - 700, 18), 4300 * log10(h) - 3800


class UrbanMicro(Aerial):
    name, lowest_m, always_clear_above_m, furthest_m = "3gpp-umi-av", 22.5, np.inf, 4e3

    def clear_loss_db(self, h: Floats, d: Floats) -> Floats:
        street_db = 30.9 + (22.25 - 0.5 * log10(h)) * log10(d) + self.carrier_db
        return np.maximum(self.one_metre_db + 20 * log10(d), street_db)

    def blocked_loss_db(self, h: Floats, d: Floats) -> Floats:
        blocked_db = 32.4 + (43.2 - 7.6 * log10(h)) * log10(d) + self.carrier_db
        return np.maximum(self.clear_loss_db(h, d), blocked_db)

    def sight_lengths_m(self, h: Floats) -> tuple[Floats, Floats]:
        return np.maximum(294.05 * log10(h) - 432.94, 18), 233.98 * log10(h) - 0.95


AERIAL_MODELS: dict[str, Callable[[Channel, Ground | None], ChannelModel]] = {
    str(model.name): model for model in (RuralMacro, UrbanMacro, UrbanMicro)
}
