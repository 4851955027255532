"""What the optimiser counted on for each link of a plan, for others to check their own against."""

import math
from collections.abc import Iterator, Sequence

from optimizer.channel.checked import CheckedModel
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts import layout_for
from optimizer.channel.planned import planned_log_gain
from optimizer.nodes import Kind, index_of, kind_of
from optimizer.plan import Link, Plan, antenna_points_m, flying_ends, grouped_ends, power_budgets_w
from scenarios import Scenario
from scenarios.arrays import Floats
from scenarios.loading import changed

MOST_EFFICIENCY_NATS = 500  # no fade is enough for this, and more would overflow
NOTHING_HELD_BACK = {
    "channel.quantile": "none",
    "channel.margin_db": 0,
    "channel.air_margin_db": 0,
    "channel.shadowing_db": 0,
    "uavs.position_error_m": 0,
}


def least_fades(
    scenario: Scenario, channel: CheckedModel, positions_m: Floats, links: Sequence[Link]
) -> Iterator[float]:
    """The fading power at which each link's capacity equals its rate, by the search's own gains."""
    bare = changed(
        scenario, NOTHING_HELD_BACK | ({"terrain.margin_m": 0} if scenario.terrain else {})
    )
    mean_gains, budgets_w = layout_for(bare, channel).gains(positions_m), power_budgets_w(scenario)
    for link in links:
        sender, receiver = index_of(link.sender), index_of(link.receiver)
        if not link.on_ground:
            gain = mean_gains.air[sender, receiver]
        elif kind_of(link.sender) is Kind.SOURCE:
            gain = mean_gains.up[sender, receiver]
        else:
            gain = mean_gains.down[receiver, sender]
        snr = math.exp(gain) * link.power_w / budgets_w[link.sender] / link.bandwidth_fraction
        yield _needed_snr(link) / snr


def _needed_snr(link: Link) -> float:
    efficiency_nats = math.log(2) * link.rate_bps_hz / link.bandwidth_fraction
    return math.expm1(min(efficiency_nats, MOST_EFFICIENCY_NATS))


def misfit_db(plan: Plan) -> float:
    """The most by which a link's SNR differs from what its rate needs. In the channel and on the
    ground that the plan was made for, that is nothing."""
    scenario, misfits = plan.scenario, []
    channel = layout_for(scenario, model_for(scenario, plan.channel)).channel
    for chosen, ends in grouped_ends(plan.links, antenna_points_m(scenario, plan.positions_m)):
        links = [plan.links[place] for place in chosen]
        gains = planned_log_gain(scenario, channel, ends, [flying_ends(scenario, k) for k in links])
        for link, gain in zip(links, gains.tolist(), strict=True):
            snr = math.exp(gain) * link.power_w / link.bandwidth_fraction / scenario.noise_w
            misfits.append(abs(10 * math.log10(snr / _needed_snr(link))))
    return max(misfits)
