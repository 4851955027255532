import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import minimize_scalar

import optimizer
from optimizer.channel.layouts.compiled_rician import RicianLayout
from optimizer.channel.models import rician as model
from scenarios.schema import Channel
from tests.cases import chain, from_ends, seeds
from tests.first_principles import fade_quantile

# (a, b, Q1(a, b), tolerance). The first nine are from J. I. Marcum's table (RAND RM-339, 1950), as
# Octave's signal package quotes it; the rest are as FewSpecialFunctions.jl quotes them.
MARCUM = [
    (0, 1.1, 0.546074, 1e-6),
    (0.05, 2.1, 0.110554, 1e-6),
    (1, 1.1, 0.685377, 1e-6),
    (3, 3.1, 0.526735, 1e-6),
    (7, 5.1, 0.976358, 1e-6),
    (10, 10.1, 0.479995, 1e-6),
    (14, 16.1, 0.019381, 1e-6),
    (19, 19.1, 0.470608, 1e-6),
    (22, 19.1, 0.998274, 1e-6),
    (0.2, 0.6, 0.838249985438908, 1e-12),
    (1.2, 1.6, 0.501536568390858, 1e-12),
    (2.2, 2.6, 0.426794627821735, 1e-12),
    (0.1, 0.1, 0.995037292574854, 1e-12),
    (0.1, 5, 3.96264015344086e-06, 1e-12),
    (5, 0.1, 0.999999980826813, 1e-12),
    (5, 5, 0.540098386773718, 1e-12),
]


@pytest.mark.parametrize(("a", "b", "q", "tolerance"), MARCUM)
def test_the_distribution_against_published_marcum_q(a, b, q, tolerance):
    kappa = max(a * a / 2, 1e-30)
    channel = Channel.model_construct(rician_k_db=(10 * np.log10(kappa),) * 2)
    assert 1 - model.fading_cdf(channel, 0.3, b * b / (2 * kappa + 2)) == pytest.approx(
        q, abs=tolerance
    )


@pytest.mark.parametrize(
    ("degrees", "kappa", "exact", "logistic", "outage"),
    [
        (10, 2.1544, 0.026123, 0.036704, 0.014295),
        (30, 10, 0.240790, 0.216717, 0.007177),
        (60, 100, 0.695676, 0.718838, 0.016573),
        (90, 1000, 0.898257, 0.852280, 0.000306),
    ],
)
def test_tabulated_quantiles(degrees, kappa, exact, logistic, outage):
    angle = np.radians(degrees)
    fitted = model.planning_quantile(Channel(quantile="logistic"), angle)
    assert model.rician_factor(Channel(), angle) == pytest.approx(kappa, rel=1e-4)
    found = (
        model.planning_quantile(Channel(), angle),
        fitted,
        model.fading_cdf(Channel(), angle, fitted),
    )
    assert found == pytest.approx((exact, logistic, outage), abs=1e-6)
    assert model.planning_quantile(Channel(quantile="none"), angle) == 1


@given(seeds)
def test_interpolated_gains_match_scipys_rice_quantile(seed):
    rng = np.random.default_rng(seed)
    settings = {
        "channel.rician_k_db": [[0, 30], [-10, 20], [25, 3]][seed % 3],
        "channel.outage": [0.1, 1e-4][seed % 2],
    }
    scenario = from_ends([[[0, 0], [1, 1]]], 1, settings)
    across_m, height_m = 10 ** rng.uniform(-1, 4), rng.uniform(30, 150)
    fade = fade_quantile(scenario.channel, np.arctan2(height_m, across_m))
    snr = (
        scenario.snr_per_watt_at_1m
        * scenario.source_powers_w[0]
        * fade
        * np.hypot(across_m, height_m) ** -2.5
    )
    assert RicianLayout(scenario).gains(np.array([[0, across_m, height_m]])).up[
        0, 0
    ] == pytest.approx(np.log(snr), abs=1e-7)


def test_other_channels_get_a_fitted_and_recorded_logistic_curve():
    scenario, plan = chain({"channel.quantile": "logistic", "channel.outage": 0.05})
    angles = np.linspace(0, np.pi / 2, 50)
    exact = model.exact_quantile(scenario.channel, angles)
    errors = [
        np.abs(model.logistic_curve(each, angles) - exact).mean()
        for each in (plan.logistic, model.PAPER_LOGISTIC)
    ]
    assert errors[0] < 0.03 < errors[1]


@pytest.mark.parametrize(
    ("name", "degrees"),
    [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)],
)
def test_blockage_gives_the_published_best_angles(name, degrees):
    environment = model.ENVIRONMENTS[name]

    def radius_lost_db(angle):
        clear = environment.clear_probability(angle)
        return (
            clear * environment.clear_loss_db
            + (1 - clear) * environment.blocked_loss_db
            - 20 * np.log10(np.cos(angle))
        )

    coarse = min(np.radians(np.arange(1, 89)), key=radius_lost_db)
    best = minimize_scalar(radius_lost_db, bounds=(coarse - 0.02, coarse + 0.02))
    assert np.degrees(best.x) == pytest.approx(degrees, abs=0.02)


def test_blockage_makes_a_uav_climb():
    heights = [
        optimizer.optimize(
            from_ends([[[0, 0], [60, 0]], [[60, 0], [0, 0]]], 1, {"channel.environment": name})
        ).positions_m[0, 2]
        for name in (None, "urban")
    ]
    assert heights[1] > 1.3 * heights[0]
