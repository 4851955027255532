"""A key that is set and has no effect is named; and one that is named does have no effect."""

import numpy as np
import pytest

import optimizer
import scenarios
import sim
from scenarios.loading import TEMPLATE, with_overrides
from scenarios.unused import UNUSED, unused_keys
from tests.cases import chain, from_ends
from tests.channels import Nakagami

TINY = {
    "simulation.slots": 300,
    "simulation.replications": 2,
    "optimizer.effort": 0,
    "optimizer.bound_effort": 0,
}
ENDS_M = [[[0, 0], [200, 0]], [[50, 90], [220, 120]]]
AERIAL = {"channel.model": "3gpp-rma-av", "channel.carrier_hz": 2e9}
POISSON, ON_OFF = {"traffic.model": "poisson"}, {"traffic.model": "on-off"}
RANDOM = {"optimizer.method": "random", "optimizer.allocator": "native"}
PLACED = {"uavs.positions_m": [[0, 0, 50], [200, 0, 50]]}
MASTS = {"uavs.masts": {"U1": [0, 0, 50], "U2": [200, 0, 50]}}
# The search starts from the paper's channel, whatever the model, so these are not searched.
OWN = {"own": True} | PLACED
OWN_RATES = {f"pairs.{pair}.rate_bps": 1e6 for pair in (1, 2)}
OWN_POWERS = {f"pairs.{pair}.source_power_dbm": 0 for pair in (1, 2)}


def outcome(overrides):
    overrides = TINY | overrides
    channel = Nakagami() if overrides.pop("own", False) else None
    scenario = from_ends(ENDS_M, 2, overrides)
    run = sim.simulate(scenario, optimizer.optimize(scenario, channel=channel))
    named = " ".join(each for each in run.summary()["warnings"] if each.startswith(UNUSED))
    return named, (run.plan.links, run.log.delivered_bits.tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "value", "idle", "used"),
    [
        ("pairs.1.rate_bps", 1e5, {}, POISSON),
        ("traffic.load", 0.3, {}, POISSON),
        ("traffic.load", 0.3, POISSON | OWN_RATES, POISSON),
        ("traffic.packet_bytes", 100, {}, POISSON),
        ("traffic.on_s", 0.01, POISSON, ON_OFF),
        ("channel.path_loss_exponent", 3, AERIAL | PLACED, {}),
        ("channel.path_loss_exponent", 3, OWN, {}),
        ("channel.rician_k_db", [5, 10], OWN, AERIAL),
        ("channel.environment", "urban", OWN, {}),
        ("channel.carrier_hz", 5e9, OWN, {}),
        ("channel.availability", 0.8, {}, {"channel.shadowing_db": 4}),
        ("channel.logistic", [-4, 6, 0, 1], {}, {"channel.quantile": "logistic"}),
        ("channel.air_margin_db", 60, {"uavs.count": 1}, PLACED),
        ("radio.source_power_dbm", 5, OWN_POWERS, {}),
        ("simulation.hover_time_s", 0.01, {}, {"simulation.hover_sigma_m": 20}),
        ("uavs.position_error_m", 5, MASTS, PLACED),
        ("uavs.zone_margin_m", 300, {}, {"no_fly_zones": [{"center": [99, 0], "radius_m": 9}]}),
        ("optimizer.random_placements", 1, {}, RANDOM),
        ("optimizer.init", "random", RANDOM, {}),
        ("optimizer.init", "random", PLACED, {}),
    ],
)
def test_a_key_is_named_exactly_when_it_changes_nothing(key, value, idle, used):
    for world, is_idle in ((idle, True), (used, False)):
        named, result = outcome(world | {key: value})
        assert (key.replace(".1.", "[1].") in named) == is_idle
        assert (result == outcome(world)[1]) == is_idle


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"traffic.trace": "gone.csv"}, "traffic.trace"),
        (AERIAL | {"channel.path_loss_exponent": 2.5}, "channel.path_loss_exponent"),  # its default
        (AERIAL | {"optimizer.stop_gap": 0.1}, "optimizer.stop_gap"),
        ({"optimizer.gibbs_mu": 3}, "optimizer.gibbs_mu"),
        ({"events": [{"at_s": 9, "fail": "U1", "replan_after_s": 2}]}, "events[1].replan_after_s"),
    ],
)
def test_more_keys_are_named(overrides, key):
    assert list(unused_keys(from_ends(ENDS_M, 2, overrides), False)) == [key]


@pytest.mark.parametrize("source", [*scenarios.builtin(), TEMPLATE])
def test_our_own_scenarios_have_none_even_when_stored(source):
    scenario = scenarios.load(source)
    assert unused_keys(scenario, False) == unused_keys(with_overrides(scenario, {}), False) == {}


def test_a_saved_plan_is_past_the_keys_for_planning(cli):
    made = cli(
        "plan",
        "valley",
        "--set",
        "optimizer.effort=0",
        "--set",
        "traffic.load=0.5",
        "--no-plots",
        "--out",
        "a",
    )
    assert "Set but not used: traffic.load" in made.err
    flags = ["run", "--plan", "a", "--no-plots", "--set", "traffic.model=poisson"]
    assert UNUSED not in cli(*flags).err
    said = cli(*flags, "--set", "channel.margin_db=9").err
    assert "channel.margin_db, since the plan was made already" in said


def test_a_sweep_names_a_key_that_no_point_uses(tmp_path):
    scenario, loads = chain(TINY)[0], {"traffic.load": [0.5, 0.8]}
    with pytest.warns(UserWarning, match="not used: traffic.load"):
        flat = sim.sweep(scenario, loads, out=tmp_path)
    assert np.ptp(flat.data["empirical_bps_hz"]) == 0
    assert sim.load_sweep(tmp_path / "sweep.h5").warnings == flat.warnings
    assert not sim.sweep(scenario, loads | {"traffic.model": ["saturated", "poisson"]}).warnings
    with pytest.warns(UserWarning, match="simulation.max_retries, since nothing is simulated"):
        sim.sweep(scenario, {"simulation.max_retries": [0, 1]}, simulate=False)


@pytest.mark.slow
def test_size_says_what_it_leaves_out(cli):
    quick = [f"--set={key}={value}" for key, value in TINY.items()]
    assert "not used: traffic," in cli("size", "packets", "--target-mbps", 1, *quick).err
