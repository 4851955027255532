"""The one way to ask a channel model. Every answer is checked, and an error names the model."""

import math
import pickle
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimizer.channel.antennas import ANTENNA_LINES, antenna_losses_db
from optimizer.channel.ends import Ends
from optimizer.channel.model import ChannelModel, Law
from optimizer.channel.models.mixture import Mixture
from optimizer.channel.models.out_of_sight import out_of_sight
from optimizer.channel.models.rician import papers_quantile
from optimizer.channel.portable import name_of, packed
from optimizer.terrain.obstacles import Obstacles, Obstruction
from scenarios import ScenarioError
from scenarios.antennas import ISOTROPIC, Antennas
from scenarios.arrays import Flags, Floats
from scenarios.errors import shown
from scenarios.schema import Channel

NATS_PER_DB = math.log(10) / 10
LEAST_GAIN_DB, MOST_GAIN_DB = -500.0, 100.0  # anything lower is as good as no signal
LEAST_POWER = 1e-30
DIFFRACTION, NOT_BLOCKED = "Diffraction", np.array(False)


class CheckedModel:
    """A model, with what its surroundings add. `kinds.py` has the kinds that differ from this."""

    is_own = False  # the user gave the model, so that no scenario can make it again

    def __init__(
        self,
        model: ChannelModel,
        settings: Channel,
        obstacles: Obstacles | None = None,
        antennas: Antennas = ISOTROPIC,
    ) -> None:
        """With `obstacles` the ground acts on every link, and heights are above sea level."""
        self.model, self.settings, self.obstacles = model, settings, obstacles
        self.antennas, self.name = antennas, name_of(model)
        self._last_cut: tuple[object, Obstruction] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        surroundings = self.settings, self.obstacles, self.antennas
        return _unpacked, (type(self), packed(self.model), *surroundings)

    @property
    def own_name(self) -> str | None:
        return self.name if self.is_own else None

    @property
    def departure(self) -> str | None:
        """The setting by which this is not the paper's channel, for a message."""
        return f'channel.model = "{self.name}"'

    def among(self, obstacles: Obstacles | None) -> "CheckedModel":
        return type(self)(self.model, self.settings, obstacles, self.antennas)

    def as_planned(self) -> "CheckedModel":
        """This channel with any ground raised by `terrain.margin_m`."""
        return self.among(self.obstacles.as_planned()) if self.obstacles else self

    def _obstruction(self, ends: Ends) -> Obstruction | None:
        """None without terrain. The gain and the fading of the same links are asked in turn."""
        if not self.obstacles:
            return None
        ends = ends.ground_first()
        key = ends.sender_m.tobytes(), ends.receiver_m.tobytes(), ends.air, ends.direct
        if not self._last_cut or self._last_cut[0] != key:
            self._last_cut = key, self.obstacles.along(ends.direct).between(*ends[:3])
        return self._last_cut[1]

    def losses_db(self, ends: Ends) -> dict[str, Floats]:
        """What each link loses beyond the model's own path loss, by its line in the budget. An
        antenna's gain is a negative loss."""
        obstruction = self._obstruction(ends)
        of_ground = {DIFFRACTION: obstruction.loss_db} if obstruction else {}
        return antenna_losses_db(self.antennas, ends) | of_ground

    def further_losses(self, ends: Ends) -> list[str]:
        """The lines of `losses_db` but for the antennas', which the fast paths allow for."""
        return [line for line in self.losses_db(ends) if line not in ANTENNA_LINES]

    def blocked(self, ends: Ends) -> Flags:
        """Whether the ground cuts each link's straight ray."""
        obstruction = self._obstruction(ends)
        return obstruction.blocked if obstruction else NOT_BLOCKED

    def log_gain(self, ends: Ends) -> Floats:
        """(link,): the natural logarithm of the mean gain, after every loss."""
        gain_db = self.model_gain_db(ends) - sum(self.losses_db(ends).values())
        return np.maximum(gain_db, LEAST_GAIN_DB) * NATS_PER_DB

    def model_gain_db(self, ends: Ends) -> Floats:
        asked = _Question(self, ends)
        gain_db = asked.numbers(
            "mean_gain_db", lambda: self.model.mean_gain_db(*asked.arguments), (asked.links,)
        )
        asked.require(
            gain_db <= MOST_GAIN_DB,
            gain_db,
            "mean_gain_db",
            f"Return a gain in dB of at most {MOST_GAIN_DB:g}, which is minus the path loss, "
            "or -inf for no signal.",
        )
        return np.maximum(gain_db, LEAST_GAIN_DB)

    def fading(self, ends: Ends) -> "CheckedLaw | None":
        asked = _Question(self, ends)
        law = asked.answer("fading", lambda: self.model.fading(*asked.arguments))
        if law is None:
            return None
        lacks_parameters = getattr(law, "numargs", 0) > 0  # such as scipy.stats.gamma itself
        if lacks_parameters or not all(hasattr(law, each) for each in ("ppf", "cdf", "rvs")):
            raise asked.error(
                f"fading returned {shown(law)}. Return a frozen SciPy distribution, such as "
                "scipy.stats.gamma(3, scale=1 / 3), or None."
            )
        return CheckedLaw(law if ends.air else out_of_sight(law, self.blocked(ends)), asked)

    def planned_fade(self, settings: Channel, ends: Ends) -> Floats | float:
        """The fading power that `settings.quantile` counts on."""
        if settings.quantile == "none" or (law := self.fading(ends)) is None:
            return 1.0
        if settings.quantile == "logistic" and not ends.air:
            return papers_quantile(settings, ends.elevation_rad, self.blocked(ends))
        return law.ppf(settings.outage)

    def quick_fade(self, settings: Channel, ends: Ends) -> Floats | float:
        """`planned_fade` for very many links, to about 0.01 dB."""
        return self.planned_fade(settings, ends)

    def cautions(self) -> list[str]:
        """Warnings of settings that do not suit this kind of channel."""
        return []

    def warnings(self, ends: Ends) -> list[str]:
        asked = _Question(self, ends)
        found = asked.answer("warnings", lambda: self.model.warnings(*asked.arguments)) or []
        return [found] if isinstance(found, str) else [str(each) for each in found]


def _unpacked(kind: type[CheckedModel], model: bytes, *surroundings: Any) -> CheckedModel:
    return kind(pickle.loads(model), *surroundings)


class CheckedLaw:
    """A law whose answers are checked: of one link at many values, or of many links at one each."""

    def __init__(self, law: Law, asked: "_Question") -> None:
        self._law, self._asked = law, asked

    def ppf(self, chance: ArrayLike) -> Floats:
        power = self._values("ppf", lambda: self._law.ppf(chance), np.size(chance))
        return np.maximum(power, LEAST_POWER)

    def cdf(self, power: ArrayLike) -> Floats:
        chance = self._values("cdf", lambda: self._law.cdf(power), np.size(power), most=1 + 1e-9)
        return np.minimum(chance, 1.0)

    def cdf_of_rows(self, powers: Floats) -> Floats:
        """(case, link). Only a built-in law can be asked about all the cases at once."""
        if isinstance(self._law, Mixture):
            return np.minimum(self._law.cdf(powers), 1.0)
        return np.array([self.cdf(row) for row in powers])

    def rvs(self, slots: int, rng: np.random.Generator) -> Floats:
        return self._values(
            "rvs", lambda: self._law.rvs(size=slots, random_state=rng), slots, shared=False
        )

    def _values(
        self,
        method: str,
        call: Callable[[], Any],
        count: int,
        most: float = 1e100,
        shared: bool = True,
    ) -> Floats:
        """If `shared`, one value may stand for all the links."""
        what, shape = f"its law's {method}", (max(count, self._asked.links),)
        values = self._asked.numbers(what, call, shape, one_will_do=shared and count == 1)
        remedy = "Check the law's parameters there. It must be that of a power, not of decibels."
        self._asked.require((values >= 0) & (values <= most), values, what, remedy)
        return values


class _Question:
    def __init__(self, checked: CheckedModel, ends: Ends) -> None:
        self._name = checked.name
        sender_m, receiver_m = (ends.ground_first() if checked.model.reciprocal else ends).as_rows()
        self.arguments, self.links = (sender_m, receiver_m, ends.air), len(sender_m)

    def error(self, problem: str) -> ScenarioError:
        return ScenarioError(f"The channel model {self._name}: {problem}")

    def answer(self, what: str, call: Callable[[], Any]) -> Any:
        try:
            with np.errstate(all="ignore"):  # a NaN that matters is reported with its place
                return call()
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [frame for frame in frames if frame.filename != __file__]
            where = f" ({theirs[0].filename}, line {theirs[0].lineno})" if theirs else ""
            raise self.error(
                f"{what} raised {type(error).__name__}: {error}{where}. It must answer for any "
                f"positions, given as arrays of shape {self.arguments[0].shape}."
            ) from error

    def numbers(
        self, what: str, call: Callable[[], Any], shape: tuple[int], one_will_do: bool = False
    ) -> Floats:
        found = self.answer(what, call)
        if type(found) is np.ndarray and found.dtype == float and found.shape == shape:
            return found
        values = np.ma.filled(found, np.nan) if np.ma.isMaskedArray(found) else found
        values = self.answer(what, lambda: np.asarray(values))
        if values.dtype.kind not in "fiu":
            raise self.error(f"{what} returned {shown(found)}. Return real numbers.")
        if values.shape != shape and not (one_will_do and values.shape in ((), (1,))):
            raise self.error(
                f"{what} returned the shape {values.shape} for positions of shape "
                f"{self.arguments[0].shape}. Return {shape}: sum over coordinates with axis=-1."
            )
        return np.broadcast_to(values.astype(float, copy=False), shape)

    def require(self, valid: np.ndarray, values: Floats, what: str, remedy: str) -> None:
        if valid.all():
            return
        first = int(valid.argmin())
        sender_m, receiver_m = (
            end_m[first % self.links].round(2).tolist() for end_m in self.arguments[:2]
        )
        value = "NaN" if np.isnan(values[first]) else f"{values[first]:g}"
        raise self.error(
            f"{what} returned {value} for the link from {sender_m} to {receiver_m}. {remedy}"
        )
