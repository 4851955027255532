"""A plan: where the UAVs hover, and each link's bandwidth, power and fixed rate."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from decimal import ROUND_CEILING, Context
from typing import Any, NamedTuple

import numpy as np

from optimizer.channel.checked import CheckedModel
from optimizer.channel.ends import Ends, Flies
from optimizer.channel.model import ChannelModel
from optimizer.channel.models.rician import Logistic
from optimizer.cover import Cover
from optimizer.schedule import Key, Schedule, frame_capacities_bps, frame_slots
from optimizer.terrain.relief import Relief
from optimizer.trip import Trip, Unlimited
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.errors import counted
from scenarios.files import StrPath, json_text, write_text
from scenarios.nodes import Node, names_a_relay

FORMAT_VERSION = 1
KEYS_IN_FILES = {"sender": "from", "receiver": "to"}
LOOSE_GAP = 0.05
USELESS_BPS = 1000.0
UNREAL_EFFICIENCY_BPS_HZ = 10


class Link(NamedTuple):
    """One hop of one pair's route.

    - `sender`, `receiver`: its nodes, such as "S1", "U2" or "D1".
    - `pair`: the pair's number, from 1.
    - `bandwidth_fraction`: its share of the band; or with a schedule, of the time.
    - `power_w`: the power that the sender spends on it; with a schedule, in its main turn.
    - `rate_bps_hz`: its rate, divided by the whole bandwidth.
    """

    sender: str
    receiver: str
    pair: int
    bandwidth_fraction: float
    power_w: float
    rate_bps_hz: float

    @property
    def on_ground(self) -> bool:
        """Whether one of its ends is a ground node."""
        return not (names_a_relay(self.sender) and names_a_relay(self.receiver))

    @property
    def downward(self) -> bool:
        """Whether it ends at its pair's destination."""
        return not names_a_relay(self.receiver)

    @property
    def direct(self) -> bool:
        """Whether it joins two ground nodes, with no relay."""
        return not (names_a_relay(self.sender) or names_a_relay(self.receiver))

    @property
    def efficiency_bps_hz(self) -> float:
        """Its rate, divided by its own slice of the band."""
        return self.rate_bps_hz / self.bandwidth_fraction

    @property
    def key(self) -> Key:
        """Its sender, receiver and pair, by which a schedule names it."""
        return self.sender, self.receiver, self.pair

    @property
    def label(self) -> str:
        """Such as "S1->U2"."""
        return f"{self.sender}->{self.receiver}"


class Step(NamedTuple):
    """One entry of a search's trace."""

    seconds: float
    solves: int
    phase: str  # "start", "local", "gibbs" or "random"
    rate_bps_hz: float  # where the search stands
    best_bps_hz: float
    failed_solves: int = 0  # so far


@dataclass(frozen=True)
class Search:
    method: str
    seconds: float = 0.0
    solves: int = 0
    failed_solves: int = 0
    cut_short: str | None = None  # "time limit", "interrupted" or "no room"
    trace: tuple[Step, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Prices:
    """The rate's elasticity in each resource. They sum to 1."""

    bandwidth: float
    uav_power: tuple[float, ...]
    source_power: tuple[float, ...]

    def gains(self) -> dict[str, float]:
        """The share by which the rate in bit/s would rise, to first order, with more of each."""
        return {
            "uav_power_1_db": 10 ** (sum(self.uav_power) / 10) - 1,
            "source_power_1_db": 10 ** (sum(self.source_power) / 10) - 1,
            "bandwidth_10_percent": 1.1**self.bandwidth - 1,
        }

    def binding(self) -> str:
        """The resource that the rate depends on most."""
        shares = {
            "the bandwidth": self.bandwidth,
            "the UAVs' power": sum(self.uav_power),
            "the sources' power": sum(self.source_power),
        }
        return max(shares, key=lambda resource: shares[resource])


@dataclass(frozen=True)
class TollProof:
    """Prices and tolls, as docs/bound.md defines them. Costs are in units of the band's price."""

    prices: tuple[float, ...]  # the band, each UAV's power, each source's power
    values: tuple[float, ...]  # for each pair
    entry_levels: tuple[tuple[float, ...], ...]  # for each pair and strip
    most_takings: float


@dataclass(frozen=True)
class Bound:
    """No placement of the scenario's fleet has a higher rate."""

    rate_bps_hz: float
    method: str  # "tolls", or "boxes": branch and bound over whole placements; or "airtime"
    seconds: float
    boxes: int
    proof: TollProof | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Plan:
    """Where the UAVs hover, and what each link sends.

    - `scenario`: what it was made for.
    - `rate_bps_hz`: the max-min rate. A pair is planned this times its weight times the bandwidth.
    - `positions_m`: an array with an (x, y, z) for each UAV.
    - `links`: each `Link` that carries traffic.
    - `schedule`: with `radio.access = "tdma"`, each `Turn` in which links send.
    - `unserved`: the numbers of the pairs that have no route, and are planned nothing.
    - `coverage`: with `[coverage]`, its `share`, `without_uavs` and the rest, as in `plan.json`.
      With no pairs, the rate is 0 and there are no links.
    - `warnings`: sentences that you should read.
    - `channel_model`: the name of your own model, if it was made with one.
    - `search`, `bound`, `prices`, `allocation_gap`, `logistic`: as in `plan.json`.
    """

    scenario: Scenario = field(repr=False)
    rate_bps_hz: float
    positions_m: Floats  # (uav, xyz)
    links: tuple[Link, ...] = field(repr=False)
    search: Search
    allocation_gap: float | None = None
    prices: Prices | None = field(default=None, repr=False)
    logistic: Logistic | None = None  # the constants, if a logistic quantile was used
    warnings: tuple[str, ...] = ()
    bound: Bound | None = None
    channel_model: str | None = None
    _channel: CheckedModel | None = field(default=None, repr=False)  # the user's; no file holds it
    relief: Relief = field(default_factory=Relief, repr=False)
    schedule: Schedule = field(default=(), repr=False)
    unserved: tuple[int, ...] = ()
    trips: dict[str, Trip] = field(default_factory=dict, repr=False)  # by UAV, with an aircraft
    unlimited: Unlimited | None = field(default=None, repr=False)
    coverage: Cover | None = field(default=None, repr=False)

    @property
    def channel(self) -> ChannelModel | None:
        """Your own model that it was made with, unless it was read from a file."""
        return self._channel.model if self._channel else None

    @property
    def upper_bound_bps_hz(self) -> float | None:
        """The rate that no placement can exceed, or None if there is no bound."""
        return self.bound.rate_bps_hz if self.bound else None

    def describe(self) -> str:
        """The rate, and how far from the best possible it can be; or with no pairs, the share."""
        if self.coverage and not self.links:
            return f"{self.coverage.share:.1%} covered"
        rate = f"{self.rate_bps_hz:.4g} bit/s/Hz"
        if self.bound is None or self.bound.rate_bps_hz < self.rate_bps_hz:  # as after an edit
            return rate
        count, gap = len(self.positions_m), self.bound.rate_bps_hz / self.rate_bps_hz - 1
        # Rounded up, so that what is printed is still a bound.
        ceiling = float(Context(4, ROUND_CEILING).create_decimal(self.bound.rate_bps_hz))
        claim = f"no placement of {counted(count, 'UAV')} can exceed {ceiling:.4g}"
        if gap > LOOSE_GAP:
            return (
                f"{rate}; the bound is inconclusive ({claim}), which says nothing against the plan"
            )
        return f"{rate}; {claim} (gap {gap:.1%})"

    @property
    def notes(self) -> list[str]:
        """What the plan takes for granted, short of a warning."""
        return self._radio_notes() + _aircraft_notes(self)

    def _radio_notes(self) -> list[str]:
        if self.schedule:
            share = carried_share(self.scenario, self.links, self.schedule)
            return [
                f"A frame of {frame_slots(self.schedule):,} whole slots carries {share:.1%} of "
                "that rate. The radios must keep this schedule, which plain Wi-Fi does not "
                "do: it contends for the channel, and may carry far less."
            ]
        most_bps_hz = max((link.efficiency_bps_hz for link in self.links), default=0.0)
        if self.scenario.radio.max_efficiency_bps_hz or most_bps_hz <= UNREAL_EFFICIENCY_BPS_HZ:
            return []
        return [
            f"Links run at up to {most_bps_hz:.3g} bit/s/Hz, which few radios can: "
            "radio.max_efficiency_bps_hz caps that."
        ]

    @property
    def planned_bps(self) -> Floats:
        """An array of each pair's planned rate."""
        weights = np.array([pair.weight for pair in self.scenario.pairs])
        weights[[number - 1 for number in self.unserved]] = 0
        return self.rate_bps_hz * self.scenario.radio.bandwidth_hz * weights

    @property
    def slowest_bps(self) -> float:
        """The least planned rate of a pair that is served."""
        return float(self.planned_bps[self.planned_bps > 0].min())

    def to_dict(self) -> dict[str, Any]:
        """What `plan.json` holds."""
        trace = {name: [getattr(step, name) for step in self.search.trace] for name in Step._fields}
        nodes, points_m = self.scenario.nodes, node_positions_m(self.scenario, self.positions_m)
        return {
            "format_version": FORMAT_VERSION,
            "rate_bps_hz": self.rate_bps_hz,
            "upper_bound_bps_hz": self.upper_bound_bps_hz,
            "allocation_gap": self.allocation_gap,
            "warnings": list(self.warnings),
            "notes": self.notes,
            "uavs": [_node(self, node, points_m[node.name]) for node in nodes.relays],
            "links": [_link(self, index) for index in range(len(self.links))],
            **(_turns(self) if self.schedule else {}),
            **({"without_aircraft": asdict(self.unlimited)} if self.unlimited else {}),
            **({"coverage": self.coverage.to_dict(self.scenario.place)} if self.coverage else {}),
            "prices": self.prices and asdict(self.prices),
            "sensitivity": self.prices and self.prices.gains(),
            "logistic": self.logistic,
            "channel_model": self.channel_model,
            **({"nodes": _ground_nodes(self, points_m)} if self.scenario.place.origin else {}),
            **self.relief.of_plan(),
            "search": vars(self.search) | {"trace": trace},
            "bound": self.bound and asdict(self.bound),
            "scenario": self.scenario.to_dict(),
        }

    def save(self, path: StrPath) -> None:
        """Write `plan.json` to `path`."""
        write_text(path, json_text(self.to_dict()))


def _aircraft_notes(plan: Plan) -> list[str]:
    notes = (
        [plan.unlimited.describe(plan.rate_bps_hz, len(plan.unserved))] if plan.unlimited else []
    )
    if plan.trips and not plan.scenario.terrain:
        notes.append(
            "With no terrain, the holds are those at sea level. Each 1,000 m of height takes "
            "5% of the battery."
        )
    return notes


def chain_links(plan: Plan) -> list[Link]:
    """Each relay's link towards the base of the plan's area, as if it had the air to itself. They
    belong to no pair, and have the number 0."""
    nodes, band_hz = plan.scenario.nodes, plan.scenario.radio.bandwidth_hz
    return [
        Link(hop.relay, hop.to, 0, 1.0, nodes[hop.relay].power_w, hop.rate_bps / band_hz)
        for hop in (plan.coverage.chain if plan.coverage else ())
    ]


def carried_share(scenario: Scenario, links: Sequence[Link], schedule: Schedule) -> float:
    """The share of the links' rates that a schedule's whole slots carry. It is 1 with none."""
    if not schedule:
        return 1.0
    capacities_bps, band_hz = frame_capacities_bps(schedule), scenario.radio.bandwidth_hz
    return min(1.0, *(capacities_bps[link.key] / (link.rate_bps_hz * band_hz) for link in links))


def useless_bps(scenario: Scenario) -> float:
    """A pair's rate below this is of no use. Those who choose a slow radio expect less."""
    if not scenario.radio.takes_turns:
        return USELESS_BPS
    return min(USELESS_BPS, scenario.radio.mode_table.rates_bps[-1] / 1000)


def _turns(plan: Plan) -> dict[str, Any]:
    return {
        "schedule": [turn.to_dict() for turn in plan.schedule],
        "frame_slots": frame_slots(plan.schedule),
        "unserved": list(plan.unserved),
    }


def _link(plan: Plan, index: int) -> dict[str, Any]:
    link = {
        KEYS_IN_FILES.get(key, key): value for key, value in plan.links[index]._asdict().items()
    }
    return link | plan.relief.of_link(index)


def _node(plan: Plan, node: Node, point_m: Floats) -> dict[str, Any]:
    return {
        "id": node.name,
        **({} if node.is_relay else {"name": node.site or None}),
        "position_m": point_m.tolist(),
        **plan.scenario.place.degrees(point_m),
        **plan.relief.of_node(node.name),
        **(plan.trips[node.name].to_dict() if node.name in plan.trips else {}),
    }


def _ground_nodes(plan: Plan, points_m: dict[str, Floats]) -> list[dict[str, Any]]:
    return [_node(plan, node, points_m[node.name]) for node in plan.scenario.nodes.on_ground]


def node_positions_m(scenario: Scenario, positions_m: Floats) -> dict[str, Floats]:
    """Every node's (x, y, height above the ground), by its name."""
    return {
        name: positions_m[node.index] if node.is_relay else np.array(node.point_m)
        for name, node in scenario.nodes.items()
    }


def antenna_points_m(scenario: Scenario, positions_m: Floats) -> dict[str, Floats]:
    """Every node's (x, y, height above sea level), by its name: as a channel sees them."""
    nodes_m = node_positions_m(scenario, positions_m)
    lifted_m = scenario.place.above_sea_m(np.array(list(nodes_m.values())))
    return dict(zip(nodes_m, lifted_m, strict=True))


def ends_of(link: Link, sender_m: Floats, receiver_m: Floats) -> Ends:
    return Ends(sender_m, receiver_m, not link.on_ground, link.downward, link.direct)


def ends_among(link: Link, nodes_m: dict[str, Floats]) -> Ends:
    return ends_of(link, nodes_m[link.sender], nodes_m[link.receiver])


def flying_ends(scenario: Scenario, link: Link) -> Flies:
    return Flies(scenario.nodes[link.sender].flies, scenario.nodes[link.receiver].flies)


def grouped_ends(
    links: Sequence[Link], nodes_m: dict[str, Floats]
) -> Iterator[tuple[list[int], Ends]]:
    """Each kind of link in turn: their places in `links`, and their ends."""
    kinds = [(not link.on_ground, link.direct) for link in links]
    for air, direct in ((False, False), (True, False), (False, True)):
        if places := [place for place, kind in enumerate(kinds) if kind == (air, direct)]:
            sender_m = np.array([nodes_m[links[place].sender] for place in places])
            receiver_m = np.array([nodes_m[links[place].receiver] for place in places])
            downward = np.array([links[place].downward for place in places])
            yield places, Ends(sender_m, receiver_m, air, downward, direct)


def uav_label(scenario: Scenario, uav: int) -> str:
    """A relay's name, and whether the search was free to move it. `uav` counts from 0."""
    relay = scenario.nodes.relays[uav]
    if uav not in scenario.uavs.fixed_m:
        return relay.name
    return f"{relay.name} ({'fixed' if relay.flies else 'mast'})"
