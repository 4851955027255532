"""Checks a plan with the formulas of docs/model.md and SciPy's Rice distribution alone."""

import math
from collections import Counter
from itertools import combinations

from scipy import stats


def fade_quantile(channel, elevation_rad):
    if channel.quantile == "none":
        return 1.0
    if channel.quantile == "logistic":
        return 1 / (1 + math.exp(4.3224 - 6.0750 * math.sin(elevation_rad)))
    horizon_db, overhead_db = channel.rician_k_db
    kappa = 10 ** ((horizon_db + (overhead_db - horizon_db) * 2 * elevation_rad / math.pi) / 10)
    return stats.rice.ppf(channel.outage, math.sqrt(2 * kappa)) ** 2 / (2 * kappa + 2)


def assert_feasible(plan):
    scenario, slack = plan.scenario, 1e-7
    place = {f"U{m}": tuple(point) for m, point in enumerate(plan.positions_m, 1)}
    low, high = scenario.uavs.altitude_m
    assert len(place) == scenario.uavs.count
    assert all(low <= z <= high for _, _, z in place.values())
    assert all(
        math.dist(*two) >= scenario.uavs.min_separation_m for two in combinations(place.values(), 2)
    )
    budget_w = dict(zip(place, scenario.uavs.powers_w, strict=True))
    for k, pair in enumerate(scenario.pairs, 1):
        for node, point, height_m in (
            (f"S{k}", pair.source, pair.source_height_m),
            (f"D{k}", pair.destination, pair.destination_height_m),
        ):
            place[node] = (
                *point,
                scenario.radio.antenna_height_m if height_m is None else height_m,
            )
        budget_w[f"S{k}"] = scenario.source_powers_w[k - 1]

    sent_w, net = Counter(), Counter()
    for link in plan.links:
        start, end = place[link.sender], place[link.receiver]
        length_m = max(math.dist(start, end), 1)
        channel = scenario.channel
        gain = length_m**-2 / 10 ** (channel.air_margin_db / 10)
        if link.sender[0] != link.receiver[0]:
            height_m = end[2] - start[2] if link.sender[0] == "S" else start[2] - end[2]
            fade = fade_quantile(
                channel, math.atan2(max(height_m, 0), math.dist(start[:2], end[:2]))
            )
            margin_db = channel.margin_db + channel.shadowing_db * stats.norm.ppf(
                channel.availability
            )
            gain = fade * length_m**-channel.path_loss_exponent / 10 ** (margin_db / 10)
        cap = scenario.radio.max_efficiency_bps_hz or math.inf
        assert link.rate_bps_hz / link.bandwidth_fraction <= cap
        snr = scenario.snr_per_watt_at_1m * gain * link.power_w / link.bandwidth_fraction
        assert (
            0
            < link.rate_bps_hz
            <= link.bandwidth_fraction * math.log1p(snr) / math.log(2) * (1 + slack)
        )
        sent_w[link.sender] += link.power_w
        net[link.sender, link.pair] -= link.rate_bps_hz
        net[link.receiver, link.pair] += link.rate_bps_hz
    assert sum(link.bandwidth_fraction for link in plan.links) <= 1 + slack
    assert all(sent_w[node] <= budget_w[node] * (1 + slack) for node in sent_w)
    for k, pair in enumerate(scenario.pairs, 1):
        promised = plan.rate_bps_hz * pair.weight
        assert net[f"D{k}", k] >= promised * (1 - slack)
        assert all(abs(net[f"U{m + 1}", k]) <= promised * 1e-12 for m in range(scenario.uavs.count))
