"""What the map says of each place, pair, link and UAV, as plain data for the page's script."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from optimizer import Link, Plan
from optimizer.channel import SideView
from optimizer.checks import budgets, cut_of, rounded
from optimizer.cover import Cover
from optimizer.plan import node_positions_m, uav_label
from scenarios.errors import listed
from scenarios.nodes import Kind, Node
from sim.evidence.link_model import predict_link
from sim.evidence.wording import rate_text, share_text
from sim.outputs.maps import flights
from sim.outputs.plots.placement import colour_of
from sim.outputs.plots.terrain import is_turned
from sim.outputs.sites import Site, sites_of
from sim.simulator.access import access_for
from sim.simulator.world import World

Record = dict[str, Any]
WEAKEST = 5
UNSERVED = "nothing: it is unserved"
WOULD_ADD = "would add to every rate, at best"
SIDE_POINTS, SIDE_POINTS_RANGE = 100_000, (50, 300)  # in all the side views, and in each


class Content:
    """`world` is the plan's own, if it is at hand, and `summary` is that of a run of the plan."""

    def __init__(self, plan: Plan, world: World | None, summary: Record | None) -> None:
        self._plan, self._world = plan, world
        self._nodes_m = node_positions_m(plan.scenario, plan.positions_m)
        self._nodes, self._access = (
            plan.scenario.nodes,
            access_for(world, plan.links, [plan.schedule]) if world and plan.links else None,
        )
        self._budgets = budgets(plan, world.channel if world else None)
        prices = (*plan.prices.uav_power, *plan.prices.source_power) if plan.prices else ()
        senders = [node.name for node in self._nodes.relays + self._nodes.sources]
        self._prices = dict(zip(senders, prices, strict=False))
        self._places = sites_of(plan.scenario)
        self._place_of = {
            node.name: at for at, site in enumerate(self._places) for node in site.nodes
        }
        self._summary = summary or {"pairs": [], "links": []}
        self._measured = {
            (link["from"], link["to"], link["pair"]): link
            for link in self._summary["links"]
            if not link["allocation"]
        }
        # Many pairs may share a path: those of a hub, and those between two UAVs.
        self._paths: dict[tuple[float, ...], list[int]] = defaultdict(list)
        for index, link in enumerate(plan.links):
            self._paths[*self._nodes_m[link.sender], *self._nodes_m[link.receiver]].append(index)

    def data(self) -> Record:
        path_of = {index: path for path, on in enumerate(self._paths.values()) for index in on}
        return {
            "places": [
                {"at": place.point_m, "text": place.label, "pair": _pair_at(place)}
                for place in self._places
            ],
            "pairs": self._pairs(),
            "links": [
                self._link(index) | {"path": path_of[index]} for index in range(len(path_of))
            ],
            "uavs": [self._uav(relay) for relay in self._nodes.relays],
            "weakest": self._weakest(),
            "sides": self._sides(),
        }

    def _name(self, node: str) -> str:
        return self._places[self._place_of[node]].label if node in self._place_of else node

    def _pairs(self) -> list[Record]:
        own: dict[int, list[int]] = defaultdict(list)
        for index, link in enumerate(self._plan.links):
            own[link.pair - 1].append(index)
        found: list[Record] = []
        for index, planned_bps in enumerate(self._plan.planned_bps):
            pair = self._plan.scenario.pairs[index]
            nodes = self._nodes.sources[index].name, self._nodes.destinations[index].name
            ends = " → ".join(map(self._name, nodes))
            name = f"{pair.name}, " if pair.name and pair.name not in ends else ""
            record: Record = {
                "title": f"{index + 1}: {name}{ends}",
                "places": [self._place_of[node] for node in nodes],
                "facts": [("Planned", rate_text(planned_bps) if own[index] else UNSERVED)],
                "links": self._in_order(own[index]),
            }
            found.append(record)
        for record, judged in zip(found, self._summary["pairs"], strict=False):
            for label, key in (("Predicted for", "predicted_bps"), ("Arrived in", "empirical_bps")):
                if judged[key] is not None:
                    record["facts"].append((f"{label} the run", rate_text(judged[key])))
        return found

    def _in_order(self, indices: list[int]) -> list[int]:
        """These links, each after all those that lead to its sender."""
        links, order = self._plan.links, []
        while indices:
            waiting = {links[index].receiver for index in indices}
            order += [index for index in indices if links[index].sender not in waiting]
            indices = [index for index in indices if links[index].sender in waiting]
        return order

    def _link(self, index: int) -> Record:
        plan, link, budget = self._plan, self._plan.links[index], []
        for line in rounded(self._budgets[index].lines):
            sign = "" if line.is_total else "+"
            budget.append((line.label, f"{line.value_db:{sign}.2f} {line.unit}", line.is_total))
        return {
            "title": f"{self._name(link.sender)} → {self._name(link.receiver)}",
            "brief": f"{rate_text(link.rate_bps_hz * plan.scenario.radio.bandwidth_hz)}, "
            f"{self._budgets[index].reception.snr_db:.1f} dB",
            "pair": link.pair - 1,
            "colour": colour_of(link),
            "ends": [*self._nodes_m[link.sender][:2], *self._nodes_m[link.receiver][:2]],
            "budget": budget,
            "facts": self._link_facts(index, link),
        }

    def _link_facts(self, index: int, link: Link) -> list[tuple[str, str]]:
        plan = self._plan
        rate_bps = link.rate_bps_hz * plan.scenario.radio.bandwidth_hz
        facts = [*self._budgets[index].reception.facts, ("Rate", rate_text(rate_bps))]
        if self._access:
            facts.append(("Outage, predicted", share_text(predict_link(self._access, index).mean)))
        measured = self._measured.get((link.sender, link.receiver, link.pair), {})
        if (counted := measured.get("empirical_outage")) is not None:
            facts.append(("Outage, counted in the run", share_text(counted)))
        ends_m = (
            plan.relief.above_sea_m(end, self._nodes_m[end]) for end in (link.sender, link.receiver)
        )
        facts.append(("Length", f"{math.dist(*ends_m):,.0f} m"))
        if passage := plan.relief.of_link(index):
            facts.append(("Ray's least height over the ground", f"{passage['clearance_m']:,.1f} m"))
        if link.sender in self._prices:
            # A decibel on the link is worth as much as one on the power that is spent on it.
            price = self._prices[link.sender] * link.power_w / self._nodes[link.sender].power_w
            facts.append((f"1 dB less loss here {WOULD_ADD}", _gain_text(price)))
        return facts

    def _uav(self, relay: Node) -> Record:
        plan, name, uav = self._plan, relay.name, relay.index
        x_m, y_m, height_m = plan.positions_m[uav]
        facts = [("Position", f"x {x_m:.1f} m, y {y_m:.1f} m")]
        if degrees := plan.scenario.place.degrees((x_m, y_m)):
            facts.append(("Latitude, longitude", "{lat:.6f}, {lon:.6f}".format(**degrees)))
        facts.append(("Height above the ground", f"{height_m:.1f} m"))
        for ground_m in plan.relief.of_node(name).values():
            facts.append(("Ground, above sea level", f"{ground_m:,.0f} m"))
        senders = [self._name(link.sender) for link in plan.links if link.receiver == name]
        receivers = [self._name(link.receiver) for link in plan.links if link.sender == name]
        own = [at for at, link in enumerate(plan.links) if name in (link.sender, link.receiver)]
        for label, others in (("Receives from", senders), ("Sends to", receivers)):
            if plan.links:
                facts.append((label, listed(dict.fromkeys(others), most=12) or "none"))
        if plan.coverage:
            facts += self._chain_facts(plan.coverage, name)
        if name in self._prices:
            facts.append((f"1 dB more power {WOULD_ADD}", _gain_text(self._prices[name])))
        flight = None
        if trip := plan.trips.get(name):
            facts += flights.facts(trip)
            place = plan.scenario.place
            flight = None if place.lost_files else flights.side(trip, place.ground)
        return {
            "flight": flight,
            "name": name,
            "text": (label := uav_label(plan.scenario, uav)),
            "title": label,
            "at": (x_m, y_m),
            "facts": facts,
            "links": own,
        }

    def _chain_facts(self, cover: Cover, relay: str) -> list[tuple[str, str]]:
        if not (hop := next((hop for hop in cover.chain if hop.relay == relay), None)):
            return [("Its chain to the base", "none, so it covers nothing")]
        return [
            ("Its chain to the base goes to", self._name(hop.to)),
            ("That link's margin", f"{hop.margin_db:.1f} dB"),
            ("Covered without it", share_text(hop.share_without)),
        ]

    def _weakest(self) -> list[int]:
        """A link on each of the paths with the lowest SNR."""
        links = self._plan.links
        main = [max(on, key=lambda index: links[index].rate_bps_hz) for on in self._paths.values()]

        def strength(index: int) -> tuple[float, float, float]:
            need = self._budgets[index].reception
            return need.snr_db, need.spare_db, links[index].efficiency_bps_hz

        return sorted(main, key=strength)[:WEAKEST]

    def _sides(self) -> list[Record | None]:
        """The side view of each path, from its sender."""
        world = self._world
        if not (world and self._paths and (obstacles := world.channel.as_planned().obstacles)):
            return []
        points = int(np.clip(SIDE_POINTS / len(self._paths), *SIDE_POINTS_RANGE))
        found = []
        for link in (self._plan.links[on[0]] for on in self._paths.values()):
            view = obstacles.along(link.direct).side_view(*cut_of(link, world.nodes_m))
            found.append(view and _side(view, points, is_turned(link, world.nodes_m)))
        return found


def _pair_at(place: Site) -> int | None:
    return next((node.index for node in place.nodes if node.kind is not Kind.BASE), None)


def _gain_text(price: float) -> str:
    gain = 10 ** (price / 10) - 1
    return f"{100 * gain:.2g}%" if gain >= 1e-5 else "under 0.001%"


def _side(view: SideView, points: int, turned: bool) -> Record:
    """A side view, thinned to the point nearest the ray in each stretch, so no crest is lost."""
    stretch = (view.along_m / view.along_m[-1] * points).astype(int)
    by_nearness = np.lexsort((view.ray_m - view.top_m, stretch))
    nearest = by_nearness[np.unique(stretch[by_nearness], return_index=True)[1]]
    kept = np.union1d(nearest, [0, len(stretch) - 1])[:: -1 if turned else 1]
    lines_m = {
        "ground": view.ground_m,
        "top": view.top_m,
        "ray": view.ray_m,
        "zone": view.fresnel_m,
    }
    along_km = np.abs(view.along_m[kept] - view.along_m[kept[0]]) / 1e3
    heights_m = {key: line_m[kept].round(1).tolist() for key, line_m in lines_m.items()}
    return {"km": along_km.round(4).tolist(), **heights_m}
