"""The search looks a user's fades up, but only where a table gives what the model would."""

import numpy as np
import pytest
from scipy import stats

import optimizer
import scenarios
from optimizer.channel import model_for
from optimizer.channel.layouts import layout_for


class Gamma(optimizer.ChannelModel):
    def __init__(self, shape):
        self.shape, self.asked = shape, 0

    def mean_gain_db(self, sender_m, receiver_m, air):
        return -30 - 22 * np.log10(np.linalg.norm(receiver_m - sender_m, axis=-1))

    def fading(self, sender_m, receiver_m, air):
        self.asked += 1
        shape = self.shape(sender_m, receiver_m)
        return None if air else stats.gamma(shape, scale=1 / shape)


def length_m(sender_m, receiver_m):
    return np.linalg.norm(receiver_m - sender_m, axis=-1)


SHAPES = {
    "steady": (lambda a, b: 3, True),
    "by elevation": (lambda a, b: 1 + 20 * ((b - a)[:, 2] / length_m(a, b)) ** 2, True),
    "by length": (lambda a, b: 1 + 2000 / (100 + length_m(a, b)), True),
    "by place": (lambda a, b: np.where(a[:, 0] + b[:, 0] > 550, 1, 5), False),
    "by direction": (lambda a, b: np.where(b[:, 2] > a[:, 2], 2, 5), False),
    "at one site": (lambda a, b: np.where(np.hypot(*(a[:, :2] - [25.7, 71]).T) < 1, 1, 5), False),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_search_has_the_models_gains_with_or_without_a_table(name):
    (shape, is_tabled), scenario = SHAPES[name], scenarios.load("paper")
    model, rng = Gamma(shape), np.random.default_rng(1)
    exact = layout_for(scenario, model_for(scenario, model))
    quick = exact.for_search()
    for positions_m in rng.uniform([0, 0, 30], [300, 300, 150], (20, 3, 3)):
        wanted, model.asked = exact.gains(positions_m), 0
        for found, each in zip(quick.gains(positions_m), wanted, strict=True):
            assert found == pytest.approx(each, abs=0.01)
        assert (model.asked == 0) == is_tabled


def test_a_model_that_fails_beyond_its_range_is_only_asked_more_often():
    def shape(sender_m, receiver_m):
        lengths_m = length_m(sender_m, receiver_m)
        return np.where(lengths_m < 800, 1 + 100 / lengths_m, np.nan)

    scenario = scenarios.load("paper", {"optimizer.effort": 0})
    assert optimizer.optimize(scenario, channel=Gamma(shape)).rate_bps_hz > 0.5
