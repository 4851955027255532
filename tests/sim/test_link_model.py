"""A wandering link's outage in many shadows, for which its geometry is worked out only once."""

import numpy as np
import pytest
from scipy import stats

import optimizer
import scenarios
import sim
from optimizer.terrain.obstacles import Obstacles
from scenarios.loading import with_overrides
from sim.evidence.link_model import LinkModel
from sim.simulation import prepare
from tests.cases import from_ends

SHADOWS_DB = np.array([-6.0, 0.0, 3.0, 6.6, 10.0])


def by_quadrature(plan, link, sigma_m, shadow_db):
    """From the plan's figures and SciPy's law alone, with Gauss and Hermite's rule on each axis."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    errors = np.stack(np.meshgrid(nodes, nodes, nodes), axis=-1).reshape(-1, 3)
    uav_m, channel = plan.positions_m[0] + sigma_m * errors, plan.scenario.channel
    length_m = np.linalg.norm(uav_m, axis=1)
    kappa = 1000 ** (np.arcsin(uav_m[:, 2] / length_m).clip(0) / (np.pi / 2))
    snr = channel.reference_gain * length_m**-2.5 * link.power_w * 10 ** (-shadow_db / 10)
    snr /= plan.scenario.noise_w * link.bandwidth_fraction
    least_fade = (2**link.efficiency_bps_hz - 1) / snr
    outages = stats.ncx2.cdf(2 * (kappa + 1) * least_fade, 2, 2 * kappa)
    return np.average(outages, weights=np.einsum("i,j,k", weights, weights, weights).ravel())


@pytest.mark.parametrize(
    ("across_m", "sigma_m", "error"), [(400, 1, 0.001), (200, 8, 0.01), (100, 8, 0.02)]
)
def test_the_outage_in_each_shadow_against_quadrature(across_m, sigma_m, error):
    settings = {"channel.shadowing_db": 4, "uavs.position_error_m": sigma_m}
    scenario = from_ends([[[0, 0], [2 * across_m, 0]]], 1, settings)
    plan = optimizer.allocate(scenario, [[across_m, 0, 100]])
    access = prepare(scenario, plan).access
    model = LinkModel(access, 0, access.shadows_at(6.6))
    mean, each = model.in_shadows(np.array([access.shadows_at(depth) for depth in SHADOWS_DB]))
    exact = np.array([by_quadrature(plan, plan.links[0], sigma_m, depth) for depth in SHADOWS_DB])
    assert model.outage.mean == pytest.approx(exact[3], rel=error)
    assert each == pytest.approx(exact, rel=5 * error, abs=1e-6)
    low, high = mean.interval(0.001)
    assert low < exact.mean() < high < 1.2 * exact.mean()


def test_more_shadows_cut_no_more_profiles(monkeypatch):
    settings = {"channel.shadowing_db": 4, "uavs.position_error_m": 1, "optimizer.effort": 0}
    plan = optimizer.optimize(scenarios.load("ridge", settings))
    access, cuts, between = prepare(plan.scenario, plan).access, [], Obstacles.between

    def counted(self, *arguments):
        cuts.append(len((found := between(self, *arguments)).nu))
        return found

    monkeypatch.setattr(Obstacles, "between", counted)
    totals = []
    for cases in (2, 200):
        model = LinkModel(access, 0, access.shadows_at(6.6))
        model.in_shadows(np.outer(np.linspace(-8, 8, cases), access.shadows_at(1)))
        totals.append(sum(cuts))
        cuts.clear()
    assert totals[0] == totals[1] > 0


@pytest.mark.parametrize("margin_db", [-5, 0, 5])
def test_availability_is_right_far_from_the_planned_shadow(margin_db):
    settings = {"channel.shadowing_db": 4, "uavs.position_error_m": 1}
    scenario = from_ends([[[0, 0], [600, 0]]], 1, settings)
    plan = optimizer.allocate(scenario, [[300, 0, 100]])
    changes = {"simulation.replications": 200, "simulation.slots": 10, "simulation.windows": 1}
    changes["channel.reference_gain_db"] = -30 + margin_db
    run = sim.simulate(with_overrides(scenario, changes), plan)
    deepest_db, found = 4 * stats.norm.ppf(0.95) + margin_db, run.summary()["availability"]
    assert found["predicted"] == pytest.approx(stats.norm.cdf(deepest_db / 4), abs=0.01)
    assert found["empirical"] == pytest.approx(np.mean(run.log.shadow_db < deepest_db), abs=0.02)
