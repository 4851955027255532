"""Starting placements: virtual-UAV clustering, ground-node clustering, or at random."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2

from optimizer.channel.layouts.base import Layout
from optimizer.channel.layouts.compiled_rician import SPLINE_PIECES, quantile_spline
from optimizer.placement.airspace import Airspace
from scenarios.arrays import Floats

START_ALTITUDE_M = 50.0
KMEANS_STARTS = 4


def virtual_uavs_m(layout: Layout, altitude_m: float) -> Floats:
    """For each pair, the point between its ends where its own UAV's two links are equally good.

    The virtual UAVs share the fleet's power equally. If one link is the better all along the
    segment, the bisection ends at the other link's node. This is only a start, so it takes the
    paper's channel and antennas on the ground, whatever the scenario has.
    """
    scenario, (sources_m, destinations_m) = layout.scenario, np.split(layout.nodes_m, 2)
    span_m = destinations_m - sources_m
    length_m = np.hypot(*span_m.T)
    uav_w = sum(scenario.uavs.powers_w) / len(length_m)
    source_w = np.array(scenario.source_powers_w)
    elevation_rad = 2 * np.arctan(np.arange(SPLINE_PIECES) / SPLINE_PIECES)
    quantile = np.exp(quantile_spline(scenario.channel)[:, 3])

    def gain(across_m: Floats) -> Floats:
        fade = np.interp(np.arctan2(altitude_m, across_m), elevation_rad, quantile)
        return fade * np.hypot(altitude_m, across_m) ** -scenario.channel.path_loss_exponent

    share = np.full(len(length_m), 0.5)
    for halving in range(2, 26):
        uplink_better = source_w * gain(share * length_m) > uav_w * gain((1 - share) * length_m)
        share += np.where(uplink_better, 1, -1) * 0.5**halving
    return sources_m + share[:, None] * span_m


def centroids_m(points_m: Floats, count: int, rng: np.random.Generator) -> Floats:
    """K-means. With too few distinct points, the points themselves, repeated."""
    distinct_m = np.unique(points_m.round(3), axis=0)
    if len(distinct_m) <= count:
        return np.resize(distinct_m, (count, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an empty cluster keeps its centre, which will do
        fits = [kmeans2(points_m, count, minit="++", rng=rng) for _ in range(KMEANS_STARTS)]
    return min(fits, key=lambda fit: np.square(points_m - fit[0][fit[1]]).sum())[0]


def initial_placement(layout: Layout, airspace: Airspace, rng: np.random.Generator) -> Floats:
    scenario, count = layout.scenario, layout.scenario.uavs.count
    altitude_m = float(np.clip(START_ALTITUDE_M, *scenario.uavs.altitude_m))
    if "random" in (scenario.optimizer.init, scenario.optimizer.method):
        return airspace.random_placement(count, rng)
    by_nodes = scenario.optimizer.init == "gnc"
    points_m = layout.nodes_m if by_nodes else virtual_uavs_m(layout, altitude_m)
    start_m = np.c_[centroids_m(points_m, count, rng), np.full(count, altitude_m)]
    left_m = start_m  # each fixed UAV stands in for the nearest centroid
    for point_m in airspace.fixed_m:
        left_m = np.delete(left_m, np.hypot(*(left_m - point_m).T[:2]).argmin(), axis=0)
    start_m[airspace.movable] = left_m
    return airspace.nearest_allowed(start_m)
