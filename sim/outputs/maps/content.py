"""What the map says of each place, pair, link and UAV, as plain data for the page's script."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from optimizer import Link, Plan
from optimizer.channel import SideView
from optimizer.checks import budgets, cut_of, rounded
from optimizer.plan import node_positions_m, uav_label
from scenarios.errors import listed
from scenarios.nodes import Node
from sim.evidence.outage import predict_link
from sim.evidence.wording import rate_text, share_text
from sim.outputs.plots.placement import colour_of
from sim.outputs.plots.sites import sites_of
from sim.simulator.access import access_for
from sim.simulator.world import World

Record = dict[str, Any]
WEAKEST = 5
SIDE_POINTS, SIDE_POINTS_RANGE = 100_000, (50, 300)  # in all the side views, and in each


class Content:
    """`world` is the plan's own, if it is at hand, and `summary` is that of a run of the plan."""

    def __init__(self, plan: Plan, world: World | None, summary: Record | None) -> None:
        self._plan, self._world = plan, world
        self._nodes_m = node_positions_m(plan.scenario, plan.positions_m)
        self._nodes, self._access = plan.scenario.nodes, world and access_for(world, plan.links)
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
                {"at": place.point_m, "text": place.label, "pair": place.nodes[0].index}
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
        found: list[Record] = []
        for number, (pair, planned_bps) in enumerate(
            zip(self._plan.scenario.pairs, self._plan.planned_bps, strict=True), 1
        ):
            source, destination = (
                self._nodes.sources[number - 1],
                self._nodes.destinations[number - 1],
            )
            ends = f"{self._name(source.name)} → {self._name(destination.name)}"
            name = f"{pair.name}, " if pair.name and pair.name not in ends else ""
            facts = [("Planned", rate_text(planned_bps))]
            at = [self._place_of[source.name], self._place_of[destination.name]]
            found.append(
                {"title": f"{number}: {name}{ends}", "places": at, "facts": facts, "links": []}
            )
        for record, judged in zip(found, self._summary["pairs"], strict=False):
            for label, key in (("Predicted for", "predicted_bps"), ("Arrived in", "empirical_bps")):
                if judged[key] is not None:
                    record["facts"].append((f"{label} the run", rate_text(judged[key])))
        for index, link in enumerate(self._plan.links):
            found[link.pair - 1]["links"].append(index)
        for record in found:
            record["links"] = self._in_order(record["links"])
        return found

    def _in_order(self, indices: list[int]) -> list[int]:
        """Each link after all those that lead to its sender."""
        links, order = self._plan.links, []
        while indices:
            waiting = {links[index].receiver for index in indices}
            order += [index for index in indices if links[index].sender not in waiting]
            indices = [index for index in indices if links[index].sender in waiting]
        return order

    def _link(self, index: int) -> Record:
        plan, link = self._plan, self._plan.links[index]
        return {
            "title": f"{self._name(link.sender)} → {self._name(link.receiver)}",
            "brief": f"{rate_text(link.rate_bps_hz * plan.scenario.radio.bandwidth_hz)}, "
            f"{self._budgets[index].reception.snr_db:.1f} dB",
            "pair": link.pair - 1,
            "colour": colour_of(link),
            "ends": [*self._nodes_m[link.sender][:2], *self._nodes_m[link.receiver][:2]],
            "budget": [
                (
                    line.label,
                    f"{line.value_db:{'' if line.is_total else '+'}.2f} {line.unit}",
                    line.is_total,
                )
                for line in rounded(self._budgets[index].lines)
            ],
            "facts": self._link_facts(index, link),
        }

    def _link_facts(self, index: int, link: Link) -> list[tuple[str, str]]:
        plan, band_hz = self._plan, self._plan.scenario.radio.bandwidth_hz
        facts = [
            *self._budgets[index].reception.facts,
            ("Rate", rate_text(link.rate_bps_hz * band_hz)),
        ]
        if self._access:
            facts.append(("Outage, predicted", share_text(predict_link(self._access, link).mean)))
        counted = self._measured.get(link[:3], {}).get("empirical_outage")
        if counted is not None:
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
            facts.append(
                ("1 dB less loss here would add to every rate, at best", _gain_text(price))
            )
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
        own = [index for index, link in enumerate(plan.links) if name in link[:2]]
        for label, end, other in (("Receives from", 1, 0), ("Sends to", 0, 1)):
            ends = [plan.links[index][:2] for index in own]
            others = dict.fromkeys(self._name(each[other]) for each in ends if each[end] == name)
            facts.append((label, listed(others, most=12) or "none"))
        if name in self._prices:
            facts.append(
                ("1 dB more power would add to every rate, at best", _gain_text(self._prices[name]))
            )
        return {
            "name": name,
            "text": (label := uav_label(plan.scenario, uav)),
            "title": label,
            "at": (x_m, y_m),
            "facts": facts,
            "links": own,
        }

    def _weakest(self) -> list[int]:
        """A link on each of the paths with the lowest SNR."""
        links = self._plan.links
        main = [max(on, key=lambda index: links[index].rate_bps_hz) for on in self._paths.values()]
        return sorted(main, key=lambda index: links[index].efficiency_bps_hz)[:WEAKEST]

    def _sides(self) -> list[Record | None]:
        """For each path, from its sender."""
        world = self._world
        if not (world and (obstacles := world.channel.as_planned().obstacles)):
            return []
        points = int(np.clip(SIDE_POINTS / len(self._paths), *SIDE_POINTS_RANGE))
        found = []
        for link in (self._plan.links[on[0]] for on in self._paths.values()):
            view = obstacles.side_view(*cut_of(link, world.nodes_m))
            found.append(view and _side(view, points, link.downward))
        return found


def _gain_text(price: float) -> str:
    gain = 10 ** (price / 10) - 1
    return f"{100 * gain:.2g}%" if gain >= 1e-5 else "under 0.001%"


def _side(view: SideView, points: int, turned: bool) -> Record:
    """Of each stretch it keeps the point that is nearest to the ray, so that no crest is lost."""
    stretch = (view.along_m / view.along_m[-1] * points).astype(int)
    by_nearness = np.lexsort((view.ray_m - view.top_m, stretch))
    nearest = by_nearness[np.unique(stretch[by_nearness], return_index=True)[1]]
    kept = np.union1d(nearest, [0, len(stretch) - 1])[:: -1 if turned else 1]
    heights_m = {
        "ground": view.ground_m,
        "top": view.top_m,
        "ray": view.ray_m,
        "zone": view.fresnel_m,
    }
    along_km = np.abs(view.along_m[kept] - view.along_m[kept[0]]) / 1e3
    return {"km": along_km.round(4).tolist()} | {
        key: values[kept].round(1).tolist() for key, values in heights_m.items()
    }
