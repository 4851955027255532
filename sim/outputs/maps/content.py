"""What the map says of each place, pair, link and UAV, as plain data for the page's script."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from optimizer import Link, Plan
from optimizer.checks.ground import cut_of
from optimizer.nodes import Kind, index_of, kind_of
from optimizer.plan import node_positions_m, power_budgets_w, uav_label
from optimizer.terrain.obstacles import SideView
from scenarios.arrays import Floats
from scenarios.errors import listed
from sim.evidence.outage import predict_link
from sim.evidence.wording import rate_text, share_text
from sim.outputs.maps.budget import budgets, needed_snr_db, rounded
from sim.outputs.plots.placement import colour_of
from sim.outputs.plots.places import places
from sim.simulator.world.radio import World

Record = dict[str, Any]
WEAKEST = 5
SIDE_POINTS, SIDE_POINTS_RANGE = 100_000, (50, 300)  # in all the side views, and in each


class Content:
    """`world` is the plan's own, if it is at hand, and `summary` is that of a run of the plan."""

    def __init__(self, plan: Plan, world: World | None, summary: Record | None) -> None:
        self._plan, self._world = plan, world
        self._nodes_m = node_positions_m(plan.scenario, plan.positions_m)
        self._budgets_db = budgets(plan, world)
        self._budgets_w = power_budgets_w(plan.scenario)
        prices = (*plan.prices.uav_power, *plan.prices.source_power) if plan.prices else ()
        self._prices = dict(zip(self._budgets_w, prices, strict=False))
        self._places = places(plan.scenario)
        self._place_of = {node: at for at, place in enumerate(self._places) for node in place.nodes}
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
                {"at": place.point_m, "text": place.label, "pair": index_of(place.nodes[0])}
                for place in self._places
            ],
            "pairs": self._pairs(),
            "links": [
                self._link(index) | {"path": path_of[index]} for index in range(len(path_of))
            ],
            "uavs": [self._uav(uav) for uav in range(len(self._plan.positions_m))],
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
            ends = f"{self._name(f'S{number}')} → {self._name(f'D{number}')}"
            name = f"{pair.name}, " if pair.name and pair.name not in ends else ""
            facts = [("Planned", rate_text(planned_bps))]
            at = [self._place_of[f"{end}{number}"] for end in "SD"]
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
            f"{needed_snr_db(link):.1f} dB",
            "pair": link.pair - 1,
            "colour": colour_of(link.sender, link.receiver),
            "ends": [*self._nodes_m[link.sender][:2], *self._nodes_m[link.receiver][:2]],
            "budget": [
                (
                    line.label,
                    f"{line.value_db:{'' if line.is_total else '+'}.2f} {line.unit}",
                    line.is_total,
                )
                for line in rounded(self._budgets_db[index])
            ],
            "facts": self._link_facts(index, link),
        }

    def _link_facts(self, index: int, link: Link) -> list[tuple[str, str]]:
        plan, band_hz = self._plan, self._plan.scenario.radio.bandwidth_hz
        facts = [
            ("Efficiency at that SNR", f"{link.efficiency_bps_hz:.4g} bit/s/Hz"),
            ("Slice of the band", f"{link.bandwidth_fraction * band_hz / 1e3:,.5g} kHz"),
            ("Rate", rate_text(link.rate_bps_hz * band_hz)),
        ]
        if self._world:
            facts.append(("Outage, predicted", share_text(predict_link(self._world, link).mean)))
        counted = self._measured.get(link[:3], {}).get("empirical_outage")
        if counted is not None:
            facts.append(("Outage, counted in the run", share_text(counted)))
        facts.append(("Length", f"{math.dist(*map(self._above_sea_m, link[:2])):,.0f} m"))
        if plan._relief:
            facts.append(
                (
                    "Ray's least height over the ground",
                    f"{plan._relief.passages[index].clearance_m:,.1f} m",
                )
            )
        if link.sender in self._prices:
            # A decibel on the link is worth as much as one on the power that is spent on it.
            price = self._prices[link.sender] * link.power_w / self._budgets_w[link.sender]
            facts.append(
                ("1 dB less loss here would add to every rate, at best", _gain_text(price))
            )
        return facts

    def _above_sea_m(self, node: str) -> Floats:
        relief = self._plan._relief
        return self._nodes_m[node] + [0, 0, relief.ground_m[node] if relief else 0]

    def _uav(self, uav: int) -> Record:
        plan, name = self._plan, f"U{uav + 1}"
        x_m, y_m, height_m = plan.positions_m[uav]
        facts = [("Position", f"x {x_m:.1f} m, y {y_m:.1f} m")]
        if origin := plan.scenario.origin:
            facts.append(
                ("Latitude, longitude", "{:.6f}, {:.6f}".format(*origin.to_degrees((x_m, y_m))))
            )
        facts.append(("Height above the ground", f"{height_m:.1f} m"))
        if plan._relief:
            facts.append(("Ground, above sea level", f"{plan._relief.ground_m[name]:,.0f} m"))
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
        terrain, world = self._plan.scenario.terrain, self._world
        if not (terrain and world and world.channel.obstacles):
            return []
        obstacles = world.channel.obstacles.with_margin(terrain.margin_m)
        points = int(np.clip(SIDE_POINTS / len(self._paths), *SIDE_POINTS_RANGE))
        found = []
        for link in (self._plan.links[on[0]] for on in self._paths.values()):
            view = obstacles.side_view(*cut_of(link, world.nodes_m))
            found.append(view and _side(view, points, kind_of(link.receiver) is Kind.DESTINATION))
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
