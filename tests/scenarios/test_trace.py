import pytest

import scenarios
import sim
from scenarios import ScenarioError
from scenarios.importers.traffic.trace import read_trace
from tests.importing import INPUTS, run_import

CLEAN = "time,pair,bytes\n0.5,2,1500\n0.25,1,64\n"


def capture(*packets):
    rows = [("No.", "Time", "Source", "Destination", "Protocol", "Length", "Info")]
    rows += [(n, *packet, "UDP", 100 + n, r"say \"hi\" ") for n, packet in enumerate(packets, 1)]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def run(content, **keys):
        (tmp_path / "t.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        traffic = {"model": "trace", "trace": tmp_path / "t.csv", **keys}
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
        "Time (ms),pair,bytes\n500,#2,1500\n250,1E+00,64\n",
        "time,from,to,bytes\n0.5,Birch School,Command post,1500\n0.25,Alder Farm,Command post,64\n",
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
        (CLEAN.replace("time", "time_min"), "one column each"),
        (CLEAN.replace("0.", "86400."), "no packet arrives"),
        ("time,pair,bytes\n10:00,1,9\n", "is not a time"),
        ("time,pair,bytes\n10:00:01,1,9\n7,1,9\n", "row 3, column 'time'"),
        ("time,pair,bytes\n04/05/2031 23:59:59,1,9\n05/05/2031 00:00:01,1,9\n", "ambiguous"),
        (b"\xd4\xc3\xb2\xa1\x02\x00", "a packet capture.*In Wireshark"),
        (capture(*((0.1 * (n % 2), "a", "b") for n in range(9))), "go backwards"),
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


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("1700000000.85", "1700000001.1"),
        ("1700000000850", "1700000001100"),
        ("1700000000850000", "1700000001100000"),
        ("1700000000850000000", "1700000001100000000"),
        ("2031-04-05 10:00:00.85", "2031-04-05 10:00:01.10"),
        ("2031-04-05T23:59:59.85Z", "2031-04-06T00:00:00.1Z"),
        ("2031-03-30T01:59:59.85+01:00", "2031-03-30T03:00:00.1+02:00"),
        ("23:59:59.85", "00:00:00.10"),
        ("11:59:59.85 AM", "12:00:00.1 PM"),
        ("04.05.2031 23:59:59,85", "05.05.2031 00:00:00,10"),
        ("04/05/2031 10:00:00.85", "04/05/2031 10:00:01.1"),
        ("Apr 30, 2031 23:59:59.850000000 CEST", "May  1, 2031 00:00:00.100000000 CEST"),
        ("2031/365 23:59:59.85", "2032/001 00:00:00.10"),
        ("04:59.85", "05:00.10"),
    ],
)
def test_clocks_count_from_the_first_packet(read, first, second):
    assert read(f"time;pair;bytes\n{first};1;9\n{second};1;9\n") == [(0, 1, 9), (0.25, 1, 9)]


def test_a_captures_busiest_flows_are_the_pairs_in_order_of_appearance(read):
    flows = [("noise", "all"), *[(f"h{n}", "hub") for n in range(6)] * 2, ("h5", "hub")]
    content = capture(*((0.1 * place, *flow) for place, flow in enumerate(flows)))
    assert [pair for _, pair, _ in read(content)] == [1, 2, 3, 4, 5, 6] * 2 + [6]
    chosen = read(content, addresses=[["h1", "hub"], ["noise", "all"]])
    assert [packet[1:] for packet in chosen] == [(2, 101), (1, 103), (1, 109)]
    with pytest.raises(ScenarioError, match="The flows in it are h5 to hub"):
        read(content, addresses=[["hub", "h1"]])
    with pytest.raises(ScenarioError, match="a different"):
        read(content, addresses=[["a", "b"]] * 2)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("trace_epoch.csv", "count from its first packet"),
        ("trace_clock.csv", "count from its first packet"),
        ("trace_capture.csv", "pair 2 is 192.0.2.9 to 192.0.2.1"),
    ],
)
def test_the_run_says_how_it_read_the_trace(valley_plan, tmp_path, file, words):
    keys = {"traffic": {"model": "trace", "trace": INPUTS / file}, "simulation.replications": 2}
    sim.simulate(scenarios.load("valley", keys), valley_plan).save(tmp_path / "run.h5")
    assert words in " ".join(sim.load_run(tmp_path / "run.h5").repeat().summary()["warnings"])


def test_a_name_that_is_another_pairs_number_is_refused(cli, tmp_path):
    run_import(cli, INPUTS / "numbered_sites.csv", "--hub", "#1")
    text = (INPUTS / "trace_numbered.csv").read_text()

    def pairs(heading):
        (tmp_path / "t.csv").write_text(text.replace("pair", heading))
        scenario = scenarios.load("s.toml", {"traffic": {"model": "trace", "trace": "t.csv"}})
        return set(read_trace(scenario).pair)

    with pytest.raises(
        ScenarioError, match=r"pairs 1, 2\. Head the column pair_name or pair_number"
    ):
        pairs("pair")
    assert (pairs("pair_name"), pairs("pair_number")) == ({1}, {2})
