"""The shares that one replication should show, from the planner's budgets and the fading laws."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optimizer.checks import NOTHING_HELD_BACK
from optimizer.coverage import Chains, Links, Radios, Team
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.loading import with_overrides
from scenarios.place.area import Region
from sim.simulator.area import Lasting, radios_in_one
from sim.simulator.world import World
from sim.simulator.world.streams import Purpose, stream

RADIOS_FOR_A_SPOT = 2
SHADOWS = 4  # for each path: one from each quarter of their law


class Shares(NamedTuple):
    covered: float
    contact: float


def without_margins(scenario: Scenario) -> Scenario:
    """Margins are for what a run then draws. The planned fade stays, since it defines a cover."""
    changes = NOTHING_HELD_BACK | {"channel.quantile": scenario.channel.quantile}
    return with_overrides(scenario, changes)


def predicted(world: World, bare: Scenario, region: Region, replication: int) -> Shares:
    """On even spots, given all that lasts for the replication. `bare` is `without_margins`."""
    scenario, lasting = world.scenario, Lasting.drawn(world, replication)
    rng = stream(scenario.seed, replication, Purpose.AREA, 2)
    count = radios_in_one(scenario) // RADIOS_FOR_A_SPOT
    links = Links(bare, lasting.world.channel, Team.of(bare), with_margin=False)
    spots = links.spots(region.even_m(count, rng))
    if not len((spots := spots.at(~np.isnan(spots.points_m[:, 2]))).points_m):
        return Shares(0.0, 0.0)
    fleet = links.fleet(lasting.fleet_m)._replace(points_m=lasting.fleet_m)
    chains = Chains(links, fleet).made_exact().shadowed(lasting.shadows_db)
    tree, sigma_db = chains.tree, scenario.channel.shadowing_db
    uncovered, cut_off = np.ones(len(spots.points_m)), dict[int, Floats]()
    for station in tree.order:
        margin_db = links.heard(spots, chains.station(station)).margin_db
        shadows_db = np.zeros((1, 1))
        if sigma_db:
            shares = (np.arange(SHADOWS)[:, None] + rng.random(len(margin_db))) / SHADOWS
            shadows_db = sigma_db * ndtri(shares)
        margins_db = margin_db - shadows_db
        cut_off[station] = _outages(links, spots, chains.station(station), margins_db).mean(axis=0)
        if tree.joined[station]:
            uncovered *= (margins_db < 0).mean(axis=0)
    # A radio is cut off from a station if it is from that one, and from all behind it.
    for station in reversed(tree.order[1:]):
        parent, (first, second) = (
            tree.parents[station],
            map(chains.station, chains.ends_of(station)),
        )
        onward = _outages(links, first, second, chains.margins_db[[[station]], parent]).item()
        cut_off[parent] *= 1 - (1 - onward) * (1 - cut_off[station])
    return Shares((1 - uncovered).sum() / count, (1 - cut_off[chains.base]).sum() / count)


def _outages(links: Links, first: Radios, second: Radios, margins_db: Floats) -> Floats:
    """(case, link), for margins of that shape at the planned fade."""
    channel, ends = links.brisk, links.ends(first, second)
    if (law := channel.fading(ends)) is None:
        return (margins_db < 0).astype(float)
    least_fades = channel.quick_fade(links.scenario.channel, ends) * 10 ** (-margins_db / 10)
    return law.cdf_of_rows(least_fades)
