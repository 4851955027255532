"""A loss that is added where docs/architecture.md says must reach every part of the product."""

import numpy as np
import pytest

import optimizer
import sim
from optimizer.channel import CheckedModel
from optimizer.checks import budgets
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from sim.outputs.plots import evidence
from sim.simulator.world import World
from tests.cases import SHORT, chain
from tests.channels import Nakagami

RAIN_DB_PER_M = 0.02


def make_it_rain(monkeypatch):
    dry = CheckedModel.losses_db

    def losses_db(channel, ends):
        return dry(channel, ends) | {"Rain": RAIN_DB_PER_M * ends.length_m}

    monkeypatch.setattr(CheckedModel, "losses_db", losses_db)


@pytest.mark.parametrize("own", [None, Nakagami()], ids=["the paper's", "a user's"])
def test_it_is_planned_for_drawn_predicted_and_shown(own, monkeypatch):
    scenario, dry = chain(SHORT)
    dry = optimizer.allocate(scenario, dry.positions_m, channel=own)
    make_it_rain(monkeypatch)
    wet = optimizer.allocate(scenario, dry.positions_m, channel=own)
    assert wet.rate_bps_hz < 0.97 * dry.rate_bps_hz

    summary = sim.simulate(scenario, wet).summary()
    assert (summary["verdict"], summary["outage_finding"]) == ("agrees", "met")
    assert sim.simulate(scenario, dry).summary()["outage_finding"] == "missed"
    wandering = with_overrides(scenario, {"simulation.hover_sigma_m": 3})
    assert sim.simulate(wandering, wet).verdict != "disagrees"

    lines = {
        line.label: line.value_db for line in budgets(wet, World.planned(wet).channel)[0].lines
    }
    assert lines["Rain"] == pytest.approx(-RAIN_DB_PER_M * np.hypot(60, 70))
    assert not {"Spare", "Missing: the rate is too high"} & set(lines)


def test_what_holds_only_in_the_papers_channel_gives_way(monkeypatch):
    scenario, plan = chain(SHORT)
    run = sim.simulate(scenario, plan)
    assert evidence._exact_curve(run) is not None
    make_it_rain(monkeypatch)
    assert evidence._exact_curve(run) is None
    with pytest.raises(
        ScenarioError, match=r"cannot plan for a channel with a further loss \(Rain"
    ):
        optimizer.optimize(with_overrides(scenario, {"optimizer.method": "bcd"}))
