"""Antennas: a gain that depends on the elevation of a link's other end. `opening.py` reads files.

An elevation is positive above the antenna's own horizon, so a UAV sees the ground at negative ones.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator as Checked
from pydantic import WrapValidator, model_validator

from scenarios.arrays import Floats
from scenarios.fields import Table, Text, number, rows

BUILT_IN = ("isotropic", "dipole")
DIPOLE_DBI, DIPOLE_NULL_DBI = 2.15, -25.0
DIPOLE_NULL_DEG = 86.798009  # beyond which the formula gives less than that
DIPOLE_POINTS = 3601  # between which its gain is straight to within 0.0003 dB
LEAST_DBI, MOST_DBI = -60.0, 60.0
MAX_POINTS = 20_000


class Pattern(Table):
    """A vertical pattern. Its gain in dB is straight between its points, and level beyond them."""

    elevation_deg: Annotated[tuple[float, ...], Checked(rows(number(-90, 90), "[-90, 0, 90]"))]
    gain_dbi: Annotated[
        tuple[float, ...], Checked(rows(number(LEAST_DBI, MOST_DBI), "[-20, 5, -20]"))
    ]
    name: Text | None = None  # of the file that it was read from
    warnings: tuple[str, ...] = ()  # of that file
    peak_warning: str | None = None  # one that no longer applies once the peak gain is given

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        angles, gains = len(self.elevation_deg), len(self.gain_dbi)
        if angles != gains or not 2 <= angles <= MAX_POINTS:
            raise ValueError(
                f"elevation_deg has {angles} entries and gain_dbi has {gains}; give a gain for "
                f"each of 2 to {MAX_POINTS:,} elevations"
            )
        for place, (before, angle) in enumerate(pairwise(self.elevation_deg), 2):
            if angle <= before:
                raise ValueError(
                    f"elevation_deg[{place}] = {angle:g} follows {before:g}; list the elevations "
                    "from the lowest up, each once"
                )
        return self


def _name_or_points(value: Any, _: Any) -> Any:
    """Pydantic would report a fault once for each type that the key may have."""
    if isinstance(value, dict | Pattern):
        return Pattern.model_validate(value)
    if not (isinstance(value, str) and value in BUILT_IN):
        raise ValueError(
            'use "isotropic", "dipole", the path of a pattern file, or a table with elevation_deg '
            "and gain_dbi. A gain alone belongs under antenna_gain_dbi"
        )
    return value


Shape = Annotated[Literal["isotropic", "dipole"] | Pattern, WrapValidator(_name_or_points)]
PeakGain = Annotated[float, Checked(number(LEAST_DBI, MOST_DBI))]


@dataclass(frozen=True)
class Antenna:
    """The keys `antenna` and `antenna_gain_dbi` of one table. It is the same all the way round."""

    shape: Shape = "isotropic"
    given_peak_dbi: float | None = None

    @property
    def has_pattern(self) -> bool:
        return self.shape != "isotropic"

    @property
    def name(self) -> str:
        return self.shape if isinstance(self.shape, str) else self.shape.name or "a table"

    @cached_property
    def peak_dbi(self) -> float:
        return self._own_peak_dbi if self.given_peak_dbi is None else self.given_peak_dbi

    @cached_property
    def knots_rad(self) -> Floats:
        """The elevations between which the gain in dB is straight, or as good as."""
        if isinstance(self.shape, Pattern):
            return np.radians(self.shape.elevation_deg)
        if self.shape == "dipole":
            even_deg = np.linspace(-90, 90, DIPOLE_POINTS)
            return np.radians(np.union1d(even_deg, [-DIPOLE_NULL_DEG, DIPOLE_NULL_DEG]))
        return np.zeros(1)

    def gain_dbi(self, elevation_rad: ArrayLike) -> Floats:
        own_dbi: Floats = np.zeros(np.shape(elevation_rad))
        if isinstance(self.shape, Pattern):
            own_dbi = np.interp(np.asarray(elevation_rad), self.knots_rad, self._points_dbi)
        elif self.shape == "dipole":
            own_dbi = _dipole_dbi(elevation_rad)
        return own_dbi + (self.peak_dbi - self._own_peak_dbi)

    @property
    def warnings(self) -> list[str]:
        if not isinstance(self.shape, Pattern):
            return []
        of_peak = self.shape.peak_warning if self.given_peak_dbi is None else None
        return [*self.shape.warnings, *([of_peak] if of_peak else [])]

    def to_dict(self) -> dict[str, Any]:
        """Its keys, as a scenario takes them."""
        shape: Any = self.shape
        if isinstance(shape, Pattern):
            shape = shape.model_dump(mode="json", exclude_defaults=True)
        peak = {} if self.given_peak_dbi is None else {"antenna_gain_dbi": self.given_peak_dbi}
        return {"antenna": shape, **peak}

    @cached_property
    def _points_dbi(self) -> Floats:
        if isinstance(self.shape, Pattern):
            return np.array(self.shape.gain_dbi)
        return np.array([DIPOLE_DBI if self.shape == "dipole" else 0.0])

    @cached_property
    def _own_peak_dbi(self) -> float:
        return float(self._points_dbi.max())


def _dipole_dbi(elevation_rad: ArrayLike) -> Floats:
    """An upright half-wave dipole. No real one has a perfect null."""
    off_axis_rad = np.minimum(np.abs(elevation_rad), np.radians(89))  # the formula is 0/0 at 90°
    field = np.cos(np.pi / 2 * np.sin(off_axis_rad)) / np.cos(off_axis_rad)
    return np.maximum(DIPOLE_DBI + 20 * np.log10(field), DIPOLE_NULL_DBI)


class Antennas(NamedTuple):
    ground: Antenna = Antenna()  # of sources and destinations
    uav: Antenna = Antenna()  # of UAVs and masts

    @property
    def by_table(self) -> dict[str, Antenna]:
        return {"radio": self.ground, "uavs": self.uav}

    @property
    def have_pattern(self) -> bool:
        return self.ground.has_pattern or self.uav.has_pattern

    @property
    def have_effect(self) -> bool:
        return self.have_pattern or bool(self.ground.peak_dbi or self.uav.peak_dbi)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.ground.warnings, *self.uav.warnings]))

    @property
    def most_db(self) -> float:
        """That the two ends can add to any link."""
        return 2 * max(self.ground.peak_dbi, self.uav.peak_dbi)

    def peak_db(self, air: bool) -> float:
        """The two peak gains of a link to a UAV: from another if `air`, or else from the ground."""
        return (self.uav if air else self.ground).peak_dbi + self.uav.peak_dbi

    def link_db(self, elevation_rad: ArrayLike, air: bool) -> Floats:
        """The two gains of a link to a UAV that is seen at this elevation."""
        start = self.uav if air else self.ground
        return start.gain_dbi(elevation_rad) + self.uav.gain_dbi(np.negative(elevation_rad))

    def curve(self, air: bool) -> tuple[Floats, Floats]:
        """The elevations between which `link_db` is straight, from pole to pole; and its values."""
        return _curve(self, air)

    def most_drop_db(self, elevation_rad: float, turn_rad: float) -> float:
        """The most that a ground link loses in its antennas if its elevation changes so far."""
        knots_rad, gains_db = self.curve(air=False)
        angles_rad = elevation_rad + np.array([-turn_rad, turn_rad, 0])
        low, high, _ = knots_rad.searchsorted(angles_rad)
        *at_ends_db, now_db = self.link_db(angles_rad, air=False)
        return float(now_db - gains_db[low:high].min(initial=min(at_ends_db)))


@lru_cache(maxsize=16)
def _curve(antennas: Antennas, air: bool) -> tuple[Floats, Floats]:
    start = antennas.uav if air else antennas.ground
    knots_rad = np.r_[-np.pi / 2, start.knots_rad, -antennas.uav.knots_rad, np.pi / 2]
    knots_rad = np.unique(knots_rad.round(12))
    return knots_rad, antennas.link_db(knots_rad, air)


ISOTROPIC = Antennas()
