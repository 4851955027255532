"""The tables of a scenario: their keys, defaults and limits."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator as Checked
from pydantic import TypeAdapter, WrapValidator, model_validator

from scenarios import fields
from scenarios.antennas import PeakGain, Shape
from scenarios.errors import shown
from scenarios.explain import did_you_mean
from scenarios.fields import (
    Dbm,
    Flag,
    GroundPoint,
    Height,
    Seed,
    Table,
    Text,
    Watts,
    number,
    row,
    whole,
)
from scenarios.modes import BUILT_IN, MAX_MODES, Mode, Modes

MAX_PAIRS = 1000
MAX_UAVS = 50
MAX_EXTENT_M = 100e3
MAX_WEIGHT_RATIO = 1e6
MAX_PACKET_BYTES = 10**9
MAX_SHADOWING_DB = 20
MOST_EFFICIENCY_BPS_HZ = 100
EXPONENT_RANGE = (1.5, 6.0)
REFERENCE_GAIN_RANGE_DB = (-120.0, 20.0)
MAX_LOG_CELLS = 5_000_000
MAST_RANGE_M = (1, 700)  # a higher one is most likely a height above sea level
SAME_POINT_M = 0.01
# The paper's exponent stands in for obstacles, which real ground shows, and its antennas lie flat.
TERRAIN_DEFAULTS = {"radio": {"antenna_height_m": 2.0}, "channel": {"path_loss_exponent": 2.0}}
SPEED_OF_LIGHT_M_S = 299_792_458.0

# Two spellings of one quantity: a table takes at most one, and an override replaces the other.
ALTERNATIVES = (
    ("power_w", "power_dbm"),
    ("source_power_w", "source_power_dbm"),
    ("reference_gain_db", "carrier_hz"),
    ("pairs", "random_pairs"),
    ("positions_m", "fixed"),
)


def from_db(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def watts_of(power_w: float | None, power_dbm: float | None, default_w: float) -> float:
    if power_dbm is not None:
        return from_db(power_dbm - 30)
    return default_w if power_w is None else power_w


class Section(Table):
    @model_validator(mode="before")
    @classmethod
    def _one_spelling(cls, data: Any) -> Any:
        for one, other in ALTERNATIVES if isinstance(data, dict) else ():
            if data.get(one) is not None and data.get(other) is not None:
                raise ValueError(f"{one} and {other} are both given; remove one of them")
        return data


def _by_index(points_m: Mapping[str, Any] | None) -> dict[int, Any]:
    return {int(name[1:]) - 1: point_m for name, point_m in (points_m or {}).items()}


def indexed(positions_m: Any) -> dict[int, Any]:
    """Positions by UAV index, from one for each UAV or from a mapping that has only some."""
    return dict(positions_m if isinstance(positions_m, Mapping) else enumerate(positions_m))


PerUav = float | tuple[float, ...]  # one value for all, or one for each
Positions = tuple[tuple[float, float, float], ...]
_positions = fields.rows(row(fields.coordinate_m, "x", "y", "z"), "[[0, 0, 50]]")


def _fleet_size(value: Any) -> int:
    """The scenario checks whether its radio can do with none."""
    return 0 if value == 0 and value is not False else int(whole(1, MAX_UAVS)(value))


class Uavs(Section):
    count: Annotated[int, Checked(_fleet_size)]
    power_w: Annotated[PerUav, Checked(fields.one_or_many(fields.watts))] | None = None
    power_dbm: Annotated[PerUav, Checked(fields.one_or_many(fields.dbm))] | None = None
    altitude_m: Annotated[tuple[float, float], Checked(fields.altitude_range)] = (30.0, 150.0)
    min_separation_m: Annotated[float, Checked(number(0, MAX_EXTENT_M))] = 10.0
    zone_margin_m: Annotated[float, Checked(number(0, 10_000))] = 0.0
    position_error_m: Annotated[float, Checked(fields.hover_error_m)] = 0.0
    positions_m: Annotated[Positions, Checked(_positions)] | None = None
    fixed: fields.PointsByUav | None = None
    masts: fields.PointsByUav | None = None
    antenna: Shape = "isotropic"
    antenna_gain_dbi: PeakGain | None = None

    @property
    def fixed_m(self) -> dict[int, tuple[float, float, float]]:
        """The fixed UAVs and the masts, by their index from 0."""
        return dict(sorted((_by_index(self.fixed) | self.masts_m).items()))

    @property
    def masts_m(self) -> dict[int, tuple[float, float, float]]:
        return _by_index(self.masts)

    @property
    def flying(self) -> list[int]:
        """The indices of the relays that are not masts."""
        return sorted(set(range(self.count)) - set(self.masts_m))

    @property
    def given_m(self) -> dict[int, tuple[float, float, float]]:
        """Every position that the scenario gives, by whichever key."""
        return self.fixed_m | dict(enumerate(self.positions_m or ()))

    @property
    def given_by(self) -> str:
        """The keys under which the scenario gives positions, for a message."""
        keys = ("positions_m", "fixed", "masts")
        return " and ".join(f"uavs.{key}" for key in keys if getattr(self, key))

    @property
    def is_placed(self) -> bool:
        """Whether nothing is left for a search."""
        return len(self.given_m) == self.count

    @property
    def powers_w(self) -> tuple[float, ...]:
        """The power budget of each UAV."""

        def each(value: Any) -> tuple[Any, ...]:
            return value if isinstance(value, tuple) else (value,) * self.count

        given = zip(each(self.power_w), each(self.power_dbm), strict=True)
        return tuple(watts_of(power_w, power_dbm, 2.0) for power_w, power_dbm in given)

    def breaches(self, positions_m: Any, ground_m: Any = 0.0) -> list[str]:
        """How a placement breaks the altitude range, the separation or a fixed position.

        `ground_m` is the height of the ground under each UAV; NaN if that is not known.
        """
        return list(self._breaches(indexed(positions_m), ground_m))

    def _breaches(self, placed_m: Mapping[int, Any], ground_m: Any) -> Iterator[str]:
        (low, high), masts, slack_m = self.altitude_m, self.masts_m, 1e-6
        for uav, point_m in self.fixed_m.items():
            if math.dist(placed_m[uav], point_m) > SAME_POINT_M:
                key = "masts" if uav in masts else "fixed"
                yield f"U{uav + 1} is not at uavs.{key}.U{uav + 1} = {shown(list(point_m))}"
        for uav, (_, _, z) in placed_m.items():
            if uav in masts and not MAST_RANGE_M[0] <= z <= MAST_RANGE_M[1]:
                limits = "{} to {} m above the ground".format(*MAST_RANGE_M)
                yield f"the mast U{uav + 1} is {z:g} m high, but may be only {limits}"
            elif uav not in masts and not low - slack_m <= z <= high + slack_m:
                yield f"U{uav + 1} is at {z:g} m, outside uavs.altitude_m = [{low:g}, {high:g}]"
        lifted_m = np.array(list(placed_m.values()), dtype=float).reshape(-1, 3)
        lifted_m[:, 2] += ground_m
        relays = zip(placed_m, lifted_m.tolist(), strict=True)
        for (one, here), (other, there) in combinations(relays, 2):
            apart_m = math.dist(here, there)
            if apart_m < self.min_separation_m - slack_m and not (one in masts and other in masts):
                yield (
                    f"U{one + 1} and U{other + 1} are {apart_m:g} m apart, "
                    f"less than uavs.min_separation_m = {self.min_separation_m:g}"
                )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("power_w", "power_dbm", "positions_m"):
            value = getattr(self, key)
            if isinstance(value, tuple) and len(value) != self.count:
                only_some = ", or name only some under uavs.fixed" if key == "positions_m" else ""
                raise ValueError(
                    f"{key} = {shown(value)} has {len(value)} entries but count = {self.count}; "
                    f"give one for each UAV{only_some}"
                )
        for key in ("fixed", "masts"):
            if (last := max(_by_index(getattr(self, key)), default=-1) + 1) > self.count:
                raise ValueError(
                    f"{key} names U{last} but count = {self.count}; "
                    "raise the count, which includes fixed UAVs and masts"
                )
        if both := sorted(set(self.fixed or ()) & set(self.masts or ())):
            raise ValueError(f"{both[0]} is in both fixed and masts; remove it from one of them")
        return self


Margin = Annotated[float, Checked(number(0, 100))]
_k_range_db = row(number(-40, 50), "at the horizon", "overhead")
_logistic = row(number(-100, 100), "B1", "B2", "C1", "C2")


def _name_or_rows(value: Any, _: Any) -> Any:
    """Pydantic would report a bad row once for each type that the key may have."""
    names = ", ".join(BUILT_IN)
    if isinstance(value, str) and value not in BUILT_IN:
        raise ValueError(f"{did_you_mean(value, BUILT_IN)} The built-in tables are {names}".strip())
    if value is None or isinstance(value, str):
        return value
    if not isinstance(value, list | tuple) or not 0 < len(value) <= MAX_MODES:
        raise ValueError(
            f"name a built-in table ({names}), or list 1 to {MAX_MODES} modes, such as "
            "[{rate_bps = 6e6, snr_db = 3}]"
        )
    return TypeAdapter(tuple[Mode, ...]).validate_python(value)


class Radio(Section):
    bandwidth_hz: Annotated[float, Checked(number(100, 1e11))] = 10e6
    noise_dbm_per_hz: Annotated[float, Checked(number(-200, -90))] = -169.0
    snr_gap_db: Annotated[float, Checked(number(0, 40))] = 8.2
    source_power_w: Watts | None = None
    source_power_dbm: Dbm | None = None
    antenna_height_m: Height = 0.0
    antenna: Shape = "isotropic"
    antenna_gain_dbi: PeakGain | None = None
    max_efficiency_bps_hz: Annotated[float, Checked(number(0.001, 100))] | None = None
    access: Literal["fdma", "tdma"] = "fdma"
    modes: Annotated[str | tuple[Mode, ...] | None, WrapValidator(_name_or_rows)] = None
    reuse: Flag = True
    direct_links: Flag = False

    @property
    def takes_turns(self) -> bool:
        return self.access == "tdma"

    @property
    def power_w(self) -> float:
        """That of a radio on the ground which has none of its own."""
        return watts_of(self.source_power_w, self.source_power_dbm, from_db(15 - 30))

    @property
    def mode_table(self) -> Modes:
        """A built-in table has its own width, and so its own noise."""
        if isinstance(self.modes, str):
            table = BUILT_IN[self.modes]
            return Modes(table.modes, table.bandwidth_hz, self.noise_dbm_per_hz, table.capture_db)
        return Modes(self.modes or (), self.bandwidth_hz, self.noise_dbm_per_hz)

    @model_validator(mode="before")
    @classmethod
    def _width_of_its_table(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and data.get("access") == "tdma"):
            return data
        table = BUILT_IN.get(data["modes"]) if isinstance(data.get("modes"), str) else None
        return {"bandwidth_hz": table.bandwidth_hz, **data} if table else data

    @model_validator(mode="after")
    def _has_its_modes(self) -> Self:
        if self.takes_turns and not self.modes:
            raise ValueError(
                'access = "tdma" needs the radio\'s modes; add modes = "wifi-20" or a table of '
                "your own. `uavrelay list` shows the built-in ones"
            )
        rows: dict[float, int] = {}
        for place, mode in enumerate(self.modes if isinstance(self.modes, tuple) else (), 1):
            if (first := rows.setdefault(mode.rate_bps, place)) != place:
                raise ValueError(
                    f"modes[{first}] and modes[{place}] both have rate_bps = {mode.rate_bps:g}; "
                    "keep the one that needs less signal"
                )
            if mode.rate_bps > MOST_EFFICIENCY_BPS_HZ * self.bandwidth_hz:
                raise ValueError(
                    f"modes[{place}].rate_bps = {mode.rate_bps:g} cannot fit in bandwidth_hz = "
                    f"{self.bandwidth_hz:g}; check the units of both"
                )
        return self


class Channel(Section):
    model: Literal["rician", "3gpp-rma-av", "3gpp-uma-av", "3gpp-umi-av"] = "rician"
    reference_gain_db: Annotated[float, Checked(number(*REFERENCE_GAIN_RANGE_DB))] | None = None
    carrier_hz: Annotated[float, Checked(number(1e7, 1e12))] | None = None
    path_loss_exponent: Annotated[float, Checked(number(*EXPONENT_RANGE))] = 2.5
    rician_k_db: Annotated[tuple[float, float], Checked(_k_range_db)] = (0.0, 30.0)
    outage: Annotated[float, Checked(number(1e-9, 0.1, " (0.01 is 1%)"))] = 0.01
    quantile: Literal["exact", "logistic", "none"] = "exact"
    environment: Literal["suburban", "urban", "dense-urban", "high-rise"] | None = None
    logistic: Annotated[tuple[float, float, float, float], Checked(_logistic)] | None = None
    margin_db: Margin = 0.0
    air_margin_db: Margin = 0.0
    shadowing_db: Annotated[float, Checked(number(0, MAX_SHADOWING_DB))] = 0.0
    availability: Annotated[float, Checked(number(0.5, 0.999999, " (0.95 is 95%)"))] = 0.95

    @property
    def planned_deviations(self) -> float:
        """With the chance `availability`, a shadow is no deeper than so many `shadowing_db`."""
        return NormalDist().inv_cdf(self.availability)

    def margins_db(self, air: bool) -> dict[str, float]:
        """What a plan holds back on every link of this kind, by its line in the budget."""
        if air:
            return {"Your margin": self.air_margin_db}
        shadow_db = self.shadowing_db * self.planned_deviations
        return {"Shadowing margin": shadow_db, "Your margin": self.margin_db}

    def held_back_db(self, air: bool) -> float:
        return sum(self.margins_db(air).values())

    @property
    def reference_gain(self) -> float:
        """The mean power gain at 1 m."""
        if self.carrier_hz is not None:
            return (SPEED_OF_LIGHT_M_S / (4 * math.pi * self.carrier_hz)) ** 2
        return from_db(-30 if self.reference_gain_db is None else self.reference_gain_db)

    @model_validator(mode="after")
    def _suits_the_model(self) -> Self:
        if self.model == "rician":
            return self
        model = f'model = "{self.model}"'
        if self.carrier_hz is None:
            raise ValueError(f"{model} needs the carrier; add one, such as carrier_hz = 2e9")
        if self.environment:
            remedy = f'remove environment = "{self.environment}"'
            raise ValueError(f"{model} has blockage of its own; {remedy}")
        if self.quantile == "logistic":
            raise ValueError(f'{model} has no logistic curve; use quantile = "exact"')
        return self

    @model_validator(mode="after")
    def _positive_logistic(self) -> Self:
        if self.logistic and (self.logistic[2] < 0 or self.logistic[3] <= 0):
            raise ValueError(f"logistic = {shown(self.logistic)}: use C1 >= 0 and C2 > 0")
        return self


class Optimizer(Section):
    method: Literal["igs-bcd", "igs-bcd-published", "bcd", "bcd-multistart", "gibbs", "random"] = (
        "igs-bcd"
    )
    init: Literal["vuc", "gnc", "random"] = "vuc"
    allocator: Literal["native", "cvxpy", "sca"] | None = None
    effort: Annotated[float, Checked(number(0, 1000))] = 1.0
    time_limit_s: Annotated[float, Checked(number(1e-3, 1e7))] | None = None
    bound_effort: Annotated[float, Checked(number(0, 10_000))] = 1.0
    stop_gap: Annotated[float, Checked(number(0, 10, " (0.01 is 1%)"))] | None = None
    # The rest belong to the paper's methods.
    bcd_tolerance: Annotated[float, Checked(number(1e-9, 0.1))] = 1e-3
    cell_m: Annotated[float, Checked(number(0.1, 10_000))] = 5.0
    gibbs_mu: Annotated[float, Checked(number(0, 1e12))] = 30.0
    gibbs_neighbours: Annotated[int, Checked(whole(0, 10))] = 1
    gibbs_random_cells: Annotated[int, Checked(whole(0, 1000))] = 3
    gibbs_iterations: Annotated[int, Checked(whole(1, 10**6))] = 40
    gibbs_start: Literal["nearest", "random"] = "nearest"
    gibbs_return: Literal["first", "best"] = "first"
    random_placements: Annotated[int, Checked(whole(1, 10**7))] = 300
    starts: Annotated[int, Checked(whole(1, 10**5))] = 100
    start_radius_m: Annotated[float, Checked(number(0, MAX_EXTENT_M))] = 15.0


def _retries(value: Any) -> Any:
    try:
        return value if value == "unlimited" else whole(0, 10**6)(value)
    except ValueError:
        raise ValueError('use a whole number from 0 to 1,000,000, or "unlimited"') from None


class Simulation(Section):
    engine: Literal["block", "slot"] = "block"
    slot_s: Annotated[float, Checked(number(1e-6, 100))] = 0.001
    slots: Annotated[int, Checked(whole(1, 10**9))] = 10_000
    replications: Annotated[int, Checked(whole(1, 10_000))] = 20
    windows: Annotated[int, Checked(whole(1, 100_000))] = 50
    max_retries: Annotated[int | Literal["unlimited"], Checked(_retries)] = 0
    warmup_slots: Annotated[int, Checked(whole(0, 10**9))] | None = None
    buffer_bytes: Annotated[int, Checked(whole(1, 10**15))] | None = None
    doppler_hz: (
        Annotated[float, Checked(number(1e-3, 1e6, "; leave it out for independent slots"))] | None
    ) = None
    hover_sigma_m: Annotated[float, Checked(fields.hover_error_m)] = 0.0
    hover_time_s: Annotated[float, Checked(number(1e-3, 1e4))] = 1.0
    draws: Literal["short", "full"] = "short"


_addresses = fields.rows(row(fields.text, "source", "destination"), '[["192.0.2.1", "192.0.2.9"]]')


class Traffic(Section):
    model: Literal["saturated", "constant", "poisson", "on-off", "trace"] = "saturated"
    load: Annotated[float, Checked(number(1e-6, 100))] = 0.8
    packet_bytes: Annotated[int, Checked(whole(1, MAX_PACKET_BYTES))] = 1500
    on_s: Annotated[float, Checked(number(1e-6, 1e6))] = 0.1
    off_s: Annotated[float, Checked(number(1e-6, 1e6))] = 0.1
    trace: Annotated[str, Checked(fields.file_path)] | None = None
    addresses: Annotated[tuple[tuple[str, str], ...], Checked(_addresses)] | None = None

    @model_validator(mode="after")
    def _trace_given(self) -> Self:
        if self.model == "trace" and self.trace is None:
            raise ValueError('model = "trace" needs a file; add trace = "FILE.csv"')
        return self


class Event(Section):
    at_s: Annotated[float, Checked(number(0, 1e11))]
    fail: Text
    replan_after_s: Annotated[float, Checked(number(0, 1e11))] | None = None


class Pair(Section):
    source: GroundPoint
    destination: GroundPoint
    name: Text | None = None
    source_name: Text | None = None
    destination_name: Text | None = None
    weight: Annotated[float, Checked(number(1e-6, 1e6))] = 1.0
    source_power_w: Watts | None = None
    source_power_dbm: Dbm | None = None
    source_height_m: Height | None = None
    destination_height_m: Height | None = None
    rate_bps: Annotated[float, Checked(number(1e-3, 1e13))] | None = None


class RandomPairs(Section):
    count: Annotated[int, Checked(whole(1, MAX_PAIRS))]
    area_m: Annotated[
        tuple[float, float], Checked(row(number(0, MAX_EXTENT_M), "width", "height"))
    ] = (300.0, 300.0)
    seed: Seed = 0
