"""A whole scenario: its tables, the checks across them, and the nodes and place that they give."""

import copy
import math
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from scenarios import fields
from scenarios.aircraft import MAX_BASES, Aircraft, Base, located, name_key
from scenarios.antennas import Antenna, Antennas
from scenarios.arrays import Floats
from scenarios.errors import ScenarioError, listed, shown
from scenarios.fields import Seed, Text
from scenarios.nodes import Kind, Node, Nodes, name_for, relay_name
from scenarios.place import Landscape, Place
from scenarios.place.area import Coverage
from scenarios.place.geography import LatLon
from scenarios.place.terrain.ground import Ground
from scenarios.place.terrain.reader import Request
from scenarios.place.terrain.settings import Terrain
from scenarios.place.zones import KnownAirspace, Zone
from scenarios.schema import (
    MAX_EXTENT_M,
    MAX_LOG_CELLS,
    MAX_UAVS,
    MAX_WEIGHT_RATIO,
    MOST_EFFICIENCY_BPS_HZ,
    TERRAIN_DEFAULTS,
    Channel,
    Event,
    Optimizer,
    Pair,
    Radio,
    Section,
    Simulation,
    Traffic,
    Uavs,
    from_db,
    indexed,
    watts_of,
)

TURN_SLOTS, PACKET_BITS = 100_000, 2000


class Scenario(Section):
    """A scenario that has been checked, and cannot be changed.

    Its keys are attributes, such as `scenario.uavs.count` and `scenario.pairs[0].source`. Points
    are in metres. For a changed copy, call `scenarios.from_dict(scenario.to_dict(), overrides)`.
    """

    name: Text = "scenario"
    seed: Seed = 0
    uavs: Uavs
    radio: Radio = Radio()
    channel: Channel = Channel()
    optimizer: Optimizer = Optimizer()
    simulation: Simulation = Simulation()
    traffic: Traffic = Traffic()
    pairs: tuple[Pair, ...] = ()
    origin: LatLon | None = None  # where x = y = 0, if that is known
    no_fly_zones: tuple[Zone, ...] = ()
    zones_known_within: KnownAirspace | None = None
    events: tuple[Event, ...] = ()
    terrain: Terrain | None = None
    aircraft: Aircraft | None = None
    bases: tuple[Base, ...] = ()
    coverage: Coverage | None = None

    @property
    def source_powers_w(self) -> tuple[float, ...]:
        """The power budget of each source."""
        common_w = self.radio.power_w
        return tuple(watts_of(p.source_power_w, p.source_power_dbm, common_w) for p in self.pairs)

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
    def sites_m(self) -> Floats:
        """(node, xyz): the antenna of each ground node, with its height above the ground."""
        return np.array([node.point_m for node in self.nodes.on_ground])

    @property
    def served_m(self) -> Floats:
        """(point, xy): the ground nodes, and the outermost corners of any area."""
        corners_m = list(self.coverage.outermost_m) if self.coverage else []
        return np.vstack([self.sites_m[:, :2], *corners_m])

    @property
    def antennas(self) -> Antennas:
        ground, uav = (Antenna(t.antenna, t.antenna_gain_dbi) for t in (self.radio, self.uavs))
        return Antennas(ground, uav)

    @property
    def noise_w(self) -> float:
        """The noise over the whole band, raised by the SNR gap. A mode has no gap."""
        if self.radio.takes_turns:
            return from_db(self.radio.mode_table.noise_dbm - 30)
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
        return self.place.ground

    @property
    def lacks_its_map(self) -> bool:
        return bool(self.place.lost_files)

    @cached_property
    def nodes(self) -> Nodes:
        uavs, nodes = self.uavs, []
        given_m, masts_m = uavs.given_m, uavs.masts_m
        for index, power_w in enumerate(uavs.powers_w):
            kind = Kind.MAST if index in masts_m else Kind.UAV
            nodes.append(Node(name_for(kind, index), kind, index, given_m.get(index), power_w))
        pairs = zip(self.pairs, self.antennas_m, self.source_powers_w, strict=True)
        for index, (pair, (source_m, destination_m), power_w) in enumerate(pairs):
            for kind, point_m, sent_w, site in (
                (Kind.SOURCE, source_m, power_w, pair.source_name),
                (Kind.DESTINATION, destination_m, 0.0, pair.destination_name),
            ):
                nodes.append(Node(name_for(kind, index), kind, index, point_m, sent_w, site))
        if area := self.coverage:
            default_m = self.radio.antenna_height_m
            point_m = *area.base, default_m if area.base_height_m is None else area.base_height_m
            base = name_for(Kind.BASE, 0)
            nodes.append(Node(base, Kind.BASE, 0, point_m, self.radio.power_w, area.base_name))
        return Nodes(nodes)

    @cached_property
    def place(self) -> Place:
        airspace = self.no_fly_zones, self.zones_known_within
        if not (self.terrain and self.origin):
            return Place(self.origin, *airspace)
        keys: dict[tuple[float, float], str] = {}
        for number, pair in enumerate(self.pairs, 1):
            for end in ("source", "destination"):
                key, name = f"pairs[{number}].{end}", getattr(pair, f"{end}_name") or pair.name
                keys.setdefault(getattr(pair, end), f"{key} ({name})" if name else key)
        for number, base in enumerate(self.bases, 1):
            keys.setdefault(base.position, f"bases[{number}] ({base.name})")
        if self.coverage:
            keys = self.coverage.outermost_m | {self.coverage.base: "coverage.base"} | keys
        request = Request(self.terrain.for_reading(), self.origin, tuple(keys.items()))
        return Landscape(self.origin, *airspace, request, tuple(self.uavs.given_m.values()))

    def __iter__(self) -> Any:
        """Pydantic would list the nodes and the place among the keys."""
        return ((key, getattr(self, key)) for key in type(self).model_fields)

    def model_copy(self, **options: Any) -> Self:
        """Pydantic would carry over the nodes and the place, whichever keys are updated."""
        other = super().model_copy(**options)
        for derived in ("nodes", "place"):
            vars(other).pop(derived, None)
        vars(other)["place"] = other.place.sharing(self.place)
        return other

    def breaches(self, positions_m: Any, ground_m: Any = None) -> list[str]:
        """How a placement breaks the limits of the airspace, if it does.

        `positions_m` has an (x, y, z) for each UAV, or is a mapping from some UAVs' indices.
        `ground_m`, the height of the ground under each, saves reading the elevation files.
        """
        placed_m, masts_m, found = indexed(positions_m), self.uavs.masts_m, []
        if not placed_m:
            return []
        if ground_m is None:
            points_m = list(placed_m.values())
            ground_m = self.place.reaching(points_m).height_m(points_m)
            outside = compress(placed_m, np.isnan(ground_m))
            found = [f"{relay_name(uav)} is outside the elevation data" for uav in outside]
        flying_m = {relay_name(uav): placed_m[uav] for uav in placed_m if uav not in masts_m}
        found += self.uavs.breaches(placed_m, ground_m)
        return [*found, *self.place.zone_breaches(flying_m, self.uavs.zone_margin_m)]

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

    @model_validator(mode="before")
    @classmethod
    def _long_enough_for_turns(cls, data: Any) -> Any:
        """A link that takes turns has few of the slots, and a slow radio needs long ones."""
        try:
            radio = Radio.model_validate(data["radio"])
            if not (radio.takes_turns and data["pairs"]):
                return data
            packet_s = PACKET_BITS / radio.mode_table.rates_bps[-1]
            defaults = {
                "slots": TURN_SLOTS,
                "slot_s": min(max(float(f"{packet_s:.0e}"), 1e-3), 100),
            }
            return {**data, "simulation": defaults | data.get("simulation", {})}
        except (KeyError, TypeError, ValueError):  # not given, or an error for its own check
            return data

    @model_validator(mode="before")
    @classmethod
    def _bases_at_sites(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # For --set, which cannot remove a table.
        data = data | {key: None for key in ("aircraft", "coverage") if data.get(key) is False}
        bases = located(data.get("bases", ()), data.get("pairs"), data.get("coverage"))
        return {**data, "bases": bases}

    @model_validator(mode="after")
    def _suits_terrain(self) -> Self:
        if self.terrain and not self.origin:
            raise ValueError(
                "terrain needs an origin; write the nodes as {lat = ..., lon = ...}, or "
                "say where x = y = 0 is with origin = {lat = ..., lon = ...}"
            )
        if self.terrain and not self.channel.carrier_hz:
            remedy = "set channel.carrier_hz, such as 900e6"
            if self.channel.reference_gain_db is not None:
                remedy += ", in place of channel.reference_gain_db"
            raise ValueError(f"terrain needs the wavelength; {remedy}")
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if not (self.pairs or self.coverage):
            raise ValueError(
                "pairs is empty or missing; add a [[pairs]] table, or a [coverage] table"
            )
        has_direct_links = self.radio.takes_turns and self.radio.direct_links
        if self.pairs and not (self.uavs.count or has_direct_links):
            raise ValueError(
                f"uavs.count = 0: use a whole number from 1 to {MAX_UAVS}. Only a radio with "
                'access = "tdma" and direct_links = true can do without relays'
            )
        given_m = [point_m[:2] for point_m in self.uavs.given_m.values()]
        if (extent_m := np.ptp([*self.served_m, *given_m], axis=0).max()) > MAX_EXTENT_M:
            keys = listed(key for key in ("pairs", "coverage") if getattr(self, key))
            raise ValueError(
                f"{keys} and {self.uavs.given_by or 'uavs.positions_m'} span "
                f"{extent_m / 1e3:g} km, past the limit of {MAX_EXTENT_M / 1e3:g} km; "
                "check the coordinates and their units, or split the area"
            )
        unread_m = math.nan if self.terrain else 0.0  # checked again once the ground is read
        if fault := misplaced(self, unread_m):
            raise ValueError(fault)
        weights = [pair.weight for pair in self.pairs]
        if weights and max(weights) > MAX_WEIGHT_RATIO * min(weights):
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
    def _coverage_has_its_rates(self) -> Self:
        if not (area := self.coverage):
            return self
        if fault := least_rate_fault(self.radio, area.least_rate_bps):
            raise ValueError(f"coverage.least_rate_bps {fault}")
        if self.pairs and not area.pair_rate_bps:
            raise ValueError(
                "coverage.pair_rate_bps is missing; the pairs are served before the area, so say "
                "what rate each needs, as in pair_rate_bps = 100e3"
            )
        return self

    @model_validator(mode="after")
    def _bases_usable(self) -> Self:
        if self.aircraft and not self.bases:
            raise ValueError(
                "aircraft needs a place to take off from; add a [[bases]] table with a site's "
                "name, or with a name and a position"
            )
        if len(self.bases) > MAX_BASES:
            raise ValueError(
                f"bases has {len(self.bases)} entries, past the limit of {MAX_BASES}; remove some"
            )
        names = [name_key(base.name) for base in self.bases]
        for number, base in enumerate(self.bases, 1):
            if (first := names.index(name_key(base.name)) + 1) < number:
                raise ValueError(
                    f"bases[{first}] and bases[{number}] both have name = {shown(base.name)}; "
                    "rename one"
                )
            away_m = np.hypot(*(self.served_m - base.position).T).min()
            if away_m > MAX_EXTENT_M:
                raise ValueError(
                    f"bases[{number}].position is {away_m / 1e3:,.0f} km from the sites, past the "
                    f"limit of {MAX_EXTENT_M / 1e3:g} km; check the order of its coordinates"
                )
            for place, zone in enumerate(self.no_fly_zones if self.aircraft else (), 1):
                if zone.clearance_m([base.position])[0] < 0:
                    raise ValueError(
                        f"bases[{number}] ({base.name}) is inside {zone.label(place)}; move it "
                        "outside or, if you may fly there, remove that zone"
                    )
        return self

    @model_validator(mode="after")
    def _addresses_fit(self) -> Self:
        addresses = self.traffic.addresses or ()
        if len(addresses) > len(self.pairs) or len(set(addresses)) < len(addresses):
            raise ValueError(
                f"traffic.addresses = {shown(addresses)}: give a different [source, destination] "
                f"for each pair in turn, up to {len(self.pairs)}"
            )
        return self

    @model_validator(mode="after")
    def _events_possible(self) -> Self:
        flying = [relay_name(uav) for uav in range(self.uavs.count)]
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


def require_pairs(scenario: Scenario, what: str) -> None:
    if not scenario.pairs:
        raise ScenarioError(
            f"{what} is for the traffic of pairs, and this scenario has only [coverage]. Add a "
            "[[pairs]] table; or for the area, use run, coverage or size --target-share."
        )


def least_rate_fault(radio: Radio, least_bps: float | None) -> str | None:
    """What is wrong with the least rate of a link that counts as working, if anything."""
    if not radio.takes_turns and not least_bps:
        return (
            'is missing; radio.access = "fdma" has no slowest mode, so say what rate a link must '
            "carry to count as working"
        )
    most_bps = radio.bandwidth_hz * (radio.max_efficiency_bps_hz or MOST_EFFICIENCY_BPS_HZ)
    if radio.takes_turns:
        most_bps = radio.mode_table.rates_bps[-1]
    if least_bps and least_bps > most_bps:
        return f"asks for {least_bps:g} bit/s, and no link carries over {most_bps:g}; lower it"
    return None


def misplaced(scenario: Scenario, ground_m: float | None = None) -> str | None:
    """What is wrong with the positions that a scenario gives, if anything."""
    uavs = scenario.uavs
    if not (uavs.given_m and (found := scenario.breaches(uavs.given_m, ground_m))):
        return None
    fault = f"in {uavs.given_by}, {found[0]}; move it or change that limit"
    return f"{fault}. A relay that does not fly belongs under uavs.masts" if uavs.fixed else fault


def with_place(scenario: Scenario, place: Place) -> Scenario:
    """A copy at `place`, which is the scenario's own with other heights read."""
    other = copy.copy(scenario)
    vars(other)["place"] = place
    return other


def with_ground(scenario: Scenario, ground: Ground | None) -> Scenario:
    """A copy with this ground instead of that of its elevation files."""
    return with_place(scenario, scenario.place.with_ground(ground))


def under_fleet(scenario: Scenario, positions_m: Floats) -> Scenario:
    """A copy whose ground is read as far as these UAVs, which must be over it."""
    scenario.place.height_m(positions_m)  # the usual area is read first, and may be enough
    place = scenario.place.reaching(positions_m)
    if (off := np.isnan(place.height_m(positions_m))).any():
        raise ScenarioError(
            f"positions_m with {relay_name(int(off.argmax()))} at "
            f"{positions_m[off][0].round(2).tolist()}, which is outside the elevation data. "
            "Move it, or add the tile under it to terrain.file."
        )
    return with_place(scenario, place)
