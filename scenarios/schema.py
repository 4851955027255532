"""What a scenario holds: its keys, defaults and limits."""

import math
from itertools import combinations
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator as Checked
from pydantic import PrivateAttr, model_validator

from scenarios import fields
from scenarios.errors import shown
from scenarios.fields import Dbm, GroundPoint, Seed, Table, Text, Watts, number, row, whole
from scenarios.geography import LatLon
from scenarios.terrain.ground import Ground
from scenarios.terrain.reader import HeldGround, Request, read_ground
from scenarios.terrain.settings import Terrain
from scenarios.zones import Zone

MAX_PAIRS = 1000
MAX_UAVS = 50
MAX_EXTENT_M = 100e3
MAX_WEIGHT_RATIO = 1e6
MAX_PACKET_BYTES = 10**9
MAX_SHADOWING_DB = 20
EXPONENT_RANGE = (1.5, 6.0)
REFERENCE_GAIN_RANGE_DB = (-120.0, 20.0)
MAX_LOG_CELLS = 5_000_000
# The paper's exponent stands in for obstacles, which a map shows, and its antennas lie flat.
TERRAIN_DEFAULTS = {"radio": {"antenna_height_m": 2.0}, "channel": {"path_loss_exponent": 2.0}}
SPEED_OF_LIGHT_M_S = 299_792_458.0

# Two spellings of one quantity: a table takes at most one, and an override replaces the other.
ALTERNATIVES = (
    ("power_w", "power_dbm"),
    ("source_power_w", "source_power_dbm"),
    ("reference_gain_db", "carrier_hz"),
    ("pairs", "random_pairs"),
)


def from_db(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def _watts(power_w: float | None, power_dbm: float | None, default_w: float) -> float:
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


class Uavs(Section):
    count: Annotated[int, Checked(whole(1, MAX_UAVS))]
    power_w: (
        Annotated[float | tuple[float, ...], Checked(fields.one_or_many(fields.watts))] | None
    ) = None
    power_dbm: (
        Annotated[float | tuple[float, ...], Checked(fields.one_or_many(fields.dbm))] | None
    ) = None
    altitude_m: Annotated[tuple[float, float], Checked(fields.altitude_range)] = (30.0, 150.0)
    min_separation_m: Annotated[float, Checked(number(0, MAX_EXTENT_M))] = 10.0
    position_error_m: Annotated[float, Checked(fields.hover_error_m)] = 0.0
    positions_m: (
        Annotated[
            tuple[tuple[float, float, float], ...],
            Checked(fields.rows(row(fields.coordinate_m, "x", "y", "z"), "[[0, 0, 50]]")),
        ]
        | None
    ) = None

    @property
    def powers_w(self) -> tuple[float, ...]:
        """The power budget of each UAV."""

        def each(value: Any) -> tuple[Any, ...]:
            return value if isinstance(value, tuple) else (value,) * self.count

        given = zip(each(self.power_w), each(self.power_dbm), strict=True)
        return tuple(_watts(power_w, power_dbm, 2.0) for power_w, power_dbm in given)

    def breaches(self, positions_m: Any, ground_m: Any = 0.0) -> list[str]:
        """How a placement breaks the altitude range and the separation, if it does.

        `ground_m` is the height of the ground under each UAV; NaN if that is not known.
        """
        low, high = self.altitude_m
        slack_m = 1e-6
        found = [
            f"U{uav} is at {z:g} m, outside uavs.altitude_m = [{low:g}, {high:g}]"
            for uav, (_, _, z) in enumerate(positions_m, 1)
            if not low - slack_m <= z <= high + slack_m
        ]
        lifted_m = np.array(positions_m, dtype=float)
        lifted_m[:, 2] += ground_m
        for (one, here), (other, there) in combinations(enumerate(lifted_m.tolist(), 1), 2):
            if (apart_m := math.dist(here, there)) < self.min_separation_m - slack_m:
                found.append(
                    f"U{one} and U{other} are {apart_m:g} m apart, "
                    f"less than uavs.min_separation_m = {self.min_separation_m:g}"
                )
        return found

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("power_w", "power_dbm", "positions_m"):
            value = getattr(self, key)
            if isinstance(value, tuple) and len(value) != self.count:
                raise ValueError(
                    f"{key} = {shown(value)} has {len(value)} entries but count = {self.count}; "
                    "give one for each UAV"
                )
        return self


Height = Annotated[float, Checked(number(0, 10_000))]
Margin = Annotated[float, Checked(number(0, 100))]


class Radio(Section):
    bandwidth_hz: Annotated[float, Checked(number(100, 1e11))] = 10e6
    noise_dbm_per_hz: Annotated[float, Checked(number(-200, -90))] = -169.0
    snr_gap_db: Annotated[float, Checked(number(0, 40))] = 8.2
    source_power_w: Watts | None = None
    source_power_dbm: Dbm | None = None
    antenna_height_m: Height = 0.0
    max_efficiency_bps_hz: Annotated[float, Checked(number(0.001, 100))] | None = None


class Channel(Section):
    model: Literal["rician", "3gpp-rma-av", "3gpp-uma-av", "3gpp-umi-av"] = "rician"
    reference_gain_db: Annotated[float, Checked(number(*REFERENCE_GAIN_RANGE_DB))] | None = None
    carrier_hz: Annotated[float, Checked(number(1e7, 1e12))] | None = None
    path_loss_exponent: Annotated[float, Checked(number(*EXPONENT_RANGE))] = 2.5
    rician_k_db: Annotated[
        tuple[float, float], Checked(row(number(-40, 50), "at the horizon", "overhead"))
    ] = (0.0, 30.0)
    outage: Annotated[float, Checked(number(1e-9, 0.1, " (0.01 is 1%)"))] = 0.01
    quantile: Literal["exact", "logistic", "none"] = "exact"
    environment: Literal["suburban", "urban", "dense-urban", "high-rise"] | None = None
    logistic: (
        Annotated[
            tuple[float, float, float, float],
            Checked(row(number(-100, 100), "B1", "B2", "C1", "C2")),
        ]
        | None
    ) = None
    margin_db: Margin = 0.0
    air_margin_db: Margin = 0.0
    shadowing_db: Annotated[float, Checked(number(0, MAX_SHADOWING_DB))] = 0.0
    availability: Annotated[float, Checked(number(0.5, 0.999999, " (0.95 is 95%)"))] = 0.95

    @property
    def planned_deviations(self) -> float:
        """With the chance `availability`, a shadow is no deeper than so many `shadowing_db`."""
        return NormalDist().inv_cdf(self.availability)

    def held_back_db(self, air: bool) -> float:
        """What a plan holds back on every link of this kind."""
        return (
            self.air_margin_db
            if air
            else self.margin_db + self.shadowing_db * self.planned_deviations
        )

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
            raise ValueError(
                f'{model} has blockage of its own; remove environment = "{self.environment}"'
            )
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


class Traffic(Section):
    model: Literal["saturated", "constant", "poisson", "on-off", "trace"] = "saturated"
    load: Annotated[float, Checked(number(1e-6, 100))] = 0.8
    packet_bytes: Annotated[int, Checked(whole(1, MAX_PACKET_BYTES))] = 1500
    on_s: Annotated[float, Checked(number(1e-6, 1e6))] = 0.1
    off_s: Annotated[float, Checked(number(1e-6, 1e6))] = 0.1
    trace: Annotated[str, Checked(fields.file_path)] | None = None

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


class Scenario(Section):
    """A validated, immutable scenario. Make one with `scenarios.load` or `scenarios.from_dict`."""

    name: Text = "scenario"
    seed: Seed = 0
    uavs: Uavs
    radio: Radio = Radio()
    channel: Channel = Channel()
    optimizer: Optimizer = Optimizer()
    simulation: Simulation = Simulation()
    traffic: Traffic = Traffic()
    pairs: tuple[Pair, ...]
    origin: LatLon | None = None  # where x = y = 0, if the scenario is on the map
    no_fly_zones: tuple[Zone, ...] = ()
    events: tuple[Event, ...] = ()
    terrain: Terrain | None = None
    _held: HeldGround = PrivateAttr(default_factory=HeldGround)

    @property
    def source_powers_w(self) -> tuple[float, ...]:
        """The power budget of each source."""
        common_w = _watts(self.radio.source_power_w, self.radio.source_power_dbm, from_db(15 - 30))
        return tuple(_watts(p.source_power_w, p.source_power_dbm, common_w) for p in self.pairs)

    @property
    def antennas_m(self) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
        """The (x, y, height above the ground) of each pair's source and destination."""

        def antenna_m(point_m: tuple[float, float], height_m: float | None) -> tuple[float, ...]:
            return *point_m, self.radio.antenna_height_m if height_m is None else height_m

        return [
            (
                antenna_m(pair.source, pair.source_height_m),
                antenna_m(pair.destination, pair.destination_height_m),
            )
            for pair in self.pairs
        ]

    @property
    def noise_w(self) -> float:
        """Over the whole band, raised by the SNR gap."""
        band_w = from_db(self.radio.noise_dbm_per_hz - 30) * self.radio.bandwidth_hz
        return band_w * from_db(self.radio.snr_gap_db)

    @property
    def snr_per_watt_at_1m(self) -> float:
        """γ0 of the paper's channel."""
        return self.channel.reference_gain / self.noise_w

    @property
    def map_error_m(self) -> float:
        return self.terrain.error_m if self.terrain else 0.0

    @property
    def ground(self) -> Ground | None:
        """The part of the map that the scenario needs; None without terrain."""
        if self._held.ground is None and (request := self._request()):
            self._held.ground = read_ground(request)
        return self._held.ground

    @property
    def lacks_its_map(self) -> bool:
        """Whether it has terrain that it has not read, and whose files are gone."""
        return bool(self.terrain and not self._held.ground and not self.terrain.is_present)

    def _request(self) -> Request | None:
        if not (self.terrain and self.origin):
            return None
        names: dict[tuple[float, float], str] = {}
        for place, pair in enumerate(self.pairs, 1):
            for end in ("source", "destination"):
                name = getattr(pair, f"{end}_name") or pair.name
                names.setdefault(
                    getattr(pair, end), f"pairs[{place}].{end}" + f" ({name})" * bool(name)
                )
        request = Request(self.terrain.for_reading(), self.origin, tuple(names.items()))
        return request.reaching([*(self.uavs.positions_m or ()), *self._held.further_m])

    def breaches(self, positions_m: Any, ground_m: Any = None) -> list[str]:
        """How a placement breaks the limits of the airspace, if it does.

        `ground_m`, the height of the ground under each UAV, saves reading the map.
        """
        off_the_map = []
        if ground_m is None:
            ground = covering(self, positions_m).ground
            ground_m = ground.height_m(positions_m) if ground else 0.0
            off_the_map = [
                f"U{uav + 1} is off the map" for uav in np.flatnonzero(np.isnan(ground_m))
            ]
        return (
            off_the_map
            + self.uavs.breaches(positions_m, ground_m)
            + [
                f"U{uav} is inside {zone.label(place)}"
                for place, zone in enumerate(self.no_fly_zones, 1)
                for uav, (x, y, _) in enumerate(positions_m, 1)
                if zone.holds(x, y)
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `scenarios.from_dict` turns back into an equal scenario."""
        return self.model_dump(mode="json", exclude_none=True)

    @model_validator(mode="before")
    @classmethod
    def _hover_as_planned(cls, data: Any) -> Any:
        """simulation.hover_sigma_m defaults to uavs.position_error_m."""
        try:
            error_m = fields.hover_error_m(data["uavs"]["position_error_m"])
            return {**data, "simulation": {"hover_sigma_m": error_m, **data.get("simulation", {})}}
        except (KeyError, TypeError, ValueError):  # not given, or an error for its own check
            return data

    @model_validator(mode="before")
    @classmethod
    def _terrain_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("terrain") is None:
            return data
        if data["terrain"] is False:  # for --set, which cannot remove a table
            return {**data, "terrain": None}
        return data | {
            table: defaults | data.get(table, {})
            for table, defaults in TERRAIN_DEFAULTS.items()
            if isinstance(data.get(table, {}), dict)
        }

    @model_validator(mode="after")
    def _suits_terrain(self) -> Self:
        if self.terrain and not self.origin:
            raise ValueError(
                "terrain needs a place on the map; write the nodes as {lat = ..., lon = ...}, or "
                "say where x = y = 0 is with origin = {lat = ..., lon = ...}"
            )
        if self.terrain and not self.channel.carrier_hz:
            raise ValueError(
                "terrain needs the wavelength; set channel.carrier_hz, such as 900e6"
                + ", in place of channel.reference_gain_db"
                * (self.channel.reference_gain_db is not None)
            )
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if not self.pairs:
            raise ValueError("pairs is empty; add a [[pairs]] table")
        points = [end for pair in self.pairs for end in (pair.source, pair.destination)]
        points += [(x, y) for x, y, _ in self.uavs.positions_m or ()]
        extent_m = max(max(axis) - min(axis) for axis in zip(*points, strict=True))
        if extent_m > MAX_EXTENT_M:
            raise ValueError(
                f"pairs and uavs.positions_m span {extent_m / 1e3:g} km, past the limit of "
                f"{MAX_EXTENT_M / 1e3:g} km; check the coordinates and their units, "
                "or split the area"
            )
        unread_m = math.nan if self.terrain else 0.0  # checked again once the map is read
        if self.uavs.positions_m and (found := self.breaches(self.uavs.positions_m, unread_m)):
            raise ValueError(f"in uavs.positions_m, {found[0]}; move it or change that limit")
        weights = [pair.weight for pair in self.pairs]
        if max(weights) > MAX_WEIGHT_RATIO * min(weights):
            raise ValueError(
                f"the pairs' weight runs from {min(weights):g} to {max(weights):g}; "
                f"keep the weights within a factor of {MAX_WEIGHT_RATIO:,.0f}"
            )
        run = self.simulation
        if run.replications * min(run.windows, run.slots) * len(self.pairs) > MAX_LOG_CELLS:
            raise ValueError(
                f"simulation.replications = {run.replications} times simulation.windows = "
                f"{run.windows} times {len(self.pairs)} pairs is past the log's limit of "
                f"{MAX_LOG_CELLS:,}; use fewer windows or replications"
            )
        return self

    @model_validator(mode="after")
    def _events_possible(self) -> Self:
        flying = [f"U{uav}" for uav in range(1, self.uavs.count + 1)]
        run = self.simulation
        for place, event in enumerate(self.events, 1):
            if event.fail not in flying:
                raise ValueError(
                    f"events[{place}].fail = {shown(event.fail)}: name a UAV from U1 to "
                    f"U{self.uavs.count} that no other event fails"
                )
            flying.remove(event.fail)
            if round(event.at_s / run.slot_s) >= run.slots:
                raise ValueError(
                    f"events[{place}].at_s = {event.at_s:g} is not before the run's end at "
                    f"{run.slots * run.slot_s:g} s; move it earlier or raise simulation.slots"
                )
        return self


def holding(scenario: Scenario, ground: Ground | None) -> Scenario:
    """A copy with this ground, in place of that of its files."""
    return _with_held(scenario, HeldGround(ground))


def _with_held(scenario: Scenario, held: HeldGround) -> Scenario:
    copy = scenario.model_copy()
    copy._held = held
    return copy


def covering(scenario: Scenario, points_m: Any) -> Scenario:
    """The scenario, or a copy whose ground is read as far as these points."""
    held, request = scenario._held, scenario._request()
    if not request or (
        held.ground.covers(points_m).all() if held.ground else request.reaching(points_m) == request
    ):
        return scenario
    further_m = tuple((x, y) for x, y, *_ in np.asarray(points_m).tolist())
    return _with_held(scenario, HeldGround(None, held.further_m + further_m))


def on_ground_of(scenario: Scenario, other: Scenario) -> Scenario:
    """The scenario, with the other's ground if it would read the same. The file may be gone."""
    ours, theirs = scenario._request(), other._request()
    if not (ours and theirs and ours.places == theirs.places):
        return scenario
    shared = _with_held(scenario, other._held)
    return covering(shared, scenario.uavs.positions_m) if scenario.uavs.positions_m else shared
