import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from scenarios import ScenarioError
from scenarios.files import replacing
from scenarios.overrides import parse_assignment

SMALL = "# Zénith\n[uavs]\ncount = 2\n[[pairs]]\nsource = [0, 0]\ndestination = [90.5, 10]\n"


def test_defaults_are_the_papers():
    scenario = scenarios.load("paper")
    assert scenario.snr_per_watt_at_1m == pytest.approx(1.202264e9, rel=1e-6)
    assert scenario.uavs.powers_w == (2, 2, 2)
    assert scenario.source_powers_w[0] == pytest.approx(0.0316228, rel=1e-5)


@pytest.mark.parametrize("name", scenarios.builtin())
def test_plain_data_round_trips(name):
    scenario = scenarios.load(name)
    assert scenario.name == name
    assert scenarios.from_dict(scenario.to_dict()) == scenario


def test_an_override_replaces_the_other_spelling():
    in_watts = scenarios.load(
        "paper", {"uavs.power_w": 5, "pairs.2.source_power_dbm": 30, "pairs[3].weight": 4}
    )
    in_dbm = scenarios.from_dict(in_watts.to_dict(), {"uavs.power_dbm": np.array([30, 20, 10])})
    assert in_dbm.uavs.powers_w == pytest.approx((1, 0.1, 0.01))
    assert (in_dbm.source_powers_w[1], in_dbm.pairs[2].weight) == (1, 4)


def test_a_carrier_gives_the_free_space_gain():
    channel = scenarios.load("paper", {"channel.carrier_hz": 2.4e9}).channel
    assert 10 * math.log10(channel.reference_gain) == pytest.approx(-40.05, abs=0.01)


def test_more_random_pairs_extend_fewer():
    few, many = (
        scenarios.load("paper", {"random_pairs.count": n, "random_pairs.area_m": [50, 900]})
        for n in (5, 200)
    )
    assert many.pairs[:5] == few.pairs
    assert np.array([pair.source for pair in many.pairs]).max(axis=0) == pytest.approx(
        [50, 900], rel=0.05
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=0.5", 0.5),
        ("a=.5", 0.5),
        ("a = [1, 2]", [1, 2]),
        ("a=dense-urban", "dense-urban"),
        ("name=7", "7"),
    ],
)
def test_assignments(text, value):
    assert parse_assignment(text)[1] == value


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"channel.outgae": 0.1}, ["channel.outgae", "Did you mean outage"]),
        ({"outage": 0.1}, ["Did you mean channel.outage"]),
        ({"uavs.power": 1}, ["power_w or power_dbm"]),
        ({"uavs.count": "3"}, ["uavs.count = '3'", "without quotes"]),
        ({"uavs.count": True}, ["uavs.count", "whole number"]),
        ({"uavs.count": None}, ["uavs.count is missing"]),
        ({"uavs.count": 51}, ["51", "1 to 50"]),
        ({"radio.snr_gap_db": math.nan}, ["radio.snr_gap_db = nan"]),
        ({"channel.outage": 0}, ["channel.outage = 0", "0.1"]),
        ({"channel.outage": 0.2}, ["channel.outage = 0.2"]),
        ({"channel.quantile": "exakt"}, ["'exakt'", "'exact'"]),
        ({"uavs.altitude_m": [150, 30]}, ["reversed", "[30, 150]"]),
        ({"uavs.power_w": [1, 2]}, ["2 entries", "count = 3"]),
        ({"pairs.2.source": [1, math.inf]}, ["pairs[2].source"]),
        ({"pairs.11.weight": 2}, ["from 1 to 10"]),
        ({"pairs.1.source": [2e5, 0]}, ["100 km"]),
        ({"pairs": [{"source": [0, 0], "destination": [1, 1]}] * 1001}, ["1,001", "1,000"]),
        ({"pairs": []}, ["pairs is empty"]),
        ({"simulation.replications": 10_000, "simulation.windows": 1000}, ["log's limit"]),
        ({"uavs.positions_m": [[0, 0, 50], [0, 3, 50], [90, 0, 50]]}, ["U1 and U2 are 3 m apart"]),
        ({"events": [{"at_s": 1, "fail": "U4"}]}, ["events[1].fail = 'U4'"]),
        ({"events": [{"at_s": 10, "fail": "U1"}]}, ["events[1].at_s", "simulation.slots"]),
        ({"traffic.model": "trace"}, ["needs a file"]),
        ({"no_fly_zones": [{"center": [0, 0]}]}, ["no_fly_zones[1]", "radius_m"]),
        ({"no_fly_zones": [{"polygon": [[0, 0], [9, 9], [9, 0], [0, 9]]}]}, ["crosses itself"]),
        ({"pairs.1.source": {"lat": 43, "lon": 3}}, ["is in metres", "origin"]),
        ({"pairs.1.source": {"lat": 93, "lon": 3}}, ["pairs[1].source.lat = 93"]),
    ],
)
def test_bad_input_names_the_key_the_value_and_the_remedy(overrides, words):
    with pytest.raises(ScenarioError) as error:
        scenarios.load("paper", overrides)
    assert all(word in str(error.value) for word in words), error.value


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["lat", "lon", "count", "polygon"]), inner)
    ),
    max_leaves=5,
)
KEYS = [
    f"{section}.{key}"
    for section in ("uavs", "radio", "channel", "optimizer", "simulation", "traffic")
    for key in scenarios.Scenario.model_fields[section].annotation.model_fields
] + [
    *scenarios.Scenario.model_fields,
    "random_pairs",
    "pairs.1",
    "pairs.1.source",
    "no_fly_zones.2.polygon",
]


@pytest.mark.slow
@given(anything)
def test_any_value_for_any_key_is_taken_or_refused_cleanly(value):
    base = scenarios.load("valley").to_dict()
    for key in KEYS:
        try:
            scenario = scenarios.from_dict(base, {key: value})
        except ScenarioError:
            continue
        assert scenarios.from_dict(scenario.to_dict()) == scenario


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_as_editors_save_it(tmp_path, encoding, line_end):
    (tmp_path / "a.toml").write_bytes(SMALL.replace("\n", line_end).encode(encoding))
    assert scenarios.load(tmp_path / "a.toml").pairs[0].destination == (90.5, 10)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f'name = "Zénith"\n{SMALL}'.encode("cp1252"), "Save it as UTF-8"),
        (SMALL.replace("= 2", "= 2,5").encode(), "count = 2,5"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "text"),
        (b"#" * 10_000_001, "10 MB"),
        (f"{SMALL}source_power_w = 1\nsource_power_dbm = 3".encode(), "both given"),
    ],
    ids=["code page", "syntax", "binary", "large", "two spellings"],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, words):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(ScenarioError, match=words):
        scenarios.load(tmp_path / "a.toml")


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ScenarioError, match="Did you mean corridor"):
        scenarios.load("coridor")


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as temporary:
        temporary.write_text("ha")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
