"""Small plans for ns-3, and a stand-in for its program."""

import csv
import sys
from functools import cache
from pathlib import Path

import optimizer
import scenarios
from benchmarks.cases.contention import STEADY
from sim.outputs.export.ns3.network import WifiNetwork
from sim.simulator.world import World

# It carries `capacity` for each pair, half as much without RTS/CTS, and 10% more on each seed.
STAND_IN = """#!{python} -IS
import sys, time
flags = dict(each[2:].split("=", 1) for each in sys.argv[1:])
rate, seed, rts = float(flags["rate_bps"]), int(flags["RngRun"]), int(flags["rts"])
{before}
most = {capacity} * (1 + 0.1 * (seed - 1)) * (1 if rts else 0.5)
print("pair,offered_bps,delivered_bps,mean_delay_s,p95_delay_s")
print(f"1,{{rate}},{{rate}},0.001,0.002")
print(f"2,{{rate}},{{min(rate, most)}},0.25,0.5")
"""


def stand_in(folder, capacity=4e6, before=""):
    path = Path(folder, "stand-in")
    path.write_text(STAND_IN.format(python=sys.executable, capacity=capacity, before=before))
    path.chmod(0o755)
    return path


def scenario_of(ends_m, uavs=0, **changes):
    """With no fading, a radio is heard for 3.5 km."""
    pairs = [
        each if isinstance(each, dict) else {"source": each[0], "destination": each[1]}
        for each in ends_m
    ]
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    data = {"pairs": pairs, "uavs": {"count": uavs}, "radio": {"direct_links": not uavs}}
    return scenarios.from_dict(data, STEADY | keys)


@cache
def either_side(distance_m):
    """Two sites send to a hub midway between them."""
    west = {"source": [-distance_m, 0], "source_name": "West", "destination": [0, 0]}
    east = {"source": [distance_m, 0], "source_name": "East", "destination": [0, 0]}
    hub = {"destination_name": "Hub"}
    return optimizer.allocate(scenario_of([west | hub, east | hub]), [])


def network_of(plan):
    return WifiNetwork(plan, World.planned(plan))


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
