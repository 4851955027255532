"""A mast stands still, whatever the position error of the UAVs that fly."""

import numpy as np
import pytest
from scipy.stats import norm

import optimizer
import sim
from optimizer.channel.kinds import model_for
from optimizer.channel.layouts import layout_for
from scenarios.loading import with_overrides
from tests import terrains
from tests.cases import from_ends
from tests.channels import Nakagami

SHORT = {"simulation.slots": 3000, "simulation.replications": 4, "simulation.draws": "full"}
WANDERING = {"uavs.position_error_m": 5}


def on_the_wall(tmp_path, overrides):
    path = terrains.raster_of(terrains.wall, tmp_path / "wall.tif")
    masts = {"uavs.masts": {"U1": [-150, 0, 20], "U2": [150, 0, 110]}}
    return terrains.over(path, uavs=2, overrides=SHORT | masts | overrides)


@pytest.mark.parametrize("channel", [None, Nakagami()], ids=["paper's", "own"])
@pytest.mark.parametrize("more", [{}, {"terrain.error_m": 2, "channel.shadowing_db": 3}])
def test_masts_alone_plan_and_deliver_the_same_bits(tmp_path, channel, more):
    runs = []
    for overrides in (more, more | WANDERING):
        scenario = on_the_wall(tmp_path, overrides)
        runs.append(sim.simulate(scenario, optimizer.optimize(scenario, channel=channel)))
    still, windy = runs
    assert windy.plan.links == still.plan.links and windy.verdict != "disagrees"
    assert np.array_equal(windy.log.delivered_bits, still.log.delivered_bits)
    assert windy.log.delivered_bits.any()


def mast_and_uav(overrides):
    keys = {"uavs.masts": {"U1": [0, 0, 30]}, "uavs.power_w": 1e-4, "radio.source_power_w": 1e-3}
    scenario = from_ends([[[0, 0], [900, 0]]], 2, SHORT | keys | overrides)
    return optimizer.allocate(scenario, [[0, 0, 30], [900, 0, 30]])


def test_between_a_mast_and_a_uav_only_one_end_moves():
    """With no fading, the link fails when it is longer than its margin allows."""
    plan = mast_and_uav(WANDERING | {"simulation.hover_time_s": 0.001})
    (link,) = [each for each in plan.links if not each.on_ground]
    snr = 2**link.efficiency_bps_hz - 1
    range_m = np.sqrt(
        plan.scenario.snr_per_watt_at_1m * link.power_w / link.bandwidth_fraction / snr
    )
    assert norm.sf(range_m - 900, scale=5) == pytest.approx(0.001, rel=0.1)

    run = sim.simulate(with_overrides(plan.scenario, {"simulation.hover_sigma_m": 15}), plan)
    (found,) = [each for each in run.summary()["links"] if each["elevation_deg"] is None]
    for key in ("predicted_outage", "sampled_outage", "empirical_outage"):
        # With both ends moving it would be 0.23.
        assert found[key] == pytest.approx(norm.sf(range_m - 900, scale=15), abs=0.02)
    assert run.verdict != "disagrees"


@pytest.mark.parametrize("channel", [None, Nakagami()], ids=["paper's", "own"])
def test_the_search_keeps_no_margin_on_a_masts_ground_links(channel):
    plans = mast_and_uav({}), mast_and_uav(WANDERING)
    still, windy = (
        layout_for(plan.scenario, model_for(plan.scenario, channel)).gains(plan.positions_m)
        for plan in plans
    )
    assert windy.up[0, 0] == still.up[0, 0] and windy.down[0, 1] < still.down[0, 1]
