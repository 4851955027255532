"""What a channel model must say of a link. The built-in ones say no more than a user's."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

from numpy.typing import ArrayLike

from scenarios.arrays import Floats


class Law(Protocol):
    """The distribution of the fading power: a frozen SciPy one, or anything with these methods."""

    def ppf(self, chance: Any, /) -> ArrayLike: ...

    def cdf(self, power: Any, /) -> ArrayLike: ...

    def rvs(self, size: Any, random_state: Any) -> ArrayLike: ...


class ChannelModel(ABC):
    """A channel of your own. A link's power gain in a slot is its mean gain times its fading power.

    Each method gets the two ends of n links, `sender_m` and `receiver_m`, as arrays of shape
    (n, 3) in the scenario's metres. `air` is true if they are links between UAVs. The ends are at
    least 1 m apart. The search may ask about any position, and must get the same answer each time.

    With terrain, z is above sea level. The ground's diffraction is then added to your loss, and a
    ground link that fades and is blocked by the ground fades by Rayleigh's law.

    Set `reciprocal` if a link is the same both ways. The ground node is then always `sender_m`.
    Set `name` to have files record the model under another name than its class's.
    """

    reciprocal: bool = False
    name: str | None = None

    @abstractmethod
    def mean_gain_db(self, sender_m: Floats, receiver_m: Floats, air: bool) -> ArrayLike:
        """The n gains in dB, without fading. Minus infinity means no signal."""

    @abstractmethod
    def fading(self, sender_m: Floats, receiver_m: Floats, air: bool) -> Law | None:
        """The fading power's SciPy distribution, whose parameters may be arrays of n; or None.

        The plan reads its `ppf`, the prediction its `cdf`, and the simulator its `rvs`.
        """

    def warnings(self, sender_m: Floats, receiver_m: Floats, air: bool) -> list[str]:
        """Asked of a finished plan's links. Say here if they are outside the model's range."""
        return []
