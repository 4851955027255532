"""Each link's predicted outage, from the distribution of its channel."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from optimizer import Link
from optimizer.plan import ends_among, flying_ends
from scenarios import Scenario
from scenarios.arrays import Floats
from sim.evidence.statistics import Bursts, Interval, mean_interval
from sim.simulator.access import Access
from sim.simulator.world import World, fading_memory_slots, hover_memory_slots

LEAST_PLACEMENTS, MOST_PLACEMENTS = 2**11, 2**16  # of the whole fleet, under hover error
LEAST_IN_A_CASE = 16  # of shadows; with fewer, what hover error does in it would not show
MOST_CELLS = 2**23  # links times placements
INTERFERED_CELLS = 32  # that a lane with interferers counts as
PLACEMENTS_PER_STATE = 8  # so that the prediction's own error is small beside the run's
CLUSTERING = 2  # a link's own slots are at most about this much denser than on average
ROUNDING = 1e-5  # the distribution function's relative error, and the sampler's, are below this
INTERFERED_ROUNDING = 5e-3  # likewise, of a sum over interferers' fades
NEGLIGIBLE = 1e-13  # far below any target; there, neither keeps its relative precision


class LinkOutage(NamedTuple):
    """One link's predicted outage."""

    estimates: Floats  # one, or under hover error several independent ones
    rounding: float = ROUNDING

    @property
    def mean(self) -> float:
        return min(float(self.estimates.mean()), 1.0)

    def interval(self, level: float) -> Interval:
        """Where the model's true value lies, given the error of working it out."""
        exact = len(self.estimates) == 1
        low, high = (self.mean, self.mean) if exact else mean_interval(self.estimates, level)
        return (
            max(low * (1 - self.rounding) - NEGLIGIBLE, 0.0),
            min(high * (1 + self.rounding) + NEGLIGIBLE, 1.0),
        )


def link_ends_m(world: World, link: Link, errors: Floats) -> tuple[Floats, Floats]:
    """The link's two ends for each row of standard normal `errors`."""
    errors_m = world.scenario.simulation.hover_sigma_m * errors
    ends = ends_among(link, world.nodes_m).moved(errors_m, flying_ends(world.scenario, link))
    return ends.sender_m, ends.receiver_m


def rounding_of(access: Access, index: int) -> float:
    return INTERFERED_ROUNDING if access.interferers(index) else ROUNDING


def lane_outages(
    access: Access, index: int, ends_m: Sequence[Floats], samples: int
) -> Callable[[Floats], Floats]:
    """From (case, path) shadows to (lane, sample). Each case has its share of the samples."""
    of_lanes = [access.outage_at(lane, ends_m) for lane in access.lanes[index]]

    def in_shadows(shadows_db: Floats) -> Floats:
        loss_db = shadows_db[:, index].repeat(samples // len(shadows_db))
        return np.array([outage(loss_db, shadows_db) for outage in of_lanes])

    return in_shadows


def of_slots(access: Access, index: int, in_lanes: Floats) -> Floats:
    """The mean over the lanes, by their shares of the link's slots."""
    if len(in_lanes) == 1:
        return in_lanes[0]
    return np.average(in_lanes, 0, [lane.slots for lane in access.lanes[index]])


class Outages(NamedTuple):
    """Those of all links together. They differ only if a link has several lanes."""

    of_bits: Floats  # (link, case, placement): the share of its data that a busy link loses
    of_slots: Floats  # (link, case)
    least: Floats  # (link, case): in its best lane
    most: Floats


def predict_together(
    access: Access, shadows_db: Floats, wanted: float = LEAST_PLACEMENTS, seed: int = 0
) -> Outages:
    """The outages at the same placements of the whole fleet, since links that share a UAV fail
    together. `shadows_db` is (case, path).

    The cases share out about `wanted` placements. Without hover error each has one.
    """
    world = access.world
    cases, placements = len(shadows_db), 1
    scenario, sending_m, receiving_m = world.scenario, dict(world.nodes_m), dict(world.nodes_m)
    if sigma_m := scenario.simulation.hover_sigma_m:
        placements = max(2 ** round(math.log2(wanted / cases)), LEAST_IN_A_CASE)
        errors = ndtri(_even_points(scenario, cases, placements, seed).clip(1e-12))
        now, fresh = errors.T.reshape(2, -1, 3, len(errors)).transpose(0, 1, 3, 2)
        # A UAV sends on a slot after it received, and has moved a little by then.
        correlation = math.exp(-(hover_memory_slots(scenario) ** -2))
        later = correlation * now + math.sqrt(1 - correlation**2) * fresh
        for uav in scenario.nodes.uavs:
            receiving_m[uav.name] = world.nodes_m[uav.name] + sigma_m * now[uav.index]
            sending_m[uav.name] = world.nodes_m[uav.name] + sigma_m * later[uav.index]
    found = []
    for index, link in enumerate(access.links):
        ends_m = sending_m[link.sender], receiving_m[link.receiver]
        in_lanes = lane_outages(access, index, ends_m, cases * placements)(shadows_db)
        in_lanes = in_lanes.reshape(-1, cases, placements)
        of_bits = np.average(in_lanes, 0, [lane.bits for lane in access.lanes[index]])
        means = in_lanes.mean(axis=2)
        found.append((of_bits, of_slots(access, index, means), means.min(0), means.max(0)))
    return Outages(*map(np.array, zip(*found, strict=True)))


def _even_points(scenario: Scenario, cases: int, points: int, seed: int) -> Floats:
    """(case·point, variate), uniform. Sobol's points are the more exact, but take long to import.
    Beside a run of few states, a Latin hypercube for each case is exact enough."""
    width = 6 * scenario.uavs.count
    if PLACEMENTS_PER_STATE * _hover_states(scenario) > LEAST_PLACEMENTS:
        from scipy.stats.qmc import Sobol

        power = (cases * points - 1).bit_length()
        return Sobol(width, rng=seed).random_base2(power)[: cases * points]
    rng = np.random.default_rng(seed)
    strata = rng.permuted(np.tile(np.arange(points)[:, None], (cases, 1, width)), axis=1)
    return ((strata + rng.random(strata.shape)) / points).reshape(cases * points, width)


def _hover_states(scenario: Scenario) -> float:
    """How many independent ones a run goes through."""
    settings = scenario.simulation
    return settings.slots * settings.replications / _block_slots(hover_memory_slots(scenario))


def placements_for(access: Access) -> int:
    """Several for each independent state of the hover error that the run goes through."""
    cells = sum(
        INTERFERED_CELLS if lane.interferers else 1 for of_link in access.lanes for lane in of_link
    )
    states = _hover_states(access.world.scenario)
    wanted = min(PLACEMENTS_PER_STATE * states, MOST_PLACEMENTS, MOST_CELLS / cells)
    return max(2 ** round(math.log2(wanted)), LEAST_PLACEMENTS)


def bursts(access: Access, index: int, given_hover: Floats) -> Bursts:
    """In the link's own slots. `given_hover` is its outage in each (case, placement)."""
    world, link, scenario = access.world, access.links[index], access.world.scenario
    fades = any(world.fades(path) for path in (link, *access.interferers(index)))
    own = min(CLUSTERING * access.airtime(index), 1.0)
    fading_slots = fading_memory_slots(scenario) if fades else 0.0
    hover_slots = hover_memory_slots(scenario) if world.wanders(link) else 0.0
    mean = given_hover.mean(axis=1)
    variance = max(np.mean(mean * (1 - mean)), 1e-300)
    from_hover = given_hover.var(axis=1).mean() / variance if fades else 1.0
    return Bursts(
        _block_slots(own * (fading_slots + min(from_hover, 1.0) * hover_slots)),
        _block_slots(own * max(fading_slots, hover_slots)),
    )


def _block_slots(memory_slots: float) -> float:
    """No function of a Gaussian process is more correlated than the process, whose
    autocorrelation sums to at most this."""
    return 1 + math.sqrt(math.pi) * float(memory_slots)
