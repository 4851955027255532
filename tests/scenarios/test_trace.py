import pytest

import scenarios
from scenarios import ScenarioError
from scenarios.traffic.trace import read_trace

CLEAN = "time,pair,bytes\n0.5,2,1500\n0.25,1,64\n"


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "t.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        traffic = {"model": "trace", "trace": tmp_path / "t.csv"}
        trace = read_trace(scenarios.load("valley", {"traffic": traffic}))
        return list(zip(trace.time_s, trace.pair, trace.size_bytes, strict=True))

    return run


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.partition("\n")[2],
        "Capture\n\nBytes;Time (s);Pair\r\n1.500;0,5;Birch School\r\n;;\r\n64;0,25;1\r\n",
        'time,pair,bytes\n0.5,2,"1,500"\n0.25,1,64\n',
    ],
)
def test_traces_as_people_save_them(read, content):
    assert read(content) == [(0.25, 1, 64), (0.5, 2, 1500)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace(",2,", ",7,"), "row 2, column 'pair': '7' is no pair"),
        (CLEAN.replace("0.25", "-1"), "row 3, column 'time'"),
        (CLEAN.replace("64", "6.4"), "whole number of bytes"),
        (CLEAN.replace("time", "time_ms"), "in seconds"),
        (CLEAN.replace("0.", "1700000000."), "no packet arrives"),
        ("0.5,2,1500\n0.25,1,x\n", "row 2, column 'bytes'"),
    ],
)
def test_bad_traces(read, content, words):
    with pytest.raises(ScenarioError, match=words):
        read(content)


def test_the_path_is_taken_from_the_scenario_file(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN)
    (tmp_path / "s.toml").write_text(
        'uavs.count = 1\nrandom_pairs.count = 2\ntraffic = {model = "trace", trace = "t.csv"}'
    )
    assert read_trace(scenarios.load(tmp_path / "s.toml")).size_bytes.tolist() == [64, 1500]
