"""A finished plan against the ground: what each link clears, and which sites are out of sight."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache

import numpy as np

from optimizer.compiled import interpreted
from optimizer.plan import Link, Plan, antenna_points_m, chain_links, ends_among, node_positions_m
from optimizer.terrain.obstacles import Obstacles
from optimizer.terrain.profiles import UNKNOWN_LOSS_DB
from optimizer.terrain.relief import CUT_OFF_DB, MOST_NAMED, Passage, Relief
from scenarios import Scenario, ScenarioError
from scenarios.arrays import Floats
from scenarios.errors import listed

CARRIER_RANGE_HZ = (30e6, 6e9)  # of the Recommendation
OTHER_GROUND = "The plan was made on other ground:"
SAME_GROUND_M, SAME_LOSS_DB = 1.0, 1.0
FEW_LINKS = 100  # Python cuts so many in 2 s; Numba takes about 1 s to start, or 10 s to compile


def cut_of(link: Link, nodes_m: dict[str, Floats]) -> tuple[Floats, Floats, bool]:
    """The link as `Obstacles` takes it: its ends, the ground node first, and `air`."""
    ends = ends_among(link, nodes_m).ground_first()
    return ends.sender_m, ends.receiver_m, ends.air


def without_compiler(plan: Plan) -> AbstractContextManager[None]:
    """A block in which a small plan's profiles are cut without importing Numba."""
    return interpreted() if len(plan.links) <= FEW_LINKS else nullcontext()


def inspect(
    scenario: Scenario, positions_m: Floats, links: Sequence[Link]
) -> tuple[Relief, list[str]]:
    """The plan's record of the ground, and its warnings."""
    if not (bare := Obstacles.of(scenario)):
        return Relief(), []
    planned = bare.as_planned()
    nodes_m, over_ground_m = (
        place(scenario, positions_m) for place in (antenna_points_m, node_positions_m)
    )

    @cache  # a hub's links are one path for many pairs
    def passage(
        start_m: tuple[float, ...], end_m: tuple[float, ...], air: bool, direct: bool
    ) -> Passage:
        cut = np.array(start_m), np.array(end_m), air
        loss_db = planned_db = bare.between(*cut).loss_db.item()
        if planned is not bare:
            planned_db = planned.along(direct).between(*cut).loss_db.item()
        view = bare.side_view(*cut)
        return Passage(loss_db, view.clearance_m if view else 0.0, planned_db - loss_db)

    cuts = ((*cut_of(link, nodes_m), link.direct) for link in links)
    passages = tuple(passage(tuple(start_m), tuple(end_m), *kind) for start_m, end_m, *kind in cuts)
    relayed = {end for link in links if not link.direct for end in (link.sender, link.receiver)}
    hidden_db = _hidden_db(scenario, bare, nodes_m, relayed)
    relief = Relief(
        {node: float(point_m[2] - over_ground_m[node][2]) for node, point_m in nodes_m.items()},
        passages,
        tuple(hidden_db),
        bare.ground.describe(scenario.sites_m),
    )
    return relief, [
        *bare.ground.warnings,
        *_hidden_sites(scenario, nodes_m, hidden_db),
        *_broken_chain(links, passages),
        *in_shadow(k.label for k, way in zip(links, passages, strict=True) if way.clearance_m < 0),
        *_outside_the_band(scenario),
    ]


def on_ground_of(plan: Plan, scenario: Scenario) -> Plan:
    """The plan as it lies on this scenario's ground. Flat ground leaves it as it is."""
    relief, _ = inspect(scenario, plan.positions_m, plan.links)
    return replace(plan, scenario=scenario, relief=relief) if relief else plan


def reinspected(plan: Plan) -> Plan:
    """The plan, with its record of the ground worked out again, since it may have been edited.
    If its elevation files are gone, the record stands."""
    terrain = plan.scenario.terrain
    if not terrain or (plan.relief and plan.scenario.place.lost_files):
        return plan
    if breaches := plan.scenario.breaches(plan.positions_m):
        raise ScenarioError(f"On {terrain.label}, {breaches[0]}. Plan again on this ground.")
    now = on_ground_of(plan, plan.scenario)
    if not (plan.relief and (change := _change(plan.relief, now.relief))):
        return now
    warning = (
        f"{OTHER_GROUND} on {terrain.label}, {change}. Its rates may not hold. Unless you "
        "moved a UAV on purpose, check the file; then plan again."
    )
    return replace(now, warnings=(*plan.warnings, warning))


def made_for_flat_ground(plan: Plan, scenario: Scenario) -> Iterator[str]:
    """Warnings if the plan knew nothing of this scenario's terrain."""
    if plan.scenario.terrain or not (obstacles := Obstacles.of(scenario)):
        return
    nodes_m = antenna_points_m(scenario, plan.positions_m)
    links = [*plan.links, *chain_links(plan)]
    blocked = sum(obstacles.between(*cut_of(link, nodes_m)).blocked.item() for link in links)
    yield (
        "The plan was made for flat ground, and its rate and any bound hold only there. On this "
        f"ground, {blocked} of its {len(links)} links pass through the ground. Plan again."
    )
    yield from obstacles.ground.warnings


def _change(then: Relief, now: Relief) -> str | None:
    moved_m = {node: abs(now.ground_m[node] - then.ground_m[node]) for node in now.ground_m}
    if moved_m[node := max(moved_m, key=moved_m.__getitem__)] > SAME_GROUND_M:
        return f"the ground under {node} differs by {moved_m[node]:,.0f} m"
    cuts = zip(then.passages, now.passages, strict=True)
    more_db = max((new.diffraction_db - old.diffraction_db for old, new in cuts), default=0.0)
    if more_db > SAME_LOSS_DB:
        return f"a link loses {more_db:.0f} dB more"
    return None


def _hidden_db(
    scenario: Scenario, bare: Obstacles, nodes_m: dict[str, Floats], relayed: set[str]
) -> dict[str, float]:
    """The least loss of each `relayed` ground node whose rays to all UAVs are blocked."""
    fleet_m = np.array([nodes_m[relay.name] for relay in scenario.nodes.relays])
    on_ground = (node.name for node in scenario.nodes.on_ground)
    sites = {name: tuple(nodes_m[name]) for name in on_ground if name in relayed}
    found = {site: bare.between(np.array(site), fleet_m, False) for site in set(sites.values())}
    hidden = (node for node, site in sites.items() if found[site].blocked.all())
    return {node: float(found[sites[node]].loss_db.min()) for node in hidden}


def _hidden_sites(
    scenario: Scenario, nodes_m: dict[str, Floats], hidden_db: dict[str, float]
) -> Iterator[str]:
    sites: dict[object, tuple[str, float]] = {}
    for node in sorted(hidden_db, key=lambda node: -hidden_db[node]):
        end = scenario.nodes[node]
        pair_name = scenario.pairs[end.index].name
        name = end.site or (pair_name and f"the {end.kind} of {pair_name}")
        label = f"{name} ({node}, " if name else f"{node} ("
        sites.setdefault(
            tuple(nodes_m[node]), (f"{label}{hidden_db[node]:.0f} dB)", hidden_db[node])
        )

    if far := [label for label, loss_db in sites.values() if loss_db > CUT_OFF_DB]:
        yield (
            f"{len(far)} site(s) are cut off by the ground, with no UAV in sight: "
            f"{listed(far, most=MOST_NAMED)}. "
            "The worst holds every pair's rate down. Add UAVs, or let them fly higher."
        )
    if near := [label for label, loss_db in sites.values() if loss_db <= CUT_OFF_DB]:
        yield (
            f"{len(near)} site(s) have no UAV in sight, and are reached only by diffraction, "
            f"which a small ground error changes: {listed(near, most=MOST_NAMED)}."
        )


def _broken_chain(links: Sequence[Link], passages: Sequence[Passage]) -> Iterator[str]:
    both = zip(links, passages, strict=True)
    losses = [(passage.diffraction_db, link.label) for link, passage in both if not link.on_ground]
    loss_db, label = max(losses, default=(0.0, ""))
    if loss_db > CUT_OFF_DB:
        how = "crosses a void" if loss_db == UNKNOWN_LOSS_DB else f"loses {loss_db:.0f} dB to it"
        yield (
            f"The ground stands between UAVs that must relay to each other: {label} {how}. "
            "Add UAVs, or let them fly higher."
        )


def in_shadow(labels: Iterable[str]) -> Iterator[str]:
    """A warning of these links, which the ground blocks, if there are any."""
    if blocked := dict.fromkeys(labels):
        yield (
            f"The ground blocks {listed(blocked, most=4)}, so the plan counts on diffraction. In "
            "deep mountain shadow, NTIA measured 10 to 21 dB more loss than this method gives. "
            "Add UAVs, or hold that back with channel.margin_db and channel.air_margin_db."
        )


def _outside_the_band(scenario: Scenario) -> Iterator[str]:
    carrier_hz, (low_hz, high_hz) = scenario.channel.carrier_hz or 0.0, CARRIER_RANGE_HZ
    if not low_hz <= carrier_hz <= high_hz:
        yield (
            f"channel.carrier_hz = {carrier_hz:g} is outside the range of the diffraction model, "
            f"{low_hz / 1e6:g} MHz to {high_hz / 1e9:g} GHz. Trust only links that are well clear."
        )
