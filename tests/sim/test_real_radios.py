"""Plans for real radios, simulated."""

import pytest
from hypothesis import given, settings

import optimizer
import sim
from benchmarks.cases import load_case
from scenarios import ScenarioError
from scenarios.loading import with_overrides
from tests.cases import SHORT, assert_same, best_plan, chain, random_world, real_radios, seeds


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting",
    [
        {"radio.antenna_height_m": 20},
        {"pairs.1.source_height_m": 180, "pairs.2.destination_height_m": 300},
        {"radio.max_efficiency_bps_hz": 7.4},
    ],
    ids=str,
)
def test_links_are_on_target(setting):
    scenario = load_case("paper", setting)
    summary = sim.simulate(scenario, optimizer.optimize(scenario)).summary()
    assert (summary["verdict"], summary["network_finding"]) == ("agrees", "delivers")
    on_ground = [link for link in summary["links"] if link["elevation_deg"] is not None]
    assert [link["empirical_outage"] for link in on_ground] == pytest.approx(
        [0.01] * len(on_ground), rel=0.2
    )
    below = any(link["elevation_deg"] < 0 for link in on_ground)
    assert below == ("pairs.1.source_height_m" in setting)


def test_antennas_that_were_not_planned_for_show():
    planned, plan = chain(SHORT)
    raised = with_overrides(planned, {"pairs.1.source_height_m": 60})
    assert sim.simulate(raised, plan, predict_from=planned).verdict == "disagrees"
    assert sim.simulate(raised, plan).verdict != "disagrees"


def test_margins_are_there_to_be_used_up():
    margins = {"channel.margin_db": 3, "channel.air_margin_db": 3}
    plan = optimizer.allocate(load_case("corridor", margins), best_plan("corridor").positions_m)

    def outages(gain_db):
        summary = sim.simulate(
            with_overrides(plan.scenario, {"channel.reference_gain_db": gain_db}), plan
        ).summary()
        assert summary["verdict"] == "agrees" or gain_db < -33
        return {round(link["predicted_outage"], 6) for link in summary["links"]}

    assert max(outages(-30)) < 0.002
    assert outages(-33) == {0, 0.01}
    assert max(outages(-33.01)) == 1


def test_a_plan_above_the_radios_cap_is_refused():
    scenario, plan = chain()
    with pytest.raises(ScenarioError, match=r"above radio\.max_efficiency_bps_hz = 7\.4"):
        sim.simulate(with_overrides(scenario, {"radio.max_efficiency_bps_hz": 7.4}), plan)


@pytest.mark.slow
def test_the_corridor_holds_in_the_hover_error_that_it_was_planned_for():
    still = best_plan("corridor")
    plan = optimizer.optimize(load_case("corridor", {"uavs.position_error_m": 1}))
    summary = sim.simulate(plan.scenario, plan).summary()
    assert (summary["outage_finding"], summary["warnings"]) == ("met", [])
    assert summary["verdict"] != "disagrees"
    assert (
        min(pair["empirical_bps"] for pair in summary["pairs"])
        > 0.98 * 0.99**2 * still.planned_bps[0]
    )
    unplanned = sim.simulate(
        with_overrides(still.scenario, SHORT | {"simulation.hover_sigma_m": 1}), still
    ).summary()
    assert unplanned["outage_finding"] == "missed"
    assert "uavs.position_error_m = 1" in unplanned["warnings"][-1]


@pytest.mark.slow
@settings(max_examples=10)
@given(seeds)
def test_both_engines_give_the_same_bits(seed):
    scenario, plan = random_world(seed)
    real = real_radios(seed, len(scenario.pairs)) | {"uavs.position_error_m": seed % 2}
    plan = optimizer.allocate(scenario := with_overrides(scenario, real), plan.positions_m)
    run = sim.simulate(scenario, plan)
    assert run.summary()["mispredicted_links"] == 0
    assert_same(run, sim.simulate(with_overrides(scenario, {"simulation.engine": "slot"}), plan))
