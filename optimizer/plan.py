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
from optimizer.nodes import Kind, kind_of
from optimizer.terrain.relief import Relief
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.files import StrPath, json_text, write_text

FORMAT_VERSION = 1
LINK_KEYS = ("from", "to", "pair", "bandwidth_fraction", "power_w", "rate_bps_hz")
LOOSE_GAP = 0.05
UNREAL_EFFICIENCY_BPS_HZ = 10


class Link(NamedTuple):
    """One hop of one pair's route.

    - `sender`, `receiver`: its nodes, such as "S1", "U2" or "D1".
    - `pair`: the pair's number, from 1.
    - `bandwidth_fraction`: its share of the band.
    - `power_w`: the power that the sender spends on it.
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
        return not (kind_of(self.sender) is kind_of(self.receiver) is Kind.UAV)

    @property
    def efficiency_bps_hz(self) -> float:
        """Its rate, divided by its own slice of the band."""
        return self.rate_bps_hz / self.bandwidth_fraction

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
    method: str  # "tolls", or "boxes": branch and bound over whole placements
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
    _relief: Relief | None = field(default=None, repr=False)  # with terrain

    @property
    def channel(self) -> ChannelModel | None:
        """Your own model that it was made with, unless it was read from a file."""
        return self._channel.model if self._channel else None

    @property
    def upper_bound_bps_hz(self) -> float | None:
        """The rate that no placement can exceed, or None if there is no bound."""
        return self.bound.rate_bps_hz if self.bound else None

    def describe(self) -> str:
        """The rate, and how far from the best possible it can be."""
        rate = f"{self.rate_bps_hz:.4g} bit/s/Hz"
        if self.bound is None or self.bound.rate_bps_hz < self.rate_bps_hz:  # as after an edit
            return rate
        count, gap = len(self.positions_m), self.bound.rate_bps_hz / self.rate_bps_hz - 1
        # Rounded up, so that what is printed is still a bound.
        ceiling = float(Context(4, ROUND_CEILING).create_decimal(self.bound.rate_bps_hz))
        claim = f"no placement of {count} UAV{'s' * (count > 1)} can exceed {ceiling:.4g}"
        if gap > LOOSE_GAP:
            return (
                f"{rate}; the bound is inconclusive ({claim}), which says nothing against the plan"
            )
        return f"{rate}; {claim} (gap {gap:.1%})"

    @property
    def notes(self) -> list[str]:
        """What the plan takes for granted, short of a warning."""
        most_bps_hz = max(link.efficiency_bps_hz for link in self.links)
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
        return self.rate_bps_hz * self.scenario.radio.bandwidth_hz * weights

    def to_dict(self) -> dict[str, Any]:
        """What `plan.json` holds."""
        trace = {name: [getattr(step, name) for step in self.search.trace] for name in Step._fields}
        return {
            "format_version": FORMAT_VERSION,
            "rate_bps_hz": self.rate_bps_hz,
            "upper_bound_bps_hz": self.upper_bound_bps_hz,
            "allocation_gap": self.allocation_gap,
            "warnings": list(self.warnings),
            "notes": self.notes,
            "uavs": [_uav(self, uav) for uav in range(len(self.positions_m))],
            "links": [_link(self, index) for index in range(len(self.links))],
            "prices": self.prices and asdict(self.prices),
            "sensitivity": self.prices and self.prices.gains(),
            "logistic": self.logistic,
            "channel_model": self.channel_model,
            **({"nodes": _nodes(self)} if self.scenario.origin else {}),
            **({"terrain": _terrain(self._relief)} if self._relief else {}),
            "search": vars(self.search) | {"trace": trace},
            "bound": self.bound and asdict(self.bound),
            "scenario": self.scenario.to_dict(),
        }

    def save(self, path: StrPath) -> None:
        """Write `plan.json` to `path`."""
        write_text(path, json_text(self.to_dict()))


def _link(plan: Plan, index: int) -> dict[str, Any]:
    over_ground = plan._relief.passages[index]._asdict() if plan._relief else {}
    return dict(zip(LINK_KEYS, plan.links[index], strict=True)) | over_ground


def _terrain(relief: Relief) -> dict[str, Any]:
    return {"description": relief.description, "hidden_nodes": list(relief.hidden_nodes)}


def _on_map(plan: Plan, node: str, position_m: Floats) -> dict[str, float]:
    if not (origin := plan.scenario.origin):
        return {}
    lat, lon = origin.to_degrees(position_m)
    ground = {"ground_m": plan._relief.ground_m[node]} if plan._relief else {}
    return {"lat": lat, "lon": lon, **ground}


def _uav(plan: Plan, uav: int) -> dict[str, Any]:
    node, position_m = f"U{uav + 1}", plan.positions_m[uav]
    return {"id": node, "position_m": position_m.tolist(), **_on_map(plan, node, position_m)}


def _nodes(plan: Plan) -> list[dict[str, Any]]:
    names = site_names(plan.scenario)
    return [
        {
            "id": node,
            "name": names.get(node),
            "position_m": point_m.tolist(),
            **_on_map(plan, node, point_m),
        }
        for node, point_m in node_positions_m(plan.scenario, plan.positions_m).items()
        if kind_of(node) is not Kind.UAV
    ]


def node_positions_m(scenario: Scenario, positions_m: Floats) -> dict[str, Floats]:
    """Every node's (x, y, height above the ground), by its name."""
    nodes = {f"U{uav}": position for uav, position in enumerate(positions_m, 1)}
    for number, ends_m in enumerate(np.array(scenario.antennas_m), 1):
        nodes[f"S{number}"], nodes[f"D{number}"] = ends_m
    return nodes


def antenna_points_m(scenario: Scenario, positions_m: Floats) -> dict[str, Floats]:
    """The same, as a channel sees them: with terrain, the heights are above sea level."""
    nodes_m = node_positions_m(scenario, positions_m)
    if not scenario.ground:
        return nodes_m
    return dict(zip(nodes_m, scenario.ground.above_sea_m(list(nodes_m.values())), strict=True))


def ends_of(link: Link, sender_m: Floats, receiver_m: Floats) -> Ends:
    return Ends(
        sender_m, receiver_m, not link.on_ground, kind_of(link.receiver) is Kind.DESTINATION
    )


def flying_ends(scenario: Scenario, link: Link) -> Flies:
    masts = scenario.uavs.masts or ()
    return Flies(*(kind_of(node) is Kind.UAV and node not in masts for node in link[:2]))


def grouped_ends(
    links: Sequence[Link], nodes_m: dict[str, Floats]
) -> Iterator[tuple[list[int], Ends]]:
    """The ground links, then those between UAVs: their places in `links`, and their ends."""
    each = [ends_of(link, nodes_m[link.sender], nodes_m[link.receiver]) for link in links]
    for air in (False, True):
        if chosen := [place for place, ends in enumerate(each) if ends.air == air]:
            sender_m, receiver_m, _, downward = map(
                np.array, zip(*(each[place] for place in chosen), strict=True)
            )
            yield chosen, Ends(sender_m, receiver_m, air, downward)


def site_names(scenario: Scenario) -> dict[str, str]:
    """The name of the site at each ground node that has one."""
    names: dict[str, str | None] = {}
    for number, pair in enumerate(scenario.pairs, 1):
        names |= {f"S{number}": pair.source_name, f"D{number}": pair.destination_name}
    return {node: name for node, name in names.items() if name}


def uav_label(scenario: Scenario, uav: int) -> str:
    """Its name, and whether the search was free to move it. `uav` counts from 0."""
    kind = "mast" if uav in scenario.uavs.masts_m else "fixed"
    return f"U{uav + 1}" + f" ({kind})" * (uav in scenario.uavs.fixed_m)


def power_budgets_w(scenario: Scenario) -> dict[str, float]:
    """Every transmitter's budget, by its name."""
    return {f"U{uav}": watts for uav, watts in enumerate(scenario.uavs.powers_w, 1)} | {
        f"S{pair}": watts for pair, watts in enumerate(scenario.source_powers_w, 1)
    }
