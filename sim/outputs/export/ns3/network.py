"""The network that ns-3 is given: its radios, its routes, and the files that hold them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.special import ndtr

from optimizer import Plan
from optimizer.checks import OTHER_GROUND
from scenarios import ScenarioError
from scenarios.errors import counted
from scenarios.files import write_text
from scenarios.modes import BUILT_IN
from scenarios.schema import SPEED_OF_LIGHT_M_S
from sim.evidence.earshot import Earshot, Hidden
from sim.evidence.wording import pairs_text
from sim.outputs.export.ns3 import fit
from sim.outputs.sites import radio_names
from sim.outputs.tables import csv_text
from sim.simulator.world import World, fading_memory_slots

PROGRAM = Path(__file__).with_name("uavrelay.cc")
FILES = (PROGRAM.name, "settings.csv", "radios.csv", "paths.csv", "fading.csv", "flows.csv")
THERMAL_DBM_PER_HZ = -173.977  # at 290 K, from which ns-3 counts a noise figure
DETECTED_SNR_DB = 2  # as in the program: below it, a radio does not notice a frame
SLOT_US = 9
NO_SIGNAL_DB = 400
SCORES = np.linspace(-4, 4, 33)  # of a standard normal variate, at which a fading law is given
MINOR_SHARE = 0.01  # of its pair: a route that carries less is left out
Rows = list[dict[str, Any]]


class Route(NamedTuple):
    pair: int  # from 1
    share: float  # of the pair's traffic
    radios: tuple[int, ...]


class WifiNetwork:
    """`out_of_reach` has the pairs that the plan serves, but by no route that Wi-Fi can use."""

    def __init__(self, plan: Plan, world: World) -> None:
        self.plan, self._scenario, self._earshot = plan, plan.scenario, Earshot(world)
        self._noise_dbm = self._scenario.radio.noise_dbm_per_hz + 10 * math.log10(fit.WIDTH_HZ)
        self._points_m = np.array([world.nodes_m[node] for node in self._earshot.nodes])
        self.routes = [route for pair, graph in self._graphs() for route in self._of(pair, graph)]
        served, reached = ({each.pair for each in some} for some in (plan.links, self.routes))
        self.out_of_reach = sorted(served - reached)
        if not reached:
            raise ScenarioError(
                "Wi-Fi can use none of the plan's routes: each has a link that is too weak for its "
                f"slowest mode. Plan for it, with --set radio.access=tdma --set radio.modes="
                f"{fit.TABLE}."
            )

    def _graphs(self) -> Iterator[tuple[int, nx.DiGraph]]:
        """Each pair's links that Wi-Fi can use both ways, with their rates."""
        detected = self._earshot.received_dbm >= self._noise_dbm + DETECTED_SNR_DB
        works, radio_of = detected & detected.T, self._earshot.radio_of
        graphs: dict[int, nx.DiGraph] = defaultdict(nx.DiGraph)
        for link in self.plan.links:
            if works[radio_of[link.sender], radio_of[link.receiver]]:
                graphs[link.pair].add_edge(link.sender, link.receiver, rate=link.rate_bps_hz)
        yield from sorted(graphs.items())

    def _of(self, pair: int, graph: nx.DiGraph) -> list[Route]:
        """A pair that the plan splits among several routes is split alike."""
        nodes = self._scenario.nodes
        source, destination = nodes.sources[pair - 1].name, nodes.destinations[pair - 1].name
        if nodes.radio_of[source] == nodes.radio_of[destination]:
            raise ScenarioError(
                f"Both ends of pair {pair} stand at one place, where they are one radio, so Wi-Fi "
                "has nothing to carry. Move one end, or remove the pair."
            )
        graph.add_nodes_from((source, destination))
        rates: dict[tuple[int, ...], float] = {}
        while nx.has_path(graph, source, destination):
            path = nx.shortest_path(graph, source, destination, lambda _, __, hop: 1 / hop["rate"])
            hops = list(nx.utils.pairwise(path))
            rate = min(graph.edges[hop]["rate"] for hop in hops)
            rates[tuple(nodes.radio_of[node] for node in path)] = rate
            for hop in hops:
                graph.edges[hop]["rate"] -= rate
            graph.remove_edges_from([hop for hop in hops if graph.edges[hop]["rate"] <= 0])
        least = MINOR_SHARE * sum(rates.values())
        kept = {radios: rate for radios, rate in rates.items() if rate >= least}
        return [Route(pair, rate / sum(kept.values()), radios) for radios, rate in kept.items()]

    def weight(self, route: Route) -> float:
        return self._scenario.pairs[route.pair - 1].weight * route.share

    @property
    def _hops(self) -> set[tuple[int, int]]:
        return {hop for route in self.routes for hop in nx.utils.pairwise(route.radios)}

    def hidden(self) -> list[Hidden]:
        slowest_db = BUILT_IN[fit.TABLE].modes[0].snr_db or 0.0
        return self._earshot.hidden(self._hops, self._noise_dbm + slowest_db)

    def warnings(self) -> list[str]:
        found = [warning for warning in self.plan.warnings if warning.startswith(OTHER_GROUND)]
        found += fit.differences(self._scenario)
        losses_db = self._earshot.losses_db  # which is infinite from a radio to itself
        silent = int((np.isfinite(losses_db) & (losses_db >= NO_SIGNAL_DB)).sum())
        if self.plan.channel_model and silent:
            found.append(
                f"The channel model gives no signal at all on {counted(silent, 'path')}, so those "
                "radios never hear each other. Check that it knows the paths between sites."
            )
        if self.plan.unserved:
            found.append(
                f"The plan does not serve {pairs_text(self.plan.unserved)}, nor does ns-3."
            )
        if self.out_of_reach:
            found.append(
                f"Wi-Fi cannot carry {pairs_text(self.out_of_reach)} at all: the plan's route has "
                "a link that is too weak for the slowest mode. Only the other pairs send in ns-3."
            )
        return found

    def write(self, folder: Path) -> list[Path]:
        laws_db, law_of = self._fading_laws()
        tables = (self._settings(), self._radios(), self._paths(law_of), laws_db, self._flows())
        texts = [PROGRAM.read_text(encoding="utf-8")]
        texts += [csv_text(list(rows[0]), rows) for rows in tables]
        for name, text in zip(FILES, texts, strict=True):
            write_text(folder / name, text)
        return [folder / name for name in FILES]

    def _settings(self) -> Rows:
        scenario, traffic = self._scenario, self._scenario.traffic
        longest_m = max(math.dist(*self._points_m[list(hop)]) for hop in self._hops)
        settings = {
            "traffic": traffic.model if traffic.model in ("poisson", "on-off") else "constant",
            "on_s": traffic.on_s,
            "off_s": traffic.off_s,
            "packet_bytes": fit.packet_bytes(scenario),
            "fade_s": scenario.simulation.slot_s * max(fading_memory_slots(scenario), 1),
            "noise_figure_db": round(scenario.radio.noise_dbm_per_hz - THERMAL_DBM_PER_HZ, 3),
            # An acknowledgement that is more than a slot late counts as lost.
            "slot_us": SLOT_US + math.ceil(2e6 * longest_m / SPEED_OF_LIGHT_M_S),
        }
        return [{"option": option, "value": value} for option, value in settings.items()]

    def _radios(self) -> Rows:
        """A name is kept to one line, with no quotes, since ns-3 reads a CSV line by line."""
        names = radio_names(self._scenario)
        return [
            {"radio": radio}
            | dict(zip(("x_m", "y_m", "z_m"), point_m.round(2).tolist(), strict=True))
            | {"power_dbm": round(float(self._earshot.powers_dbm[radio]), 3)}
            | {"name": " ".join(names[radio].replace('"', "'").split())}
            for radio, point_m in enumerate(self._points_m)
        ]

    def _fading_laws(self) -> tuple[Rows, np.ndarray]:
        """The distinct laws, and for each (sender, receiver) the number of its own."""
        fades_db = self._earshot.fades_db(ndtr(SCORES).tolist()).round(1) + 0
        laws_db, law_of = np.unique(fades_db.reshape(-1, len(SCORES)), axis=0, return_inverse=True)
        headings = [f"db_at_{score:g}" for score in SCORES]
        rows = [
            {"law": law} | dict(zip(headings, law_db, strict=True))
            for law, law_db in enumerate(laws_db.tolist())
        ]
        return rows, law_of.reshape(fades_db.shape[:2])

    def _paths(self, law_of: np.ndarray) -> Rows:
        relays, shadowing_db = self._scenario.uavs.count, self._scenario.channel.shadowing_db
        return [
            {
                "sender": sender,
                "receiver": receiver,
                "loss_db": round(float(loss_db), 3),
                "shadowing_db": 0.0 if max(sender, receiver) < relays else shadowing_db,
                "law": law_of[sender, receiver],
            }
            for (sender, receiver), loss_db in np.ndenumerate(self._earshot.losses_db)
            if sender != receiver
        ]

    def _flows(self) -> Rows:
        return [
            {
                "pair": route.pair,
                "weight": self.weight(route),
                "offered_bps": route.share * self._offered_bps(route.pair - 1),
                "route": " ".join(map(str, route.radios)),
            }
            for route in self.routes
        ]

    def _offered_bps(self, pair: int) -> float:
        traffic, planned_bps = self._scenario.traffic, float(self.plan.planned_bps[pair])
        if traffic.model in ("saturated", "trace"):
            return planned_bps
        return self._scenario.pairs[pair].rate_bps or traffic.load * planned_bps
