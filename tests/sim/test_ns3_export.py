"""What ns-3 is given. None of this needs ns-3."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import optimizer
import scenarios
from sim.outputs.export.ns3.network import PROGRAM
from tests import terrains
from tests.channels import Nakagami
from tests.wifi import either_side, network_of, rows, scenario_of

RELAYED = [([-300, 0], [400, 0])]
OVERHEAD_M = [[0, 0, 110]]
CHANNEL = "tests.channels:Nakagami"


def exported(cli, plan, *flags):
    plan.save("plan.json")
    return cli("export", "plan.json", "--format", "ns3", "--out", "out", "--force", *flags)


def paths():
    return {(int(row["sender"]), int(row["receiver"])): row for row in rows("out/paths.csv")}


def test_it_holds_the_places_powers_losses_and_routes(cli):
    scenario = scenario_of(RELAYED, uavs=1, uavs__power_dbm=30, channel__shadowing_db=3)
    plan = optimizer.allocate(scenario, OVERHEAD_M)
    status, _, warnings = exported(cli, plan)
    assert (status, warnings) == (0, "")
    radios = rows("out/radios.csv")
    points_m = [[float(row[key]) for key in ("x_m", "y_m", "z_m")] for row in radios]
    assert points_m == [[0, 0, 110], [-300, 0, 10], [400, 0, 10]]
    assert [float(row["power_dbm"]) for row in radios] == [30, 20, 20]
    assert len(paths()) == 6
    for (sender, receiver), row in paths().items():
        loss_db = 40 + 20 * math.log10(math.dist(points_m[sender], points_m[receiver]))
        assert float(row["loss_db"]) == pytest.approx(loss_db, abs=1e-3)
        assert float(row["shadowing_db"]) == 3
    (flow,) = rows("out/flows.csv")
    assert (flow["route"], float(flow["offered_bps"])) == ("1 0 2", plan.slowest_bps)
    settings = {row["option"]: row["value"] for row in rows("out/settings.csv")}
    assert settings["slot_us"] == "12"  # 9, and 824 m at the speed of light
    assert float(settings["noise_figure_db"]) == pytest.approx(7, abs=0.03)


def test_the_ground_is_in_the_losses_between_sites(cli, tmp_path):
    file = terrains.raster_of(terrains.wall, tmp_path / "wall.tif")
    ends_m = (((-1500, 0), (1500, 0)),)
    scenario = terrains.over(file, ends_m, overrides={"radio.bandwidth_hz": 20e6})
    assert exported(cli, optimizer.allocate(scenario, [[0, 0, 100]])).status == 0
    channel = scenario.channel
    flat_db = 10 * math.log10(3000**channel.path_loss_exponent / channel.reference_gain)
    assert float(paths()[1, 2]["loss_db"]) > flat_db + 20


def test_the_antennas_are_in_the_losses(cli):
    exported(cli, optimizer.allocate(scenario_of(RELAYED, uavs=1), OVERHEAD_M))
    plain = paths()
    scenario = scenario_of(RELAYED, uavs=1, radio__antenna_gain_dbi=6)
    exported(cli, optimizer.allocate(scenario, OVERHEAD_M))
    gains_db = {
        key: float(plain[key]["loss_db"]) - float(row["loss_db"]) for key, row in paths().items()
    }
    assert (gains_db[1, 0], gains_db[0, 2], gains_db[1, 2]) == pytest.approx((6, 6, 12), abs=0.01)


def test_a_users_channel_gives_the_losses_and_the_fading(cli):
    plan = optimizer.allocate(scenario_of(RELAYED, uavs=1), OVERHEAD_M, channel=Nakagami())
    refused = exported(cli, plan)
    assert (refused.status, Path("out").exists()) == (2, False)
    assert "--channel MODULE:NAME" in refused.err
    assert exported(cli, plan, "--channel", CHANNEL).status == 0
    law = rows("out/fading.csv")[int(paths()[1, 0]["law"])]
    for score in (-3, 0, 2):
        power = stats.gamma(3, scale=1 / 3).ppf(stats.norm.cdf(score))
        assert float(law[f"db_at_{score}"]) == pytest.approx(10 * np.log10(power), abs=0.051)


def test_a_model_with_no_signal_between_sites_is_warned_of():
    class ToTheAir(Nakagami):
        def mean_gain_db(self, sender_m, receiver_m, air):
            is_aerial = np.maximum(sender_m[:, 2], receiver_m[:, 2]) > 20
            return np.where(is_aerial, super().mean_gain_db(sender_m, receiver_m, air), -np.inf)

    def warnings(model):
        plan = optimizer.allocate(scenario_of(RELAYED, uavs=1), OVERHEAD_M, channel=model)
        return " ".join(network_of(plan).warnings())

    assert "no signal at all on 2 paths" in warnings(ToTheAir())
    assert not warnings(Nakagami())


def test_names_stay_data(cli):
    name = '=cmd|"); system("x"); //\n#include <y>, 北京'
    pair = {"source": [0, 0], "destination": [99, 0], "source_name": name, "name": name}
    assert exported(cli, optimizer.allocate(scenario_of([pair], name=name), [])).status == 0
    assert Path("out/uavrelay.cc").read_bytes() == PROGRAM.read_bytes()
    assert len(Path("out/radios.csv").read_text(encoding="utf-8").splitlines()) == 3
    assert rows("out/radios.csv")[0]["name"].startswith("'=cmd|")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"radio__modes": "lte-20"}, 'radio.modes = "lte-20" is LTE'),
        ({"radio__modes": "halow-2", "radio__bandwidth_hz": 2e6}, "802.11ah"),
        ({"radio__modes": [{"rate_bps": 9e3, "snr_db": 3}]}, "rate_bps = 9000"),
        ({"radio__modes": [{"rate_bps": 9e6, "snr_db": -12}]}, "an SNR of -12 dB"),
        (
            {"radio__modes": [{"rate_bps": 9e6, "snr_db": 3}], "radio__bandwidth_hz": 5e6},
            "radio.bandwidth_hz = 5e+06",
        ),
    ],
)
@pytest.mark.parametrize("verb", [("export", "--format", "ns3"), ("crosscheck",)])
def test_another_radio_is_refused_with_the_reason(cli, verb, changes, reason):
    optimizer.allocate(scenario_of([([0, 0], [99, 0])], **changes), []).save("plan.json")
    status, _, error = cli(*verb, "plan.json", "--out", "out")
    assert (status, reason in error, Path("out").exists()) == (2, True, False), error
    assert "radio.modes=wifi-20" in error


@pytest.mark.parametrize(
    ("verb", "pairs", "limit"), [(("crosscheck",), 40, 80), (("export", "--format=ns3"), 150, 300)]
)
def test_too_many_radios_are_refused(cli, verb, pairs, limit):
    data = {"random_pairs": {"count": pairs, "area_m": [300, 300]}, "uavs": {"count": 1}}
    optimizer.allocate(scenarios.from_dict(data), OVERHEAD_M).save("plan.json")
    status, _, error = cli(*verb, "plan.json")
    assert (status, f"has {limit + 1} radios" in error, f"is {limit}." in error) == (2, True, True)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"traffic__packet_bytes": 9000}, "packets of 2,268 bytes"),
        ({"uavs__position_error_m": 2}, "hover error"),
        ({"radio__modes": [{"rate_bps": 9e6, "snr_db": 3}]}, "its own 802.11n modes"),
    ],
)
def test_what_ns3_is_not_given_is_said(cli, changes, warning):
    plan = optimizer.allocate(scenario_of(RELAYED, uavs=1, **changes), OVERHEAD_M)
    assert warning in exported(cli, plan).err


def papers_plan(far_m):
    pairs = [{"source": [x_m, 0], "destination": [0, 50]} for x_m in (100, far_m)]
    data = {"pairs": pairs, "uavs": {"count": 1}, "radio": {"source_power_dbm": 27}}
    return optimizer.allocate(scenarios.from_dict(data), OVERHEAD_M)


def test_a_pair_whose_link_is_too_weak_for_wifi_is_named_and_sends_nothing(cli):
    assert "cannot carry" not in exported(cli, papers_plan(200)).err
    error = exported(cli, papers_plan(30_000)).err
    assert "Wi-Fi cannot carry pair 2 at all" in error
    assert "10 MHz wide and Wi-Fi's is 20" in error
    assert [row["pair"] for row in rows("out/flows.csv")] == ["1"]


def test_the_routes_carry_what_the_plan_has_on_each_link():
    data = {"pairs": [{"source": [-99, 0], "destination": [99, 0]}], "uavs": {"count": 2}}
    scenario = scenarios.from_dict(data, {"radio.source_power_dbm": 40, "uavs.power_dbm": 20})
    plan = optimizer.allocate(scenario, [[0, 30, 100], [0, -50, 100]])
    network, radio_of = network_of(plan), plan.scenario.nodes.radio_of
    assert len(network.routes) > len(plan.scenario.pairs)  # some pair is split
    for link in plan.links:
        hop = radio_of[link.sender], radio_of[link.receiver]
        share = sum(
            route.share
            for route in network.routes
            if route.pair == link.pair and hop in zip(route.radios, route.radios[1:], strict=False)
        )
        assert share == pytest.approx(link.rate_bps_hz / plan.rate_bps_hz, abs=0.02)


def test_it_overwrites_nothing_unasked(cli):
    exported(cli, either_side(1500))
    Path("out/uavrelay.cc").write_text("my changes")
    assert cli("export", "plan.json", "--format", "ns3", "--out", "out").status == 2
    assert Path("out/uavrelay.cc").read_text() == "my changes"
